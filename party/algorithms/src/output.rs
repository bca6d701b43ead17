//! What a party ends with.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Still in the running. The party that ends so is the leader.
    Eligible,
    Ineligible,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// `None` for a job that elects no one.
    pub status: Option<Status>,
}

impl From<Status> for Output {
    fn from(status: Status) -> Self {
        Self { status: Some(status) }
    }
}
