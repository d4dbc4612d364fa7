//! Keeps account of the nodes that a schedule has spoiled, round by round and group by group.
//!
//! Seats are not known until the run, so faults are counted as if no two hit the same node.

use std::collections::BTreeMap;

use cycledger_protocol::{CommitteeId, Round};
use cycledger_scenario::{Fault, FaultKind, MAX_NODES, Network, Scenario, Target, share_of};

use super::Budget;

/// How many standard deviations below its mean size a committee is assumed to be.
const MARGIN: f64 = 2.0;

/// A set of nodes of which only so many may be faulty in a round.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Network,
    Referees,
    Committee(CommitteeId),
    /// The leader and its successors.
    KeyMembers(CommitteeId),
    Partial(CommitteeId),
}

pub(super) struct Room {
    network: Network,
    inside: bool,
    /// The faulty nodes that the whole network may have in a round.
    most: u32,
    spent: BTreeMap<(Round, Group), u32>,
    /// How many more may leave for good, and how many more may join.
    leavers: u32,
    joiners: u32,
}

impl Room {
    pub fn new(budget: &Budget, base: &Scenario) -> Self {
        let nodes = base.network.nodes;
        let standing = base.adversary.as_ref().map_or(0, |adversary| adversary.size(nodes));
        let share = share_of(budget.hostile_share, nodes).saturating_sub(standing);
        let spare = nodes.saturating_sub(base.network.seats() as u32);
        let leavers = spare / 8;
        Self {
            network: base.network.clone(),
            inside: budget.inside_assumptions,
            // A node that is down does not register, and the next round must still fill its seats.
            most: if budget.inside_assumptions { share.min(spare - leavers) } else { share },
            spent: BTreeMap::new(),
            leavers,
            joiners: MAX_NODES.saturating_sub(base.most_nodes()),
        }
    }

    /// Counts the fault in, unless there is no room for it.
    pub fn take(&mut self, fault: &Fault) -> bool {
        let count = match fault.target {
            Target::Committee(_) => self.network.committee_size(),
            _ => fault.count.unwrap_or(1),
        };
        let spare = self.network.nodes.saturating_sub(self.network.seats() as u32);
        match fault.kind {
            _ if matches!(fault.target, Target::Member(_)) && count > spare => false,
            FaultKind::Join => withdraw(&mut self.joiners, count),
            FaultKind::Leave => withdraw(&mut self.leavers, count),
            kind if kind.is_link() || kind == FaultKind::Skew => true,
            _ => self.spoil(fault, count),
        }
    }

    fn spoil(&mut self, fault: &Fault, count: u32) -> bool {
        let rounds =
            (0..fault.duration().unwrap_or(1)).map(|later| fault.start_round().saturating_add(later));
        let groups = self.groups(fault.target);
        let cells: Vec<_> =
            rounds.flat_map(|round| groups.iter().map(move |&group| (round, group))).collect();
        let fits = cells.iter().all(|cell| self.spent.get(cell).unwrap_or(&0) + count <= self.limit(cell.1));
        if fits {
            cells.into_iter().for_each(|cell| *self.spent.entry(cell).or_default() += count);
        }
        fits
    }

    fn groups(&self, target: Target) -> Vec<Group> {
        let mut groups = match target {
            _ if !self.inside => Vec::new(),
            Target::Leader(Some(which)) => vec![Group::Committee(which), Group::KeyMembers(which)],
            Target::Partial(Some(which)) => {
                vec![Group::Committee(which), Group::KeyMembers(which), Group::Partial(which)]
            }
            Target::Member(Some(which)) => vec![Group::Committee(which)],
            _ => vec![Group::Referees],
        };
        groups.push(Group::Network);
        groups
    }

    fn limit(&self, group: Group) -> u32 {
        let successors = u32::from(self.network.partial_set());
        match group {
            Group::Network => self.most,
            Group::Referees => u32::from(self.network.referees() - 1) / 2,
            Group::Committee(_) => (self.small_committee() - 1) / 2,
            Group::KeyMembers(_) => successors,
            Group::Partial(_) => successors - 1,
        }
    }

    /// A size that sortition rarely falls short of.
    fn small_committee(&self) -> u32 {
        let common = f64::from(self.network.nodes) - self.network.seats() as f64;
        let odds = 1.0 / f64::from(self.network.committees());
        let few = common * odds - MARGIN * libm::sqrt(common * odds * (1.0 - odds));
        1 + u32::from(self.network.partial_set()) + few as u32
    }
}

fn withdraw(left: &mut u32, count: u32) -> bool {
    left.checked_sub(count).map(|rest| *left = rest).is_some()
}
