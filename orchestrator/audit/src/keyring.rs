//! The keys of one round's nodes, and the bytes that they sign, written apart from the nodes' own code.

use std::sync::Arc;

use cycledger_protocol::block::Header;
use cycledger_protocol::crypto::{Check, Hashed, PublicKeys};
use cycledger_protocol::statement::{Certificate, Scope, Tag};
use cycledger_protocol::{Binding, Genesis, Hash, NodeId, Signature, Step, Topic, Verifier};

use crate::majority;

/// What one round's signatures cover besides their statements.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    /// The hash of genesis.
    pub chain: Hash,
    /// The hash of the block before the round.
    pub parent: Hash,
    pub binding: Binding,
}

impl Setting {
    pub fn of(genesis: &Genesis, parent: Hash) -> Self {
        Self { chain: genesis.hash(), parent, binding: genesis.bind_to_block }
    }

    /// What is signed: the kind, the chain, every part of the scope, a digest, and for most the parent.
    pub fn bytes(self, tag: Tag, scope: impl Into<Scope>, digest: Hash) -> Vec<u8> {
        let scope = scope.into();
        let parent: &[u8] = if self.names_parent(tag, scope) { &self.parent.0 } else { &[] };
        let scope = match scope {
            Scope::Slot(slot) => {
                let (round, committee) = (slot.round.to_le_bytes(), slot.committee.to_le_bytes());
                [&[0][..], &round, &committee, &[slot.step as u8, slot.term]].concat()
            }
            Scope::View(view) => {
                [&[1][..], &view.round.to_le_bytes(), &[view.topic as u8], &view.number.to_le_bytes()]
                    .concat()
            }
            Scope::Round(round) => [&[2][..], &round.to_le_bytes()].concat(),
        };
        [&[tag as u8][..], &self.chain.0, &scope, &digest.0, parent].concat()
    }

    fn names_parent(self, tag: Tag, scope: Scope) -> bool {
        let certifies_block =
            tag == Tag::Confirm && matches!(scope, Scope::View(it) if it.topic == Topic::Block);
        let is_in_block_hash = [Tag::TxList, Tag::Vote].contains(&tag)
            && matches!(scope, Scope::Slot(it) if Step::COMMITTEE_BLOCKS.contains(&it.step));
        let least = if is_in_block_hash { Binding::Always } else { Binding::KeepHashes };
        self.parent != self.chain && !certifies_block && self.binding >= least
    }
}

/// Verifies what is signed in the round after `basis`.
#[derive(Clone)]
pub(crate) struct Keyring {
    pub setting: Setting,
    pub founders: Arc<[PublicKeys]>,
    pub basis: Hashed<Header>,
    pub verifier: Verifier,
}

impl Keyring {
    pub fn keys(&self, node: NodeId) -> Option<&PublicKeys> {
        self.founders.get(usize::from(node)).or_else(|| self.basis.newcomers.get(&node))
    }

    pub fn bytes(&self, tag: Tag, scope: impl Into<Scope>, digest: Hash) -> Vec<u8> {
        self.setting.bytes(tag, scope, digest)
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
