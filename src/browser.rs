//! Opens a page whose address holds a secret. `ps` shows a browser's arguments to every user of the
//! machine, so the browser gets a private file that leads to the page.

use std::io::{self, Write};
use std::path::Path;

use tempfile::TempPath;

/// Opens `url` in the user's browser. The file is removed when the result is dropped. `url` must
/// have no character that is special in HTML.
pub fn open_privately(url: &str) -> io::Result<TempPath> {
    // A browser that is installed as a snap, as on Ubuntu, has a /tmp of its own.
    let has_snap =
        ["firefox", "chromium"].iter().any(|name| Path::new("/snap/bin").join(name).exists());
    let folder = std::env::home_dir().filter(|_| has_snap).unwrap_or_else(std::env::temp_dir);
    // Only its owner can read a temporary file.
    let mut file = tempfile::Builder::new().prefix("qle-").suffix(".html").tempfile_in(folder)?;
    writeln!(
        file,
        r#"<!doctype html><title>qle</title><meta http-equiv="refresh" content="0;url={url}"><a href="{url}">Open qle</a>"#
    )?;
    let path = file.into_temp_path();
    open::that_detached(&path)?;
    Ok(path)
}
