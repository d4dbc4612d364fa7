//! How users' transactions get to the key members of their shard.

use std::collections::BTreeMap;

use super::{Node, Role};
use crate::committee::Pending;
use crate::ledger::Transaction;
use crate::room::Room;
use crate::{CommitteeId, Message, Params};

impl Node {
    /// Keeps users' transactions for this node's own shard if it is a key member, and passes on the rest.
    pub(super) fn submit(&mut self, transactions: &[Transaction]) {
        if self.context.is_overdue() && !transactions.is_empty() {
            self.unplaced.extend_from_slice(transactions);
            trim(self.context.params(), &mut self.unplaced);
        }
        let own = self.take_own(transactions);
        for (home, transactions) in self.by_home(transactions).into_iter().filter(|it| Some(it.0) != own) {
            self.send_to_home(home, transactions);
        }
    }

    /// Gives the shard whose transactions it has kept.
    fn take_own(&mut self, transactions: &[Transaction]) -> Option<CommitteeId> {
        match &mut self.role {
            Role::Member(member) if member.place.is_some() && !transactions.is_empty() => {
                member.work.pending.take(&self.context, None, transactions);
                Some(member.committee)
            }
            _ => None,
        }
    }

    fn by_home(&self, transactions: &[Transaction]) -> BTreeMap<CommitteeId, Vec<Transaction>> {
        let mut homes: BTreeMap<CommitteeId, Vec<Transaction>> = BTreeMap::new();
        for transaction in transactions {
            if let Some(home) = transaction.home(self.context.params().committees) {
                homes.entry(home).or_default().push(transaction.clone());
            }
        }
        homes
    }

    fn send_to_home(&mut self, home: CommitteeId, mut transactions: Vec<Transaction>) {
        trim(self.context.params(), &mut transactions);
        self.context.send(self.context.roster().key_members(home), Message::Transactions(transactions));
    }

    /// A partial member takes what users sent it before it had caught up with their round. A leader is offered that.
    pub(super) fn take_unplaced(&mut self) {
        let unplaced = std::mem::take(&mut self.unplaced);
        if matches!(&self.role, Role::Member(member) if member.place > Some(0)) {
            self.take_own(&unplaced);
        }
        if self.context.is_overdue() {
            self.unplaced = unplaced;
        }
    }

    pub(super) fn send_leftovers(&mut self) {
        let leftovers = std::mem::take(&mut self.leftovers);
        self.by_home(&leftovers).into_iter().for_each(|(home, list)| self.send_to_home(home, list));
    }
}

/// Keeps what a key member has room for.
pub(super) fn trim(params: &Params, transactions: &mut Vec<Transaction>) {
    let mut room = Room::of(params, Pending::lists(params));
    transactions.retain(|it| room.take(it));
}
