//! A hostile node that sends too much, or what is too large.

use super::{Attack, largest, rubbish};
use crate::claim::TxList;
use crate::crypto::Hashed;
use crate::ledger::{Coin, Payment, Transaction};
use crate::message::{Accusation, Committee};
use crate::params::ID_BYTES;
use crate::schedule::slot::{ATTEMPTS, DEADLINE, OFFER};
use crate::statement::Tag;
use crate::tests::network::{AMOUNT, slot};
use crate::{Charge, Hash, MAX_FRAME, Message, MessageKind, NodeId, Params, Reason, Step, encode};

impl Attack {
    /// The leader of committee 1 says that it lacks this coin.
    fn deny(&mut self, bait: Coin) -> NodeId {
        let liar = self.turn(self.key_member(1, 0).me);
        self.rewrite(liar, move |context, _, message| match message.clone() {
            Message::Advice(mut advice) => {
                advice.body.coins.insert(bait, false);
                Some(Message::Advice(context.signed(Tag::Advice, advice.body.slot, advice.body)))
            }
            other => Some(other),
        });
        liar
    }

    /// A common member sends these to every key member, before the users' payments come.
    fn flood(&mut self, transactions: Vec<Transaction>) {
        let (member, key_members) = (self.common_members()[0], self.genesis.header.next.all_key_members());
        self.turn(member);
        self.deliver(member, &key_members, Message::Transactions(transactions));
    }
}

/// Signed payments from one real coin, each with a foreign one that never was.
fn from_one_coin(attack: &Attack, count: u8) -> Vec<Transaction> {
    let foreign = |byte| Coin { id: Hash([byte; 32]), ..attack.coin(1, 0) };
    (0..count).map(|byte| attack.pay(&[attack.coin(0, 3), foreign(byte)], 0, 1)).collect()
}

#[test]
fn rubbish_that_comes_first_goes_after_the_users_and_is_still_voted_on() {
    let mut attack = Attack::new();
    attack.flood(rubbish(0, 100, &[]));

    attack.assert_unharmed(1);
    assert_eq!(attack.block().body.rejected.len(), 8 - 2);
}

#[test]
fn a_flood_leaves_room_for_what_honest_peers_pass_on() {
    let mut attack = Attack::new();
    let (peer, key_members) = (attack.common_members()[1], attack.genesis.header.next.key_members(0));
    let passed_on = attack.pay(&[attack.coin(0, 2)], 0, 1);
    attack.flood(rubbish(0, 100, &[]));
    attack.deliver(peer, &key_members, Message::Transactions(vec![passed_on.clone()]));
    attack.payments.push(passed_on);

    attack.assert_unharmed(1);
}

#[test]
fn many_senders_of_rubbish_push_out_no_leftover_whether_they_come_before_it_or_after() {
    for leftovers_at in [0, 5] {
        let mut attack = Attack::new();
        let (key_members, peer) = (attack.genesis.header.next.key_members(0), attack.referees()[0]);
        let leftovers = [2, 3].map(|coin| attack.pay(&[attack.coin(0, coin)], 0, 1)).to_vec();
        let senders = attack.genesis.header.next.participants.iter().filter(|it| **it != peer);
        let mut all: Vec<_> =
            senders.copied().zip(rubbish(0, 40, &[]).chunks(8).map(<[_]>::to_vec)).collect();
        all.insert(leftovers_at, (peer, leftovers.clone()));
        for (sender, transactions) in all {
            attack.deliver(sender, &key_members, Message::Transactions(transactions));
        }
        attack.payments.extend(leftovers);

        attack.assert_unharmed(1);
        assert_eq!(attack.block().body.rejected.len(), 8 - 4, "the room that is left goes to rubbish");
    }
}

#[test]
fn nor_while_the_key_members_still_wait_for_their_shard() {
    let mut attack = Attack::new();
    attack.assert_unharmed(1);
    let next = attack.block().header.next.clone();
    let (key_members, mut senders) = (next.key_members(0), next.participants.clone());
    attack.tick();
    for &node in &key_members {
        let mut disk = attack.disks[usize::from(node)].clone();
        disk.remove("ledger");
        attack.nodes[usize::from(node)] = attack.started_from(node, &disk);
    }
    let leftovers = [2, 3].map(|coin| attack.pay(&[attack.coin(0, coin)], 0, 1)).to_vec();
    let all = rubbish(0, 16 * 16, &[]);
    for transactions in all.chunks(16).chain([&leftovers[..]]) {
        attack.deliver(senders.pop().unwrap(), &key_members, Message::Transactions(transactions.to_vec()));
    }
    let end = 2 * attack.schedule.period();
    attack.until(end);

    assert_eq!(attack.block_of(2).unwrap().body.transactions, leftovers);
}

#[test]
fn rubbish_that_comes_after_the_vote_is_passed_on_behind_the_leftovers() {
    let mut attack = Attack::new();
    let (key_members, peer) = (attack.genesis.header.next.key_members(0), attack.referees()[0]);
    let leftovers = [2, 3].map(|coin| attack.pay(&[attack.coin(0, coin)], 0, 1)).to_vec();
    let (after_the_vote, period) = (attack.schedule.end_of(Step::Intra), attack.schedule.period());
    attack.until(after_the_vote);
    for (sender, transactions) in attack.members(1).into_iter().zip(rubbish(0, 16, &[]).chunks(4)) {
        attack.deliver(sender, &key_members, Message::Transactions(transactions.to_vec()));
    }
    attack.deliver(peer, &key_members, Message::Transactions(leftovers.clone()));

    attack.until(period + 3);

    let passed_on =
        attack.find(|it| if let Message::Transactions(all) = it { Some(all.clone()) } else { None });
    assert_eq!(passed_on[..2], leftovers);
}

#[test]
fn rubbish_that_comes_after_the_offers_lets_no_leader_drop_a_leftover_that_it_announced() {
    let mut attack = Attack::new();
    let (leader, key_members) = (attack.turn_key_member(0), attack.genesis.header.next.key_members(0));
    let leftovers = [2, 3].map(|coin| attack.pay(&[attack.coin(0, coin)], 0, 1)).to_vec();
    let (peer, senders, dropped) = (attack.referees()[0], attack.members(1), leftovers[1].clone());
    attack.deliver(peer, &key_members, Message::Transactions(leftovers.clone()));
    attack.payments.extend(leftovers);
    attack.forge(leader, slot(Step::Intra), move |context, _, it| {
        let Committee::TxList(list) = it else { return None };
        let mut listed = Vec::from_iter(list.body.in_voting_order().into_iter().map(|(_, it)| it.clone()));
        listed.retain(|it| *it != dropped);
        listed.extend(rubbish(0, 8 - listed.len() as u32, &[]));
        Some(Committee::TxList(context.signed(
            Tag::TxList,
            slot(Step::Intra),
            Hashed::new(TxList::intra(listed)),
        )))
    });
    let tick = attack.schedule.slot(Step::Intra, 0) + OFFER + 1;
    attack.until(tick);
    for (sender, transaction) in senders.into_iter().cycle().zip(rubbish(0, 8, &[])) {
        attack.deliver(sender, &key_members[1..], Message::Transactions(vec![transaction]));
    }

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn all_that_a_member_may_have_to_pass_its_leader_in_one_tick_fits_in_a_frame() {
    for (committees, partial_set, list_size) in
        [(1, 3, 100_000), (2, 5, 65_536), (8, 100, 5_000), (2, 50, 100_000)]
    {
        let params = Params { list_size, ..Params::new(committees, partial_set, 3) };
        let offer_and_names = 512 + params.list_bytes() + ID_BYTES * list_size as usize;
        assert!(usize::from(partial_set) * offer_and_names < MAX_FRAME - (8 << 20));
    }
    assert_eq!(Params::new(8, 40, 81).list_bytes(), Params::new(2, 2, 3).list_bytes());
}

#[test]
fn a_partial_member_names_no_more_than_a_list_holds() {
    let mut attack = Attack::new();
    let (partial_member, tick) = (attack.turn_key_member(1), attack.schedule.slot(Step::Intra, 0) + OFFER);
    attack.until(tick);
    let (names, members) = (TxList::intra(rubbish(0, 9, &[])).holdings(), attack.members(0));
    attack.deliver(partial_member, &members, Message::Committee(slot(Step::Intra), Committee::First(names)));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::TooLarge));
}

#[test]
fn a_partial_member_that_offers_a_list_of_rubbish_pushes_nothing_out() {
    let mut attack = Attack::new();
    let (partial_member, tick) = (attack.turn_key_member(1), attack.schedule.slot(Step::Intra, 0) + OFFER);
    attack.until(tick);
    let (offer, members) = (Committee::Offer(TxList::intra(rubbish(0, 8, &[]))), attack.members(0));
    attack.deliver(partial_member, &members, Message::Committee(slot(Step::Intra), offer));

    attack.assert_unharmed(1);
}

#[test]
fn an_honest_leader_with_a_full_list_makes_way_for_a_valid_payment_that_is_offered() {
    let mut attack = Attack::new();
    let (partial_member, tick) = (attack.turn_key_member(1), attack.schedule.slot(Step::Intra, 0) + OFFER);
    attack.flood(rubbish(0, 100, &[]));
    attack.until(tick);
    let (offered, members) = (attack.pay(&[attack.coin(0, 2)], 0, 1), attack.members(0));
    let offer = Committee::Offer(TxList::intra(
        [rubbish(0, 107, &[]).split_off(100), vec![offered.clone()]].concat(),
    ));
    attack.deliver(partial_member, &members, Message::Committee(slot(Step::Intra), offer));
    attack.payments.push(offered);

    attack.assert_unharmed(1);
}

#[test]
fn the_largest_transactions_make_no_list_larger_than_its_bytes() {
    let mut attack = Attack::with(|params| params.list_size = 200);
    attack.flood(largest(16));
    attack.flood(largest(40));

    attack.assert_unharmed(1);
    let lists = attack.sent.iter().filter(|(_, it)| it.kind() == MessageKind::TxList);
    let bytes = lists.map(|(_, list)| encode(list).len()).max().unwrap();
    assert!((500_000..attack.genesis.params.list_bytes()).contains(&bytes));
    assert!(attack.has_refused(Reason::TooLarge));
}

#[test]
fn an_accusation_is_answered_only_as_often_as_it_may_be_made() {
    let mut attack = Attack::new();
    let (accuser, member) = (attack.turn_key_member(1), attack.common_members()[0]);
    let tick = attack.schedule.slot(Step::Intra, 0) + DEADLINE;
    attack.until(tick);
    let accusation = Committee::Accuse(Accusation { charge: Charge::Silence, witness: None });
    (0..1_000).for_each(|_| {
        attack.deliver(accuser, &[member], Message::Committee(slot(Step::Intra), accusation.clone()))
    });

    attack.assert_unharmed(1);
    let answers =
        attack.sent.iter().filter(|(from, it)| *from == member && it.kind() == MessageKind::Certificate);
    assert_eq!(answers.count(), usize::from(ATTEMPTS));
}

#[test]
fn a_denied_coin_fills_no_remaining_list_with_rubbish() {
    let mut attack = Attack::with(|params| params.pre_query = true);
    let bait = attack.coin(1, 3);
    let liar = attack.deny(bait);
    attack.flood(rubbish(0, 8, &[bait]));

    attack.assert_unharmed(1);
    let body = &attack.block().body;
    assert_eq!((body.set_aside, &body.remaining[..], body.fined()), (8, &[0, 0][..], vec![liar]));
}

#[test]
fn signed_payments_that_are_all_denied_take_a_place_a_coin_and_a_quarter_of_the_remaining_list() {
    for (own_coins, kept) in [(1, 1), (4, 2)] {
        let mut attack = Attack::with(|params| params.pre_query = true);
        (attack.submitted, attack.payments) = Default::default();
        let bait = attack.coin(1, 3);
        attack.deny(bait);
        attack.flood(
            (0..8).map(|it| attack.pay(&[attack.coin(0, it % own_coins), bait], 0, it as u64)).collect(),
        );

        let end = attack.schedule.period();
        attack.until(end);
        assert_eq!(attack.block().body.remaining, [kept, 0]);
    }
}

#[test]
fn payments_without_a_fee_that_a_member_passes_push_out_no_payment_with_a_foreign_coin() {
    let mut attack = Attack::with(|params| params.list_size = 3);
    attack.submit(attack.pay(&[attack.coin(0, 2), attack.coin(1, 2)], 0, 1));
    let (member, tick) =
        (attack.turn(attack.common_members()[0]), attack.schedule.slot(Step::Intra, 0) + OFFER);
    attack.until(tick);
    let (free, leader) = (attack.pay(&[attack.coin(0, 3)], 0, AMOUNT), attack.key_member(0, 0).me);
    attack.deliver(
        member,
        &[leader],
        Message::Committee(slot(Step::Intra), Committee::Pass(TxList::intra(vec![free]))),
    );

    attack.assert_unharmed(1);
}

#[test]
fn rubbish_that_nobody_has_the_capacity_for_does_not_go_before_the_next_rounds_users() {
    let mut attack = Attack::short_of_capacity();
    attack.tick();
    attack.flood(rubbish(0, 100, &[]));
    attack.assert_unharmed(1);
    for shard in [0, 1] {
        attack.submit(attack.pay(&[attack.coin(shard, 2)], shard, 1));
    }

    attack.assert_unharmed(2);
}

#[test]
fn a_flood_that_nobody_had_the_capacity_for_is_not_listed_again() {
    let mut attack = Attack::short_of_capacity();
    attack.tick();
    attack.flood(rubbish(0, 6, &[]));
    attack.assert_unharmed(1);

    let end = 2 * attack.schedule.period();
    attack.until(end);

    assert_eq!(attack.block_of(2).unwrap().body.rejected, []);
}

#[test]
fn a_member_with_coins_cannot_outbid_the_users_of_an_honest_leader() {
    let mut attack = Attack::with(|params| params.list_size = 2);
    let (member, tick) =
        (attack.turn(attack.common_members()[0]), attack.schedule.slot(Step::Intra, 0) + OFFER);
    let (dear, leader) =
        ([2, 3].map(|coin| attack.pay(&[attack.coin(0, coin)], 0, 0)), attack.key_member(0, 0).me);
    assert!(dear[0].fee().unwrap() > attack.payments[0].fee().unwrap());
    attack.until(tick);
    let pass = Committee::Pass(TxList::intra(dear.into()));
    attack.deliver(member, &[leader], Message::Committee(slot(Step::Intra), pass));

    attack.assert_unharmed(1);
}

#[test]
fn one_coin_fills_no_remaining_list() {
    let mut attack = Attack::short_of_capacity();
    attack.tick();
    attack.flood(from_one_coin(&attack, 6));

    attack.assert_unharmed(1);
    assert_eq!(attack.block().body.remaining, [1, 0]);
}

#[test]
fn one_coin_takes_only_a_few_of_another_shards_votes() {
    let mut attack = Attack::with(|params| params.list_size = 40);
    attack.flood(from_one_coin(&attack, 30));

    attack.assert_unharmed(1);
    let body = &attack.block().body;
    assert_eq!(
        (body.rejected.iter().filter(|it| it.by == Some(1)).count(), &body.remaining[..]),
        (3, &[1, 0][..])
    );
    attack.submit(attack.pay(&[attack.coin(0, 2)], 0, 1));
    attack.submit(attack.pay(&[attack.coin(1, 2)], 1, 1));
    attack.assert_unharmed(2);
    assert_eq!(attack.block_of(2).unwrap().body.rejected.len(), 1, "the rest of the flood is forgotten");
}

#[test]
fn a_few_large_transactions_fill_no_remaining_list() {
    let mut attack = Attack::short_of_capacity();
    attack.tick();
    attack.flood(largest(3));

    attack.assert_unharmed(1);
    assert_eq!(attack.block().body.remaining, [0, 0]);
}

#[test]
fn a_flood_goes_last_in_a_committee_block_too() {
    let mut attack = Attack::with(|params| params.parallel_blocks = true);
    attack.nodes.iter_mut().for_each(|node| node.set_capacity(Some(8)));
    let forged = |amount| {
        let genuine = attack.pay(&[attack.coin(0, 3)], 0, amount);
        Transaction::new(Payment { signatures: Vec::new(), ..Payment::clone(&genuine) })
    };
    let (forged, late) = ((0..4).map(forged).collect(), attack.pay(&[attack.coin(0, 2)], 0, 1));
    attack.flood(forged);
    attack.until(5);
    attack.submit(late.clone());

    attack.assert_unharmed(1);
    let listed = attack.find_in(slot(Step::FirstBlock), |it| match it {
        Committee::TxList(list) => Some(list.body.in_voting_order()[1].1.clone()),
        _ => None,
    });
    assert_eq!(listed, late);
}
