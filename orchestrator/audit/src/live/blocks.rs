//! A round's block, held against the chain and against what happened in the round.

use std::collections::HashSet;

use cycledger_protocol::block::Block;
use cycledger_protocol::{CommitteeId, Hash, NodeId, Topic};
use cycledger_scenario::Promise;

use super::Auditor;
use super::tallies::Counted;
use crate::chain::Flaw;
use crate::{Group, short};

impl Auditor {
    pub(super) fn note_block(&mut self, reporter: NodeId, block: &Block) {
        let round = block.header.round;
        self.note_decision(round, Topic::Block, block.hash());
        if round != self.round.number || self.has_block() {
            return;
        }
        for &eviction in &block.header.evictions {
            self.note_eviction(reporter, eviction, None);
        }
        self.check_incentives(block);
        self.check_rejections(block);

        let findings = self.chain.enter(block);
        let uncertified = findings.broken_seal.map(|cause| Flaw {
            promise: Promise::Agreement,
            keeper: Group::Referees,
            detail: format!("block {round} is not certified on this chain: {cause}"),
        });
        let flaws = uncertified.into_iter().chain(findings.flaws).chain(self.against_votes(block));
        for Flaw { promise, keeper, detail } in flaws.collect::<Vec<_>>() {
            self.violate(promise, keeper, detail, self.round.captured(keeper));
        }
        self.check_published(block);
        self.check_delays(block);
    }

    fn against_votes(&self, block: &Block) -> Vec<Flaw> {
        let counted: Vec<Counted> = self.round.committees().map(|it| Counted::of(&self.round, it)).collect();
        let mut flaws = Vec::new();
        for (committee, counted) in (0..).zip(&counted) {
            let keeper = Group::Committee(committee);
            let mismatch = counted.check_scores(block, self.chain.params()).err();
            flaws.extend(mismatch.map(|detail| Flaw { promise: Promise::Incentives, keeper, detail }));
        }
        let Some(ledger) = self.chain.ledger() else { return flaws };
        let accepted: Vec<HashSet<Hash>> = counted.iter().map(Counted::accepted).collect();
        for transaction in &block.body.transactions {
            let shards = ledger.shards_of(transaction);
            let refuses = |shard: &&CommitteeId| !accepted[usize::from(**shard)].contains(&transaction.id());
            if let Some(&shard) = shards.iter().find(refuses) {
                let promise = if shards.len() > 1 { Promise::Atomicity } else { Promise::Validity };
                let (keeper, id) = (Group::Committee(shard), short(transaction.id()));
                let detail = format!("transaction {id} is committed without the Yes of {keeper}");
                flaws.push(Flaw { promise, keeper, detail });
            }
        }
        flaws
    }
}
