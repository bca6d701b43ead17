//! Makes text from a file, a program or the network safe to show on a terminal, in a spreadsheet
//! or in a shell command, splits a command into words, and reads JSON without rounding.
//!
//! This crate uses no other crate of this workspace, so that every crate can use it.

mod invocation;
mod json;

pub use invocation::{Confinement, Invocation};
pub use json::Json;

/// Replaces each control character with a space.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The first `max_length` characters, made printable, and `…` if there are more.
pub fn shortened(text: &str, max_length: usize) -> String {
    match text.char_indices().nth(max_length) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

/// Escapes a cell that starts like a formula, which a spreadsheet would otherwise run.
pub fn spreadsheet_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// Quotes `text` as one word of a POSIX shell.
///
/// `shlex` also quotes `=` and `,`. They are safe inside an argument, so `drop:p=0.1,burst=3` stays
/// bare.
pub fn shell_word(text: &str) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    let quote = |text: &str| quoter.quote(text).map_or_else(|_| text.into(), String::from);
    let without_separators = text.replace(['=', ','], "-");
    let is_plain = !text.starts_with('=') && quote(&without_separators) == without_separators;
    if is_plain { text.into() } else { quote(text) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_cut_between_characters_and_loses_its_controls() {
        let short = ["Zürich", "Züri", "\x1b[2J\u{9b}"].map(|text| super::shortened(text, 4));
        assert_eq!(short, ["Züri…", "Züri", " [2J…"]);
    }

    #[test]
    fn a_shell_word_is_quoted_only_where_a_shell_would_change_it() {
        let words = ["drop:p=0.1,burst=3", "", "a b", "[[0,1]]", "=ls", "$HOME", "{a,b}"];
        assert_eq!(
            words.map(super::shell_word),
            ["drop:p=0.1,burst=3", "''", "'a b'", "'[[0,1]]'", "'=ls'", "'$HOME'", "'{a,b}'"]
        );
        for word in ["it's", "a\\b\"c", "!x^y`z`", "two\nlines", "Zürich"] {
            assert_eq!(shlex::split(&super::shell_word(word)), Some(vec![word.into()]));
        }
    }
}
