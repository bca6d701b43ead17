//! A private temporary folder that is removed however this process ends.

use std::io;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

pub struct Scratch {
    folder: TempDir,
    /// A shell that removes the folder when its input ends, which also happens if this process is
    /// killed. Windows has none.
    remover: Option<Child>,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix("qle").tempdir()?;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", r#"read _; exec rm -rf "$0""#]).arg(folder.path());
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut shell, 0);
        Ok(Self { folder, remover: shell.spawn().ok() })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Lets other users reach the files in the folder. They can change none of them.
    pub fn open_to_others(&self) -> io::Result<()> {
        #[cfg(unix)]
        std::fs::set_permissions(self.path(), std::os::unix::fs::PermissionsExt::from_mode(0o755))?;
        Ok(())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        // `wait` closes the shell's input first.
        let _ = self.remover.as_mut().map(Child::wait);
    }
}
