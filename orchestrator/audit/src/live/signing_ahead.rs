//! A key that signs for a round before it has begun is hostile in that round, if what it signed can hold there.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::block::Link;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::{Hash, NodeId, Round};
use cycledger_scenario::Assumption;

use super::agreement::ROUNDS_KEPT;
use super::conditions::Census;
use super::{Auditor, Excuse};
use crate::Group;

/// Whose keys have signed ahead, by the round and by the block that their statements follow or certify.
#[derive(Clone, Default)]
pub(super) struct SignedAhead(BTreeMap<(Round, Hash), BTreeSet<NodeId>>);

impl Auditor {
    pub(super) fn note_keys_used(&mut self, round: Round, block: Hash, signers: &BTreeSet<NodeId>) {
        if round == self.round.number + 1 {
            let all = &mut self.signed_ahead.0;
            *all = all.split_off(&(round.saturating_sub(ROUNDS_KEPT), Hash::default()));
            all.entry((round, block)).or_default().extend(signers);
        }
    }

    /// Only the link of a block that was certified ahead tells which block it follows. A node that is behind can still
    /// be shown it after its round.
    pub(super) fn note_link(&mut self, link: &Link) {
        let Some(signers) = self.signed_ahead.0.get(&(link.round, link.digest())).cloned() else { return };
        self.history.note_signers(link, &signers);
        self.signed_ahead.0.entry((link.round, link.parent)).or_default().extend(signers);
        self.count_early_signers();
    }

    /// Why a node could follow a forged block before that block's round has opened, which it may never do.
    pub(super) fn captured_ahead(&mut self) -> Excuse {
        let (round, tip) = (self.round.number + 1, self.chain.tip());
        let (signers, referees) = (self.signed_ahead.0.get(&(round, tip.hash()))?, &tip.next.referees);
        let hostile = referees.iter().filter(|it| signers.contains(it)).count();
        let census =
            Census { size: referees.len(), hostile, ..Census::default() }.captured(Group::Referees)?;
        let why = format!("for round {round}, {census}");
        self.break_assumption(Assumption::HonestMajority, Some(Group::Referees), || why.clone());
        Some(why)
    }

    /// In each period of their round.
    pub(super) fn count_early_signers(&mut self) {
        let present = (self.round.number, self.round.evidence.keyring.basis.hash());
        for &node in self.signed_ahead.0.get(&present).into_iter().flatten() {
            (self.period.of(node).hostile, self.period.of(node).departed) = (true, true);
        }
    }
}
