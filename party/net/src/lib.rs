//! A party as a process: it joins, connects, and runs.
//!
//! This crate may use the party, its programs, the protocol and `qle-transport`. It knows nothing
//! about scenarios or seats.

mod connections;
mod driver;
mod links;
mod oracle_client;
mod outages;
mod phases;

use std::cell::Cell;
use std::collections::VecDeque;
use std::convert::Infallible;
use std::rc::Rc;
use std::time::Duration;

use qle_party::{AnyAlgorithm, Party, assignment};
use qle_program::Program;
use qle_proto::wire::party_report::Ending;
use qle_proto::wire::{self, order, update};
use qle_text::Invocation;
use qle_transport::TooLarge;
use qle_transport::dialer::Route;
use qle_transport::membership::{
    CoordinatorStream, JoinOptions, MemberError, Role, WorkEnd, take_part,
};
use tokio::task::JoinSet;
use tokio::time::Instant;

use self::connections::Connections;
use self::driver::Driver;
use self::links::{Service, Socket};
use self::outages::Connection;
use self::phases::PhaseLines;

/// What the tasks that read the streams pass to the party.
enum Event {
    Packet(usize, wire::Packet),
    Notice(wire::Notice),
    Opened(usize, Socket),
    Closed(usize, u64),
    /// The stream to the oracle is open.
    Attached(Route),
    TooLarge(Connection, TooLarge),
    /// A connection attempt has failed, for this cause. Another attempt follows.
    Unreachable(Connection, String),
}

/// Joins a coordinator as a party, and takes part in one run. Returns how the run ended, and how
/// the party did, if it has halted. This function needs a
/// [`LocalRuntime`](tokio::runtime::LocalRuntime).
pub async fn join(
    options: &JoinOptions,
    program: Option<&Invocation>,
) -> Result<(wire::Stop, Option<Ending>), MemberError> {
    let (service, ending) = (Service::default(), Rc::new(Cell::new(None)));
    // The party runs in its own task, so that a packet wakes only the party, and not the other
    // futures that wait beside it.
    let work = async |coordinator| {
        let (service, ending) = (service.clone(), Rc::clone(&ending));
        let mut task = JoinSet::new();
        task.spawn_local(work(coordinator, options.remark, program.cloned(), service, ending));
        task.join_all().await.pop().unwrap_or_else(|| Err("the party's task has ended".into()))
    };
    Ok((take_part(options, Role::Party, service.routes(), work).await?, ending.take()))
}

async fn work(
    mut coordinator: CoordinatorStream,
    remark: fn(&str),
    program: Option<Invocation>,
    service: Service,
    ending: Rc<Cell<Option<Ending>>>,
) -> Result<Infallible, WorkEnd> {
    let Some(order::Kind::Party(assignment)) = coordinator.next_order().await else {
        return Err("the coordinator sent no assignment for a party".into());
    };
    // Only the person who started this party can have named a program.
    let program = program.as_ref().map(|invocation| {
        Program::new(invocation, Duration::from_millis(assignment.timeout_ms)).alone()
    });

    tracing::info!(brief = ?assignment.brief, "a party has its assignment");

    let (connections, inbound) =
        Connections::make(&assignment, &service, &coordinator, remark).await?;
    // Send a fresh report, because the last one may list an outage that is over.
    coordinator.send(connections.report(wire::PartyReport::default())).await;
    coordinator.send(update::Kind::Ready(wire::Signal {})).await;
    let Some(order::Kind::Start(_)) = coordinator.next_order().await else {
        return Err("the coordinator gave no signal to start".into());
    };

    let builtin;
    let algorithm = match &program {
        Some(program) => AnyAlgorithm::program(program),
        None => {
            builtin = assignment::builtin(&assignment.job.clone().unwrap_or_default())?;
            AnyAlgorithm::builtin(&builtin)
        }
    };
    let driver = Driver {
        party: Party::start(&assignment, algorithm)?,
        program: program.as_ref(),
        connections,
        unsent: VecDeque::new(),
        phases: PhaseLines::default(),
        coordinator,
        ending: &ending,
        remark,
        began: Instant::now(),
        may_proceed: false,
    };
    driver.run(inbound, Duration::from_millis(assignment.report_interval_ms.max(1).into())).await
}
