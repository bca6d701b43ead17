//! The flags that describe a scenario. `qle-scenario` parses their values, as it does a file's.

use std::path::PathBuf;

use qle_scenario::input::excerpt;
use qle_scenario::{InputError, Scenario, Settings};

use crate::exit;

#[derive(clap::Args)]
#[command(next_help_heading = "Scenario", allow_negative_numbers = true)]
pub struct ScenarioArgs {
    /// A network such as ring:6, grid:3x3 or petersen, or a file [default: ring:5]
    ///
    /// --topology lists the shapes. The file is a network, or a scenario: YAML with any of these
    /// flags as keys. A flag overrides its key. An existing file wins over a shape of the same name.
    #[arg(value_name = "SHAPE_OR_FILE", help_heading = None)]
    scenario: Option<PathBuf>,

    /// The network, in place of a shape as the first argument or of the scenario file's network
    ///
    /// One of ring:N, path:N, star:N, complete:N, grid:WxH, torus:WxH, hypercube:D, petersen,
    /// random:N, directed-ring:N and random-directed:N, or a file.
    #[arg(long, value_name = "SHAPE_OR_FILE")]
    topology: Option<String>,

    #[command(flatten)]
    reading: ReadingArgs,

    /// Read links that state no direction as directed
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    directed: Option<String>,

    /// Keep only the largest part of a network that is not connected
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    largest_component: Option<String>,

    /// How ports are numbered: natural or shuffled [default: natural]
    #[arg(long, value_name = "ORDER")]
    ports: Option<String>,

    /// The length of each link; or geo, from the parties' longitude and latitude; or geo,KM with a
    /// length for links that lack those [default: none]
    #[arg(long, value_name = "KM|geo")]
    link_km: Option<String>,

    /// Each seat's longitude and latitude, for --link-km geo
    #[arg(long, value_name = "[[LON,LAT],…]")]
    places: Option<String>,

    /// When a program's emulated clock moves: only when it reads messages, or at the end of all
    /// rounds [default: messages]
    #[arg(long, value_name = "messages|rounds")]
    clock: Option<String>,

    /// quantum-1 (default), quantum-2, coin-flip and others
    ///
    /// The paper's algorithms are quantum-1, quantum-2 and quantum-2-sequential. The classical ones
    /// are coin-flip, random-id, itai-rodeh, views and tally.
    #[arg(long, value_name = "NAME")]
    algorithm: Option<String>,

    /// How many bits each party of random-id draws [default: 32]
    #[arg(long, value_name = "B")]
    id_bits: Option<String>,

    /// Run your own program as each party
    ///
    /// `qle new-program` writes one to start from.
    #[arg(long, value_name = "COMMAND", conflicts_with = "algorithm")]
    program: Option<String>,

    /// Let the scenario file start the program and the checker that it names
    #[arg(long)]
    allow_program: bool,

    /// Give the parties only an upper bound on their number [default: they know the exact number]
    #[arg(long, value_name = "N")]
    bound: Option<String>,

    /// Give the parties a bound on the diameter, so that floods are shorter. `auto` gives the true value
    #[arg(long, value_name = "D|auto")]
    diameter: Option<String>,

    /// After the election, grow a spanning tree, count and name the parties, and map the network
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    census: Option<String>,

    /// Each seat's private bit, for tally and --census. A program also takes a JSON list of any values
    #[arg(long, value_name = "0,1,1")]
    inputs: Option<String>,

    /// Fix every random outcome
    ///
    /// Without it, a seed is drawn and printed.
    #[arg(long, value_name = "S")]
    seed: Option<String>,

    /// How measurements turn out: random, or prefer-zero or prefer-one, which give that result
    /// whenever it is possible [default: random]
    #[arg(long, value_name = "POLICY")]
    outcomes: Option<String>,

    /// Round the angles of U_k, V_k and W_k to multiples of 2π/2^B [default: exact]
    #[arg(long, value_name = "B")]
    angle_bits: Option<String>,

    /// Force the first random outcomes, to replay a counterexample of `qle verify`
    #[arg(long, value_name = "BITS")]
    branch: Option<String>,

    /// Inject a fault; `qle faults` lists them
    ///
    /// Examples are drop:p=0.1 and cut:link=1-2,round=4,ms=500. The flag may be repeated. It
    /// replaces a scenario file's fault of the same kind on the same links or party, and keeps the
    /// others. `--fault none` drops all of the file's faults.
    #[arg(long, value_name = "FAULT")]
    fault: Vec<String>,

    /// Whether links resend and reconnect [default: on]
    #[arg(long, value_name = "on|off")]
    recovery: Option<String>,

    /// What follows when a party crashes: stop; continue, for programs; or reelect, for the built-in
    /// elections [default: stop]
    #[arg(long, value_name = "stop|continue|reelect")]
    on_crash: Option<String>,

    /// Check the result: leader, for exactly one; agree, for equal outputs; or a command that reads
    /// the inputs, outputs and crashed seats as JSON, and fails with a line of explanation
    #[arg(long, value_name = "leader|agree|COMMAND")]
    check: Option<String>,

    /// How long a member whose connection has closed has to come back [default: 10, and at most the
    /// timeout]
    #[arg(long, value_name = "SECONDS")]
    grace: Option<String>,

    /// The longest time without progress, and for one operation of the oracle [default: 30, or a
    /// longer --grace, not counting the waits that faults and distances schedule]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<String>,

    /// End the run `unfinished` after this round [default: 100 n for itai-rodeh, 100000 for a
    /// program, else none]
    #[arg(long, value_name = "R")]
    max_rounds: Option<String>,

    /// The most memory that the oracle's state may take, and the tables of verify [default: 1024]
    #[arg(long, value_name = "MIB")]
    memory_limit: Option<String>,
}

// The flags that say how a network is to be read. A doc comment would become the command's help.
#[derive(clap::Args)]
pub struct ReadingArgs {
    /// The network file's format: adjlist, csv, cytoscape, dot, edgelist, gexf, gml, graphml, json,
    /// matrix, matrix-market, pajek, paths, sif, tsv or weighted-adjlist [default: found from the file]
    #[arg(long, value_name = "NAME", overrides_with = "format")]
    format: Option<String>,

    /// What separates a table's fields: any text, or space, tab, comma, semicolon, bar or colon.
    /// May be repeated
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    separator: Vec<String>,

    /// What begins a comment in a table: any text, none, or usual, which is #, % or //
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, overrides_with = "comment")]
    comment: Option<String>,

    /// Skip this many lines at the start of a table
    #[arg(long, value_name = "N", overrides_with = "skip_rows")]
    skip_rows: Option<String>,

    /// Skip this many lines at the end of a table
    #[arg(long, value_name = "N", overrides_with = "skip_footer")]
    skip_footer: Option<String>,

    /// Whether a table's first row names its columns
    #[arg(long, value_name = "on|off", overrides_with = "header")]
    header: Option<String>,

    /// The two columns of a table that hold each link's ends, by name or by number from 1
    #[arg(long, value_name = "A,B", overrides_with = "columns")]
    columns: Option<String>,

    /// A value in a table that means "no link", such as -1 or 9999. May be repeated
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    no_link: Vec<String>,

    /// Let every link run both ways, whatever the file says
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    two_way: Option<String>,
}

impl ReadingArgs {
    pub fn apply(&self, settings: &mut Settings) -> Result<(), InputError> {
        let lines = |values: &[String]| (!values.is_empty()).then(|| values.join("\n"));
        let flags = [
            ("format", &self.format),
            ("separator", &lines(&self.separator)),
            ("comment", &self.comment),
            ("skip-rows", &self.skip_rows),
            ("skip-footer", &self.skip_footer),
            ("header", &self.header),
            ("columns", &self.columns),
            ("no-link", &lines(&self.no_link)),
            ("two-way", &self.two_way),
        ];
        apply(settings, &flags)
    }
}

impl ScenarioArgs {
    /// Builds and checks the scenario. Prints the notes on how the network was read, even if the
    /// check then fails.
    pub fn resolve(&self) -> Result<(Settings, Scenario), InputError> {
        let settings = self.settings()?;
        let topology = settings.topology()?;
        remark_notes(topology.notes());
        let warnings = topology.warnings().to_vec();
        let scenario = settings.resolve_on(topology).inspect_err(|_| remark_warnings(&warnings))?;
        remark_warnings(&scenario.warnings());
        Ok((settings, scenario))
    }

    /// Returns the first argument, if it is a topology and not a file.
    fn shape(&self) -> Option<&str> {
        self.scenario.as_deref().and_then(Settings::topology_argument)
    }

    /// Fails if the first argument gives a network, which `flag` gives as well.
    pub fn refuse_shape(&self, flag: &str) -> Result<(), InputError> {
        let Some(shape) = self.shape() else { return Ok(()) };
        let cause =
            format!("`{}` is not a file, and {flag} already gives the network", excerpt(shape));
        Err(InputError::new(cause).advise("only one of the two, or the path of a scenario file"))
    }

    /// Reads the scenario file, if there is one, and applies the flags to it.
    pub fn settings(&self) -> Result<Settings, InputError> {
        let shape = self.shape().map(String::from);
        if self.topology.is_some() {
            self.refuse_shape("--topology")?;
        }
        let file = self.scenario.as_deref().filter(|_| shape.is_none());
        let mut settings = file.map_or_else(|| Ok(Settings::default()), Settings::from_file)?;
        let flags = [
            ("topology", &shape),
            ("topology", &self.topology),
            ("directed", &self.directed),
            ("census", &self.census),
            ("largest-component", &self.largest_component),
            ("program", &self.program),
            ("ports", &self.ports),
            ("link-km", &self.link_km),
            ("places", &self.places),
            ("algorithm", &self.algorithm),
            ("id-bits", &self.id_bits),
            ("clock", &self.clock),
            ("bound", &self.bound),
            ("diameter", &self.diameter),
            ("inputs", &self.inputs),
            ("max-rounds", &self.max_rounds),
            ("seed", &self.seed),
            ("outcomes", &self.outcomes),
            ("angle-bits", &self.angle_bits),
            ("branch", &self.branch),
            ("recovery", &self.recovery),
            ("on-crash", &self.on_crash),
            ("check", &self.check),
            ("grace", &self.grace),
            ("timeout", &self.timeout),
            ("memory-limit", &self.memory_limit),
        ];
        apply(&mut settings, &flags)?;
        self.reading.apply(&mut settings)?;
        if self.allow_program {
            settings.allow_program();
        }
        settings.set_faults(&self.fault)?;
        Ok(settings)
    }
}

pub fn remark_notes<'a>(notes: impl IntoIterator<Item = &'a String>) {
    notes.into_iter().for_each(|note| exit::remark(&format!("note: {note}")));
}

pub fn remark_warnings<'a>(warnings: impl IntoIterator<Item = &'a String>) {
    warnings.into_iter().for_each(|warning| exit::remark(&format!("warning: {warning}")));
}

/// Sets the keys of the flags that were given.
pub fn apply(settings: &mut Settings, flags: &[(&str, &Option<String>)]) -> Result<(), InputError> {
    let mut given = flags.iter().filter_map(|(key, text)| Some((key, text.as_deref()?)));
    given.try_for_each(|(key, text)| settings.set(key, text))
}
