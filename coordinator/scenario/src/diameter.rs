//! The bound on the diameter that the parties are given.

use crate::input::number;
use crate::{InputError, Topology};

/// The largest bound that is accepted. It equals the largest bound on the number of parties.
const MAX_DIAMETER: u32 = 4096;

/// The value of the key `diameter`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DiameterBound {
    /// The true diameter.
    Auto,
    Given(u32),
}

impl DiameterBound {
    pub fn parse(text: &str) -> Result<Self, InputError> {
        if text.trim().eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        let given = number("the diameter", text, 0..=MAX_DIAMETER).map(Self::Given);
        given.map_err(|error| error.advise(format!("auto, or a whole number up to {MAX_DIAMETER}")))
    }

    /// Returns the bound that the parties of this connected network are given.
    pub fn on(self, topology: &Topology) -> Result<u32, InputError> {
        let actual = topology.diameter().unwrap_or(topology.parties()) as u32;
        match self {
            Self::Auto => Ok(actual),
            Self::Given(bound) if bound >= actual => Ok(bound),
            Self::Given(bound) => {
                let cause = format!("the bound {bound} is below the network's diameter, {actual}");
                Err(InputError::new(cause)
                    .advise(format!("--diameter {actual}, or --diameter auto")))
            }
        }
    }
}
