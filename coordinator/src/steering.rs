//! How someone outside a run holds it, lets it go on, and changes its faults.

use std::pin::Pin;

use qle_scenario::fault::Fault;

pub struct Instructions {
    /// The last round whose frames may be sent.
    pub allowed: u64,
    /// All of the run's faults, if they have changed.
    pub faults: Option<Vec<Fault>>,
}

/// A steered run sends no frame until it is allowed to.
pub trait Steering {
    /// Ends when there may be new instructions.
    fn changed(&self) -> Pin<Box<dyn Future<Output = ()> + '_>>;

    fn instructions(&self) -> Instructions;

    /// Whether the run stands still on purpose, so that no timeout may fire.
    fn is_holding(&self) -> bool;

    /// Whether the parties have done all that they are allowed to.
    fn is_settled(&self) -> bool;
}
