//! Event patterns: the one way in which faults, payments, expectations, steps and lessons name an event.

mod fields;
mod nearest;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use cycledger_protocol::{NodeId, Round};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value};

pub use self::fields::NODE_FIELDS;
use self::fields::{COMMITTEE_FIELDS, EVENTS, Shape, look_up};
pub use self::nearest::NearestMiss;
use crate::event::Event;
use crate::names::{plain, printable, quoted};

const FORMS: &str = r#"a pattern is an event's type, as in "eviction", or a table, as in { type = "eviction", committee = 1 }"#;

/// An event's type, and the values that some of its fields must have. A field that is a list matches a
/// single value that is in it.
///
/// ```
/// let pattern: cycledger_scenario::Pattern = "eviction, committee=1".parse().unwrap();
/// assert_eq!(pattern.event_type(), "eviction");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    event_type: &'static str,
    values: BTreeMap<&'static str, Value>,
}

/// A field in which an event is not as a pattern wants it.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    pub field: &'static str,
    /// What the event has there.
    pub found: Value,
}

impl Pattern {
    /// Any event of this type.
    pub fn of(event_type: &str) -> Result<Self, String> {
        Ok(Self { event_type: look_up(&EVENTS, "event", event_type)?.0, values: BTreeMap::new() })
    }

    /// Only the events that also have `value` in `field`.
    pub fn with(mut self, field: &str, value: impl Into<Value>) -> Result<Self, String> {
        let (field, shape) = self.field(field)?;
        match self.values.insert(field, shape.admit(field, value.into())?) {
            None => Ok(self),
            Some(_) => Err(format!("`{field}` is given twice; keep one")),
        }
    }

    /// The same pattern, whatever an event has in `field`.
    pub fn without(mut self, field: &str) -> Self {
        self.values.remove(field);
        self
    }

    pub fn event_type(&self) -> &'static str {
        self.event_type
    }

    /// The value that it wants in `field`, if any.
    pub fn value(&self, field: &str) -> Option<&Value> {
        self.values.get(field)
    }

    /// The round that it wants, if any.
    pub fn round(&self) -> Option<Round> {
        self.value("round")?.as_u64()?.try_into().ok()
    }

    pub fn matches(&self, event: &Event) -> bool {
        self.differences(event).is_some_and(|differences| differences.is_empty())
    }

    /// The fields that keep `event` from matching; `None` if it is of another type.
    pub fn differences(&self, event: &Event) -> Option<Vec<Difference>> {
        if event.what.name() != self.event_type {
            return None;
        }
        let mut fields = serde_json::to_value(event).ok()?;
        let differences = self.values.iter().filter_map(|(&field, wanted)| {
            let found = fields[field].take();
            (!has(&found, wanted)).then_some(Difference { field, found })
        });
        Some(differences.collect())
    }

    /// The fields of its type of event that name nodes.
    pub fn node_fields(&self) -> Vec<&'static str> {
        let names_nodes =
            |field: &&str| self.field(field).is_ok_and(|(_, shape)| *shape.item() == Shape::Whole);
        // `started` has sizes under the same names.
        NODE_FIELDS.into_iter().filter(|_| self.event_type != "started").filter(names_nodes).collect()
    }

    /// The rounds, committees and nodes that it names, and that a run of this size does not have.
    pub(crate) fn out_of_range(&self, rounds: Option<u32>, committees: u16, nodes: u32) -> Vec<String> {
        let node_fields = self.node_fields();
        let beyond = |(&field, value): (&&str, &Value)| {
            let (what, first, last) = match field {
                "round" => ("round", 1u32, rounds.unwrap_or(u32::MAX)),
                _ if node_fields.contains(&field) => ("node", 0, nodes.saturating_sub(1)),
                _ if COMMITTEE_FIELDS.contains(&field) => {
                    ("committee", 0, committees.saturating_sub(1).into())
                }
                _ => return None,
            };
            let number = numbers(value).into_iter().find(|it| !(first.into()..=last.into()).contains(it))?;
            let end = if last == u32::MAX { String::new() } else { format!(" to {last}") };
            Some(format!("`{field}`: there is no {what} {number}; they are numbered from {first}{end}"))
        };
        self.values.iter().filter_map(beyond).collect()
    }

    fn field(&self, name: &str) -> Result<(&'static str, &'static Shape), String> {
        look_up(&EVENTS[self.event_type], "field", name)
            .map_err(|cause| format!("in `{}` events: {cause}", self.event_type))
    }

    fn from_table(table: Map<String, Value>) -> Result<Self, String> {
        let (types, fields): (Vec<_>, Vec<_>) = table.into_iter().partition(|(key, _)| plain(key) == "type");
        let [(_, Value::String(event_type))] = types.as_slice() else {
            return Err(format!("this pattern needs one `type`; {FORMS}"));
        };
        fields.into_iter().try_fold(Self::of(event_type)?, |pattern, (key, value)| pattern.with(&key, value))
    }

    /// Adds `field=value` as it is typed on a command line, where text has no quotes.
    fn with_typed(self, pair: &str) -> Result<Self, String> {
        let (field, text) =
            pair.split_once('=').ok_or_else(|| format!("write {} as FIELD=VALUE", quoted(pair.trim())))?;
        let text = text.trim().trim_matches(['"', '\'']);
        let value = match self.field(field)?.1.item() {
            Shape::Text | Shape::Name(_) => text.into(),
            _ => serde_json::from_str::<Value>(text).unwrap_or_default(),
        };
        self.with(field, value)
    }
}

/// The nodes that an event names in `field`, each once and in order of number.
pub fn nodes_in(event: &Event, field: &str) -> Vec<NodeId> {
    let fields = serde_json::to_value(event).unwrap_or_default();
    let mut nodes: Vec<NodeId> = numbers(&fields[field]).into_iter().flat_map(NodeId::try_from).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

fn numbers(value: &Value) -> Vec<u64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::Object(by_node) => by_node.keys().flat_map(|node| node.parse()).collect(),
        single => single.as_u64().into_iter().collect(),
    }
}

fn has(found: &Value, wanted: &Value) -> bool {
    match found {
        _ if found == wanted => true,
        Value::Array(items) => items.iter().any(|item| has(item, wanted)),
        Value::Object(by_node) => by_node.contains_key(&wanted.to_string()),
        _ => false,
    }
}

/// A field's value for a person to read: text without quotes, and nothing long.
pub fn shown(value: &Value) -> String {
    const LONGEST: usize = 80;
    let text = match value {
        Value::Null => "none".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let rest = if text.chars().count() > LONGEST { "…" } else { "" };
    printable(&text.chars().take(LONGEST).collect::<String>()) + rest
}

/// Reads `eviction`, `eviction, committee=1`, or a table in TOML or JSON.
impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim_start().starts_with('{') {
            let as_toml = || Map::deserialize(toml::de::ValueDeserializer::parse(text.trim())?);
            let table = serde_json::from_str(text).or_else(|_| as_toml());
            return Self::from_table(table.map_err(|_| format!("cannot read {}; {FORMS}", quoted(text)))?);
        }
        let mut parts = text.split(',');
        let any = Self::of(parts.next().unwrap_or_default())?;
        parts.try_fold(any, Self::with_typed)
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.event_type)?;
        self.values.iter().try_for_each(|(field, value)| write!(formatter, ", {field}={}", shown(value)))
    }
}

impl Serialize for Pattern {
    fn serialize<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        if self.values.is_empty() {
            return sink.serialize_str(self.event_type);
        }
        let event_type = Value::from(self.event_type);
        sink.collect_map([(&"type", &event_type)].into_iter().chain(&self.values))
    }
}

impl<'de> Deserialize<'de> for Pattern {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        match Value::deserialize(source)? {
            Value::String(text) => text.parse(),
            Value::Object(table) => Self::from_table(table),
            _ => Err(FORMS.into()),
        }
        .map_err(de::Error::custom)
    }
}

impl JsonSchema for Pattern {
    fn schema_name() -> Cow<'static, str> {
        "Pattern".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let event_type = json_schema!({ "type": "string", "enum": EVENTS.keys().collect::<Vec<_>>() });
        json_schema!({
            "anyOf": [event_type, { "type": "object", "properties": { "type": event_type }, "required": ["type"] }],
        })
    }
}
