//! A scenario's keys, each set from text, whether by a flag or by a file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use qle_algorithms::{Builtin, Kind, Size, Tuning};
use qle_formats::Hints;
use qle_proto::PROGRAM;
use qle_proto::wire::{OnCrash, OutcomePolicy};

use crate::diameter::DiameterBound;
use crate::fault::{self, Comparison, FaultList, FaultSpec};
use crate::input::yaml::{self, Mark};
use crate::input::{choice, number, switch};
use crate::inputs::Inputs;
use crate::keys::KEYS;
use crate::network::{Network, read_network};
use crate::program::ProgramChoice;
use crate::reading::Reading;
use crate::topology::{LinkKm, Listing, Shape, read_places};
use crate::{Check, InputError, Scenario, Topology, requirements};

const MAX_BOUND: u32 = 4096;
const DEFAULT_TIMEOUT_S: f64 = 30.0;
const DEFAULT_GRACE_S: f64 = 10.0;

/// The default round limit for a program. It ends a program that would run for ever.
const PROGRAM_ROUNDS: u64 = 100_000;

const POLICIES: &[(&str, OutcomePolicy)] = &[
    ("random", OutcomePolicy::Random),
    ("prefer-zero", OutcomePolicy::PreferZero),
    ("prefer-one", OutcomePolicy::PreferOne),
];

#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) name: String,
    pub(crate) network: Network,
    pub(crate) reading: Reading,
    largest_component: bool,
    shuffled_ports: bool,
    pub(crate) places: Option<Vec<Option<[f64; 2]>>>,
    link_km: LinkKm,
    kind: Kind,
    pub(crate) program: Option<ProgramChoice>,
    bound: Option<u32>,
    diameter: Option<DiameterBound>,
    census: bool,
    inputs: Inputs,
    max_rounds: Option<u64>,
    seed: u64,
    angle_bits: Option<u32>,
    id_bits: Option<u32>,
    message_clock: bool,
    branch: Vec<bool>,
    pub(crate) faults: FaultList,
    /// Whether the scenario file lists faults, even if they have since been dropped.
    pub(crate) file_has_faults: bool,
    outcomes: OutcomePolicy,
    recovery: bool,
    on_crash: OnCrash,
    pub(crate) check: Option<Check>,
    grace_s: Option<f64>,
    timeout_s: Option<f64>,
    memory_limit_mib: u64,
    /// Where a file set each key, for errors that are found later.
    pub(crate) marks: BTreeMap<&'static str, Mark>,
    /// The scenario file that these settings came from, if any.
    pub(crate) file: Option<PathBuf>,
    /// The network files that have been read for these settings.
    network_files: Vec<PathBuf>,
    pub(crate) file_values: BTreeMap<String, String>,
    pub(crate) flags: BTreeMap<String, String>,
}

impl Default for Settings {
    /// Returns the defaults, with a random seed. The seed is short enough to type, and small enough
    /// for any JSON reader to keep exact.
    fn default() -> Self {
        Self {
            name: "ring:5".into(),
            network: Network::Generated(Shape::Ring(5)),
            reading: Reading::default(),
            largest_component: false,
            shuffled_ports: false,
            places: None,
            link_km: LinkKm::default(),
            kind: Kind::Quantum1,
            program: None,
            bound: None,
            diameter: None,
            census: false,
            inputs: Inputs::default(),
            max_rounds: None,
            seed: rand::random::<u32>().into(),
            outcomes: OutcomePolicy::Random,
            recovery: true,
            on_crash: OnCrash::Stop,
            check: None,
            grace_s: None,
            timeout_s: None,
            memory_limit_mib: 1024,
            marks: BTreeMap::new(),
            file: None,
            network_files: Vec::new(),
            file_values: BTreeMap::new(),
            flags: BTreeMap::new(),
            angle_bits: None,
            id_bits: None,
            message_clock: true,
            branch: Vec::new(),
            faults: FaultList::default(),
            file_has_faults: false,
        }
    }
}

impl Settings {
    /// Whether links that state no direction are read as one-way.
    pub fn directed(&self) -> bool {
        self.reading.directed == Some(true)
    }

    /// The limit that the user set, if any.
    pub fn max_rounds(&self) -> Option<u64> {
        self.max_rounds
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Whether the seed was drawn at random, because neither a flag nor a file has set it.
    pub fn seed_is_drawn(&self) -> bool {
        !self.flags.contains_key("seed") && !self.file_values.contains_key("seed")
    }

    /// The files that a run reads: the scenario, the network, the samples, and those that the
    /// commands of a program and a checker name.
    pub fn input_files(&self) -> impl Iterator<Item = PathBuf> {
        let files = self.file.iter().chain(&self.network_files).cloned();
        files
            .chain(self.faults.iter().filter_map(FaultSpec::samples_file))
            .chain(self.program.iter().flat_map(ProgramChoice::files))
            .chain(self.check.iter().flat_map(Check::files))
    }

    pub fn draw_seed(&mut self) {
        self.seed = Self::default().seed;
        self.flags.remove("seed");
        self.file_values.remove("seed");
    }

    /// The seed, if the network depends on it.
    pub fn network_seed(&self) -> Option<u64> {
        (self.has_random_links() || self.shuffled_ports).then_some(self.seed)
    }

    fn has_random_links(&self) -> bool {
        matches!(self.network, Network::Generated(Shape::Random(_) | Shape::RandomDirected(_)))
    }

    /// Sets a key as its flag would.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), InputError> {
        self.marks.remove(key);
        match key {
            "topology" => {
                self.set_topology(text, Path::new(""))?;
                // A scenario file's keys for reading its own network file do not apply to another
                // file.
                for key in Hints::KEYS {
                    if self.file_values.remove(key).is_some() && !self.flags.contains_key(key) {
                        self.reading.forget(key);
                    }
                }
            }
            "directed" | "two-way" => self.reading.set(key, text)?,
            _ if Hints::KEYS.contains(&key) => self.reading.set(key, text)?,
            "largest-component" => self.largest_component = switch(key, text)?,
            "ports" => {
                let numberings = [("natural", false), ("shuffled", true)];
                self.shuffled_ports = choice("port numbering", text, &numberings)?;
            }
            "link-km" => self.link_km = LinkKm::parse(text)?,
            "places" => self.places = Some(read_places(&yaml::parse("the places", text)?)?),
            "algorithm" if text.trim().eq_ignore_ascii_case(PROGRAM) => {
                self.program = Some(self.program.take().unwrap_or_default())
            }
            "algorithm" => (self.kind, self.program) = (choice(key, text, Kind::NAMED)?, None),
            "program" => self.program = Some(ProgramChoice::named(text)?),
            "bound" => self.bound = Some(number("the bound", text, 1..=MAX_BOUND)?),
            "census" => self.census = switch(key, text)?,
            "inputs" => self.inputs = Inputs::parse(text)?,
            "max-rounds" => self.max_rounds = Some(number("the round limit", text, 1..=u64::MAX)?),
            "seed" => self.seed = number("the seed", text, 0..=u64::MAX)?,
            "outcomes" => self.outcomes = choice("outcome policy", text, POLICIES)?,
            "angle-bits" => self.angle_bits = Some(number("the bits of an angle", text, 1..=52)?),
            "diameter" => self.diameter = Some(DiameterBound::parse(text)?),
            "id-bits" => self.id_bits = Some(number("id-bits", text, 1..=Tuning::MAX_ID_BITS)?),
            "clock" => {
                self.message_clock = choice(key, text, &[("rounds", false), ("messages", true)])?
            }
            "branch" => {
                let bit = |bit: char| {
                    number("a choice of a branch", &bit.to_string(), 0..=1).map(|bit: u8| bit == 1)
                };
                self.branch = text.trim().chars().map(bit).collect::<Result<_, _>>()?;
            }
            "recovery" => self.recovery = switch(key, text)?,
            "on-crash" => self.on_crash = choice("value of on-crash", text, OnCrash::NAMED)?,
            "check" => self.check = Some(Check::parse(text)?),
            "grace" => self.grace_s = Some(number("the grace in seconds", text, 0.0..=1e6)?),
            "timeout" => {
                self.timeout_s = Some(number("the timeout in seconds", text, 0.001..=1e6)?)
            }
            "memory-limit" => {
                self.memory_limit_mib = number("the memory limit in MiB", text, 1..=1 << 20)?
            }
            _ => return self.set_fault_key(key, text),
        }
        self.flags.insert(key.into(), text.into());
        Ok(())
    }

    /// Allows the program and the checker that a scenario file names to be started.
    pub fn allow_program(&mut self) {
        let checker = self.check.as_mut().and_then(Check::command);
        for command in self.program.iter_mut().chain(checker) {
            command.allowed = true;
        }
    }

    pub fn forget_bound(&mut self) {
        self.bound = None;
    }

    /// Drops the settings that make sense only on the current network.
    pub fn forget_network(&mut self) {
        (self.reading, self.bound, self.places) = Default::default();
        self.diameter.take_if(|bound| *bound != DiameterBound::Auto);
        self.link_km = self.link_km.without_places();
        (self.inputs, self.faults, self.branch) = Default::default();
    }

    /// Sets the faults as `--fault` flags would. Each one replaces the file's faults of its kind on
    /// the same links or party, and `none` drops all of the file's faults.
    pub fn set_faults(&mut self, faults: &[impl AsRef<str>]) -> Result<(), InputError> {
        let texts = faults.iter().map(AsRef::as_ref);
        let (nones, texts): (Vec<_>, Vec<_>) =
            texts.partition(|text| text.trim().eq_ignore_ascii_case(fault::NONE));
        self.faults.of_flags = texts.into_iter().map(FaultSpec::parse).collect::<Result<_, _>>()?;
        if !nones.is_empty() {
            self.faults.of_file.clear();
        }
        self.read_samples()
    }

    /// Adds a fault after the others. It replaces none of them.
    pub fn add_fault(&mut self, text: &str) -> Result<(), InputError> {
        self.keep_faults_and_add(|_| true, &[text])
    }

    /// Replaces the crashes and the random losses by those that occur in one branch.
    pub fn fix_failures(&mut self, faults: &[String]) -> Result<(), InputError> {
        self.keep_faults_and_add(|fault| !fault.is_decided_in_a_branch(), faults)
    }

    fn keep_faults_and_add(
        &mut self,
        keep: impl Fn(&FaultSpec) -> bool,
        added: &[impl AsRef<str>],
    ) -> Result<(), InputError> {
        let kept = self.acting_faults().into_iter().filter(|fault| keep(fault)).cloned();
        let added = added.iter().map(|text| FaultSpec::parse(text.as_ref()));
        let of_flags = kept.map(Ok).chain(added).collect::<Result<_, _>>()?;
        self.faults = FaultList { of_file: Vec::new(), of_flags };
        self.read_samples()
    }

    /// The faults of the file and of the flags, without those that are replaced. None is replaced if
    /// the network is invalid.
    pub(crate) fn acting_faults(&self) -> Vec<&FaultSpec> {
        match self.faults.may_replace().then(|| self.topology()) {
            Some(Ok(topology)) => self.faults_on(&topology),
            _ => self.faults.iter().collect(),
        }
    }

    fn faults_on(&self, topology: &Topology) -> Vec<&FaultSpec> {
        self.faults.merged(Comparison { topology, has_random_links: self.has_random_links() })
    }

    /// Reads the samples that flags have named.
    fn read_samples(&mut self) -> Result<(), InputError> {
        self.faults.iter_mut().try_for_each(|fault| fault.read_samples(Path::new("")))
    }

    /// Sets a key such as `drop.p`, which starts with a fault's name or a kind.
    fn set_fault_key(&mut self, key: &str, text: &str) -> Result<(), InputError> {
        let known =
            KEYS.iter().copied().filter(|&key| key != "faults").chain(["a fault's, as drop.p"]);
        let (target, key) =
            key.split_once('.').ok_or_else(|| InputError::unknown("key", key, known))?;
        fault::check_key(&self.faults, &self.acting_faults(), target, key)?;
        fault::set_key(&mut self.faults, target, key, text)?;
        self.read_samples()
    }

    /// Sets the network. `text` is a shape, a network in YAML on one line, or a file's path
    /// relative to `folder`.
    pub(crate) fn set_topology(&mut self, text: &str, folder: &Path) -> Result<(), InputError> {
        let path = folder.join(text);
        self.network = match Shape::parse(text) {
            Some(shape) => Network::Generated(shape?),
            None if text.starts_with(['[', '{']) && !path.exists() => {
                Network::Listed(Arc::new(Listing::from_yaml(&yaml::parse("the topology", text)?)?))
            }
            None if path.exists() || text.contains(['.', '/', '\\']) => {
                self.network_files.push(path.clone());
                read_network(&path)?
            }
            None => return Err(Shape::unknown(text)),
        };
        self.name = text.trim().into();
        Ok(())
    }

    /// The network, whether or not an algorithm could run on it.
    pub fn topology(&self) -> Result<Topology, InputError> {
        let whole = self.whole_topology()?;
        let topology = if self.largest_component { whole.largest_component() } else { whole };
        Ok(if self.shuffled_ports { topology.with_shuffled_ports(self.seed) } else { topology })
    }

    pub(crate) fn whole_topology(&self) -> Result<Topology, InputError> {
        let topology = self.reading.build(&self.network, self.seed)?;
        if self.directed()
            && !self.reading.two_way
            && !topology.directed()
            && matches!(self.network, Network::Generated(_))
        {
            let error = InputError::new(format!(
                "{} has two-way links; `directed` is for files and lists of links",
                self.name
            ));
            return Err(
                self.locate("directed", error.advise("directed-ring:N or random-directed:N"))
            );
        }
        match &self.places {
            Some(places) if places.len() != topology.parties() => {
                let cause =
                    format!("there are {} places for {} parties", places.len(), topology.parties());
                Err(self
                    .locate("places", InputError::new(cause).advise("one for each seat, in order")))
            }
            Some(places) => Ok(topology.with_places(places.clone())),
            None => Ok(topology),
        }
    }

    /// Checks the keys against each other.
    pub fn resolve(&self) -> Result<Scenario, InputError> {
        self.resolve_on(self.topology()?)
    }

    /// Like [`Self::resolve`], for code that has already built [`Self::topology`].
    pub fn resolve_on(&self, topology: Topology) -> Result<Scenario, InputError> {
        topology.require_connected().map_err(|error| self.locate("topology", error))?;
        let n = topology.parties() as u32;
        let size = match self.bound {
            None => Size::Exactly(n),
            Some(bound) if bound >= n => Size::AtMost(bound),
            Some(bound) => {
                let error = InputError::new(format!(
                    "the bound {bound} is below the number of parties, {n}"
                ));
                return Err(
                    self.locate("bound", error.advise(format!("a bound of at least {n}, or none")))
                );
            }
        };
        // A phase of Itai and Rodeh's election takes n − 1 rounds, and fails with probability at
        // most 1/2. So the probability that a run without faults reaches this limit is negligible.
        let default_limit = (self.kind == Kind::ItaiRodeh).then_some(100 * u64::from(n));
        let default_limit =
            if self.program.is_some() { Some(PROGRAM_ROUNDS) } else { default_limit };
        let topology = topology.check_link_km(self.link_km, self.flags.contains_key("link-km"))?;
        let link_km =
            topology.lengths(self.link_km).map_err(|error| self.locate("link-km", error))?;
        let diameter = self.diameter.map(|bound| bound.on(&topology)).transpose();
        let diameter = diameter.map_err(|error| self.locate("diameter", error))?;
        // The default timeout leaves room for the grace that the user has asked for.
        let timeout_s =
            self.timeout_s.unwrap_or(DEFAULT_TIMEOUT_S.max(self.grace_s.unwrap_or(0.0)));
        let tuning =
            Tuning { angle_bits: self.angle_bits, id_bits: self.id_bits, ..Tuning::default() };
        let mut scenario = Scenario {
            name: self.name.clone(),
            topology,
            link_km,
            message_clock: self.message_clock,
            algorithm: Builtin { kind: self.kind, census: self.census, tuning },
            program: self.program.clone(),
            size,
            diameter,
            inputs: self.inputs.bits.clone(),
            program_inputs: self.inputs.values.clone(),
            max_rounds: self.max_rounds.or(default_limit),
            seed: self.seed,
            outcomes: self.outcomes,
            branch: self.branch.clone(),
            faults: Vec::new(),
            recovery: self.recovery,
            on_crash: self.on_crash,
            check: self.check.clone(),
            grace: Duration::from_secs_f64(self.grace_s.unwrap_or(DEFAULT_GRACE_S.min(timeout_s))),
            timeout: Duration::from_secs_f64(timeout_s),
            timeout_is_strict: self.timeout_s.is_some(),
            memory_limit_bytes: self.memory_limit_mib << 20,
        };
        for spec in self.faults_on(&scenario.topology) {
            scenario.add_fault(spec)?;
        }
        requirements::check(&scenario).map_err(|(key, error)| self.locate(key, error))?;
        Ok(scenario)
    }

    fn locate(&self, key: &str, error: InputError) -> InputError {
        match self.marks.get(key) {
            Some(mark) => error.at(mark),
            None => error,
        }
    }
}
