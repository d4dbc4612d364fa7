//! Events that come as JSON text, from a record that any version may have written.

use std::sync::LazyLock;

use cycledger_scenario::event::{Event, Happening};
use schemars::generate::SchemaSettings;
use serde::Deserialize;
use serde_json::{Map, Value, json};

/// An event's place in the log.
#[derive(Clone, Copy, Deserialize)]
pub struct Stamp {
    pub seq: u64,
    pub round: u32,
    pub tick: u64,
}

impl From<&Event> for Stamp {
    fn from(&Event { seq, round, tick, .. }: &Event) -> Self {
        Self { seq, round, tick }
    }
}

/// Only the stamp is required. A missing field counts as empty, and an event that this version cannot read
/// otherwise is passed on to viewers without being understood.
pub fn read(json: &str) -> Result<(Stamp, Option<Happening>), serde_json::Error> {
    if let Ok(event) = serde_json::from_str::<Event>(json) {
        return Ok((Stamp::from(&event), Some(event.what)));
    }
    let given: Map<String, Value> = serde_json::from_str(json)?;
    let blank = BLANKS.iter().find(|blank| blank.get("type") == given.get("type"));
    let mut filled = blank.and_then(Value::as_object).cloned().unwrap_or_default();
    filled.extend(given);
    let filled = Value::Object(filled);
    Ok((Stamp::deserialize(&filled)?, Happening::deserialize(&filled).ok()))
}

/// One empty event of each type.
static BLANKS: LazyLock<Vec<Value>> = LazyLock::new(|| {
    let settings = SchemaSettings::default().with(|settings| settings.inline_subschemas = true);
    let schema = settings.into_generator().into_root_schema_for::<Happening>().to_value();
    schema["oneOf"].as_array().into_iter().flatten().map(blank).collect()
});

fn blank(schema: &Value) -> Value {
    if let Some(only) = schema.get("const").or(schema["enum"].get(0)) {
        return only.clone();
    }
    match schema["type"].as_str() {
        Some("object") => {
            let required = schema["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
            required.map(|field| (field, blank(&schema["properties"][field]))).collect()
        }
        Some("array") => json!([]),
        Some("string") => json!(""),
        Some("boolean") => json!(false),
        Some("integer" | "number") => json!(0),
        _ => schema["oneOf"].get(0).map_or(Value::Null, blank),
    }
}
