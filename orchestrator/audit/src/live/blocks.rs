//! A round's block, held against the chain and against what happened in the round.

use cycledger_protocol::block::Block;
use cycledger_protocol::{NodeId, Topic};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::Group;
use crate::chain::Flaw;
use crate::evidence::Evidence;

impl Auditor {
    /// A hostile referee's block counts only in its round and with its certificate. An honest one's is always judged.
    pub(super) fn note_block(&mut self, reporter: NodeId, honest: bool, block: &Block) {
        let round = block.header.round;
        let is_certified =
            || self.round.evidence.check_decision(Topic::Block, block.hash(), &block.decision).is_ok();
        let counts = honest || (round == self.round.number && is_certified());
        if !counts {
            return;
        }
        self.note_decision(round, Topic::Block, block.hash());
        if round == self.round.number {
            self.round.block_holders.insert(reporter);
        }
        if round != self.round.number || self.has_block() {
            return;
        }
        self.note_punished(block);
        self.check_incentives(block);
        self.check_identities(block);
        self.check_rejections(block);
        self.find_lost_work(block);

        let findings = self.chain.enter(block);
        self.history.note_block(&block.header);
        let uncertified = findings.broken_seal.map(|cause| Flaw {
            promise: Promise::Agreement,
            keeper: Group::Referees,
            detail: format!("block {round} of node {reporter} is not certified on this chain: {cause}"),
        });
        let unearned = self.round.evidence.check_block(block, self.previous.as_ref().map(|it| &it.evidence));
        for Flaw { promise, keeper, detail } in uncertified.into_iter().chain(findings.flaws).chain(unearned)
        {
            self.violate(promise, keeper, detail, self.round.captured(keeper));
        }
        self.check_earnings(block);
        self.check_published(block);
        self.check_delays(block);
    }

    /// An eviction of this round that has no NEW is the block's own.
    fn note_punished(&mut self, block: &Block) {
        for &eviction in &block.header.evictions {
            if eviction.round == self.round.number && !self.round.evidence.evictions.contains_key(&eviction) {
                // If this fails the block is not certified, which is told once it is entered.
                let evidence = Evidence::EvictedByBlock(eviction, block.hash(), block.decision.clone());
                self.admit(eviction.round, evidence).ok();
            }
            if let Some(late) = self.previous.as_mut().and_then(|it| it.late_evictions.remove(&eviction)) {
                self.admit_new(eviction, &late).ok();
            }
            self.note_eviction(eviction);
        }
    }
}
