//! `qle coordinator --identity`

use std::os::unix::fs::PermissionsExt;

use crate::harness::*;
use crate::running::{coordinator, members, vacant_address};

#[test]
fn a_saved_join_line_works_after_the_coordinator_is_restarted() {
    let folder = folder_with(&[]);
    let path = folder.path().join("identity");
    let flags = format!(
        "--topology ring:2 --tls --listen {} --identity {}",
        vacant_address(71),
        path.display()
    );
    let (first, saved) = coordinator(&flags);
    assert_mentions(&saved, &["--token ", "--pin "]);
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    drop(first);

    let (second, join) = coordinator(&flags);
    assert_eq!(join, saved);
    let _members = members(2, &saved);
    assert_eq!(second.end().json(0)["verdict"], "elected");
}

#[test]
fn a_file_that_cannot_serve_is_refused_and_kept() {
    let folder =
        folder_with(&[("notes", "my secret"), ("new", r#"{"format":2,"token":"","tls":""}"#)]);
    let path = folder.path().join("identity");
    drop(coordinator(&format!("--token first --identity {}", path.display())));
    let before = std::fs::read(&path).unwrap();
    let start =
        |flags: &str| qle_in(folder.path(), &format!("coordinator --listen 127.0.0.1:0 {flags}"));
    for (flags, cause) in [
        ("--identity notes", "no identity file"),
        ("--identity new", "has format 2"),
        ("--identity nowhere/identity", "cannot create"),
        ("--identity identity --token second", "another token"),
        ("--identity identity --trace identity", "would overwrite"),
    ] {
        let outcome = start(flags);
        outcome.assert_error(2, &[cause]);
        assert!(!outcome.stderr.contains("my secret"));
    }
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
    start("--identity identity").assert_error(2, &["chmod 600 identity"]);
    assert_eq!(std::fs::read(&path).unwrap(), before);
    assert_eq!(std::fs::read_to_string(folder.path().join("notes")).unwrap(), "my secret");
}
