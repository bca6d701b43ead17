//! The `qle` binary.

fn main() -> std::process::ExitCode {
    qle::command_line::main()
}
