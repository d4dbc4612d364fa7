//! What reaches a block, and what does not.

use super::network::{AMOUNT, Network, wallet};
use crate::block::Rejection;
use crate::ledger::{Coin, Flaw, Output, Payment};
use crate::phases::intra::judge;
use crate::{Hash, Step};

#[test]
fn the_home_committee_finds_each_flaw() {
    let network = Network::new();
    let coin = |index| network.coin(0, index);
    let outputs = vec![Output { owner: wallet(1).public(), amount: 1 }];
    let cases = [
        (network.pay(&[coin(0)], 1, AMOUNT), Ok(())),
        (network.pay(&[coin(0)], 0, 1), Err(Flaw::DoubleSpend)),
        (network.pay(&[coin(1), coin(1)], 0, 1), Err(Flaw::DoubleSpend)),
        (network.pay(&[coin(1)], 0, AMOUNT + 1), Err(Flaw::Overspend)),
        (network.pay(&[Coin { id: Hash([9; 32]), ..coin(1) }], 0, 1), Err(Flaw::NoSuchCoin)),
        (network.pay(&[Coin { amount: 2 * AMOUNT, ..coin(1) }], 0, 1), Err(Flaw::NoSuchCoin)),
        (
            Payment::sign(network.genesis.hash(), vec![coin(1)], outputs.clone(), &[&wallet(1)]),
            Err(Flaw::BadSignature),
        ),
        (Payment::sign(network.genesis.hash(), vec![coin(1)], outputs.clone(), &[]), Err(Flaw::BadSignature)),
        (Payment::sign(Hash([9; 32]), vec![coin(1)], outputs, &[&wallet(0)]), Err(Flaw::BadSignature)),
        (network.pay(&[coin(1)], 0, 1), Ok(())),
    ];
    let list: Vec<_> = cases.iter().map(|(transaction, _)| transaction).collect();
    let verdicts = judge(network.referee(), 0, &network.genesis.shards[&0], &list);
    assert_eq!(verdicts, cases.iter().map(|(_, verdict)| *verdict).collect::<Vec<_>>());
}

#[test]
fn a_transaction_that_one_shard_refuses_takes_effect_in_none() {
    let network = Network::new();
    let missing = Coin { id: Hash([9; 32]), ..network.coin(1, 0) };
    let payment = network.pay(&[network.coin(0, 0), missing], 0, AMOUNT);
    let network = network.offering(std::slice::from_ref(&payment)).before(Step::Handover);

    assert_eq!(network.block().body.rejected, [Rejection { id: payment.id(), by: Some(1) }]);
    assert_eq!(network.block().header.roots, network.genesis.header.roots);
}

#[test]
fn of_two_homes_that_accept_the_same_coin_only_the_first_spends_it() {
    let network = Network::new();
    let first = network.pay(&[network.coin(0, 0), network.coin(1, 0)], 0, 2 * AMOUNT - 3);
    let second = network.pay(&[network.coin(1, 0)], 1, AMOUNT);
    let network = network.offering(&[first.clone(), second.clone()]).before(Step::Handover);

    let body = &network.block().body;
    assert_eq!((&body.transactions[..], body.fees), (&[first][..], 3));
    assert_eq!(body.rejected, [Rejection { id: second.id(), by: None }]);
}

#[test]
fn what_a_committee_has_no_capacity_for_stays_in_the_remaining_list() {
    let mut network = Network::new();
    network.nodes.iter_mut().for_each(|node| node.set_capacity(Some(1)));
    let payments = [0, 1, 2].map(|index| network.pay(&[network.coin(0, index)], 0, AMOUNT));
    let network = network.offering(&payments).before(Step::Handover);

    assert_eq!(network.block().body.transactions, payments[..1]);
    assert_eq!(network.referee().next_shards[&0].remaining, payments[1..]);
}

#[test]
fn an_owners_shard_is_that_of_its_hash_whatever_was_asked_before() {
    for (byte, shards) in [(1, 7), (2, 7), (1, 7), (1, 5), (2, 5), (1, 1_000)] {
        let owner = crate::PublicKey(std::array::from_fn(|index| if index == 31 { byte } else { 0 }));
        assert_eq!(crate::ledger::shard_of(&owner, shards), crate::Hash::of("shard", &owner).modulo(shards));
    }
}
