//! The signals that stop a command: Ctrl-C, SIGTERM, and SIGHUP unless `nohup` has it ignored.

use std::sync::atomic::{AtomicBool, Ordering};

use tokio::runtime::Builder;
use tokio::sync::Semaphore;

use crate::exit::{self, Failure};

/// Whether the command has begun to wait for a signal itself, so that it can save its work.
static IS_HANDLED: AtomicBool = AtomicBool::new(false);

/// This has no permits, and is closed to wake all who wait for a signal.
static STOP_REQUEST: Semaphore = Semaphore::const_new(0);

/// Stops the command as a signal would.
pub fn request_stop() {
    STOP_REQUEST.close();
}

/// Returns a future that waits for a stop signal. From this call on, signals are left to the
/// command, so call it before making anything that must be cleaned up.
pub fn stop_signal() -> impl Future<Output = ()> + Send {
    let signal = listen();
    IS_HANDLED.store(true, Ordering::SeqCst);
    signal
}

/// Makes a signal end the process with exit 130, until the command calls [`stop_signal`].
pub fn exit_on_signal() -> Result<(), Failure> {
    let runtime =
        Builder::new_current_thread().enable_io().build().map_err(Failure::cannot_continue)?;
    let signal = {
        let _context = runtime.enter();
        listen()
    };
    let wait = move || {
        runtime.block_on(signal);
        if !IS_HANDLED.load(Ordering::SeqCst) {
            exit::at_once(Failure::interrupted());
        }
    };
    std::thread::Builder::new().spawn(wait).map(drop).map_err(Failure::cannot_continue)
}

/// Starts to listen at once, and returns a future that waits for a signal or a request to stop.
fn listen() -> impl Future<Output = ()> + Send {
    let signal = listen_to_system();
    async {
        tokio::select! {
            () = signal => {}
            _ = STOP_REQUEST.acquire() => {}
        }
    }
}

#[cfg(unix)]
fn listen_to_system() -> impl Future<Output = ()> + Send {
    use std::task::Poll;

    use tokio::signal::unix::{SignalKind, signal};

    let hangup = (!*HANGUP_IS_IGNORED).then(SignalKind::hangup);
    let kinds = [SignalKind::interrupt(), SignalKind::terminate()].into_iter().chain(hangup);
    let mut signals: Vec<_> = kinds.filter_map(|kind| signal(kind).ok()).collect();
    std::future::poll_fn(move |context| {
        let has_come = signals.iter_mut().any(|each| each.poll_recv(context).is_ready());
        if has_come { Poll::Ready(()) } else { Poll::Pending }
    })
}

#[cfg(windows)]
fn listen_to_system() -> impl Future<Output = ()> + Send {
    let signal = tokio::signal::windows::ctrl_c();
    async {
        match signal {
            Ok(mut signal) => drop(signal.recv().await),
            Err(_) => std::future::pending().await,
        }
    }
}

/// Whether this process was started with SIGHUP ignored. This is read before a handler replaces
/// that setting.
#[cfg(unix)]
static HANGUP_IS_IGNORED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
    let from_status = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        Some(u128::from_str_radix(mask.trim(), 16).ok()? & 1 == 1)
    };
    // Without /proc, test a child process. The child inherits the setting, and survives its own
    // SIGHUP only if the signal is ignored.
    let from_child = || {
        let child = std::process::Command::new("/bin/sh").args(["-c", "kill -HUP $$"]).status();
        child.is_ok_and(|status| status.success())
    };
    from_status().unwrap_or_else(from_child)
});

#[cfg(all(test, unix))]
mod tests {
    use std::time::Duration;

    use rustix::process::{Signal, getpid, kill_process};

    #[tokio::test]
    async fn a_signal_before_the_first_poll_is_left_to_the_command() {
        let stop = super::stop_signal();
        kill_process(getpid(), Signal::TERM).unwrap();
        tokio::time::timeout(Duration::from_secs(60), stop).await.unwrap();
    }
}
