//! Two ends of a link, on virtual time.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use qle_proto::wire::FaultKind;

use super::impairment::Transmission;
use super::*;

const ROUNDS: u64 = 12;

fn frame(end: usize, round: u64) -> Frame {
    Frame { round, payload: vec![end as u8; round as usize % 3], qubits: 2, ..Frame::default() }
}

struct Outcome {
    delivered: [Vec<Frame>; 2],
    packets: usize,
    elapsed: Duration,
}

/// End 0 sends `ROUNDS` frames, at most `lead` ahead of their delivery. On a two-way link, end 1
/// does the same.
fn exchange(faults: &[Vec<wire::Fault>; 2], two_way: bool, lead: u64) -> Outcome {
    let lossy = |fault: &wire::Fault| matches!(fault.kind(), FaultKind::Drop | FaultKind::Corrupt);
    let resend_after_ms = faults.iter().flatten().any(lossy).then_some(10.0);
    let mut ends = [0, 1].map(|end| {
        let assignment = wire::LinkAssignment {
            calls: end == 0,
            faults: faults[end].clone(),
            resend_after_ms,
            ..Default::default()
        };
        Link::new(0, &assignment, 2 * lead as u32, true, false)
    });
    let mut outboxes = [Outbox::default(), Outbox::default()];
    let (mut delivered, mut sent) =
        ([Vec::new(), Vec::new()], [0, if two_way { 0 } else { ROUNDS }]);
    let (mut now, mut packets) = (Duration::ZERO, 0);
    loop {
        let mut moved = false;
        for (end, other) in [(0, 1), (1, 0)] {
            let seen = delivered[if two_way { end } else { other }].len() as u64;
            while sent[end] < ROUNDS.min(seen + lead) {
                sent[end] += 1;
                ends[end].send(&mut frame(end, sent[end]), now, &mut outboxes[end]);
            }
            while let Some(effect) = outboxes[end].effects.pop_front() {
                moved = true;
                match effect {
                    Effect::Transmit(_, packet) => {
                        packets += 1;
                        ends[other].receive(packet, now, &mut outboxes[other], |frame| {
                            delivered[other].push(Frame { arrival_ns: 0, flight_ns: 0, ..frame })
                        });
                    }
                    Effect::Disconnect(_) => ends[other].disconnected(now),
                    _ => [end, other]
                        .into_iter()
                        .for_each(|end| ends[end].connected(now, &mut outboxes[end])),
                }
            }
        }
        if !moved {
            let Some(deadline) = ends.iter().filter_map(Link::deadline).min() else {
                return Outcome { delivered, packets, elapsed: now };
            };
            now = now.max(deadline);
            assert!(now < Duration::from_secs(3600), "it never settles");
            ends.iter_mut().zip(&mut outboxes).for_each(|(end, outbox)| end.tick(now, outbox));
        }
    }
}

fn fault(kind: FaultKind) -> wire::Fault {
    wire::Fault {
        kind: kind.into(),
        last_round: u64::MAX,
        burst: 1,
        whole_link: true,
        ..Default::default()
    }
}

fn any_fault() -> impl Strategy<Value = wire::Fault> {
    use FaultKind::*;
    let kind = prop::sample::select(
        &[Delay, Bandwidth, Drop, Duplicate, Reorder, Corrupt, Reset, Cut][..],
    );
    (kind, 0.0..0.4, 0.0..40.0, (1..ROUNDS, 0..2 * ROUNDS), 1..4_u32, any::<(u64, bool)>())
        .prop_map(|(kind, probability, ms, (first_round, length), burst, (seed, whole_link))| {
            wire::Fault {
                probability,
                ms: Some(ms),
                jitter_ms: ms,
                kbps: 5.0 + ms,
                first_round,
                last_round: first_round + length,
                burst,
                seed,
                whole_link,
                ..fault(kind)
            }
        })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 10_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_frame_arrives_once_and_in_order(
        faults in prop::array::uniform2(prop::collection::vec(any_fault(), 0..6)),
        two_way in any::<bool>(),
        lead in 1..6_u64,
    ) {
        let all_of = |end| Vec::from_iter((1..=ROUNDS).map(|round| frame(end, round)));
        let expected = [if two_way { all_of(1) } else { Vec::new() }, all_of(0)];
        prop_assert_eq!(exchange(&faults, two_way, lead).delivered, expected);
    }
}

#[test]
fn with_no_faults_a_round_takes_one_packet_each_way_and_no_timer() {
    let Outcome { packets, elapsed, .. } = exchange(&Default::default(), true, 1);
    assert_eq!((packets, elapsed), (2 * ROUNDS as usize, Duration::ZERO));
}

#[test]
fn delays_and_cuts_take_the_time_that_they_say() {
    let elapsed = |fault| exchange(&[vec![fault], vec![fault]], true, 1).elapsed.as_millis();
    assert_eq!(elapsed(wire::Fault { ms: Some(50.0), ..fault(FaultKind::Delay) }), 600);
    assert_eq!(
        elapsed(wire::Fault { ms: Some(500.0), first_round: 4, ..fault(FaultKind::Cut) }),
        500
    );
    // Twelve frames of 16 bytes, with 12 bytes of messages in all.
    assert_eq!(elapsed(wire::Fault { kbps: 1.0, ..fault(FaultKind::Bandwidth) }), 8 * 204);
}

#[test]
fn limits_share_a_queue_that_sends_each_frame_at_the_lowest_rate() {
    // The frames of rounds 1 to 3 have 17, 18 and 16 bytes, and two qubits each.
    for (kind, ms) in
        [(FaultKind::Bandwidth, [68, 144, 64]), (FaultKind::QubitRate, [1000, 2000, 1000])]
    {
        let fast = wire::Fault { id: 1, kbps: 2.0, hz: 2.0, ..fault(kind) };
        let slow = wire::Fault { id: 2, kbps: 1.0, hz: 1.0, first_round: 2, last_round: 2, ..fast };
        for faults in [[fast, slow], [slow, fast]] {
            let (mut link, mut outbox) = holding(&faults);
            for round in [2, 3] {
                link.send(&mut frame(0, round), Duration::ZERO, &mut outbox);
            }
            let mut expected = Duration::ZERO;
            for ms in ms {
                expected += Duration::from_millis(ms);
                assert_eq!(link.deadline(), Some(expected));
                link.tick(expected, &mut outbox);
                let Some(Effect::Transmit(_, packet)) = outbox.effects.pop_front() else {
                    panic!("no packet left")
                };
                assert_eq!(Duration::from_nanos(packet.frame.unwrap().arrival_ns), expected);
            }
        }
    }
}

#[test]
fn bursts_have_their_length_and_keep_the_share_lost() {
    let mut impairment =
        Impairment::new(wire::Fault { probability: 0.2, burst: 5, ..fault(FaultKind::Drop) });
    let lost = |_| {
        let mut transmission = Transmission {
            packet: Packet::default(),
            departure: Duration::ZERO,
            copies: 1,
            resets: false,
        };
        impairment.impairs(&mut transmission, Round(1))
    };
    let losses: Vec<bool> = (0..50_000).map(lost).collect();
    assert!(losses.iter().filter(|&&lost| lost).count().abs_diff(10_000) < 600);
    assert!(losses.split(|lost| !lost).rev().skip(1).all(|run| run.len() % 5 == 0));
}

/// A link with these faults that has sent its first frame at time 0.
fn holding(faults: &[wire::Fault]) -> (Link, Outbox) {
    let mut link = Link::new(0, &with_faults(faults), 4, true, false);
    let mut outbox = Outbox::default();
    link.send(&mut frame(0, 1), Duration::ZERO, &mut outbox);
    (link, outbox)
}

fn with_faults(faults: &[wire::Fault]) -> wire::LinkAssignment {
    wire::LinkAssignment { calls: true, faults: faults.into(), ..Default::default() }
}

#[test]
fn healing_releases_a_frame_from_that_fault_alone() {
    let short = wire::Fault { id: 9, ms: Some(3000.0), ..fault(FaultKind::Delay) };
    for slow in [FaultKind::Delay, FaultKind::Bandwidth, FaultKind::QubitRate] {
        let slow = wire::Fault { ms: Some(20_000.0), kbps: 0.001, hz: 0.1, ..fault(slow) };
        for (remaining, seconds) in [(&[][..], 1), (&[short], 3)] {
            let (mut link, mut outbox) = holding(&[&[slow], remaining].concat());
            assert!(link.deadline().unwrap() >= Duration::from_secs(20));
            let now = Duration::from_secs(1);
            link.rearm(&with_faults(remaining), now);
            assert_eq!(link.deadline().unwrap().max(now), Duration::from_secs(seconds));
            link.tick(Duration::from_secs(seconds), &mut outbox);
            assert!(matches!(outbox.effects.make_contiguous(), [Effect::Transmit(..)]));
        }
    }
}

#[test]
fn healing_a_cut_is_not_held_up_by_an_earlier_one_that_has_ended() {
    let earlier = wire::Fault { id: 1, ms: Some(5.0), ..fault(FaultKind::Cut) };
    let (mut link, _) = holding(&[earlier, fault(FaultKind::Cut)]);
    let now = Duration::from_secs(1);
    link.rearm(&with_faults(&[earlier]), now);
    assert_eq!(link.deadline(), Some(now));
}
