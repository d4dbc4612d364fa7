//! What a run's events add up to.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::{Charge, CommitteeId, NodeId, Round, Tick};
use cycledger_scenario::event::{BlockFacts, Event, Eviction, Happening, Source};
use cycledger_scenario::seats::Seats;
use cycledger_scenario::{Assumption, Expectation, FaultKind, Promise, Scenario, Target};

use super::Miss;
use super::events::Matches;

/// A promise or assumption that broke.
#[derive(Clone, Debug)]
pub struct Breach {
    /// The round of the breach that `detail` tells: the first unexcused one, or else the first.
    pub round: Round,
    pub detail: String,
    /// Whether broken assumptions explain every breach.
    pub excused: bool,
    /// Every round in which it broke; kept only for expectations.
    pub(super) rounds: BTreeSet<Round>,
}

/// One round, as far as expectations ask about it.
#[derive(Clone, Default)]
pub(super) struct RoundHistory {
    pub seats: Seats,
    pub adversary: BTreeSet<NodeId>,
    pub accusations: Vec<(CommitteeId, Charge)>,
    /// Each with the ticks since the leader's latest fault started, if it had one.
    pub evictions: Vec<(Eviction, Option<Tick>)>,
    pub block: Option<BlockFacts>,
}

/// Some rounds, each with its number.
pub(super) type Rounds<'a> = [(Round, &'a RoundHistory)];

/// A run's totals and, if it has expectations, its rounds.
#[derive(Clone, Default)]
pub struct History {
    pub blocks: Round,
    pub transactions: u64,
    pub cross_shard: u64,
    pub rejected: u64,
    pub evictions: u64,
    pub violations: BTreeMap<Promise, Breach>,
    pub assumptions_broken: BTreeMap<Assumption, Breach>,
    /// Why the chain is stalled, while it is.
    pub stall: Option<String>,
    /// The nodes that each `[[fault]]` hit.
    pub fault_nodes: Vec<BTreeSet<NodeId>>,
    /// For each `[[payment]]`, why it has not been made, if it has not.
    pub payments: Vec<Result<(), String>>,
    pub(super) matches: Vec<Matches>,
    /// The nodes that have had any fault.
    touched: BTreeSet<NodeId>,
    pub(super) committees: u16,
    rounds: Vec<RoundHistory>,
    keeps_rounds: bool,
    nodes: NodeId,
    adversary: BTreeSet<(NodeId, FaultKind)>,
    fault_started: BTreeMap<NodeId, Tick>,
}

impl History {
    /// Holds only totals unless expectations will be judged, which a run without an end never comes to.
    pub fn new(scenario: &Scenario, has_end: bool) -> Self {
        let fault_nodes = vec![BTreeSet::new(); scenario.faults.len()];
        let payments = vec![Err("the run ended before its moment".into()); scenario.payments.len()];
        let matches = scenario.expectations.iter().filter_map(Matches::of).collect();
        Self {
            keeps_rounds: has_end && !scenario.expectations.is_empty(),
            fault_nodes,
            payments,
            matches,
            ..Self::default()
        }
    }

    /// The nodes that a `[[fault]]` has hit so far.
    pub fn hit_by(&self, fault: u16) -> Vec<NodeId> {
        self.fault_nodes.get(usize::from(fault)).into_iter().flatten().copied().collect()
    }

    /// Those of the first `nodes` nodes that no fault or adversary has touched so far.
    pub fn untouched(&self, nodes: NodeId) -> Vec<NodeId> {
        (0..nodes).filter(|node| !self.touched.contains(node)).collect()
    }

    /// Takes in the next event.
    pub fn note(&mut self, event: &Event) {
        self.note_totals(event);
        if self.keeps_rounds {
            self.note_round(event);
            self.matches.iter_mut().for_each(|matches| matches.note(event));
        }
    }

    fn note_totals(&mut self, event: &Event) {
        let kept = self.keeps_rounds;
        match &event.what {
            Happening::Started(started) => {
                (self.nodes, self.committees) = (started.nodes as NodeId, started.committees)
            }
            Happening::Fault { node, .. } => drop(self.touched.insert(*node)),
            Happening::Eviction(_) => self.evictions += 1,
            Happening::Stalled { reason } => self.stall = Some(reason.clone()),
            Happening::Block(block) => {
                self.blocks += 1;
                self.transactions += u64::from(block.transactions);
                self.cross_shard += u64::from(block.cross_shard);
                self.rejected += u64::from(block.rejected);
                self.stall = None;
            }
            Happening::Violation { name, detail, excused, .. } => {
                note_breach(&mut self.violations, *name, event.round, detail, *excused, kept);
            }
            Happening::AssumptionBroken { name, detail, .. } => {
                note_breach(&mut self.assumptions_broken, *name, event.round, detail, true, kept);
            }
            _ => {}
        }
    }

    fn note_round(&mut self, event: &Event) {
        if self.rounds.len() < event.round as usize {
            self.rounds.resize_with(event.round as usize, RoundHistory::default);
        }
        let Some(round) = (event.round as usize).checked_sub(1).map(|index| &mut self.rounds[index]) else {
            return;
        };
        round.seats.note(&event.what);
        match &event.what {
            Happening::Fault { node, kind, source } => {
                self.nodes = self.nodes.max(node + 1);
                self.fault_started.insert(*node, event.tick);
                if *source == Source::Adversary {
                    self.adversary.insert((*node, *kind));
                }
            }
            Happening::Healed { node, kind } => drop(self.adversary.remove(&(*node, *kind))),
            Happening::Phase { .. } => {
                round.adversary = self.adversary.iter().map(|(node, _)| *node).collect()
            }
            Happening::Accusation { committee, charge, .. } => round.accusations.push((*committee, *charge)),
            Happening::Eviction(eviction) => {
                let took = self.fault_started.get(&eviction.leader).map(|start| event.tick - start);
                round.evictions.push((eviction.clone(), took));
            }
            Happening::Block(block) => round.block = Some((**block).clone()),
            _ => {}
        }
    }

    /// The rounds that an expectation measures, as far as the run reached them.
    pub(super) fn window(&self, expectation: &Expectation) -> Result<Vec<(Round, &RoundHistory)>, Miss> {
        let wanted = expectation.rounds();
        let rounds: Vec<_> = (1..).zip(&self.rounds).filter(|(round, _)| wanted.contains(round)).collect();
        if rounds.is_empty() {
            return Err(Miss::Nothing(format!("the run never reached round {}", wanted.start())));
        }
        Ok(rounds)
    }

    /// Every node of `target`, by the roles of the first round that the expectation measures.
    pub(super) fn subjects(&self, expectation: &Expectation, target: Target) -> Result<Vec<NodeId>, Miss> {
        let (number, round) = self.window(expectation)?[0];
        let nodes = self.holders(target, round);
        if nodes.is_empty() {
            return Err(Miss::Nothing(format!("`{target}` matched nobody in round {number}")));
        }
        Ok(nodes)
    }

    /// Every node of `target`, by the seats with which `round` opened.
    pub(super) fn holders(&self, target: Target, round: &RoundHistory) -> Vec<NodeId> {
        match target {
            Target::Fault(index) => self.hit_by(index),
            Target::Honest => self.untouched(self.nodes),
            Target::Adversary => round.adversary.iter().copied().collect(),
            role => round.seats.as_opened().holders(role, self.nodes),
        }
    }

    /// A node's reputation after a round's block. Genesis gives everyone 0.
    pub(super) fn reputation(&self, node: NodeId, after: Round) -> f64 {
        let block = self.rounds.iter().take(after as usize).rev().find_map(|round| round.block.as_ref());
        block.and_then(|block| block.reputation.get(usize::from(node))).copied().unwrap_or(0.0)
    }
}

fn note_breach<K: Ord>(
    all: &mut BTreeMap<K, Breach>,
    name: K,
    round: Round,
    detail: &str,
    excused: bool,
    kept: bool,
) {
    let fresh = || Breach { round, detail: detail.into(), excused, rounds: BTreeSet::new() };
    let breach = all.entry(name).or_insert_with(fresh);
    if breach.excused && !excused {
        *breach = Breach { rounds: std::mem::take(&mut breach.rounds), ..fresh() };
    }
    if kept {
        breach.rounds.insert(round);
    }
}
