//! Lists the files of the dashboard's page, so that they are embedded in the binary.

use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=web");
    let mut entries = Vec::new();
    for entry in fs::read_dir(Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("web"))? {
        let (name, path) = entry.map(|entry| (entry.file_name(), entry.path()))?;
        if path
            .extension()
            .is_some_and(|ending| ["html", "css", "js"].iter().any(|known| ending == *known))
        {
            // The generated code holds no absolute path, so it stays valid if the checkout moves.
            let path = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/web/", {name:?})"#);
            entries.push(format!("({name:?}, include_str!({path}))"));
        }
    }
    entries.sort();
    Ok(fs::write(
        Path::new(&env::var("OUT_DIR")?).join("web.rs"),
        format!("&[{}]", entries.join(", ")),
    )?)
}
