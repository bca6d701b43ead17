//! Has `kubectl` apply the user's patches to a run's objects, before any of them is created.

use std::io::Write;

use qle_scenario::RunError;
use serde_json::Value;
use tempfile::NamedTempFile;

use super::kubectl::Kubectl;
use crate::Patch;

/// Applies the patches in their order. The cluster checks the result of each, and stores nothing.
pub async fn apply(
    kubectl: &Kubectl,
    patches: &[Patch],
    objects: &mut [Value],
) -> Result<(), RunError> {
    for patch in patches {
        // A patch may hold secrets, so it is no argument. Only the user can read this file.
        // Without the first line, kubectl would read YAML that starts with a brace as JSON.
        let file = NamedTempFile::new()
            .and_then(|mut file| write!(file, "---\n{}", patch.text).map(|()| file))
            .map_err(RunError::cannot("write the patch to a temporary file"))?;
        let flag = format!("--patch-file={}", file.path().display());
        let arguments = ["patch", "--local", "--filename=-", &flag, "--output=json"];

        let (mut before, mut after) = (Vec::new(), Vec::new());
        for object in objects.iter_mut().filter(|object| patch.selects(object)) {
            let text = kubectl
                .send(&arguments, object)
                .await
                .map_err(|cause| patch.error(essence(&cause)))?;
            let patched = serde_json::from_str(&text)
                .map_err(|error| patch.error(&format!("cannot read kubectl's answer: {error}")))?;
            before.push(object.clone());
            patch.accept(object, patched)?;
            after.push(object.clone());
        }
        if let Err(cause) = kubectl.create(&after, "--dry-run=server").await {
            // The patch is not to blame if the cluster refuses the objects without it too.
            return Err(match kubectl.create(&before, "--dry-run=server").await {
                Ok(_) => patch.error(essence(&cause)).into(),
                Err(_) => refused(cause),
            });
        }
    }
    Ok(())
}

/// An error of kubectl without its label, and without its advice on flags that the user cannot pass.
fn essence(error: &str) -> &str {
    let error = error.split("; if you choose to ignore").next().unwrap_or(error);
    error.rsplit("error validating data: ").next().unwrap_or(error).trim_start_matches("error: ")
}

/// The error for objects that the cluster does not accept.
pub fn refused(cause: String) -> RunError {
    RunError::System(format!("cannot create the run's objects: {cause}"))
}
