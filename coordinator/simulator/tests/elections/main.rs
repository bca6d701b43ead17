//! Whole runs in one process.
#![cfg(test)]

mod algorithm_1;
mod algorithm_2;
mod anonymity;
mod bounds;
mod census;
mod channels;
mod classical;
mod clock;
mod density;
mod diameter;
mod faults;
mod fibre;
mod forms;
mod harness;
mod leftovers;
mod merging;
mod plain_search;
mod probes;
mod random_program;
mod reelection;
mod repeats;
mod restarts;
mod rounding;
mod scramble;
mod selectors;
mod spy;
mod survival;
mod timers;
mod two_cores;
mod verdicts;
mod verification;
