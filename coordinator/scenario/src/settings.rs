//! A scenario's keys, each set from text, whether by a flag or by a file.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use qle_algorithms::{Builtin, Size, Tuning};
use qle_formats::Hints;
use qle_text::Confinement;

use crate::diameter::DiameterBound;
use crate::fault::{self, Comparison, FaultList, FaultSpec};
use crate::input::yaml::{self, Mark};
use crate::keys::{Form, KEYS, Key, Options, Target};
use crate::network::{Network, read_network};
use crate::program::ProgramChoice;
use crate::reading::Reading;
use crate::topology::{Listing, Shape};
use crate::traitors::{self, Traitor, TraitorSpec};
use crate::{Check, InputError, Scenario, Topology, requirements};

const DEFAULT_TIMEOUT_S: f64 = 30.0;
const DEFAULT_GRACE_S: f64 = 10.0;
const DEFAULT_MEMORY_LIMIT_MIB: u64 = 1024;

/// The default round limit for a program. It ends a program that would run for ever.
const PROGRAM_ROUNDS: u64 = 100_000;

#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) name: String,
    pub(crate) network: Network,
    pub(crate) reading: Reading,
    pub(crate) options: Options,
    pub(crate) faults: FaultList,
    /// The faults as the scenario file lists them, even if they have since been changed or dropped.
    pub(crate) file_faults: Vec<String>,
    /// Where a file set each key, for errors that are found later.
    pub(crate) marks: BTreeMap<&'static str, Mark>,
    /// The scenario file that these settings came from, if any.
    pub(crate) file: Option<PathBuf>,
    /// The network files that have been read for these settings.
    network_files: Vec<PathBuf>,
    pub(crate) file_values: BTreeMap<String, String>,
    pub(crate) flags: BTreeMap<String, String>,
    default_timeout_s: f64,
}

impl Default for Settings {
    /// Returns the defaults, with a random seed. The seed is short enough to type, and small enough
    /// for any JSON reader to keep exact.
    fn default() -> Self {
        Self {
            name: "ring:5".into(),
            network: Network::Generated(Shape::Ring(5)),
            reading: Reading::default(),
            options: Options { seed: rand::random::<u32>().into(), ..Options::default() },
            marks: BTreeMap::new(),
            file: None,
            network_files: Vec::new(),
            file_values: BTreeMap::new(),
            flags: BTreeMap::new(),
            faults: FaultList::default(),
            file_faults: Vec::new(),
            default_timeout_s: DEFAULT_TIMEOUT_S,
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
        self.options.max_rounds
    }

    pub fn seed(&self) -> u64 {
        self.options.seed
    }

    /// Whether the seed was drawn at random, because neither a flag nor a file has set it.
    pub fn seed_is_drawn(&self) -> bool {
        !self.flags.contains_key("seed") && !self.file_values.contains_key("seed")
    }

    /// The files that a run reads: the scenario, the network, those of faults, and those that
    /// commands name.
    pub fn input_files(&self) -> impl Iterator<Item = PathBuf> {
        let files = self.file.iter().chain(&self.network_files).cloned();
        files
            .chain(self.faults.iter().filter_map(FaultSpec::file))
            .chain(self.options.program.iter().flat_map(ProgramChoice::files))
            .chain(self.options.check.iter().flat_map(Check::files))
            .chain(self.options.traitors.iter().flat_map(|traitor| traitor.program.files()))
    }

    pub fn draw_seed(&mut self) {
        self.options.seed = Self::default().options.seed;
        self.flags.remove("seed");
        self.file_values.remove("seed");
    }

    /// The seed, if the network depends on it.
    pub fn network_seed(&self) -> Option<u64> {
        (self.has_random_links() || self.options.shuffled_ports).then_some(self.options.seed)
    }

    fn has_random_links(&self) -> bool {
        matches!(self.network, Network::Generated(Shape::Random(_) | Shape::RandomDirected(_)))
    }

    /// Sets a key as its flag would.
    pub fn set(&mut self, key: &str, text: &str) -> Result<(), InputError> {
        self.marks.remove(key);
        match Key::named(key).map(|known| (known.name, known.target)) {
            Some((_, Target::Topology)) => {
                self.set_topology(text, Path::new(""))?;
                // A scenario file's keys for reading its own network file do not apply to another
                // file.
                for key in Hints::KEYS {
                    if self.file_values.remove(key).is_some() && !self.flags.contains_key(key) {
                        self.reading.forget(key);
                    }
                }
            }
            Some((_, Target::Reading)) => self.reading.set(key, text)?,
            Some((name, Target::Option(set))) => set(&mut self.options, name, text)?,
            Some((_, Target::Faults)) | None => return self.set_fault_key(key, text),
        }
        self.flags.insert(key.into(), text.into());
        Ok(())
    }

    /// Allows the commands that a scenario file names to be started.
    pub fn allow_program(&mut self) {
        for command in self.options.commands() {
            command.allowed = true;
        }
    }

    /// Sets the program to this command, which then starts within these bounds.
    pub fn set_confined_program(
        &mut self,
        command: &str,
        confinement: Confinement,
    ) -> Result<(), InputError> {
        self.set("program", command)?;
        if let Some(program) = &mut self.options.program {
            program.confinement = Some(confinement);
        }
        Ok(())
    }

    /// Sets the timeout that holds unless the key `timeout` is set.
    pub fn set_default_timeout(&mut self, timeout: Duration) {
        self.default_timeout_s = timeout.as_secs_f64();
    }

    /// Drops the program, so that a written scenario takes it from a flag.
    pub fn forget_program(&mut self) {
        self.options.program = None;
        self.flags.remove("program");
        self.file_values.remove("program");
    }

    pub fn forget_bound(&mut self) {
        self.options.bound = None;
    }

    /// Replaces the network by one in YAML. The inputs stay if there are as many parties as before.
    pub fn edit_network(&mut self, text: &str) -> Result<(), InputError> {
        let (parties, inputs) = (self.topology()?.parties(), self.values().remove("inputs"));
        self.forget_network();
        self.set("topology", text)?;
        self.name = "edited network".into();
        match inputs {
            Some(inputs) if self.topology()?.parties() == parties => self.set("inputs", &inputs),
            _ => Ok(()),
        }
    }

    /// Drops the settings that make sense only on the current network.
    pub fn forget_network(&mut self) {
        (self.reading, self.options.bound, self.options.places) = Default::default();
        let diameter = self.options.diameter.take_if(|bound| *bound != DiameterBound::Auto);
        self.options.link_km = self.options.link_km.without_places();
        (self.options.inputs, self.faults, self.options.branch) = Default::default();
        for key in
            ["bound", "places", "inputs", "branch"].into_iter().chain(diameter.map(|_| "diameter"))
        {
            self.flags.remove(key);
            self.file_values.remove(key);
        }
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
        self.read_files()
    }

    /// Adds a fault after the others. It replaces none of them.
    pub fn add_fault(&mut self, text: &str) -> Result<(), InputError> {
        self.keep_faults_and_add(|_| true, &[text])
    }

    /// Replaces the crashes and the random losses by those that occur in one branch.
    pub fn fix_failures(&mut self, faults: &[String]) -> Result<(), InputError> {
        self.keep_faults_and_add(|fault| !fault.is_decided_in_a_branch(), faults)
    }

    /// Replaces all faults.
    pub fn replace_faults(&mut self, faults: Vec<FaultSpec>) {
        self.faults = FaultList { of_file: Vec::new(), of_flags: faults };
    }

    pub fn has_traitors(&self) -> bool {
        !self.options.traitors.is_empty()
    }

    /// Replaces the traitors by these, each in its present seat.
    pub fn fix_traitors(&mut self, traitors: &[Traitor], topology: &Topology) {
        let spec = |Traitor { seat, program, .. }: &Traitor| TraitorSpec {
            party: topology.seat_word(*seat),
            program: program.clone(),
        };
        if self.has_traitors() {
            self.options.traitors = traitors.iter().map(spec).collect();
            let lines = self.traitors_from(Path::new(""));
            let text = if lines.is_empty() { fault::NONE.into() } else { lines.join("\n") };
            self.flags.insert("traitors".into(), text);
        }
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
        self.read_files()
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

    /// Reads the files that the faults of flags have named.
    fn read_files(&mut self) -> Result<(), InputError> {
        self.faults.iter_mut().try_for_each(|fault| fault.read_files(Path::new("")))
    }

    /// Sets a key such as `drop.p`, which starts with a fault's name or a kind.
    fn set_fault_key(&mut self, key: &str, text: &str) -> Result<(), InputError> {
        let settable = KEYS.iter().filter(|known| known.form != Form::Faults);
        let known = settable.map(|known| known.name).chain(["a fault's, as drop.p"]);
        let (target, key) =
            key.split_once('.').ok_or_else(|| InputError::unknown("key", key, known))?;
        fault::check_key(&self.faults, &self.acting_faults(), target, key)?;
        fault::set_key(&mut self.faults, target, key, text)?;
        self.read_files()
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
        let topology =
            if self.options.largest_component { whole.largest_component() } else { whole };
        Ok(if self.options.shuffled_ports {
            topology.with_shuffled_ports(self.options.seed)
        } else {
            topology
        })
    }

    pub(crate) fn whole_topology(&self) -> Result<Topology, InputError> {
        let topology = self.reading.build(&self.network, self.options.seed)?;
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
        match &self.options.places {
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
        let size = match self.options.bound {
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
        let topology =
            topology.check_link_km(self.options.link_km, self.flags.contains_key("link-km"))?;
        let link_km = topology
            .lengths(self.options.link_km)
            .map_err(|error| self.locate("link-km", error))?;
        let diameter = self.options.diameter.map(|bound| bound.on(&topology)).transpose();
        let diameter = diameter.map_err(|error| self.locate("diameter", error))?;
        // The default timeout leaves room for the grace that the user has asked for.
        let timeout_s = self
            .options
            .timeout_s
            .unwrap_or(self.default_timeout_s.max(self.options.grace_s.unwrap_or(0.0)));
        let parameter = self
            .options
            .parameters
            .get(&self.options.kind)
            .filter(|_| self.options.program.is_none());
        let idle = self
            .options
            .parameters
            .iter()
            .filter(|(_, (key, _))| parameter.is_none_or(|(own, _)| own != key));
        let algorithm = Builtin {
            kind: self.options.kind,
            census: self.options.census,
            tuning: Tuning { angle_bits: self.options.angle_bits, ..Tuning::default() },
            parameter: parameter.map(|&(_, value)| value),
        };
        let traitors = traitors::seat(&self.options.traitors, &topology, self.options.seed);
        let mut scenario = Scenario {
            traitors: traitors.map_err(|error| self.locate("traitors", error))?,
            keeps_journal: false,
            name: self.name.clone(),
            topology,
            link_km,
            message_clock: !self.options.round_clock,
            algorithm,
            idle_parameters: idle.map(|(&kind, &(key, _))| (key, kind)).collect(),
            program: self.options.program.clone(),
            size,
            diameter,
            inputs: self.options.inputs.bits.clone(),
            program_inputs: self.options.inputs.values.clone(),
            max_rounds: self.options.max_rounds.or(self
                .options
                .program
                .as_ref()
                .map(|_| PROGRAM_ROUNDS)),
            max_qubits: self.options.max_qubits,
            max_messages: self.options.max_messages,
            seed: self.options.seed,
            outcomes: self.options.outcomes,
            branch: self.options.branch.clone(),
            faults: Vec::new(),
            recovery: !self.options.no_recovery,
            on_crash: self.options.on_crash,
            check: self.options.check.clone(),
            grace: Duration::from_secs_f64(
                self.options.grace_s.unwrap_or(DEFAULT_GRACE_S.min(timeout_s)),
            ),
            timeout: Duration::from_secs_f64(timeout_s),
            timeout_is_strict: self.options.timeout_s.is_some(),
            memory_limit_bytes: self.options.memory_limit_mib.unwrap_or(DEFAULT_MEMORY_LIMIT_MIB)
                << 20,
        };
        // A phase of Itai and Rodeh's election takes n − 1 rounds, and fails with probability at
        // most 1/2. So the probability that a run without faults reaches this limit is negligible.
        if scenario.is_unbounded() {
            scenario.max_rounds.get_or_insert(100 * u64::from(n));
        }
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
