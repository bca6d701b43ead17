//! Refuses an output that would overwrite an input of the command, another of its outputs, or a
//! file of the user's.

use std::path::{Path, PathBuf};

use qle_scenario::InputError;

use crate::output_kind::OutputKind;

/// The most symbolic links that are followed, which is the same as on Linux.
const MAX_SYMLINKS: usize = 40;

/// A file's identity, which is the same for all of its names.
#[derive(PartialEq, Eq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

#[derive(clap::Args)]
pub struct Overwrites {
    /// Let an output replace a file that qle did not write
    #[arg(long)]
    force: bool,
}

impl Overwrites {
    /// Checks the `outputs` before any of them is opened. `--force` never lets an output replace an
    /// input or another output.
    pub fn check<'a>(
        &self,
        inputs: impl IntoIterator<Item = PathBuf>,
        outputs: impl IntoIterator<Item = (OutputKind, Option<&'a Path>)>,
    ) -> Result<(), InputError> {
        let inputs = inputs.into_iter().filter_map(|path| {
            Some((identity(&path)?, format!("would overwrite the input {}", path.display())))
        });
        let redirected = identity(Path::new("/dev/stdout")).filter(|_| cfg!(unix));
        let redirected = redirected.map(|file| (file, "is also the standard output".into()));
        let mut taken: Vec<_> = inputs.chain(redirected).collect();
        for (kind, path) in outputs {
            let Some((path, file)) = path.and_then(|path| Some((path, identity(path)?))) else {
                continue;
            };
            let (flag, name) = (kind.flag(), path.display());
            if let Some((_, conflict)) = taken.iter().find(|(other, _)| *other == file) {
                let cause = format!("{flag} {name} {conflict}");
                return Err(InputError::new(cause).advise(format!("another name for {flag}")));
            }
            let has_contents = path.metadata().is_ok_and(|about| about.len() > 0);
            if has_contents && !self.force && !kind.describes(path) {
                let cause = format!("{name} exists, and qle did not write it as a {}", kind.noun());
                let advice = format!("another name for {flag}, or --force to replace the file");
                return Err(InputError::new(cause).advise(advice));
            }
            taken.push((file, format!("is the same file as {flag} {name}")));
        }
        Ok(())
    }
}

/// Returns the identity of the file at `path`. Returns `None` for a pipe or a device, which has no
/// contents to lose, and for a path whose folder does not exist.
fn identity(path: &Path) -> Option<Identity> {
    match path.metadata() {
        Ok(about) if !about.is_file() => None,
        #[cfg(unix)]
        Ok(about) => {
            use std::os::unix::fs::MetadataExt;
            Some(Identity::Inode(about.dev(), about.ino()))
        }
        #[cfg(not(unix))]
        Ok(_) => path.canonicalize().ok().map(Identity::Path),
        Err(_) => future_path(path).map(Identity::Path),
    }
}

/// Returns where a file that does not exist would be created, following a dangling symbolic link.
fn future_path(path: &Path) -> Option<PathBuf> {
    let mut path = std::path::absolute(path).ok()?;
    for _ in 0..MAX_SYMLINKS {
        let Ok(target) = path.read_link() else { break };
        path = path.parent()?.join(target);
    }
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
