//! Whether an algorithm can run on a network, with the options given.

use qle_algorithms::description::{Description, Goal, Links};
use qle_proto::wire::OnCrash;

use crate::{Check, InputError, Scenario};

/// Checks that the scenario's algorithm can run. An error comes with the key that caused it.
pub fn check(scenario: &Scenario) -> Result<(), (&'static str, InputError)> {
    check_on_crash(scenario).map_err(|error| ("on-crash", error))?;
    let Some((key, cause, advice)) = refusal(scenario) else { return Ok(()) };
    Err((key, InputError::new(cause).advise(advice)))
}

/// Returns the key, the cause and the advice for the first requirement that is not met.
fn refusal(scenario: &Scenario) -> Option<(&'static str, String, String)> {
    let Scenario { topology, name: network, inputs, algorithm, .. } = scenario;
    let Description { name, goal, links, needs_exact_size, .. } = algorithm.kind.description();
    let refuse = |key, cause: &str, advice: &str| Some((key, cause.into(), advice.into()));
    let n = topology.parties();
    let given = inputs.len() + scenario.program_inputs.len();
    let elects = *goal != Goal::CountInputs;
    let instead = if elects { "--algorithm quantum-2" } else { "--algorithm quantum-2 --census" };
    let unfit = |reason| format!("{name} cannot run on {network}\n  {reason}");

    if given != 0 && given != n {
        let cause = format!("there are {given} inputs for {n} parties");
        refuse("inputs", &cause, "one for each seat, in order")
    } else if scenario.program.is_some() {
        let cause = "the census and rounded angles belong to the built-in algorithms";
        refuse("program", cause, "leaving out --census and --angle-bits")
            .filter(|_| algorithm.census || algorithm.tuning.angle_bits.is_some())
    } else if !scenario.traitors.is_empty() {
        refuse(
            "traitors",
            &format!("a traitor can sit only among programs, and not in {name}"),
            "--program COMMAND for the honest parties",
        )
    } else if !scenario.program_inputs.is_empty() {
        let cause =
            format!("{name} takes a bit for each input, and only a program any other value");
        refuse("inputs", &cause, "0 or 1 for each seat")
    } else if elects && matches!(scenario.check, Some(Check::Agree)) {
        let cause = format!(
            "{name} has no outputs to agree on\n  its verdict already says whether there is one leader"
        );
        refuse("check", &cause, "leaving out --check, or --program COMMAND")
    } else if let Links::TwoWay(reason) = links
        && topology.directed()
    {
        refuse("algorithm", &unfit(reason), instead)
    } else if let Links::DirectedRing(reason) = links
        && !(topology.directed() && topology.links().len() <= n)
    {
        refuse("algorithm", &unfit(reason), &format!("--topology directed-ring:{n}"))
    } else if let Some(reason) = needs_exact_size
        && !scenario.is_exact()
    {
        let cause = format!("{name} needs the exact number of parties, not a bound\n  {reason}");
        refuse("bound", &cause, &format!("leaving the bound out, or {instead}"))
    } else if !elects && inputs.is_empty() {
        let cause = format!("{name} counts the inputs, and there are none");
        refuse("algorithm", &cause, "--inputs with a bit for each seat, such as 0,1,1")
    } else if !elects && algorithm.census {
        refuse("census", &format!("a census needs a leader, and {name} elects no one"), instead)
    } else {
        None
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
        OnCrash::Reelect if kind.description().needs_exact_size.is_some() => (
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
