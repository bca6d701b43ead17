//! What each party knows, picked from the trace. This is all that a phone is shown of a run, so
//! nothing here may reveal a seat, the seed or another party.

use qle_proto::{Port, Seat};
use qle_scenario::{Scenario, Topology};
use serde_json::{Value, json};

use super::party_log::{Measurement, PartyLog, ROUNDS_SHOWN, Step};
use crate::cursor::Cursor;

const MEASUREMENTS_SHOWN: usize = 8;

pub(super) struct Knowledge {
    topology: Topology,
    algorithm: String,
    bound: u32,
    exact: bool,
    parties: Vec<PartyLog>,
    /// In a run that can elect again, the latest election that had one winner, and that winner.
    latest_win: Option<(u64, Seat)>,
    report: Value,
}

impl Knowledge {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            topology: scenario.topology.clone(),
            algorithm: scenario.algorithm_name().into(),
            bound: scenario.size.bound(),
            exact: scenario.is_exact(),
            parties: scenario.topology.seats().map(|_| PartyLog::default()).collect(),
            latest_win: None,
            report: Value::Null,
        }
    }

    pub fn record(&mut self, line: &Value) -> Option<()> {
        let number = |key: &str| line[key].as_u64();
        let index = |key| number(key).map(|seat| seat as usize);
        match line["type"].as_str()? {
            "frame" => {
                let (round, from, port) =
                    (number("round")?, index("from")?, Port(number("port")? as u32));
                let far = self.topology.out_ports(Seat::from_index(from)).get(port.index())?.peer;
                self.parties[from].add_frame(line, round, port.0, true);
                self.parties[far.seat.index()].add_frame(line, round, far.port.0, false);
            }
            "settled" => {
                if let [winner] = &line["winners"].as_array()?[..] {
                    self.latest_win = Some((number("election")?, Seat(winner.as_u64()? as u32)));
                }
            }
            "verdict" => self.report = line["report"].clone(),
            _ => {
                let tosses_coins = self.algorithm == "coin-flip";
                self.parties.get_mut(index("seat")?)?.add_line(line, tosses_coins)?;
            }
        }
        Some(())
    }

    /// The latest election that has been shown to have one winner: its number, and that winner.
    pub fn win(&self, cursor: &Cursor) -> Option<(u64, Seat)> {
        let has_elected = cursor.is_at_end() && self.report["verdict"] == "elected";
        let leader = self.report["leaders"][0].as_u64().filter(|_| has_elected);
        self.latest_win.or(leader.map(|seat| (1, Seat(seat as u32))))
    }

    /// Whether this party makes one of the measurements that come next at the cursor.
    pub fn measures_next(&self, seat: Seat, cursor: &Cursor) -> bool {
        self.parties[seat.index()].measurements.iter().any(|made| is_next(made, cursor))
    }

    /// Returns what the party in `seat` knows, up to the cursor. A party whose user has `pressed`
    /// Measure also sees its next result.
    pub fn of(&self, seat: Seat, cursor: &Cursor, pressed: bool) -> Value {
        let log = &self.parties[seat.index()];
        let progress = &log.progress;
        let rounds = (1..=cursor.round).rev().take(ROUNDS_SHOWN as usize);
        let is_known = |made: &&Measurement| {
            made.round >= progress.first_round
                && (cursor.has_passed(made.round, made.step) || (pressed && is_next(made, cursor)))
        };
        let shown = |made: &Measurement| json!({"round": made.round, "bits": made.bits, "names": made.names});
        let results = log.measurements.iter().filter(is_known).take(MEASUREMENTS_SHOWN);
        let mut results: Vec<_> = results.map(shown).collect();
        results.reverse();
        let is_begun = |Step { round, step, .. }: &&Step| {
            *round <= cursor.round
                || cursor.has_passed(*round, *step)
                || cursor.pending_step() == Some(*step)
        };
        let exact = self.exact && progress.earlier_elections == 0;
        // With only a bound, Algorithm II has a label for each guess of the size.
        let has_one_label = exact || !self.algorithm.starts_with("quantum-2");
        let label = (1..).zip(log.labels.iter().filter(is_known)).last().filter(|_| has_one_label);
        let label = label.map(|(phase, made): (u64, _)| {
            json!({"phase": phase, "value": made.bits.iter().fold(0, |value, bit| 2 * value + bit)})
        });
        let status = self.status(seat, cursor);
        let is_sole_winner = self.win(cursor) == Some((progress.earlier_elections + 1, seat));
        json!({
            "parties": self.bound, "exact": exact, "directed": self.topology.directed(),
            "in_ports": self.topology.in_ports(seat).len(), "out_ports": self.topology.out_ports(seat).len(),
            "algorithm": self.algorithm, "election": progress.earlier_elections + 1,
            "round": cursor.round, "step": log.steps.iter().find(is_begun).map(|step| &step.label),
            "rounds": Value::from_iter(rounds.map(|round| log.round(round, cursor))),
            "measurements": results, "label": label, "phase": progress.ended_phases + 1,
            "eligible": progress.dropped_in.is_none(), "dropped_in": progress.dropped_in,
            "alarmed": progress.is_alarmed, "status": status,
            "crown": is_sole_winner && status == Some("leader"),
        })
    }

    /// How the party has ended its election, once it has.
    fn status(&self, seat: Seat, cursor: &Cursor) -> Option<&str> {
        let PartyLog { progress, crash_round, .. } = &self.parties[seat.index()];
        if cursor.is_at_end() {
            self.report["outputs"][seat.index()]["status"].as_str()
        } else if crash_round.is_some_and(|round| round <= cursor.round) {
            Some("crashed")
        } else if progress.is_finished && !progress.is_alarmed {
            Some(if progress.dropped_in.is_none() { "leader" } else { "follower" })
        } else {
            None
        }
    }
}

fn is_next(made: &Measurement, cursor: &Cursor) -> bool {
    made.round == cursor.round + 1 && Some(made.step) == cursor.pending_step()
}
