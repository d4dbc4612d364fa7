//! What nodes sign, and certificates: the signatures of more than half of a group on one statement.

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use crate::crypto::{Digest, Hash, Signature};
use crate::{Binding, CommitteeId, NodeId, Round, Step, Term, Topic};

/// One leader's turn at one step.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct Slot {
    pub round: Round,
    pub committee: CommitteeId,
    pub step: Step,
    pub term: Term,
}

/// One referee's turn to propose on one topic.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct View {
    pub round: Round,
    pub topic: Topic,
    pub number: u64,
}

/// Where a statement holds. Nothing signed for one scope counts in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Scope {
    Slot(Slot),
    View(View),
    Round(Round),
}

impl Scope {
    pub fn round(self) -> Round {
        match self {
            Scope::Slot(Slot { round, .. }) | Scope::View(View { round, .. }) | Scope::Round(round) => round,
        }
    }
}

impl From<Slot> for Scope {
    fn from(slot: Slot) -> Scope {
        Scope::Slot(slot)
    }
}

impl From<View> for Scope {
    fn from(view: View) -> Scope {
        Scope::View(view)
    }
}

/// The kind of a statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Tag {
    SemiCommitment,
    Amendment,
    Holdings,
    TxList,
    Vote,
    Voters,
    Propose,
    Echo,
    Confirm,
    Impeach,
    New,
    Report,
    Register,
    Deal,
    Advice,
    Permit,
}

/// Something that a node can sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statement {
    pub tag: Tag,
    pub scope: Scope,
    pub digest: Hash,
}

impl Tag {
    /// The statement of this kind about `digest`.
    pub fn on(self, scope: impl Into<Scope>, digest: Hash) -> Statement {
        Statement { tag: self, scope: scope.into(), digest }
    }
}

impl Statement {
    /// The bytes that name it on the chain whose genesis hash is `chain`. In round 1 and for a block they are all that
    /// is signed.
    pub fn bytes(&self, chain: Hash) -> Vec<u8> {
        crate::encode(&(self.tag, chain, self.scope, self.digest))
    }

    pub fn certifies_block(&self) -> bool {
        matches!((self.tag, self.scope), (Tag::Confirm, Scope::View(View { topic: Topic::Block, .. })))
    }

    /// The exact bytes signed in the round after the block `parent`. They cover its hash, so that no key can sign for
    /// a round before that block exists. Genesis and a block's own hash cover it already.
    pub fn bytes_after(&self, chain: Hash, parent: Hash, binding: Binding) -> Vec<u8> {
        let is_bound = match (self.tag, self.scope) {
            _ if self.certifies_block() => false,
            (Tag::TxList | Tag::Vote, Scope::Slot(slot)) if slot.step.committee_block().is_some() => {
                binding == Binding::Always
            }
            _ => binding != Binding::Never,
        };
        match is_bound && parent != chain {
            true => crate::encode(&(self.tag, chain, self.scope, self.digest, parent)),
            false => self.bytes(chain),
        }
    }
}

/// A body with its author's signature on its digest. Who the author is follows from the slot.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Signed<T> {
    pub body: T,
    pub signature: Signature,
}

impl<T: Digest> Signed<T> {
    pub fn signed_digest(&self) -> SignedDigest {
        SignedDigest { digest: self.body.digest(), signature: self.signature }
    }
}

/// A signed digest without its body: enough to show that the author signed two things.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct SignedDigest {
    pub digest: Hash,
    pub signature: Signature,
}

/// The first release's name for it.
#[deprecated(note = "use `SignedDigest`")]
pub type Seal = SignedDigest;

/// The paper's SigList, in order of node number so that nobody counts twice.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Certificate(pub std::collections::BTreeMap<NodeId, Signature>);

impl Certificate {
    pub fn signers(&self) -> Vec<NodeId> {
        self.0.keys().copied().collect()
    }
}
