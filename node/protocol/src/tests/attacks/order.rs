//! A TXList in an order that starves the users, in a committee that can judge only a part of it.

use super::{Attack, rubbish};
use crate::claim::{Holdings, Matter, TxList};
use crate::crypto::Hashed;
use crate::ledger::{Coin, Transaction};
use crate::message::{Committee, Witness};
use crate::schedule::slot::{DEADLINE, OFFER};
use crate::statement::Tag;
use crate::tests::network::{AMOUNT, slot};
use crate::{Charge, Hash, Message, MessageKind, NodeId, Refusal, Step};

/// What the leader tells the partial set before its TXList.
#[derive(Clone, Copy)]
enum Announces {
    Everything,
    OnlyTheUsers,
    AnEmptyList,
    Nothing,
}

impl Attack {
    pub(super) fn short_of_capacity() -> Attack {
        let mut attack = Attack::new();
        attack.nodes.iter_mut().for_each(|node| node.set_capacity(Some(2)));
        attack
    }

    /// The first leader lists `own` before the users' payments.
    fn list_first(&mut self, own: Vec<Transaction>, announces: Announces) -> NodeId {
        let users = self.payments.iter().filter(|it| it.home(2) == Some(0)).cloned();
        let all: Vec<Transaction> = own.into_iter().chain(users).collect();
        let (leader, mut holdings) = (self.list(all.clone()), TxList::intra(all).holdings());
        holdings.0.retain(|_| matches!(announces, Announces::Everything));
        match announces {
            Announces::Everything | Announces::AnEmptyList => {
                self.forge(leader, slot(Step::Intra), move |context, _, it| {
                    let signed = context.signed(Tag::Holdings, slot(Step::Intra), holdings.clone());
                    matches!(it, Committee::Holdings(_)).then_some(Committee::Holdings(signed))
                })
            }
            Announces::OnlyTheUsers => {}
            Announces::Nothing => {
                self.withhold(leader, |_, _, it| matches!(it, Message::Committee(_, Committee::Holdings(_))))
            }
        }
        leader
    }
}

#[test]
fn a_leader_that_lists_rubbish_before_the_users_is_replaced_whatever_it_announces() {
    for announces in
        [Announces::Everything, Announces::OnlyTheUsers, Announces::AnEmptyList, Announces::Nothing]
    {
        let mut attack = Attack::short_of_capacity();
        let leader = attack.list_first(rubbish(0, 2, &[]), announces);

        attack.assert_unharmed(1);
        assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
    }
}

#[test]
fn so_it_is_where_the_partial_set_has_no_limit() {
    let mut attack = Attack::short_of_capacity();
    for node in attack.genesis.header.next.partial_sets[0].clone() {
        attack.nodes[usize::from(node)].set_capacity(None);
    }
    let (leader, end) =
        (attack.list_first(rubbish(0, 2, &[]), Announces::Everything), attack.schedule.period());

    attack.until(end);

    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn valid_payments_without_a_fee_go_before_the_users_no_more_than_rubbish_does() {
    let mut attack = Attack::short_of_capacity();
    let free = [2, 3].map(|coin| attack.pay(&[attack.coin(0, coin)], 0, AMOUNT));
    let leader = attack.list_first(free.into(), Announces::Everything);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn a_partial_member_cannot_frame_its_leader_by_naming_what_comes_after_a_users_mistake() {
    for audience in [1, usize::MAX] {
        let mut attack = Attack::new();
        let (key_members, mistake) =
            (attack.genesis.header.next.key_members(0), rubbish(0, 1, &[]).remove(0));
        key_members
            .iter()
            .for_each(|node| attack.submitted.entry(*node).or_default().insert(0, mistake.clone()));
        let (partial_member, tick) =
            (attack.turn_key_member(1), attack.schedule.slot(Step::Intra, 0) + OFFER);
        attack.until(tick);
        let names = Committee::First(Holdings([Matter::Transaction(attack.payments[0].id())].into()));
        let told: Vec<NodeId> = attack.members(0).into_iter().filter(|&it| it != key_members[0]).collect();
        let told: Vec<NodeId> = told.into_iter().filter(|&it| it != partial_member).take(audience).collect();
        attack.deliver(partial_member, &told, Message::Committee(slot(Step::Intra), names));

        attack.assert_unharmed(1);
        assert_eq!(attack.block().body.rejected.len(), 1);
        assert!(attack.sent.iter().all(|(_, it)| it.kind() != MessageKind::Accuse));
    }
}

#[test]
fn nothing_is_named_while_the_leader_holds_only_what_users_sent() {
    let mut attack = Attack::short_of_capacity();

    attack.assert_unharmed(1);
    assert!(!attack.sent.iter().any(|(_, it)| matches!(**it, Message::Committee(_, Committee::First(_)))));
}

#[test]
fn rubbish_that_the_leader_has_also_sent_to_the_partial_set_is_no_excuse() {
    let mut attack = Attack::short_of_capacity();
    let leader = attack.list_first(rubbish(0, 4, &[]), Announces::Everything);
    let key_members = attack.genesis.header.next.key_members(0);
    attack.deliver(leader, &key_members, Message::Transactions(rubbish(0, 4, &[])));

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn a_leader_without_a_limit_puts_a_flood_behind_what_a_peer_passes_on_later() {
    let mut attack = Attack::new();
    attack.nodes.iter_mut().for_each(|node| node.set_capacity(Some(3)));
    let (member, peer) = (attack.turn(attack.common_members()[0]), attack.common_members()[1]);
    let (leader, late) = (attack.key_member(0, 0).me, attack.pay(&[attack.coin(0, 2)], 0, 1));
    attack.nodes[usize::from(leader)].set_capacity(None);
    attack.deliver(member, &[leader], Message::Transactions(rubbish(0, 4, &[])));
    attack.until(5);
    attack.deliver(peer, &[leader], Message::Transactions(vec![late.clone()]));
    let end = attack.schedule.period();
    attack.until(end);

    assert!(attack.block().body.transactions.contains(&late));
}

#[test]
fn an_old_payment_that_another_shard_rejected_is_no_excuse_to_leave_out_the_new_one() {
    let mut attack = Attack::with(|params| params.list_size = 2);
    let old = attack.pay(&[attack.coin(0, 0), Coin { id: Hash([9; 32]), ..attack.coin(1, 0) }], 0, 1);
    let leader = attack.list(vec![attack.payments[1].clone(), old]);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn a_witness_that_the_certificate_would_undo_keeps_no_committee_block_from_the_partial_set() {
    let mut attack = Attack::with(|params| params.parallel_blocks = true);
    let (leader, slot, payment) =
        (attack.turn_key_member(0), slot(Step::FirstBlock), attack.payments[0].clone());
    let listed = TxList::intra([rubbish(0, 1, &[]), vec![payment.clone()]].concat());
    let list = attack.key_member(0, 0).signed(Tag::TxList, slot, Hashed::new(listed));
    let holdings =
        attack.key_member(0, 0).signed(Tag::Holdings, slot, TxList::intra(vec![payment]).holdings());
    let (tick, partial_set) = (
        attack.schedule.slot(slot.step, 0) + DEADLINE - 1,
        attack.genesis.header.next.partial_sets[0].clone(),
    );
    let witness = Committee::Witness(Witness::LeftOut(holdings, list.clone()));
    attack.forge(leader, slot, move |_, _, it| {
        matches!(it, Committee::TxList(_)).then(|| Committee::TxList(list.clone()))
    });
    attack.withhold(leader, move |context, to, it| match it {
        Message::Committee(of, Committee::Certified(_)) => {
            *of == slot && context.roster().place(0, to) > Some(0)
        }
        Message::Result(result) => result.certified.slot == slot,
        _ => false,
    });
    attack.until(tick);
    attack.deliver(leader, &partial_set, Message::Committee(slot, witness));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Refusal::NoOffence.into()));
}
