//! The record of each key.

use qle_algorithms::description::Parameter;
use qle_algorithms::{ALGORITHMS, Kind};
use qle_formats::Format;
use qle_proto::PROGRAM;
use qle_proto::wire::{OnCrash, OutcomePolicy};

use super::{Form, Key, Options, Setter, Target};
use crate::diameter::DiameterBound;
use crate::input::{choice, number, switch, yaml};
use crate::inputs::Inputs;
use crate::program::ProgramChoice;
use crate::topology::{LinkKm, read_places};
use crate::{Check, InputError, traitors};

const MAX_BOUND: u32 = 4096;

pub(super) fn all() -> Vec<Key> {
    [network_keys(), algorithm_keys(), outcome_keys(), run_keys()].into_iter().flatten().collect()
}

fn network_keys() -> Vec<Key> {
    let formats = Vec::from_iter(Format::NAMED.iter().map(|(name, _)| *name)).join(", ");
    let reading = |name, placeholder, form, help: &str| Key {
        form,
        shapes_network: true,
        ..key(name, placeholder, help, Target::Reading)
    };
    vec![
        key(
            "topology",
            "SHAPE_OR_FILE",
            "The network, in place of a shape as the first argument or of the scenario file's \
             network\n\n\
             One of ring:N, path:N, star:N, complete:N, grid:WxH, torus:WxH, hypercube:D, petersen, \
             random:N, directed-ring:N and random-directed:N, or a file.",
            Target::Topology,
        ),
        reading(
            "format",
            "NAME",
            Form::Last,
            &format!("The network file's format: one of {formats} [default: found from the file]"),
        ),
        reading(
            "separator",
            "TEXT",
            Form::Lines,
            "What separates a table's fields: any text, or space, tab, comma, semicolon, bar or \
             colon. May be repeated",
        ),
        reading(
            "comment",
            "TEXT",
            Form::LastText,
            "What begins a comment in a table: any text, none, or usual, which is #, % or //",
        ),
        reading("skip-rows", "N", Form::Last, "Skip this many lines at the start of a table"),
        reading("skip-footer", "N", Form::Last, "Skip this many lines at the end of a table"),
        reading("header", "on|off", Form::Last, "Whether a table's first row names its columns"),
        reading(
            "columns",
            "A,B",
            Form::Last,
            "The two columns of a table that hold each link's ends, by name or by number from 1",
        ),
        reading(
            "no-link",
            "VALUE",
            Form::Lines,
            "A value in a table that means \"no link\", such as -1 or 9999. May be repeated",
        ),
        reading(
            "two-way",
            "on|off",
            Form::Switch,
            "Let every link run both ways, whatever the file says",
        ),
        reading(
            "directed",
            "on|off",
            Form::Switch,
            "Read links that state no direction as directed",
        ),
        Key {
            form: Form::Switch,
            shapes_network: true,
            ..option(
                "largest-component",
                "on|off",
                "Keep only the largest part of a network that is not connected",
                |to, key, text| store(&mut to.largest_component, switch(key, text)),
            )
        },
        Key {
            shapes_network: true,
            ..option(
                "ports",
                "natural|shuffled",
                "How ports are numbered [default: natural]",
                |to, _, text| {
                    let numberings = [("natural", false), ("shuffled", true)];
                    store(&mut to.shuffled_ports, choice("port numbering", text, &numberings))
                },
            )
        },
        option(
            "link-km",
            "KM|geo",
            "The length of each link that has none of its own; or geo, from the parties' longitude \
             and latitude; or geo,KM with a length for links that lack those [default: none]",
            |to, _, text| store(&mut to.link_km, LinkKm::parse(text)),
        ),
        option(
            "places",
            "[[LON,LAT],…]",
            "Each seat's longitude and latitude, for --link-km geo",
            |to, _, text| store(&mut to.places, read_places(&yaml::parse("the places", text)?)),
        ),
    ]
}

fn algorithm_keys() -> Vec<Key> {
    let lines = ALGORITHMS.iter().map(|known| format!("\n{}: {}", known.name, known.summary));
    let help = format!(
        "quantum-1 (default), quantum-2, coin-flip and others\n{}",
        String::from_iter(lines)
    );
    let mut keys = vec![option("algorithm", "NAME", &help, set_algorithm)];
    for Parameter { key, placeholder, meaning, default, .. } in
        ALGORITHMS.iter().flat_map(|known| &known.parameter)
    {
        keys.push(option(
            key,
            placeholder,
            &format!("{meaning} [default: {default}]"),
            set_parameter,
        ));
    }
    keys.extend([
        option("program", "COMMAND", "Run your own program as each party\n\nA .py file runs with Python. `qle new-program` writes one to start from.",
            |to, _, text| store(&mut to.program, ProgramChoice::named(text))),
        option("clock", "messages|rounds",
            "When a program's emulated clock moves: only when it reads messages, or at the end of \
             all rounds [default: messages]",
            |to, key, text| store(&mut to.round_clock, choice(key, text, &[("rounds", true), ("messages", false)]))),
        option("bound", "N",
            "Give the parties only an upper bound on their number [default: they know the exact \
             number]",
            |to, _, text| store(&mut to.bound, number("the bound", text, 1..=MAX_BOUND))),
        option("diameter", "D|auto",
            "Give the parties a bound on the diameter, so that floods are shorter. `auto` gives the \
             true value",
            |to, _, text| store(&mut to.diameter, DiameterBound::parse(text))),
        Key {
            form: Form::Switch,
            ..option("census", "on|off",
                "After the election, grow a spanning tree, count and name the parties, and map the \
                 network",
                |to, key, text| store(&mut to.census, switch(key, text)))
        },
        option("inputs", "0,1,1",
            "Each seat's private bit, for tally and --census. A program also takes a JSON list of \
             any values",
            |to, _, text| store(&mut to.inputs, Inputs::parse(text))),
    ]);
    keys
}

fn outcome_keys() -> Vec<Key> {
    vec![
        option(
            "seed",
            "S",
            "Fix every random outcome\n\nWithout it, a seed is drawn and printed.",
            |to, _, text| store(&mut to.seed, number("the seed", text, 0..=u64::MAX)),
        ),
        option(
            "outcomes",
            "POLICY",
            "How measurements turn out: random, or prefer-zero or prefer-one, which give that \
             result whenever it is possible [default: random]",
            |to, _, text| {
                store(&mut to.outcomes, choice("outcome policy", text, OutcomePolicy::NAMED))
            },
        ),
        option(
            "angle-bits",
            "B",
            "Round the angles of U_k, V_k and W_k to multiples of 2π/2^B [default: exact]",
            |to, _, text| store(&mut to.angle_bits, number("the bits of an angle", text, 1..=52)),
        ),
        option(
            "branch",
            "BITS",
            "Force the first random outcomes, to replay a counterexample of `qle verify`",
            |to, _, text| store(&mut to.branch, parse_branch(text)),
        ),
    ]
}

fn run_keys() -> Vec<Key> {
    vec![
        Key {
            form: Form::Faults,
            ..key(
                "faults",
                "FAULT",
                "Inject a fault; `qle faults` lists them\n\n\
                 Examples are drop:p=0.1 and cut:link=1-2,round=4,ms=500. The flag may be repeated. \
                 It replaces a scenario file's fault of the same kind on the same links or party, \
                 and keeps the others. `--fault none` drops all of the file's faults.",
                Target::Faults,
            )
        },
        Key {
            form: Form::Lines,
            ..option(
                "traitors",
                "SEAT=COMMAND",
                "Run another program in this seat, or with any=COMMAND in a random one\n\n\
                 The verdict judges only the other parties. The flag may be repeated. It replaces a file's \
                 traitors, and `--traitor none` drops them.",
                |to, _, text| store(&mut to.traitors, traitors::parse(text)),
            )
        },
        option(
            "recovery",
            "on|off",
            "Whether links resend and reconnect [default: on]",
            |to, key, text| store(&mut to.no_recovery, switch(key, text).map(|is_on| !is_on)),
        ),
        option(
            "on-crash",
            "stop|continue|reelect",
            "What follows when a party crashes: stop; continue, for programs; or reelect, for the \
             built-in elections [default: stop]",
            |to, _, text| {
                store(&mut to.on_crash, choice("value of on-crash", text, OnCrash::NAMED))
            },
        ),
        option(
            "check",
            "leader|agree|COMMAND",
            "Check the result: leader, for exactly one; agree, for equal outputs; or a command that \
             reads the inputs, outputs and crashed seats as JSON, and fails with a line of \
             explanation",
            |to, _, text| store(&mut to.check, Check::parse(text)),
        ),
        option(
            "grace",
            "SECONDS",
            "How long a member whose connection has closed has to come back [default: 10, and at \
             most the timeout]",
            |to, _, text| store(&mut to.grace_s, number("the grace in seconds", text, 0.0..=1e6)),
        ),
        option(
            "timeout",
            "SECONDS",
            "The longest time without progress, and for one operation of the oracle [default: 30, \
             or a longer --grace, not counting the waits that faults and distances schedule]",
            |to, _, text| {
                store(&mut to.timeout_s, number("the timeout in seconds", text, 0.001..=1e6))
            },
        ),
        option(
            "max-rounds",
            "R",
            "End the run `unfinished` after this round [default: 100 n for itai-rodeh, 100000 for a \
             program, else none]",
            |to, _, text| store(&mut to.max_rounds, number("the round limit", text, 1..=u64::MAX)),
        ),
        option(
            "max-qubits",
            "COUNT",
            "A budget: the run is `violated` if qubits cross links more often than this",
            |to, name, text| store(&mut to.max_qubits, number(name, text, 0..=u64::MAX)),
        ),
        option(
            "max-messages",
            "COUNT",
            "A budget: the run is `violated` if it has more classical messages than this",
            |to, name, text| store(&mut to.max_messages, number(name, text, 0..=u64::MAX)),
        ),
        option(
            "memory-limit",
            "MIB",
            "The most memory that the oracle's state may take, and the tables of verify [default: \
             1024]",
            |to, _, text| {
                store(
                    &mut to.memory_limit_mib,
                    number("the memory limit in MiB", text, 1..=1 << 20),
                )
            },
        ),
    ]
}

fn key(name: &'static str, placeholder: &'static str, help: &str, target: Target) -> Key {
    Key { name, placeholder, help: help.into(), form: Form::Value, shapes_network: false, target }
}

fn option(name: &'static str, placeholder: &'static str, help: &str, set: Setter) -> Key {
    key(name, placeholder, help, Target::Option(set))
}

/// Stores a value that has been parsed without an error. The field may be an `Option` of it.
fn store<T, Field: From<T>>(
    field: &mut Field,
    parsed: Result<T, InputError>,
) -> Result<(), InputError> {
    *field = parsed?.into();
    Ok(())
}

fn set_algorithm(to: &mut Options, key: &'static str, text: &str) -> Result<(), InputError> {
    if text.trim().eq_ignore_ascii_case(PROGRAM) {
        to.program.get_or_insert_default();
    } else {
        let named: Vec<(_, Kind)> =
            ALGORITHMS.iter().map(|known| (known.name, known.kind)).collect();
        to.kind = choice(key, text, &named)?;
        to.program = None;
    }
    Ok(())
}

fn set_parameter(to: &mut Options, key: &'static str, text: &str) -> Result<(), InputError> {
    for algorithm in ALGORITHMS {
        if let Some(parameter) = algorithm.parameter.as_ref().filter(|own| own.key == key) {
            to.parameters
                .insert(algorithm.kind, (key, number(key, text, parameter.range.clone())?));
        }
    }
    Ok(())
}

fn parse_branch(text: &str) -> Result<Vec<bool>, InputError> {
    let bit = |bit: char| number("a choice of a branch", &bit.to_string(), 0..=1_u8);
    text.trim().chars().map(|digit| Ok(bit(digit)? == 1)).collect()
}
