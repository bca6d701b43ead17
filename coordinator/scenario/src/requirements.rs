//! Whether an algorithm can run on a network, with the options given.

use qle_algorithms::{Kind, Size};
use qle_proto::wire::OnCrash;

use crate::{Check, InputError, Scenario};

/// Checks that the scenario's algorithm can run. An error comes with the key that caused it.
pub fn check(scenario: &Scenario) -> Result<(), (&'static str, InputError)> {
    check_on_crash(scenario).map_err(|error| ("on-crash", error))?;
    let Scenario { topology, name: network, inputs, .. } = scenario;
    let (kind, n) = (scenario.algorithm.kind, topology.parties());
    let algorithm = kind.name();
    let refuse =
        |key, cause: String, advice: &str| Err((key, InputError::new(cause).advise(advice)));
    let is_directed_ring = topology.directed() && topology.links().len() <= n;
    let given = inputs.len() + scenario.program_inputs.len();
    let bounded = matches!(scenario.size, Size::AtMost(_));

    match kind {
        _ if given != 0 && given != n => refuse(
            "inputs",
            format!("there are {given} inputs for {n} parties"),
            "one for each seat, in order",
        ),
        _ if scenario.program.is_none() && !scenario.program_inputs.is_empty() => refuse(
            "inputs",
            format!("{algorithm} takes a bit for each input, and only a program any other value"),
            "0 or 1 for each seat",
        ),
        _ if scenario.program.is_some() && (scenario.algorithm.census || scenario.algorithm.tuning.angle_bits.is_some()) => refuse(
            "program",
            "the census and rounded angles belong to the built-in algorithms".into(),
            "leaving out --census and --angle-bits",
        ),
        _ if scenario.program.is_some() => Ok(()),
        _ if kind != Kind::Tally && matches!(scenario.check, Some(Check::Agree)) => refuse(
            "check",
            format!("{algorithm} has no outputs to agree on\n  its verdict already says whether there is one leader"),
            "leaving out --check, or --program COMMAND",
        ),
        Kind::Quantum1 if topology.directed() => refuse(
            "algorithm",
            format!("quantum-1 cannot run on {network}\n  it sends its qubits back to erase its work, and these links are one-way"),
            "--algorithm quantum-2",
        ),
        Kind::ItaiRodeh if !is_directed_ring => refuse(
            "algorithm",
            format!("itai-rodeh cannot run on {network}\n  it passes numbers once around a directed ring"),
            &format!("--topology directed-ring:{n}"),
        ),
        Kind::Tally if bounded => refuse(
            "bound",
            "tally needs the exact number of parties, not a bound\n  \
             views show only what share of the inputs are 1: a ring with 0,1,1 looks like one with 0,1,1,0,1,1"
                .into(),
            "leaving the bound out, or --algorithm quantum-2 --census",
        ),
        Kind::ItaiRodeh | Kind::Views if bounded => refuse(
            "bound",
            format!("{algorithm} needs the exact number of parties, not a bound\n  without it, no party can tell that it is unique"),
            "leaving the bound out, or --algorithm quantum-2",
        ),
        Kind::Tally if inputs.is_empty() => {
            refuse("algorithm", "tally counts the inputs, and there are none".into(), "--inputs with a bit for each seat, such as 0,1,1")
        }
        Kind::Tally if scenario.algorithm.census => {
            refuse("census", "a census needs a leader, and tally elects no one".into(), "--algorithm quantum-2 --census")
        }
        _ => Ok(()),
    }
}

/// Whether the parties can go on after a crash in the way that the scenario asks.
fn check_on_crash(scenario: &Scenario) -> Result<(), InputError> {
    let (kind, is_program) = (scenario.algorithm.kind, scenario.program.is_some());
    let algorithm = kind.name();
    let (cause, advice) = match scenario.on_crash {
        OnCrash::Stop => return Ok(()),
        _ if scenario.diameter.is_some() => (
            "the parties cannot rely on a diameter in a run that goes on after a crash\n  a crash can lengthen the paths between the survivors".into(),
            "leaving out --diameter",
        ),
        OnCrash::Continue if is_program => return Ok(()),
        OnCrash::Continue => (
            format!("{algorithm} cannot continue after a crash\n  it needs a message from every neighbour in every round"),
            "--on-crash reelect for an election, or --program COMMAND",
        ),
        OnCrash::Reelect if is_program => (
            "a program cannot be made to elect again\n  it is notified of each crash, and decides for itself what follows".into(),
            "--on-crash continue",
        ),
        OnCrash::Reelect if scenario.topology.directed() => (
            format!("the survivors cannot elect again on {}\n  after a crash, one-way links may not carry the alarm to everyone", scenario.name),
            "a network with two-way links, or --two-way",
        ),
        OnCrash::Reelect if matches!(kind, Kind::ItaiRodeh | Kind::Views | Kind::Tally) => (
            format!("{algorithm} cannot run again after a crash\n  it needs the exact number of parties, and the survivors know only a bound"),
            "--algorithm quantum-1 or quantum-2",
        ),
        OnCrash::Reelect if scenario.algorithm.census => (
            "a census cannot be taken under --on-crash reelect\n  its count and map would be of a network that a later crash can change".into(),
            "leaving out --census",
        ),
        OnCrash::Reelect => return Ok(()),
    };
    Err(InputError::new(cause).advise(advice))
}
