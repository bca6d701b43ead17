//! End-to-end tests, through the `qle` binary.
#![cfg(test)]

mod bad_input;
mod elections;
mod harness;
#[cfg(target_os = "linux")]
mod processes;
mod scenarios;
mod topology;
mod verify;
