//! The state of a run after its newest event, for `/api/state` and `/metrics`.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::{NodeId, Phase};
use cycledger_scenario::event::{BlockFacts, Eviction, Happening, Started};
use cycledger_scenario::names::Named;
use cycledger_scenario::summary::Verdict;
use cycledger_scenario::{EngineKind, FaultKind};
use schemars::JsonSchema;
use serde::Serialize;

use crate::lines::Stamp;

/// Sets hold names, so that they are listed alphabetically.
#[derive(Clone, Default, Serialize, JsonSchema)]
pub struct Present {
    pub seq: u64,
    pub round: u32,
    pub name: Option<String>,
    pub description: Option<String>,
    pub engine: Option<EngineKind>,
    pub nodes: u64,
    pub phase: Option<Phase>,
    pub referees: Option<Vec<NodeId>>,
    /// By committee; `None` where no successor is left.
    pub leaders: Option<Vec<Option<NodeId>>>,
    pub partial_sets: Option<Vec<Vec<NodeId>>>,
    /// The faults in force, by node.
    pub faults: BTreeMap<NodeId, BTreeSet<&'static str>>,
    pub blocks: u64,
    pub head: Option<String>,
    pub transactions: u64,
    pub cross_shard: u64,
    pub evictions: u64,
    pub violations: BTreeSet<&'static str>,
    pub assumptions_broken: BTreeSet<&'static str>,
    pub finished: bool,
    pub verdict: Option<Verdict>,
    #[serde(skip)]
    pub charges: BTreeMap<&'static str, u64>,
    #[serde(skip)]
    pub reputation: Vec<f64>,
}

impl Present {
    pub fn apply(&mut self, stamp: Stamp, what: Option<&Happening>) {
        (self.seq, self.round) = (stamp.seq, self.round.max(stamp.round));
        let Some(what) = what else { return };
        match what {
            Happening::Started(started) => self.start(started),
            Happening::Spawned { node, .. } | Happening::Joined { node, .. } => {
                self.nodes = self.nodes.max(u64::from(*node) + 1);
            }
            Happening::Round { referees, leaders, partial_sets } => {
                self.referees = Some(referees.clone());
                self.leaders = Some(leaders.iter().copied().map(Some).collect());
                self.partial_sets = Some(partial_sets.clone());
            }
            Happening::Phase { phase } => self.phase = Some(*phase),
            // These leave nothing to heal.
            Happening::Fault { kind: FaultKind::Restart | FaultKind::Join, .. } => {}
            Happening::Fault { node, kind, .. } => {
                self.faults.entry(*node).or_default().extend([kind.word()])
            }
            Happening::Healed { node, kind, .. } => self.heal(*node, *kind),
            Happening::Eviction(eviction) => self.evict(eviction),
            Happening::Block(block) => self.add_block(block),
            Happening::Violation { name, .. } => self.violations.extend([name.word()]),
            Happening::AssumptionBroken { name, .. } => self.assumptions_broken.extend([name.word()]),
            Happening::Finished(summary) => (self.finished, self.verdict) = (true, Some(summary.verdict)),
            _ => {}
        }
    }

    fn start(&mut self, started: &Started) {
        self.name = Some(started.name.clone());
        self.description = Some(started.description.clone());
        self.engine = Some(started.engine);
        self.nodes = started.nodes.into();
        self.phase = Some(Phase::Configuration);
    }

    fn heal(&mut self, node: NodeId, kind: FaultKind) {
        let kinds = self.faults.entry(node).or_default();
        kinds.remove(kind.word());
        if kinds.is_empty() {
            self.faults.remove(&node);
        }
    }

    fn evict(&mut self, eviction: &Eviction) {
        self.evictions += 1;
        *self.charges.entry(eviction.charge.name()).or_default() += 1;
        let seat = self.leaders.iter_mut().flatten().nth(eviction.committee.into());
        if let Some(seat) = seat.filter(|seat| **seat == Some(eviction.leader)) {
            *seat = eviction.successor;
        }
    }

    fn add_block(&mut self, block: &BlockFacts) {
        self.blocks += 1;
        self.head = Some(block.hash.clone());
        self.transactions += u64::from(block.transactions);
        self.cross_shard += u64::from(block.cross_shard);
        self.reputation.clone_from(&block.reputation);
    }
}
