//! Describes what to run: the user's settings, the network, the faults, and each process's
//! assignment.
//!
//! This crate may use `qle-formats`, the protocol and the algorithms. It starts nothing.

pub mod assignment;
mod checker;
mod costs;
mod diameter;
mod error;
mod export;
pub mod fault;
mod file;
pub mod input;
mod inputs;
pub mod keys;
mod layout;
mod network;
mod network_file;
mod program;
mod reading;
mod requirements;
mod scenario;
mod settings;
pub mod topology;
mod traitors;

pub use checker::Check;
pub use error::RunError;
pub use input::{InputError, read_text};
pub use scenario::Scenario;
pub use settings::Settings;
pub use topology::{Facts, Source, Topology};
pub use traitors::Traitor;
