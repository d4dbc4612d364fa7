//! Liveness for users: a valid transaction is never rejected, and is committed once it has had its chances.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use cycledger_protocol::block::Block;
use cycledger_protocol::ledger::{Coin, MAX_TRANSACTION_BYTES, Transaction};
use cycledger_protocol::{CommitteeId, Hash, NodeId, Params, Round};
use cycledger_scenario::Promise;

use super::Auditor;
use super::synchrony::TOLERATED_SKEW;
use crate::chain::Ledger;
use crate::{Group, majority, short};

/// The rounds in a row that a valid transaction may wait with nothing in its way. One that is sent
/// in the middle of a round needs the second.
const CHANCES: u32 = 2;

#[derive(Clone)]
struct Waiting {
    transaction: Transaction,
    sent_in: Round,
    /// Whether it was sent in this round before the member lists were agreed, and so in time for every leader.
    is_due: bool,
    /// Whether it was sent in this round after the block, and before the key members copy their leftovers.
    is_after_block: bool,
    chances: u32,
}

/// The transactions that users have sent and no block has settled. Wallets bound their number.
#[derive(Clone, Default)]
pub(super) struct Users(BTreeMap<Hash, Waiting>);

impl Users {
    /// The coins that more than one waiting transaction spends.
    pub fn contested(&self) -> BTreeSet<Coin> {
        let mut claims = Vec::new();
        for (id, waiting) in &self.0 {
            claims.extend(waiting.transaction.inputs.iter().map(|coin| (coin, id)));
        }
        claims.sort_unstable();
        claims.dedup();
        claims.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| *pair[0].0).collect()
    }

    /// Those that were due in this round, and that its block has not settled.
    pub fn missing_from(&self, block: &Block) -> Vec<&Transaction> {
        let settled: HashSet<Hash> = settled_by(block).collect();
        let missing = self.0.iter().filter(|(id, waiting)| waiting.is_due && !settled.contains(id));
        missing.map(|(_, waiting)| &waiting.transaction).collect()
    }

    /// By shard: how many touch it. Where their bytes would fill a TXList, that is more than any room.
    pub fn load(&self, ledger: &Ledger, params: &Params) -> Vec<usize> {
        let mut load = vec![(0, MAX_TRANSACTION_BYTES); ledger.shards()];
        for Waiting { transaction, .. } in self.0.values() {
            for shard in ledger.shards_of(transaction) {
                let (count, bytes) = &mut load[usize::from(shard)];
                (*count, *bytes) = (*count + 1, *bytes + transaction.bytes());
            }
        }
        load.into_iter()
            .map(|(count, bytes)| if bytes > params.list_bytes() { usize::MAX } else { count })
            .collect()
    }
}

fn settled_by(block: &Block) -> impl Iterator<Item = Hash> {
    block.body.transactions.iter().map(Transaction::id).chain(block.body.rejected.iter().map(|it| it.id))
}

/// The committee that accepted an invalid transaction on a coin of this one. Referees check no signatures.
fn home_of_theft(transaction: &Transaction, block: &Block, ledger: &Ledger) -> Option<CommitteeId> {
    let takes_its_coin = |it: &&Transaction| it.inputs.iter().any(|coin| transaction.inputs.contains(coin));
    let theft = block.body.transactions.iter().find(takes_its_coin).filter(|it| !ledger.admits(it))?;
    ledger.shards_of(theft).first().copied()
}

/// Nothing is owed to either side of a double spend.
pub(super) fn is_owed(transaction: &Transaction, contested: &BTreeSet<Coin>, ledger: &Ledger) -> bool {
    !transaction.inputs.iter().any(|coin| contested.contains(coin)) && ledger.admits(transaction)
}

impl Auditor {
    /// Notes transactions that users hand to their home's key members, for the first time or again.
    pub fn note_sent(&mut self, transactions: &[Transaction]) {
        let (sent_in, is_early) = (self.round.number, self.round.evidence.lists.is_empty());
        let closes = self.now % self.schedule.period() + TOLERATED_SKEW >= self.schedule.closing();
        let is_after_block = self.has_block() && !closes;
        for transaction in transactions {
            let fresh = || Waiting {
                transaction: transaction.clone(),
                sent_in,
                is_due: false,
                is_after_block,
                chances: 0,
            };
            let waiting = self.users.0.entry(transaction.id()).or_insert_with(fresh);
            waiting.sent_in = sent_in;
            waiting.is_due |= is_early;
        }
    }

    /// By the ledger before the block, which is what the committees voted on.
    pub(super) fn check_rejections(&mut self, block: &Block) {
        let (mut heard, contested) = (BTreeSet::new(), self.users.contested());
        for rejection in &block.body.rejected {
            let Some((waiting, ledger)) = self.users.0.get(&rejection.id).zip(self.chain.ledger()) else {
                continue;
            };
            if rejection.by.is_some_and(|it| heard.contains(&Group::Committee(it)))
                || !is_owed(&waiting.transaction, &contested, ledger)
            {
                continue;
            }
            let by = rejection.by.or_else(|| home_of_theft(&waiting.transaction, block, ledger));
            let keeper = by.map_or(Group::Referees, Group::Committee);
            if heard.insert(keeper) {
                let detail = format!("{keeper} rejected transaction {}, which is valid", short(rejection.id));
                self.violate(Promise::Liveness, keeper, detail, self.round.captured(keeper));
            }
        }
    }

    /// What users sent after the round's block has had its first chance too.
    pub(super) fn note_late_payments(&mut self) {
        let Some(ledger) = self.chain.ledger() else { return };
        let is_taken = |it| self.was_ready(it) && self.round.unsupervised(it).is_none();
        let taken: Vec<bool> = self.round.committees().map(is_taken).collect();
        for waiting in self.users.0.values_mut().filter(|it| it.is_after_block) {
            let home = ledger.shards_of(&waiting.transaction).first().copied();
            waiting.chances = waiting.chances.max(home.is_some_and(|it| taken[usize::from(it)]).into());
            waiting.is_after_block = false;
        }
    }

    /// Once the chain has the block. A delay that faults or load explain is no broken promise.
    pub(super) fn check_delays(&mut self, block: &Block) {
        let Some(ledger) = self.chain.ledger() else { return self.users.0.clear() };
        let settled: HashSet<Hash> = settled_by(block).filter(|id| self.users.0.contains_key(id)).collect();
        if settled.len() == self.users.0.len() {
            return self.users.0.clear();
        }
        let load = self.users.load(ledger, self.chain.params());
        self.users.0.retain(|id, _| !settled.contains(id));
        let is_sound = |node| self.round.conditions.get(node).is_sound();
        let room = |it| if self.round.unsupervised(it).is_some() { 0 } else { self.room(it, is_sound) };
        let room: Vec<usize> = self.round.committees().map(room).collect();
        // However long the lists, their heads must move.
        let standstill = settled.is_empty() && !room.contains(&0);
        let fits = |&shard: &CommitteeId| load[usize::from(shard)] <= room[usize::from(shard)];
        let ready: Vec<bool> = self.round.committees().map(|committee| self.was_ready(committee)).collect();
        for waiting in self.users.0.values_mut() {
            let shards = ledger.shards_of(&waiting.transaction);
            let taken = waiting.sent_in == self.round.number
                && shards.first().is_some_and(|&home| ready[usize::from(home)]);
            // After a bad round nobody may hold it, until it is sent again.
            let had_chance = (taken || waiting.chances > 0) && (standstill || shards.iter().all(fits));
            waiting.is_due = false;
            waiting.chances = if had_chance { waiting.chances + 1 } else { 0 };
        }
        let contested = self.users.contested();
        let mut overdue = self.users.0.values().filter(|waiting| waiting.chances == CHANCES);
        if let Some(waiting) = overdue.find(|waiting| is_owed(&waiting.transaction, &contested, ledger)) {
            let (home, id) = (ledger.shards_of(&waiting.transaction)[0], short(waiting.transaction.id()));
            let detail =
                format!("transaction {id} is valid, and has waited {CHANCES} rounds with room for it");
            self.violate(Promise::Liveness, Group::Committee(home), detail, None);
        }
    }

    /// A key member that still lacks the last block when the round opens does not know its shard yet.
    fn was_ready(&self, committee: CommitteeId) -> bool {
        self.previous.as_ref().is_none_or(|previous| {
            let in_touch =
                |&node: &NodeId| [previous, &self.round].iter().all(|it| it.conditions.get(node).is_sound());
            self.round.roster.key_members(committee).iter().any(in_touch)
        })
    }

    /// The transactions that the committee could decide in one vote, with only the members that `count`.
    pub(super) fn room(&self, committee: CommitteeId, counts: impl Fn(NodeId) -> bool) -> usize {
        let members = self.round.members(Group::Committee(committee));
        let voters = members.iter().filter(|&&node| counts(node));
        let mut capacities: Vec<usize> = voters.map(|&node| self.capacity_of(node)).collect();
        capacities.sort_unstable_by_key(|&capacity| Reverse(capacity));
        let deciding = capacities.get(majority(members.len()) - 1).copied().unwrap_or(0);
        deciding.min(self.chain.params().list_size as usize)
    }

    /// The fewest transactions that the node could judge in a vote of this round.
    pub(super) fn capacity_of(&self, node: NodeId) -> usize {
        let mut condition = self.round.conditions.get(node);
        condition.limit(self.capacity.get(usize::from(node)).copied().flatten());
        condition.capacity.map_or(usize::MAX, |capacity| capacity as usize)
    }
}
