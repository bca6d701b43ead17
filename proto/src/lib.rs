//! The protocol: the code generated from the `.proto` files, and the types that its messages
//! become.
//!
//! This crate uses no other crate of this workspace, and opens no socket.

pub mod batches;
pub mod fault;
mod ids;
pub mod ops;
pub mod streams;

pub use ids::{End, Port, Round, Seat};

/// The algorithm name that means that the parties run a user's program.
pub const PROGRAM: &str = "program";

/// The version of the protocol. Raise it with each change that a member of the last release would
/// misread, because the processes of a run must all have the same.
pub const VERSION: u32 = 2;

/// The most bytes in a run's history. Each of the parties that there can be gets an equal share.
pub const MAX_HISTORY_BYTES: usize = 64 << 20;

/// The messages of the `.proto` files.
pub mod wire {
    include!("generated/qle.v1.rs");

    impl Record {
        /// How much of the history's limit this entry takes.
        pub fn bytes(&self) -> usize {
            32 + self.values.len()
        }
    }

    impl From<order::Kind> for Order {
        fn from(kind: order::Kind) -> Self {
            Self { kind: Some(kind), ..Self::default() }
        }
    }

    impl From<update::Kind> for Update {
        fn from(kind: update::Kind) -> Self {
            Self { kind: Some(kind), ..Self::default() }
        }
    }
}
