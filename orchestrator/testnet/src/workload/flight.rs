//! Transactions on their way: sent, or held back until the output that they spend exists.

use cycledger_protocol::block::Body;
use cycledger_protocol::ledger::{Coin, Transaction};
use cycledger_protocol::{CommitteeId, Hash, Round};

use super::draft::Draft;
use super::{ShardCoins, Workload};

/// A transaction that no block has settled after this many rounds is sent again.
const RESEND_AFTER: Round = 2;

/// A transaction that no block has committed or rejected yet.
#[derive(Clone)]
pub struct InFlight {
    pub transaction: Transaction,
    /// The transaction of the same round whose output it spends.
    pub parent: Option<Hash>,
    home: CommitteeId,
    /// The round in which to send it, or send it again. `None` until its parent is published.
    due: Option<Round>,
    /// The coins that it keeps from other transactions.
    held: Vec<Coin>,
    /// Those that spend its outputs.
    children: Vec<Hash>,
}

impl Workload {
    /// Every transaction that is made but not settled.
    pub fn in_flight(&self) -> impl Iterator<Item = &InFlight> {
        self.in_flight.values()
    }

    /// Takes in a block.
    pub fn settle(&mut self, body: &Body) {
        for transaction in &body.transactions {
            transaction.inputs.iter().for_each(|&coin| self.with_shard_of(coin, ShardCoins::spend));
            transaction.coins().for_each(|coin| self.with_shard_of(coin, ShardCoins::receive));
        }
        for transaction in &body.transactions {
            for child in self.land(transaction.id()) {
                self.in_flight.entry(child).and_modify(|child| child.due = child.due.or(Some(0)));
            }
        }
        let mut doomed: Vec<Hash> = body.rejected.iter().rev().map(|rejection| rejection.id).collect();
        while let Some(id) = doomed.pop() {
            doomed.extend(self.land(id));
        }
    }

    /// Takes in a block that a committee has published within the round. Returns the transactions
    /// that waited for those in it, each with its home shard.
    pub fn published(&mut self, ids: &[Hash]) -> Vec<(CommitteeId, Transaction)> {
        let parents = ids.iter().filter_map(|id| self.in_flight.get(id));
        let children: Vec<Hash> = parents.flat_map(|parent| &parent.children).copied().collect();
        let release = |id| {
            let child = self.in_flight.get_mut(&id).filter(|child| child.due.is_none())?;
            // If it comes too late for this round, the next round's key members need it.
            child.due = Some(0);
            Some((child.home, child.transaction.clone()))
        };
        children.into_iter().filter_map(release).collect()
    }

    /// What must be sent in this round although it is older, by home shard.
    pub(super) fn overdue(&mut self, round: Round) -> Vec<Vec<Transaction>> {
        let mut overdue = vec![Vec::new(); self.coins_by_shard.len()];
        for flight in self.in_flight.values_mut().filter(|flight| flight.due.is_some_and(|due| due <= round))
        {
            flight.due = Some(round + RESEND_AFTER);
            overdue[usize::from(flight.home)].push(flight.transaction.clone());
        }
        overdue
    }

    /// Keeps track of a signed draft. The caller sends it, unless it has a parent.
    pub(super) fn launch(&mut self, home: CommitteeId, draft: Draft, transaction: Transaction, round: Round) {
        let Draft { parent, held, .. } = draft;
        if let Some(parent) = parent.and_then(|parent| self.in_flight.get_mut(&parent)) {
            parent.children.push(transaction.id());
        }
        let due = parent.is_none().then_some(round + RESEND_AFTER);
        let id = transaction.id();
        self.in_flight.insert(id, InFlight { transaction, parent, home, due, held, children: Vec::new() });
    }

    /// Forgets a transaction and frees its coins. Returns its children.
    fn land(&mut self, id: Hash) -> Vec<Hash> {
        let Some(flight) = self.in_flight.remove(&id) else { return Vec::new() };
        flight.held.into_iter().for_each(|coin| self.with_shard_of(coin, ShardCoins::release));
        flight.children
    }
}
