//! What can run, but will likely surprise.

use super::{DEFAULT_ROUNDS, Problem, Scenario};
use crate::odds;

/// A capture at least this likely over the whole run is worth a warning.
const NOTABLE_ODDS: f64 = 0.05;

impl Scenario {
    /// What the author of this valid scenario should know before running it.
    pub fn warnings(&self) -> Vec<Problem> {
        [self.capture_warning(), self.late_fault_warning(), self.capacity_warning()]
            .into_iter()
            .flatten()
            .collect()
    }

    fn capture_warning(&self) -> Option<Problem> {
        let network = &self.network;
        let (nodes, size) = (network.nodes, network.committee_size());
        let hostile = self.adversary.as_ref()?.size(nodes);
        if hostile == 0 {
            return Some(Problem::new("adversary.share", format!("this share of {nodes} nodes is nobody")));
        }
        let committee = odds::committee_fails(nodes, hostile, size);
        let referees = odds::committee_fails(nodes, hostile, network.referees().into());
        let partial_set = odds::partial_set_fails(nodes, hostile, network.partial_set().into());
        let rounds = self.rounds.unwrap_or(DEFAULT_ROUNDS);
        let per_round = f64::from(network.committees()) * (committee + partial_set) + referees;
        let expected = per_round * f64::from(rounds);
        let message = format!(
            "the adversary's {hostile} of {nodes} nodes are likely to capture a group. In each round the odds are {} \
             for a committee of {size}, {} for the referees and {} for a partial set: expect {expected:.2} captures in \
             {rounds} rounds. Lower the share or use larger groups, unless that is the lesson",
            percent(committee),
            percent(referees),
            percent(partial_set),
        );
        (expected >= NOTABLE_ODDS).then(|| Problem::new("adversary.share", message))
    }

    fn late_fault_warning(&self) -> Option<Problem> {
        if self.rounds.is_some() {
            return None;
        }
        let index =
            self.faults.iter().position(|fault| fault.start_round() > DEFAULT_ROUNDS && !fault.optional)?;
        let message = format!(
            "without `rounds`, `run` stops after round {DEFAULT_ROUNDS}, before this fault, and fails"
        );
        Some(Problem::new(format!("fault.{index}.round"), message))
    }

    fn capacity_warning(&self) -> Option<Problem> {
        let (low, high) = self.network.capacity_range()?;
        let median = low.midpoint(high);
        let offered = self.workload.transactions / u32::from(self.network.committees());
        let message = format!(
            "a shard is offered about {offered} transactions a round, but half of its members judge at most {median}, \
             so a backlog will build up"
        );
        (offered > median).then(|| Problem::new("network.capacity", message))
    }
}

fn percent(odds: f64) -> String {
    match odds {
        0.0 => "0".into(),
        ..0.0001 => format!("{odds:.1e}"),
        _ => format!("{:.2}%", odds * 100.0),
    }
}
