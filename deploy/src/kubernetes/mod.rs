//! The Kubernetes objects of a run: as files for `qle deploy`, and as data for
//! `qle run --kubernetes`.

mod files;
mod launched;
mod names;
mod objects;
mod patch;
mod resources;

pub use self::files::{kubernetes, kubernetes_commands};
pub use self::launched::LaunchedRun;
pub use self::names::{CONTAINER, role_of};
pub use self::objects::LOCATION_VARIABLE;
pub use self::patch::Patch;
pub use self::resources::resources_patch;
