//! The generated code is checked in, so that a first build need not compile its generator.
#![cfg(test)]

use std::fs;

use tonic_prost_build::{Builder, configure};

/// Writes `path` again, and returns whether it was up to date.
fn regenerate(path: &str, generator: Builder) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let files = ["coordinator", "link", "oracle"].map(|name| format!("qle/v1/{name}.proto"));
    generator.out_dir(folder.path()).compile_fds(protox::compile(files, [".."]).unwrap()).unwrap();
    let fresh = fs::read_to_string(folder.path().join("qle.v1.rs")).unwrap();
    let is_current = fresh == fs::read_to_string(path).unwrap();
    if !is_current {
        fs::write(path, fresh).unwrap();
    }
    is_current
}

/// This test rewrites a file that is out of date, so a second run passes.
#[test]
fn the_generated_code_matches_the_proto_files() {
    let messages = configure().build_client(false).build_server(false);
    let services = configure().build_transport(false).extern_path(".qle.v1", "::qle_proto::wire");
    let are_current = [
        regenerate("../src/generated/qle.v1.rs", messages),
        regenerate("src/generated/qle.v1.rs", services),
    ];
    assert_eq!(are_current, [true; 2], "the generated code has been written again: commit it");
}
