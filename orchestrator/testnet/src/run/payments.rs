//! Follows a scenario's payments and those made with `pay`, from their home shard to a block.

use std::collections::BTreeMap;

use cycledger_protocol::block::Body;
use cycledger_protocol::claim::Vote;
use cycledger_protocol::{CommitteeId, Hash};
use cycledger_scenario::command::{Flaw, Pay};
use cycledger_scenario::event::{Happening, PaymentStatus};

use super::Testnet;
use crate::workload::Workload;

/// Whoever sends transactions.
#[derive(Clone)]
pub(super) struct Users {
    pub workload: Workload,
    /// The payments that no block has settled yet, by id.
    payments: BTreeMap<Hash, Payment>,
}

impl Users {
    pub fn new(workload: Workload) -> Self {
        Self { workload, payments: BTreeMap::new() }
    }
}

#[derive(Clone)]
struct Payment {
    name: Option<String>,
    home: CommitteeId,
    shards: Vec<CommitteeId>,
    flaw: Option<Flaw>,
    status: Option<PaymentStatus>,
}

impl Testnet {
    pub(super) fn pay(&mut self, pay: &Pay) -> Result<(), String> {
        let (home, transaction) = self.users.workload.pay(pay, self.round())?;
        let shards = transaction.shards(self.scenario.network.committees()).into_iter().collect();
        self.users.payments.insert(
            transaction.id(),
            Payment { name: pay.name.clone(), home, shards, flaw: pay.invalid, status: None },
        );
        self.move_payment(transaction.id(), PaymentStatus::Sent, None);
        self.submit(home, &[transaction]);
        Ok(())
    }

    /// Notes a home committee's decision on its TXList.
    pub(super) fn follow_vote(&mut self, transactions: &[Hash], decision: &[Vote]) {
        for (&id, &vote) in transactions.iter().zip(decision) {
            let status = if vote == Vote::Yes { PaymentStatus::Accepted } else { PaymentStatus::Listed };
            self.move_payment(id, status, None);
        }
    }

    /// A committee's own block is final at once.
    pub(super) fn follow_committee_block(&mut self, transactions: &[Hash]) {
        for &id in transactions {
            self.move_payment(id, PaymentStatus::Committed, None);
        }
        for (home, child) in self.users.workload.published(transactions) {
            self.submit(home, &[child]);
        }
    }

    pub(super) fn follow_block(&mut self, body: &Body) {
        for transaction in &body.transactions {
            self.move_payment(transaction.id(), PaymentStatus::Committed, None);
        }
        for rejection in &body.rejected {
            let reason =
                self.users.payments.get(&rejection.id).map(|payment| explain(rejection.by, payment.flaw));
            self.move_payment(rejection.id, PaymentStatus::Rejected, reason);
        }
    }

    fn move_payment(&mut self, id: Hash, status: PaymentStatus, reason: Option<String>) {
        let Some(payment) = self.users.payments.get_mut(&id).filter(|payment| payment.status < Some(status))
        else {
            return;
        };
        payment.status = Some(status);
        let (name, home, shards) = (payment.name.clone(), payment.home, payment.shards.clone());
        if status >= PaymentStatus::Committed {
            self.users.payments.remove(&id);
        }
        self.emit(Happening::Payment { id: id.to_string(), name, status, home, shards, reason });
    }
}

fn explain(by: Option<CommitteeId>, flaw: Option<Flaw>) -> String {
    let Some(committee) = by else { return "another transaction spent its coin first".into() };
    let cause = match flaw {
        Some(Flaw::BadSignature) => "the coin's owner did not sign it",
        Some(Flaw::DoubleSpend) => "it spends a coin a second time",
        Some(Flaw::Overspend) => "it pays out more than it takes in",
        Some(Flaw::NoSuchCoin) => "it spends a coin that does not exist",
        None => "it was valid when it was made",
    };
    format!("committee {committee} voted No: {cause}")
}
