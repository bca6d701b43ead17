//! What a single field can be.

/// A number as spreadsheets and people write it: `7.0`, or `7 # a comment`.
pub(super) fn plain_id(field: &str) -> &str {
    let number = field.split('#').next().unwrap_or(field).trim_end();
    let number = number.strip_suffix(".0").unwrap_or(number);
    if number.parse::<i128>().is_ok() { number } else { field }
}

/// With a decimal point or a decimal comma.
pub(super) fn number(field: &str) -> Option<f64> {
    let field = plain_id(field);
    let number = field
        .parse()
        .ok()
        .or_else(|| field.contains(',').then(|| field.replace(',', ".").parse().ok())?);
    number.filter(|number: &f64| number.is_finite())
}

/// In any notation, as NumPy writes 3 as `3.000e+00`.
pub(super) fn is_whole(field: &str) -> bool {
    number(field).is_some_and(|number| number.fract() == 0.0)
}

/// An entry of a matrix. The words for a missing value or an endless distance are 0.
pub(crate) fn entry(field: &str) -> Option<f64> {
    const NONE: &[&str] =
        &["", "-", "na", "n/a", "nan", "<na>", "none", "null", "inf", "infinity", "∞", "false"];
    let is = |word: &&str| word.eq_ignore_ascii_case(field);
    number(field)
        .or_else(|| if is(&"true") { Some(1.0) } else { NONE.iter().any(is).then_some(0.0) })
}

/// NetworkX's attributes of an edge.
pub(super) fn is_data(field: &str) -> bool {
    field.starts_with("{}") || (field.starts_with('{') && field.contains(':'))
}

/// Neither a weight nor attributes.
pub(super) fn is_word(field: &str) -> bool {
    !is_data(field) && entry(field).is_none()
}

/// What a spreadsheet writes where a formula has failed.
pub(super) fn is_failed(text: &str) -> bool {
    ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|sign| text.starts_with(sign))
}

/// In small letters, with nothing but letters and digits.
pub(super) fn squeezed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// How many more brackets it opens than it closes.
pub(super) fn open_brackets(text: &str) -> isize {
    text.bytes()
        .map(|byte| isize::from(b"([{".contains(&byte)) - isize::from(b")]}".contains(&byte)))
        .sum()
}
