//! The list of an exercise's checks, as `checks.yaml` has it.

use std::path::Path;
use std::time::Duration;

use qle_scenario::input::yaml::{self, Node};
use qle_scenario::input::{excerpt, number};
use qle_scenario::keys::KEYS;
use qle_scenario::{InputError, Settings, read_text};
use qle_simulator::verify;
use qle_text::Invocation;

/// The columns of the marks that are no checks.
pub(crate) const OTHER_COLUMNS: [&str; 3] = ["submission", "score", "message"];

const MAX_CHECKS: usize = 100;
const DEFAULT_SECONDS: f64 = 60.0;
const DEFAULT_MAX_BRANCHES: u64 = 20_000;

const CHECKERS: &str =
    "`check: leader`, `check: agree`, or a script of this folder as in `check: check.py`";

/// The keys that only a whole check has.
const CHECK_KEYS: [&str; 6] = ["name", "expect", "hint", "weight", "seconds", "cases"];

/// The keys of a case, besides those of a scenario. A check's own values hold for all its cases.
const CASE_KEYS: [&str; 7] = [
    "runs",
    "max-branches",
    "max-faults",
    "min-success",
    "probe",
    "min-fidelity",
    "min-probability",
];

type Fields<'a> = Vec<(&'static str, &'a Node)>;

/// One line of a student's feedback, and one column of the marks.
pub struct Check {
    pub name: String,
    /// What must happen, in the teacher's words.
    pub expected: String,
    pub hint: Option<String>,
    pub weight: f64,
    pub(crate) time_limit: Duration,
    /// The smallest network comes first.
    pub(crate) cases: Vec<Case>,
}

/// A scenario, and what a program must achieve in it.
pub(crate) struct Case {
    /// The scenario, without a program.
    pub settings: Settings,
    pub method: Method,
    /// The probability with which a run must succeed. Without it, no run may fail.
    pub min_success: Option<f64>,
    pub probe: Option<ProbeGoal>,
}

pub(crate) enum Method {
    Proof { max_branches: u64, max_faults: Option<u32> },
    Sample { runs: u64 },
}

/// What a probe's mixture over all branches must reach.
pub(crate) struct ProbeGoal {
    pub name: String,
    pub min_fidelity: f64,
    pub min_probability: f64,
}

/// Reads the file. Returns its checks, and the minutes that the exercise takes.
pub(crate) fn read(path: &Path) -> Result<(Vec<Check>, Option<u32>), InputError> {
    let root = yaml::parse(&path.display().to_string(), &read_text(path)?)?;
    let fields = root.fields("an exercise", &["checks", "minutes", "format"])?;
    scalar(&fields, "format", |text| match text {
        "1" => Ok(()),
        _ => Err(InputError::new(format!("this qle reads format 1, not `{}`", excerpt(text)))
            .advise("a newer qle")),
    })?;
    let items = find(&fields, "checks").map_or(Ok(&[][..]), |node| node.list("checks"))?;
    if !(1..=MAX_CHECKS).contains(&items.len()) {
        return Err(
            root.error(format!("an exercise has 1 to {MAX_CHECKS} checks, not {}", items.len()))
        );
    }
    let mut checks = Vec::<Check>::new();
    for item in items {
        let check = Check::read(path, item).map_err(|error| error.at(&item.mark))?;
        if OTHER_COLUMNS.contains(&check.name.as_str())
            || checks.iter().any(|other| other.name == check.name)
        {
            let cause = format!(
                "another check, or a column of the marks, is named `{}`",
                excerpt(&check.name)
            );
            return Err(item.error(cause).advise("another name for this check"));
        }
        checks.push(check);
    }
    Ok((checks, scalar(&fields, "minutes", |text| number("minutes", text, 1..=10_000))?))
}

impl Check {
    fn read(path: &Path, item: &Node) -> Result<Self, InputError> {
        let case_keys = Vec::from_iter(KEYS.iter().map(|key| key.name).chain(CASE_KEYS));
        let fields = item.fields("a check", &[&CHECK_KEYS, &case_keys[..]].concat())?;
        let text = |key| scalar(&fields, key, |text| Ok(qle_text::printable(text)));
        let required = |key| {
            let text = text(key)?.filter(|text| !text.is_empty());
            text.ok_or_else(|| InputError::new(format!("a check needs the key `{key}`")))
        };
        let (name, expected) = (required("name")?, required("expect")?);
        let mut cases = Vec::new();
        for node in find(&fields, "cases").map_or(Ok(&[][..]), |node| node.list("cases"))? {
            let own = node.fields("a case", &case_keys)?;
            let inherited = fields.iter().filter(|(key, _)| find(&own, key).is_none());
            let all = inherited.chain(&own).copied().collect();
            cases.push(Case::read(path, &all).map_err(|error| error.at(&node.mark))?);
        }
        if cases.is_empty() {
            cases.push(Case::read(path, &fields)?);
        }
        cases.sort_by_cached_key(|case| {
            case.settings.topology().map(|network| network.parties()).ok()
        });
        let seconds = scalar(&fields, "seconds", |text| number("seconds", text, 1.0..=3600.0))?;
        Ok(Self {
            name,
            expected,
            hint: text("hint")?,
            weight: scalar(&fields, "weight", |text| number("a weight", text, 0.1..=1000.0))?
                .unwrap_or(1.0),
            time_limit: Duration::from_secs_f64(seconds.unwrap_or(DEFAULT_SECONDS)),
            cases,
        })
    }
}

impl Case {
    fn read(path: &Path, fields: &Fields) -> Result<Self, InputError> {
        let has = |key| find(fields, key).is_some();
        if let Some(key) = ["program", "algorithm"].into_iter().find(|key| has(key)) {
            return Err(InputError::new(format!(
                "a check has no `{key}`, because it runs the student's program"
            )));
        } else if !has("check") {
            let error =
                InputError::new("this check has no checker, so any program that ends would pass");
            return Err(error.advise(CHECKERS));
        }
        let exclusive = [
            ("runs", "max-branches"),
            ("runs", "max-faults"),
            ("runs", "probe"),
            ("max-faults", "min-success"),
            ("max-faults", "probe"),
        ];
        if let Some((one, other)) =
            exclusive.into_iter().find(|(one, other)| has(one) && has(other))
        {
            return Err(InputError::new(format!("`{one}` and `{other}` exclude each other")));
        } else if has("probe") != has("min-fidelity") || (has("min-probability") && !has("probe")) {
            return Err(InputError::new(
                "a goal for a probe needs both `probe` and `min-fidelity`",
            ));
        }

        let is_own = |key| CHECK_KEYS.contains(&key) || CASE_KEYS.contains(&key);
        let scenario = Vec::from_iter(fields.iter().copied().filter(|&(key, _)| !is_own(key)));
        let mut settings = Settings::from_fields(path, &scenario)?;
        settings.allow_program();
        if settings.seed_is_drawn() {
            settings.set("seed", "1")?;
        }
        let count = |key| scalar(fields, key, |text| number(key, text, 1..=1_000_000_000_u64));
        let share = |key| scalar(fields, key, |text| number(key, text, 0.0..=1.0));
        let method = match count("runs")? {
            Some(runs) => Method::Sample { runs },
            None => Method::Proof {
                max_branches: count("max-branches")?.unwrap_or(DEFAULT_MAX_BRANCHES),
                max_faults: scalar(fields, "max-faults", |text| {
                    number("max-faults", text, 0..=1000)
                })?,
            },
        };
        let min_probability = share("min-probability")?.unwrap_or(1.0);
        let probe =
            scalar(fields, "probe", |text| Ok(text.to_owned()))?.zip(share("min-fidelity")?);
        let probe =
            probe.map(|(name, min_fidelity)| ProbeGoal { name, min_fidelity, min_probability });
        let case = Self { settings, method, min_success: share("min-success")?, probe };
        case.validate(fields).map(|()| case)
    }

    /// Refuses what would fail with any program, so that no student is blamed for it.
    fn validate(&self, fields: &Fields) -> Result<(), InputError> {
        let mut settings = self.settings.clone();
        settings.set("program", "protocol.py")?;
        let scenario = settings.resolve()?;
        if let (Err(error), Some(node)) = (scenario.check_invocation(), find(fields, "check")) {
            return Err(error.advise(CHECKERS).at(&node.mark));
        }
        for Invocation { words, folder, .. } in scenario.traitor_invocations()? {
            let is_missing = |word: &&String| word.ends_with(".py") && !folder.join(word).is_file();
            if let Some(word) = words.iter().take(2).find(is_missing) {
                return Err(InputError::new(format!(
                    "the traitor `{}` does not exist",
                    excerpt(word)
                )));
            }
        }
        match self.method {
            Method::Proof { .. } => verify::check(&settings, &scenario).map_err(|error| {
                error.advise("`runs: 100`, so that the check samples in place of a proof")
            }),
            Method::Sample { .. } => Ok(()),
        }
    }
}

fn find<'a>(fields: &Fields<'a>, key: &str) -> Option<&'a Node> {
    fields.iter().find(|(known, _)| *known == key).map(|&(_, node)| node)
}

fn scalar<T>(
    fields: &Fields,
    key: &str,
    read: impl FnOnce(&str) -> Result<T, InputError>,
) -> Result<Option<T>, InputError> {
    find(fields, key).map(|node| node.scalar(key, read)).transpose()
}
