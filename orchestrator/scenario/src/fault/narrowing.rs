//! The keys that narrow a fault to some links and messages, and what it does to a disk.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use cycledger_node::Damage;
use cycledger_protocol::{MessageKind, NodeId};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;

use crate::Target;
use crate::names::{self, Named, named};

named! {
    /// The disk with which a node comes back.
    pub enum DiskState is "disk state" {
        /// As the node left it.
        Kept = "kept",
        /// Empty.
        Wiped = "wiped",
        /// As it was when the round opened.
        Stale = "stale",
        /// Without the last write, which was cut short.
        Torn = "torn",
    }
}

impl DiskState {
    pub fn damage(self) -> Option<Damage> {
        match self {
            Self::Kept => None,
            Self::Wiped => Some(Damage::Wiped),
            Self::Stale => Some(Damage::Stale),
            Self::Torn => Some(Damage::Torn),
        }
    }
}

/// The other ends of a fault's links: every node of these targets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Peers(pub Vec<Target>);

impl From<Target> for Peers {
    fn from(target: Target) -> Self {
        Self(vec![target])
    }
}

impl FromIterator<NodeId> for Peers {
    fn from_iter<I: IntoIterator<Item = NodeId>>(nodes: I) -> Self {
        Self(nodes.into_iter().map(Target::Node).collect())
    }
}

/// Reads targets or node numbers between commas.
impl FromStr for Peers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let peer = |text: &str| text.trim().parse().map(Target::Node).or_else(|_| text.parse());
        text.split(',').map(peer).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Peers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.iter().map(Target::to_string).collect::<Vec<_>>().join(", "))
    }
}

impl Serialize for Peers {
    fn serialize<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        let number = |target: &Target| if let Target::Node(node) = *target { Some(node) } else { None };
        match (self.0.as_slice(), self.0.iter().map(number).collect::<Option<Vec<_>>>()) {
            ([only], _) => only.serialize(sink),
            (_, Some(numbers)) => numbers.serialize(sink),
            (targets, None) => targets.serialize(sink),
        }
    }
}

impl<'de> Deserialize<'de> for Peers {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let text = |item| match item {
            Value::String(text) => text,
            other => other.to_string(),
        };
        let lists = one_or_many(source)?.into_iter().map(|item| text(item).parse::<Self>());
        let lists = lists.collect::<Result<Vec<_>, _>>().map_err(de::Error::custom)?;
        Ok(Self(lists.into_iter().flat_map(|peers| peers.0).collect()))
    }
}

impl JsonSchema for Peers {
    fn schema_name() -> Cow<'static, str> {
        "Peers".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let (target, node) = (Target::json_schema(generator), NodeId::json_schema(generator));
        json_schema!({ "anyOf": [target, { "type": "array", "items": { "anyOf": [target, node] } }] })
    }
}

impl Named for MessageKind {
    const WHAT: &'static str = "message kind";
    const VALUES: &'static [Self] = MessageKind::ALL;

    fn word(self) -> &'static str {
        self.name()
    }
}

/// Reads a list of message kinds, or a single one; for `deserialize_with`.
pub(super) fn messages<'de, D: Deserializer<'de>>(source: D) -> Result<Option<Vec<MessageKind>>, D::Error> {
    let kind = |item: Value| MessageKind::from_word(item.as_str().unwrap_or(&item.to_string()));
    one_or_many(source)?.into_iter().map(kind).collect::<Result<_, _>>().map(Some).map_err(de::Error::custom)
}

pub(super) fn messages_schema(generator: &mut SchemaGenerator) -> Schema {
    json_schema!({ "type": "array", "items": names::schema::<MessageKind>(generator), "minItems": 1 })
}

fn one_or_many<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<Value>, D::Error> {
    Ok(match Value::deserialize(source)? {
        Value::Array(items) => items,
        one => vec![one],
    })
}
