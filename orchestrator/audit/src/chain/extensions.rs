//! What the two extensions add to a block: the proofs of lies, and the committees' own blocks.

use std::collections::BTreeMap;

use cycledger_protocol::block::Block;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::extensions::pre_query::{Advice, Lie};
use cycledger_protocol::statement::Tag;

use super::Chain;
use crate::short;

impl Chain {
    /// A fine needs the leader's signature on advice that the ledger before the block belies.
    pub(super) fn check_lies(&self, block: &Block) -> Result<(), String> {
        let keyring = self.keyring();
        for Lie { leader, advice } in &block.body.lies {
            let Advice { slot, coins, .. } = &advice.body;
            let message = keyring.bytes(Tag::Advice, *slot, advice.body.digest());
            let signed = keyring.verify([(*leader, &message[..], advice.signature)]) == [true];
            let led = slot.round == block.header.round
                && self.tip.next.leader(slot.committee, slot.term) == Some(*leader);
            if !(self.params.pre_query && led && signed) {
                return Err(format!("node {leader} is fined for advice that it did not sign as a leader"));
            }
            if let Some(ledger) = &self.ledger
                && coins.iter().all(|(coin, &held)| ledger.holds_in(slot.committee, coin) == held)
            {
                return Err(format!("node {leader} is fined for advice that was true"));
            }
        }
        Ok(())
    }

    /// Each committee's blocks form a chain from the last block, and this block starts with their transactions.
    pub(super) fn check_committee_blocks(&self, block: &Block) -> Result<(), String> {
        let (mut heads, mut committed) = (BTreeMap::new(), block.body.transactions.iter());
        for own in &block.body.committee_blocks {
            let (committee, name) = (own.slot.committee, short(own.digest()));
            let parent = heads.insert(committee, own.digest()).unwrap_or(self.tip.hash());
            if !self.params.parallel_blocks || own.slot.round != block.header.round || own.parent != parent {
                return Err(format!("block {name} of committee {committee} does not follow from its parent"));
            }
            for &id in &own.transactions {
                let is_local =
                    |it| self.ledger.as_ref().is_none_or(|ledger| ledger.shards_of(it) == [committee]);
                if !committed.next().is_some_and(|it| it.id() == id && is_local(it)) {
                    let id = short(id);
                    return Err(format!(
                        "transaction {id} of committee block {name} is missing or not local"
                    ));
                }
            }
        }
        Ok(())
    }
}
