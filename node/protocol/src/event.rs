//! What nodes tell an observer. Many nodes report the same fact, and no rule depends on any of it.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::block::{Block, Eviction};
use crate::claim::{CommitteeBlock, Vote};
use crate::crypto::Hash;
use crate::reputation::Micros;
use crate::statement::{Slot, View};
use crate::{Charge, CommitteeId, NodeId, Refusal, Round, Step, Tick, Topic};

/// Something that the reporting node did or learned.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Event {
    /// The node has its committee: by sortition, or from the roster if it is a key member.
    Joined { round: Round, committee: CommitteeId },
    /// The referees have agreed on the member lists, by committee.
    Lists { round: Round, members: Vec<Vec<NodeId>> },
    /// A key member got a proposal with votes in it.
    Tally { slot: Slot, transactions: Vec<Hash>, decision: Vec<Vote>, votes: Vec<(NodeId, Vec<Vote>)> },
    /// A valid certificate of a committee. Two digests for one slot are a fork.
    Certificate { slot: Slot, digest: Hash, signers: Vec<NodeId>, quorum: u16 },
    /// A committee has certified these scores.
    Scores { slot: Slot, scores: Vec<(NodeId, Micros)> },
    /// A certified list, not empty, has reached a key member of its destination.
    CrossShard { round: Round, from: CommitteeId, to: CommitteeId, transactions: u32 },
    /// The referees have decided. Two digests for one round and topic are a fork.
    Agreed { view: View, digest: Hash, signers: Vec<NodeId> },
    /// The node has caught its leader out, or been shown proof.
    Witness { slot: Slot, leader: NodeId, charge: Charge, digests: Vec<Hash> },
    /// A key member got an accusation, whatever its worth.
    Accusation { slot: Slot, leader: NodeId, accuser: NodeId, charge: Charge, evidence: Evidence },
    /// The node will not back an accusation.
    Refusal { slot: Slot, accuser: NodeId, charge: Charge, reason: Refusal },
    /// The accuser has counted the committee's votes. It carried if they are a quorum of `size`.
    Impeachment { slot: Slot, leader: NodeId, charge: Charge, votes: Vec<NodeId>, size: u16 },
    /// A referee holds NEW from more than half of the referees, or a block with the backstop in it.
    Eviction { eviction: Eviction, successor: Option<NodeId>, grounds: Grounds, referees: Vec<NodeId> },
    /// A referee has the round's certified block.
    Block(Block),
    /// A referee's window for `topic` has passed without a decision.
    Stalled { round: Round, topic: Topic, reason: String },
    /// The leader of `slot` has the signed answer to its pre-query, in numbers of coins.
    Advice { slot: Slot, to: CommitteeId, adviser: NodeId, asked: u32, denied: u32 },
    /// A key member got a block of its committee with the referees' permission.
    CommitteeBlock { block: CommitteeBlock, referees: Vec<NodeId> },
}

/// What an accusation rests on.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Evidence {
    /// The digests of what the leader is said to have signed.
    Digests(Vec<Hash>),
    /// The tick by which the certificate was due.
    Deadline(Tick),
    /// Each member judges by what it saw itself.
    Seen,
}

/// Why a referee signed NEW.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Grounds {
    pub charge: Charge,
    /// None when the referees act alone.
    pub accuser: Option<NodeId>,
    /// None for the block's backstop.
    pub step: Option<Step>,
}
