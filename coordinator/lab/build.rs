//! Lists the files of the built-in exercises, so that they are embedded in the binary.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=exercises");
    let mut entries = Vec::new();
    for folder in fs::read_dir(Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("exercises"))? {
        let folder = folder?;
        // A file manager may have left a file of its own here.
        for file in fs::read_dir(folder.path()).into_iter().flatten() {
            let file = file?;
            let (folder, name) = (folder.file_name(), file.file_name());
            if file.path().is_file() && !name.as_encoded_bytes().starts_with(b".") {
                // The generated code holds no absolute path, so it stays valid if the checkout moves.
                let path = format!(
                    r#"concat!(env!("CARGO_MANIFEST_DIR"), "/exercises/", {folder:?}, "/", {name:?})"#
                );
                entries.push(format!("({folder:?}, {name:?}, include_bytes!({path}))"));
            }
        }
    }
    entries.sort();
    let list = format!("&[{}]", entries.join(", "));
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("exercises.rs"), list)?)
}
