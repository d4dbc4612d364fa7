//! The signed things behind a block, which the block itself does not hold.
//!
//! The live auditor verifies each as it is sent, and has it stored. A stored run is verified again by the same code.

mod block;
mod export;
mod proposals;
mod recall;
mod results;

use std::collections::BTreeMap;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_node::{Impeachment, Listing};
use cycledger_protocol::block::{Decision, Eviction, Roster};
use cycledger_protocol::claim::{Certified, Tally};
use cycledger_protocol::crypto::{Digest, Hashed};
use cycledger_protocol::message::Lists;
use cycledger_protocol::seating::Entry;
use cycledger_protocol::statement::{Certificate, Scope, Slot, Tag, View};
use cycledger_protocol::{CommitteeId, Hash, NodeId, PublicKey, Round, Step, Topic};

pub(crate) use self::results::{Outcome, Votes, digest_of};
use crate::keyring::Keyring;

/// One row of a record's evidence.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Evidence {
    /// Where sortition placed a common member.
    Sortition { committee: CommitteeId, entry: Entry, key: PublicKey, input: Vec<u8> },
    /// The agreed member lists, with the referees' certificate.
    Lists(Hashed<Lists>, Decision),
    /// A committee's certificate, with the TXList and the ballots that it rests on, if there are any.
    Result(Certified, Option<(Listing, Hashed<Tally>)>),
    /// NEW from the referees, with the committee's votes unless the referees acted alone.
    New(Eviction, Certificate, Option<Impeachment>),
    /// An eviction by the block with this hash.
    EvictedByBlock(Eviction, Hash, Decision),
}

/// The evidence of one round that holds.
#[derive(Clone)]
pub(crate) struct Verified {
    pub keyring: Keyring,
    /// The common members whose sortition proofs are known.
    pub placed: BTreeMap<NodeId, CommitteeId>,
    /// The agreed lists by committee; empty until the referees have decided.
    pub lists: Vec<Vec<NodeId>>,
    /// A second result in a slot is a fork.
    pub results: BTreeMap<Slot, Vec<Arc<Outcome>>>,
    /// Each with the block that made it, unless NEW did.
    pub evictions: BTreeMap<Eviction, Option<Hash>>,
}

impl Verified {
    pub fn new(keyring: Keyring) -> Self {
        let (placed, lists, results, evictions) = Default::default();
        Self { keyring, placed, lists, results, evictions }
    }

    pub fn round(&self) -> Round {
        self.keyring.basis.round.saturating_add(1)
    }

    pub fn roster(&self) -> &Roster {
        &self.keyring.basis.next
    }

    /// Empty for a committee without an agreed list.
    pub fn members(&self, committee: CommitteeId) -> &[NodeId] {
        self.lists.get(usize::from(committee)).map_or(&[], Vec::as_slice)
    }

    /// Takes in one piece, or says why it does not hold.
    pub fn admit(&mut self, evidence: &Evidence) -> Result<(), String> {
        match evidence {
            Evidence::Sortition { entry, .. } => {
                if self.place(*entry).as_ref() != Some(evidence) {
                    return Err("it does not place that node there".into());
                }
            }
            Evidence::Lists(lists, decision) => {
                self.check_decision(Topic::Lists, lists.digest(), decision)?;
                if self.lists.is_empty() {
                    self.lists.clone_from(&lists.0);
                }
            }
            Evidence::Result(certified, vote) => {
                let outcome = Arc::new(self.outcome(certified, vote.as_ref())?);
                self.results.entry(certified.slot).or_default().push(outcome);
            }
            Evidence::New(eviction, certificate, impeachment) => {
                self.check_new(*eviction, certificate)?;
                if let Some(impeachment) = impeachment {
                    if self.eviction_of(impeachment.slot) != Some(*eviction) {
                        return Err("its votes are against another leader".into());
                    }
                    self.check_votes(impeachment)?;
                    self.check_witness(impeachment)?;
                }
                self.evictions.insert(*eviction, None);
            }
            Evidence::EvictedByBlock(eviction, block, decision) => {
                self.check_decision(Topic::Block, *block, decision)?;
                self.evictions.insert(*eviction, Some(*block));
            }
        }
        Ok(())
    }

    /// Takes in a common member's proof, if it holds.
    pub fn place(&mut self, entry: Entry) -> Option<Evidence> {
        let (committee, proof) = self.draw(entry)?;
        self.placed.insert(entry.node, committee);
        Some(proof)
    }

    /// Algorithm 1.
    pub fn draw(&self, entry: Entry) -> Option<(CommitteeId, Evidence)> {
        let key =
            self.keyring.keys(entry.node).filter(|_| self.roster().is_common_member(entry.node))?.sortition;
        let input =
            [b"COMMON_MEMBER", &self.round().to_le_bytes()[..], &self.keyring.basis.randomness.0].concat();
        let committee =
            self.keyring.verifier.placement(key, &input, &entry.proof, self.roster().leaders.len() as u16)?;
        Some((committee, Evidence::Sortition { committee, entry, key, input }))
    }

    pub fn check_decision(&self, topic: Topic, outcome: Hash, decision: &Decision) -> Result<(), String> {
        let view = View { round: self.round(), topic, number: decision.view };
        self.keyring.referees_certify(
            "decision",
            &self.keyring.bytes(Tag::Confirm, view, outcome),
            &decision.certificate,
        )
    }

    pub fn check_certified(&self, certified: &Certified) -> Result<(), String> {
        self.committee_certifies(Tag::Confirm, certified.slot, certified.claim.hash(), &certified.certificate)
    }

    pub fn check_new(&self, eviction: Eviction, certificate: &Certificate) -> Result<(), String> {
        let leader = self.roster().leader(eviction.committee, eviction.term);
        if (eviction.round, Some(eviction.leader)) != (self.round(), leader) {
            return Err(format!("node {} did not lead in that term", eviction.leader));
        }
        let message = self.keyring.bytes(Tag::New, Scope::Round(eviction.round), new_digest(eviction));
        self.keyring.referees_certify("eviction", &message, certificate)
    }

    pub fn check_votes(&self, impeachment: &Impeachment) -> Result<(), String> {
        self.committee_certifies(
            Tag::Impeach,
            impeachment.slot,
            charge_digest(impeachment),
            &impeachment.votes,
        )
    }

    pub fn check_witness(&self, Impeachment { slot, witness, .. }: &Impeachment) -> Result<(), String> {
        let is_signed =
            |leader| witness.iter().all(|&(tag, signed)| self.is_signed_by(leader, tag, *slot, signed));
        match self.roster().leader(slot.committee, slot.term).is_some_and(is_signed) {
            true => Ok(()),
            false => Err("the leader did not sign its witness".into()),
        }
    }

    fn committee_certifies(
        &self,
        tag: Tag,
        slot: Slot,
        digest: Hash,
        by: &Certificate,
    ) -> Result<(), String> {
        if self.eviction_of(slot).is_none() {
            return Err("no leader of this round has such a term".into());
        }
        self.keyring.certifies(
            (self.members(slot.committee), "member"),
            "statement",
            &self.keyring.bytes(tag, slot, digest),
            by,
        )
    }

    /// The eviction of the leader of `slot`, if this round has such a slot.
    pub fn eviction_of(&self, Slot { round, committee, term, .. }: Slot) -> Option<Eviction> {
        let leader = self.roster().leader(committee, term).filter(|_| round == self.round())?;
        Some(Eviction { round, committee, term, leader })
    }

    /// All that one committee certified, by step and then by term.
    pub fn results_of(&self, committee: CommitteeId) -> impl DoubleEndedIterator<Item = &Outcome> {
        let first = |committee| Slot { round: self.round(), committee, step: Step::Commitment, term: 0 };
        self.results
            .range(first(committee)..first(committee.saturating_add(1)))
            .flat_map(|(_, all)| all)
            .map(|it| &**it)
    }

    /// The result of the highest term, which is the one that should count.
    pub fn latest(&self, committee: CommitteeId, step: Step) -> Option<&Outcome> {
        self.results_of(committee).rfind(|outcome| outcome.slot().step == step)
    }
}

fn new_digest(eviction: Eviction) -> Hash {
    Hash::of("eviction", &(eviction.round, eviction.committee, eviction.term, eviction.leader))
}

fn charge_digest(impeachment: &Impeachment) -> Hash {
    Hash::of("charge", &impeachment.charge)
}

impl Evidence {
    /// From a record's bytes.
    pub fn decode(bytes: &[u8]) -> std::io::Result<Self> {
        borsh::from_slice(bytes)
    }
}

impl std::fmt::Display for Evidence {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sortition { entry, .. } => write!(out, "the sortition proof of node {}", entry.node),
            Self::Lists(..) => write!(out, "the agreed member lists"),
            Self::Result(Certified { slot, .. }, _) => {
                write!(out, "the {} result of committee {}", slot.step, slot.committee)
            }
            Self::New(eviction, ..) | Self::EvictedByBlock(eviction, ..) => {
                write!(out, "the eviction of node {}", eviction.leader)
            }
        }
    }
}
