//! The one place where a user's file becomes text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::InputError;

pub(crate) const MAX_FILE_BYTES: u64 = 16 << 20;

/// The detector takes a country's domain as a hint. A western one makes a short text Windows-1252.
const DOMAIN: &[u8] = b"fr";

/// Returns a file's text, with every line ending converted to `\n`.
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
    if let Some(qle_formats::Error { cause, advice, .. }) = qle_formats::foreign::binary(bytes) {
        return Err(InputError { place: None, cause, advice });
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let (text, _, is_broken) = detector.guess(Some(DOMAIN), Utf8Detection::Allow).decode(bytes);
    if is_broken || text.contains('\0') {
        return Err(InputError::new("this is not a text file").advise("saving it as UTF-8 text"));
    } else if text.trim().is_empty() {
        return Err(InputError::new("the file is empty"));
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_encodings_and_line_ends_give_the_same_text() {
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let saved: [Vec<u8>; 4] = [
            "\u{feff}a: Zürich\r\n".into(),
            b"a: Z\xfcrich\r".into(),
            utf16("\u{feff}a: Zürich\r\n", u16::to_le_bytes),
            utf16("\u{feff}a: Zürich\n", u16::to_be_bytes),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap(), "a: Zürich\n");
        }
        assert_eq!(decode(b"Troms\xf8,Bod\xf8,20 \xb5s").unwrap(), "Tromsø,Bodø,20 µs");
    }

    #[test]
    fn empty_and_binary_files_are_named_as_such() {
        assert!(decode(b" \n").unwrap_err().to_string().contains("empty"));
        assert!(decode(b"\x7fELF\x02\0\0").unwrap_err().to_string().contains("not a text file"));
    }
}
