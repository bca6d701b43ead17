//! The parties' private inputs.

use qle_text::Json;

use crate::InputError;
use crate::input::{excerpt, number};

const MAX_VALUE_LENGTH: usize = 1 << 16;

/// The inputs. There is one for each seat, or none at all.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs {
    pub bits: Vec<bool>,
    /// The inputs as JSON, if they are not all bits. Only programs accept these.
    pub values: Vec<String>,
}

impl Inputs {
    /// Parses bits separated by commas, or a JSON list.
    pub fn parse(text: &str) -> Result<Self, InputError> {
        if !text.trim_start().starts_with('[') {
            let bit = |text| number("an input", text, 0..=1).map(|bit: u8| bit == 1);
            let bits = text.split(',').map(bit).collect::<Result<_, _>>();
            let advice =
                r#"0 or 1 for each seat, or for a program a JSON list such as [2,"b",null]"#;
            return Ok(Self {
                bits: bits.map_err(|error| error.advise(advice))?,
                values: Vec::new(),
            });
        }
        let list = text.parse().map_err(|error| {
            InputError::new(format!("the inputs `{}` are no JSON list: {error}", excerpt(text)))
                .advise(r#"single quotes around it for the shell, as in '["a", "b"]'"#)
        })?;
        let values = if let Json::List(values) = list { values } else { Vec::new() };
        let bit =
            |value: &Json| value.rounded().as_u64().filter(|&bit| bit < 2).map(|bit| bit == 1);
        if values.is_empty() {
            return Err(InputError::new("the list of inputs is empty").advise("one for each seat"));
        } else if let Some(bits) = values.iter().map(bit).collect() {
            return Ok(Self { bits, values: Vec::new() });
        }
        let values: Vec<_> = values.iter().map(Json::to_string).collect();
        match values.iter().position(|value| value.len() > MAX_VALUE_LENGTH) {
            Some(seat) => {
                Err(InputError::new(format!("the input of party {seat} has more than 64 KiB")))
            }
            None => Ok(Self { bits: Vec::new(), values }),
        }
    }
}
