//! Signing statements, checking them, and collecting signatures into certificates.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use crate::block::Decision;
use crate::chain::is_quorum_of;
use crate::claim::Certified;
use crate::crypto::{Check, Digest, Hash, PublicKeys, Signature};
use crate::statement::{Certificate, Scope, Signed, SignedDigest, Statement, Tag};
use crate::{Context, MessageKind, NodeId, Reason, Topic, quorum};

impl Context {
    pub(crate) fn keys(&self, node: NodeId) -> Option<&PublicKeys> {
        self.genesis.keys.get(usize::from(node)).or_else(|| self.basis.newcomers.get(&node))
    }

    /// The exact bytes of a statement. Those for a round that is further off than the next will not hold in it.
    pub fn signed_bytes(&self, statement: Statement) -> Vec<u8> {
        let parent = self.chain.parent_of(statement.scope.round());
        statement.bytes_after(self.chain_id(), parent, self.genesis.bind_to_block)
    }

    pub fn sign(&self, statement: Statement) -> Signature {
        self.verifier.sign(&self.secret.signing, &self.signed_bytes(statement))
    }

    pub fn sign_digest(&self, tag: Tag, scope: impl Into<Scope>, digest: Hash) -> SignedDigest {
        SignedDigest { digest, signature: self.sign(tag.on(scope, digest)) }
    }

    pub fn signed<T: Digest>(&self, tag: Tag, scope: impl Into<Scope>, body: T) -> Signed<T> {
        Signed { signature: self.sign(tag.on(scope, body.digest())), body }
    }

    pub(crate) fn is_signed_by(
        &self,
        node: NodeId,
        tag: Tag,
        scope: impl Into<Scope>,
        signed: SignedDigest,
    ) -> bool {
        self.are_all_signed([(node, tag.on(scope, signed.digest), signed.signature)])
    }

    pub(crate) fn are_all_signed(
        &self,
        all: impl IntoIterator<Item = (NodeId, Statement, Signature)>,
    ) -> bool {
        self.which_are_signed(all).into_iter().all(|valid| valid)
    }

    /// Checks signatures as one batch.
    pub(crate) fn which_are_signed(
        &self,
        all: impl IntoIterator<Item = (NodeId, Statement, Signature)>,
    ) -> Vec<bool> {
        let with_keys =
            all.into_iter().map(|(node, statement, signature)| (self.keys(node), statement, signature));
        self.which_are_signed_with(with_keys)
    }

    /// The same for signers whose keys the chain may not have yet.
    pub(crate) fn which_are_signed_with<'a>(
        &self,
        all: impl Iterator<Item = (Option<&'a PublicKeys>, Statement, Signature)>,
    ) -> Vec<bool> {
        let all: Vec<_> =
            all.map(|(keys, statement, signature)| (keys, self.signed_bytes(statement), signature)).collect();
        self.which_hold(all.iter().map(|(keys, message, signature)| (*keys, &message[..], *signature)))
    }

    /// The same for many signatures on one statement.
    fn which_have_signed(
        &self,
        statement: Statement,
        all: impl ExactSizeIterator<Item = (NodeId, Signature)>,
    ) -> Vec<bool> {
        let message = self.signed_bytes(statement);
        self.which_hold(all.map(|(node, signature)| (self.keys(node), &message[..], signature)))
    }

    fn which_hold<'a>(
        &self,
        all: impl ExactSizeIterator<Item = (Option<&'a PublicKeys>, &'a [u8], Signature)>,
    ) -> Vec<bool> {
        let (mut checks, mut valid) = (Vec::with_capacity(all.len()), Vec::with_capacity(all.len()));
        for (keys, message, signature) in all {
            checks.extend(keys.map(|keys| Check { key: keys.signing, message, signature }));
            valid.push(keys.is_some());
        }
        let answers = self.verifier.verify_each(&checks);
        valid.iter_mut().filter(|has_keys| **has_keys).zip(answers).for_each(|(it, answer)| *it = answer);
        valid
    }

    /// Whether more than half of `group`, and nobody else, signed `statement`.
    pub(crate) fn certifies(
        &self,
        group: &[NodeId],
        statement: Statement,
        certificate: &Certificate,
    ) -> bool {
        let all = certificate.0.iter().map(|(&node, &signature)| (node, signature));
        is_quorum_of(group, certificate) && !self.which_have_signed(statement, all).contains(&false)
    }

    pub(crate) fn referees_certify(&self, statement: Statement, certificate: &Certificate) -> bool {
        self.certifies(&self.roster().referees, statement, certificate)
    }

    /// Whether this round's referees certified the outcome, in a period that has begun.
    pub(crate) fn is_decided(&self, topic: Topic, outcome: Hash, decision: &Decision) -> bool {
        self.has_reached(decision.view)
            && self.referees_certify(decision.statement(self.round(), topic, outcome), &decision.certificate)
    }

    /// Whether a committee of this round certified the claim.
    pub(crate) fn is_certified(&self, certified: &Certified) -> bool {
        let slot = certified.slot;
        let statement = Tag::Confirm.on(slot, certified.claim.hash());
        slot.round == self.round()
            && slot.term <= self.params().partial_set
            && self.certifies(self.members(slot.committee), statement, &certified.certificate)
    }
}

/// Signatures as they come in, one from each signer. They wait unchecked until they could make a quorum.
#[derive(Clone, Default, BorshSerialize)]
pub struct Signatures {
    unchecked: BTreeMap<NodeId, SignedDigest>,
    valid: BTreeMap<NodeId, SignedDigest>,
    /// Whose were found bad since the last `refuse_bad`.
    bad: BTreeSet<NodeId>,
}

impl Signatures {
    /// The caller sees to it that `signer` belongs to the group.
    pub fn add(&mut self, signer: NodeId, signed: SignedDigest) {
        if !self.valid.contains_key(&signer) {
            self.unchecked.entry(signer).or_insert(signed);
        }
    }

    /// Everyone who has sent a signature that is not known to be bad.
    pub(crate) fn senders(&self) -> Vec<NodeId> {
        self.valid.keys().chain(self.unchecked.keys()).copied().collect()
    }

    /// Those of them whose signature is on `digest`.
    pub(crate) fn signers_of(&self, digest: Hash) -> Vec<NodeId> {
        let all = self.valid.iter().chain(&self.unchecked);
        all.filter(|(_, signed)| signed.digest == digest).map(|(&node, _)| node).collect()
    }

    /// A certificate for a group of `size`, if there is one.
    pub fn certificate(
        &mut self,
        context: &Context,
        statement: Statement,
        size: usize,
    ) -> Option<Certificate> {
        self.have_quorum(context, statement, size).then(|| self.valid_on(statement))
    }

    /// No more signatures are checked than it takes.
    pub(crate) fn have_quorum(&mut self, context: &Context, statement: Statement, size: usize) -> bool {
        let count = |signed_digests: &BTreeMap<NodeId, SignedDigest>| {
            signed_digests.values().filter(|it| it.digest == statement.digest).count()
        };
        loop {
            let lacking = quorum(size).saturating_sub(count(&self.valid));
            if lacking == 0 || count(&self.unchecked) < lacking {
                return lacking == 0;
            }
            self.check(context, statement, lacking);
        }
    }

    /// Reports the messages of `kind` whose signatures have turned out bad.
    pub(crate) fn refuse_bad(&mut self, context: &mut Context, kind: MessageKind) {
        while let Some(signer) = self.bad.pop_first() {
            context.refuse(signer, kind, Reason::BadSignature);
        }
    }

    /// Every valid signature on `statement`, however few.
    pub(crate) fn all_valid(&mut self, context: &Context, statement: Statement) -> Certificate {
        self.check(context, statement, usize::MAX);
        self.valid_on(statement)
    }

    fn valid_on(&self, statement: Statement) -> Certificate {
        let matching = self.valid.iter().filter(|(_, signed)| signed.digest == statement.digest);
        Certificate(matching.map(|(&node, signed)| (node, signed.signature)).collect())
    }

    fn check(&mut self, context: &Context, statement: Statement, most: usize) {
        let matching = |(_, signed): &(&NodeId, &SignedDigest)| signed.digest == statement.digest;
        let batch: Vec<(NodeId, SignedDigest)> = self
            .unchecked
            .iter()
            .filter(matching)
            .take(most)
            .map(|(&node, &signed)| (node, signed))
            .collect();
        let answers = context
            .which_have_signed(statement, batch.iter().map(|(node, signed)| (*node, signed.signature)));
        for ((node, signed), valid) in batch.into_iter().zip(answers) {
            self.unchecked.remove(&node);
            if valid {
                self.valid.insert(node, signed);
            } else {
                self.bad.insert(node);
            }
        }
    }
}
