//! A record's events, for a second run to be held to. Another version may have written them, so only what the
//! record has is compared: a type of event or a field that it lacks makes no difference.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use anyhow::Result;
use cycledger_protocol::Round;
use serde_json::Value;

use super::original::Head;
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
    /// The record has no more events.
    Beyond,
}

/// A place in a record's events.
#[derive(Clone, Default)]
pub struct Recorded {
    after: Option<u64>,
    page: VecDeque<Arc<(Head, String)>>,
    /// The types that have come up so far.
    types: BTreeSet<String>,
    /// `--keep-rounds` has dropped the events from the last match up to this round.
    resumes_in: Round,
}

impl Recorded {
    /// The first event that has not been matched yet, and its JSON.
    pub async fn next(&mut self, record: &Record) -> Result<Option<&(Head, String)>> {
        self.fill(record).await?;
        Ok(self.page.front().map(|event| &**event))
    }

    /// Holds the event against the record's next one, and moves on if they are the same.
    pub async fn compare(&mut self, record: &Record, again: &Event) -> Result<Comparison> {
        self.fill(record).await?;
        let name = again.what.name();
        let Some((head, original)) = self.page.front().map(|event| &**event) else {
            return Ok(if TYPES_LEFT_OUT.contains(&name) { Comparison::Unknown } else { Comparison::Beyond });
        };
        let is_new_type = !self.types.contains(name) && head.tick >= again.tick;
        if TYPES_LEFT_OUT.contains(&name) || is_new_type || again.round < self.resumes_in {
            return Ok(Comparison::Unknown);
        }
        let json = serde_json::to_string(again)?;
        // A decimal may read back a bit off, so the new event takes the same trip through text.
        let is_same = after_seq(&json) == after_seq(original)
            || covers(&serde_json::from_str(&json)?, &serde_json::from_str(original)?);
        if !is_same {
            return Ok(Comparison::Different);
        }
        self.page.pop_front();
        Ok(Comparison::Same)
    }

    async fn fill(&mut self, record: &Record) -> Result<()> {
        while self.page.is_empty() {
            let lines = record.event_lines(self.after, PAGE).await?;
            if lines.is_empty() {
                break;
            }
            for (seq, line) in lines {
                let head: Head = serde_json::from_str(&line).map_err(|error| record.damaged(error))?;
                if self.after.replace(seq).is_some_and(|after| seq > after + 1) {
                    self.resumes_in = head.round;
                }
                if !TYPES_LEFT_OUT.contains(&head.kind.as_str()) {
                    self.types.insert(head.kind.clone());
                    self.page.push_back(Arc::new((head, line)));
                }
            }
        }
        Ok(())
    }
}

/// An event's JSON without its first field, which is its number.
pub fn after_seq(json: &str) -> &str {
    json.split_once(',').map_or(json, |(_, rest)| rest)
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
