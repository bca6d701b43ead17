//! What a class of a given size can run, and how long that takes.

use qle_scenario::{InputError, Settings};
use serde_json::{Value, json};

const ALGORITHMS: [&str; 3] = ["quantum-1", "quantum-2", "coin-flip"];

/// Up to this many parties, Algorithm I has few enough rounds to follow.
const MAX_PARTIES_FOR_ALGORITHM_1: usize = 8;

/// Beyond this many parties, the links of a complete network hide each other.
const MAX_COMPLETE_PARTIES: usize = 10;

/// What a round costs for each party, with the page at full speed on 2 cores. With Algorithm I, the
/// oracle also summarizes its state in each round.
const SECONDS_A_PARTY_ROUND: f64 = 0.000_25;
const SECONDS_TO_START_A_PARTY: f64 = 0.01;

/// Returns the shapes that fit this many people, each as a name and a topology.
pub(crate) fn shapes(people: usize) -> Vec<(String, String)> {
    if people < 2 {
        return Vec::new();
    }
    let plain = |name: &str| (name.into(), format!("{name}:{people}"));
    let mut shapes = vec![plain("ring"), plain("star"), plain("path")];
    shapes.extend((people <= MAX_COMPLETE_PARTIES).then(|| plain("complete")));
    if let Some(height) = (2..=people.isqrt()).rfind(|&height| people.is_multiple_of(height)) {
        let width = people / height;
        let sided = |name| (format!("{name} {width}×{height}"), format!("{name}:{width}x{height}"));
        shapes.push(sided("grid"));
        shapes.extend((height > 2).then(|| sided("torus")));
    }
    if people.is_power_of_two() && people > 4 {
        shapes.push(("hypercube".into(), format!("hypercube:{}", people.ilog2())));
    }
    shapes.extend((people == 10).then(|| ("petersen".into(), "petersen".into())));
    shapes.push(plain("random"));
    shapes
}

/// Returns the topology of this shape for this many people.
pub(crate) fn topology(people: usize, shape: &str) -> Result<String, InputError> {
    if people < 2 {
        return Err(InputError::new("an election needs two people").advise("adding stand-ins"));
    }
    let unfit =
        || InputError::new(format!("that shape does not fit {people} people")).advise("a ring");
    let found = shapes(people).into_iter().find(|(name, _)| name == shape);
    found.map(|(_, topology)| topology).ok_or_else(unfit)
}

/// The settings of a class's election. The seed is random.
pub(crate) fn settings(
    people: usize,
    shape: &str,
    algorithm: &str,
) -> Result<Settings, InputError> {
    let mut settings = Settings::default();
    settings.set("topology", &topology(people, shape)?)?;
    settings.set("algorithm", algorithm).map(|()| settings)
}

pub(crate) fn algorithms(people: usize) -> Value {
    let suggested = if people <= MAX_PARTIES_FOR_ALGORITHM_1 { "quantum-1" } else { "quantum-2" };
    let estimate = |name| {
        let rounds = settings(people, "ring", name).ok()?.resolve().ok()?.round_bound();
        let seconds =
            people as f64 * (SECONDS_TO_START_A_PARTY + rounds as f64 * SECONDS_A_PARTY_ROUND);
        Some(
            json!({"name": name, "rounds": rounds, "seconds": seconds, "suggested": name == suggested}),
        )
    };
    ALGORITHMS.into_iter().filter_map(estimate).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_that_is_offered_seats_exactly_the_class() {
        for people in 2..=crate::classroom::roster::MAX_PEOPLE {
            for (shape, _) in shapes(people) {
                let scenario = settings(people, &shape, "quantum-2").unwrap().resolve().unwrap();
                assert_eq!(scenario.topology.parties(), people, "{shape}");
            }
        }
    }
}
