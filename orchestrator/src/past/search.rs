//! Questions that the record answers by itself: the next event that matches, and a transaction's way.

use std::ops::ControlFlow;

use anyhow::{Result, bail};
use cycledger_dashboard::Unanswered;
use cycledger_dashboard::answers::{Settlement, Trace, TracedVote};
use cycledger_protocol::{Round, Tick};
use serde_json::Value;

use super::Visit;
use super::original::{last_until, last_where};
use crate::event::{Event, Happening};
use crate::names::quoted;
use crate::record::Record;
use crate::scenario::Pattern;

const PAGE: u32 = 500;
/// A transaction that never finds a majority is voted on in every round.
const MOST_VOTES: usize = 200;
/// As many digits of an id as the page shows.
const SHORTEST_ID: usize = 8;

/// The first and last tick of a round, as far as the record has it.
pub async fn ticks_of(record: &Record, round: Round) -> Result<Option<(Tick, Tick)>> {
    let before = last_where(record, |head| head.round < round).await?;
    let last = last_where(record, |head| head.round <= round).await?.filter(|head| head.round == round);
    let Some(last) = last else { return Ok(None) };
    let tick_after = async |seq| anyhow::Ok(record.events(seq, 1).await?.pop().map(|event| event.tick));
    let first = tick_after(before.map(|head| head.seq)).await?.unwrap_or(0);
    Ok(Some((first, tick_after(Some(last.seq)).await?.map_or(Tick::MAX, |next| next.saturating_sub(1)))))
}

impl Visit<'_> {
    /// Shows `see` the JSON of each event after number `after`, until it has had enough.
    pub(super) async fn scan<T>(
        &mut self,
        record: &Record,
        mut after: Option<u64>,
        mut see: impl FnMut(&str) -> ControlFlow<T>,
    ) -> Result<Option<T>> {
        loop {
            (self.rest)()?;
            let page = record.event_lines(after, PAGE).await?;
            let Some((last, _)) = page.last() else { return Ok(None) };
            after = Some(*last);
            if let ControlFlow::Break(found) = page.iter().try_for_each(|(_, json)| see(json)) {
                return Ok(Some(found));
            }
        }
    }

    /// The first event that matches, in the whole run or after a tick.
    pub async fn next_match(&mut self, pattern: &Pattern, after: Option<Tick>) -> Result<Option<Event>> {
        let record = self.original.record.clone();
        let scenario = &self.original.scenario;
        if let Some(problem) = pattern.problems(scenario, scenario.most_nodes()).into_iter().next() {
            bail!(Unanswered::Malformed(problem));
        }
        let start = match after {
            Some(tick) => last_until(&record, tick).await?.map(|head| head.seq),
            None => None,
        };
        let mark = format!(r#""type":"{}""#, pattern.event_type());
        let see =
            |json: &str| match read_if(json.contains(&mark), json).filter(|event| pattern.matches(event)) {
                Some(event) => ControlFlow::Break(event),
                None => ControlFlow::Continue(()),
            };
        self.scan(&record, start, see).await
    }

    /// Every vote on the transaction whose id begins with `text`, and the block that settled it.
    pub async fn trace(&mut self, text: &str) -> Result<Trace> {
        let id = text.trim().trim_end_matches('…').to_lowercase();
        if !(SHORTEST_ID..=64).contains(&id.len()) || !id.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            let form = format!("give its id in hex, or at least the first {SHORTEST_ID} digits");
            bail!(Unanswered::Malformed(format!("{} names no transaction; {form}", quoted(text))));
        }
        let (record, mut trace, mut first_round) =
            (self.original.record.clone(), Trace { id, ..Trace::default() }, None);
        let see = |json: &str| {
            let awaits = trace.votes.last().is_some() && json.contains(r#""type":"certificate""#);
            if let Some(event) = read_if(awaits || json.contains(&trace.id), json) {
                first_round = first_round.or(follow(&mut trace, &event).then_some(event.round));
            }
            ControlFlow::<()>::Continue(())
        };
        self.scan(&record, None, see).await?;
        let (first, last) = record.rounds().await?.unwrap_or((1, 0));
        for round in first_round.unwrap_or(first).max(first)..=last {
            (self.rest)()?;
            let line = record.chain_line(round).await?.filter(|line| line.contains(&trace.id));
            if line.is_some_and(|line| settle(&mut trace, round, &line)) {
                return Ok(trace);
            }
        }
        let why = format!("no vote or block in the record has a transaction {}", quoted(text));
        first_round.map(|_| trace).ok_or_else(|| Unanswered::Unknown(why).into())
    }
}

fn read_if(is_wanted: bool, json: &str) -> Option<Event> {
    is_wanted.then(|| serde_json::from_str(json).ok()).flatten()
}

/// Adds what an event says of the transaction, and says whether it names that.
fn follow(trace: &mut Trace, Event { round, tick, what, .. }: &Event) -> bool {
    let (round, tick) = (*round, *tick);
    let mut place_in = |ids: &[String]| {
        let place = ids.iter().position(|id| id.starts_with(&trace.id))?;
        trace.id.clone_from(&ids[place]);
        Some(place)
    };
    match *what {
        Happening::Payment { ref id, .. } => return place_in(std::slice::from_ref(id)).is_some(),
        Happening::Tally { committee, step, term, ref decision, ref votes, ref transactions } => {
            let Some(place) = place_in(transactions) else { return false };
            let at = |votes: &str| votes.chars().nth(place).unwrap_or('?');
            let [yes, no, unknown] = ['Y', 'N', '?']
                .map(|vote| votes.iter().filter(|(_, own)| at(own) == vote).map(|(node, _)| *node).collect());
            let (decision, certified) = (at(decision), None);
            trace.votes.push(TracedVote {
                round,
                tick,
                committee,
                step,
                term,
                decision,
                yes,
                no,
                unknown,
                certified,
            });
            trace.votes.drain(..trace.votes.len().saturating_sub(MOST_VOTES));
        }
        Happening::CommitteeBlock { committee, ref transactions, .. } => {
            let Some(_) = place_in(transactions) else { return false };
            trace.outcome = Some(Settlement { round, committed: true, by: Some(committee) });
        }
        Happening::Certificate { committee, step, term, .. } => {
            let is_it = |it: &&mut TracedVote| {
                (it.round, it.committee, it.step, it.term) == (round, committee, step, term)
            };
            trace
                .votes
                .iter_mut()
                .rfind(is_it)
                .into_iter()
                .for_each(|it| _ = it.certified.get_or_insert(tick));
            return false;
        }
        _ => return false,
    }
    true
}

/// Takes the transaction's outcome from a line of the chain, if that has one.
fn settle(trace: &mut Trace, round: Round, line: &str) -> bool {
    let block: Value = serde_json::from_str(line).unwrap_or_default();
    let find = |list: &str| {
        let is_it = |it: &&Value| it["id"].as_str().is_some_and(|id| id.starts_with(&trace.id));
        block[list].as_array()?.iter().find(is_it)
    };
    let (committed, rejected) = (find("transactions"), find("rejected"));
    let Some(entry) = committed.or(rejected) else { return false };
    let by = entry["by"].as_u64().and_then(|committee| committee.try_into().ok());
    trace.id = entry["id"].as_str().unwrap_or_default().into();
    trace.outcome.get_or_insert(Settlement { round, committed: committed.is_some(), by });
    trace.transaction = committed.cloned();
    true
}
