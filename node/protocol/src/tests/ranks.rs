//! An honest leader's list passes the members' tests, whatever it is offered and whatever is named.

use super::network::{AMOUNT, Network};
use crate::Hash;
use crate::claim::TxList;
use crate::committee::full_list::{complete, is_full, pushed_out};
use crate::committee::order::{Named, best_first};
use crate::ledger::{Coin, ShardState, Transaction};
use crate::phases::rank::Ranking;

/// Payments from one or two of four coins: with and without a fee, with a foreign coin, and overspent.
fn rivals(network: &Network) -> Vec<Transaction> {
    let own = [&[0][..], &[1], &[2], &[3], &[0, 1], &[1, 2]];
    let from = |indexes: &[usize]| {
        let coins: Vec<Coin> = indexes.iter().map(|&index| network.coin(0, index)).collect();
        let (all, with_foreign) = (AMOUNT * coins.len() as u64, [&coins[..], &[network.coin(1, 0)]].concat());
        [(&coins, 1), (&coins, all), (&coins, all + 1), (&with_foreign, 1)]
            .map(|(coins, amount)| network.pay(coins, 0, amount))
    };
    own.into_iter().flat_map(from).collect()
}

#[test]
fn no_offer_and_no_naming_frames_an_honest_leader() {
    let network = Network::with(|params| params.list_size = 4);
    let (context, mut all) = (network.referee(), rivals(&network));
    for seed in 0..2_000u32 {
        all.sort_by_cached_key(|it| Hash::of("order", &(seed, it.id())));
        let shard = ShardState {
            remaining: all[..seed as usize % 3].to_vec(),
            coins: network.genesis.shards[&0].coins.clone(),
        };
        let (ranking, due) = (Ranking { context, home: 0, shard: &shard }, &all[..5 + seed as usize % 4]);
        let list = complete(ranking, TxList::intra(all[..3 + seed as usize % 2].to_vec()), due);
        let sorted = best_first(ranking, list.clone());

        assert!(is_full(context, &list), "seed {seed}");
        assert_eq!([&list, &sorted].map(|list| pushed_out(ranking, list, due)), [None, None], "seed {seed}");
        for named in due {
            let names = TxList::intra(vec![named.clone()]).holdings();
            assert!(!Named::of(&names).is_overtaken(ranking, &sorted), "seed {seed}");
        }
    }
}
