//! The `[matrix]` of a campaign: settings with several values each, run in every combination.

use std::collections::BTreeSet;
use std::ops::Range;

use cycledger_scenario::names::{plain, printable, quoted, unknown};
use cycledger_scenario::reading::{Source, in_plain_words};
use cycledger_scenario::{Invalid, Problem, typing};
use serde_json::Value;
use toml::Spanned;
use toml::de::DeValue;

use super::Case;
use super::file::{decode, refuse};
use super::schema::{VARIED, schema};

/// The most cases in a campaign, and so the most combinations in a matrix.
pub(super) const MAX_CASES: usize = 10_000;

/// One setting, and the values that it takes.
struct Axis {
    /// In full, as `network.nodes`.
    key: String,
    span: Range<usize>,
    values: Vec<Value>,
}

/// In the order of the file.
#[derive(Default)]
pub(super) struct Matrix(Vec<Axis>);

impl Matrix {
    pub fn read(source: &Source<'_>, table: &Spanned<DeValue<'_>>) -> Result<Self, Invalid> {
        if !table.get_ref().is_table() {
            return Err(refuse(
                source,
                table.span(),
                "write this table as `[matrix]`, with its keys below".into(),
            ));
        }
        let mut matrix = Self::default();
        matrix.gather(source, "", table)?;
        matrix.0.sort_by_key(|axis| axis.span.start);
        let misfits = typing::misfits(source.text, "matrix", table, &schema()["properties"]["matrix"]);
        if !misfits.is_empty() {
            return Err(source.refuse(misfits));
        }
        if matrix.cells() > MAX_CASES {
            return Err(refuse(
                source,
                table.span(),
                format!("the matrix has over {MAX_CASES} combinations"),
            ));
        }
        Ok(matrix)
    }

    fn gather(
        &mut self,
        source: &Source<'_>,
        typed: &str,
        value: &Spanned<DeValue<'_>>,
    ) -> Result<(), Invalid> {
        let span = value.span();
        if let Some(table) = value.get_ref().as_table() {
            return table.iter().try_for_each(|(key, inner)| {
                let longer = format!("{typed}.{}", plain(key.get_ref()));
                self.gather(source, longer.trim_start_matches('.'), inner)
            });
        }
        let key = full_key(typed).map_err(|message| refuse(source, span.clone(), message))?;
        if self.0.iter().any(|axis| axis.key == key) {
            return Err(refuse(source, span, format!("`{key}` is given twice; keep one")));
        }
        let Some(values) = value.get_ref().as_array().filter(|values| !values.is_empty()) else {
            return Err(refuse(
                source,
                span,
                format!("list the values of {} in square brackets", quoted(typed)),
            ));
        };
        let values: Vec<Value> =
            values.iter().map(|value| decode(source, value)).collect::<Result<_, _>>()?;
        // JSON has no `nan` or `inf`, and reads them as a key left out.
        if values.contains(&Value::Null) {
            return Err(refuse(source, span, format!("the values of `{key}` must be finite")));
        }
        self.0.push(Axis { key, span, values });
        Ok(())
    }

    pub fn cells(&self) -> usize {
        self.0.iter().fold(1, |cells, axis| cells.saturating_mul(axis.values.len()))
    }

    /// The settings that it varies.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|axis| axis.key.as_str())
    }

    pub fn has(&self, key: &str) -> bool {
        self.keys().any(|varied| varied == key)
    }

    /// The settings that list a value twice, each with that value.
    pub fn repeats(&self) -> impl Iterator<Item = (&str, String)> {
        self.0.iter().filter_map(|axis| {
            let mut seen = BTreeSet::new();
            let repeat =
                axis.values.iter().map(Value::to_string).find(|value| !seen.insert(value.clone()))?;
            Some((axis.key.as_str(), printable(&repeat)))
        })
    }

    pub fn span_of(&self, key: &str) -> Option<Range<usize>> {
        self.0.iter().find(|axis| key.starts_with(&axis.key)).map(|axis| axis.span.clone())
    }

    /// `case` with the settings of one cell, which its name then shows. The last axis varies fastest.
    pub fn apply(&self, case: &Case, cell: usize) -> Result<Case, Problem> {
        let (mut case, mut labels, mut stride) = (case.clone(), Vec::new(), self.cells());
        for Axis { key, values, .. } in &self.0 {
            stride /= values.len();
            let value = &values[cell / stride % values.len()];
            set(&mut case, key, value)
                .map_err(|error| Problem { key: key.clone(), message: in_plain_words(&error.to_string()) })?;
            let shown = value.to_string().replace('"', "").replace(',', ", ");
            labels.push(format!("{} = {shown}", key.rsplit('.').next().unwrap_or(key)));
        }
        if !labels.is_empty() {
            case.scenario.name = format!("{} ({})", case.scenario.name, labels.join(", "));
        }
        Ok(case)
    }
}

fn set(case: &mut Case, key: &str, value: &Value) -> serde_json::Result<()> {
    if let Some(key) = key.strip_prefix("random.") {
        let mut budget = serde_json::to_value(case.budget.take().unwrap_or_default())?;
        let is_count = key == "faults" && value.is_number();
        budget[key] = if is_count { vec![value.clone(); 2].into() } else { value.clone() };
        case.budget = Some(serde_json::from_value(budget)?);
    } else {
        let mut scenario = serde_json::to_value(&case.scenario)?;
        *key.split('.').fold(&mut scenario, |table, step| &mut table[step]) = value.clone();
        case.scenario = serde_json::from_value(scenario)?;
    }
    Ok(())
}

/// The setting that a key means. Its table may be left out, as in `nodes`.
fn full_key(typed: &str) -> Result<String, String> {
    let mut keys = vec!["rounds".to_owned()];
    for table in VARIED {
        let inner = schema()["properties"][table]["properties"].as_object().into_iter().flatten();
        keys.extend(inner.map(|(key, _)| format!("{table}.{key}")));
    }
    let short = |key: &String| key.rsplit('.').next().unwrap_or_default().to_owned();
    if let Some(key) = keys.iter().find(|key| *key == typed || short(key) == typed) {
        return Ok(key.clone());
    }
    if ["seed", "seeds", "scenarios", "on_processes"].contains(&typed) {
        return Err(format!("`{typed}` belongs at the top of the file, above every table"));
    }
    let names: Vec<_> = if typed.contains('.') { keys } else { keys.iter().map(short).collect() };
    Err(unknown("setting", typed, &names.iter().map(String::as_str).collect::<Vec<_>>()))
}
