//! Decides when a run is given up, and finds the member or the connection that is at fault.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use qle_proto::{Port, Seat};
use qle_report::{Interruption, Member};
use qle_scenario::assignment;
use qle_text::shortened;

use super::members::Entry;
use super::{Halt, Reach, Session, State};

/// A link's seats, the lower first.
type Ends = (Seat, Seat);

/// The longest time for which a live member sends nothing.
const MAX_QUIET: Duration = Duration::from_secs(3);

/// Twice the time that a connection takes to establish, if it can be established at all.
const CONNECTING: Duration = Duration::from_secs(6);

/// The maximum number of members or links that a verdict's reason names.
const MAX_NAMED: usize = 3;

/// A connection that a party has failed to make.
struct Outage {
    seat: Seat,
    to: Member,
    cause: String,
}

impl Session<'_> {
    pub(super) fn check_deadlines(&mut self) -> Result<(), Halt> {
        let outlasted = |ended| {
            let stayed =
                |entry: &Entry| entry.broken.is_none() && entry.last_received > ended + MAX_QUIET;
            self.members.everyone().all(stayed)
        };
        if self.suspension.is_some_and(|suspension| outlasted(suspension.ended)) {
            self.suspension = None;
        }
        self.drop_overdue_parties()?;
        if self.clock >= self.deadline
            || self.members.everyone().any(|entry| self.is_overdue(entry))
        {
            let cause = self.death().or_else(|| self.failure.take().map(Halt::Failed));
            return Err(cause
                .or_else(|| self.failed_connections())
                .unwrap_or_else(|| Halt::Interrupted(self.stall())));
        }
        self.failed_connections()
            .filter(|_| self.clock - self.last_moved > CONNECTING)
            .map_or(Ok(()), Err)
    }

    pub(super) fn describe(&self, member: Member) -> String {
        let entry = match member {
            Member::Party(seat) => self.members.party(seat),
            _ => self.members.oracle(),
        };
        let topology = &self.scenario.topology;
        entry.map_or_else(|| member.name(topology), |entry| entry.describe(topology))
    }

    pub(super) fn is_away(&self, entry: &Entry) -> bool {
        let quiet = match self.reach {
            Reach::Loopback => self.scenario.timeout * 3 / 4,
            _ => MAX_QUIET.min(self.scenario.timeout * 3 / 4),
        };
        entry.broken.is_some() || self.clock - entry.last_received > quiet
    }

    /// Returns whether the coordinator seems cut off, because all remote members are away at once.
    /// With fewer than two remote members, all members must be away.
    pub(super) fn is_cut_off(&self) -> bool {
        let remote = self.members.everyone().filter(|entry| entry.is_remote()).count();
        let mut judged = self.members.everyone().filter(|entry| remote < 2 || entry.is_remote());
        self.state != State::Gathering
            && !matches!(self.reach, Reach::Loopback)
            && judged.all(|entry| self.is_away(entry))
    }

    fn outages(&self) -> impl Iterator<Item = Outage> {
        self.seen.seats().flat_map(move |(seat, report)| {
            let outages = report.mishaps.iter().flat_map(|mishaps| &mishaps.outages);
            outages.filter_map(move |outage| {
                let mut links = assignment::links(&self.scenario.topology, seat);
                let to = match outage.link {
                    0 => Member::Oracle,
                    link => Member::Party(links.nth(Port(link).index())?.peer.seat),
                };
                Some(Outage { seat, to, cause: shortened(&outage.cause, 400) })
            })
        })
    }

    /// Describes the outages. Returns each end's message about each link that is down, and each
    /// party's message about its connection to the oracle.
    fn outages_in_words(&self) -> (BTreeMap<Ends, Vec<String>>, Vec<String>) {
        let (mut links, mut oracle) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for Outage { seat, to, cause } in self.outages() {
            let client = self.describe(Member::Party(seat));
            match to {
                Member::Party(peer) => links
                    .entry((seat.min(peer), seat.max(peer)))
                    .or_default()
                    .push(format!("{client} cannot reach {} ({cause})", self.describe(to))),
                _ => oracle.push(format!("{client} cannot reach the oracle ({cause})")),
            }
        }
        (links, oracle)
    }

    /// Returns a halt that lists the connections that cannot be made before the start, although
    /// every member is present.
    fn failed_connections(&self) -> Option<Halt> {
        if self.state != State::Wiring || self.members.everyone().any(|entry| self.is_away(entry)) {
            return None;
        }
        let (links, oracle) = self.outages_in_words();
        let links = links.iter().map(|((a, b), ends)| format!("link {a}-{b}: {}", ends.join("; ")));
        let lines: Vec<_> = links.chain(oracle).collect();
        let relay = match self.reach {
            Reach::Loopback => return lines.first().cloned().map(Halt::Failed),
            Reach::EitherEnd => {
                "--relay at the coordinator, which carries what cannot be made directly"
            }
            Reach::Relay(_) => {
                "a direct route to the coordinator's port, since a proxy for HTTP blocks the relay"
            }
        };
        (!lines.is_empty()).then(|| {
            Halt::Failed(format!(
                "some connections cannot be made\n  {}\n  try: {relay}\n  \
                 or: opening a port for these members, and giving it to them with --listen and --advertise",
                lines.join("\n  ")
            ))
        })
    }

    fn stall(&self) -> Interruption {
        let cause = match self.state {
            State::Running => return Interruption::Stalled { cause: self.stall_cause() },
            State::Gathering => format!("{} had joined", self.members.attendance()),
            State::Wiring => self.stall_cause().unwrap_or_else(|| {
                self.list(|entry| !entry.ready, "had not finished connecting").unwrap_or_default()
            }),
        };
        let seconds = self.stall_timeout().as_secs_f64();
        Interruption::GivenUp(format!("no progress for {seconds} s before round 1: {cause}"))
    }

    /// Describes why the run has stalled. Returns `None` if every member answers and every
    /// connection is up.
    fn stall_cause(&self) -> Option<String> {
        if self.is_cut_off() {
            return Some(
                "the members fell silent all at once, so the coordinator may be the one cut off"
                    .into(),
            );
        }
        let (links, oracle) = self.outages_in_words();
        let broken =
            links.iter().map(|((a, b), ends)| format!("link {a}-{b} is broken: {}", ends[0]));
        self.list(|entry| self.is_away(entry), "does not answer")
            .or_else(|| self.unreachable_oracle(oracle.len()))
            .or_else(|| self.isolated_party(&links))
            .or_else(|| first_few(oracle.into_iter().chain(broken)))
    }

    fn unreachable_oracle(&self, clients: usize) -> Option<String> {
        (clients > 1 && clients == self.seen.parties.len())
            .then(|| format!("no party can reach {}", self.describe(Member::Oracle)))
    }

    /// Names a party whose links are all broken while no other link is. That party's neighbours are
    /// not at fault.
    fn isolated_party<T>(&self, links: &BTreeMap<Ends, T>) -> Option<String> {
        let (&(a, b), _) = links.first_key_value().filter(|_| links.len() > 1)?;
        let is_isolated = |&seat: &Seat| {
            let own = assignment::links(&self.scenario.topology, seat).map(|wire| wire.peer.seat);
            let own: BTreeSet<_> = own.map(|peer| (seat.min(peer), seat.max(peer))).collect();
            own.iter().eq(links.keys())
        };
        let seat = [a, b].into_iter().find(is_isolated)?;
        let party = self.describe(Member::Party(seat));
        Some(format!("{party} is cut off from all {} of its neighbours", links.len()))
    }

    fn list(&self, concerned: impl Fn(&Entry) -> bool, finding: &str) -> Option<String> {
        let concerned = self.members.everyone().filter(|entry| concerned(entry));
        first_few(concerned.map(|entry| format!("{} {finding}", self.describe(entry.member))))
    }
}

fn first_few(mut findings: impl Iterator<Item = String>) -> Option<String> {
    let mut named: Vec<_> = findings.by_ref().take(MAX_NAMED).collect();
    let more = findings.count();
    named.extend((more > 0).then(|| format!("and {more} more")));
    (!named.is_empty()).then(|| named.join("; "))
}
