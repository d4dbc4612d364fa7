//! One shard's state, the paper's UTXO List and Remaining TX List, and how a block changes it.

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use super::{Coin, Transaction};
use crate::crypto::{Digest, Hash, Hashed};

/// The two lists of one shard.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct ShardState {
    /// In order of id.
    pub coins: Hashed<Vec<Coin>>,
    /// Oldest first.
    pub remaining: Vec<Transaction>,
}

/// A shard's state as nodes hold it and pass it on.
pub type Shard = std::sync::Arc<ShardState>;

/// What a header says of one shard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct ShardRoot {
    pub utxo: Hash,
    pub remaining: Hash,
}

/// One shard's part of a block.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Part {
    pub spent: BTreeSet<Hash>,
    pub created: Vec<Coin>,
    pub remaining: Vec<Transaction>,
    /// The transactions at home here that the block committed or rejected.
    pub settled: Vec<Hash>,
}

impl Default for Hashed<Vec<Coin>> {
    fn default() -> Self {
        Hashed::new(Vec::new())
    }
}

impl Digest for Vec<Coin> {
    fn digest(&self) -> Hash {
        Hash::of("utxo list", self)
    }
}

impl Digest for [Transaction] {
    fn digest(&self) -> Hash {
        Hash::of("transactions", &self.iter().map(Transaction::id).collect::<Vec<_>>())
    }
}

impl Digest for Part {
    fn digest(&self) -> Hash {
        Hash::of("part", &(&self.spent, &self.created, self.remaining.digest(), &self.settled))
    }
}

impl ShardState {
    pub fn root(&self) -> ShardRoot {
        ShardRoot { utxo: self.coins.hash(), remaining: self.remaining.digest() }
    }

    /// Whether this very coin, with its owner and amount, is unspent here.
    pub fn holds(&self, coin: &Coin) -> bool {
        self.coins.binary_search(coin).is_ok()
    }

    /// The state after a block.
    pub fn apply(&self, part: &Part) -> Shard {
        let kept = self.coins.iter().filter(|coin| !part.spent.contains(&coin.id));
        let mut coins: Vec<Coin> = kept.chain(&part.created).copied().collect();
        coins.sort();
        Shard::new(ShardState { coins: Hashed::new(coins), remaining: part.remaining.clone() })
    }
}
