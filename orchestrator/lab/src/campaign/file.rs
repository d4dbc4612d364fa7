//! A campaign file: a scenario with a few more keys, which say how to multiply it.

use std::ops::Range;

use cycledger_scenario::names::{nearest, plain, quoted, unknown};
use cycledger_scenario::reading::{self, Source};
use cycledger_scenario::{Invalid, Problem, Scenario, typing};
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::matrix::Matrix;
use super::random::Budget;
use super::schema;

const KEYS: [&str; 5] = ["seeds", "scenarios", "on_processes", "matrix", "random"];
const BUDGET_KEYS: [&str; 5] = ["faults", "kinds", "hostile_share", "inside_assumptions", "refine"];

/// Whether the text has a key that only a campaign may have.
pub fn is_campaign(text: &str) -> bool {
    campaign_key(text).is_some()
}

/// One such key. `seeds` comes last, since it may be a slip for `seed`.
pub fn campaign_key(text: &str) -> Option<String> {
    let keys: Vec<_> =
        DeTable::parse_recoverable(text).0.get_ref().keys().map(|key| plain(key.get_ref())).collect();
    KEYS.into_iter().map(String::from).rfind(|key| keys.contains(key))
}

/// A campaign file as written. A plain scenario is one without any of its own keys.
pub(super) struct File<'a> {
    pub source: Source<'a>,
    /// With its keys in their plain form.
    tree: DeTable<'a>,
    /// Not validated, since the matrix may complete it.
    pub base: Scenario,
    pub seeds: Option<u64>,
    pub on_processes: Option<u64>,
    /// Files, folders and presets to run instead of `base`.
    pub scenarios: Option<Vec<String>>,
    pub matrix: Matrix,
    pub budget: Option<Budget>,
}

impl<'a> File<'a> {
    pub fn parse(origin: &'a str, text: &'a str) -> Result<Self, Invalid> {
        let source = Source { origin, text };
        let mut tree = reading::syntax(&source, schema())?;
        if tree.get_ref().is_empty() {
            // As a scenario it would pass, and so hide a failed export or checkout.
            return Err(
                source.refuse(vec![(None, "the file has no settings; restore it, or delete it".into())])
            );
        }
        let mut own = take_own_keys(&source, tree.get_mut())?;
        let base = reading::settings(&source, &mut tree)?;
        if let Some(random) = own.get_mut("random") {
            normalise_budget(&source, random)?;
        }
        let stray = tree.get_ref().keys().find(|key| !["name", "description"].contains(&&**key.get_ref()));
        if let Some(key) = stray.filter(|_| own.contains_key("scenarios")) {
            let message = format!(
                "`{key}` would have no effect, since this campaign runs the listed `scenarios`; \
                 set it in them, or under `[matrix]`"
            );
            return Err(refuse(&source, key.span(), message));
        }
        let file = Self {
            seeds: value(&source, &own, "seeds")?,
            on_processes: value(&source, &own, "on_processes")?,
            scenarios: value(&source, &own, "scenarios")?,
            budget: value(&source, &own, "random")?,
            matrix: own
                .get("matrix")
                .map(|table| Matrix::read(&source, table))
                .transpose()?
                .unwrap_or_default(),
            tree: tree.into_inner().into_iter().chain(own).collect(),
            base,
            source,
        };
        match (&file.scenarios, file.seeds) {
            (Some(listed), _) if listed.is_empty() => {
                Err(file.refuse("scenarios", "list at least one scenario"))
            }
            (_, Some(0)) => Err(file.refuse("seeds", "a campaign needs at least one seed")),
            _ => Ok(file),
        }
    }

    /// Whether the file itself sets `key`, such as `network.nodes`.
    pub fn has(&self, key: &str) -> bool {
        let (table, inner) = key.split_once('.').unzip();
        let value = self.tree.get(table.unwrap_or(key));
        value.is_some_and(|value| inner.is_none_or(|inner| value.get_ref().get(inner).is_some()))
    }

    /// A refusal that points at `key`.
    pub fn refuse(&self, key: &str, message: impl Into<String>) -> Invalid {
        self.source.refuse(vec![(self.span_of(key), message.into())])
    }

    /// A problem of one cell of the matrix, with its place in the file.
    pub fn explain(&self, problem: &Problem, cell: &str) -> String {
        let span = self.matrix.span_of(&problem.key).or_else(|| self.span_of(&problem.key));
        let context = if cell.is_empty() { String::new() } else { format!("in {}: ", quoted_case(cell)) };
        self.source.point_at(span, &format!("{context}{}", problem.message))
    }

    fn span_of(&self, key: &str) -> Option<Range<usize>> {
        reading::span_of(&self.tree, key)
    }
}

fn quoted_case(name: &str) -> String {
    format!("`{}`", cycledger_scenario::names::printable(name))
}

pub(super) fn refuse(source: &Source<'_>, span: Range<usize>, message: String) -> Invalid {
    source.refuse(vec![(Some(span), message)])
}

/// Leaves only a scenario's keys in `tree`.
fn take_own_keys<'a>(source: &Source<'_>, tree: &mut DeTable<'a>) -> Result<DeTable<'a>, Invalid> {
    let mut own = DeTable::new();
    for (key, value) in std::mem::take(tree) {
        let name = plain(key.get_ref());
        let misplaced = value
            .get_ref()
            .as_table()
            .filter(|_| name != "matrix")
            .and_then(|table| table.keys().find(|inner| KEYS[..3].contains(&&*plain(inner.get_ref()))));
        if let Some(inner) = misplaced {
            let message =
                format!("{} belongs at the top of the file, above every table", quoted(inner.get_ref()));
            return Err(refuse(source, inner.span(), message));
        }
        if KEYS.contains(&&*name) {
            insert_once(source, &mut own, key.span(), name, value)?;
        } else if BUDGET_KEYS[1..].contains(&&*name) {
            return Err(refuse(source, key.span(), format!("`{name}` belongs under `[random]`")));
        } else if nearest(&name, &KEYS).is_some() && !["seed", "rounds"].contains(&&*name) {
            return Err(refuse(source, key.span(), unknown("key", &name, &KEYS)));
        } else {
            tree.insert(key, value);
        }
    }
    Ok(own)
}

fn normalise_budget(source: &Source<'_>, random: &mut Spanned<DeValue<'_>>) -> Result<(), Invalid> {
    let span = random.span();
    let DeValue::Table(table) = random.get_mut() else {
        return Err(refuse(source, span, "write this table as `[random]`, with its keys below".into()));
    };
    for (key, mut value) in std::mem::take(table) {
        let name = plain(key.get_ref());
        if !BUDGET_KEYS.contains(&&*name) {
            return Err(refuse(
                source,
                key.span(),
                unknown("key of `[random]`", key.get_ref(), &BUDGET_KEYS),
            ));
        }
        if name == "faults" && value.get_ref().is_integer() {
            value = Spanned::new(
                value.span(),
                DeValue::Array([value.clone(), value.clone()].into_iter().collect()),
            );
        } else if name == "faults" && value.get_ref().as_array().is_none_or(|range| range.len() != 2) {
            return Err(refuse(
                source,
                value.span(),
                "`faults` is a number, or a range such as [1, 8]".into(),
            ));
        }
        insert_once(source, table, key.span(), name, value)?;
    }
    Ok(())
}

fn insert_once<'a>(
    source: &Source<'_>,
    table: &mut DeTable<'a>,
    span: Range<usize>,
    name: String,
    value: Spanned<DeValue<'a>>,
) -> Result<(), Invalid> {
    let twice = format!("`{name}` is given twice; keep one");
    let earlier = table.insert(Spanned::new(span.clone(), name.into()), value);
    earlier.map_or(Ok(()), |_| Err(refuse(source, span, twice)))
}

fn value<T: DeserializeOwned>(
    source: &Source<'_>,
    table: &DeTable<'_>,
    key: &str,
) -> Result<Option<T>, Invalid> {
    let read = |value: &Spanned<DeValue<'_>>| {
        T::deserialize(ValueDeserializer::from(value.clone())).map_err(|error| {
            reading::unreadable(
                source,
                &error,
                typing::misfits(source.text, key, value, &schema()["properties"][key]),
            )
        })
    };
    table.get(key).map(read).transpose()
}

pub(super) fn decode<T: DeserializeOwned>(
    source: &Source<'_>,
    value: &Spanned<DeValue<'_>>,
) -> Result<T, Invalid> {
    T::deserialize(ValueDeserializer::from(value.clone())).map_err(|error| {
        refuse(source, error.span().unwrap_or(value.span()), reading::in_plain_words(error.message()))
    })
}
