//! Liveness for users: a valid transaction is never rejected, and is committed once it has had its chances.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::block::Block;
use cycledger_protocol::ledger::{Coin, Transaction};
use cycledger_protocol::{CommitteeId, Hash, NodeId, Round};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::chain::Ledger;
use crate::{Group, majority, short};

/// The rounds in a row that a valid transaction may wait with nothing in its way. One that is sent
/// in the middle of a round needs the second.
const CHANCES: u32 = 2;

#[derive(Clone)]
struct Waiting {
    transaction: Transaction,
    sent_in: Round,
    chances: u32,
}

/// The transactions that users have sent and no block has settled. Wallets bound their number.
#[derive(Clone, Default)]
pub(super) struct Users(BTreeMap<Hash, Waiting>);

impl Users {
    /// The coins that more than one waiting transaction spends.
    fn contested(&self) -> BTreeSet<Coin> {
        let mut claims = Vec::new();
        for (id, waiting) in &self.0 {
            claims.extend(waiting.transaction.inputs.iter().map(|coin| (coin, id)));
        }
        claims.sort_unstable();
        claims.dedup();
        claims.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| *pair[0].0).collect()
    }
}

/// Nothing is owed to either side of a double spend.
fn is_owed(transaction: &Transaction, contested: &BTreeSet<Coin>, ledger: &Ledger) -> bool {
    !transaction.inputs.iter().any(|coin| contested.contains(coin)) && ledger.admits(transaction)
}

impl Auditor {
    /// Notes transactions that users hand to their home's key members, for the first time or again.
    pub fn note_sent(&mut self, transactions: &[Transaction]) {
        let sent_in = self.round.number;
        for transaction in transactions {
            let fresh = || Waiting { transaction: transaction.clone(), sent_in, chances: 0 };
            self.users.0.entry(transaction.id()).or_insert_with(fresh).sent_in = sent_in;
        }
    }

    /// By the ledger before the block, which is what the committees voted on.
    pub(super) fn check_rejections(&mut self, block: &Block) {
        let (mut heard, contested) = (BTreeSet::new(), self.users.contested());
        for rejection in &block.body.rejected {
            let keeper = rejection.by.map_or(Group::Referees, Group::Committee);
            let owed = |(it, ledger): (&Waiting, _)| is_owed(&it.transaction, &contested, ledger);
            if !heard.contains(&keeper)
                && self.users.0.get(&rejection.id).zip(self.chain.ledger()).is_some_and(owed)
            {
                heard.insert(keeper);
                let detail = format!("{keeper} rejected transaction {}, which is valid", short(rejection.id));
                self.violate(Promise::Liveness, keeper, detail, self.round.captured(keeper));
            }
        }
    }

    /// Once the chain has the block. A delay that faults or load explain is no broken promise.
    pub(super) fn check_delays(&mut self, block: &Block) {
        let Some(ledger) = self.chain.ledger() else { return self.users.0.clear() };
        let committed = block.body.transactions.iter().map(Transaction::id);
        let settled: Vec<Hash> = committed.chain(block.body.rejected.iter().map(|it| it.id)).collect();
        let settled: Vec<Waiting> = settled.iter().filter_map(|id| self.users.0.remove(id)).collect();
        if self.users.0.is_empty() {
            return;
        }
        let room: Vec<usize> = self.round.committees().map(|committee| self.room(committee)).collect();
        let mut load = vec![0; room.len()];
        for waiting in self.users.0.values().chain(&settled) {
            ledger.shards_of(&waiting.transaction).iter().for_each(|&shard| load[usize::from(shard)] += 1);
        }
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

    /// The transactions that the committee's sound members could decide in this round's vote.
    fn room(&self, committee: CommitteeId) -> usize {
        if self.round.unsupervised(committee).is_some() {
            return 0;
        }
        let members = self.round.members(Group::Committee(committee));
        let capacity = |&node: &NodeId| {
            let mut condition =
                Some(self.round.conditions.get(node)).filter(|condition| condition.is_sound())?;
            condition.limit(self.capacity.get(usize::from(node)).copied().flatten());
            Some(condition.capacity.unwrap_or(u32::MAX))
        };
        let mut capacities: Vec<u32> = members.iter().filter_map(capacity).collect();
        capacities.sort_unstable_by_key(|&capacity| Reverse(capacity));
        let deciding = capacities.get(majority(members.len()) - 1).copied().unwrap_or(0);
        deciding.min(self.chain.params().list_size) as usize
    }
}
