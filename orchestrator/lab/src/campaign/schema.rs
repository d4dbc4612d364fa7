//! The JSON Schema of a campaign file.

use std::sync::LazyLock;

use serde_json::{Map, Value, json};

use super::plan::MAX_RUNS;
use super::random::Budget;

/// The tables whose keys a matrix can vary.
pub(super) const VARIED: [&str; 5] = ["network", "workload", "protocol", "adversary", "random"];

static SCHEMA: LazyLock<Value> = LazyLock::new(|| {
    let mut schema = cycledger_scenario::schema();
    schema["title"] = "Campaign".into();
    schema["description"] = "A CycLedger scenario, and how to multiply it into many runs.".into();
    let keys = &mut schema["properties"];
    keys["seeds"] = json!({
        "description": "How many seeds each case runs with, counted from `seed`. Default: 1.",
        "type": "integer", "minimum": 1, "maximum": MAX_RUNS,
    });
    keys["on_processes"] = json!({
        "description": "How many of each case's first seeds also run on real processes.",
        "type": "integer", "minimum": 0,
    });
    keys["scenarios"] = json!({
        "description": "Files, folders and presets to run instead of this file's own scenario.",
        "type": "array", "items": { "type": "string" }, "minItems": 1,
    });
    keys["random"] = budget();
    keys["matrix"] = matrix(keys);
    schema
});

/// The JSON Schema of a campaign file. Every scenario is one too.
pub fn schema() -> &'static Value {
    &SCHEMA
}

fn budget() -> Value {
    let settings =
        schemars::generate::SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut rule = settings.into_generator().subschema_for::<Budget>().to_value();
    let range = rule["properties"]["faults"].take();
    rule["properties"]["faults"] =
        json!({ "description": range["description"], "anyOf": [range["items"], range] });
    rule
}

/// A setting is named alone, with its table in front, or inside that table.
fn matrix(keys: &Value) -> Value {
    let axis = |rule: &Value| json!({ "description": rule["description"], "type": "array", "items": rule, "minItems": 1 });
    let table = |keys| json!({ "type": "object", "properties": keys, "additionalProperties": false });
    let mut axes = Map::from_iter([("rounds".to_owned(), axis(&keys["rounds"]))]);
    for name in VARIED {
        let rules = keys[name]["properties"].as_object().into_iter().flatten();
        let inner: Map<_, _> = rules.map(|(key, rule)| (key.clone(), axis(rule))).collect();
        for (key, axis) in &inner {
            axes.extend([key.clone(), format!("{name}.{key}")].map(|key| (key, axis.clone())));
        }
        axes.insert(name.into(), table(inner));
    }
    let mut rule = table(axes);
    rule["description"] = "Settings with several values each, run in every combination.".into();
    rule
}
