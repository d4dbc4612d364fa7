//! The users' keys, the same number in every shard.

use std::collections::BTreeMap;

use cycledger_protocol::ledger::shard_of;
use cycledger_protocol::{CommitteeId, PublicKey, SigningKey};
use cycledger_scenario::random;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

const PER_SHARD: usize = 8;

/// Every wallet of a testnet. The keys derive from its seed.
#[derive(Clone)]
pub struct Wallets {
    by_shard: Vec<Vec<PublicKey>>,
    keys: BTreeMap<PublicKey, (CommitteeId, SigningKey)>,
}

impl Wallets {
    /// Draws keys until each of the `shards` has its share.
    pub fn new(seed: u64, shards: u16) -> Self {
        let mut wallets = Self { by_shard: vec![Vec::new(); shards.into()], keys: BTreeMap::new() };
        let mut drawn = 0;
        while wallets.keys.len() < PER_SHARD * usize::from(shards) {
            let key = SigningKey::from_seed(random::bytes(seed, "wallet", drawn));
            let shard = shard_of(&key.public(), shards);
            let neighbours = &mut wallets.by_shard[usize::from(shard)];
            if neighbours.len() < PER_SHARD {
                neighbours.push(key.public());
                wallets.keys.insert(key.public(), (shard, key));
            }
            drawn += 1;
        }
        wallets
    }

    pub(super) fn shards(&self) -> u16 {
        self.by_shard.len() as u16
    }

    pub(super) fn in_shard(&self, shard: CommitteeId) -> &[PublicKey] {
        &self.by_shard[usize::from(shard)]
    }

    pub(super) fn pick(&self, shard: CommitteeId, dice: &mut ChaCha8Rng) -> PublicKey {
        self.in_shard(shard)[dice.random_range(0..PER_SHARD)]
    }

    /// The shard of one of these wallets; `None` for a stranger's key.
    pub(super) fn shard(&self, owner: &PublicKey) -> Option<CommitteeId> {
        self.keys.get(owner).map(|(shard, _)| *shard)
    }

    pub fn key(&self, owner: &PublicKey) -> Option<&SigningKey> {
        self.keys.get(owner).map(|(_, key)| key)
    }
}
