//! The gRPC clients and servers of the `.proto` files. Their messages are in `qle-proto`, which
//! therefore needs no network stack.

include!("generated/qle.v1.rs");
