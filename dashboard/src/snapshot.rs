//! Snapshots: one round's events, and the few earlier ones that still matter.
//!
//! A snapshot is made of ordinary events, so the page has one way to build its picture, live or past.

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::feed::Feed;
use crate::recent::{Frame, json_array};

const HISTORIES_KEPT: usize = 3;
/// Wanted events this close together are fetched with one read.
const LONGEST_GAP: u64 = 8;
/// A round that stalls for hours is cut short at this many events; the rest follow as ordinary frames.
const MOST_EVENTS: u64 = 200_000;

/// The frame with the `snapshot` event that starts a viewer off.
pub async fn latest(feed: &Feed) -> Result<Frame, String> {
    let mut cached = feed.snapshots.latest.lock().await;
    let (state, round) = {
        let held = feed.held();
        (feed.state(&held), bounded(held.index.round_at(u64::MAX)))
    };
    if let Some((_, frame)) = cached.as_ref().filter(|(made_for, _)| *made_for == state) {
        return Ok(frame.clone());
    }
    let mut head = state.clone();
    head["type"] = "snapshot".into();
    head["seq"] = round.end.saturating_sub(1).into();
    let frame =
        Frame { text: format!("[{}]", assemble(feed, head, round.clone()).await?).into(), end: round.end };
    *cached = Some((state, frame.clone()));
    Ok(frame)
}

/// The body of `/api/past`: the whole round that was under way at `tick`.
pub async fn past(feed: &Feed, tick: u64) -> Result<String, String> {
    let (round, until) = {
        let index = &feed.held().index;
        (bounded(index.round_at(tick)), index.next_opening(tick))
    };
    assemble(feed, json!({ "run": feed.run, "until": until }), round).await
}

fn bounded(round: Range<u64>) -> Range<u64> {
    round.start..round.end.min(round.start + MOST_EVENTS)
}

async fn assemble(feed: &Feed, head: Value, round: Range<u64>) -> Result<String, String> {
    let history = history(feed, round.start).await;
    let events = json_array(&read_all(feed, round).await?);
    let head = head.to_string();
    Ok(format!(r#"{},"history":{history},"events":{events}}}"#, &head[..head.len() - 1]))
}

async fn history(feed: &Feed, start: u64) -> Arc<str> {
    let mut cached = feed.snapshots.histories.lock().await;
    if let Some((_, history)) = cached.iter().find(|(before, _)| *before == start) {
        return history.clone();
    }
    let mut wanted = feed.held().index.history_before(start);
    for stretch in stretches(wanted.iter().filter(|(_, json)| json.is_none()).map(|(seq, _)| *seq)) {
        // A record that is bounded on disk has lost its oldest events; the rest still make a picture.
        let read = read_all(feed, stretch.clone()).await.unwrap_or_default();
        for (seq, event) in stretch.zip(read) {
            wanted.entry(seq).and_modify(|json| *json = Some(abridge(event)));
        }
    }
    let events: Vec<String> = wanted.into_values().flatten().collect();
    let history: Arc<str> = json_array(&events).into();
    cached.truncate(HISTORIES_KEPT - 1);
    cached.push_front((start, history.clone()));
    history
}

fn stretches(wanted: impl Iterator<Item = u64>) -> Vec<Range<u64>> {
    let mut stretches: Vec<Range<u64>> = Vec::new();
    for seq in wanted {
        match stretches.last_mut() {
            Some(last) if seq < last.end + LONGEST_GAP => last.end = seq + 1,
            _ => stretches.push(seq..seq + 1),
        }
    }
    stretches
}

async fn read_all(feed: &Feed, wanted: Range<u64>) -> Result<Vec<String>, String> {
    let (mut events, mut next) = (Vec::new(), wanted.start);
    while next < wanted.end {
        let page = feed.read(next, (wanted.end - next) as usize).await?;
        next = if page.is_empty() { wanted.end } else { next + page.len() as u64 };
        events.extend(page);
    }
    Ok(events)
}

/// Drops from an old block the by-node lists that no curve is drawn from.
fn abridge(event: String) -> String {
    if !event.contains(r#""bonuses":"#) {
        return event;
    }
    let Ok(Value::Object(mut block)) = serde_json::from_str(&event) else { return event };
    block.retain(|field, _| !matches!(field.as_str(), "scores" | "bonuses" | "rewards"));
    Value::Object(block).to_string()
}
