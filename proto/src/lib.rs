//! What the processes of a run share: the generated gRPC code, the types that its messages become,
//! and the way in which they connect.

pub mod address;
pub mod admission;
mod fault;
mod ids;
pub mod membership;
pub mod ops;
pub mod resume;
pub mod secret;
pub mod server;
pub mod streams;
pub mod tls;
pub mod transport;

pub use ids::{End, Port, Round, Seat};

/// The messages and services of the `.proto` files.
pub mod wire {
    include!("generated/qle.v1.rs");
}
