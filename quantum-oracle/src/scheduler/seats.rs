//! A set of seats that needs no allocation while it is small.

use qle_proto::Seat;
use smallvec::SmallVec;

/// The seats are in ascending order.
#[derive(Clone, Default, Hash)]
pub(super) struct Seats(SmallVec<[Seat; 6]>);

impl Seats {
    pub fn all(count: usize) -> Self {
        Self((0..count).map(Seat::from_index).collect())
    }

    pub fn insert(&mut self, seat: Seat) {
        if let Err(place) = self.0.binary_search(&seat) {
            self.0.insert(place, seat);
        }
    }

    pub fn remove(&mut self, seat: Seat) {
        if let Ok(place) = self.0.binary_search(&seat) {
            self.0.remove(place);
        }
    }

    pub fn contains(&self, seat: Seat) -> bool {
        self.0.binary_search(&seat).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Seat> {
        self.0.iter().copied()
    }
}
