//! What the two extensions add to claims, messages and blocks. Their rules are in `extensions/`.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use crate::NodeId;
use crate::crypto::{Digest, Hash};
use crate::ledger::{Coin, Transaction};
use crate::statement::{Signed, Slot, Statement, Tag};

/// A leader's word on whether its shard held each coin when the round began.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Advice {
    /// The intra slot of the leader that gives it.
    pub slot: Slot,
    pub coins: BTreeMap<Coin, bool>,
}

/// What comes with a TXList besides the transactions to vote on.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Sifted {
    /// In order of committee.
    pub advice: Vec<Signed<Advice>>,
    /// Each spends a coin that the advice denies.
    pub set_aside: Vec<Transaction>,
}

/// Advice that the shard belies. The block carries it as proof.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Lie {
    pub leader: NodeId,
    pub advice: Signed<Advice>,
}

crate::crypto::digest_of_encoding!(Advice);

impl Digest for Sifted {
    fn digest(&self) -> Hash {
        Hash::of("sifted", &(&self.advice, self.set_aside.digest()))
    }
}

/// A block of one committee.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct CommitteeBlock {
    pub slot: Slot,
    /// The committee's block before it, or else the block of the round before.
    pub parent: Hash,
    /// The certified claim that it follows from.
    pub claim: Hash,
    pub transactions: Vec<Hash>,
}

crate::crypto::digest_of_encoding!(CommitteeBlock);

impl CommitteeBlock {
    /// What a referee signs to permit it.
    pub fn statement(&self) -> Statement {
        Tag::Permit.on(self.slot, self.digest())
    }
}
