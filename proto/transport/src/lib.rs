//! How the processes of a run connect: clients, servers, TLS, secrets, resumable streams, joining a
//! coordinator, the relay, and tunnels.
//!
//! This crate may depend on `qle-proto`, `qle-grpc` and `qle-text`. It knows nothing about scenarios,
//! algorithms or the quantum state.

mod accepted;
pub mod address;
pub mod admission;
pub mod client;
pub mod dialer;
pub mod join_code;
pub mod join_line;
pub mod membership;
pub mod relay;
pub mod resume;
pub mod secret;
pub mod server;
mod size;
mod socket;
pub mod tls;
pub mod tunnel;

pub use accepted::ConnectionInfo;
pub use size::{MAX_MESSAGE_BYTES, TooLarge};
pub use socket::within;
