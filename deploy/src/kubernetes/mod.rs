//! The Kubernetes objects of a run: as files for `qle deploy`, and as data for
//! `qle run --kubernetes`.

mod files;
mod launched;
mod objects;

pub use self::files::{KUBERNETES_SCRIPT, RESULTS_VARIABLE, TRACE_FILE, kubernetes};
pub use self::launched::LaunchedRun;
pub use self::objects::LOCATION_VARIABLE;
