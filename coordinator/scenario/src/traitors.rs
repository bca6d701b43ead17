//! The seats that run another program than the honest parties.

use qle_proto::Seat;
use qle_proto::streams::{Purpose, stream};
use rand::RngExt;

use crate::fault::NONE;
use crate::input::excerpt;
use crate::program::ProgramChoice;
use crate::{InputError, Topology};

const ADVICE: &str = "SEAT=COMMAND or any=COMMAND, such as 2='python3 liar.py'";

#[derive(Clone, Debug)]
pub struct Traitor {
    pub seat: Seat,
    /// Whether the seed has drawn the seat.
    pub is_drawn: bool,
    pub program: ProgramChoice,
}

/// A traitor as the user has written it.
#[derive(Clone, Debug)]
pub(crate) struct TraitorSpec {
    pub party: String,
    pub program: ProgramChoice,
}

/// Parses one `SEAT=COMMAND` on each line.
pub(crate) fn parse(text: &str) -> Result<Vec<TraitorSpec>, InputError> {
    let traitor = |line: &str| {
        let unclear = || {
            InputError::new(format!("the traitor `{}` has no seat", excerpt(line))).advise(ADVICE)
        };
        let (party, command) = line.split_once('=').ok_or_else(unclear)?;
        Ok(TraitorSpec {
            party: party.trim().into(),
            program: ProgramChoice::named(command.trim())?,
        })
    };
    text.lines().filter(|line| !["", NONE].contains(&line.trim())).map(traitor).collect()
}

/// Gives each traitor its seat. A random one takes a seat that no other has.
pub(crate) fn seat(
    specs: &[TraitorSpec],
    topology: &Topology,
    seed: u64,
) -> Result<Vec<Traitor>, InputError> {
    if specs.is_empty() {
        return Ok(Vec::new());
    } else if specs.len() >= topology.parties() {
        return Err(
            InputError::new("the traitors leave no honest party to judge").advise("fewer traitors")
        );
    }
    let (mut free, mut named) = (Vec::from_iter(topology.seats()), Vec::new());
    for TraitorSpec { party, .. } in specs {
        let is_drawn = topology.keyword("", party, &[("any", "a random party")])?.is_some();
        let seat = (!is_drawn).then(|| topology.find(party)).transpose();
        let seat = seat.map_err(|error| error.at(format!("the traitor {}", excerpt(party))))?;
        if let Some(seat) = seat.filter(|seat| !free.contains(seat)) {
            return Err(InputError::new(format!("seat {seat} has two traitors"))
                .advise("one for each seat"));
        }
        free.retain(|other| Some(*other) != seat);
        named.push(seat);
    }
    let mut rng = stream(seed, Purpose::Traitors);
    let traitor = |(spec, seat): (&TraitorSpec, Option<Seat>)| Traitor {
        seat: seat.unwrap_or_else(|| free.remove(rng.random_range(0..free.len()))),
        is_drawn: seat.is_none(),
        program: spec.program.clone(),
    };
    Ok(specs.iter().zip(named).map(traitor).collect())
}
