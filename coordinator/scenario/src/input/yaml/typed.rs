//! A YAML value as JSON, with the types that YAML gives its scalars.

use std::collections::HashMap;
use std::error::Error;

use serde_yaml::Value;

use super::Node;
use crate::InputError;

/// `serde_yaml` reads every integer that has fewer digits than this.
const LARGE_DIGITS: usize = 19;

/// Returns `node`, which is the value of `key`, as JSON. Integers keep all their digits.
pub(crate) fn as_json(node: &Node, key: &str) -> Result<String, InputError> {
    let typed = || -> Result<_, Box<dyn Error>> {
        let (text, large) = LargeIntegers::take_from(&node.mark.document.text);
        let root = serde_yaml::from_str(&text)?;
        large.put_back(&serde_json::to_string(&in_order(&root).nth(node.mark.ordinal))?)
    };
    typed().map_err(|error| node.error(format!("JSON cannot hold the {key}: {error}")))
}

/// All values and keys, in the order in which a document has them.
fn in_order(root: &Value) -> impl Iterator<Item = &Value> {
    let mut stack = vec![root];
    std::iter::from_fn(move || {
        let next = stack.pop()?;
        let first_inner = stack.len();
        match next {
            Value::Sequence(items) => stack.extend(items),
            Value::Mapping(entries) => stack.extend(entries.iter().flat_map(<[_; 2]>::from)),
            _ => {}
        }
        stack[first_inner..].reverse();
        Some(next)
    })
}

/// The long runs of digits in a document. While the document is parsed, a smaller number replaces
/// each run. That number is a prefix that does not occur in the document, followed by the run's
/// index in `runs`.
struct LargeIntegers<'a> {
    prefix: String,
    runs: Vec<&'a str>,
}

impl<'a> LargeIntegers<'a> {
    const PLACE_DIGITS: usize = 7;

    fn take_from(document: &'a str) -> (String, Self) {
        let mut prefix = String::new();
        while document.contains(&prefix) {
            prefix = rand::random_range(10_u64.pow(10)..10_u64.pow(11)).to_string();
        }
        let mut large = Self { prefix, runs: Vec::new() };
        let mut places = HashMap::new();
        let mut text = String::new();
        // Digits next to a letter or a point belong to a word or a float, and are not replaced.
        let ends_word = |c: char| !(c.is_alphanumeric() || "._\\".contains(c));
        for piece in document.split_inclusive(ends_word) {
            let word = piece.strip_suffix(ends_word).unwrap_or(piece);
            if word.len() >= LARGE_DIGITS
                && word.bytes().all(|byte| byte.is_ascii_digit())
                && !word.starts_with('0')
            {
                let place = *places.entry(word).or_insert_with(|| {
                    large.runs.push(word);
                    large.runs.len() - 1
                });
                text += &format!("{}{place:0width$}", large.prefix, width = Self::PLACE_DIGITS);
                text += &piece[word.len()..];
            } else {
                text += piece;
            }
        }
        (text, large)
    }

    fn put_back(&self, json: &str) -> Result<String, Box<dyn Error>> {
        let mut pieces = json.split(&self.prefix);
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (place, rest) =
                piece.split_at_checked(Self::PLACE_DIGITS).ok_or("a number is cut")?;
            text += self.runs.get(place.parse::<usize>()?).ok_or("a number is lost")?;
            text += rest;
        }
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_integers_survive_as_numbers_in_strings_and_as_keys() {
        let (large, huge) = ("18446744073709551617", "7".repeat(400));
        let yaml =
            format!("inputs:\n- {large}\n- -{huge}\n- '{large} x'\n- {{{large}: 0.{large}}}\n");
        let root = super::super::parse("s.yaml", &yaml).unwrap();
        let (key, inputs) = root.fields("a scenario", &["inputs"]).unwrap()[0];
        let expected = format!(r#"[{large},-{huge},"{large} x",{{"{large}":0.1844674407370955}}]"#);
        assert_eq!(as_json(inputs, key).unwrap(), expected);
    }
}
