//! The lesson.

use qle_scenario::{RunError, Settings};

pub fn json() -> String {
    "{}".into()
}

pub fn scene(_id: &str) -> Option<Settings> {
    None
}

pub fn offline_page() -> Result<String, RunError> {
    Err(RunError::System("this build has no lesson".into()))
}
