//! From a scenario's settings to genesis, and to what each node is started with.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result};
use cycledger_node::Setup;
use cycledger_protocol::ledger::Output;
use cycledger_protocol::{CommitteeId, Genesis, NodeId};
use cycledger_scenario::Scenario;
use cycledger_scenario::random;

#[derive(Clone)]
pub(super) struct Setups {
    pub genesis: Arc<Genesis>,
    /// Copies that hold one shard's coins or none, shared by all the nodes that need the same.
    trimmed: BTreeMap<Option<CommitteeId>, Arc<Genesis>>,
    seed: u64,
    capacity: Option<(u32, u32)>,
}

impl Setups {
    pub fn new(scenario: &Scenario, coins: &[Output]) -> Result<Self> {
        let network = &scenario.network;
        let params = scenario.protocol.params(network);
        let genesis = Genesis::new(params, scenario.seed, network.nodes.try_into()?, coins);
        let genesis = genesis.context("the nodes cannot fill the seats")?;
        Ok(Self {
            genesis: Arc::new(Genesis { bind_to_block: scenario.protocol.bind_to_block, ..genesis }),
            trimmed: BTreeMap::new(),
            seed: scenario.seed,
            capacity: network.capacity_range(),
        })
    }

    /// The transactions that a node can judge per vote; `None` is unlimited.
    pub fn capacity(&self, node: NodeId) -> Option<u32> {
        let (low, high) = self.capacity?;
        let spread = random::fraction(self.seed, "capacity", node.into()) * (f64::from(high - low) + 1.0);
        Some(low + spread as u32)
    }

    pub fn setup(&mut self, node: NodeId) -> Setup {
        let roster = &self.genesis.header.next;
        let genesis = if roster.is_referee(node) {
            self.genesis.clone()
        } else {
            let shard = roster.key_seat(node).map(|(committee, _)| committee);
            self.trimmed.entry(shard).or_insert_with(|| Arc::new(self.genesis.trimmed_for(node))).clone()
        };
        Setup { genesis, node, seed: self.seed, capacity: self.capacity(node) }
    }
}
