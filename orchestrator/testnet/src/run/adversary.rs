//! The standing adversary: which nodes it holds, and its hunt for leaders.

use std::collections::BTreeSet;

use anyhow::Result;
use cycledger_protocol::NodeId;
use cycledger_scenario::event::Source;
use cycledger_scenario::in_force::Cause;
use cycledger_scenario::random;
use cycledger_scenario::{self as scenario, Fault, Target};
use rand::seq::SliceRandom;

use super::Testnet;
use super::links::Hold;

/// What the hostile side controls beyond single faults.
#[derive(Clone, Default)]
pub(super) struct Adversary {
    /// The nodes of the standing adversary.
    pub corrupted: BTreeSet<NodeId>,
    pub holds: Vec<Hold>,
}

impl Testnet {
    /// Corrupts the adversary's share of the nodes, chosen without regard to their seats.
    pub(super) async fn start_adversary(&mut self) -> Result<()> {
        let Some(adversary) = self.scenario.adversary.clone() else { return Ok(()) };
        let mut nodes: Vec<NodeId> = (0..self.nodes.count()).collect();
        nodes.shuffle(&mut random::stream(self.scenario.seed, "adversary", 0));
        nodes.truncate(adversary.size(self.scenario.network.nodes) as usize);
        self.hold_only(&adversary, nodes.into_iter().collect()).await
    }

    /// A corruption takes a whole round, as in the paper's threat model: as a round opens, it bites
    /// the leaders with which the last one opened. Other nodes are let go, to stay within the share.
    pub(super) async fn hunt(&mut self, last_leaders: Vec<NodeId>) -> Result<()> {
        let Some(adversary) = self.scenario.adversary.clone().filter(|adversary| adversary.hunt_leaders)
        else {
            return Ok(());
        };
        let mut held: Vec<NodeId> =
            self.adversary.corrupted.iter().copied().filter(|node| !last_leaders.contains(node)).collect();
        held.shuffle(&mut random::stream(self.scenario.seed, "hunt", self.calendar.round().into()));
        let wanted = last_leaders.into_iter().chain(held).take(self.adversary.corrupted.len()).collect();
        self.hold_only(&adversary, wanted).await
    }

    async fn hold_only(&mut self, adversary: &scenario::Adversary, wanted: BTreeSet<NodeId>) -> Result<()> {
        self.heal(|active| active.cause.source == Source::Adversary && !wanted.contains(&active.node))
            .await?;
        let new: Vec<NodeId> = wanted.difference(&self.adversary.corrupted).copied().collect();
        self.adversary.corrupted = wanted;
        for &kind in adversary.behaviours.iter().collect::<BTreeSet<_>>() {
            let cause = Cause::new(Fault::new(kind, Target::Adversary), Source::Adversary, None);
            self.inflict(&cause, &new).await?;
        }
        Ok(())
    }
}
