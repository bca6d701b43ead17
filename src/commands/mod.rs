//! A file for each subcommand.

pub mod class;
pub mod completions;
pub mod coordinator;
pub mod deploy;
pub mod faults;
pub mod in_pod;
pub mod lab;
pub mod man;
pub mod new_program;
pub mod on_host;
pub mod oracle;
pub mod party;
pub mod replay;
pub mod run;
pub mod shrink;
pub mod sweep;
pub mod topology;
pub mod verify;
