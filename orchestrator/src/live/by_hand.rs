//! One message in flight, dropped, delayed or edited by hand. Each becomes a plain fault on its sender.

use cycledger_dashboard::answers::Fate;
use cycledger_protocol::MessageKind;
use serde::Deserialize;

use super::debugger::Debugger;
use crate::past::{MessageId, Visit};
use crate::scenario::{Direction, Fault, FaultKind, Scenario, Target};

/// The body of the command `message`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ByHand {
    id: String,
    #[serde(default)]
    drop: bool,
    delay: Option<u16>,
    #[serde(default)]
    edit: Vec<String>,
}

/// How to give the fault.
pub enum Plan {
    Now(Fault),
    /// What has left a node cannot be signed again, so the sender must turn hostile before it sends this.
    Before(MessageId, Fault),
}

impl ByHand {
    pub async fn plan(self, debugger: &Debugger, scenario: &Scenario, nodes: u32) -> Result<Plan, String> {
        let id = self.id.parse::<MessageId>().map_err(|why| why.to_string())?;
        let kind = match (self.drop, self.delay.is_some(), !self.edit.is_empty()) {
            (true, false, false) => FaultKind::Drop,
            (false, true, false) => FaultKind::Delay,
            (false, false, true) => FaultKind::Tamper,
            _ => return Err(r#"give one of "drop": true, "delay": TICKS and "edit": ["…"]"#.into()),
        };
        let found = debugger.ask(true, async move |past: &mut Visit<'_>| past.find(id).await).await;
        let (letter, line) = found.map_err(|why| why.to_string())?;
        if line.fate != Fate::InFlight {
            let fate = if line.fate == Fate::Lost { "is lost" } else { "has arrived" };
            return Err(format!("message {id} {fate}; to change it, branch at tick {}", id.tick));
        }
        let sender = Fault::new(kind, Target::Node(id.from));
        let link =
            Fault { peers: Some(Target::Node(id.to).into()), messages: Some(vec![line.kind]), ..sender };
        if kind != FaultKind::Tamper {
            let once = Fault { direction: Some(Direction::Out), sent: Some(id.tick), ..link };
            return Ok(Plan::Now(once.with_ticks(self.delay.map(Into::into))));
        }
        let fault = Fault { edit: self.edit, lasts: Some(1), ..link };
        if let Some(problem) = fault.problems(scenario, nodes).into_iter().next() {
            return Err(problem.message);
        }
        let edits = fault.as_move().edits;
        let changes =
            debugger.ask(true, async move |past: &mut Visit<'_>| past.would_change(&letter, &edits).await);
        match changes.await.map_err(|why| why.to_string())? {
            true => Ok(Plan::Before(id, fault)),
            false => Err(format!("that edit would leave message {id} as it is; name a field that it has")),
        }
    }
}

/// The id that an edited message has in its branch: it leaves apart from the true one, and after it.
pub async fn new_id(debugger: &Debugger, old: MessageId, kinds: Vec<MessageKind>) -> Option<String> {
    let find = async move |past: &mut Visit<'_>| {
        let letters = past.letters(old.tick..=old.tick).await?.letters;
        let own = letters.into_iter().filter(|it| it.from == old.from && kinds.contains(&it.message.kind()));
        let mut later =
            own.filter(|it| it.place >= old.place && it.copies.iter().any(|copy| copy.to == old.to));
        Ok(later.next().map(|it| MessageId { place: it.place, ..old }.to_string()))
    };
    debugger.ask(true, find).await.ok().flatten()
}
