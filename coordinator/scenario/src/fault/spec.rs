//! A fault as a user writes it: `KIND:key=value,…`, or the same in YAML.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use qle_proto::fault::FAULTS;
use qle_proto::wire::FaultKind;

use super::samples::Samples;
use crate::InputError;
use crate::input::yaml::{Mark, Node, Value};
use crate::input::{choice, excerpt, number};

/// The longest value that a message quotes whole. It fits a link between two of the longest names.
const MAX_VALUE_LENGTH: usize = 401;

/// Finds a kind of fault by its name.
pub fn parse_kind(name: &str) -> Result<FaultKind, InputError> {
    let named = Vec::from_iter(FAULTS.iter().map(|known| (known.name, known.kind)));
    choice("fault", &name.replace('_', "-"), &named)
}

/// A Kraus operator, row by row.
pub(super) type Operator = [num_complex::Complex64; 4];

/// A fault that has been parsed but not checked. Its values are still text, so that a sweep can
/// add or change them.
#[derive(Clone, Debug)]
pub struct FaultSpec {
    pub kind: FaultKind,
    pub(super) values: Vec<(&'static str, String)>,
    pub(super) mark: Option<Mark>,
    /// The contents of the file that the key `samples` names, once it has been read.
    pub(super) samples: Option<Arc<Samples>>,
    /// The same for the key `kraus`.
    pub(super) kraus: Option<Arc<[Operator]>>,
}

impl FaultSpec {
    pub(super) fn blank(kind: FaultKind) -> Self {
        Self { kind, values: Vec::new(), mark: None, samples: None, kraus: None }
    }

    /// Returns the fault as `--fault` takes it, with very long values cut short for a message.
    pub fn shortened(&self) -> String {
        let values = self
            .values
            .iter()
            .map(|(key, value)| (*key, qle_text::shortened(value, MAX_VALUE_LENGTH)));
        Self { values: values.collect(), ..Self::blank(self.kind) }.to_string()
    }

    pub fn parse(text: &str) -> Result<Self, InputError> {
        let (kind, pairs) = text.split_once(':').unwrap_or((text, ""));
        let mut spec = Self::blank(parse_kind(kind)?);
        spec.add_pairs(pairs)?;
        Ok(spec)
    }

    /// Reads the flag's text, `{kind: drop, p: 0.1}`, or `{drop: {p: 0.1}}`.
    pub(crate) fn from_yaml(node: &Node) -> Result<Self, InputError> {
        let is_kind =
            |key: &Node| matches!(&key.value, Value::Text(key) if key.eq_ignore_ascii_case("kind"));
        let spec = match &node.value {
            Value::Map(entries) => {
                match (entries.iter().find(|(key, _)| is_kind(key)), &entries[..]) {
                    (Some((_, kind)), _) => {
                        let others = entries.iter().filter(|(key, _)| !is_kind(key));
                        kind.scalar("kind", Self::parse)?.with_entries(others)?
                    }
                    (None, [(kind, values)]) => {
                        let mut spec = kind.scalar("a fault", Self::parse)?;
                        match &values.value {
                            Value::Map(entries) => spec = spec.with_entries(entries.iter())?,
                            Value::Empty => {}
                            _ => values.scalar("a fault", |pairs| spec.add_pairs(pairs))?,
                        }
                        spec
                    }
                    _ => {
                        return Err(node
                            .error("this fault has no kind")
                            .advise("`{kind: drop, p: 0.1}`"));
                    }
                }
            }
            _ => node.scalar("a fault", Self::parse)?,
        };
        Ok(Self { mark: Some(node.mark.clone()), ..spec })
    }

    fn with_entries<'a>(
        mut self,
        entries: impl Iterator<Item = &'a (Node, Node)>,
    ) -> Result<Self, InputError> {
        for (key, value) in entries {
            key.scalar("a key", |key| match &value.value {
                Value::List(parties)
                    if ["side", "reaches"].contains(&&*key.to_ascii_lowercase()) =>
                {
                    let name = |party: &Node| party.scalar("a party", |name| Ok(name.to_owned()));
                    self.add(
                        key,
                        &parties.iter().map(name).collect::<Result<Vec<_>, _>>()?.join("+"),
                    )
                }
                Value::List(_) if key.eq_ignore_ascii_case("kraus") => {
                    self.add(key, &as_list(value)?)
                }
                _ => value.scalar(key, |value| self.add(key, value)),
            })?;
        }
        Ok(self)
    }

    fn add_pairs(&mut self, pairs: &str) -> Result<(), InputError> {
        let mut pieces = pairs.split(',').filter(|piece| !piece.trim().is_empty()).peekable();
        while let Some(pair) = pieces.next() {
            let (key, value) = pair.split_once('=').ok_or_else(|| {
                InputError::new(format!(
                    "`{}` in the fault {} has no `=`",
                    excerpt(pair),
                    self.kind.name()
                ))
                .advise(format!("key=value, with a key among {}", self.keys().join(", ")))
            })?;
            let mut value = value.to_owned();
            let mut keys = self.kind.description().keys();
            if keys.any(|known| known.is_name && known.name.eq_ignore_ascii_case(key.trim())) {
                while let Some(rest) = pieces.next_if(|piece| !piece.contains('=')) {
                    value = format!("{value},{rest}");
                }
            }
            self.add(key, &value)?;
        }
        Ok(())
    }

    fn add(&mut self, key: &str, value: &str) -> Result<(), InputError> {
        let before = self.values.len();
        self.set(key, value)?;
        if self.values.len() == before {
            return Err(InputError::new(format!(
                "the fault {} has `{}` twice",
                self.kind.name(),
                excerpt(key)
            )));
        }
        Ok(())
    }

    pub fn set(&mut self, key: &str, value: &str) -> Result<(), InputError> {
        let keys: Vec<_> = self.keys().into_iter().map(|key| (key, key)).collect();
        let key = choice(
            &format!("key of the fault {}:", self.kind.name()),
            &key.replace('_', "-"),
            &keys,
        )?;
        self.samples.take_if(|_| ["samples", "column"].contains(&key));
        self.kraus.take_if(|_| key == "kraus");
        self.put(key, value.trim());
        Ok(())
    }

    /// Sets a key that this kind of fault takes.
    pub(super) fn put(&mut self, key: &'static str, value: impl ToString) {
        self.remove(&[key]);
        self.values.push((key, value.to_string()));
    }

    pub(super) fn remove(&mut self, keys: &[&str]) {
        self.values.retain(|(key, _)| !keys.contains(key));
    }

    /// Reads the files that the fault names, relative to `folder`, unless they have been read.
    pub(crate) fn read_files(&mut self, folder: &Path) -> Result<(), InputError> {
        self.read_samples(folder)?;
        self.read_kraus(folder)
    }

    pub(crate) fn file(&self) -> Option<PathBuf> {
        self.samples_file().or_else(|| self.kraus_file())
    }

    /// The same fault with the contents of its file written out, so that it needs no file.
    pub fn without_files(&self) -> Self {
        let mut spec = self.with_samples_inline();
        spec.put_kraus_inline();
        spec
    }

    /// Returns the names of the keys that this kind of fault takes.
    pub(super) fn keys(&self) -> Vec<&'static str> {
        self.kind.description().keys().map(|key| key.name).collect()
    }
}

/// Writes nested lists of numbers as JSON.
fn as_list(node: &Node) -> Result<String, InputError> {
    match &node.value {
        Value::List(items) => {
            Ok(format!("[{}]", items.iter().map(as_list).collect::<Result<Vec<_>, _>>()?.join(",")))
        }
        _ => node.scalar("an entry", |text| {
            number("an entry", text, -1e6..=1e6).map(|entry: f64| entry.to_string())
        }),
    }
}

/// Writes the fault as `--fault` takes it.
impl fmt::Display for FaultSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.kind.name())?;
        let mut separators = std::iter::once(':').chain(std::iter::repeat(',')).zip(&self.values);
        separators.try_for_each(|(separator, (key, value))| write!(f, "{separator}{key}={value}"))
    }
}
