//! The one place where a user's file becomes text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

const MAX_FILE_BYTES: u64 = 16 << 20;

/// The file's text, with `\n` at the ends of lines.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    read_bytes(path).and_then(|bytes| decode(&bytes)).map_err(|error| error.at(path.display()))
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

fn decode(bytes: &[u8]) -> Result<String, InputError> {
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
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Every format that we read starts with an ASCII character, which UTF-16 pads with a zero byte.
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
            assert_eq!(decode(&bytes).unwrap(), "a: Zürich\n");
        }
    }

    #[test]
    fn empty_and_binary_files_are_named_as_such() {
        assert!(decode(b" \n").unwrap_err().to_string().contains("empty"));
        assert!(decode(b"PK\x03\x04\0\0").unwrap_err().to_string().contains("not a text file"));
    }
}
