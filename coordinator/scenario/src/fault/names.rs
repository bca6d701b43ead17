//! The names of faults, and setting a key in the faults that a name or a kind picks.

use qle_proto::wire::FaultKind;

use super::{Fault, FaultSpec};
use crate::InputError;
use crate::input::excerpt;

const MAX_NAME_LENGTH: usize = 40;

/// Normalizes a name for comparison. As with keys, letter case is ignored and `_` equals `-`.
fn normalized(name: &str) -> String {
    name.trim().to_ascii_lowercase().replace('_', "-")
}

impl FaultSpec {
    /// Whether `target` is the fault's name or its kind.
    fn is_picked_by(&self, target: &str) -> bool {
        let mut own = self.get("name").into_iter().chain([self.kind.name()]);
        own.any(|name| normalized(name) == normalized(target))
    }

    /// Refuses a name by which `--vary NAME.KEY` could not select this fault alone.
    pub(super) fn check_name(&self, earlier: &[Fault]) -> Result<(), InputError> {
        let Some(name) = self.get("name") else { return Ok(()) };
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        let (cause, advice) =
            if !(1..=MAX_NAME_LENGTH).contains(&name.len()) || !name.bytes().all(is_plain) {
                ("cannot be a name", "up to 40 letters, digits, `-` and `_`")
            } else if FaultSpec::parse(name).is_ok() {
                ("is a kind of fault", "another name, such as name=slow")
            } else if earlier.iter().any(|fault| !fault.healed && fault.spec.is_picked_by(name)) {
                ("is the name of another fault", "a name of its own for each")
            } else {
                return Ok(());
            };
        Err(self.locate(InputError::new(format!("`{}` {cause}", excerpt(name))).advise(advice)))
    }
}

/// Sets `key` in the fault named `target`, or in every fault of that kind, or else in a new one.
pub(crate) fn set_key(
    faults: &mut Vec<FaultSpec>,
    target: &str,
    key: &str,
    text: &str,
) -> Result<(), InputError> {
    if !faults.iter().any(|fault| fault.is_picked_by(target)) {
        let names: Vec<_> =
            faults.iter().filter_map(|fault| fault.get("name")).map(normalized).collect();
        let known =
            names.iter().map(String::as_str).chain(FaultKind::NAMED.iter().map(|(kind, _)| *kind));
        let kind = FaultKind::NAMED.iter().find(|(kind, _)| *kind == normalized(target));
        let &(_, kind) = kind.ok_or_else(|| InputError::unknown("fault", target, known))?;
        faults.push(FaultSpec::blank(kind));
    }
    let mut picked = faults.iter_mut().filter(|fault| fault.is_picked_by(target));
    picked.try_for_each(|fault| fault.set(key, text))
}

/// Returns a warning if the faults that `target` selects have different values for `key`.
pub(crate) fn overwrite_warning(faults: &[FaultSpec], target: &str, key: &str) -> Option<String> {
    let picked = faults.iter().filter(|fault| fault.is_picked_by(target));
    let values: Vec<_> = picked.filter_map(|fault| fault.get(&normalized(key))).collect();
    let differ = |pair: &[&str]| match (pair[0].parse::<f64>(), pair[1].parse::<f64>()) {
        (Ok(one), Ok(other)) => one != other,
        _ => pair[0] != pair[1],
    };
    values.windows(2).any(differ).then(|| {
        format!(
            "--vary {target}.{key} overwrites values that differ ({}) in every {target} fault: \
             to vary one alone, give it name=NAME, and use --vary NAME.{key}",
            excerpt(&values.join(", "))
        )
    })
}
