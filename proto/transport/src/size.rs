//! How large a message may be. A larger message is an error, since sending it again cannot help.

use prost::Message;
use qle_proto::batches::{CUT_BYTES, cut};
use qle_proto::wire::{self, update};
use tonic::{Code, Status};

/// The largest message that a stream accepts, unless it is an order.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;

/// The largest order. Orders have a higher limit, because the oracle's assignment lists every link.
pub(crate) const MAX_ORDER_BYTES: usize = 4 * MAX_MESSAGE_BYTES;

/// The most that the two numbers of a resumable stream add to a message.
pub(crate) const NUMBERS_BYTES: usize = 22;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TooLarge {
    ToSend { bytes: usize, limit: usize },
    Received { limit: usize },
}

impl TooLarge {
    pub fn check(bytes: usize, limit: usize) -> Result<(), Self> {
        if bytes > limit { Err(Self::ToSend { bytes, limit }) } else { Ok(()) }
    }

    /// Returns `Received` if `status` says that a stream failed on a message above its `limit`.
    pub fn behind(status: &Status, limit: usize) -> Option<Self> {
        (status.code() == Code::OutOfRange).then_some(Self::Received { limit })
    }

    /// Builds the error message. `peer` names the other end of the stream.
    pub fn in_words(self, peer: &str) -> String {
        match self {
            Self::ToSend { bytes, limit } => format!(
                "a message for {peer} has {bytes} bytes, and the limit is {} MiB",
                limit >> 20
            ),
            Self::Received { limit } => {
                format!("a message from {peer} is larger than the limit of {} MiB", limit >> 20)
            }
        }
    }
}

/// Makes an update fit the size limit. Events are split into parts. Anything that is still too
/// large is replaced by a failure that says so.
pub(crate) fn fit(update: update::Kind) -> Vec<wire::Update> {
    /// An event's tag and length.
    const FRAMING: usize = 6;
    let part = |events: &[_]| update::Kind::Events(wire::Events { events: events.into() });
    let parts = match update {
        update::Kind::Events(all) if all.encoded_len() > CUT_BYTES => {
            cut(&all.events, |event| FRAMING + event.encoded_len()).map(part).collect()
        }
        whole => vec![whole],
    };
    let checked = |part: update::Kind| match TooLarge::check(
        part.encoded_len() + NUMBERS_BYTES,
        MAX_MESSAGE_BYTES,
    ) {
        Ok(()) => part,
        Err(too_large) => update::Kind::Failure(too_large.in_words("the coordinator")),
    };
    parts.into_iter().map(checked).map(Into::into).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn step(round: u64, bytes: usize) -> wire::Event {
        let step = wire::StepBegun { step: 0, label: "x".repeat(bytes) };
        wire::Event { round, kind: Some(wire::event::Kind::Step(step)), ..Default::default() }
    }

    #[test]
    fn events_beyond_the_limit_go_in_parts_and_none_is_lost() {
        let events: Vec<_> = (0..200).map(|round| step(round, 100_000)).collect();
        let mut sent = Vec::new();
        for update in fit(update::Kind::Events(wire::Events { events: events.clone() })) {
            assert!(update.encoded_len() <= MAX_MESSAGE_BYTES);
            let Some(update::Kind::Events(part)) = update.kind else { panic!("not events") };
            sent.extend(part.events);
        }
        assert!(sent == events);
    }

    #[test]
    fn an_update_that_cannot_be_cut_becomes_a_failure() {
        let event = wire::Events { events: vec![step(1, MAX_MESSAGE_BYTES)] };
        let remark = "x".repeat(MAX_MESSAGE_BYTES);
        for update in [update::Kind::Events(event), update::Kind::Remark(remark)] {
            assert!(matches!(&fit(update)[..],
                [wire::Update { kind: Some(update::Kind::Failure(cause)), .. }]
                    if cause.ends_with("and the limit is 16 MiB")));
        }
    }
}
