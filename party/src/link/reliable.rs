//! Sequence numbers, checksums and acknowledgements. A frame's sequence number is its round, less
//! the rounds that its link has skipped.

use std::collections::{BTreeMap, VecDeque};

use qle_proto::wire::{Frame, Packet};

use crate::mailbox::{pop_if, queued_bytes};

pub(super) struct Reliable {
    unacknowledged: VecDeque<Frame>,
    /// The memory that those frames take.
    pub kept_bytes: usize,
    /// Every frame up to this number has been delivered.
    received: u64,
    /// The value of `received` that was last sent to the other end.
    reported: u64,
    /// Frames that have overtaken an earlier one.
    early: BTreeMap<u64, Frame>,
    /// How far ahead of `received` an honest frame can be.
    window: u64,
    /// Whether no packet can be lost or damaged, so that neither copies nor checksums are needed.
    pub is_lossless: bool,
}

#[derive(PartialEq, Eq)]
pub(super) enum Arrival {
    Damaged,
    Acknowledgement,
    Frame,
    /// A frame that has already been delivered.
    Repeat,
}

impl Reliable {
    pub fn new(window: u64) -> Self {
        Self {
            unacknowledged: VecDeque::new(),
            kept_bytes: 0,
            received: 0,
            reported: 0,
            early: BTreeMap::new(),
            window,
            is_lossless: false,
        }
    }

    #[inline]
    pub fn keep(&mut self, frame: Frame) {
        self.kept_bytes += queued_bytes(&frame);
        self.unacknowledged.push_back(frame);
    }

    /// Gives up on the frames that have not been acknowledged.
    pub fn forget(&mut self) {
        self.unacknowledged.clear();
        self.kept_bytes = 0;
    }

    /// The frames that have not been acknowledged, oldest first.
    pub fn unacknowledged(&self) -> &VecDeque<Frame> {
        &self.unacknowledged
    }

    pub fn received(&self) -> u64 {
        self.received
    }

    /// How many received frames this end has not acknowledged yet.
    pub fn unacknowledged_arrivals(&self) -> u64 {
        self.received - self.reported
    }

    #[inline]
    pub fn pack(&mut self, frame: Option<Frame>) -> Packet {
        self.reported = self.received;
        let packet = Packet { frame, acknowledged: self.received, checksum: 0 };
        if self.is_lossless { packet } else { Packet { checksum: checksum(&packet), ..packet } }
    }

    /// Delivers each frame once, and in order.
    pub fn unpack(&mut self, packet: Packet, mut deliver: impl FnMut(Frame)) -> Arrival {
        if !self.is_lossless && packet.checksum != checksum(&packet) {
            return Arrival::Damaged;
        }
        while let Some(frame) =
            pop_if(&mut self.unacknowledged, |frame| number(frame) <= packet.acknowledged)
        {
            self.kept_bytes -= queued_bytes(&frame);
        }
        let Some(frame) = packet.frame else { return Arrival::Acknowledgement };
        let mut next = match number(&frame).saturating_sub(self.received) {
            0 => return Arrival::Repeat,
            1 => Some(frame),
            ahead if ahead > 1 && ahead <= self.window => {
                self.early.insert(number(&frame), frame).and(None)
            }
            _ => None,
        };
        while let Some(frame) = next {
            self.received += 1;
            deliver(frame);
            if self.early.is_empty() {
                break;
            }
            next = self.early.remove(&(self.received + 1));
        }
        Arrival::Frame
    }
}

fn number(frame: &Frame) -> u64 {
    frame.round.saturating_sub(frame.skipped)
}

fn checksum(packet: &Packet) -> u32 {
    let Some(frame) = &packet.frame else {
        return crc32fast::hash(&packet.acknowledged.to_le_bytes());
    };
    let mut crc = crc32fast::Hasher::new();
    let header = [packet.acknowledged, frame.round, frame.qubits.into(), frame.halted.into()];
    crc.update(header.map(u64::to_le_bytes).as_flattened());
    if !frame.payload.is_empty() {
        crc.update(&frame.payload);
    }
    crc.finalize()
}
