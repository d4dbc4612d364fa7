//! What keeps `pre_query` and `parallel_blocks` from being abused.

use super::network::{AMOUNT, Network, slot};
use crate::claim::TxList;
use crate::crypto::Hashed;
use crate::extensions::pre_query::{Advice, Sifted};
use crate::message::{Evicted, Witness};
use crate::statement::{Slot, Tag};
use crate::{Charge, Context, Event, Message, MessageKind, Refusal, Step};

/// Committee 0 sets aside a valid transaction, on the word of `signer` that shard 1 lacks its coin.
fn denial(network: &Network, signer: &Context) -> Sifted {
    let (slot, coin) = (Slot { committee: 1, ..slot(Step::Intra) }, network.coin(1, 0));
    let advice = signer.signed(Tag::Advice, slot, Advice { slot, coins: [(coin, false)].into() });
    Sifted { advice: vec![advice], set_aside: vec![network.pay(&[network.coin(0, 0), coin], 0, 1)] }
}

#[test]
fn setting_a_transaction_aside_takes_the_signed_word_of_its_coins_leader() {
    let network = Network::with(|params| params.pre_query = true).before(Step::Intra);
    let (leader, slot) = (network.key_member(0, 0), slot(Step::Intra));
    let proves = |sifted| {
        let list = leader.signed(Tag::TxList, slot, Hashed::new(TxList::Intra(Vec::new(), sifted)));
        Witness::BadList(list).proves(network.key_member(0, 1), slot, None)
    };
    let advised = denial(&network, network.key_member(1, 0));

    assert_eq!(proves(advised.clone()), Err(Refusal::NoOffence));
    assert_eq!(proves(Sifted { advice: Vec::new(), ..advised }), Ok(Charge::OmittedTransactions));
    assert_eq!(proves(denial(&network, leader)), Ok(Charge::OmittedTransactions));
}

#[test]
fn the_referees_fine_a_leader_only_for_a_lie_that_it_signed() {
    let network = Network::with(|params| params.pre_query = true);
    let liars =
        |signer| Vec::from_iter(denial(&network, signer).lies(network.referee()).map(|lie| lie.leader));

    assert_eq!(liars(network.key_member(1, 0)), [network.key_member(1, 0).me]);
    assert_eq!(liars(network.key_member(0, 0)), [0; 0]);
}

#[test]
fn a_line_of_payments_is_committed_in_one_round() {
    let network = Network::with(|params| params.parallel_blocks = true);
    let mut line = vec![network.pay(&[network.coin(0, 0)], 0, AMOUNT)];
    for to in [0, 0, 1] {
        line.push(network.pay(&line.last().unwrap().coins().collect::<Vec<_>>(), to, AMOUNT));
    }
    let network = network.offering(&line).before(Step::Handover);

    let published = network.events.iter().filter_map(|event| match event {
        Event::CommitteeBlock { block, .. } => Some(block),
        _ => None,
    });
    assert_eq!(network.block().body.transactions, line);
    assert_eq!(published.clone().count(), 3 * 3, "three key members report three blocks");
    assert!(published.into_iter().all(|block| network.block().body.committee_blocks.contains(block)));
}

#[test]
fn a_committee_block_needs_more_than_half_of_the_referees() {
    let network = Network::with(|params| params.parallel_blocks = true);
    let payment = network.pay(&[network.coin(0, 0)], 0, 1);
    let network = network.offering(&[payment]).before(Step::SecondBlock);
    let block = network
        .find(|it| if let Message::CommitteeBlock(block, _) = it { Some(block.clone()) } else { None });
    let accepted = |referees: usize| {
        let permit = network.signatures(&network.referees()[..referees], block.statement());
        let message = Message::CommitteeBlock(block.clone(), permit);
        let mut member = network.fresh(network.key_member(0, 1).me);
        let lists = network.find(|it| matches!(it, Message::Lists(..)).then(|| it.clone()));
        let leader = network.key_member(0, 0).me;
        let output = member.tick(0, &[(leader, lists.into()), (leader, message.into())], &[]);
        output.events.iter().any(|event| matches!(event, Event::CommitteeBlock { .. }))
    };

    assert!(!accepted(1));
    assert!(accepted(2));
}

#[test]
fn referees_permit_no_block_that_a_successor_might_have_redone() {
    let network = Network::with(|params| params.parallel_blocks = true);
    let payment = network.pay(&[network.coin(0, 0)], 0, 1);
    let mut network = network.offering(&[payment]);
    while network.now < network.referee().schedule.end_of(Step::FirstBlock) {
        network.tick();
    }
    let eviction = network.referee().eviction(slot(Step::FirstBlock)).unwrap();
    let evicted =
        Evicted { eviction, certificate: network.signatures(&network.referees(), eviction.statement()) };
    for referee in network.referees() {
        network.mail[usize::from(referee)].push((referee, Message::Evicted(evicted.clone()).into()));
    }
    let network = network.before(Step::Handover);

    assert!(network.sent.iter().all(|(_, message)| message.kind() != MessageKind::Permit));
    assert_eq!(network.block().body.transactions.len(), 1, "it waits for the round's block");
}
