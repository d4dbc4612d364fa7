//! Wallets that pay each other: within a shard, across shards, and now and then invalidly.
//!
//! The wallets see only what users would: the blocks. What they offer depends on those and the seed.

mod bitcoin;
mod coins;
mod draft;
mod flight;
mod mainnet;
mod wallets;

use std::collections::BTreeMap;

use cycledger_protocol::ledger::{Coin, Output, Transaction};
use cycledger_protocol::{CommitteeId, Genesis, Hash, Round, Verifier};
use cycledger_scenario::command::{Flaw, Pay};
use cycledger_scenario::names::Named;
use cycledger_scenario::{self as scenario, Scenario, Shape, cores, random};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use self::bitcoin::Fresh;
use self::coins::ShardCoins;
use self::draft::Draft;
pub use self::flight::InFlight;
pub use self::wallets::Wallets;

/// Enough that fees do not wear a coin out in a run of any length, and that sums stay exact in JSON.
const COIN_AMOUNT: u64 = 100_000_000;
const DEFAULT_PAYMENT: u64 = 100;

/// The users of a testnet.
#[derive(Clone)]
pub struct Workload {
    settings: scenario::Workload,
    seed: u64,
    chain: Hash,
    wallets: Wallets,
    /// The memory that the nodes of `sim` share.
    shared: Option<Verifier>,
    /// Whether even a few are signed on all cores.
    pub(crate) uses_all_cores: bool,
    /// By shard.
    coins_by_shard: Vec<ShardCoins>,
    /// The number of coins that each shard is kept at.
    level: usize,
    in_flight: BTreeMap<Hash, InFlight>,
    payments_made: u64,
}

/// Coins for two to three rounds of transactions in flight, and some for `pay`.
fn level(scenario: &Scenario) -> usize {
    let offered = scenario.workload.transactions.div_ceil(scenario.network.committees().into()) as usize;
    match scenario.workload.shape {
        Shape::Simple => 4 * offered + 24,
        Shape::Bitcoin => 12 * offered + 2 * bitcoin::MOST_INPUTS,
    }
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
            coins_by_shard: (0..wallets.shards()).map(|_| ShardCoins::default()).collect(),
            wallets,
            shared: None,
            uses_all_cores: false,
            level: level(scenario),
            in_flight: BTreeMap::new(),
            payments_made: 0,
        };
        genesis.coins().for_each(|&coin| workload.with_shard_of(coin, ShardCoins::receive));
        workload
    }

    /// The same users, signing through a `shared` verifier if there is one, which then need not check their signatures.
    pub fn signing_through(self, shared: Option<Verifier>) -> Self {
        Self { shared, ..self }
    }

    /// A round's transactions by home shard: the overdue ones again, then new ones. A shard whose
    /// coins are all in flight offers fewer, which bounds any backlog.
    pub fn offer(&mut self, round: Round) -> Vec<Vec<Transaction>> {
        let mut offered = self.overdue(round);
        self.coins_by_shard
            .iter_mut()
            .for_each(|shard_coins| shard_coins.projected = shard_coins.count() as i64);
        let mut dice = random::stream(self.seed, "workload", round.into());
        let (mut contested, mut fresh, mut drafts) = (None, Fresh::default(), Vec::new());
        for turn in 0..u64::from(self.settings.transactions) {
            let shard = ((turn + u64::from(round)) % self.coins_by_shard.len() as u64) as CommitteeId;
            let draft = match self.settings.shape {
                Shape::Simple => self.draft(shard, &mut dice),
                Shape::Bitcoin => self.draft_as_bitcoin(shard, &mut fresh, &mut dice),
            };
            let Some(mut draft) = draft else { continue };
            let home = self.wallets.shard(&draft.inputs[0].owner).unwrap_or(shard);
            let is_spoiled = self.maybe_spoil(&mut draft, home, &mut contested, &mut dice);
            // A later draft may spend its outputs, and their ids cover its signatures.
            let is_needed_now = !is_spoiled && self.settings.shape == Shape::Bitcoin;
            let signed = is_needed_now.then(|| self.sign(&draft));
            signed.iter().for_each(|transaction| fresh.add(transaction, draft.depth));
            drafts.push((home, draft, signed));
        }
        let sign = |(_, draft, signed): &(_, Draft, Option<Transaction>)| {
            signed.clone().unwrap_or_else(|| self.sign(draft))
        };
        let all = match self.uses_all_cores {
            true => cores::in_turn(Vec::from_iter(&drafts), sign),
            false => cores::each(&drafts, sign),
        };
        for ((home, draft, _), transaction) in drafts.into_iter().zip(all) {
            offered[usize::from(home)].extend(draft.parent.is_none().then(|| transaction.clone()));
            self.launch(home, draft, transaction, round);
        }
        offered
    }

    /// Returns whether it spoiled the draft. `contested` is the coin for the next double spend.
    fn maybe_spoil(
        &mut self,
        draft: &mut Draft,
        home: CommitteeId,
        contested: &mut Option<Coin>,
        dice: &mut ChaCha8Rng,
    ) -> bool {
        let flood = self.settings.invalid_at_destination;
        let abroad = self.wallets.shard(&draft.outputs[0].owner).filter(|&to| to != home);
        if dice.random_bool(self.settings.invalid) {
            let flaw = Flaw::VALUES[dice.random_range(0..Flaw::VALUES.len())];
            self.spoil(draft, flaw, contested.take(), dice);
        } else if let Some(to) = abroad.filter(|_| flood > 0.0 && dice.random_bool(flood)) {
            draft.inputs.push(Coin {
                id: Hash(dice.random()),
                owner: self.wallets.pick(to, dice),
                amount: 1,
            });
        } else {
            self.project(draft);
            *contested = draft.inputs.last().copied();
            return false;
        }
        true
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
        let transaction = self.sign(&draft);
        self.launch(home, draft, transaction.clone(), round);
        Ok((home, transaction))
    }

    /// A captured committee may mint coins for strangers, which are no wallet's business.
    fn with_shard_of(&mut self, coin: Coin, act: fn(&mut ShardCoins, Coin)) {
        if let Some(shard) = self.wallets.shard(&coin.owner) {
            act(&mut self.coins_by_shard[usize::from(shard)], coin);
        }
    }

    fn take_coin(&mut self, shard: CommitteeId, dice: &mut ChaCha8Rng) -> Option<Coin> {
        self.coins_by_shard[usize::from(shard)].take(dice)
    }
}

#[cfg(test)]
mod tests;
