//! Targets: nodes named by their role.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use cycledger_protocol::{CommitteeId, NodeId};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::names::{plain, quoted, unknown};
use crate::pattern::NODE_FIELDS;

const ROLES: [&str; 11] = [
    "node",
    "leader",
    "partial",
    "member",
    "committee",
    "referee",
    "any",
    "adversary",
    "honest",
    "fault",
    "event",
];

/// The nodes that a fault or an expectation is about. A committee of `None` is `*`: all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// `node:17`
    Node(NodeId),
    /// `leader:1` or `leader:*`
    Leader(Option<CommitteeId>),
    /// `partial:1`, in ticket order.
    Partial(Option<CommitteeId>),
    /// `member:1`: common members.
    Member(Option<CommitteeId>),
    /// `committee:1`: all of it.
    Committee(CommitteeId),
    /// `referee`
    Referee,
    /// `any`
    #[default]
    Any,
    /// `adversary`: the nodes of `[adversary]`.
    Adversary,
    /// `fault:0`: the nodes that the scenario's first `[[fault]]` hit.
    Fault(u16),
    /// `honest`: the nodes that no fault or adversary has touched.
    Honest,
    /// `event:successor`: the nodes in that field of the event that started the fault.
    Event(&'static str),
}

impl Target {
    /// The one committee that it names, if any.
    pub fn committee(self) -> Option<CommitteeId> {
        match self {
            Self::Leader(committee) | Self::Partial(committee) | Self::Member(committee) => committee,
            Self::Committee(committee) => Some(committee),
            _ => None,
        }
    }

    /// Whether it names a seat, and so other nodes in each round.
    pub fn is_role(self) -> bool {
        matches!(
            self,
            Self::Committee(_) | Self::Leader(_) | Self::Partial(_) | Self::Member(_) | Self::Referee
        )
    }

    /// Whether a fault without `count` or `share` takes every node that matches, rather than one.
    pub fn takes_all(self) -> bool {
        matches!(
            self,
            Self::Leader(None) | Self::Committee(_) | Self::Adversary | Self::Fault(_) | Self::Event(_)
        )
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.parse::<NodeId>().is_ok() {
            return Err(format!("a number alone is no target; write \"node:{text}\" or \"leader:{text}\""));
        }
        let parts = text.split_once(':').or_else(|| text.split_once(' '));
        let (role, index) = parts.map_or((text, None), |(role, index)| (role, Some(index.trim())));
        let role = plain(role);
        let number = || {
            let several =
                if text.contains([',', '-']) { "; for several, write a table for each" } else { "" };
            let needs =
                || format!("the target {} needs a number from 0, as in `{role}:1`{several}", quoted(text));
            index.and_then(|index| index.parse::<u16>().ok()).ok_or_else(needs)
        };
        let committee = || if index == Some("*") { Ok(None) } else { number().map(Some) };
        let bare = |target| match index {
            None => Ok(target),
            Some(_) => {
                Err(format!("the target `{role}` takes no number; pick several with `count` or `share`"))
            }
        };
        match role.as_str() {
            "node" => number().map(Self::Node),
            "leader" => committee().map(Self::Leader),
            "partial" => committee().map(Self::Partial),
            "member" => committee().map(Self::Member),
            "committee" => number().map(Self::Committee),
            "fault" => number().map(Self::Fault),
            "referee" => bare(Self::Referee),
            "honest" => bare(Self::Honest),
            "event" => {
                let typed = index.ok_or("the target `event` needs a field, as in `event:successor`")?;
                let field = NODE_FIELDS.into_iter().find(|field| *field == plain(typed));
                field.map(Self::Event).ok_or_else(|| unknown("field with nodes", typed, &NODE_FIELDS))
            }
            "any" => bare(Self::Any),
            "adversary" => bare(Self::Adversary),
            "all" | "*" | "everyone" => {
                Err(format!("unknown target {}; write `any`, and in a fault `share = 1`", quoted(text)))
            }
            _ => Err(match respelled(text) {
                Some(target) => format!("unknown target {}; write `{target}`", quoted(text)),
                None => unknown("target", &role, &ROLES),
            }),
        }
    }
}

/// The target that is meant by such as `leader-1`, `node[17]` or `leaders`.
fn respelled(text: &str) -> Option<Target> {
    let text = text.to_lowercase();
    let (word, rest) = text.split_at(text.find(|mark: char| !mark.is_alphabetic()).unwrap_or(text.len()));
    let role = ROLES.into_iter().find(|role| [word, word.trim_end_matches('s')].contains(role))?;
    let index = rest.trim_matches(|mark: char| mark.is_whitespace() || "-_.:#/=[]()".contains(mark));
    let spellings = if index.is_empty() {
        [role.into(), format!("{role}:*")]
    } else {
        [format!("{role}:{index}"), role.into()]
    };
    spellings.iter().find_map(|spelling| spelling.parse().ok())
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (role, index) = match *self {
            Self::Referee => return formatter.write_str("referee"),
            Self::Any => return formatter.write_str("any"),
            Self::Adversary => return formatter.write_str("adversary"),
            Self::Honest => return formatter.write_str("honest"),
            Self::Event(field) => return write!(formatter, "event:{field}"),
            Self::Node(node) => ("node", Some(node)),
            Self::Leader(committee) => ("leader", committee),
            Self::Partial(committee) => ("partial", committee),
            Self::Member(committee) => ("member", committee),
            Self::Committee(committee) => ("committee", Some(committee)),
            Self::Fault(index) => ("fault", Some(index)),
        };
        match index {
            Some(index) => write!(formatter, "{role}:{index}"),
            None => write!(formatter, "{role}:*"),
        }
    }
}

impl Serialize for Target {
    fn serialize<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        sink.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        String::deserialize(source)?.parse().map_err(de::Error::custom)
    }
}

impl JsonSchema for Target {
    fn schema_name() -> Cow<'static, str> {
        "Target".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "type": "string",
            "pattern": r"^((node|committee|fault):\d+|(leader|partial|member):(\d+|\*)|event:[a-z_]+|referee|any|adversary|honest)$",
            "examples": ["leader:0", "leader:*", "partial:0", "member:0", "committee:0", "node:0", "referee", "any"],
        })
    }
}
