//! From a path or a preset's name to a scenario that can run.

use std::path::Path;

use cycledger_protocol::Round;
use serde::Deserialize;
use serde_json::Value;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::decode::read_with_note;
use crate::names::{nearest, printable};
use crate::problem::{Complaint, Source, span_of};
use crate::{Invalid, Problem, Scenario, keys, presets, typing};

/// Settings from the command line that replace the file's.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Overrides {
    /// Use this seed instead of the scenario's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Use this many nodes; group sizes that the scenario leaves out follow
    #[arg(long, value_name = "N")]
    pub nodes: Option<u32>,
    /// Stop after this many blocks, dropping later faults and the expectations that rest on them
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(Round).range(1..))]
    pub rounds: Option<Round>,
}

/// A valid scenario, with what its user should be told about it.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The scenario, overrides applied.
    pub scenario: Scenario,
    /// What the overrides dropped, and what had to be guessed.
    pub notes: Vec<String>,
    /// What is likely to surprise, each with its place in the file.
    pub warnings: Vec<String>,
}

/// Reads the scenario file at `source`, or else the preset of that name.
pub fn load(source: &Path, overrides: &Overrides) -> Result<Loaded, Invalid> {
    let origin = source.to_string_lossy();
    let is_file = source.exists() && !source.is_dir();
    let (text, note) = match presets::text(&origin) {
        Some(text) if !is_file => (text, None),
        None if !is_file => return Err(not_found(source)),
        _ => read_with_note(source)?,
    };
    let mut loaded = parse(&origin, &text, overrides)?;
    loaded.notes.extend(note);
    if loaded.scenario.name.is_empty() {
        loaded.scenario.name = source.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    }
    Ok(loaded)
}

impl Scenario {
    /// The scenario file at `source`, or else the preset of that name. [`load`] also gives its warnings.
    pub fn load(source: impl AsRef<Path>) -> Result<Self, Invalid> {
        Ok(load(source.as_ref(), &Overrides::default())?.scenario)
    }
}

/// Reads a scenario from its TOML.
impl std::str::FromStr for Scenario {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Ok(parse("scenario", text, &Overrides::default())?.scenario)
    }
}

fn not_found(source: &Path) -> Invalid {
    let typed = printable(&source.to_string_lossy());
    if source.is_dir() {
        return Invalid::because(format!("{typed} is a folder; name a scenario file or a preset"));
    }
    let names = presets::names();
    let cure = match nearest(&typed, &names.iter().map(String::as_str).collect::<Vec<_>>()) {
        Some(name) => format!("did you mean the preset `{name}`?"),
        None => "`cycledger presets` lists the presets".into(),
    };
    Invalid::because(format!("{typed}: no such file or preset; {cure}"))
}

/// Reads a scenario from `text`. Problems are reported as `origin:line:column`.
pub fn parse(origin: &str, text: &str, overrides: &Overrides) -> Result<Loaded, Invalid> {
    let source = Source { origin, text };
    let mut tree = syntax(&source, &keys::SCHEMA)?;
    let mut scenario = settings(&source, &mut tree)?;
    scenario.seed = overrides.seed.unwrap_or(scenario.seed);
    scenario.network.nodes = overrides.nodes.unwrap_or(scenario.network.nodes);
    // Until it is trimmed below, the scenario keeps all its rounds, so that places match the file.
    scenario.rounds = scenario.rounds.map(|rounds| rounds.max(overrides.rounds.unwrap_or(0)));

    let locate = |problem: Problem| match problem.key.as_str() {
        "network.nodes" if overrides.nodes.is_some() => (None, format!("with --nodes, {}", problem.message)),
        key => (span_of(tree.get_ref(), key), problem.message),
    };
    scenario.validate().map_err(|problems| source.refuse(problems.into_iter().map(locate).collect()))?;
    let empty = tree
        .get_ref()
        .is_empty()
        .then(|| (None, "the file has no settings, so every default applies".into()));
    let as_run = Scenario { rounds: overrides.rounds.or(scenario.rounds), ..scenario.clone() };
    let warnings = empty.into_iter().chain(as_run.warnings().into_iter().map(locate));
    let warnings = warnings.map(|(span, message)| source.point_at(span, &message)).collect();
    let notes = overrides.rounds.map(|rounds| scenario.end_after(rounds)).unwrap_or_default();
    Ok(Loaded { scenario, notes, warnings })
}

/// The file as TOML, with the place of every key and value. Its `schema` serves to explain a mistake.
pub fn syntax<'a>(source: &Source<'a>, schema: &Value) -> Result<Spanned<DeTable<'a>>, Invalid> {
    DeTable::parse(source.text).map_err(|error| {
        let habit = error
            .span()
            .and_then(|span| typing::explain_line(source.text, span.start, error.message(), schema));
        source.refuse(vec![(error.span(), habit.unwrap_or_else(|| in_plain_words(error.message())))])
    })
}

/// The scenario in `tree`, not yet validated. The tree's keys are left in their plain form.
pub fn settings(source: &Source<'_>, tree: &mut Spanned<DeTable<'_>>) -> Result<Scenario, Invalid> {
    let complaints = keys::normalise(tree.get_mut());
    if !complaints.is_empty() {
        return Err(source.refuse(complaints));
    }
    Scenario::deserialize(Deserializer::from(tree.clone())).map_err(|error| {
        let whole = Spanned::new(tree.span(), DeValue::Table(tree.get_ref().clone()));
        unreadable(source, &error, typing::misfits(source.text, "", &whole, &keys::SCHEMA))
    })
}

/// The refusal for a value that does not deserialise. Misfits, if there are any, say why in a user's words.
pub fn unreadable(source: &Source<'_>, error: &toml::de::Error, mut misfits: Vec<Complaint>) -> Invalid {
    if misfits.is_empty() {
        misfits.push((error.span(), in_plain_words(error.message())));
    }
    source.refuse(misfits)
}

/// Serde names Rust's types, which mean nothing to the author of a scenario.
pub fn in_plain_words(message: &str) -> String {
    const WORDS: [(&str, &str); 10] = [
        ("expected u8", "expected a whole number from 0 to 255"),
        ("expected u16", "expected a whole number from 0 to 65535"),
        ("expected u32", "expected a whole number from 0 to 4294967295"),
        ("expected i32", "expected a whole number"),
        ("expected u64", "expected a whole number from 0 to 18446744073709551615"),
        ("expected f64", "expected a number, without quotes"),
        ("expected a string", "expected text in quotes"),
        ("expected a boolean", "expected true or false, without quotes"),
        ("expected a sequence", "expected a list in square brackets"),
        ("missing field", "this table needs the key"),
    ];
    let message = WORDS.iter().fold(message.to_owned(), |text, (rust, plain)| text.replace(rust, plain));
    printable(&message.chars().take(600).collect::<String>())
}
