//! The state of a run after its newest event, for `/api/state` and `/metrics`.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use serde_json::Value;

use crate::index::Heading;

#[derive(Clone, Default, Serialize)]
pub struct Present {
    pub seq: u64,
    pub round: u32,
    pub name: Value,
    pub description: Value,
    pub engine: Value,
    pub nodes: u64,
    pub phase: Value,
    pub referees: Value,
    pub leaders: Value,
    pub partial_sets: Value,
    /// The faults in force, by node.
    pub faults: BTreeMap<u16, BTreeSet<String>>,
    pub blocks: u64,
    pub head: Value,
    pub transactions: u64,
    pub cross_shard: u64,
    pub evictions: u64,
    pub violations: BTreeSet<String>,
    pub assumptions_broken: BTreeSet<String>,
    pub finished: bool,
    pub verdict: Value,
    #[serde(skip)]
    pub charges: BTreeMap<String, u64>,
    #[serde(skip)]
    pub reputation: Value,
}

impl Present {
    pub fn apply(&mut self, event: &Heading, json: &str) {
        (self.seq, self.round) = (event.seq, self.round.max(event.round));
        let body = || serde_json::from_str::<Value>(json).unwrap_or_default();
        match event.event_type.as_str() {
            "started" => self.start(body()),
            "spawned" | "joined" => {
                self.nodes = self.nodes.max(event.node.map_or(0, |node| u64::from(node) + 1));
            }
            "round" => self.open_round(body()),
            "phase" => self.phase = body()["phase"].take(),
            "fault" | "healed" => self.change_faults(event),
            "eviction" => self.evict(body()),
            "block" => self.add_block(body()),
            "violation" => self.violations.extend(event.name.clone()),
            "assumption_broken" => self.assumptions_broken.extend(event.name.clone()),
            "finished" => (self.finished, self.verdict) = (true, body()["verdict"].take()),
            _ => {}
        }
    }

    fn start(&mut self, mut event: Value) {
        self.name = event["name"].take();
        self.description = event["description"].take();
        self.engine = event["engine"].take();
        self.nodes = event["nodes"].as_u64().unwrap_or_default();
        self.phase = "configuration".into();
    }

    fn open_round(&mut self, mut event: Value) {
        self.referees = event["referees"].take();
        self.leaders = event["leaders"].take();
        self.partial_sets = event["partial_sets"].take();
    }

    fn change_faults(&mut self, event: &Heading) {
        let (Some(node), Some(kind)) = (event.node, &event.kind) else { return };
        let kinds = self.faults.entry(node).or_default();
        if event.event_type == "healed" {
            kinds.remove(kind);
        } else if !matches!(kind.as_str(), "restart" | "join") {
            kinds.insert(kind.clone());
        }
        if kinds.is_empty() {
            self.faults.remove(&node);
        }
    }

    fn evict(&mut self, mut event: Value) {
        self.evictions += 1;
        *self.charges.entry(event["charge"].as_str().unwrap_or_default().to_owned()).or_default() += 1;
        let committee = event["committee"].as_u64().unwrap_or_default() as usize;
        if let Some(seat) = self.leaders.get_mut(committee).filter(|seat| **seat == event["leader"]) {
            *seat = event["successor"].take();
        }
    }

    fn add_block(&mut self, mut event: Value) {
        self.blocks += 1;
        self.head = event["hash"].take();
        self.transactions += event["transactions"].as_u64().unwrap_or_default();
        self.cross_shard += event["cross_shard"].as_u64().unwrap_or_default();
        self.reputation = event["reputation"].take();
    }
}
