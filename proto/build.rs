//! Compiles the protos with `protox`, so that no `protoc` has to be installed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=qle");
    let files = ["qle/v1/coordinator.proto", "qle/v1/link.proto", "qle/v1/oracle.proto"];
    tonic_prost_build::configure().compile_fds(protox::compile(files, ["."])?)?;
    Ok(())
}
