//! The Kraus operators of a `channel`.

use std::path::{Path, PathBuf};

use num_complex::Complex64;
use serde::Deserialize;

use super::spec::{FaultSpec, Operator};
use crate::InputError;
use crate::input::read_text;

const MAX_OPERATORS: usize = 64;

/// How far an entry of ΣK†K may lie from the identity's. Single precision stays within this.
const TRACE_TOLERANCE: f64 = 1e-6;

#[derive(Deserialize)]
#[serde(untagged, expecting = "a matrix entry is a number, or [re, im]")]
enum Entry {
    Real(f64),
    Complex([f64; 2]),
}

impl FaultSpec {
    /// Replaces the file that `kraus` names, relative to `folder`, by its operators.
    pub(super) fn read_kraus(&mut self, folder: &Path) -> Result<(), InputError> {
        let Some(name) = self.get("kraus").filter(|_| self.kraus.is_none()) else { return Ok(()) };
        let path = folder.join(name);
        if name.starts_with('[') && !path.exists() {
            return Ok(());
        }
        let operators = parse(&read_text(&path)?).map_err(|error| error.at(path.display()))?;
        self.set("kraus", &path.display().to_string())?;
        self.kraus = Some(operators.into());
        Ok(())
    }

    pub(super) fn kraus_file(&self) -> Option<PathBuf> {
        self.kraus.as_ref().and(self.get("kraus")).map(PathBuf::from)
    }

    /// Writes the operators of a file into the fault itself.
    pub(super) fn put_kraus_inline(&mut self) {
        let Some(operators) = self.kraus.take() else { return };
        let entry = |entry: Complex64| match entry.im {
            0.0 => serde_json::json!(entry.re),
            im => serde_json::json!([entry.re, im]),
        };
        let rows = operators.iter().map(|operator| operator.map(entry));
        let rows = Vec::from_iter(rows.map(|[a, b, c, d]| [[a, b], [c, d]]));
        self.put("kraus", serde_json::json!(rows));
    }

    /// The fault's operators. There are none unless it is a channel.
    pub(super) fn operators(&self) -> Result<Vec<Operator>, InputError> {
        let operators = match (&self.kraus, self.get("kraus")) {
            (Some(operators), _) => operators.to_vec(),
            (None, Some(text)) if text.starts_with('[') => parse(text)?,
            (None, Some(_)) => {
                return Err(InputError::new("a file of operators is read only before the run")
                    .advise("the JSON list itself, as in kraus=[[[0,1],[1,0]]]"));
            }
            (None, None) => return Ok(Vec::new()),
        };
        if let Some(text) = self.get("operator") {
            crate::input::number("the operator", text, 1..=operators.len())?;
        }
        Ok(operators)
    }
}

fn parse(text: &str) -> Result<Vec<Operator>, InputError> {
    let advice = "a JSON list of 2×2 matrices, such as [[[1,0],[0,0.8]], [[0,0.6],[0,0]]]";
    let refuse = |cause: String| InputError::new(cause).advise(advice);
    let matrices: Vec<Vec<Vec<Entry>>> = serde_json::from_str(text)
        .map_err(|error| refuse(format!("that is no list of matrices: {error:.200}")))?;
    if !(1..=MAX_OPERATORS).contains(&matrices.len()) {
        return Err(refuse(format!(
            "a channel has 1 to {MAX_OPERATORS} operators, not {}",
            matrices.len()
        )));
    }
    let number = |entry: &Entry| match *entry {
        Entry::Real(re) => re.into(),
        Entry::Complex([re, im]) => Complex64::new(re, im),
    };
    let operator = |(place, rows): (usize, &Vec<Vec<Entry>>)| match &Vec::from_iter(
        rows.iter().map(Vec::as_slice),
    )[..]
    {
        [[a, b], [c, d]] => Ok([a, b, c, d].map(number)),
        _ => Err(refuse(format!("operator {place} is not a 2×2 matrix"))),
    };
    let operators = (1..).zip(&matrices).map(operator).collect::<Result<Vec<_>, _>>()?;
    check_trace(&operators).map(|()| operators)
}

fn check_trace(operators: &[Operator]) -> Result<(), InputError> {
    let defect = |(row, column): (usize, usize)| {
        let product =
            |own: &Operator| own[row].conj() * own[column] + own[2 + row].conj() * own[2 + column];
        (operators.iter().map(product).sum::<Complex64>() - f64::from(row == column)).norm()
    };
    let defects = [(0, 0), (0, 1), (1, 1)].map(defect);
    if defects.iter().all(|&defect| defect <= TRACE_TOLERANCE) {
        return Ok(());
    }
    let worst = defects.into_iter().fold(0.0, f64::max);
    let worst: f64 = format!("{worst:.2e}").parse().unwrap_or(worst);
    Err(InputError::new(format!(
        "the operators do not preserve the trace: the sum of K†K is off the identity by {worst}"
    ))
    .advise("the square root of each probability as its operator's factor, to at least 7 digits"))
}
