//! Records which login each of ssh's prompts belongs to, and whether a prompt is open.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use super::transcript::Transcript;

/// The environment variable that holds a login's number. ssh passes it on to its askpass program,
/// and so does the ssh that logs in to a jump host.
pub const LOGIN_VARIABLE: &str = "QLE_LOGIN";

#[derive(Default)]
pub struct Prompts(Mutex<State>);

#[derive(Default)]
struct State {
    is_open: bool,
    /// Each login's transcript, by the login's number.
    transcripts: Vec<Weak<Transcript>>,
    prompted: HashSet<usize>,
}

impl Prompts {
    /// Returns the number of a new login.
    pub fn register(&self, transcript: &Arc<Transcript>) -> usize {
        let mut state = self.lock();
        state.transcripts.push(Arc::downgrade(transcript));
        state.transcripts.len() - 1
    }

    /// Records that a prompt opens. Returns the lines that its login has printed to introduce it.
    #[cfg(unix)]
    pub fn open(&self, login: Option<usize>) -> Vec<String> {
        let mut state = self.lock();
        state.is_open = true;
        state.prompted.extend(login);
        let transcript = login.and_then(|login| state.transcripts.get(login)?.upgrade());
        transcript.map(|transcript| transcript.take_unshown()).unwrap_or_default()
    }

    #[cfg(unix)]
    pub fn close(&self) {
        self.lock().is_open = false;
    }

    /// Whether any login is waiting for the user's answer.
    pub fn is_open(&self) -> bool {
        self.lock().is_open
    }

    pub fn has_prompted(&self, login: usize) -> bool {
        self.lock().prompted.contains(&login)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
