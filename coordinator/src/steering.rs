//! The interface for pausing a run, resuming it and changing its faults from outside.

use std::pin::Pin;

use qle_scenario::fault::Fault;

pub struct Instructions {
    /// The last round whose frames may be sent.
    pub allowed: u64,
    /// All of the run's faults, if they have changed.
    pub faults: Option<Vec<Fault>>,
}

/// Controls a run from outside. A steered run sends no frame until it is allowed to.
pub trait Steering {
    /// Completes when there may be new instructions.
    fn changed(&self) -> Pin<Box<dyn Future<Output = ()> + '_>>;

    fn instructions(&self) -> Instructions;

    /// Whether the run is paused on purpose, in which case no timeout may fire.
    fn is_holding(&self) -> bool;

    /// Whether the parties have done all that they are allowed to.
    fn is_settled(&self) -> bool;
}
