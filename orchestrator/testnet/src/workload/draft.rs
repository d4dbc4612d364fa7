//! Makes one transaction: picks its coins and shards, spoils it if asked, and signs it.

use std::ops::Range;

use cycledger_protocol::ledger::{Coin, Output, Payment, Transaction};
use cycledger_protocol::{CommitteeId, Hash, SigningKey};
use cycledger_scenario::command::Flaw;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::{ShardCoins, Workload};

pub(super) const FEES: Range<u64> = 100..1_000;
/// The share of cross-shard transactions that also spend a coin of a further shard.
pub(super) const WIDE_SHARE: f64 = 0.3;
/// The most coins that one `pay` gathers.
const MAX_GATHERED: usize = 16;

/// A transaction before it is signed.
pub(super) struct Draft {
    pub inputs: Vec<Coin>,
    pub outputs: Vec<Output>,
    /// The coins taken for it. Spoiling it may change the inputs, but not these.
    pub held: Vec<Coin>,
    /// Signs the last input instead of its owner.
    pub forger: Option<SigningKey>,
    /// The transaction of this round whose output is its first input, and how many ancestors that makes.
    pub parent: Option<Hash>,
    pub depth: usize,
}

impl Draft {
    pub fn new(inputs: Vec<Coin>, outputs: Vec<Output>) -> Self {
        Self { held: inputs.clone(), inputs, outputs, forger: None, parent: None, depth: 0 }
    }
}

impl Workload {
    /// A payment from `home`. A shard with too many coins merges two, and any other splits one.
    pub(super) fn draft(&mut self, home: CommitteeId, dice: &mut ChaCha8Rng) -> Option<Draft> {
        let mut inputs = vec![self.take_coin(home, dice)?];
        if self.coins_by_shard[usize::from(home)].projected > self.level as i64 {
            inputs.extend(self.take_coin(home, dice));
        }
        let to = self.destination(home, dice);
        let total = inputs.iter().fold(0, |sum: u64, coin| sum.saturating_add(coin.amount));
        let spendable = total - dice.random_range(FEES).min(total / 2);
        let amount =
            if inputs.len() > 1 { spendable } else { spendable / 4 + dice.random_range(0..=spendable / 2) };
        let mut draft = self.paying(inputs, to, amount, spendable - amount, dice);
        while to != home && dice.random_bool(WIDE_SHARE) {
            let further = self.other_shard(home, dice);
            let Some(coin) = self.take_coin(further, dice) else { break };
            draft.inputs.push(coin);
            draft.held.push(coin);
            draft.outputs.push(Output { owner: self.wallets.pick(further, dice), amount: coin.amount });
        }
        Some(draft)
    }

    pub(super) fn draft_payment(
        &mut self,
        home: CommitteeId,
        to: CommitteeId,
        amount: u64,
        dice: &mut ChaCha8Rng,
    ) -> Result<Draft, String> {
        let needed = amount.saturating_add(FEES.start);
        // Taking coins reorders the rest, so a refused payment works on a copy and changes nothing.
        let mut shard_coins = self.coins_by_shard[usize::from(home)].clone();
        let (mut inputs, mut total) = (Vec::new(), 0u64);
        while total < needed && inputs.len() < MAX_GATHERED {
            let Some(coin) = shard_coins.take(dice) else { break };
            total = total.saturating_add(coin.amount);
            inputs.push(coin);
        }
        if total < needed {
            let most = total.saturating_sub(FEES.start);
            return Err(format!(
                "the wallets of shard {home} can spare {most} now; pay less, or wait for the next block"
            ));
        }
        self.coins_by_shard[usize::from(home)] = shard_coins;
        Ok(self.paying(inputs, to, amount, total - needed, dice))
    }

    fn paying(
        &self,
        inputs: Vec<Coin>,
        to: CommitteeId,
        amount: u64,
        change: u64,
        dice: &mut ChaCha8Rng,
    ) -> Draft {
        let mut outputs = vec![Output { owner: self.wallets.pick(to, dice), amount }];
        outputs.extend((change > 0).then_some(Output { owner: inputs[0].owner, amount: change }));
        Draft::new(inputs, outputs)
    }

    /// The payee's shard.
    pub(super) fn destination(&self, home: CommitteeId, dice: &mut ChaCha8Rng) -> CommitteeId {
        let crosses = self.wallets.shards() > 1 && dice.random_bool(self.settings.cross_shard);
        if crosses { self.other_shard(home, dice) } else { home }
    }

    fn other_shard(&self, home: CommitteeId, dice: &mut ChaCha8Rng) -> CommitteeId {
        (home + dice.random_range(1..self.wallets.shards())) % self.wallets.shards()
    }

    /// Counts on a valid draft being committed, so that one round's payments do not all merge.
    pub(super) fn project(&mut self, draft: &Draft) {
        let spent = draft.inputs.iter().map(|coin| (coin.owner, -1));
        for (owner, change) in spent.chain(draft.outputs.iter().map(|output| (output.owner, 1))) {
            if let Some(shard) = self.wallets.shard(&owner) {
                self.coins_by_shard[usize::from(shard)].projected += change;
            }
        }
    }

    /// Spoils the last input, which for a wide transaction only a foreign shard can tell.
    /// `contested` is a coin that another transaction in flight spends.
    pub(super) fn spoil(
        &self,
        draft: &mut Draft,
        flaw: Flaw,
        contested: Option<Coin>,
        dice: &mut ChaCha8Rng,
    ) {
        let last = draft.inputs.len() - 1;
        let coin = draft.inputs[last];
        match flaw {
            Flaw::BadSignature => draft.forger = Some(SigningKey::from_seed(dice.random())),
            Flaw::Overspend => draft.outputs[0].amount = draft.outputs[0].amount.saturating_add(FEES.end),
            Flaw::NoSuchCoin => draft.inputs[last].id = Hash(dice.random()),
            Flaw::DoubleSpend => {
                let shard_coins =
                    self.wallets.shard(&coin.owner).map(|shard| &self.coins_by_shard[usize::from(shard)]);
                let spent = shard_coins.and_then(|shard_coins: &ShardCoins| shard_coins.last_spent);
                let again = contested.filter(|_| dice.random()).or(spent).unwrap_or(coin);
                draft.inputs.push(again);
                draft.outputs[0].amount = draft.outputs[0].amount.saturating_add(again.amount);
            }
        }
    }

    pub(super) fn sign(&self, draft: &Draft) -> Transaction {
        let mut keys: Vec<&SigningKey> =
            draft.inputs.iter().filter_map(|coin| self.wallets.key(&coin.owner)).collect();
        if let (Some(forger), Some(last)) = (&draft.forger, keys.last_mut()) {
            *last = forger;
        }
        let sign = |key: &SigningKey, message: &[u8]| match &self.shared {
            Some(verifier) => verifier.sign(key, message),
            None => key.sign_quickly(message),
        };
        Payment::sign_with(sign, self.chain, draft.inputs.clone(), draft.outputs.clone(), &keys)
    }
}
