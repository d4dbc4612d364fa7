//! A record's events, for a second run to be held to. Another version may have written them, so only what the
//! record has is compared: a type of event or a field that it lacks makes no difference.

use std::collections::{BTreeSet, VecDeque};

use anyhow::Result;
use cycledger_protocol::Tick;
use serde_json::Value;

use crate::event::Event;
use crate::record::Record;

const PAGE: u32 = 500;
/// These depend on the engine, on how the run was ended, or on how strict its auditor was.
const TYPES_LEFT_OUT: [&str; 5] = ["started", "spawned", "finished", "violation", "assumption_broken"];
/// New types shift the numbering, and sentences get reworded.
const FIELDS_LEFT_OUT: [&str; 2] = ["seq", "reason"];

/// What the record says to one event of the second run.
#[derive(Debug, PartialEq)]
pub enum Comparison {
    Same,
    Different,
    Unknown,
}

pub struct Recorded<'a> {
    record: &'a Record,
    after: Option<u64>,
    page: VecDeque<Value>,
    /// The types that have come up so far.
    types: BTreeSet<String>,
}

impl<'a> Recorded<'a> {
    pub fn new(record: &'a Record) -> Self {
        Self { record, after: None, page: VecDeque::new(), types: BTreeSet::new() }
    }

    /// The tick of the first event that has not been matched yet.
    pub async fn next_tick(&mut self) -> Result<Option<Tick>> {
        self.fill().await?;
        Ok(self.page.front().and_then(|event| event["tick"].as_u64()))
    }

    /// Holds the event against the record's next one, and moves on if they are the same.
    pub async fn compare(&mut self, again: &Event) -> Result<Comparison> {
        let (next_tick, name) = (self.next_tick().await?, again.what.name());
        let Some(original) = self.page.front().filter(|_| !TYPES_LEFT_OUT.contains(&name)) else {
            return Ok(Comparison::Unknown);
        };
        if !self.types.contains(name) && next_tick >= Some(again.tick) {
            return Ok(Comparison::Unknown);
        }
        // A decimal may read back a bit off, so the new event takes the same trip through text.
        if !covers(&serde_json::from_str(&serde_json::to_string(again)?)?, original) {
            return Ok(Comparison::Different);
        }
        self.page.pop_front();
        Ok(Comparison::Same)
    }

    async fn fill(&mut self) -> Result<()> {
        while self.page.is_empty() {
            let lines = self.record.event_lines(self.after, PAGE).await?;
            let Some((last, _)) = lines.last() else { break };
            self.after = Some(*last);
            for (_, line) in lines {
                let event: Value = serde_json::from_str(&line).map_err(|error| self.record.damaged(error))?;
                if let Some(name) = event["type"].as_str().filter(|name| !TYPES_LEFT_OUT.contains(name)) {
                    self.types.insert(name.into());
                    self.page.push_back(event);
                }
            }
        }
        Ok(())
    }
}

/// Whether `new` says all that `old` does, at any depth.
fn covers(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(_), Value::Object(old)) => {
            old.iter().all(|(key, old)| FIELDS_LEFT_OUT.contains(&key.as_str()) || covers(&new[key], old))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| covers(new, old))
        }
        _ => new == old,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::covers;

    #[test]
    fn a_new_field_at_any_depth_is_no_difference_and_a_changed_or_missing_one_is() {
        let old = json!({ "seq": 4, "votes": [{ "node": 1 }] });
        assert!(covers(&json!({ "seq": 9, "new": 0, "votes": [{ "node": 1, "new": 0 }] }), &old));
        assert!(!covers(&json!({ "votes": [{ "node": 2 }] }), &old));
        assert!(!covers(&json!({ "votes": [{ "node": 1 }, { "node": 2 }] }), &old));
        assert!(!covers(&json!({ "seq": 4 }), &old));
    }
}
