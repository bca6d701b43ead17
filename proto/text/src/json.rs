//! JSON whose integers keep all their digits.
//!
//! `serde_json::Value` rounds an integer beyond 64 bits to a float. Its `arbitrary_precision`
//! feature would also change how a program that depends on `qle` reads its own JSON.

use std::fmt;
use std::str::FromStr;

use indexmap::IndexMap;
use serde::Serialize;
use serde::de::Error as _;
use serde_json::value::RawValue;
use serde_json::{Error, Value};

/// The depth at which `serde_json` stops too.
const MAX_DEPTH: usize = 128;

/// A JSON value. It stays exact when it is serialized to text, but not when it becomes a `Value`.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Json {
    /// Null, a boolean, a string, or a number that `Value` holds.
    Scalar(Value),
    LargeInteger(Box<RawValue>),
    List(Vec<Json>),
    Object(IndexMap<String, Json>),
}

impl Json {
    pub const NULL: Self = Self::Scalar(Value::Null);

    /// The nearest float, if this is a number within the range of floats.
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Scalar(value) => value.as_f64(),
            Self::LargeInteger(digits) => {
                digits.get().parse().ok().filter(|number: &f64| number.is_finite())
            }
            _ => None,
        }
    }

    /// Converts to a `Value`. Each large integer is rounded to a float, or becomes a string of
    /// digits if it is out of a float's range.
    pub fn rounded(&self) -> Value {
        match self {
            Self::Scalar(value) => value.clone(),
            Self::LargeInteger(digits) => {
                self.as_f64().map_or_else(|| digits.get().into(), Into::into)
            }
            Self::List(items) => items.iter().map(Self::rounded).collect(),
            Self::Object(fields) => {
                fields.iter().map(|(name, value)| (name.clone(), value.rounded())).collect()
            }
        }
    }

    /// Whether both mean the same: the order of an object's keys does not count, and 1 is 1.0.
    pub fn is_same_value(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::List(one), Self::List(other)) => {
                one.len() == other.len() && one.iter().zip(other).all(|(a, b)| a.is_same_value(b))
            }
            (Self::Object(one), Self::Object(other)) => {
                let is_shared = |(name, value)| {
                    other.get::<String>(name).is_some_and(|own| own.is_same_value(value))
                };
                one.len() == other.len() && one.iter().all(is_shared)
            }
            _ => self.canonical() == other.canonical(),
        }
    }

    /// The value's text, with a float that is a whole number written as that integer.
    fn canonical(&self) -> String {
        match self {
            Self::Scalar(Value::Number(number)) if number.is_f64() => {
                let whole = number.as_f64().filter(|float| float.fract() == 0.0);
                whole.map_or_else(|| self.to_string(), |float| format!("{:.0}", float + 0.0))
            }
            _ => self.to_string(),
        }
    }

    fn read(raw: &RawValue, depth: usize) -> Result<Self, Error> {
        if depth == MAX_DEPTH {
            return Err(Error::custom(format!("more than {MAX_DEPTH} levels of nesting")));
        }
        let text = raw.get();
        let inner = |raw| Self::read(raw, depth + 1);
        if text.starts_with('[') {
            let items: Vec<&RawValue> = serde_json::from_str(text)?;
            items.into_iter().map(inner).collect::<Result<_, _>>().map(Self::List)
        } else if text.starts_with('{') {
            let fields: IndexMap<String, &RawValue> = serde_json::from_str(text)?;
            let fields = fields.into_iter().map(|(name, raw)| Ok((name, inner(raw)?)));
            fields.collect::<Result<_, _>>().map(Self::Object)
        } else if is_large_integer(text) {
            Ok(Self::LargeInteger(raw.to_owned()))
        } else {
            serde_json::from_str(text).map(Self::Scalar)
        }
    }
}

fn is_large_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    digits.bytes().all(|byte| byte.is_ascii_digit())
        && text.parse::<i64>().is_err()
        && text.parse::<u64>().is_err()
}

impl FromStr for Json {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::read(serde_json::from_str(text)?, 0)
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

/// Two values are equal if they are written alike.
impl PartialEq for Json {
    fn eq(&self, other: &Self) -> bool {
        self.to_string().eq(&other.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Json {
        text.parse().unwrap()
    }

    #[test]
    fn integers_of_any_size_keep_their_digits() {
        let huge = "9".repeat(5000);
        let text = format!(r#"{{"b":[18446744073709551617,-9223372036854775809],"a":{huge}}}"#);
        assert_eq!(read(&text.replace(',', " , ")).to_string(), text);
        assert_eq!(read("18446744073709551617").rounded(), 2_f64.powi(64));
        assert_eq!(read(&huge).rounded(), huge.as_str());
    }

    #[test]
    fn all_else_is_written_as_a_value_is() {
        let text = r#" {"z": 1, "a": [1e-07, 1.50, -0, 1e30, "\u00e9", null, true, {}], "z": 2} "#;
        let value: Value = serde_json::from_str(text).unwrap();
        assert_eq!((read(text).to_string(), read(text).rounded()), (value.to_string(), value));
    }

    #[test]
    fn values_are_the_same_whatever_their_spelling_and_no_others() {
        let same = |one, other| read(one).is_same_value(&read(other));
        assert!(same(r#"{"a":[1,-0.0],"b":null}"#, r#"{"b":null,"a":[1.0,0]}"#));
        let different = [
            ("1", "true"),
            ("1", r#""1""#),
            ("[1]", "[1,1]"),
            (r#"{"a":1}"#, r#"{"b":1}"#),
            ("9007199254740993", "9007199254740992.0"),
            ("18446744073709551617", "18446744073709551616"),
        ];
        for (one, other) in different {
            assert!(!same(one, other) && !same(other, one), "{one} and {other}");
        }
    }

    #[test]
    fn deep_nesting_and_broken_text_are_refused() {
        let deep = "[".repeat(100_000) + &"]".repeat(100_000);
        for text in [&deep, "", "01", "[1", "1e999", "1 2"] {
            assert!(text.parse::<Json>().is_err());
        }
    }
}
