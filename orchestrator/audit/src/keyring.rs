//! The keys of one round's nodes, and the bytes that they sign, written apart from the nodes' own code.

use std::sync::Arc;

use cycledger_protocol::block::Header;
use cycledger_protocol::crypto::{Check, Hashed, PublicKeys};
use cycledger_protocol::statement::{Certificate, Scope, Tag};
use cycledger_protocol::{Hash, NodeId, Signature, Topic, Verifier};

use crate::majority;

/// What is signed: the kind, the chain, every part of the scope, a digest, and the block that the round is bound to,
/// unless that is genesis or the digest is a block's.
pub(crate) fn signed_bytes(
    chain: Hash,
    bound_to: Hash,
    tag: Tag,
    scope: impl Into<Scope>,
    digest: Hash,
) -> Vec<u8> {
    let scope = scope.into();
    let certifies_block =
        tag == Tag::Confirm && matches!(scope, Scope::View(view) if view.topic == Topic::Block);
    let block: &[u8] = if bound_to == chain || certifies_block { &[] } else { &bound_to.0 };
    let scope = match scope {
        Scope::Slot(slot) => {
            let (round, committee) = (slot.round.to_le_bytes(), slot.committee.to_le_bytes());
            [&[0][..], &round, &committee, &[slot.step as u8, slot.term]].concat()
        }
        Scope::View(view) => {
            [&[1][..], &view.round.to_le_bytes(), &[view.topic as u8], &view.number.to_le_bytes()].concat()
        }
        Scope::Round(round) => [&[2][..], &round.to_le_bytes()].concat(),
    };
    [&[tag as u8][..], &chain.0, &scope, &digest.0, block].concat()
}

/// Verifies what is signed in the round after `basis`.
#[derive(Clone)]
pub(crate) struct Keyring {
    /// The hash of genesis.
    pub chain: Hash,
    /// The hash of `basis`, or of genesis where statements name no block.
    pub bound_to: Hash,
    pub founders: Arc<[PublicKeys]>,
    pub basis: Hashed<Header>,
    pub verifier: Verifier,
}

impl Keyring {
    pub fn keys(&self, node: NodeId) -> Option<&PublicKeys> {
        self.founders.get(usize::from(node)).or_else(|| self.basis.newcomers.get(&node))
    }

    pub fn bytes(&self, tag: Tag, scope: impl Into<Scope>, digest: Hash) -> Vec<u8> {
        signed_bytes(self.chain, self.bound_to, tag, scope, digest)
    }

    /// Which of the signatures hold, checked as one batch.
    pub fn verify<'a>(&self, all: impl IntoIterator<Item = (NodeId, &'a [u8], Signature)>) -> Vec<bool> {
        let check =
            |(node, message, signature)| Some(Check { key: self.keys(node)?.signing, message, signature });
        let (mut known, mut checks) = (Vec::new(), Vec::new());
        for check in all.into_iter().map(check) {
            known.push(check.is_some());
            checks.extend(check);
        }
        let mut answers = self.verifier.verify_each(&checks).into_iter();
        known.into_iter().map(|known| known && answers.next() == Some(true)).collect()
    }

    /// Whether more than half of `group`, and nobody else, signed `message`. `role` and `what` are for the error.
    pub fn certifies(
        &self,
        (group, role): (&[NodeId], &str),
        what: &str,
        message: &[u8],
        Certificate(signatures): &Certificate,
    ) -> Result<(), String> {
        if let Some(node) = signatures.keys().find(|node| !group.contains(node)) {
            return Err(format!("node {node} is in its certificate, but was no {role}"));
        }
        let answers = self.verify(signatures.iter().map(|(&node, &signature)| (node, message, signature)));
        let bad: Vec<&NodeId> = signatures.keys().zip(answers).filter(|it| !it.1).map(|it| it.0).collect();
        let (signed, needed) = (signatures.len(), majority(group.len()));
        match bad.first() {
            Some(_) if bad.len() == signed => {
                Err(format!("no signature in its certificate is on this {what}"))
            }
            Some(node) => Err(format!("the signature of {role} {node} in its certificate is not valid")),
            None if signed < needed => {
                Err(format!("its certificate has {signed} signatures, and it takes {needed}"))
            }
            None => Ok(()),
        }
    }

    pub fn referees_certify(
        &self,
        what: &str,
        message: &[u8],
        certificate: &Certificate,
    ) -> Result<(), String> {
        self.certifies((&self.basis.next.referees, "referee"), what, message, certificate)
    }
}
