//! How the processes of a run connect: calling, serving, TLS, secrets, streams that resume, and
//! joining a coordinator.
//!
//! It may use `qle-proto`. It knows no scenario, algorithm or quantum state.

pub mod address;
pub mod admission;
pub mod client;
pub mod membership;
pub mod resume;
pub mod secret;
pub mod server;
mod socket;
pub mod tls;

pub use socket::{MAX_MESSAGE_BYTES, within};
