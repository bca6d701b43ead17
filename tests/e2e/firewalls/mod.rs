//! Runs across hosts with firewalls, isolation and outages.
//!
//! As root: `cargo test --test e2e firewalls -- --ignored --test-threads 6`

mod breaks;
mod reasons;
mod relay;
mod run;
mod seats;
mod start;
mod tap;
