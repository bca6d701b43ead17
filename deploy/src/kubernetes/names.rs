//! The labels and the container's name, by which a run's parts are found.

use serde_json::Value;

/// The name of our container in every pod. A service mesh may add others, even before it.
pub const CONTAINER: &str = "qle";

/// The label whose value starts the name of every object of a run.
pub(super) const NAME_LABEL: &str = "app.kubernetes.io/instance";

/// The label whose value ends an object's name, such as `oracle`.
pub(super) const ROLE_LABEL: &str = "app.kubernetes.io/component";

/// The label whose value distinguishes the objects of one run from those of all others.
pub(super) const RUN_LABEL: &str = "qle/deployment";

/// The role of one of a run's objects or pods.
pub fn role_of(object: &Value) -> &str {
    object["metadata"]["labels"][ROLE_LABEL].as_str().unwrap_or_default()
}
