//! Wallets that pay each other: within a shard, across shards, and now and then invalidly.
//!
//! The wallets see only what users would: the blocks. What they offer depends on those and the seed.

mod draft;
mod purse;
mod wallets;

use std::collections::BTreeMap;

use cycledger_protocol::block::Body;
use cycledger_protocol::ledger::{Coin, Output, Transaction};
use cycledger_protocol::{CommitteeId, Genesis, Hash, Round};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use self::draft::Draft;
use self::purse::Purse;
pub use self::wallets::Wallets;
use crate::command::{Flaw, Pay};
use crate::names::Named;
use crate::random;
use crate::scenario::{self, Scenario};

/// Enough that fees do not wear a coin out in a run of any length, and that sums stay exact in JSON.
const COIN_AMOUNT: u64 = 100_000_000;
/// A transaction that no block has settled after this many rounds is sent again.
const RESEND_AFTER: Round = 2;
const DEFAULT_PAYMENT: u64 = 100;

/// A transaction that no block has committed or rejected yet.
struct InFlight {
    transaction: Transaction,
    home: CommitteeId,
    sent_in: Round,
    /// The coins that it keeps from other transactions.
    held: Vec<Coin>,
}

/// The users of a testnet.
pub struct Workload {
    settings: scenario::Workload,
    seed: u64,
    chain: Hash,
    wallets: Wallets,
    /// By shard.
    purses: Vec<Purse>,
    /// The number of coins that each shard is kept at.
    level: usize,
    in_flight: BTreeMap<Hash, InFlight>,
    payments_made: u64,
}

/// Coins for two to three rounds of transactions in flight, and some for `pay`.
fn level(scenario: &Scenario) -> usize {
    (4 * scenario.workload.transactions.div_ceil(scenario.network.committees().into()) + 24) as usize
}

impl Workload {
    /// The coins for genesis.
    pub fn first_coins(scenario: &Scenario, wallets: &Wallets) -> Vec<Output> {
        let owners = (0..wallets.shards())
            .flat_map(|shard| wallets.in_shard(shard).iter().cycle().take(level(scenario)));
        owners.map(|&owner| Output { owner, amount: COIN_AMOUNT }).collect()
    }

    /// Users that hold the coins of `genesis`.
    pub fn new(scenario: &Scenario, wallets: Wallets, genesis: &Genesis) -> Self {
        let mut workload = Self {
            settings: scenario.workload.clone(),
            seed: scenario.seed,
            chain: genesis.hash(),
            purses: (0..wallets.shards()).map(|_| Purse::default()).collect(),
            wallets,
            level: level(scenario),
            in_flight: BTreeMap::new(),
            payments_made: 0,
        };
        genesis.coins().for_each(|&coin| workload.with_purse(coin, Purse::receive));
        workload
    }

    /// A round's transactions by home shard: the overdue ones again, then new ones. A shard whose
    /// coins are all in flight offers fewer, which bounds any backlog.
    pub fn offer(&mut self, round: Round) -> Vec<Vec<Transaction>> {
        let mut offered = vec![Vec::new(); self.purses.len()];
        for overdue in self.in_flight.values_mut().filter(|flight| flight.sent_in + RESEND_AFTER <= round) {
            overdue.sent_in = round;
            offered[usize::from(overdue.home)].push(overdue.transaction.clone());
        }
        self.purses.iter_mut().for_each(|purse| purse.projected = purse.count() as i64);
        let mut dice = random::stream(self.seed, "workload", round.into());
        let mut contested = None;
        for turn in 0..u64::from(self.settings.transactions) {
            let home = ((turn + u64::from(round)) % self.purses.len() as u64) as CommitteeId;
            let Some(mut draft) = self.draft(home, &mut dice) else { continue };
            if dice.random_bool(self.settings.invalid) {
                let flaw = Flaw::VALUES[dice.random_range(0..Flaw::VALUES.len())];
                self.spoil(&mut draft, flaw, contested.take(), &mut dice);
            } else {
                self.project(&draft);
                contested = draft.inputs.last().copied();
            }
            offered[usize::from(home)].push(self.send(home, draft, round));
        }
        offered
    }

    /// Makes one payment for a user. Returns it with its home shard, or says why it cannot be made.
    pub fn pay(&mut self, pay: &Pay, round: Round) -> Result<(CommitteeId, Transaction), String> {
        let home = pay.from.unwrap_or(0);
        let to = pay.to.unwrap_or((home + 1) % self.wallets.shards());
        let mut dice = random::stream(self.seed, "payment", self.payments_made);
        let mut draft = self.draft_payment(home, to, pay.amount.unwrap_or(DEFAULT_PAYMENT), &mut dice)?;
        if let Some(flaw) = pay.invalid {
            self.spoil(&mut draft, flaw, None, &mut dice);
        }
        self.payments_made += 1;
        Ok((home, self.send(home, draft, round)))
    }

    /// Takes in a block.
    pub fn settle(&mut self, body: &Body) {
        for transaction in &body.transactions {
            transaction.inputs.iter().for_each(|&coin| self.with_purse(coin, Purse::spend));
            transaction.coins().for_each(|coin| self.with_purse(coin, Purse::receive));
        }
        let committed = body.transactions.iter().map(Transaction::id);
        for id in committed.chain(body.rejected.iter().map(|rejection| rejection.id)) {
            if let Some(settled) = self.in_flight.remove(&id) {
                settled.held.into_iter().for_each(|coin| self.with_purse(coin, Purse::release));
            }
        }
    }

    fn send(&mut self, home: CommitteeId, draft: Draft, round: Round) -> Transaction {
        let transaction = self.sign(&draft);
        let flight = InFlight { transaction: transaction.clone(), home, sent_in: round, held: draft.held };
        self.in_flight.insert(transaction.id(), flight);
        transaction
    }

    /// A captured committee may mint coins for strangers, which are no wallet's business.
    fn with_purse(&mut self, coin: Coin, act: fn(&mut Purse, Coin)) {
        if let Some(shard) = self.wallets.shard(&coin.owner) {
            act(&mut self.purses[usize::from(shard)], coin);
        }
    }

    fn take_coin(&mut self, shard: CommitteeId, dice: &mut ChaCha8Rng) -> Option<Coin> {
        self.purses[usize::from(shard)].take(dice)
    }
}

#[cfg(test)]
mod tests;
