//! The gate: each column of its table, and that honest nodes never run into it.

use std::sync::Arc;

use super::network::{Network, slot};
use crate::claim::TxList;
use crate::crypto::Hashed;
use crate::message::{Ask, Committee};
use crate::schedule::slot::{LIST, PASS_BY};
use crate::statement::{Slot, Tag};
use crate::{DELTA, Message, MessageKind, NodeId, Reason, Step};

fn reason(network: &mut Network, from: NodeId, to: NodeId, message: Message) -> Option<Reason> {
    network.tell(from, to, message).refused.first().map(|it| it.reason)
}

#[test]
fn in_calm_rounds_nothing_is_refused() {
    for extended in [false, true] {
        let network =
            Network::with(|params| (params.pre_query, params.parallel_blocks) = (extended, extended));
        let payments = [
            network.pay(&[network.coin(0, 0)], 0, 1),
            network.pay(&[network.coin(0, 1), network.coin(1, 0)], 1, 1),
        ];
        let mut network = network.offering(&payments);
        network.until(2 * network.referee().schedule.period());

        assert_eq!(network.block().body.transactions.len(), 2);
        assert_eq!(network.refused, []);
    }
}

#[test]
fn an_offer_passes_only_from_a_partial_member_to_its_committee_in_its_window() {
    let mut network = Network::new().before(Step::Intra);
    let [leader, partial_member, member] = [0, 1, 2].map(|place| network.key_member(0, place).me);
    let (outsider, real) = (network.key_member(1, 1).me, slot(Step::Intra));
    let offer = |slot| Message::Committee(slot, Committee::Offer(TxList::intra(Vec::new())));
    let mut refusal = |from, to, slot| reason(&mut network, from, to, offer(slot));

    assert_eq!(refusal(partial_member, member, Slot { round: 2, ..real }), Some(Reason::OtherRound));
    assert_eq!(refusal(partial_member, member, Slot { committee: 2, ..real }), Some(Reason::NoSuchScope));
    assert_eq!(refusal(partial_member, member, slot(Step::FirstBlock)), Some(Reason::NoSuchScope));
    assert_eq!(refusal(partial_member, outsider, real), Some(Reason::WrongReceiver));
    assert_eq!(refusal(outsider, member, real), Some(Reason::WrongSender));
    assert_eq!(refusal(leader, member, real), Some(Reason::WrongSender));
    assert_eq!(refusal(partial_member, member, slot(Step::Inter)), Some(Reason::TooEarly));
    assert_eq!(refusal(partial_member, member, real), None);
    assert_eq!(refusal(partial_member, member, real), Some(Reason::TooMany));
    network.until(network.referee().schedule.slot(Step::Intra, 0) + PASS_BY + 1);
    assert_eq!(reason(&mut network, partial_member, leader, offer(real)), Some(Reason::TooLate));
}

#[test]
fn a_list_that_comes_a_little_early_is_voted_on_at_its_time() {
    let mut network = Network::new().before(Step::Intra);
    let (start, slot) = (network.referee().schedule.slot(Step::Intra, 0), slot(Step::Intra));
    let (leader, member) = (network.key_member(0, 0).me, network.key_member(0, 1).me);
    let list = network.context(leader).signed(Tag::TxList, slot, Hashed::new(TxList::intra(Vec::new())));
    let list = Message::Committee(slot, Committee::TxList(list));
    network.until(start + LIST - DELTA);
    assert_eq!(reason(&mut network, leader, member, list.clone()), Some(Reason::TooEarly));
    network.frozen.push(leader);
    network.until(start + LIST - 1);
    network.deliver(leader, &[member], list);
    let has_voted = |network: &Network| {
        network.sent.iter().any(|(from, it)| *from == member && it.kind() == MessageKind::Vote)
    };

    network.until(start + LIST + 1);
    assert!(!has_voted(&network));
    network.tick();
    assert!(has_voted(&network));
}

#[test]
fn a_flood_of_requests_gets_few_answers_and_costs_other_peers_none() {
    let network = Network::new();
    let (ask, mut referee) = (Arc::new(Message::Ask(1, Ask::Shard(0))), network.fresh(network.referees()[0]));
    let mut answered = |tick, inbox: &[_]| {
        let output = referee.tick(tick, inbox, &[]);
        let shards = output.sends.into_iter().filter(|(_, it)| matches!(it, Message::Shard(..)));
        (Vec::from_iter(shards.map(|(to, _)| to)), output.refused.len())
    };

    let flood = [vec![(1, ask.clone()); 1_000], vec![(2, ask.clone())]].concat();
    assert_eq!(answered(0, &flood), (vec![vec![1, 2]], 256), "one copy for both, and a bounded report");
    assert_eq!(answered(1, &[(1, ask.clone()), (2, ask)]), (vec![vec![2]], 1));
}

#[test]
fn all_who_ask_for_one_block_in_a_tick_share_one_answer() {
    let mut network = Network::new();
    let (end, referee) = (network.referee().schedule.closing(), network.referees()[0]);
    network.until(end);
    let ask = |from, shard| (from, Arc::new(Message::Ask(1, Ask::Block(shard))));
    let inbox = [ask(1, None), ask(2, Some(0)), ask(3, None), ask(4, Some(1)), ask(5, Some(0))];

    let sends = network.nodes[usize::from(referee)].tick(end, &inbox, &[]).sends;

    let blocks = sends.into_iter().filter(|(_, it)| matches!(it, Message::Block(_)));
    assert_eq!(Vec::from_iter(blocks.map(|(to, _)| to)), [vec![1, 3], vec![2, 5], vec![4]]);
}
