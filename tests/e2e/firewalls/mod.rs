//! Runs across hosts with firewalls, isolation and outages.
//!
//! As root: `QLE_RELEASED=PATH cargo test --test e2e firewalls -- --ignored --test-threads 6`

mod breaks;
mod reasons;
mod relay;
mod released;
mod run;
mod seats;
mod start;
