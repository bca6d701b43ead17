//! Hands out a run's seats to its hosts, in the order of the host file.
//!
//! A host whose slots are its cores takes its seats once it has logged in. The later hosts wait for
//! that, since they may turn out to be spare.

use std::ops::Range;

use tokio::sync::watch;

pub struct Seating(watch::Sender<Progress>);

struct Progress {
    /// How many hosts have taken their seats.
    hosts: usize,
    free: Range<usize>,
}

impl Seating {
    pub fn new(parties: usize) -> Self {
        Self(watch::Sender::new(Progress { hosts: 0, free: 0..parties }))
    }

    /// Waits until the first `hosts` hosts have taken their seats. Returns how many are left.
    pub async fn free_after(&self, hosts: usize) -> usize {
        let mut progress = self.0.subscribe();
        let reached = progress.wait_for(|progress| progress.hosts >= hosts).await;
        reached.map_or(0, |progress| progress.free.len())
    }

    /// Gives the next host as many of the free seats as fit in its slots.
    pub fn take(&self, slots: usize) -> Range<usize> {
        let mut seats = 0..0;
        self.0.send_modify(|Progress { hosts, free }| {
            seats = free.start..free.start + slots.min(free.len());
            free.start = seats.end;
            *hosts += 1;
        });
        seats
    }
}
