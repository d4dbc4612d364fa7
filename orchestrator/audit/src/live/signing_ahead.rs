//! A key that signs for a round before it has begun is hostile in that round, if what it signed can hold there.

use std::collections::BTreeSet;

use cycledger_protocol::block::Link;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::{Hash, NodeId, Round};

use super::Auditor;

impl Auditor {
    pub(super) fn note_keys_used(&mut self, round: Round, block: Hash, signers: &BTreeSet<NodeId>) {
        if round == self.round.number + 1 {
            self.round.signed_ahead.entry(block).or_default().extend(signers);
        }
    }

    /// Only the link of a block that was certified ahead tells which block it follows.
    pub(super) fn note_link(&mut self, link: &Link) {
        let Some(before) = link.round.checked_sub(1).and_then(|round| self.state(round)) else { return };
        if let Some(signers) = before.signed_ahead.get(&link.digest()).cloned() {
            before.signed_ahead.entry(link.parent).or_default().extend(signers);
            self.count_early_signers();
        }
    }

    /// In each period of their round.
    pub(super) fn count_early_signers(&mut self) {
        let parent = self.round.evidence.keyring.basis.hash();
        for &node in self.previous.iter().filter_map(|it| it.signed_ahead.get(&parent)).flatten() {
            (self.period.of(node).hostile, self.period.of(node).departed) = (true, true);
        }
    }
}
