//! Makes text from a file, a program or the network safe to show on a terminal, and reads its
//! JSON without rounding.
//!
//! It uses no other crate of this workspace, so that every crate can use it.

mod json;

pub use json::Json;

/// Each control character becomes a space.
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

#[cfg(test)]
mod tests {
    #[test]
    fn text_is_cut_between_characters_and_loses_its_controls() {
        let short = ["Zürich", "Züri", "\x1b[2J\u{9b}"].map(|text| super::shortened(text, 4));
        assert_eq!(short, ["Züri…", "Züri", " [2J…"]);
    }
}
