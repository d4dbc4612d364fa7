//! Transactions shaped as on Bitcoin's chain, some of which spend an output made in the same round.

use cycledger_protocol::ledger::{Coin, Output, Transaction};
use cycledger_protocol::{CommitteeId, Hash};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::Workload;
use super::draft::{Draft, FEES, WIDE_SHARE};
use super::mainnet::{DEPTHS, SIZES};

/// The coins that a shard needs at hand for the largest transaction.
pub(super) const MOST_INPUTS: usize = 1_012;
/// These transactions spend more coins than they make. A shard that is this many short of its
/// level gets them back from one payment with as many outputs.
const REFILL: usize = 250;

/// The outputs of this round's transactions that nothing spends yet, by their maker's depth.
#[derive(Clone, Default)]
pub(super) struct Fresh(Vec<Vec<(Hash, Coin)>>);

impl Fresh {
    pub fn add(&mut self, transaction: &Transaction, depth: usize) {
        self.0.resize(self.0.len().max(depth + 1), Vec::new());
        self.0[depth].extend(transaction.coins().map(|coin| (transaction.id(), coin)));
    }

    /// An output for a transaction of this depth, or of the nearest lesser depth that has one.
    /// It comes with that depth and its maker.
    fn take(&mut self, depth: usize, dice: &mut ChaCha8Rng) -> Option<(usize, Hash, Coin)> {
        let (level, coins) =
            self.0.iter_mut().take(depth).enumerate().rfind(|(_, coins)| !coins.is_empty())?;
        let (parent, coin) = coins.swap_remove(dice.random_range(0..coins.len()));
        Some((level + 1, parent, coin))
    }
}

impl Workload {
    /// A payment from `home`, or from wherever the output of its parent lives.
    pub(super) fn draft_as_bitcoin(
        &mut self,
        home: CommitteeId,
        fresh: &mut Fresh,
        dice: &mut ChaCha8Rng,
    ) -> Option<Draft> {
        let (mut inputs, mut outputs, _) = SIZES[weighted(SIZES.iter().map(|size| size.2), dice)];
        let inherited = fresh.take(weighted(DEPTHS.iter().copied(), dice), dice);
        let first = inherited.map(|(_, _, coin)| coin).or_else(|| self.take_coin(home, dice))?;
        let home = self.wallets.shard(&first.owner)?;
        let shard_coins = &mut self.coins_by_shard[usize::from(home)];
        if inherited.is_some() {
            shard_coins.promise(first);
        } else if shard_coins.projected + REFILL as i64 <= self.level as i64 {
            (inputs, outputs) = (inputs.max(2), REFILL);
        }
        let to = self.destination(home, dice);
        let is_wide = to != home && inputs > 1 && dice.random_bool(WIDE_SHARE);
        let mut coins = vec![first];
        coins.extend((1..inputs - usize::from(is_wide)).map_while(|_| self.take_coin(home, dice)));
        // Neighbours with one owner share a signature.
        coins[1..].sort_by_key(|coin| coin.owner);
        if is_wide {
            coins.extend(self.take_coin(to, dice));
        }
        let outputs = self.share_out(&coins, outputs as u64, [to, home], dice);
        let (depth, parent) = inherited.map_or((0, None), |(depth, parent, _)| (depth, Some(parent)));
        Some(Draft { depth, parent, ..Draft::new(coins, outputs) })
    }

    /// Equal outputs: the first in one shard, and the rest in the other.
    fn share_out(
        &self,
        coins: &[Coin],
        count: u64,
        shards: [CommitteeId; 2],
        dice: &mut ChaCha8Rng,
    ) -> Vec<Output> {
        let total = coins.iter().fold(0, |sum: u64, coin| sum.saturating_add(coin.amount));
        let spendable = total - dice.random_range(FEES).min(total / 2);
        let count = count.min(spendable.max(1));
        let output = |index: u64| Output {
            owner: self.wallets.pick(shards[usize::from(index > 0)], dice),
            amount: spendable / count + u64::from(index < spendable % count),
        };
        (0..count).map(output).collect()
    }
}

/// An index, drawn in proportion to its weight.
fn weighted(weights: impl Iterator<Item = u32> + Clone, dice: &mut ChaCha8Rng) -> usize {
    let mut left = dice.random_range(0..weights.clone().sum::<u32>());
    weights.take_while(|&weight| left.checked_sub(weight).map(|rest| left = rest).is_some()).count()
}
