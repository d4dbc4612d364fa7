//! What a committee votes on, proposes and certifies.

mod extensions;

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

pub use self::extensions::{Advice, CommitteeBlock, Lie, Sifted};
use crate::crypto::{Digest, Hash, Hashed, Signature};
use crate::ledger::{ShardRoot, Transaction};
use crate::statement::{Certificate, SignedDigest, Slot, Statement, Tag};
use crate::{CommitteeId, Micros, NodeId, Term};

/// A member's opinion on one transaction, or the committee's decision on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Vote {
    Yes,
    No,
    Unknown,
}

impl Vote {
    /// +1, −1 or 0.
    pub fn sign(self) -> i64 {
        match self {
            Vote::Yes => 1,
            Vote::No => -1,
            Vote::Unknown => 0,
        }
    }

    /// `Y`, `N` or `?`.
    pub fn letter(self) -> char {
        match self {
            Vote::Yes => 'Y',
            Vote::No => 'N',
            Vote::Unknown => '?',
        }
    }
}

/// The paper's TXList(i, j): what the home committee accepted that touches one other shard.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct CrossShardList {
    /// The home committee's intra result, which holds this list's digest.
    pub certified: Certified,
    pub transactions: Vec<Transaction>,
}

/// What a committee votes on in one step.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum TxList {
    Intra(Vec<Transaction>, Sifted),
    /// In order of home committee.
    Inter(Vec<CrossShardList>),
}

/// The name of one thing that belongs in a TXList.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub enum Matter {
    Transaction(Hash),
    Incoming { home: CommitteeId, term: Term },
}

/// A set of matters: what a leader announces, or what a TXList contains.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Holdings(pub BTreeSet<Matter>);

impl Holdings {
    /// An incoming list is also covered by one from a later term of the same committee.
    pub fn covers(&self, matter: Matter) -> bool {
        match matter {
            Matter::Transaction(_) => self.0.contains(&matter),
            Matter::Incoming { home, .. } => {
                self.0.range(matter..=Matter::Incoming { home, term: Term::MAX }).next().is_some()
            }
        }
    }
}

impl CrossShardList {
    pub fn matter(&self) -> Matter {
        Matter::Incoming { home: self.certified.slot.committee, term: self.certified.slot.term }
    }
}

impl TxList {
    /// A list of transactions at home, with none set aside.
    pub fn intra(transactions: Vec<Transaction>) -> TxList {
        TxList::Intra(transactions, Sifted::default())
    }

    pub fn holdings(&self) -> Holdings {
        Holdings(match self {
            TxList::Intra(list, sifted) => {
                list.iter().chain(&sifted.set_aside).map(|it| Matter::Transaction(it.id())).collect()
            }
            TxList::Inter(lists) => lists.iter().map(CrossShardList::matter).collect(),
        })
    }

    /// What is up for a vote in this list, and not covered by `holdings`.
    pub fn without(mut self, holdings: &Holdings) -> TxList {
        match &mut self {
            TxList::Intra(list, sifted) => {
                list.retain(|it| !holdings.covers(Matter::Transaction(it.id())));
                *sifted = Sifted::default();
            }
            TxList::Inter(lists) => lists.retain(|list| !holdings.covers(list.matter())),
        }
        self
    }

    pub fn is_empty(&self) -> bool {
        match self {
            TxList::Intra(list, _) => list.is_empty(),
            TxList::Inter(lists) => lists.is_empty(),
        }
    }

    /// The transactions in voting order, each with the index of its incoming list. The lists take turns, so
    /// that a committee short of capacity starves no home.
    pub fn in_voting_order(&self) -> Vec<(usize, &Transaction)> {
        match self {
            TxList::Intra(list, _) => list.iter().map(|transaction| (0, transaction)).collect(),
            TxList::Inter(lists) => {
                let longest = lists.iter().map(|list| list.transactions.len()).max().unwrap_or(0);
                let turn = |place: usize| {
                    let lists = lists.iter().enumerate();
                    lists.filter_map(move |(index, list)| Some((index, list.transactions.get(place)?)))
                };
                (0..longest).flat_map(turn).collect()
            }
        }
    }
}

/// One member's signed votes on a TXList: the paper's VList(i).
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Ballot {
    pub voter: NodeId,
    pub votes: Vec<Vote>,
    pub signature: Signature,
}

impl Ballot {
    /// What a voter signs to give `votes` on the TXList with digest `list`.
    pub fn statement(slot: Slot, list: Hash, votes: &[Vote]) -> Statement {
        Tag::Vote.on(slot, Hash::of("votes", &(list, votes)))
    }
}

/// The voters whose ballots a leader says it holds.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Voters(pub BTreeSet<NodeId>);

/// The paper's VList and TXdecSET.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Tally {
    /// The leader's signature on the TXList.
    pub list: SignedDigest,
    pub decision: Vec<Vote>,
    pub ballots: Vec<Ballot>,
}

impl Tally {
    pub fn has_all(&self, voters: &BTreeSet<NodeId>) -> bool {
        voters.is_subset(&self.ballots.iter().map(|ballot| ballot.voter).collect())
    }
}

/// A destination's decisions on one incoming list.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Answer {
    pub home: CommitteeId,
    /// The digest of the transactions answered.
    pub list: Hash,
    pub decision: Vec<Vote>,
}

/// The result of a step, as those outside the committee need it.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Finding {
    /// Digests of the transactions, of what was sifted out, of the decision, and of the list for each destination.
    Intra {
        list: Hash,
        sifted: Hash,
        decision: Hash,
        outgoing: Vec<Hash>,
    },
    Inter {
        answers: Vec<Answer>,
    },
    /// The paper's ScoreList, and the digests of the intra and inter claims that it rests on.
    Scores {
        rests_on: Vec<Hash>,
        scores: Vec<(NodeId, Micros)>,
    },
    Handover {
        block: Hash,
        root: ShardRoot,
    },
}

/// What Algorithm 3 certifies.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Claim {
    pub finding: Finding,
    /// The digest of the `Backing`.
    pub backing: Hash,
}

/// What members need to check a finding: its tally, or for scores the certified tallies of the round.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Backing {
    pub tallies: Vec<Hashed<Tally>>,
    /// For scores only: one for each tally.
    pub results: Vec<Certified>,
}

impl Backing {
    pub fn of(tally: Hashed<Tally>) -> Backing {
        Backing { tallies: vec![tally], results: Vec::new() }
    }
}

/// The message M of Algorithm 3. Its digest is that of the claim.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Proposal {
    pub claim: Hashed<Claim>,
    pub backing: Backing,
}

impl Proposal {
    pub fn new(finding: Finding, backing: Backing) -> Proposal {
        Proposal { claim: Hashed::new(Claim { finding, backing: backing.digest() }), backing }
    }

    /// Whether the backing is the one that the leader's signature covers.
    pub fn is_whole(&self) -> bool {
        self.claim.backing == self.backing.digest()
    }
}

/// A claim with the confirmations of more than half of its committee.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Certified {
    pub slot: Slot,
    pub claim: Hashed<Claim>,
    pub certificate: Certificate,
}

/// A certified result on its way to the referees. An intra result brings its TXList and decision.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Delivery {
    pub certified: Certified,
    pub transactions: Vec<Transaction>,
    pub sifted: Sifted,
    pub decision: Vec<Vote>,
}

impl Delivery {
    /// The transactions on which no majority has said Yes or No.
    pub(crate) fn undecided(&self) -> impl Iterator<Item = &Transaction> {
        self.transactions.iter().zip(&self.decision).filter(|it| *it.1 == Vote::Unknown).map(|it| it.0)
    }
}

impl Digest for TxList {
    fn digest(&self) -> Hash {
        match self {
            TxList::Intra(list, sifted) => Hash::of("tx list", &(list.digest(), sifted.digest())),
            TxList::Inter(lists) => {
                let lists: Vec<_> =
                    lists.iter().map(|it| (&it.certified, it.transactions.digest())).collect();
                Hash::of("incoming lists", &lists)
            }
        }
    }
}

impl Digest for [Vote] {
    fn digest(&self) -> Hash {
        Hash::of("decision", self)
    }
}

impl Digest for Backing {
    fn digest(&self) -> Hash {
        Hash::of("backing", &(self.tallies.iter().map(Hashed::hash).collect::<Vec<_>>(), &self.results))
    }
}

impl Digest for Proposal {
    fn digest(&self) -> Hash {
        self.claim.hash()
    }
}

crate::crypto::digest_of_encoding!(Holdings, Voters, Tally, Claim);
