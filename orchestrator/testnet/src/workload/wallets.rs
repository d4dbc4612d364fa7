//! The users' keys, the same number in every shard.

use std::collections::HashMap;
use std::sync::Arc;

use cycledger_protocol::ledger::shard_of;
use cycledger_protocol::{CommitteeId, PublicKey, SigningKey};
use cycledger_scenario::{Scenario, random};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

const USUAL_PER_SHARD: usize = 8;

/// Every wallet of a testnet. The keys derive from its seed.
#[derive(Clone)]
pub struct Wallets {
    by_shard: Arc<[Vec<PublicKey>]>,
    keys: Arc<HashMap<PublicKey, (CommitteeId, SigningKey)>>,
}

impl Wallets {
    /// The usual number in each of the `shards`.
    pub fn new(seed: u64, shards: u16) -> Self {
        Self::draw(seed, shards, USUAL_PER_SHARD)
    }

    /// As many as the scenario asks for.
    pub fn of(scenario: &Scenario) -> Self {
        let shards = scenario.network.committees();
        let asked = scenario.workload.wallets.map(|wallets| wallets.div_ceil(shards.into()) as usize);
        Self::draw(scenario.seed, shards, asked.unwrap_or(USUAL_PER_SHARD))
    }

    /// Draws keys until each shard has its share.
    fn draw(seed: u64, shards: u16, per_shard: usize) -> Self {
        let (mut by_shard, mut keys) = (vec![Vec::new(); shards.into()], HashMap::new());
        let mut drawn = 0;
        while keys.len() < per_shard * usize::from(shards) {
            let key = SigningKey::from_seed(random::bytes(seed, "wallet", drawn));
            let shard = shard_of(&key.public(), shards);
            let neighbours = &mut by_shard[usize::from(shard)];
            if neighbours.len() < per_shard {
                neighbours.push(key.public());
                keys.insert(key.public(), (shard, key));
            }
            drawn += 1;
        }
        Self { by_shard: by_shard.into(), keys: Arc::new(keys) }
    }

    pub(super) fn shards(&self) -> u16 {
        self.by_shard.len() as u16
    }

    pub(super) fn in_shard(&self, shard: CommitteeId) -> &[PublicKey] {
        &self.by_shard[usize::from(shard)]
    }

    pub(super) fn pick(&self, shard: CommitteeId, dice: &mut ChaCha8Rng) -> PublicKey {
        let wallets = self.in_shard(shard);
        wallets[dice.random_range(0..wallets.len())]
    }

    /// The shard of one of these wallets; `None` for a stranger's key.
    pub(super) fn shard(&self, owner: &PublicKey) -> Option<CommitteeId> {
        self.keys.get(owner).map(|(shard, _)| *shard)
    }

    pub fn key(&self, owner: &PublicKey) -> Option<&SigningKey> {
        self.keys.get(owner).map(|(_, key)| key)
    }
}
