//! Numbers in classical messages, as LEB128. Reading never trusts a length.

use alloc::vec::Vec;

use crate::{Error, Result};

pub(crate) fn put(bytes: &mut Vec<u8>, mut number: u32) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

/// Writes a byte string, prefixed with its length.
pub(crate) fn put_piece(bytes: &mut Vec<u8>, piece: &[u8]) {
    put(bytes, piece.len() as u32);
    bytes.extend_from_slice(piece);
}

const CUT_SHORT: Error = Error::Malformed("a message that is cut short");

pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn number(&mut self) -> Result<u32> {
        let mut number = 0_u64;
        for shift in [0, 7, 14, 21, 28] {
            let byte = *self.0.split_off_first().ok_or(CUT_SHORT)?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80
                && let Ok(number) = number.try_into()
            {
                return Ok(number);
            }
        }
        Err(Error::Malformed("a number of more than 32 bits"))
    }

    pub fn piece(&mut self) -> Result<&'a [u8]> {
        let length = self.number()? as usize;
        self.0.split_off(..length).ok_or(CUT_SHORT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_back_and_bad_ones_are_refused() {
        let numbers = [0, 1, 127, 128, 16_384, u32::MAX];
        let mut bytes = Vec::new();
        numbers.iter().for_each(|&number| put(&mut bytes, number));
        let mut reader = Reader(&bytes);
        assert_eq!(numbers.map(|_| reader.number().unwrap()), numbers);
        assert_eq!(reader.number(), Err(CUT_SHORT));
        assert!(Reader(&[0xff, 0xff, 0xff, 0xff, 0x7f]).number().is_err());
        assert_eq!(Reader(&[3, 0, 0]).piece(), Err(CUT_SHORT));
    }
}
