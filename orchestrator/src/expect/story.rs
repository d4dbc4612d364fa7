//! Expectations on the story: who loses a seat, whose reputation moves, which shard recovers.

use cycledger_protocol::{CommitteeId, NodeId, Round, Tick};

use super::history::Breach;
use super::{Finding, History};
use crate::event::Eviction;
use crate::scenario::{Expectation, Target, Trend};

/// The most nodes that a finding names.
const NAMED: usize = 4;

/// An eviction with its round and the ticks since the leader's fault.
type Case<'a> = (Round, &'a Eviction, Option<Tick>);

pub(super) fn evicted(expectation: &Expectation, target: Target, history: &History) -> Finding {
    let cases = evictions(expectation, history)?;
    let fits = |(_, eviction, took): &Case| {
        expectation.charge.is_none_or(|charge| charge == eviction.charge)
            && expectation.within_ticks.is_none_or(|limit| took.is_some_and(|took| took <= limit))
    };
    for_all(history.subjects(expectation, target)?, |node| {
        let mut own = cases.iter().filter(|(_, eviction, _)| eviction.leader == node);
        match (own.clone().find(|case| fits(case)), own.next()) {
            (Some(case), _) => Ok(tell(case)),
            (None, Some(case)) => Err(tell(case)),
            (None, None) => Err(format!("node {node} was not evicted")),
        }
    })
}

pub(super) fn not_evicted(expectation: &Expectation, target: Target, history: &History) -> Finding {
    let cases = evictions(expectation, history)?;
    let window = history.window(expectation)?;
    let mut leaders = history.subjects(expectation, target)?;
    leaders.retain(|&node| window.iter().any(|(_, round)| round.seats.has_led(node)));
    if leaders.is_empty() {
        return Err(format!("it measured nothing: no node of `{target}` was a leader"));
    }
    for_all(leaders, |node| match cases.iter().find(|(_, eviction, _)| eviction.leader == node) {
        Some(case) => Err(tell(case)),
        None => Ok(format!("node {node} kept its seat")),
    })
}

pub(super) fn reputation(expectation: &Expectation, trend: Trend, history: &History) -> Finding {
    let window = history.window(expectation)?;
    let last = window.iter().rev().find(|(_, round)| round.block.is_some());
    let (last, _) = last.ok_or("it measured nothing: there was no block")?;
    for_all(history.subjects(expectation, expectation.target.unwrap_or_default())?, |node| {
        let before = history.reputation(node, expectation.first_round() - 1);
        let after = history.reputation(node, *last);
        let moved = if trend == Trend::Rises { after > before } else { after < before };
        let told = format!("node {node} went from {before} to {after}");
        if moved { Ok(told) } else { Err(told) }
    })
}

pub(super) fn commits(expectation: &Expectation, shard: CommitteeId, history: &History) -> Finding {
    let window = history.window(expectation)?;
    let first = window.iter().find_map(|(number, round)| {
        let count = *round.block.as_ref()?.by_shard.get(usize::from(shard))?;
        (count > 0).then(|| format!("{count} transactions in round {number}"))
    });
    first.ok_or_else(|| format!("no transaction in rounds {} to {}", window[0].0, window[window.len() - 1].0))
}

pub(super) fn broke(expectation: &Expectation, breach: Option<&Breach>) -> Finding {
    let breach = breach.ok_or("it held throughout")?;
    let wanted = expectation.first_round()..=expectation.last_round().unwrap_or(Round::MAX);
    match breach.rounds.range(wanted).next() {
        Some(&round) if round == breach.round => Ok(format!("in round {round}: {}", breach.detail)),
        Some(round) => Ok(format!("in round {round}")),
        None => Err(format!("it held then, but broke in round {}", breach.round)),
    }
}

fn evictions<'a>(expectation: &Expectation, history: &'a History) -> Result<Vec<Case<'a>>, String> {
    let rounds = history.window(expectation)?.into_iter();
    let cases = rounds
        .flat_map(|(number, round)| round.evictions.iter().map(move |(case, took)| (number, case, *took)));
    Ok(cases.collect())
}

fn tell((round, eviction, took): &Case) -> String {
    let delay = took.map_or("without a fault".into(), |ticks| format!("{ticks} ticks after its fault"));
    format!("node {} was evicted in round {round} for {}, {delay}", eviction.leader, eviction.charge.name())
}

/// Holds if it holds for every node, and then tells of them; otherwise tells of those that fail.
fn for_all(nodes: Vec<NodeId>, test: impl Fn(NodeId) -> Finding) -> Finding {
    let (held, failed): (Vec<_>, Vec<_>) = nodes.into_iter().map(test).partition(Result::is_ok);
    let list = |findings: Vec<Finding>| {
        let more = (findings.len() > NAMED).then(|| format!("and {} more", findings.len() - NAMED));
        let named = findings.into_iter().take(NAMED).map(|finding| finding.unwrap_or_else(|told| told));
        named.chain(more).collect::<Vec<_>>().join("; ")
    };
    if failed.is_empty() { Ok(list(held)) } else { Err(list(failed)) }
}
