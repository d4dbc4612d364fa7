//! The body of `POST /api/commands`: a change to the network, or to how time passes.

use std::str::FromStr;

use cycledger_protocol::Tick;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::Value;

use super::by_hand::ByHand;
use crate::command::Command;
use crate::names::{named, plain, quoted, unknown};
use crate::scenario::{Assumption, EngineKind, Pattern};

const CHANGES: [&str; 3] = ["fault", "heal", "pay"];
const CONTROLS: [&str; 9] =
    ["pause", "resume", "step", "speed", "start", "branch", "message", "beat", "mark"];
const SLOWEST: f64 = 0.01;

/// What the dashboard can ask of a live testnet.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case", deny_unknown_fields)]
pub enum Control {
    Pause {},
    Resume {},
    /// Runs on to something, and pauses there.
    Step {
        to: Option<Stride>,
        /// The next event that matches, instead of `to`.
        until: Option<Pattern>,
    },
    Speed {
        #[serde(alias = "value")]
        speed: Speed,
    },
    /// Ends this run, and starts a preset in its place; without one, the same scenario again.
    Start {
        preset: Option<String>,
    },
    /// Ends this run, and starts one with the same past in its place, paused after `tick`.
    Branch {
        tick: Tick,
        engine: Option<EngineKind>,
    },
    /// Drops, delays or edits one message in flight.
    Message(ByHand),
    /// Turns a lesson's page.
    Beat {
        to: Option<Turn>,
    },
    /// Marks an exercise by the commands so far.
    Mark {
        assumption: Option<Assumption>,
    },
    #[serde(skip)]
    Change(Box<Command>),
}

impl Control {
    pub fn parse(mut body: Value) -> Result<Self, String> {
        let types = [&CONTROLS[..], &CHANGES].concat();
        let Some(name) = body["type"].as_str().map(plain) else {
            return Err(format!("a command is an object with a `type`, one of: {}", types.join(", ")));
        };
        body["type"] = name.as_str().into();
        let control = match name.as_str() {
            name if CHANGES.contains(&name) => serde_json::from_value(body).map(Self::Change),
            name if CONTROLS.contains(&name) => serde_json::from_value(body),
            name => return Err(unknown("command", name, &types)),
        };
        control.map_err(|error| cycledger_scenario::reading::in_plain_words(&error.to_string()))
    }
}

named! {
    /// How far a step goes.
    pub enum Stride is "step" {
        /// The next tick in which a message is sent or an event happens.
        Tick = "tick",
        /// The next phase, block or step of an eviction.
        Highlight = "highlight",
        Phase = "phase",
        Round = "round",
        Eviction = "eviction",
        /// The next tick in which a node refuses a message.
        Refused = "refused",
    }
}

named! {
    /// Which way a lesson goes.
    pub enum Turn is "turn" {
        Next = "next",
        Back = "back",
    }
}

/// Where a step ends.
#[derive(Clone, Debug, PartialEq)]
pub enum Goal {
    Next(Stride),
    Match(Pattern),
    /// A lesson's next beat.
    Beat,
}

/// A multiple of the usual pace. Infinity is `max`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed(pub f64);

impl FromStr for Speed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match plain(text).as_str() {
            "max" => Some(f64::INFINITY),
            _ => text.trim().parse().ok().filter(|times: &f64| *times >= SLOWEST),
        }
        .map(Self)
        .ok_or_else(|| {
            format!("the speed is `max` or a number from {SLOWEST}, such as 2; not {}", quoted(text))
        })
    }
}

impl Serialize for Speed {
    fn serialize<S: Serializer>(&self, sink: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() { sink.serialize_f64(self.0) } else { sink.serialize_str("max") }
    }
}

impl<'de> Deserialize<'de> for Speed {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(source)?;
        value.as_str().unwrap_or(&value.to_string()).parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn commands_are_read_in_any_case() {
        assert_eq!(Control::parse(json!({ "type": "Pause" })), Ok(Control::Pause {}));
        let fastest = Control::Speed { speed: Speed(f64::INFINITY) };
        assert_eq!(Control::parse(json!({ "type": "speed", "speed": "MAX" })), Ok(fastest));
    }

    #[test]
    fn a_bad_command_is_told_its_cause() {
        for (body, cause) in [
            (json!([]), "an object with a `type`"),
            (json!({ "type": "puase" }), "did you mean `pause`?"),
            (json!({ "type": "pause", "for": 3 }), "unknown field `for`"),
            (json!({ "type": "speed", "speed": 0 }), "a number from 0.01"),
            (json!({ "type": "speed", "speed": "NaN" }), "a number from 0.01"),
            (json!({ "type": "pay", "amount": 1.5 }), "expected a whole number"),
            (json!({ "type": "step", "to": "roud" }), "did you mean `round`?"),
            (json!({ "type": "step", "until": "evicton" }), "did you mean `eviction`?"),
            (json!({ "type": "fault", "kind": "crush" }), "did you mean `crash`?"),
        ] {
            let error = Control::parse(body).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
