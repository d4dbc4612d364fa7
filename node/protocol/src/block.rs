//! Blocks, their headers, and the roster that each names for the next round.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use crate::claim::{CommitteeBlock, Lie};
use crate::crypto::scrape::{Opening, Point};
use crate::crypto::{Digest, Hash, Hashed, PublicKeys};
use crate::ledger::{ShardRoot, Transaction};
use crate::reputation::Micros;
use crate::statement::{Certificate, Statement, Tag, View};
use crate::{CommitteeId, NodeId, Round, Term, Topic};

/// Who has which seat in one round.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Roster {
    /// Everyone who registered, in order of number.
    pub participants: Vec<NodeId>,
    /// In ticket order.
    pub referees: Vec<NodeId>,
    /// By committee.
    pub leaders: Vec<NodeId>,
    /// By committee, each in ticket order, which is the order of succession.
    pub partial_sets: Vec<Vec<NodeId>>,
}

impl Roster {
    /// The leader and then the partial set. Index `term` leads in that term.
    pub fn key_members(&self, committee: CommitteeId) -> Vec<NodeId> {
        let partial_set = self.partial_sets.get(usize::from(committee)).into_iter().flatten();
        self.leaders.get(usize::from(committee)).into_iter().chain(partial_set).copied().collect()
    }

    /// The key members of all committees.
    pub fn all_key_members(&self) -> Vec<NodeId> {
        self.leaders.iter().chain(self.partial_sets.iter().flatten()).copied().collect()
    }

    /// Who leads `committee` after `term` evictions.
    pub fn leader(&self, committee: CommitteeId, term: Term) -> Option<NodeId> {
        match usize::from(term).checked_sub(1) {
            None => self.leaders.get(usize::from(committee)).copied(),
            Some(place) => self.partial_sets.get(usize::from(committee))?.get(place).copied(),
        }
    }

    /// The term in which `node` would lead `committee`, if it is one of its key members.
    pub fn place(&self, committee: CommitteeId, node: NodeId) -> Option<Term> {
        let partial_set = self.partial_sets.get(usize::from(committee))?;
        let mut key_members = self.leaders.get(usize::from(committee)).into_iter().chain(partial_set);
        key_members.position(|&member| member == node).map(|place| place as Term)
    }

    /// The committee of a key member, and the term in which it would lead.
    pub fn key_seat(&self, node: NodeId) -> Option<(CommitteeId, Term)> {
        (0..self.leaders.len() as CommitteeId)
            .find_map(|committee| Some((committee, self.place(committee, node)?)))
    }

    pub fn is_referee(&self, node: NodeId) -> bool {
        self.referees.contains(&node)
    }

    /// Whether sortition decides this node's committee.
    pub fn is_common_member(&self, node: NodeId) -> bool {
        self.participants.binary_search(&node).is_ok()
            && !self.is_referee(node)
            && self.key_seat(node).is_none()
    }
}

/// One leader's loss of its seat.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct Eviction {
    pub round: Round,
    pub committee: CommitteeId,
    pub term: Term,
    pub leader: NodeId,
}

/// What every node keeps of a block. Lists "by node" are indexed by node number.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Header {
    pub round: Round,
    pub parent: Hash,
    /// The beacon's output, R of the next round.
    pub randomness: Hash,
    /// The digest of the `Body`.
    pub body: Hash,
    /// Each shard's state after the block.
    pub roots: Vec<ShardRoot>,
    /// The digest of each shard's `Part`.
    pub parts: Vec<Hash>,
    /// By node.
    pub reputation: Vec<Micros>,
    /// All rewards paid so far, by node.
    pub balances: Vec<u64>,
    /// The evictions that this block punishes: its round's, and those from the hand-over before.
    pub evictions: Vec<Eviction>,
    /// The referees whose reports made this block. The next block pays them.
    pub reporters: Vec<NodeId>,
    /// The keys of all nodes that joined after genesis.
    pub newcomers: BTreeMap<NodeId, PublicKeys>,
    pub next: Roster,
}

impl Header {
    pub fn link(&self) -> Link {
        let contents = Hash::of("header", self);
        let referees = self.next.referees.clone();
        let newcomers =
            referees.iter().filter_map(|node| Some((*node, *self.newcomers.get(node)?))).collect();
        Link { round: self.round, parent: self.parent, referees, newcomers, contents }
    }
}

impl Digest for Header {
    fn digest(&self) -> Hash {
        self.link().digest()
    }
}

/// The little of a header that it takes to follow the chain: its digest is the block's hash.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Link {
    pub round: Round,
    pub parent: Hash,
    /// Who certifies the next block.
    pub referees: Vec<NodeId>,
    /// The keys of those among them that genesis does not have.
    pub newcomers: BTreeMap<NodeId, PublicKeys>,
    pub contents: Hash,
}

impl Digest for Link {
    fn digest(&self) -> Hash {
        Hash::of("block", self)
    }
}

/// The referees' certificate on the outcome of an agreement. No hash covers it.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Decision {
    pub view: u64,
    pub certificate: Certificate,
}

impl Decision {
    /// What its signers signed, if it is the decision for this outcome.
    pub fn statement(&self, round: Round, topic: Topic, outcome: Hash) -> Statement {
        Tag::Confirm.on(View { round, topic, number: self.view }, outcome)
    }
}

/// A transaction that will never be committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Rejection {
    pub id: Hash,
    /// The committee that voted No or whose leader rightly denied its coin, or none if the referees could not apply it: its coin went to another.
    pub by: Option<CommitteeId>,
}

/// The beacon's last step, from which anyone can work out the randomness again.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Beacon {
    /// The sum of the agreed deals: an encrypted share for each referee, in the roster's order.
    pub encrypted: Vec<Point>,
    /// The shares used, by the referee's place in the roster.
    pub openings: BTreeMap<u16, Opening>,
}

/// The rest of a block, which only the referees hold.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Body {
    pub transactions: Vec<Transaction>,
    pub rejected: Vec<Rejection>,
    /// The length of each shard's Remaining TX List.
    pub remaining: Vec<u32>,
    pub fees: u64,
    /// By node, as are bonuses and rewards. A punished or fined node has neither score nor bonus.
    pub scores: Vec<Micros>,
    pub bonuses: Vec<Micros>,
    pub rewards: Vec<u64>,
    /// By committee: the leader whose scores counted.
    pub finishers: Vec<Option<NodeId>>,
    pub beacon: Beacon,
    /// `parallel_blocks`: the committees' own blocks. Their transactions come first, in this order.
    pub committee_blocks: Vec<CommitteeBlock>,
    /// `pre_query`: how many of the rejected were set aside, and so never voted on.
    pub set_aside: u32,
    /// `pre_query`: one for each leader that is fined, in order of number.
    pub lies: Vec<Lie>,
}

impl Body {
    /// The leaders that lied in a pre-query.
    pub fn fined(&self) -> Vec<NodeId> {
        self.lies.iter().map(|lie| lie.leader).collect()
    }
}

impl Digest for Body {
    fn digest(&self) -> Hash {
        let ledger = (self.transactions.digest(), &self.rejected, &self.remaining, self.fees);
        let incentives = (&self.scores, &self.bonuses, &self.rewards, &self.finishers);
        let extensions = (&self.committee_blocks, self.set_aside, &self.lies);
        Hash::of("body", &(ledger, incentives, &self.beacon, extensions))
    }
}

/// A whole block with the referees' certificate.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Block {
    pub header: Hashed<Header>,
    pub body: std::sync::Arc<Body>,
    pub decision: Decision,
}

impl Block {
    pub fn hash(&self) -> Hash {
        self.header.hash()
    }

    /// The exact bytes that each referee in the certificate signed.
    pub fn signed_bytes(&self, chain: Hash) -> Vec<u8> {
        self.decision.statement(self.header.round, Topic::Block, self.hash()).bytes(chain)
    }

    /// The leaders that this block punishes, each once.
    pub fn punished(&self) -> Vec<NodeId> {
        let leaders = self.header.evictions.iter().map(|eviction| eviction.leader);
        leaders.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }
}
