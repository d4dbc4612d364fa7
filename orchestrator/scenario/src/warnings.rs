//! What can run, but will likely surprise.

use cycledger_protocol::Phase;

use crate::odds;
use crate::{DEFAULT_ROUNDS, FaultKind, Needs, Problem, Scenario, Seat, Target, Traits};

/// A capture at least this likely over the whole run is worth a warning.
const NOTABLE_ODDS: f64 = 0.05;
const HUGE_COMMITTEE: u32 = 1_000;
const MAX_WARNINGS: usize = 20;

impl Scenario {
    /// What the author of this valid scenario should know before running it.
    pub fn warnings(&self) -> Vec<Problem> {
        let mut warnings: Vec<_> =
            [self.capture_warning(), self.late_fault_warning(), self.capacity_warning(), self.size_warning()]
                .into_iter()
                .flatten()
                .chain(self.unused_keys())
                .chain((0..self.faults.len()).filter_map(|index| self.dud_warning(index)))
                .chain((0..self.faults.len()).filter_map(|index| self.restart_warning(index)))
                .chain((0..self.expectations.len()).filter_map(|index| self.role_warning(index)))
                .collect();
        if let Some(more) = warnings.len().checked_sub(MAX_WARNINGS).filter(|&more| more > 0) {
            warnings.truncate(MAX_WARNINGS);
            warnings.push(Problem::new("", format!("and {more} more warnings after these")));
        }
        warnings
    }

    /// A fault that fails the run by never getting its chance.
    fn dud_warning(&self, index: usize) -> Option<Problem> {
        let fault = Some(&self.faults[index]).filter(|fault| !fault.optional && fault.nodes.is_none())?;
        let (kind, target) = (fault.kind, fault.target);
        // Seats change with the round, so only a fault of one round is bound to the seat that it hit.
        let one_seat = fault.duration() == Some(1) && fault.after.is_none() && target.is_role();
        let crosses = self.network.committees() > 1 && self.workload.cross_shard > 0.0;
        let Traits { seats, needs, last_phase, .. } = *kind.traits();
        let need = match seats {
            [Seat::Referee] if one_seat && target != Target::Referee => "a referee as its target",
            [Seat::Member, Seat::Partial] if one_seat && target == Target::Referee => {
                "a target that votes, as referees do not"
            }
            [Seat::Partial] if one_seat && !matches!(target, Target::Partial(_) | Target::Committee(_)) => {
                "a partial member as its target"
            }
            _ if needs == Needs::CrossShard && !crosses => "two committees and cross-shard transactions",
            [Seat::Leader]
                if one_seat
                    && matches!(target, Target::Leader(_))
                    && last_phase == Phase::Commitment
                    && fault.start_phase() > last_phase =>
            {
                "to start by the phase `commitment`"
            }
            _ => return None,
        };
        let message = format!("`{kind}` needs {need}; a fault that never takes effect fails the run");
        Some(Problem::new(format!("fault.{index}.kind"), message))
    }

    /// A crashed node loses its seat, so its role no longer names it. Only referees can hold a round up.
    fn restart_warning(&self, index: usize) -> Option<Problem> {
        let restart = Some(&self.faults[index]).filter(|fault| fault.kind == FaultKind::Restart)?;
        let target = Some(restart.target).filter(|&target| target.is_role() && target != Target::Referee)?;
        let crash = self.faults.iter().position(|fault| {
            (fault.kind, fault.target) == (FaultKind::Crash, target)
                && fault.start_round() < restart.start_round()
        })?;
        let message = format!(
            "by round {} `{target}` is somebody else; to restart what crashed, write \"fault:{crash}\"",
            restart.start_round()
        );
        Some(Problem::new(format!("fault.{index}.target"), message))
    }

    /// The same role in a later fault and in an expectation on reputation are rarely the same node.
    fn role_warning(&self, index: usize) -> Option<Problem> {
        let expectation = &self.expectations[index];
        let (target, first) =
            (expectation.target.filter(|target| target.is_role())?, expectation.first_round());
        let mut rivals = (0..).zip(&self.faults).filter(|(_, fault)| fault.target == target);
        let (number, fault): (usize, _) = rivals.next().filter(|(_, fault)| fault.start_round() > first)?;
        let message = format!(
            "this `{target}` is round {first}'s; for the node that is hit in round {}, write \"fault:{number}\"",
            fault.start_round()
        );
        let names_no_round = expectation.round.or(expectation.from_round).or(expectation.by_round).is_none();
        names_no_round.then(|| Problem::new(format!("expect.{index}.target"), message))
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
            "the adversary's {hostile} of {nodes} nodes may well capture a group. In each round the odds are {} \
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

    /// Every member hears from every other, so a round's work grows with the square of a committee.
    fn size_warning(&self) -> Option<Problem> {
        let size = self.network.committee_size();
        let message = format!(
            "a committee of {size} sends about {} million messages in each step, so a round may take many minutes; \
             use more `committees`",
            (u64::from(size) * u64::from(size)) / 1_000_000
        );
        (size >= HUGE_COMMITTEE).then(|| Problem::new("network.committees", message))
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
