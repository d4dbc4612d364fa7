//! The wallets' coins in one shard.

use std::collections::BTreeSet;

use cycledger_protocol::Hash;
use cycledger_protocol::ledger::Coin;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

#[derive(Clone, Default)]
pub(super) struct ShardCoins {
    /// As the chain has it.
    unspent: BTreeSet<Hash>,
    /// Those that no transaction in flight spends.
    free: Vec<Coin>,
    /// Coins still to come, which a waiting transaction spends.
    promised: BTreeSet<Hash>,
    /// The coin that a block spent last, for a double spend.
    pub last_spent: Option<Coin>,
    /// How many coins there will be once this round's payments are committed.
    pub projected: i64,
}

impl ShardCoins {
    pub fn count(&self) -> usize {
        self.unspent.len()
    }

    pub fn receive(&mut self, coin: Coin) {
        if self.unspent.insert(coin.id) && !self.promised.contains(&coin.id) {
            self.free.push(coin);
        }
    }

    /// Takes a coin before it exists, until it is spent or released.
    pub fn promise(&mut self, coin: Coin) {
        self.promised.insert(coin.id);
    }

    pub fn spend(&mut self, coin: Coin) {
        if self.unspent.remove(&coin.id) {
            self.last_spent = Some(coin);
        }
    }

    /// Takes a free coin at random, until it is spent or released.
    pub fn take(&mut self, dice: &mut ChaCha8Rng) -> Option<Coin> {
        while !self.free.is_empty() {
            let coin = self.free.swap_remove(dice.random_range(0..self.free.len()));
            // The rival of a double spend may have won since the coin was released.
            if self.unspent.contains(&coin.id) {
                return Some(coin);
            }
        }
        None
    }

    pub fn release(&mut self, coin: Coin) {
        self.promised.remove(&coin.id);
        if self.unspent.contains(&coin.id) {
            self.free.push(coin);
        }
    }
}
