//! The generated code is checked in, so that a first build need not compile its generator.
#![cfg(test)]

use std::fs;

/// This test rewrites the file if it is out of date, so a second run passes.
#[test]
fn the_generated_code_matches_the_proto_files() {
    const FILE: &str = "src/generated/qle.v1.rs";
    let folder = tempfile::tempdir().unwrap();
    let files = ["coordinator", "link", "oracle"].map(|name| format!("qle/v1/{name}.proto"));
    tonic_prost_build::configure()
        .build_transport(false)
        .out_dir(folder.path())
        .compile_fds(protox::compile(files, ["."]).unwrap())
        .unwrap();
    let fresh = fs::read_to_string(folder.path().join("qle.v1.rs")).unwrap();
    if fresh != fs::read_to_string(FILE).unwrap().replace("\r\n", "\n") {
        fs::write(FILE, fresh).unwrap();
        panic!("proto/{FILE} was out of date, and has been written again: commit it");
    }
}
