//! Expectations on numbers.

use cycledger_protocol::{Charge, CommitteeId, NodeId};
use cycledger_scenario::event::BlockFacts;
use cycledger_scenario::summary::Summary;
use cycledger_scenario::{Each, Expectation, Metric};

use super::history::Rounds;
use super::{Finding, History, Miss};

/// A value, and where it was measured if that is one place among several.
struct Reading {
    value: f64,
    place: String,
}

pub(super) fn metric(
    expectation: &Expectation,
    metric: Metric,
    history: &History,
    summary: &Summary,
) -> Finding {
    let readings = if metric.has_rounds() {
        readings(expectation, metric, history, summary)?
    } else {
        let value = Scope::default().measure(metric, &[], summary);
        let value = value.ok_or(Miss::Nothing("there was no block".into()))?;
        vec![Reading { value, place: String::new() }]
    };
    let outside: Vec<_> = readings.iter().filter(|reading| !expectation.admits(reading.value)).collect();
    if let Some(first) = outside.first() {
        let others = (outside.len() > 1).then(|| format!(", and {} more out of bounds", outside.len() - 1));
        return Err(Miss::Wrong(format!("{}{}{}", first.value, first.place, others.unwrap_or_default())));
    }
    let values = || readings.iter().map(|reading| reading.value);
    let (low, high) = (values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max));
    Ok(if low == high { low.to_string() } else { format!("from {low} to {high}") })
}

/// One reading for each round, committee and node that the expectation tells apart.
fn readings(
    expectation: &Expectation,
    metric: Metric,
    history: &History,
    summary: &Summary,
) -> Result<Vec<Reading>, Miss> {
    let window = history.window(expectation)?;
    let per_round = matches!(expectation.each, Some(Each::Round | Each::RoundAndCommittee));
    let committees: Vec<_> = match expectation.each {
        Some(Each::Committee | Each::RoundAndCommittee) => (0..history.committees).map(Some).collect(),
        _ => vec![expectation.committee],
    };
    let nodes: Vec<_> = match expectation.target {
        Some(target) => history.subjects(expectation, target)?.into_iter().map(Some).collect(),
        None => vec![None],
    };
    let mut readings = Vec::new();
    for rounds in window.chunks(if per_round { 1 } else { window.len() }) {
        for (&committee, &node) in
            committees.iter().flat_map(|each| nodes.iter().map(move |node| (each, node)))
        {
            let parts = [
                node.map(|node| format!(" for node {node}")),
                committee.map(|committee| format!(" in committee {committee}")),
                per_round.then(|| format!(" in round {}", rounds[0].0)),
            ];
            let place: String = parts.into_iter().flatten().collect();
            let value =
                Scope { committee, node, charge: expectation.charge }.measure(metric, rounds, summary);
            match value {
                Some(value) => readings.push(Reading { value, place }),
                // A last round without a block must not hide what the others measured.
                None if expectation.optional && !readings.is_empty() => {}
                None => return Err(Miss::Nothing(format!("there was no block{place}"))),
            }
        }
    }
    Ok(readings)
}

/// What a reading is narrowed down to.
#[derive(Default)]
struct Scope {
    committee: Option<CommitteeId>,
    node: Option<NodeId>,
    charge: Option<Charge>,
}

impl Scope {
    /// `None` if the metric comes from blocks and these rounds have none.
    fn measure(&self, metric: Metric, rounds: &Rounds, summary: &Summary) -> Option<f64> {
        let all = || rounds.iter().map(|(_, round)| *round);
        let blocks = || all().filter_map(|round| round.block.as_ref());
        let total = |value: &dyn Fn(&BlockFacts) -> f64| blocks().map(value).reduce(|sum, value| sum + value);
        let node = usize::from(self.node.unwrap_or(0));
        match metric {
            Metric::Blocks => Some(blocks().count() as f64),
            Metric::Evictions => {
                let evictions = all().flat_map(|round| &round.evictions);
                Some(self.count(evictions.map(|(eviction, _)| (eviction.committee, eviction.charge))))
            }
            Metric::Accusations => {
                Some(self.count(all().flat_map(|round| round.accusations.iter().copied())))
            }
            Metric::Transactions => total(&|block| self.of_shards(&block.by_shard)),
            Metric::CrossShard => total(&|block| block.cross_shard.into()),
            Metric::Rejected => total(&|block| block.rejected.into()),
            Metric::Early => total(&|block| block.early.into()),
            Metric::SetAside => total(&|block| block.set_aside.into()),
            Metric::Fees => total(&|block| block.fees as f64),
            Metric::Rewards => total(&|block| block.rewards.get(node).copied().unwrap_or(0) as f64),
            Metric::Remaining => Some(self.of_shards(&blocks().next_back()?.remaining)),
            Metric::Participants => Some(blocks().next_back()?.participants.into()),
            Metric::Reputation => Some(blocks().next_back()?.reputation.get(node).copied().unwrap_or(0.0)),
            Metric::Violations => Some(summary.violations.len() as f64),
            Metric::AssumptionsBroken => Some(summary.assumptions_broken.len() as f64),
            Metric::Nodes => Some(summary.nodes.into()),
            Metric::Seconds => Some(summary.seconds),
            Metric::FirstBlockSeconds => summary.first_block_seconds,
        }
    }

    fn count(&self, cases: impl Iterator<Item = (CommitteeId, Charge)>) -> f64 {
        let wanted = |(committee, charge): &(CommitteeId, Charge)| {
            self.committee.is_none_or(|only| only == *committee)
                && self.charge.is_none_or(|only| only == *charge)
        };
        cases.filter(wanted).count() as f64
    }

    fn of_shards(&self, by_shard: &[u32]) -> f64 {
        let wanted =
            (0..).zip(by_shard).filter(|(shard, _)| self.committee.is_none_or(|only| only == *shard));
        wanted.map(|(_, count)| count).sum::<u32>().into()
    }
}
