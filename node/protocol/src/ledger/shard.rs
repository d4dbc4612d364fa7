//! One shard's state, the paper's UTXO List and Remaining TX List, and how a block changes it.

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use super::{Coin, Transaction};
use crate::crypto::{Digest, Hash, Hashed};

/// How far from its guessed place a coin is looked for first.
const NEAR: usize = 8;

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
    /// The transactions at home here that key members may forget: committed, rejected, or dropped for good.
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

fn prefix(coin: &Coin) -> i64 {
    u32::from_be_bytes(coin.id.0.as_chunks().0[0]).into()
}

impl ShardState {
    pub fn root(&self) -> ShardRoot {
        ShardRoot { utxo: self.coins.hash(), remaining: self.remaining.digest() }
    }

    /// Whether this very coin, with its owner and amount, is unspent here.
    pub fn holds(&self, coin: &Coin) -> bool {
        let (coins, wanted) = (&self.coins[..], prefix(coin));
        let Some(last) = coins.len().checked_sub(1) else { return false };
        // Ids are hashes, so one's value says about where it is. That spares most of a search's trips to memory.
        let moved = |place: usize, by: i64| {
            place.saturating_add_signed(((by * last as i64) >> 32) as isize).min(last)
        };
        let closer = |place: usize, _| moved(place, wanted - prefix(&coins[place]));
        let guess = (0..2).fold(moved(0, wanted), closer);
        let near = &coins[guess.saturating_sub(NEAR)..=last.min(guess + NEAR)];
        let is_near = prefix(&near[0]) < wanted && wanted < prefix(&near[near.len() - 1]);
        let coins = if is_near { near } else { coins };
        let rest = &coins[coins.partition_point(|other| prefix(other) < wanted)..];
        rest.first().is_some_and(|first| {
            first == coin || (prefix(first) == wanted && rest.binary_search(coin).is_ok())
        })
    }

    /// The state after a block.
    pub fn apply(&self, part: &Part) -> Shard {
        let (mut spent, mut created) = (part.spent.iter().peekable(), part.created.clone());
        created.sort_unstable();
        let mut created = created.into_iter().peekable();
        let mut coins = Vec::with_capacity((self.coins.len() + created.len()).saturating_sub(spent.len()));
        for coin in self.coins.iter() {
            while spent.next_if(|&id| *id < coin.id).is_some() {}
            coins.extend(std::iter::from_fn(|| created.next_if(|new| new < coin)));
            coins.extend((spent.peek() != Some(&&coin.id)).then_some(coin));
        }
        coins.extend(created);
        // They are in order already, unless captured referees certified a shard that was not.
        coins.sort();
        Shard::new(ShardState { coins: Hashed::new(coins), remaining: part.remaining.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PublicKey;

    fn coin(id: Hash) -> Coin {
        Coin { id, owner: PublicKey([1; 32]), amount: 5 }
    }

    #[test]
    fn a_shard_holds_what_was_created_and_not_spent_however_the_ids_are_spread() {
        let even = |number: u32| Hash::of("coin", &number);
        let bunched = |number: u32| Hash([&[0x80; 8], &even(number).0[8..]].concat().try_into().unwrap());
        for (count, id) in [(0, &even as &dyn Fn(u32) -> Hash), (1, &even), (3_000, &even), (300, &bunched)] {
            let created = |numbers: std::ops::Range<u32>| numbers.map(id).map(coin).collect();
            let first = Part { created: created(0..count), ..Part::default() };
            let spent = (0..count).step_by(3).map(id).collect();
            let second = Part { created: created(count..2 * count), spent, ..Part::default() };
            let shard = ShardState::default().apply(&first).apply(&second);

            assert!(shard.coins.is_sorted());
            for number in 0..=3 * count {
                let is_unspent = number < 2 * count && (number >= count || number % 3 != 0);
                assert_eq!(shard.holds(&coin(id(number))), is_unspent);
                assert!(!shard.holds(&Coin { amount: 6, ..coin(id(number)) }));
            }
        }
    }
}
