//! Registrations: each seat is bought with a puzzle, and an identity that a hostile node makes up is hostile.

use cycledger_protocol::block::Block;
use cycledger_protocol::crypto::Check;
use cycledger_protocol::message::Registration;
use cycledger_protocol::statement::{Scope, Tag};
use cycledger_protocol::{Hash, NodeId};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::Group;

impl Auditor {
    /// A newcomer's keys are its own only if it sends them itself.
    pub(super) fn note_registration(&mut self, sender: NodeId, registration: &Registration) {
        let Registration { node, keys, .. } = *registration;
        let is_news = self.round.registered.get(&node).is_none_or(|all| !all.contains(&keys));
        if is_news && (keys.is_none() || sender == node) && self.is_valid(registration) {
            self.round.registered.entry(node).or_default().push(keys);
        }
    }

    fn is_valid(&self, &Registration { node, keys, nonce, signature, .. }: &Registration) -> bool {
        let keyring = &self.round.evidence.keyring;
        let Some(key) = keyring.keys(node).or(keys.as_ref()).map(|keys| keys.signing) else { return false };
        let solution = Hash::of("puzzle", &(keyring.basis.hash(), key, nonce));
        let zeros = u128::from_be_bytes(std::array::from_fn(|index| solution.0[index])).leading_zeros();
        let digest = Hash::of("registration", &(node, keys, nonce));
        let message = keyring.bytes(Tag::Register, Scope::Round(self.round.number), digest);
        zeros >= u32::from(self.chain.params().difficulty)
            && keyring.verifier.verify(Check { key, message: &message, signature })
    }

    /// Before the chain has the block.
    pub(super) fn check_identities(&mut self, block: &Block) {
        let (header, known) = (&block.header, self.chain.tip().clone());
        for &node in &header.next.participants {
            let keys = header.newcomers.get(&node).filter(|_| !known.newcomers.contains_key(&node)).copied();
            if self.round.registered.get(&node).is_some_and(|all| all.contains(&keys)) {
                continue;
            }
            self.made_up.extend(keys.map(|_| node));
            let detail = match keys {
                Some(_) => format!(
                    "node {node} is in the next round with keys that it never registered: it is made up"
                ),
                None => format!("node {node} is in the next round without a signed, solved puzzle"),
            };
            self.violate(Promise::Incentives, Group::Referees, detail, self.round.captured(Group::Referees));
        }
    }
}
