//! Subroutine C: every party learns the largest label, by flooding.

use alloc::vec;

use crate::node::{exchange_bytes, flood_rounds};
use crate::{Error, Node, Result};

/// Returns the largest label of all parties. `None` is the paper's −1, the label of an ineligible
/// party.
pub(crate) async fn flood_maximum(node: &mut impl Node, z: Option<u8>) -> Result<Option<u8>> {
    node.step("subroutine-c");
    let mut maximum = z;
    for _ in 0..flood_rounds(node) {
        for bytes in exchange_bytes(node, |_| vec![encode(maximum)]).await? {
            maximum = maximum.max(decode(&bytes)?);
        }
    }
    Ok(maximum)
}

fn encode(label: Option<u8>) -> u8 {
    label.map_or(0, |z| z + 1)
}

fn decode(bytes: &[u8]) -> Result<Option<u8>> {
    match bytes {
        [byte @ 0..=4] => Ok(byte.checked_sub(1)),
        _ => Err(Error::Malformed("a label that is not between -1 and 3")),
    }
}
