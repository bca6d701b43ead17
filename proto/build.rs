//! Compiles the protos with `protox`, so that no `protoc` has to be installed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=qle");
    let files = ["coordinator", "link", "oracle"].map(|name| format!("qle/v1/{name}.proto"));
    tonic_prost_build::configure().compile_fds(protox::compile(files, ["."])?)?;
    Ok(())
}
