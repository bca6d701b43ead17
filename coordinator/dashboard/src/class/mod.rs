//! `qle class`: a room whose people take part in run after run, from their phones and laptops.

mod routes;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use qle_coordinator::{Children, Coordinator, Guests, Register};
use qle_proto::Seat;
use qle_report::{Observer, Report};
use qle_scenario::{RunError, Scenario, Settings};
use qle_transport::join_code::JoinCode;
use qle_transport::join_line::Shell;
use qle_transport::membership::Role;
use qle_transport::tls::Identity;
use tokio::sync::mpsc;
use tokio::time::timeout;

pub(crate) use self::routes::routes;
use crate::classroom::Classroom;
use crate::cursor::Stride;
use crate::state::RunState;
use crate::{Control, Dashboard, FIRST_SPEED, connections};

/// How long a run waits for a laptop that is reconnecting after the previous run.
const RETURNING: Duration = Duration::from_secs(2);

/// How long a run waits for each of its processes to join.
const JOINING: Duration = Duration::from_secs(30);

/// How long a student has to press Measure.
const MEASURING: Duration = Duration::from_secs(5);

/// How often the page learns who is online, and how long the room has been empty.
const TICK: Duration = Duration::from_secs(1);

/// A coordinator, its relay and the dashboard, on one port.
pub struct Class {
    coordinator: Coordinator,
    dashboard: Dashboard,
    guests: Guests,
    children: Option<Children>,
}

impl Class {
    /// Opens the class on `address`. This must be called inside a Tokio runtime, and the class is
    /// served until that runtime ends. With an identity, gRPC uses TLS.
    pub fn open(
        address: SocketAddr,
        identity: Option<&Identity>,
        control: Control,
    ) -> Result<Self, RunError> {
        let (code, (arrivals, browsers)) =
            (Arc::new(JoinCode::draw()), mpsc::channel(connections::QUEUE));
        let (coordinator, lobby) =
            Coordinator::for_class(address, identity, Arc::clone(&code), arrivals)?;
        // The page always has a run. Run 0 is a placeholder that never took place.
        let settings = Settings::default();
        let scenario = settings.resolve()?;
        let mut state = RunState::new(0, settings, scenario, FIRST_SPEED);
        state.cursor.over = true;
        state.class = Some(Classroom::new(code, coordinator.address(), coordinator.pin()));
        let dashboard =
            Dashboard::start(coordinator.address(), "localhost", control, state, browsers);
        let guests = lobby.open(dashboard.clone());
        tokio::spawn(keep_roster(dashboard.clone(), guests.clone()));
        tokio::spawn(await_measurements(dashboard.clone()));
        Ok(Self { coordinator, dashboard, guests, children: None })
    }

    pub fn dashboard(&self) -> &Dashboard {
        &self.dashboard
    }

    /// The address for phones, and the command for laptops.
    pub fn join_lines(&self, shell: Shell) -> Option<(String, String)> {
        self.dashboard.state().class.as_ref().map(|class| (class.url(), class.laptop_line(shell)))
    }

    /// Runs the scenario that the dashboard has just begun. Each seat but a laptop's gets a copy of
    /// the binary `qle`. If `cancelled` completes first, there is no report.
    pub async fn run(
        &mut self,
        scenario: &Scenario,
        qle: &Path,
        observer: &mut dyn Observer,
        cancelled: impl Future<Output = ()>,
    ) -> Result<Option<Report>, RunError> {
        let all_back =
            |state: &RunState| state.class.as_ref().is_none_or(Classroom::laptops_are_here);
        let _ = timeout(RETURNING, self.dashboard.until(all_back)).await;
        self.coordinator.forget_events();
        let children = self.children.insert(Children::new(&self.coordinator, qle, None)?);
        children.start(Role::Oracle, &[])?;
        let mut laptops = Vec::new();
        for seat in scenario.topology.seats() {
            let (name, laptop) =
                self.dashboard.in_class(|class| class.take_seat(seat)).unwrap_or_default();
            if laptop.is_some_and(|key| self.guests.seat(&key, seat, &name)) {
                laptops.push((seat, name));
            } else {
                start_party(children, seat, &name)?;
                tokio::task::yield_now().await;
            }
        }
        let steering = Some(&self.dashboard as _);
        tokio::select! {
            report = self.coordinator.run(scenario, observer, steering, Some(JOINING), cancelled) => report,
            error = replace_lost_laptops(&self.dashboard, children, laptops) => Err(error),
        }
    }

    /// Ends the processes of the last run. Its laptops go back to the lobby.
    pub async fn dismiss(&mut self) {
        self.coordinator.dismiss().await;
        if let Some(children) = self.children.take() {
            children.end().await;
        }
        self.dashboard.in_class(|class| class.roster.unseat_laptops());
    }
}

/// Gives a stand-in the seat of each laptop that leaves or falls asleep before round 1.
async fn replace_lost_laptops(
    dashboard: &Dashboard,
    children: &mut Children,
    mut laptops: Vec<(Seat, String)>,
) -> RunError {
    // The laptops are seated before any process can join, so from then on an empty seat means a
    // lost laptop.
    let is_lost = |state: &RunState, seat: Seat| {
        state.attendance.oracle && !state.attendance.seats[seat.index()]
    };
    loop {
        dashboard.until(|state| laptops.iter().any(|(seat, _)| is_lost(state, *seat))).await;
        for (seat, name) in laptops.extract_if(.., |(seat, _)| is_lost(&dashboard.state(), *seat)) {
            if let Err(error) = start_party(children, seat, &name) {
                return error;
            }
        }
    }
}

fn start_party(children: &mut Children, seat: Seat, name: &str) -> Result<(), RunError> {
    children.start(Role::Party, &[&format!("--seat={seat}"), &format!("--name={name}")])
}

impl Dashboard {
    fn in_class<T>(&self, change: impl FnOnce(&mut Classroom) -> T) -> Option<T> {
        self.change(|state| state.class.as_mut().map(change))
    }
}

impl Register for Dashboard {
    fn arrive(&self, key: &str, name: &str) -> Result<(), String> {
        let admitted = self.in_class(|class| class.roster.add_laptop(key, name));
        admitted.unwrap_or(Ok(())).map_err(|refusal| refusal.to_string())
    }

    fn leave(&self, key: &str) {
        self.in_class(|class| class.roster.lose_laptop(key));
    }
}

async fn keep_roster(dashboard: Dashboard, guests: Guests) {
    loop {
        tokio::time::sleep(TICK).await;
        let removed = dashboard.in_class(|class| {
            class.refresh_addresses();
            class.roster.remove_departed()
        });
        removed.iter().flatten().for_each(|key| guests.evict(key));
    }
}

/// Moves on from a measurement once every phone has pressed, or its time is up.
async fn await_measurements(dashboard: Dashboard) {
    let place = |state: &RunState| {
        let measuring = state.class.as_ref().is_some_and(|class| class.is_measuring(&state.cursor));
        measuring.then_some((state.run, state.cursor.round, state.cursor.stop))
    };
    loop {
        dashboard.until(|state| place(state).is_some()).await;
        let here = place(&dashboard.state());
        let all_pressed = |state: &RunState| {
            let mut awaited = state.class.iter().flat_map(|class| class.awaited(&state.cursor));
            place(state) != here || awaited.next().is_none()
        };
        let _ = timeout(MEASURING, dashboard.until(all_pressed)).await;
        dashboard.change(|state| {
            if place(state) == here {
                state.cursor.advance(Stride::Moment);
            }
        });
    }
}
