//! The types of event and their fields, read from the schema of [`Happening`] so that they are declared once.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde_json::Value;

use crate::event::Happening;
use crate::names::{plain, quoted, unknown};

/// The fields whose numbers are nodes, in any event that has them as whole numbers or as keys.
pub const NODE_FIELDS: [&str; 14] = [
    "node",
    "leader",
    "successor",
    "accuser",
    "adviser",
    "leaders",
    "partial_sets",
    "members",
    "referees",
    "signers",
    "votes",
    "scores",
    "punished",
    "fined",
];
/// The fields whose numbers are committees.
pub(super) const COMMITTEE_FIELDS: [&str; 5] = ["committee", "home", "shards", "from", "to"];

pub(super) type Fields = BTreeMap<String, Shape>;

/// By type of event.
pub(super) static EVENTS: LazyLock<BTreeMap<String, Fields>> = LazyLock::new(|| {
    let settings =
        schemars::generate::SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let schema = settings.into_generator().into_root_schema_for::<Happening>().to_value();
    let event = |variant: &Value| {
        let own = variant["properties"].as_object()?.iter().filter(|(name, _)| *name != "type");
        let mut fields: Fields = own.map(|(name, schema)| (name.clone(), Shape::of(schema))).collect();
        fields.extend(["round", "tick"].map(|name| (name.into(), Shape::Whole)));
        Some((variant["properties"]["type"]["const"].as_str()?.to_owned(), fields))
    };
    schema["oneOf"].as_array().into_iter().flatten().filter_map(event).collect()
});

/// What a field holds.
#[derive(Debug, PartialEq)]
pub(super) enum Shape {
    Whole,
    Number,
    Flag,
    Text,
    Name(Vec<String>),
    List(Box<Shape>),
    /// A table with a node for each key.
    ByNode,
    Table,
}

impl Shape {
    fn of(schema: &Value) -> Self {
        let choices =
            || ["anyOf", "oneOf", "allOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
        let listed = schema["enum"].as_array().into_iter().flatten().chain(choices().map(|it| &it["const"]));
        let names: Vec<_> = listed.filter_map(Value::as_str).map(String::from).collect();
        // An optional field has the type `null` besides its own, which comes first.
        match schema["type"].get(0).unwrap_or(&schema["type"]).as_str() {
            _ if !names.is_empty() => Self::Name(names),
            Some("integer") => Self::Whole,
            Some("number") => Self::Number,
            Some("boolean") => Self::Flag,
            Some("string") => Self::Text,
            Some("array") => Self::List(Box::new(Self::of(&schema["items"]))),
            Some(_) if schema.get("properties").is_none() => Self::ByNode,
            Some(_) => Self::Table,
            None => choices().next().map_or(Self::Table, Self::of),
        }
    }

    /// The shape of the single values in it.
    pub fn item(&self) -> &Self {
        match self {
            Self::List(item) => item.item(),
            Self::ByNode => &Self::Whole,
            single => single,
        }
    }

    /// `value` as events spell it, or why `field` can never have it.
    pub fn admit(&self, field: &str, value: Value) -> Result<Value, String> {
        let wanted = match (self, value) {
            (Self::List(item), Value::Array(values)) => {
                return values.into_iter().map(|value| item.admit(field, value)).collect();
            }
            (Self::List(_) | Self::ByNode, value) => return self.item().admit(field, value),
            (Self::Name(names), Value::String(text)) => {
                let name = names.iter().find(|name| plain(name) == plain(&text));
                let names: Vec<_> = names.iter().map(String::as_str).collect();
                return name.map(|name| name.as_str().into()).ok_or_else(|| unknown(field, &text, &names));
            }
            (Self::Whole, value) if value.is_u64() => return Ok(value),
            (Self::Number, Value::Number(number)) => return Ok(number.as_f64().into()),
            (Self::Flag, value @ Value::Bool(_)) | (Self::Text, value @ Value::String(_)) => {
                return Ok(value);
            }
            (Self::Table, _) => {
                return Err(format!("{} is a table, which no pattern matches", quoted(field)));
            }
            (Self::Whole, _) => "a whole number from 0, without quotes",
            (Self::Number, _) => "a number, without quotes",
            (Self::Flag, _) => "true or false, without quotes",
            (Self::Text | Self::Name(_), _) => "text in quotes",
        };
        Err(format!("the field {} takes {wanted}", quoted(field)))
    }
}

/// The entry of `table` that `text` names, in any letter case.
pub(super) fn look_up<T>(
    table: &'static BTreeMap<String, T>,
    what: &str,
    text: &str,
) -> Result<(&'static str, &'static T), String> {
    let found = table.get_key_value(&plain(text)).map(|(name, entry)| (name.as_str(), entry));
    found.ok_or_else(|| unknown(what, text, &table.keys().map(String::as_str).collect::<Vec<_>>()))
}
