//! Compares two stored runs, event by event. Names, engines, pids, ports and wall times do not count.

use std::collections::{BTreeMap, VecDeque};

use cycledger_protocol::Round;
use cycledger_scenario::Invalid;
use cycledger_scenario::event::{Event, Happening};
use serde::Serialize;
use serde_json::{Value, json};

use crate::Record;

/// Events read at a time, so that runs of any length compare in little memory.
const PAGE: u32 = 500;

/// How two runs differ. Each pair has the first run's side first.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Diff {
    pub same: bool,
    /// The first round compared: 1, unless `--keep-rounds` has dropped it from either run.
    pub from_round: Round,
    /// The events that are alike before the first that is not.
    pub alike: u64,
    pub first: Option<Divergence>,
    /// The figures in which the runs ended differently, by name.
    pub outcome: BTreeMap<String, [Value; 2]>,
}

/// The first event in which two runs differ.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Divergence {
    /// `None` where a run's log has ended.
    pub events: [Option<Event>; 2],
    /// The fields that differ, if both events are of one type.
    pub fields: BTreeMap<String, [Value; 2]>,
}

/// Reads both runs to their ends.
pub async fn diff(records: [&Record; 2]) -> Result<Diff, Invalid> {
    let mut from_round = 1;
    for record in records {
        from_round = from_round.max(record.rounds().await?.map_or(1, |(first, _)| first));
    }
    let [mut one, mut other] = records.map(|record| Log::of(record, from_round));
    let (mut alike, mut first) = (0, None);
    loop {
        let events = [one.next().await?, other.next().await?];
        if events == [None, None] {
            break;
        }
        if first.is_none() {
            first = divergence(events);
            alike += u64::from(first.is_none());
        }
    }
    let outcome = unlike([one.outcome, other.outcome]);
    Ok(Diff { same: first.is_none() && outcome.is_empty(), from_round, alike, first, outcome })
}

fn divergence(events: [Option<Event>; 2]) -> Option<Divergence> {
    let [one, other] = events.each_ref().map(|event| event.as_ref().map(essence).unwrap_or_default());
    if one == other {
        return None;
    }
    let fields = if one["type"] == other["type"] { unlike([one, other]) } else { BTreeMap::new() };
    Some(Divergence { events, fields })
}

/// An event without what two runs of one scenario may differ in.
fn essence(event: &Event) -> Value {
    let incidental: &[&str] = match event.what {
        // A different `rounds` shows where the shorter run ends, unless something else has differed by then.
        Happening::Started(_) => &["name", "description", "engine", "rounds"],
        Happening::Payment { .. } => &["name"],
        _ => &[],
    };
    let mut fields = json!(event);
    // Records before format 3 do not say that it was `never`. Where it matters, the digests differ.
    fields.get_mut("protocol").and_then(Value::as_object_mut).map(|it| it.remove("bind_to_block"));
    let counts = |field: &str| match event.what {
        Happening::Finished(_) => ["type", "round", "tick"].contains(&field) || OUTCOME.contains(&field),
        _ => field != "seq" && !incidental.contains(&field),
    };
    fields.as_object_mut().into_iter().for_each(|fields| fields.retain(|field, _| counts(field)));
    fields
}

/// The fields of a summary that say how a run ended.
const OUTCOME: [&str; 11] = [
    "verdict",
    "ending",
    "reason",
    "blocks",
    "head",
    "transactions",
    "cross_shard",
    "rejected",
    "evictions",
    "violations",
    "assumptions_broken",
];

fn unlike([one, other]: [Value; 2]) -> BTreeMap<String, [Value; 2]> {
    let names = [&one, &other].into_iter().filter_map(Value::as_object).flat_map(|fields| fields.keys());
    let names = names.filter(|&name| one[name] != other[name]);
    names.map(|name| (name.clone(), [one[name].clone(), other[name].clone()])).collect()
}

/// One run's events in order, and its outcome so far.
struct Log<'a> {
    record: &'a Record,
    from_round: Round,
    page: VecDeque<Event>,
    last_seq: Option<u64>,
    outcome: Value,
}

impl<'a> Log<'a> {
    fn of(record: &'a Record, from_round: Round) -> Self {
        let outcome = json!({ "ending": "unfinished", "blocks": 0 });
        Self { record, from_round, page: VecDeque::new(), last_seq: None, outcome }
    }

    async fn next(&mut self) -> Result<Option<Event>, Invalid> {
        loop {
            if self.page.is_empty() {
                self.page = self.record.events(self.last_seq, PAGE).await?.into();
            }
            let Some(event) = self.page.pop_front() else { return Ok(None) };
            self.last_seq = Some(event.seq);
            match &event.what {
                // Only processes have these.
                Happening::Spawned { .. } => continue,
                Happening::Block(block) => {
                    (self.outcome["blocks"], self.outcome["head"]) = (json!(event.round), json!(block.hash))
                }
                Happening::Finished(summary) => {
                    let mut summary = json!(summary);
                    OUTCOME.into_iter().for_each(|field| self.outcome[field] = summary[field].take());
                }
                _ => {}
            }
            if event.seq == 0 || event.round >= self.from_round {
                return Ok(Some(event));
            }
        }
    }
}
