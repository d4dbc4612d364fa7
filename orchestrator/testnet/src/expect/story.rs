//! Expectations on the story: who loses a seat, whose reputation moves, which shard recovers.

use std::collections::BTreeSet;

use cycledger_protocol::{CommitteeId, NodeId, Round, Tick};
use cycledger_scenario::event::Eviction;
use cycledger_scenario::{Expectation, Target, Trend};

use super::history::{Breach, Rounds};
use super::{Finding, History, Miss};

/// The most nodes that a finding names.
const NAMED: usize = 4;

/// An eviction with its round and the ticks since the leader's fault.
type Case<'a> = (Round, &'a Eviction, Option<Tick>);

/// A role has other holders in each round, so it is enough that those of one round are evicted in it.
pub(super) fn evicted(expectation: &Expectation, target: Target, history: &History) -> Finding {
    let window = history.window(expectation)?;
    if !target.is_role() || window.len() == 1 {
        return all_evicted(expectation, history.subjects(expectation, target)?, &evictions(&window));
    }
    let mut near_miss = None;
    for &(number, round) in &window {
        let (holders, cases) = (history.holders(target, round), evictions(&[(number, round)]));
        if cases.iter().any(|(_, eviction, _)| holders.contains(&eviction.leader)) {
            match all_evicted(expectation, holders, &cases) {
                Ok(told) => return Ok(told),
                Err(told) => near_miss = near_miss.or(Some(told)),
            }
        }
    }
    Err(near_miss.unwrap_or_else(|| Miss::Wrong(format!("no `{target}` was evicted in {}", span(&window)))))
}

fn all_evicted(expectation: &Expectation, nodes: Vec<NodeId>, cases: &[Case]) -> Finding {
    let fits = |(_, eviction, took): &Case| {
        expectation.charge.is_none_or(|charge| charge == eviction.charge)
            && expectation.within_ticks.is_none_or(|limit| took.is_some_and(|took| took <= limit))
    };
    for_all(nodes, |node| {
        let mut own = cases.iter().filter(|(_, eviction, _)| eviction.leader == node);
        match (own.clone().find(|case| fits(case)), own.next()) {
            (Some(case), _) => Ok(tell(case)),
            (None, Some(case)) => Err(tell(case)),
            (None, None) => Err(format!("node {node} was not evicted")),
        }
    })
}

/// Looks at each round with that round's holders of the target.
pub(super) fn not_evicted(expectation: &Expectation, target: Target, history: &History) -> Finding {
    let (mut leaders, mut cases) = (BTreeSet::new(), Vec::new());
    for (number, round) in history.window(expectation)? {
        let holders = history.holders(target, round);
        leaders.extend(holders.iter().copied().filter(|&node| round.seats.has_led(node)));
        let all = evictions(&[(number, round)]).into_iter();
        cases.extend(all.filter(|(_, eviction, _)| holders.contains(&eviction.leader)));
    }
    if leaders.is_empty() {
        return Err(Miss::Nothing(format!("no node of `{target}` was a leader")));
    }
    for_all(leaders, |node| match cases.iter().find(|(_, eviction, _)| eviction.leader == node) {
        Some(case) => Err(tell(case)),
        None => Ok(format!("node {node} kept its seat")),
    })
}

pub(super) fn reputation(expectation: &Expectation, trend: Trend, history: &History) -> Finding {
    let window = history.window(expectation)?;
    let last = window.iter().rev().find(|(_, round)| round.block.is_some());
    let (last, _) = last.ok_or(Miss::Nothing("there was no block".into()))?;
    for_all(history.subjects(expectation, expectation.target.unwrap_or_default())?, |node| {
        let before = history.reputation(node, expectation.first_round() - 1);
        let after = history.reputation(node, *last);
        let told = format!("node {node} went from {before} to {after}");
        let holds = match trend {
            Trend::Rises => after > before,
            Trend::Falls => after < before,
            Trend::NeverFalls => {
                let step =
                    |round| (round, history.reputation(node, round - 1), history.reputation(node, round));
                let fall = (expectation.first_round()..=*last).map(step).find(|(_, from, to)| to < from);
                let fall = fall.map(|(round, from, to)| {
                    format!("node {node} fell from {from} to {to} in round {round}")
                });
                return fall.map_or(Ok(told), Err);
            }
        };
        if holds { Ok(told) } else { Err(told) }
    })
}

pub(super) fn commits(expectation: &Expectation, shard: CommitteeId, history: &History) -> Finding {
    let window = history.window(expectation)?;
    let first = window.iter().find_map(|(number, round)| {
        let count = *round.block.as_ref()?.by_shard.get(usize::from(shard))?;
        (count > 0).then(|| format!("{count} transactions in round {number}"))
    });
    first.ok_or_else(|| Miss::Wrong(format!("no transaction in {}", span(&window))))
}

pub(super) fn broke(expectation: &Expectation, breach: Option<&Breach>) -> Finding {
    let breach = breach.ok_or(Miss::Wrong("it held throughout".into()))?;
    match breach.rounds.range(expectation.rounds()).next() {
        Some(&round) if round == breach.round => Ok(format!("in round {round}: {}", breach.detail)),
        Some(round) => Ok(format!("in round {round}")),
        None => Err(Miss::Wrong(format!("it held then, but broke in round {}", breach.round))),
    }
}

fn evictions<'a>(rounds: &Rounds<'a>) -> Vec<Case<'a>> {
    let cases = rounds
        .iter()
        .flat_map(|&(number, round)| round.evictions.iter().map(move |(case, took)| (number, case, *took)));
    cases.collect()
}

fn span(rounds: &Rounds) -> String {
    match rounds {
        [(first, _), .., (last, _)] => format!("rounds {first} to {last}"),
        [(only, _)] => format!("round {only}"),
        [] => "no round".into(),
    }
}

fn tell((round, eviction, took): &Case) -> String {
    let delay = took.map_or("without a fault".into(), |ticks| format!("{ticks} ticks after its fault"));
    format!("node {} was evicted in round {round} for {}, {delay}", eviction.leader, eviction.charge.name())
}

/// Holds if it holds for every node, and then tells of them; otherwise tells of those that fail.
fn for_all(
    nodes: impl IntoIterator<Item = NodeId>,
    test: impl Fn(NodeId) -> Result<String, String>,
) -> Finding {
    let (held, failed): (Vec<_>, Vec<_>) = nodes.into_iter().map(test).partition(Result::is_ok);
    let list = |findings: Vec<Result<String, String>>| {
        let more = (findings.len() > NAMED).then(|| format!("and {} more", findings.len() - NAMED));
        let named = findings.into_iter().take(NAMED).map(|finding| finding.unwrap_or_else(|told| told));
        named.chain(more).collect::<Vec<_>>().join("; ")
    };
    if failed.is_empty() { Ok(list(held)) } else { Err(Miss::Wrong(list(failed))) }
}
