//! What makes a scenario a lesson or an exercise, and how fast its show opens. None of it changes a block.

use cycledger_protocol::{CommitteeId, MessageKind, Tick};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::names::{self, named, plain};
use crate::{FaultKind, Pattern};

/// One stop of a lesson: where the network pauses, what the page shows there, and what it says.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Beat {
    /// Runs to the first such event after the last beat's. Without this or `sent`, time stands still.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Pattern>,
    /// Then runs on to the next tick in which a message of this kind is sent.
    #[serde(default, deserialize_with = "names::optional", skip_serializing_if = "Option::is_none")]
    #[schemars(schema_with = "names::schema::<MessageKind>")]
    pub sent: Option<MessageKind>,
    /// One or two sentences. `{leader}` stands for that field of the latest beat's event.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub say: String,
    /// A question for the class.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ask: Option<String>,
    /// Shown on the next press.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub answer: Option<String>,
    /// The view to open. Default: the map.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub show: Option<View>,
    /// The committee that the view is about. Default: the event's, or else 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub committee: Option<CommitteeId>,
    /// The nodes to point at: seats as in a fault's target, `event:FIELD`, `hostile` or `down`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub point: Option<Points>,
}

named! {
    /// What a beat shows.
    pub enum View is "view" {
        /// The network.
        Map = "map",
        /// The map, and the case against the committee's leader.
        Story = "story",
        /// The committee's votes and scores.
        Votes = "votes",
        /// A sequence diagram of the phase's latest messages.
        Messages = "messages",
        /// The map, and the committee's latest certificate, beside its rival if it has one.
        Certificates = "certificates",
        /// The map, and the latest block.
        Block = "block",
        /// Every node's reputation.
        Curves = "curves",
        /// The map, and the promises and assumptions.
        Promises = "promises",
        /// The odds of a captured committee.
        Odds = "odds",
    }
}

/// One thing to point at, or several.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = r#"expected text such as "leader:0", or a list of such"#)]
pub enum Points {
    One(String),
    Several(Vec<String>),
}

impl Beat {
    /// What it points at, each in its plain form.
    pub fn points(&self) -> Vec<String> {
        let typed = match &self.point {
            None => &[][..],
            Some(Points::One(point)) => std::slice::from_ref(point),
            Some(Points::Several(points)) => points,
        };
        let tidy = |point: &String| match point.parse::<crate::Target>() {
            Ok(target) => target.to_string(),
            Err(_) => point.split(':').map(plain).collect::<Vec<_>>().join(":"),
        };
        typed.iter().map(tidy).collect()
    }

    /// Its texts, each with its key.
    pub fn texts(&self) -> impl Iterator<Item = (&'static str, &str)> {
        [("say", Some(&self.say)), ("ask", self.ask.as_ref()), ("answer", self.answer.as_ref())]
            .into_iter()
            .filter_map(|(key, text)| Some((key, text?.as_str())))
    }
}

/// Where a live lesson stands, as its viewers are told.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct ShownBeat {
    /// From 1; 0 is the lesson's title.
    pub beat: usize,
    pub beats: usize,
    /// Its moment, unless it is `missed`.
    pub tick: Option<Tick>,
    /// Why it could not come.
    pub missed: Option<String>,
    pub say: Option<String>,
    pub ask: Option<String>,
    /// Only once it has been asked for.
    pub answer: Option<String>,
    pub answer_waits: bool,
    pub show: Option<View>,
    pub committee: CommitteeId,
    /// As in the beat, but with `node:N` for each node of `event:FIELD`.
    pub point: Vec<String>,
}

/// A task for a student: to make the scenario's expectations true with a few faults.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exercise {
    /// The task, in a sentence or two.
    pub goal: String,
    /// The most faults that a solution may use. Each kind on each node counts once.
    #[schemars(range(min = 1))]
    pub budget: u32,
    /// The kinds of fault that it may use.
    pub kinds: Vec<FaultKind>,
    /// Shown on request.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    /// The student must also name one assumption that the run broke.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub name_assumption: bool,
}

/// A faster start for `up`, unless it is paused or given a speed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Opening {
    /// A multiple of the usual pace.
    #[schemars(range(min = 1, max = 1000))]
    pub speed: u32,
    /// The event from which the pace is the usual one.
    pub until: Pattern,
}
