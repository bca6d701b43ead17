//! The dashboard: a page that shows a run between real processes and steers it, and the same page
//! as a replay of a trace.
//!
//! This crate may use `qle-coordinator` and every crate below that. Only the command line depends
//! on this crate. The dashboard subscribes to the trace, and implements [`Steering`].

mod chart;
mod class;
mod classroom;
mod connections;
mod cursor;
mod edited_network;
mod files;
mod history;
mod http;
pub mod lesson;
mod recording;
mod replay;
mod saving;
mod state;

use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use qle_coordinator::{Instructions, Steering};
use qle_report::Attendance;
use qle_scenario::{RunError, Scenario, Settings};
use qle_transport::secret::draw_secret;
use qle_transport::server;
use serde_json::Value;
use tokio::net::TcpStream;
use tokio::sync::{Notify, mpsc, watch};

pub use self::chart::CHART_MARK;
pub use self::class::Class;
use self::cursor::Stride;
pub use self::recording::{Recording, read_trace};
use self::state::RunState;

const FIRST_SPEED: f64 = 1.0;

/// From where the control token is accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Control {
    FromLoopback,
    FromAnywhere,
}

#[derive(Clone)]
pub struct Dashboard(Arc<Shared>);

struct Shared {
    state: Mutex<RunState>,
    /// Counts the changes that a viewer should receive at once.
    version: watch::Sender<u64>,
    /// Wakes the session, to pass on a new round or new faults.
    steering: Notify,
    address: SocketAddr,
    /// The host as the user wrote it.
    name: String,
    control: Control,
    control_token: String,
    watch_token: String,
}

impl Dashboard {
    /// Starts serving the dashboard. This must be called inside a Tokio runtime, and the dashboard
    /// is served until that runtime ends.
    pub fn serve(
        address: SocketAddr,
        name: &str,
        settings: &Settings,
        scenario: &Scenario,
    ) -> Result<Self, RunError> {
        let listening =
            server::listen(address).and_then(|listener| Ok((listener.local_addr()?, listener)));
        let (address, listener) =
            listening.map_err(RunError::cannot(&format!("serve the dashboard on {address}")))?;
        let state = RunState::new(1, settings.clone(), scenario.clone(), FIRST_SPEED);
        Ok(Self::start(address, name, Control::FromAnywhere, state, connections::accept(listener)))
    }

    fn start(
        address: SocketAddr,
        name: &str,
        control: Control,
        state: RunState,
        browsers: mpsc::Receiver<TcpStream>,
    ) -> Self {
        let dashboard = Self(Arc::new(Shared {
            state: Mutex::new(state),
            version: watch::Sender::new(1),
            steering: Notify::new(),
            address,
            name: name.into(),
            control,
            control_token: draw_secret(),
            watch_token: draw_secret(),
        }));
        let router = http::router(dashboard.clone(), class::routes());
        tokio::spawn(connections::serve(browsers, router));
        tokio::spawn(dashboard.clone().keep_time());
        dashboard
    }

    pub fn address(&self) -> SocketAddr {
        self.0.address
    }

    /// Returns the control token, which can steer, and the watch token, which can only watch.
    pub fn tokens(&self) -> [&str; 2] {
        [&self.0.control_token, &self.0.watch_token]
    }

    /// Records that the run has ended, with a verdict or with this error.
    pub fn end_run(&self, error: Option<String>) {
        self.change(|state| {
            (state.cursor.over, state.error, state.oracle_work) = (true, error, None)
        });
    }

    pub async fn another_run_requested(&self) {
        self.until(|state| state.run_request.is_some()).await;
    }

    pub fn begin_requested_run(&self) -> Option<Scenario> {
        self.change(RunState::begin_requested_run)
    }

    /// Records the next line of the trace.
    pub fn record(&self, line: &Value, text: String) {
        let mut state = self.state();
        state.history.push(text);
        state.clock.observe(line);
        state.class.iter_mut().for_each(|class| class.record(line));
        if state.cursor.observe(line) {
            state.update_class();
            self.announce();
        }
    }

    pub fn count_resends(&self, frames: u64) {
        self.change(|state| state.resends = state.resends.saturating_add(frames));
    }

    pub fn set_oracle_work(&self, work: Option<String>) {
        if self.state().oracle_work != work {
            self.change(|state| state.oracle_work = work);
        }
    }

    pub fn set_attendance(&self, attendance: Attendance) {
        self.change(|state| state.attendance = attendance);
    }

    async fn keep_time(self) {
        loop {
            let may_go_on = |state: &RunState| {
                let awaited =
                    state.class.as_ref().is_some_and(|class| class.is_measuring(&state.cursor));
                state.playing && !awaited && (state.cursor.settled || state.cursor.over)
            };
            self.until(may_go_on).await;
            let speed = self.change(|state| {
                state.cursor.advance(Stride::Moment);
                state.playing = !state.cursor.is_at_end();
                state.speed
            });
            tokio::time::sleep(Duration::from_secs_f64(speed.recip())).await;
        }
    }

    async fn until(&self, done: impl Fn(&RunState) -> bool) {
        let mut changes = self.0.version.subscribe();
        while !done(&self.state()) && changes.changed().await.is_ok() {}
    }

    fn change<T>(&self, change: impl FnOnce(&mut RunState) -> T) -> T {
        let mut state = self.state();
        let result = change(&mut state);
        state.update_class();
        self.announce();
        result
    }

    fn announce(&self) {
        self.0.version.send_modify(|version| *version += 1);
        self.0.steering.notify_one();
    }

    fn state(&self) -> MutexGuard<'_, RunState> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Steering for Dashboard {
    fn changed(&self) -> Pin<Box<dyn Future<Output = ()> + '_>> {
        Box::pin(self.0.steering.notified())
    }

    fn instructions(&self) -> Instructions {
        let mut state = self.state();
        let changed = std::mem::take(&mut state.faults_changed);
        Instructions {
            allowed: state.cursor.round,
            faults: changed.then(|| state.scenario.faults.clone()),
        }
    }

    fn is_settled(&self) -> bool {
        self.state().cursor.settled
    }

    fn is_holding(&self) -> bool {
        let state = self.state();
        state.cursor.settled
            || state.awaits_healing()
            || !(state.playing || state.cursor.is_heading())
    }
}
