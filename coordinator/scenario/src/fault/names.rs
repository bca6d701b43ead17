//! The names of faults, and setting a key in the faults that a name or a kind picks.

use qle_proto::fault::FAULTS;

use super::{Fault, FaultList, FaultSpec};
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
    faults: &mut FaultList,
    target: &str,
    key: &str,
    text: &str,
) -> Result<(), InputError> {
    if !faults.iter().any(|fault| fault.is_picked_by(target)) {
        let names: Vec<_> =
            faults.iter().filter_map(|fault| fault.get("name")).map(normalized).collect();
        let known = names.iter().map(String::as_str).chain(FAULTS.iter().map(|known| known.name));
        let kind = FAULTS.iter().find(|known| known.name == normalized(target));
        let kind = kind.ok_or_else(|| InputError::unknown("fault", target, known))?.kind;
        faults.of_flags.push(FaultSpec::blank(kind));
    }
    let mut picked = faults.iter_mut().filter(|fault| fault.is_picked_by(target));
    picked.try_for_each(|fault| fault.set(key, text))
}

/// Refuses to set `key` if that would hide a difference between the faults that `target` picks, or
/// if a flag has replaced the fault of that name. `acting` are the faults that remain of `all`.
pub(crate) fn check_key(
    all: &FaultList,
    acting: &[&FaultSpec],
    target: &str,
    key: &str,
) -> Result<(), InputError> {
    let picked = acting.iter().filter(|fault| fault.is_picked_by(target));
    let values: Vec<_> = picked.map(|fault| fault.get(&normalized(key))).collect();
    let (target, key) = (excerpt(target), excerpt(key));
    if values.is_empty() && all.iter().any(|fault| fault.is_picked_by(&target)) {
        return Err(InputError::new(format!("a --fault has replaced the fault named `{target}`"))
            .advise(format!("name={target} in that --fault")));
    }
    let number = |value: Option<&str>| value?.parse::<f64>().ok();
    let differ = |pair: &[Option<&str>]| match (number(pair[0]), number(pair[1])) {
        (Some(one), Some(other)) => one != other,
        _ => pair[0] != pair[1],
    };
    if !values.windows(2).any(differ) {
        return Ok(());
    }
    let values = Vec::from_iter(values.iter().map(|value| value.unwrap_or("none"))).join(", ");
    Err(InputError::new(format!(
        "{target}.{key} would overwrite values that differ ({}) in every {target} fault",
        excerpt(&values)
    ))
    .advise(format!(
        "name=NAME in the fault to vary, and --vary NAME.{key}; or the same {key} in each, to vary all"
    )))
}
