//! Parses a number with a decimal point or a decimal comma, and perhaps with grouped digits.

/// The signs that can only separate groups of digits.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// How a number is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    Plain,
    /// A comma that can only be a decimal sign, as in `1,5`.
    DecimalComma,
    /// A comma that may also separate thousands, as in `1,234`.
    AmbiguousComma,
    /// A point that would separate thousands where commas are decimal signs, as in `1.234`.
    AmbiguousPoint,
}

/// Returns the value and its notation. An ambiguous sign is read as a decimal sign.
pub(super) fn parse(text: &str) -> Option<(f64, Notation)> {
    let last_sign = text.rfind(['.', ',']).filter(|&at| text.matches(&text[at..=at]).count() == 1);
    let (whole, fraction) = last_sign.map_or((text, ""), |at| (&text[..at], &text[at + 1..]));
    let has_comma = last_sign.is_some_and(|at| text[at..].starts_with(','));
    let digits = match whole.chars().find(|c| SPACERS.contains(c) || ['.', ','].contains(c)) {
        Some(sign) if is_grouped(whole, sign) => whole.replace(sign, ""),
        Some(_) => return None,
        None => whole.into(),
    };
    let plain = if last_sign.is_some() { format!("{digits}.{fraction}") } else { digits };
    let could_be_grouped =
        last_sign.is_some() && is_grouped(text, if has_comma { ',' } else { '.' });
    let notation = match (has_comma, could_be_grouped) {
        (true, true) => Notation::AmbiguousComma,
        (true, false) => Notation::DecimalComma,
        (false, true) => Notation::AmbiguousPoint,
        (false, false) => Notation::Plain,
    };
    Some((plain.parse().ok()?, notation))
}

/// Whether the text is a whole number whose thousands are separated by `sign`.
fn is_grouped(text: &str, sign: char) -> bool {
    let fits = |(place, group): (usize, &str)| {
        let sizes = if place == 0 { 1..=3 } else { 3..=3 };
        sizes.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    !text.starts_with('0') && text.split(sign).enumerate().all(fits)
}
