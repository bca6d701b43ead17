//! End-to-end tests, through the `qle` binary.
#![cfg(test)]

#[cfg(target_os = "linux")]
mod admission;
mod bad_input;
#[cfg(target_os = "linux")]
mod by_hand;
#[cfg(target_os = "linux")]
mod checkers;
mod clock;
#[cfg(target_os = "linux")]
mod colour;
#[cfg(target_os = "linux")]
mod containers;
mod crashes;
#[cfg(target_os = "linux")]
mod dashboard;
#[cfg(target_os = "linux")]
mod deaths;
mod deploy;
mod elections;
mod fault_defaults;
mod faults;
mod fibre;
#[cfg(target_os = "linux")]
mod firewalls;
mod harness;
mod help;
#[cfg(target_os = "linux")]
mod hosts;
#[cfg(target_os = "linux")]
mod identity;
mod idle_faults;
#[cfg(target_os = "linux")]
mod kubernetes;
#[cfg(target_os = "linux")]
mod lab;
mod lengths;
mod library;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(target_os = "linux")]
mod members;
mod network_files;
mod overwrites;
#[cfg(target_os = "linux")]
mod processes;
#[cfg(target_os = "linux")]
mod programs;
mod reading;
mod results;
mod running;
#[cfg(target_os = "linux")]
mod safe_defaults;
mod scenarios;
#[cfg(target_os = "linux")]
mod signals;
#[cfg(target_os = "linux")]
mod sizes;
mod sweep;
#[cfg(target_os = "linux")]
mod tap;
mod topology;
mod trace;
mod variables;
mod verify;
