//! Runs a scenario in this process: the same parties and oracle, with queues in place of sockets.

use std::collections::VecDeque;
use std::time::Instant;

use qle_algorithms::Algorithm;
use qle_party::{Action, Party};
use qle_proto::{Round, Seat};
use qle_quantum_oracle::{Chance, Oracle, Seeded};

use crate::observation::Observation;
use crate::{Report, RunError, Scenario, capacity, wiring};

/// `progress` hears of each new round.
pub fn run_in_process(
    scenario: &Scenario,
    progress: impl FnMut(Round),
) -> Result<Report, RunError> {
    simulate(scenario, &scenario.algorithm, Seeded::assigned(&wiring::oracle(scenario)), progress)
}

/// Runs any algorithm on the scenario's network, with any source of measurement results.
pub fn simulate(
    scenario: &Scenario,
    algorithm: &impl Algorithm,
    chance: impl Chance,
    mut progress: impl FnMut(Round),
) -> Result<Report, RunError> {
    capacity::check_memory(scenario)?;
    let started = Instant::now();
    let topology = &scenario.topology;
    let mut oracle = Oracle::new(&wiring::oracle(scenario), chance).with_forms(scenario.forms);
    let start = |seat| {
        Party::start(
            qle_party::knowledge(&wiring::brief(scenario, seat)),
            algorithm,
            scenario.max_rounds,
        )
    };
    let mut parties: Vec<Party> = topology.seats().map(start).collect();

    // The seats that may have something to do, each at most once.
    let mut queued = vec![true; parties.len()];
    let mut queue: VecDeque<Seat> = topology.seats().collect();
    let mut furthest = Round(0);
    while oracle.report().ending.is_none()
        && let Some(seat) = queue.pop_front()
    {
        queued[seat.index()] = false;
        let mut wake = |seat: Seat| {
            if !std::mem::replace(&mut queued[seat.index()], true) {
                queue.push_back(seat);
            }
        };
        while let Some(action) = parties[seat.index()].next_action() {
            match action {
                Action::Send(port, frame) => {
                    let peer = topology.out_ports(seat)[port.index()].peer;
                    parties[peer.seat.index()].receive(peer.port, frame);
                    wake(peer.seat);
                }
                Action::Submit(ops) => {
                    oracle.submit(seat, ops);
                    for (seat, notice) in oracle.notices() {
                        parties[seat.index()].hear(notice);
                        wake(seat);
                    }
                }
                Action::Halt => {}
            }
        }
        if parties[seat.index()].round() > furthest {
            furthest = parties[seat.index()].round();
            progress(furthest);
        }
    }

    let observation = Observation {
        parties: parties.iter().map(Party::report).collect(),
        oracle: oracle.report().clone(),
        run: started.elapsed(),
        ..Observation::new(0)
    };
    observation.into_report(scenario)
}
