//! Which block each node has reached, and whether the referees behind it can still be trusted.
//!
//! A node that catches up believes whatever a past round's referees have signed, whenever they signed it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use cycledger_protocol::block::{Header, Link};
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::{Genesis, Hash, NodeId, Round, Topic};
use cycledger_scenario::{Assumption, Promise};

use super::{Auditor, Excuse};
use crate::{Group, Nodes, majority, short};

#[derive(Clone)]
pub(super) struct History {
    /// By round: the block's hash, and the referees of the round after it.
    blocks: Vec<(Hash, Arc<[NodeId]>)>,
    /// The round of each node's last block, unless that is genesis.
    tips: BTreeMap<NodeId, Round>,
    /// The last round in which a node was hostile or lost its disk, and so might sign for a past round again.
    last_unsafe: BTreeMap<NodeId, Round>,
    /// Each past round with a referee of it that was cut off before it had the block, and so may take it for stalled.
    unaware: BTreeSet<(Round, NodeId)>,
    /// The past rounds that an honest node had yet to pass when their referees had turned.
    open_again: BTreeSet<Round>,
    /// The nodes that follow a block which past referees have forged. They are cut off for good.
    pub misled: BTreeSet<NodeId>,
    /// The blocks off the chain that hostile nodes follow. Each is judged once its node is honest again.
    unjudged: BTreeMap<NodeId, (Round, Hash)>,
}

impl History {
    pub fn of(genesis: &Genesis) -> Self {
        let (blocks, tips, last_unsafe, unaware, open_again, misled, unjudged) = Default::default();
        let mut history = Self { blocks, tips, last_unsafe, unaware, open_again, misled, unjudged };
        history.note_block(&genesis.header);
        history
    }

    pub fn note_block(&mut self, header: &Hashed<Header>) {
        self.blocks.push((header.hash(), header.next.referees.as_slice().into()));
    }

    /// They have certified this block ahead of its round. If it follows one of the chain, they were hostile in that round.
    pub fn note_signers(&mut self, link: &Link, signers: &BTreeSet<NodeId>) {
        let parent = link.round.checked_sub(1).and_then(|round| self.blocks.get(round as usize));
        for &node in signers.iter().filter(|_| parent.is_some_and(|(hash, _)| *hash == link.parent)) {
            self.last_unsafe
                .entry(node)
                .and_modify(|last| *last = link.round.max(*last))
                .or_insert(link.round);
        }
    }

    pub fn tip(&self, node: NodeId) -> Round {
        self.tips.get(&node).copied().unwrap_or(0)
    }

    pub fn referees_after(&self, round: Round) -> &[NodeId] {
        self.blocks.get(round as usize).map_or(&[], |(_, referees)| referees)
    }

    /// Those of `nodes` that lack the last block, each with the last that it has.
    pub fn behind(&self, nodes: Range<NodeId>) -> impl Iterator<Item = (NodeId, Round)> {
        nodes.map(|node| (node, self.tip(node))).filter(|(_, tip)| (*tip as usize) < self.blocks.len() - 1)
    }

    /// Why the referees of a past round could now sign for it again.
    fn turned(&self, round: Round) -> Excuse {
        let referees = self.referees_after(round.checked_sub(1)?);
        let has_turned = |node: &NodeId| self.last_unsafe.get(node).is_some_and(|&last| last >= round);
        let is_unaware = |node: &&NodeId| !has_turned(node) && self.unaware.contains(&(round, **node));
        let (turned, all) = (referees.iter().filter(|it| has_turned(it)).count(), referees.len());
        let unaware = referees.iter().filter(is_unaware).count();
        (turned > 0 && turned + unaware >= majority(all)).then(|| {
            let rest = match unaware {
                _ if turned >= majority(all) => String::new(),
                more => format!(", and {more} more cut off from its block"),
            };
            format!(
                "{turned} of the {all} referees of round {round} have since been hostile or lost their disks{rest}"
            )
        })
    }

    /// Why a node that has yet to pass `rounds` could be shown another chain.
    fn exposed(&self, node: NodeId, mut rounds: Range<Round>) -> Excuse {
        rounds
            .find_map(|round| self.turned(round))
            .map(|why| format!("node {node} has yet to catch up, and {why}"))
    }
}

impl Auditor {
    /// Why `round`, if it is over, may be run a second time: nodes that lose their disks go back to it.
    pub(super) fn may_rerun(&self, round: Round) -> Excuse {
        self.history.turned(round).filter(|_| self.history.open_again.contains(&round))
    }

    pub(super) fn check_history(&mut self, nodes: &Nodes) {
        let round = self.round.number;
        let risky = self.period.all().filter(|(_, condition)| condition.hostile || condition.lost_disk);
        self.history.last_unsafe.extend(risky.map(|(node, _)| (node, round)));
        for (node, _) in self.period.all().filter(|(node, it)| it.cut_off && nodes.is_running(*node)) {
            let history = &mut self.history;
            let missed =
                (history.tip(node) + 1..round).filter(|it| history.referees_after(it - 1).contains(&node));
            let missed: Vec<_> = missed.map(|past| (past, node)).collect();
            history.unaware.extend(missed);
        }
        if self.history.last_unsafe.is_empty() {
            return;
        }
        let is_exposed =
            |&(node, _): &(NodeId, Round)| nodes.is_running(node) && !self.period.get(node).hostile;
        let furthest = self.history.behind(self.nodes()).filter(is_exposed).min_by_key(|(_, tip)| *tip);
        let Some((node, tip)) = furthest else { return };
        if let Some(detail) = self.history.exposed(node, tip + 1..round) {
            let turned: Vec<Round> =
                (tip + 1..round).filter(|&it| self.history.turned(it).is_some()).collect();
            self.history.open_again.extend(turned);
            self.break_assumption(Assumption::HonestHistory, None, || detail);
        }
    }

    /// Why the node could take another block than the chain's for `round`.
    pub(super) fn may_be_misled(&self, node: NodeId, round: Round) -> Excuse {
        self.history.exposed(node, self.history.tip(node) + 1..round.saturating_add(1).min(self.round.number))
    }

    pub(super) fn check_healed_tips(&mut self, nodes: &Nodes) {
        let is_honest =
            |node: &NodeId, _: &mut _| nodes.is_running(*node) && !self.round.conditions.get(*node).hostile;
        for (node, (round, hash)) in Vec::from_iter(self.history.unjudged.extract_if(.., is_honest)) {
            self.note_tip(node, round, hash);
        }
    }

    /// The block that an honest node follows is decided, as far as that node is concerned.
    pub(super) fn note_tip(&mut self, node: NodeId, round: Round, hash: Hash) {
        let real = self.history.blocks.get(round as usize).map(|(hash, _)| *hash);
        self.history.unjudged.remove(&node);
        if real == Some(hash) {
            self.history.tips.insert(node, round);
            self.history.misled.remove(&node);
            return;
        }
        if self.history.misled.contains(&node) {
            return;
        }
        if self.round.conditions.get(node).hostile {
            self.history.unjudged.insert(node, (round, hash));
            return;
        }
        let excuse = self.may_be_misled(node, round);
        if excuse.is_none() && round <= self.round.number {
            real.into_iter().chain([hash]).for_each(|hash| self.note_decision(round, Topic::Block, hash));
            self.history.tips.insert(node, round);
            return;
        }
        if let Some(excuse) = &excuse {
            self.break_assumption(Assumption::HonestHistory, None, || excuse.clone());
        }
        // With a block of this round, captured referees can name those who certify all that follows it.
        let captured =
            self.round.captured(Group::Referees).filter(|_| self.decisions.has_block(self.round.number));
        let excuse = excuse.or(captured).or_else(|| self.captured_ahead());
        if excuse.is_some() {
            self.history.misled.insert(node);
            self.period.of(node).cut_off = true;
        }
        let detail =
            format!("node {node} follows {} as block {round}, which is not the chain's", short(hash));
        self.violate(Promise::Agreement, Group::Referees, detail, excuse);
    }
}
