//! Searches that leave branches out, because they reach a limit or a branch has too many errors.

use std::collections::BTreeMap;

use proptest::test_runner::TestRunner;
use qle_algorithms::gates::HADAMARD;
use qle_algorithms::{Algorithm, Message, Node, Output, Result};
use qle_simulator::verify::{self, Findings, Limit, Limits, Place};

use crate::harness::*;
use crate::merging::{any_noise, any_program, any_small_network};
use crate::plain_search::{self, assert_close, assert_sums};
use crate::verification::explore;

fn search(line: &str, max_states: u64, max_faults: Option<u32>) -> Findings {
    let scenario = scenario(line);
    verify::explore(
        &scenario,
        Setup::of(&scenario.algorithm),
        Limits { max_states, max_faults, ..Limits::default() },
        &mut |_| true,
    )
    .unwrap()
}

#[track_caller]
fn assert_holds(partial: &Findings, whole: &Findings) {
    let holds = |[low, high]: [f64; 2], value| low <= value && value <= high;
    assert!(holds(partial.success_bounds, whole.success_probability), "{partial:?}");
    assert!(holds(partial.failure_bounds, whole.failure_probability), "{partial:?}");
    assert!(!partial.exact && !partial.complete);
}

#[test]
fn bounds_hold_the_exact_value_and_narrow_as_the_limit_rises() {
    for line in ["ring:4", "ring:4 algorithm=coin-flip", "ring:2 bound=3 fault=phase-flip:p=0.02"] {
        let whole = explore(line);
        assert_eq!(search(line, whole.states, None), whole);
        let mut last = [0.0, 1.0];
        for max in
            (1..whole.states).step_by(1 + whole.states as usize / 40).chain([whole.states - 1])
        {
            let partial = search(line, max, None);
            assert_eq!((partial.states, &partial.limit), (max, &Some(Limit::States)), "{line}");
            assert_holds(&partial, &whole);
            let [low, high] = partial.success_bounds;
            assert!(low >= last[0] && high <= last[1] && high - low < 1.0, "{line} at {max}");
            last = [low, high];
        }
        assert!(last[1] - last[0] < 0.01, "{line}");
    }
}

#[test]
fn the_likeliest_branches_come_first() {
    let line = "ring:3 fault=phase-flip:p=0.0001";
    let partial = search(line, explore(line).states / 4, None);
    assert!(partial.success_bounds[1] - partial.success_bounds[0] < 1e-4, "{partial:?}");
    assert!(partial.failure.is_some());
}

#[test]
fn a_search_that_is_interrupted_at_any_moment_has_true_bounds() {
    let line = "ring:3 algorithm=coin-flip fault=readout:p=0.1";
    let (scenario, whole) = (scenario(line), explore(line));
    for mut moments in (0..).step_by(7) {
        let mut should_continue = |_| {
            moments -= 1;
            moments > 0
        };
        let findings = verify::explore(
            &scenario,
            Setup::of(&scenario.algorithm),
            Limits::default(),
            &mut should_continue,
        )
        .unwrap();
        if findings.limit != Some(Limit::Interrupt) {
            return assert_eq!(findings, whole);
        }
        assert_holds(&findings, &whole);
    }
}

#[test]
fn at_the_memory_limit_it_stops_with_its_bounds() {
    let line = "ring:3 fault=phase-flip:p=0.01";
    let partial = search(&format!("{line} memory-limit=1"), u64::MAX, None);
    assert_eq!(partial.limit, Some(Limit::Memory));
    assert_holds(&partial, &explore(line));
    assert!(partial.success_bounds[0] > 0.1, "{partial:?}");
}

/// An algorithm that tosses a coin in each round until the coin shows 1.
struct Stubborn;

impl Algorithm for Stubborn {
    async fn run(&self, node: &mut impl Node) -> Result<Output> {
        loop {
            let coin = node.allocate();
            node.apply(&HADAMARD, &coin);
            if node.measure(vec![coin]).await?[0] {
                return Ok(Output::default());
            }
            node.exchange(Vec::<Message>::new()).await?;
        }
    }
}

#[test]
fn a_branch_without_an_end_does_not_keep_the_search_from_the_others() {
    let limits = Limits { max_states: 30, ..Limits::default() };
    let findings =
        verify::explore(&scenario("path:1"), Setup::of(&Stubborn), limits, &mut |_| true).unwrap();
    assert!(findings.success_bounds[0] > 0.99 && !findings.complete, "{findings:?}");
}

#[test]
fn few_faults_are_the_plain_branches_with_that_few_errors() {
    let spots = std::cell::Cell::new(0);
    let cases = (any_small_network(), any_program(), any_noise(), any_noise(), 0..3_u32);
    let compare = |(network, program, noise, more, max): (String, _, String, String, u32)| {
        let line = format!("{network} algorithm=coin-flip {noise} {more}");
        let scenario = scenario(&line);
        let Some(mut branches) = plain_search::branches(&scenario, &program, 500) else {
            return Ok(());
        };
        let limits = Limits { max_faults: Some(max), ..Limits::default() };
        let findings =
            verify::explore(&scenario, Setup::of(&program), limits, &mut |_| true).unwrap();
        let left_out: Vec<_> =
            branches.extract_if(.., |branch| branch.errors.len() > max as usize).collect();
        assert_sums(&findings, &branches, &line);
        assert_eq!(findings.limit, left_out.first().map(|_| Limit::Faults), "{line}");
        let [low, high] = findings.failure_bounds;
        assert!(
            (high - low - left_out.iter().map(|branch| branch.probability).sum::<f64>()).abs()
                < 1e-9
        );

        let mut weak = BTreeMap::<_, [f64; 2]>::new();
        for branch in branches.iter().filter(|_| max == 1) {
            for &(seat, port, round) in &branch.errors {
                let to =
                    port.map(|port| scenario.topology.out_ports(seat)[port.index()].peer.seat.0);
                let [fails, all] = weak.entry((round.0, seat.0, to)).or_default();
                *fails += f64::from(branch.fails()) * branch.probability;
                *all += branch.probability;
            }
        }
        weak.retain(|_, [fails, _]| *fails > 0.0);
        let found = findings.weak_spots.unwrap_or_default();
        assert!(
            found.len() == weak.len() && found.is_sorted_by_key(|spot| -spot.probability),
            "{line}"
        );
        for spot in found {
            let [fails, all] = weak[&match spot.place {
                Place::Link { from, to } => (spot.round, from, Some(to)),
                Place::Party { party } => (spot.round, party, None),
            }];
            assert_close(spot.probability, fails, &line);
            assert_close(spot.given_strike, fails / all, &line);
            spots.update(|count| count + 1);
        }
        Ok(())
    };
    TestRunner::new(seeded(120)).run(&cases, compare).unwrap();
    assert!(spots.get() >= 10, "{spots:?}");
}

#[test]
fn one_phase_flip_on_two_parties_breaks_half_of_the_runs() {
    // The parties share a cat state half of the time, and a flip on any crossing makes that a tie.
    let findings = search("path:2 fault=phase-flip:p=0.001", u64::MAX, Some(1));
    let spots = findings.weak_spots.unwrap();
    assert_eq!(spots.len(), 4);
    for spot in spots {
        assert_close(spot.given_strike, 0.5, "given a strike");
        assert_close(spot.probability, 0.5 * 2.0 * 0.001 * 0.999_f64.powi(7), "in all");
    }
}
