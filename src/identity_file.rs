//! The file of `--identity`, which keeps a coordinator's token and key from one start to the next.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use qle_scenario::InputError;
use qle_transport::secret::draw_secret;
use qle_transport::tls::Identity;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    token: String,
    /// The certificate and its private key.
    tls: String,
}

/// Returns the token and the key in this file, and creates the file if it is missing. If `given` is
/// not empty, a new file gets it as its token, and an existing file must have the same token.
pub fn open(path: &Path, given: &str) -> Result<(String, Identity), InputError> {
    let refusal = |cause: &str| InputError::new(cause).at(path.display());
    if !path.exists() {
        create(path, given).map_err(|error| {
            refusal(&format!("cannot create the identity file: {error}"))
                .advise("a path in a folder that exists, and that you may write to")
        })?;
    }
    let text = qle_scenario::read_text(path)?;
    // Do not show the parser's error message, which could quote a secret.
    let foreign = || {
        refusal("this is no identity file of qle, or it is damaged")
            .advise("a name for --identity that does not exist yet")
    };
    let stored: Stored = serde_json::from_str(&text).map_err(|_| foreign())?;
    if stored.format != FORMAT {
        let cause =
            format!("the identity file has format {}, and this qle reads {FORMAT}", stored.format);
        return Err(refusal(&cause).advise("the version of qle that wrote it"));
    }
    let is_token =
        !stored.token.is_empty() && stored.token.bytes().all(|byte| byte.is_ascii_graphic());
    let identity = Identity::from_text(&stored.tls).filter(|_| is_token).ok_or_else(foreign)?;
    if is_shared(path) {
        return Err(refusal("other users have access to the identity file, which holds secrets")
            .advise(format!("chmod 600 {}", qle_text::shell_word(&path.to_string_lossy()))));
    }
    if !given.is_empty() && given != stored.token {
        return Err(refusal("the identity file has another token than the one that is given")
            .advise("leaving out --token, --token-file and QLE_TOKEN, or another --identity"));
    }
    Ok((stored.token, identity))
}

/// Creates the identity file. The file gets its name only when it is complete, and never replaces
/// another file.
fn create(path: &Path, given: &str) -> io::Result<()> {
    let token = if given.is_empty() { draw_secret() } else { given.into() };
    let stored = Stored { format: FORMAT, token, tls: Identity::draw()?.to_text() };
    // Only its owner can read a temporary file.
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let mut draft = tempfile::NamedTempFile::new_in(folder).map_err(|error| error.kind())?;
    writeln!(draft, "{}", serde_json::to_string_pretty(&stored)?)?;
    draft.as_file().sync_all()?;
    match draft.persist_noclobber(path) {
        Err(failed) if failed.error.kind() != ErrorKind::AlreadyExists => Err(failed.error),
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn is_shared(path: &Path) -> bool {
    path.metadata().is_ok_and(|about| std::os::unix::fs::MetadataExt::mode(&about) & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_shared(_: &Path) -> bool {
    false
}
