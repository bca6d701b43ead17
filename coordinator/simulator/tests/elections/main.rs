//! Whole runs in one process.
#![cfg(test)]

mod algorithm_1;
mod algorithm_2;
mod anonymity;
mod bounds;
mod census;
mod classical;
mod clock;
mod density;
mod faults;
mod forms;
mod harness;
mod leftovers;
mod merging;
mod plain_search;
mod random_program;
mod rounding;
mod scramble;
mod spy;
mod verdicts;
mod verification;
