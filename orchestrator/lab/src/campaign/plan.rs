//! The numbered runs of a campaign: each case over its seeds.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use cycledger_scenario::EngineKind;
use cycledger_scenario::names::printable;
use cycledger_scenario::{Invalid, Scenario};
use serde::Serialize;
use sha2::{Digest, Sha256};

use super::file::File;
use super::matrix::MAX_CASES;
use super::random::Budget;
use super::sources::{self, Text};
use super::unused;

/// The most runs in a campaign. Their summaries are held in memory.
pub const MAX_RUNS: u64 = 200_000;
/// How deep campaigns may list campaigns.
const MAX_NESTING: usize = 4;

/// A scenario with one cell of the matrix applied, to be run over seeds.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Case {
    /// Its name is unique in the plan, and its seed is the first.
    pub scenario: Scenario,
    /// Adds a random schedule to each run.
    pub budget: Option<Budget>,
    /// How many; one unless a file says otherwise.
    pub(super) seeds: Option<u64>,
    /// How many of the first seeds run on both engines.
    pub(super) on_processes: Option<u64>,
}

impl Case {
    pub fn seeds(&self) -> u64 {
        self.seeds.unwrap_or(1)
    }
}

/// Settings from the command line, which replace the files'.
#[derive(Clone, Debug, clap::Args)]
pub struct Choices {
    /// Run each case with this many seeds [default: the file's `seeds`, or 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_RUNS))]
    pub seeds: Option<u64>,
    /// Count seeds from this one [default: each scenario's own]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// How the nodes run
    #[arg(long, value_enum, default_value_t = EngineKind::Sim, ignore_case = true)]
    pub engine: EngineKind,
    /// Play further seeds, case by case in turn, until this time is up, such as 10m; `seeds` then sets no limit
    #[arg(long, value_parser = crate::time::parse)]
    pub time: Option<Duration>,
}

impl Default for Choices {
    fn default() -> Self {
        Self { seeds: None, seed: None, engine: EngineKind::Sim, time: None }
    }
}

/// Every run of a campaign, numbered case by case, or seed by seed if it goes by the time.
#[derive(Clone, Debug)]
pub struct Plan {
    pub name: String,
    pub description: String,
    pub engine: EngineKind,
    /// Runs start until this is up. Each case has one run however short it is.
    pub time: Option<Duration>,
    /// What was guessed or passed over.
    pub notes: Vec<String>,
    /// What has no effect or is likely to surprise, each with its place.
    pub warnings: Vec<String>,
    cases: Vec<Case>,
    /// By case, the number of its first run; then the number of runs.
    starts: Vec<usize>,
}

impl Plan {
    /// Reads scenario files, campaign files, folders of them and presets.
    pub fn load(names: &[PathBuf], choices: &Choices) -> Result<Self, Invalid> {
        let mut texts = Vec::new();
        for name in names {
            texts.extend(sources::resolve(name, Some(Path::new("")))?);
        }
        let typed: Vec<_> = names.iter().map(|name| name.to_string_lossy()).collect();
        Self::of(&texts, typed.join(", "), choices)
    }

    /// Reads one campaign from `text`. It may list only presets.
    pub fn parse(origin: &str, text: &str, choices: &Choices) -> Result<Self, Invalid> {
        let text =
            Text { origin: origin.into(), text: text.into(), folder: None, note: None, in_folder: false };
        Self::of(&[text], origin.into(), choices)
    }

    fn of(texts: &[Text], name: String, choices: &Choices) -> Result<Self, Invalid> {
        let (engine, time, description) = (choices.engine, choices.time, String::new());
        let mut reader = Reader { choices, notes: Vec::new(), warnings: Vec::new(), warned: BTreeSet::new() };
        let cases = gather(texts, 0, &mut reader)?;
        let Reader { notes, warnings, .. } = reader;
        let mut plan =
            Self { name, description, engine, time, notes, warnings, cases: Vec::new(), starts: vec![0] };
        if let [only] = texts {
            let base = named(&File::parse(&only.origin, &only.text)?);
            (plan.name, plan.description) = (base.name, base.description);
        }
        let mut taken = BTreeSet::new();
        for mut case in cases {
            case.seeds = choices.seeds.or(case.seeds).filter(|_| time.is_none());
            case.scenario.seed = choices.seed.unwrap_or(case.scenario.seed);
            let name = case.scenario.name.clone();
            for copy in 2.. {
                if taken.insert(case.scenario.name.clone()) {
                    break;
                }
                case.scenario.name = format!("{name} #{copy}");
            }
            let runs = case.seeds().saturating_add(plan.runs() as u64);
            if runs > MAX_RUNS {
                let cure = "use fewer seeds, and go on from there with --seed";
                return Err(Invalid::because(format!(
                    "the campaign is over the limit of {MAX_RUNS} runs; {cure}"
                )));
            }
            plan.starts.push(runs as usize);
            plan.cases.push(case);
        }
        if plan.cases.is_empty() {
            return Err(Invalid::because(
                "there is nothing to run; name a campaign file itself, not its folder",
            ));
        }
        Ok(plan)
    }

    pub fn cases(&self) -> &[Case] {
        &self.cases
    }

    pub fn runs(&self) -> usize {
        self.starts[self.cases.len()]
    }

    /// The number of the case that a run belongs to.
    pub fn case_of(&self, run: usize) -> usize {
        match self.time {
            Some(_) => run % self.cases.len(),
            None => self.starts.partition_point(|&start| start <= run) - 1,
        }
    }

    /// The scenario of a run. Only random schedules differ by `attempt`.
    pub fn scenario(&self, run: usize, attempt: u32) -> Scenario {
        let (case, turn) = self.locate(run);
        let seed = case.scenario.seed.wrapping_add(turn);
        match &case.budget {
            Some(budget) => budget.redraw(&case.scenario, seed, attempt),
            None => Scenario { seed, ..case.scenario.clone() },
        }
    }

    /// Whether a run is repeated on real processes, which must give the same blocks.
    pub(super) fn is_on_both_engines(&self, run: usize) -> bool {
        let (case, turn) = self.locate(run);
        self.engine == EngineKind::Sim && turn < case.on_processes.unwrap_or(0)
    }

    /// The same for two plans only if they make the same runs.
    pub(super) fn fingerprint(&self) -> String {
        let runs =
            serde_json::to_vec(&(env!("CARGO_PKG_VERSION"), self.engine, self.time.is_some(), &self.cases));
        hex::encode(Sha256::digest(runs.expect("a case holds only tables, lists, text and numbers")))
    }

    fn locate(&self, run: usize) -> (&Case, u64) {
        let case = self.case_of(run);
        let turn = if self.time.is_some() { run / self.cases.len() } else { run - self.starts[case] };
        (&self.cases[case], turn as u64)
    }
}

/// What comes up while the files are read.
struct Reader<'a> {
    choices: &'a Choices,
    notes: Vec<String>,
    warnings: Vec<String>,
    /// The warnings that were given for a listed file, and need not be repeated for the one that lists it.
    warned: BTreeSet<(String, String)>,
}

impl Reader<'_> {
    /// Warns once for each key, however many cases share it.
    fn warn(&mut self, file: &File<'_>, bases: &[Case], cases: &[Case]) {
        let unused = unused::keys(file, bases, cases, self.choices);
        self.warnings.extend(unused.iter().map(|problem| file.explain(problem, "")));
        let mut keys = BTreeSet::new();
        for Case { scenario, .. } in cases {
            let is_derived = file.scenarios.is_some() || file.matrix.cells() > 1;
            for problem in scenario.warnings() {
                let is_new = self.warned.insert((problem.key.clone(), problem.message.clone()));
                if (is_new || file.scenarios.is_none()) && keys.insert(problem.key.clone()) {
                    self.warnings.push(file.explain(&problem, if is_derived { &scenario.name } else { "" }));
                }
            }
        }
    }
}

/// The cases of several files. Every file is read before any is refused.
fn gather(texts: &[Text], depth: usize, reader: &mut Reader<'_>) -> Result<Vec<Case>, Invalid> {
    let (mut cases, mut refusals) = (Vec::new(), Vec::new());
    for text in texts {
        match cases_of(text, depth, reader) {
            Ok(more) => cases.extend(more),
            Err(Invalid(more)) => refusals.extend(more),
        }
        if cases.len() > MAX_CASES {
            return Err(too_many_cases());
        }
    }
    if refusals.is_empty() { Ok(cases) } else { Err(Invalid(refusals)) }
}

fn cases_of(text: &Text, depth: usize, reader: &mut Reader<'_>) -> Result<Vec<Case>, Invalid> {
    let file = File::parse(&text.origin, &text.text)?;
    let origin = printable(&text.origin);
    reader.notes.extend(text.note.iter().map(|note| format!("{origin}: {note}")));
    let bases = match &file.scenarios {
        None => vec![Case { scenario: named(&file), budget: None, seeds: None, on_processes: None }],
        Some(_) if text.in_folder => {
            reader
                .notes
                .push(format!("passed over {origin}, which lists other scenarios; name it to run it"));
            Vec::new()
        }
        Some(_) if depth == MAX_NESTING => {
            let message =
                format!("campaigns list each other over {MAX_NESTING} deep; does this one list itself?");
            return Err(file.refuse("scenarios", message));
        }
        Some(names) => {
            let mut listed = Vec::new();
            for (index, name) in names.iter().enumerate() {
                let texts = sources::resolve(Path::new(name), text.folder.as_deref())
                    .map_err(|refusal| file.refuse(&format!("scenarios.{index}"), refusal.to_string()))?;
                listed.extend(gather(&texts, depth + 1, reader)?);
                if listed.len().saturating_mul(file.matrix.cells()) > MAX_CASES {
                    return Err(too_many_cases());
                }
            }
            listed
        }
    };
    let cells = bases.iter().flat_map(|base| (0..file.matrix.cells()).map(move |cell| (base, cell)));
    let cases = cells.map(|(base, cell)| complete(&file, base, cell)).collect::<Result<Vec<_>, _>>()?;
    reader.warn(&file, &bases, &cases);
    Ok(cases)
}

/// A listed file's own `seeds`, `on_processes` and `[random]` come before those of the file that lists it.
fn complete(file: &File<'_>, base: &Case, cell: usize) -> Result<Case, Invalid> {
    let base = Case {
        scenario: base.scenario.clone(),
        budget: base.budget.clone().or(file.budget.clone()),
        seeds: base.seeds.or(file.seeds),
        on_processes: base.on_processes.or(file.on_processes),
    };
    let case =
        file.matrix.apply(&base, cell).map_err(|problem| Invalid::because(file.explain(&problem, "")))?;
    let problems =
        case.scenario.validate().err().unwrap_or_else(|| {
            case.budget.iter().flat_map(|budget| budget.problems(&case.scenario)).collect()
        });
    let is_derived = file.scenarios.is_some() || case.scenario.name != base.scenario.name;
    let context = if is_derived { case.scenario.name.as_str() } else { "" };
    let refusals: Vec<_> = problems.iter().map(|problem| file.explain(problem, context)).collect();
    if refusals.is_empty() { Ok(case) } else { Err(Invalid(refusals)) }
}

fn named(file: &File<'_>) -> Scenario {
    let mut scenario = file.base.clone();
    if scenario.name.is_empty() {
        scenario.name =
            Path::new(file.source.origin).file_stem().unwrap_or_default().to_string_lossy().into();
    }
    scenario
}

fn too_many_cases() -> Invalid {
    Invalid::because(format!("the campaign is over the limit of {MAX_CASES} cases; split it"))
}
