//! A hostile leader, and a committee that is captured for a round.

use std::sync::Arc;

use super::{Attack, rubbish, with_tally};
use crate::claim::{
    Backing, Certified, Claim, CrossShardList, Delivery, Finding, Holdings, Proposal, Tally, TxList, Vote,
    Voters,
};
use crate::crypto::{Digest, Hashed};
use crate::extensions::pre_query::{Advice, Sifted};
use crate::gate::Gate;
use crate::ledger::{Coin, Payment, Transaction};
use crate::message::{Commitment, Committee, MemberList, Witness};
use crate::schedule::permit::PUBLISH;
use crate::schedule::slot::{DEADLINE, LIST_BY, VOTERS};
use crate::statement::{Slot, Tag};
use crate::tests::network::{AMOUNT, slot};
use crate::{Charge, Event, Hash, Message, MessageKind, NodeId, Reason, Signature, Step};

impl Attack {
    /// The first leader sends this TXList in the intra step, in place of its own.
    pub(super) fn list(&mut self, transactions: Vec<Transaction>) -> NodeId {
        self.send_list(Hashed::new(TxList::intra(transactions)))
    }

    fn send_list(&mut self, list: Hashed<TxList>) -> NodeId {
        let (leader, slot) = (self.turn_key_member(0), slot(Step::Intra));
        self.forge(leader, slot, move |context, _, it| {
            matches!(it, Committee::TxList(_))
                .then(|| Committee::TxList(context.signed(Tag::TxList, slot, list.clone())))
        });
        leader
    }

    /// The partial set gets an empty TXList, and the tally spoils the signature that would give that away.
    fn split(&mut self, step: Step) -> NodeId {
        let (leader, slot) = (self.turn_key_member(0), slot(step));
        self.forge(leader, slot, move |context, to, message| match message {
            Committee::TxList(_) if context.roster().place(0, to) > Some(0) => Some(Committee::TxList(
                context.signed(Tag::TxList, slot, Hashed::new(TxList::intra(Vec::new()))),
            )),
            Committee::Propose(it) => {
                Some(with_tally(context, slot, it, |it| it.list.signature = Signature([0; 64])))
            }
            _ => None,
        });
        leader
    }

    /// The first leader keeps its certificates from the common members, and proposes scores that rest on nothing.
    fn hide_certificates(&mut self) -> NodeId {
        let leader = self.turn_key_member(0);
        self.withhold(leader, |context, to, it| {
            matches!(it, Message::Committee(_, Committee::Certified(_)))
                && context.roster().is_common_member(to)
        });
        self.forge(leader, slot(Step::Scores), |context, _, message| {
            let scores = context.members(0).iter().map(|&member| (member, 0)).collect();
            let void = Proposal::new(Finding::Scores { rests_on: Vec::new(), scores }, Backing::default());
            matches!(message, Committee::Propose(_))
                .then(|| Committee::Propose(context.signed(Tag::Propose, slot(Step::Scores), void)))
        });
        leader
    }

    /// All of committee 0 certifies that it could not decide on these, in a term that never came.
    fn certify(&self, transactions: Vec<Transaction>) -> Delivery {
        let (slot, sifted) = (Slot { term: 2, ..slot(Step::Intra) }, Sifted::default());
        let (list, decision) = (transactions.digest(), vec![Vote::Unknown; transactions.len()]);
        let finding = Finding::Intra {
            list,
            sifted: sifted.digest(),
            decision: decision.digest(),
            outgoing: vec![list; 2],
        };
        let claim = Hashed::new(Claim { finding, backing: Hash::default() });
        let certificate = self.signatures(&self.members(0), Tag::Confirm.on(slot, claim.hash()));
        Delivery { certified: Certified { slot, claim, certificate }, transactions, sifted, decision }
    }
}

#[test]
fn an_amendment_alone_trims_nobody_off_the_list() {
    let mut attack = Attack::new();
    let leader = attack.turn_key_member(0);
    attack.rewrite(leader, |context, to, message| match message {
        Message::Commitment(slot, _) if context.roster().is_referee(to) => {
            let list =
                context.signed(Tag::Amendment, *slot, MemberList::new(context.roster(), 0, Vec::new()));
            Some(Message::Commitment(*slot, Commitment::Amendment(list)))
        }
        _ => Some(message.clone()),
    });

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::AmendsNothing));
    assert_eq!(attack.evictions(), [(leader, Charge::Silence)]);
}

#[test]
fn a_spoiled_signature_in_the_tally_does_not_hide_a_second_list() {
    let mut attack = Attack::new();
    let leader = attack.split(Step::Intra);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::BadTally)]);
}

#[test]
fn a_leader_that_splits_its_list_and_keeps_its_result_does_not_frame_its_successor() {
    let mut attack = Attack::new();
    let leader = attack.split(Step::Intra);
    attack.withhold(leader, |_, _, it| {
        matches!(it, Message::Result(_) | Message::Committee(Slot { step: Step::Scores, term: 0, .. }, _))
    });

    attack.assert_unharmed(1);
}

#[test]
fn a_split_list_loses_no_committee_block() {
    let mut attack = Attack::with(|params| params.parallel_blocks = true);
    let (leader, referees) = (attack.split(Step::FirstBlock), attack.referees());
    attack.withhold(leader, move |_, to, it| it.kind() == MessageKind::Result && to == referees[0]);

    attack.assert_unharmed(1);
    let published = attack.events.iter().filter_map(|event| match event {
        Event::CommitteeBlock { block, .. } if block.slot.committee == 0 => Some(block),
        _ => None,
    });
    assert!(published.clone().count() > 0);
    assert!(published.into_iter().all(|block| attack.block().body.committee_blocks.contains(block)));
}

#[test]
fn a_committee_block_that_is_shown_early_to_the_key_members_still_reaches_the_others() {
    let with_blocks = || Attack::with(|params| params.parallel_blocks = true);
    let (mut calm, mut attack) = (with_blocks(), with_blocks());
    let tick = attack.schedule.end_of(Step::FirstBlock) + PUBLISH;
    let is_ours = |it: &Message| matches!(it, Message::CommitteeBlock(block, _) if block.slot.committee == 0);
    calm.until(tick + 1);
    let (partial, key_members) = (attack.turn_key_member(1), attack.genesis.header.next.key_members(0));
    attack.until(tick - 1);
    attack.deliver(partial, &key_members, calm.find(|it| is_ours(it).then(|| it.clone())));

    attack.until(tick + 1);

    assert!(attack.sent.iter().any(|(from, it)| *from == key_members[0] && is_ours(it)));
}

#[test]
fn an_accuser_whose_witness_does_not_carry_falls_back_on_silence() {
    let mut attack = Attack::new();
    let (leader, slot) = (attack.turn_key_member(0), slot(Step::Intra));
    attack.forge(leader, slot, move |context, _, it| {
        let Committee::Propose(proposal) = it else { return None };
        Some(with_tally(context, slot, proposal, |tally| tally.decision.clear()))
    });
    for member in attack.common_members().into_iter().chain([leader]) {
        attack.withhold(member, |_, _, it| {
            matches!(it, Message::Committee(_, Committee::Back(charge, _)) if *charge != Charge::Silence)
        });
    }

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::Silence)]);
}

#[test]
fn a_list_of_what_has_no_home_is_proof_against_its_leader() {
    let mut attack = Attack::new();
    let homeless =
        |byte| Payment { inputs: Vec::new(), outputs: Vec::new(), signatures: vec![Signature([byte; 64])] };
    let leader = attack.list((0..8).map(homeless).map(Hashed::new).collect());

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn a_list_full_of_rubbish_omits_what_was_due_whether_announced_or_not() {
    for announces in [true, false] {
        let mut attack = Attack::new();
        let leader = attack.list(rubbish(0, 8, &[]));
        attack.forge(leader, slot(Step::Intra), move |context, _, it| {
            let nothing = context.signed(Tag::Holdings, slot(Step::Intra), Holdings::default());
            (matches!(it, Committee::Holdings(_)) && !announces).then_some(Committee::Holdings(nothing))
        });

        attack.assert_unharmed(1);
        assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
    }
}

#[test]
fn a_list_full_of_valid_payments_that_cost_nothing_omits_what_was_due() {
    for foreign in [false, true] {
        let mut attack = Attack::with(|params| params.list_size = 2);
        let never_was = Coin { id: Hash([9; 32]), amount: 1 << 40, ..attack.coin(1, 0) };
        let inputs = |index| {
            [attack.coin(0, index)].into_iter().chain(foreign.then_some(never_was)).collect::<Vec<_>>()
        };
        let free = [2, 3].map(|index| attack.pay(&inputs(index), 0, AMOUNT));
        let leader = attack.list(free.to_vec());

        attack.assert_unharmed(1);
        assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
    }
}

#[test]
fn an_old_payment_that_another_shard_rejects_does_not_block_its_coin() {
    let mut attack = Attack::new();
    let old = attack.pay(&[attack.coin(0, 0), Coin { id: Hash([9; 32]), ..attack.coin(1, 0) }], 0, 1);
    attack.list([&[old], &attack.payments[..2]].concat());

    attack.assert_unharmed(1);
}

#[test]
fn members_get_a_hidden_certificate_and_refuse_scores_without_it() {
    let mut attack = Attack::new();
    let leader = attack.hide_certificates();

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::OmitsResult));
    assert_eq!(attack.evictions(), [(leader, Charge::Silence)]);
}

#[test]
fn a_certificate_that_key_members_get_at_the_last_moment_counts_for_everyone() {
    for late in [0, 1, 30] {
        let mut attack = Attack::new();
        let leader = attack.hide_certificates();
        attack.turn_key_member(1);
        attack.withhold(leader, |context, to, it| {
            it.kind() == MessageKind::Certificate && context.roster().place(0, to) == Some(2)
        });
        let accomplice = attack.key_member(0, 1).me;
        attack.withhold(accomplice, |_, _, it| it.kind() == MessageKind::Certificate);
        for step in [Step::Intra, Step::Inter] {
            let tick = attack.schedule.slot(step, 0) + DEADLINE + late;
            attack.until(tick);
            let certified =
                Message::Committee(slot(step), Committee::Certified(attack.certified(slot(step))));
            let to = attack.key_member(0, 2).me;
            attack.deliver(leader, &[to], certified);
        }

        attack.assert_unharmed(1);
    }
}

#[test]
fn a_witness_shown_only_to_those_whose_votes_are_dropped_reaches_the_partial_set() {
    let mut attack = Attack::new();
    let (leader, slot, victim) = (attack.turn_key_member(0), slot(Step::Intra), attack.common_members()[0]);
    attack.forge(leader, slot, move |context, to, message| match message {
        Committee::Voters(all) if to != victim => {
            let others = Voters(all.body.0.iter().copied().filter(|&voter| voter != victim).collect());
            Some(Committee::Voters(context.signed(Tag::Voters, slot, others)))
        }
        Committee::Propose(it) => {
            Some(with_tally(context, slot, it, |it| it.ballots.retain(|it| it.voter != victim)))
        }
        _ => None,
    });
    let tick = attack.schedule.slot(Step::Intra, 0) + VOTERS;
    attack.until(tick);
    let [first, second] =
        [1, 2].map(|byte| attack.context(leader).sign_digest(Tag::Propose, slot, Hash([byte; 32])));
    attack.deliver(
        leader,
        &[victim],
        Message::Committee(slot, Committee::Witness(Witness::Rivals(Tag::Propose, first, second))),
    );

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::Equivocation)]);
}

#[test]
fn a_captured_committees_ill_formed_result_harms_no_other_shard_and_no_later_round() {
    let mut attack = Attack::new();
    let (leader, tick) = (attack.turn_key_member(0), attack.schedule.end_of(Step::Intra));
    attack.until(tick);
    let twice = attack.certify([rubbish(0, 1, &[]), rubbish(0, 1, &[])].concat());
    let Delivery { certified, transactions, .. } = attack.certify(rubbish(0, 9, &[]));
    let (referees, others) = (attack.referees(), attack.genesis.header.next.key_members(1));
    attack.deliver(leader, &referees, Message::Result(Arc::new(twice)));
    attack.deliver(leader, &others, Message::CrossShard(CrossShardList { certified, transactions }));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::IllFormedResult) && attack.has_refused(Reason::IllFormedList));
    assert_eq!(attack.block().body.remaining, [0, 0]);
}

#[test]
fn the_largest_witness_that_a_partial_member_takes_still_carries_its_accusation() {
    let slot = slot(Step::Intra);
    let padded = |attack: &Attack, length| {
        let leader = attack.key_member(0, 0);
        let list = leader.sign_digest(Tag::Vote, slot, Hash::default());
        let tally = Tally { list, decision: vec![Vote::Yes; length], ballots: Vec::new() };
        let proposal = Proposal::new(Finding::Inter { answers: Vec::new() }, Backing::of(Hashed::new(tally)));
        let proposal = leader.signed(Tag::Propose, slot, proposal);
        Message::Committee(slot, Committee::Witness(Witness::BadProposal(proposal, None)))
    };
    let mut attack = Attack::new();
    let (leader, tick) = (attack.turn_key_member(0), attack.schedule.slot(Step::Intra, 0) + 1);
    attack.until(tick);
    let partial_set = attack.genesis.header.next.partial_sets[0].clone();
    let passes = |length| {
        let witness = Arc::new(padded(&attack, length));
        Gate::default().admit(attack.context(partial_set[0]), Some(0), leader, &witness).is_ok()
    };
    let largest = (0..22)
        .rev()
        .fold(0, |length, bit| if passes(length | 1 << bit) { length | 1 << bit } else { length });
    assert!(!passes(largest + 1));
    let witness = padded(&attack, largest);
    attack.deliver(leader, &partial_set, witness);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::BadTally)]);
}

#[test]
fn a_captured_committee_leaves_the_next_no_list_full_of_rubbish() {
    let mut attack = Attack::new();
    let (leader, tick) = (attack.turn_key_member(0), attack.schedule.end_of(Step::Intra));
    attack.until(tick);
    let (result, referees) = (attack.certify(rubbish(0, 8, &[])), attack.referees());
    attack.deliver(leader, &referees, Message::Result(Arc::new(result)));
    let end = attack.schedule.period();
    attack.until(end);
    attack.payments.truncate(2);

    assert_eq!(attack.block().body.remaining, [0, 0]);
    attack.assert_unharmed(2);
}

#[test]
fn only_a_leader_has_advice_to_give() {
    let mut attack = Attack::with(|params| params.pre_query = true);
    let (foreign, of_successor) = (attack.coin(1, 2), Slot { committee: 1, term: 1, ..slot(Step::Intra) });
    let (listed, payment) = (attack.payments[..2].to_vec(), attack.pay(&[attack.coin(0, 2), foreign], 0, 1));
    attack.submit(payment.clone());
    let denial = Advice { slot: of_successor, coins: [(foreign, false)].into() };
    let advice = vec![attack.key_member(1, 1).signed(Tag::Advice, of_successor, denial)];
    let list = Hashed::new(TxList::Intra(listed, Sifted { advice, set_aside: vec![payment] }));
    let leader = attack.send_list(list);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::OmittedTransactions)]);
}

#[test]
fn members_take_the_advice_of_another_committees_successor() {
    let mut attack = Attack::with(|params| params.pre_query = true);
    let silent = attack.turn(attack.key_member(1, 0).me);
    attack.withhold(silent, |_, _, it| matches!(it, Message::Commitment(..)));
    attack.submit(attack.pay(&[attack.coin(0, 2), attack.coin(1, 2)], 0, 1));

    attack.assert_unharmed(1);
    let successor = attack.genesis.header.next.key_members(1)[1];
    assert!(
        attack.events.iter().any(|it| matches!(it, Event::Advice { adviser, .. } if *adviser == successor))
    );
    assert!(attack.sent.iter().all(|(_, it)| it.kind() != MessageKind::Accuse));
}

#[test]
fn a_list_that_comes_before_the_new_for_its_adviser_frames_no_leader() {
    let mut attack = Attack::with(|params| params.pre_query = true);
    let (silent, leader) = (attack.turn(attack.key_member(1, 0).me), attack.key_member(0, 0).me);
    attack.withhold(silent, |_, _, it| matches!(it, Message::Commitment(..)));
    attack.submit(attack.pay(&[attack.coin(0, 2), attack.coin(1, 2)], 0, 1));
    attack.withhold(leader, |_, _, it| matches!(it, Message::Evicted(_)));
    let (tick, members) = (attack.schedule.slot(Step::Intra, 0) + LIST_BY, attack.members(0));
    attack.until(tick);
    let new = attack.key_member(0, 0).terms.evicted.values().next().unwrap().clone();
    attack.deliver(leader, &members, Message::Evicted(new));

    attack.assert_unharmed(1);
}

#[test]
fn a_member_that_lacks_the_new_for_an_adviser_still_proves_that_its_vote_was_left_out() {
    let mut attack = Attack::with(|params| params.pre_query = true);
    let (silent, leader) = (attack.turn(attack.key_member(1, 0).me), attack.turn_key_member(0));
    let (victim, slot) = (attack.common_members()[0], slot(Step::Intra));
    attack.withhold(silent, |_, _, it| matches!(it, Message::Commitment(..)));
    attack.submit(attack.pay(&[attack.coin(0, 2), attack.coin(1, 2)], 0, 1));
    attack.withhold(leader, move |_, to, it| to == victim && matches!(it, Message::Evicted(_)));
    attack.forge(leader, slot, move |context, to, message| match message {
        Committee::Voters(_) if to != victim => {
            Some(Committee::Voters(context.signed(Tag::Voters, slot, Voters([to].into()))))
        }
        Committee::Propose(it) => {
            Some(with_tally(context, slot, it, |it| it.ballots.retain(|it| it.voter != victim)))
        }
        _ => None,
    });

    attack.assert_unharmed(1);
    assert!(attack.evictions().contains(&(leader, Charge::OmittedVotes)));
}
