//! The algorithms of Tani, Kobayashi and Matsumoto, *Exact Quantum Algorithms for the Leader
//! Election Problem*, step by step under the paper's names.
//!
//! An algorithm is an `async fn` over [`Node`], which is all that a party knows. The crate is
//! `no_std`, so it cannot name an address, a process, a clock or a source of randomness. It uses no
//! other crate of this workspace.

#![no_std]
// A party runs on one thread, so callers never need to add a `Send` bound.
#![allow(async_fn_in_trait)]

extern crate alloc;

mod algorithm;
mod algorithm_1;
mod algorithm_2;
mod bookkeeping;
mod catalogue;
mod census;
mod classical;
mod codec;
pub mod coroutine;
pub mod description;
mod error;
pub mod gates;
mod generalized;
mod node;
mod output;
mod parallel;
mod phases;
mod qubit;
mod reelection;
mod registers;
mod subroutine_a;
mod subroutine_b;
mod subroutine_c;
mod subroutine_q;
mod tuning;
pub mod views;

pub use algorithm::Algorithm;
pub use bookkeeping::{Bookkeeping, Mark, ShownNode, ShownView};
pub use catalogue::{ALGORITHMS, Builtin, Kind};
pub use error::{Error, Result};
pub use node::{Knowledge, Message, Node, Note, Ports, Size};
pub use output::{Map, MapLink, Output, Status};
pub use phases::phases;
pub use qubit::{Control, Qubit};
pub use reelection::Reelecting;
pub use tuning::Tuning;
