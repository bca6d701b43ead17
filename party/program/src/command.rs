//! Turns a user's command into what the system starts.

use std::io;
use std::path::Path;
use std::process::Command;

use qle_text::Invocation;

/// The command that runs a `.py` file.
pub const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

pub(crate) fn of(invocation: &Invocation) -> io::Result<Command> {
    let interpreter = needs_python(invocation).then_some(PYTHON);
    let words =
        Vec::from_iter(interpreter.into_iter().chain(invocation.words.iter().map(String::as_str)));
    let (name, arguments) = words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let mut command = match invocation.confinement {
        #[cfg(unix)]
        Some(confinement) => confined(name, confinement),
        // Windows would look for a relative path from this process's folder, not the program's.
        _ if cfg!(windows) && name.contains(['/', '\\']) => {
            Command::new(std::path::absolute(invocation.folder.join(name))?)
        }
        _ => Command::new(name),
    };
    command.args(arguments).current_dir(Path::new(".").join(&invocation.folder));
    Ok(command)
}

/// Whether the first word is a script that the system would not start by itself.
fn needs_python(invocation: &Invocation) -> bool {
    invocation.names_script() && !names_own_interpreter(invocation)
}

/// Whether the first word is the path of an executable file that begins with `#!`.
#[cfg(unix)]
fn names_own_interpreter(invocation: &Invocation) -> bool {
    use std::io::Read;

    let Some(word) = invocation.words.first().filter(|word| word.contains('/')) else {
        return false;
    };
    let path = invocation.folder.join(word);
    let mut start = [0; 2];
    rustix::fs::access(&path, rustix::fs::Access::EXEC_OK).is_ok()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"#!"
}

#[cfg(not(unix))]
fn names_own_interpreter(_: &Invocation) -> bool {
    false
}

/// Returns a shell that sets the limits, and then becomes the program of this `name`.
#[cfg(unix)]
fn confined(name: &str, confinement: qle_text::Confinement) -> Command {
    use std::os::unix::process::CommandExt;

    // A lower limit that is in force already makes `ulimit` fail, and stays.
    let script = format!(r#"ulimit -d {} 2>&-; exec "$0" "$@""#, confinement.memory_mib << 10);
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &script, name]);
    if let Some(user) = confinement.user {
        // Other variables may hold this user's secrets, such as the password of a proxy.
        let needed = ["PATH", "LD_LIBRARY_PATH", "PYTHONPATH", "LANG"];
        let needed = needed.into_iter().filter_map(|name| Some((name, std::env::var_os(name)?)));
        shell.uid(user).gid(user).env_clear().envs(needed);
    }
    // numpy would otherwise take memory for a thread on each core.
    shell.env("OPENBLAS_NUM_THREADS", "1");
    shell
}
