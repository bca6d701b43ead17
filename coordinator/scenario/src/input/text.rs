//! The one place where a user's file becomes text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

const MAX_FILE_BYTES: u64 = 16 << 20;

const AS_UTF_8: &str = "saving it as UTF-8, as `iconv -f SHIFT_JIS -t UTF-8` does";

#[derive(Debug)]
pub(crate) struct Text {
    /// The decoded text, with every line ending converted to `\n`.
    pub content: String,
    /// Whether the file is not Unicode, and so was assumed to be Windows-1252.
    is_guessed: bool,
    is_like_shift_jis: bool,
}

pub fn read_text(path: &Path) -> Result<String, InputError> {
    Text::read(path).map(|text| text.content)
}

impl Text {
    pub fn read(path: &Path) -> Result<Self, InputError> {
        read_bytes(path).and_then(|bytes| decode(&bytes)).map_err(|error| error.at(path.display()))
    }

    /// Adds a hint about the encoding to an error that the encoding may have caused. In an East
    /// Asian encoding, one byte of a character can look like a backslash or a separator.
    pub fn explain(&self, error: InputError) -> InputError {
        let is_typical = ["escape", "quoted scalar"].iter().any(|word| error.cause.contains(word));
        if !(self.is_like_shift_jis || self.is_guessed && is_typical) {
            return error;
        }
        let cause = format!(
            "the file's encoding is not UTF-8, and may be Shift-JIS\n  read as Windows-1252: {}",
            error.cause
        );
        InputError { cause, ..error }.advise(AS_UTF_8)
    }

    pub fn note(&self) -> Option<String> {
        let note = "the file's encoding seems to be Shift-JIS, which garbles its names";
        self.is_like_shift_jis.then(|| format!("{note}: try {AS_UTF_8}"))
    }
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, InputError> {
    if path.is_dir() {
        return Err(InputError::new("this is a folder").advise("the path of a file in it"));
    }
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            InputError::new(format!("cannot read it: {error}")).advise("checking the path")
        })?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(InputError::new("the file is larger than the limit of 16 MiB"));
    }
    Ok(bytes)
}

fn decode(bytes: &[u8]) -> Result<Text, InputError> {
    if let Some(qle_formats::Error { cause, advice, .. }) = qle_formats::foreign::binary(bytes) {
        return Err(InputError { place: None, cause, advice });
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| {
            InputError::new("this is not a text file").advise("saving it as UTF-8 text")
        })?;
    if text.trim().is_empty() {
        return Err(InputError::new("the file is empty"));
    }
    let is_guessed = encoding == WINDOWS_1252;
    Ok(Text {
        content: text.replace("\r\n", "\n").replace('\r', "\n"),
        is_guessed,
        is_like_shift_jis: is_guessed && is_like_shift_jis(bytes),
    })
}

/// Whether the bytes look like Shift-JIS. Kana and the common kanji start with bytes that are rare
/// symbols in Windows-1252, where two of them are seldom close together. The rarer kanji are not
/// tested for, because accented letters in Windows-1252 look like them.
fn is_like_shift_jis(bytes: &[u8]) -> bool {
    let has_two = bytes
        .windows(4)
        .any(|four| matches!(four, [0x81..=0x9f, 0x40..=0xfc, 0x81..=0x9f, 0x40..=0xfc]));
    has_two && SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes).is_some()
}

/// Guesses the encoding of a file without a byte order mark. Every supported format starts with an
/// ASCII character, which UTF-16 pads with a zero byte.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_encodings_and_line_ends_give_the_same_text() {
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let saved: [Vec<u8>; 6] = [
            "\u{feff}a: Zürich\r\n".into(),
            b"a: Z\xfcrich\r".into(),
            utf16("\u{feff}a: Zürich\r\n", u16::to_le_bytes),
            utf16("\u{feff}a: Zürich\n", u16::to_be_bytes),
            utf16("a: Zürich\n", u16::to_le_bytes),
            utf16("a: Zürich\n", u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap().content, "a: Zürich\n");
        }
    }

    #[test]
    fn empty_and_binary_files_are_named_as_such() {
        assert!(decode(b" \n").unwrap_err().to_string().contains("empty"));
        assert!(decode(b"\x7fELF\x02\0\0").unwrap_err().to_string().contains("not a text file"));
    }
}
