//! The dashboard's state for the current run, and the actions that change it.

use qle_proto::wire::{FaultKind, OnCrash};
use qle_report::{Attendance, trace};
use qle_scenario::fault::{Fault, FaultSpec, Scope};
use qle_scenario::input::{excerpt, number};
use qle_scenario::topology::Shape;
use qle_scenario::{InputError, Scenario, Settings};
use serde::Deserialize;
use serde_json::{Value, json};

use super::classroom::roster::MAX_PEOPLE;
use super::classroom::{Classroom, SeatingPlan};
use super::cursor::{Cursor, Stride};
use super::edited_network::EditedNetwork;
use super::history::History;
use super::saving::{Clock, Edits};

/// An action that the page can request. `docs/dashboard.md` describes each action.
#[derive(Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum Action {
    Play {},
    Pause {},
    Speed {
        speed: f64,
    },
    Step {
        #[serde(default)]
        by: Stride,
    },
    Fault {
        fault: String,
    },
    CrashLeader {},
    Restart {
        seat: u32,
    },
    Heal {
        id: Option<usize>,
        link: Option<String>,
    },
    Run {
        topology: Option<String>,
        /// A network that the page has edited, in place of `topology`.
        network: Option<EditedNetwork>,
        inputs: Option<String>,
        algorithm: Option<String>,
        seed: Option<String>,
        outcomes: Option<String>,
        bound: Option<String>,
        on_crash: Option<String>,
    },
}

pub(super) struct RunState {
    /// The run's number, counted from 1.
    pub run: u64,
    settings: Settings,
    pub scenario: Scenario,
    header: Value,
    /// The index of the first fault that was added from the page. All later faults were too.
    first_added_fault: usize,
    edits: Edits,
    pub clock: Clock,
    pub resends: u64,
    /// What a busy oracle is working on.
    pub oracle_work: Option<String>,
    pub history: History,
    pub cursor: Cursor,
    pub playing: bool,
    /// The playback speed, in moments (`Stride::Moment`) per second.
    pub speed: f64,
    pub attendance: Attendance,
    pub error: Option<String>,
    pub faults_changed: bool,
    /// The run that was asked for, until it begins.
    pub run_request: Option<RunRequest>,
    /// The classroom, under `qle class`. It persists from run to run.
    pub class: Option<Classroom>,
}

pub(super) struct RunRequest {
    pub settings: Settings,
    pub scenario: Scenario,
    pub seating: SeatingPlan,
}

impl RunState {
    pub fn new(run: u64, settings: Settings, scenario: Scenario, speed: f64) -> Self {
        Self {
            run,
            settings,
            header: trace::header(&scenario),
            first_added_fault: scenario.faults.len(),
            edits: Edits::default(),
            clock: Clock::default(),
            resends: 0,
            oracle_work: None,
            attendance: Attendance {
                oracle: false,
                seats: vec![false; scenario.topology.parties()],
                names: vec![None; scenario.topology.parties()],
            },
            scenario,
            history: History::default(),
            cursor: Cursor::default(),
            playing: false,
            speed,
            error: None,
            faults_changed: false,
            run_request: None,
            class: None,
        }
    }

    pub fn status(&self, version: u64, control: bool) -> Value {
        let fault = |fault: &Fault| fault.data(&self.scenario.topology);
        let Cursor { round, stop, settled, over, .. } = self.cursor;
        let mut status = json!({
            "run": self.run, "version": version, "control": control,
            "playing": self.playing, "speed": self.speed,
            "round": round, "stop": stop, "settled": settled, "over": over, "error": self.error,
            "attendance": self.attendance, "resends": self.resends, "oracle_work": self.oracle_work,
            "faults": Value::from_iter(self.scenario.faults.iter().filter(|fault| !fault.healed).map(fault)),
        });
        if let Some(class) = self.class.as_ref().filter(|_| control) {
            status["class"] = class.status(&self.cursor);
        }
        status
    }

    /// Returns the trace's header. A seed that was drawn at random is hidden from watchers until
    /// the run is over, because they could use it to work out which seat will win. In a class it is
    /// also hidden from the control page, which everyone sees on the projector.
    pub fn header(&self, control: bool) -> Value {
        let mut header = self.header.clone();
        if self.settings.seed_is_drawn() && !self.cursor.over && (!control || self.class.is_some())
        {
            header["seed"] = Value::Null;
        }
        header
    }

    /// Returns a scenario file that repeats this run, with what the page has done to its faults.
    pub fn saved_scenario(&self) -> Result<String, InputError> {
        if self.header(true)["seed"].is_null() {
            return Err(
                InputError::new("the seed is hidden until the verdict").advise("saving then")
            );
        }
        self.edits.scenario_file(&self.settings, &self.scenario)
    }

    /// Notifies the class of the run's progress.
    pub fn update_class(&mut self) {
        if let Some(class) = &mut self.class {
            class.follow(&self.cursor);
        }
    }

    /// Resets the state for the requested run, and returns that run's scenario.
    pub fn begin_requested_run(&mut self) -> Option<Scenario> {
        let RunRequest { settings, scenario, seating } = self.run_request.take()?;
        let class = self.class.take();
        *self = Self { class, ..Self::new(self.run + 1, settings, scenario.clone(), self.speed) };
        if let Some(class) = &mut self.class {
            class.begin(seating, &scenario);
            self.cursor.stops_always = class.measures_by_hand();
        }
        Some(scenario)
    }

    pub fn request_run(
        &mut self,
        settings: Settings,
        seating: SeatingPlan,
    ) -> Result<(), InputError> {
        let scenario = settings.resolve()?;
        if self.class.is_some() && scenario.topology.parties() > MAX_PEOPLE {
            return Err(InputError::new(format!("a class has at most {MAX_PEOPLE} seats"))
                .advise("a smaller network, or qle run --dashboard"));
        }
        self.run_request = Some(RunRequest { settings, scenario, seating });
        Ok(())
    }

    /// Whether a fault from the page holds the run up until someone heals it.
    pub fn awaits_healing(&self) -> bool {
        let blocks = |fault: &Fault| match fault.kind() {
            FaultKind::Cut | FaultKind::Pause => true,
            FaultKind::Drop | FaultKind::Corrupt | FaultKind::Reset => {
                fault.wire.probability == 1.0
            }
            _ => false,
        };
        self.scenario.faults[self.first_added_fault..]
            .iter()
            .any(|fault| !fault.healed && blocks(fault))
    }

    pub fn act(&mut self, action: Action) -> Result<(), InputError> {
        match action {
            Action::Play {} => self.playing = true,
            Action::Pause {} => self.pause(),
            Action::Speed { speed } => {
                self.speed = number("the speed", &speed.to_string(), 0.25..=1000.0)?
            }
            Action::Step { by } => {
                self.pause();
                self.cursor.advance(by);
            }
            Action::Fault { .. } | Action::Heal { .. } | Action::Restart { .. }
                if self.cursor.over =>
            {
                return Err(InputError::new("the run is over").advise("running it again"));
            }
            Action::Fault { fault } => {
                self.scenario.add_fault(&FaultSpec::parse(&fault)?)?;
                let next_free = self.clock.next_free_ms();
                let is_past = |fault: &mut Fault| {
                    fault.timed_crash.is_some() && (fault.wire.from_ns as f64 / 1e6) < next_free
                };
                if self.scenario.faults.pop_if(is_past).is_some() {
                    return Err(InputError::new("the time of that crash has passed")
                        .advise(format!("a time from {next_free} ms on")));
                }
                self.edits
                    .added
                    .insert(self.scenario.faults.len() - 1, self.clock.moment(self.cursor.round));
                self.faults_changed = true;
            }
            Action::CrashLeader {} => self.crash_leader()?,
            Action::Restart { seat } => {
                let time = self.clock.next_free_ms();
                let fault = format!("crash:party=seat:{seat},time={time},restart=0");
                self.act(Action::Fault { fault })?;
            }
            Action::Heal { id, link } => self.heal(id, link.as_deref())?,
            Action::Run {
                topology,
                network,
                inputs,
                algorithm,
                seed,
                outcomes,
                bound,
                on_crash,
            } => {
                let mut settings = self.with_network(topology)?;
                if let Some(network) = network {
                    settings.edit_network(&network.with_lengths_of(&self.scenario.topology))?;
                }
                if seed.as_ref().is_some_and(String::is_empty) {
                    settings.draw_seed();
                }
                let seed = seed.filter(|seed| !seed.is_empty());
                if bound.is_some() {
                    settings.forget_bound();
                }
                let bound = bound.filter(|bound| !bound.is_empty());
                for (key, value) in [
                    ("inputs", inputs),
                    ("algorithm", algorithm),
                    ("seed", seed),
                    ("outcomes", outcomes),
                    ("bound", bound),
                    ("on-crash", on_crash),
                ] {
                    value.map_or(Ok(()), |value| settings.set(key, &value))?;
                }
                self.request_run(settings, SeatingPlan::default())?;
            }
        }
        Ok(())
    }

    fn pause(&mut self) {
        self.playing = false;
        self.cursor.halt();
    }

    /// Crashes the winner of the election under way. If that is too late, or the parties would not
    /// elect again, the run starts again with the same seed and with that crash.
    fn crash_leader(&mut self) -> Result<(), InputError> {
        let next = format!("crash:party={}", self.scenario.topology.keyword_word("leader"));
        let fault = format!("{next},election={}", self.cursor.election());
        if self.scenario.on_crash == OnCrash::Reelect && !self.cursor.is_past_roll_call() {
            return self.act(Action::Fault { fault });
        }
        let mut settings = self.settings.clone();
        settings.set("on-crash", "reelect")?;
        let added = self.scenario.faults[self.first_added_fault..].iter();
        let crashes = added.filter(|fault| !fault.healed && fault.crash.is_some());
        // Only a leader's crash can be repeated at the same point of the run.
        let (repeated, others): (Vec<_>, Vec<_>) =
            crashes.partition(|fault| fault.scope == Scope::AllParties);
        for crash in repeated.iter().filter(|_| others.is_empty()) {
            settings.add_fault(&crash.spec.to_string())?;
        }
        settings.add_fault(if others.is_empty() { &fault } else { &next })?;
        self.request_run(
            settings,
            self.class.as_ref().map(Classroom::same_seats).unwrap_or_default(),
        )
    }

    /// Heals one fault, or those that were put on one link, or else all.
    fn heal(&mut self, id: Option<usize>, link: Option<&str>) -> Result<(), InputError> {
        let Scenario { faults, topology, .. } = &mut self.scenario;
        let link = link
            .map(|link| FaultSpec::parse(&format!("cut:link={link}"))?.scope(topology))
            .transpose()?;
        if let Some(id) = id.filter(|&id| id >= faults.len()) {
            return Err(InputError::new(format!("there is no fault {id}")));
        }
        for fault in
            faults.iter_mut().filter(|fault| id.is_none_or(|id| id == fault.wire.id as usize))
        {
            let on_link = |link: &Scope| matches!(fault.scope, Scope::Link(a, b) | Scope::OneWay(a, b) if link.covers(a, b));
            if !fault.healed && link.as_ref().is_none_or(on_link) {
                fault.healed = true;
                self.edits
                    .healed
                    .insert(fault.wire.id as usize, self.clock.moment(self.cursor.round));
            }
        }
        self.faults_changed = true;
        Ok(())
    }

    /// Returns the settings with the given topology. A page may name only a shape, never a file on
    /// this machine.
    fn with_network(&self, topology: Option<String>) -> Result<Settings, InputError> {
        let mut settings = self.settings.clone();
        if let Some(text) = topology.filter(|text| !text.is_empty() && *text != self.scenario.name)
        {
            let no_shape = || {
                InputError::new(format!("`{}` is no shape", excerpt(&text)))
                    .advise("one such as ring:6, torus:3x3 or random:8")
            };
            Shape::parse(&text).ok_or_else(no_shape)??;
            settings.forget_network();
            settings.set("topology", &text)?;
        }
        Ok(settings)
    }
}
