//! End-to-end tests, through the `qle` binary.
#![cfg(test)]

mod bad_input;
mod elections;
mod faults;
mod harness;
#[cfg(target_os = "linux")]
mod processes;
mod scenarios;
mod sweep;
mod topology;
mod trace;
mod verify;
