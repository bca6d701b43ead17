//! Encodes alarms so that they differ from the election's own messages, which grow by at most one
//! byte.

use alloc::vec::Vec;

use crate::codec::{Reader, put};

/// An alarm is `ESCAPE`, `ALARM` and its countdown. An election's message that begins with `ESCAPE`
/// has that byte doubled.
const ESCAPE: u8 = 0xff;
const ALARM: u8 = 0;

/// Encodes an alarm that means "restart after this many more rounds".
pub(super) fn encode(rounds: u32) -> Vec<u8> {
    let mut bytes = alloc::vec![ESCAPE, ALARM];
    put(&mut bytes, rounds);
    bytes
}

/// Makes sure that a message of the election is not read as an alarm.
pub(super) fn escape(bytes: &mut Vec<u8>) {
    if bytes.first() == Some(&ESCAPE) {
        bytes.insert(0, ESCAPE);
    }
}

/// Returns the countdown of an alarm, or else restores the election's message.
pub(super) fn decode(bytes: &mut Vec<u8>) -> Option<u32> {
    match &bytes[..] {
        [ESCAPE, ALARM, countdown @ ..] => Reader(countdown).number().ok(),
        [ESCAPE, ESCAPE, ..] => {
            bytes.remove(0);
            None
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_message_of_an_election_is_read_as_an_alarm() {
        for message in [Vec::new(), [ESCAPE].into(), [ESCAPE; 2].into(), encode(7), [7].into()] {
            let mut sent = message.clone();
            escape(&mut sent);
            assert_eq!(decode(&mut sent), None);
            assert_eq!(sent, message);
        }
        assert_eq!(decode(&mut encode(4095)), Some(4095));
    }
}
