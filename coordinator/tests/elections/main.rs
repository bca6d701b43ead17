//! Whole runs in one process.
#![cfg(test)]

mod algorithm_1;
mod anonymity;
mod harness;
mod spy;
mod verdicts;
