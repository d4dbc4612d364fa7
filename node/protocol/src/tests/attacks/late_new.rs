//! A hostile referee completes NEW against a hostile leader in private, and shows it when and to whom it likes.

use super::{Attack, rubbish};
use crate::claim::TxList;
use crate::crypto::Hashed;
use crate::message::{Accusation, Agreement, Commitment, Committee, Evicted, Item, MemberList, Witness};
use crate::schedule::{commitment, slot as point};
use crate::statement::{Slot, Tag};
use crate::tests::network::slot;
use crate::{Charge, DELTA, GAMMA, Hash, Message, MessageKind, NodeId, Phase, Reason, Step, Tick, Topic};

impl Attack {
    /// The first leader keeps its semi-commitment from one honest referee, whose NEW a hostile one completes.
    fn hidden_new(&mut self) -> (NodeId, Message) {
        let (leader, referees) = (self.turn_key_member(0), self.referees());
        let (hostile, skipped) = (self.turn(referees[0]), referees[1]);
        self.withhold(leader, move |_, to, it| it.kind() == MessageKind::SemiCommitment && to == skipped);
        self.withhold(hostile, |_, _, it| it.kind() == MessageKind::New);
        let tick = self.schedule.slot(Step::Commitment, 1);
        self.until(tick);
        let (eviction, signature) =
            self.find(|it| if let Message::New(of, signature) = it { Some((*of, *signature)) } else { None });
        let mut certificate = self.signatures(&[hostile], eviction.statement());
        certificate.0.insert(skipped, signature);
        (hostile, Message::Evicted(Evicted { eviction, certificate }))
    }

    fn show_at(&mut self, tick: Tick, (from, new): &(NodeId, Message), to: &[NodeId]) {
        self.until(tick);
        self.deliver(*from, to, new.clone());
    }
}

/// The ticks around the start of the successor's intra slot, by which every cut-off has passed.
fn around_the_slot(attack: &Attack) -> std::ops::RangeInclusive<Tick> {
    let start = attack.schedule.slot(Step::Intra, 1);
    start - point::WATCH_AHEAD - 2..=start + point::PASS_BY + 1
}

#[test]
fn an_honest_successor_keeps_its_seat_whenever_one_member_learns_of_it() {
    for tick in around_the_slot(&Attack::new()) {
        let mut attack = Attack::new();
        let (new, member) = (attack.hidden_new(), attack.common_members()[0]);
        attack.show_at(tick, &new, &[member]);

        attack.assert_unharmed(1);
    }
}

#[test]
fn a_hostile_successor_omits_nothing_whenever_it_is_announced() {
    for tick in around_the_slot(&Attack::new()) {
        let mut attack = Attack::new();
        let (new, successor) = (attack.hidden_new(), attack.turn_key_member(1));
        let slot = Slot { term: 1, ..slot(Step::Intra) };
        attack.withhold(successor, |_, _, it| matches!(it.kind(), MessageKind::New | MessageKind::Announce));
        attack.forge(successor, slot, move |context, _, it| {
            let empty = context.signed(Tag::TxList, slot, Hashed::new(TxList::intra(Vec::new())));
            matches!(it, Committee::TxList(_)).then_some(Committee::TxList(empty))
        });
        let (in_time, member) =
            (attack.schedule.slot(Step::Intra, 1) - point::WATCH_AHEAD - 3, attack.common_members()[0]);
        attack.show_at(in_time, &new, &[successor]);
        attack.show_at(tick, &new, &[member]);

        attack.assert_unharmed(1);
    }
}

#[test]
fn a_successor_that_hides_its_certificate_is_evicted_even_if_nobody_watched_its_slot() {
    let mut attack = Attack::new();
    let (new, successor) = (attack.hidden_new(), attack.turn_key_member(1));
    attack.withhold(successor, |_, _, it| {
        matches!(it, Message::Committee(Slot { step: Step::Intra, .. }, Committee::Certified(_)))
    });
    let (start, members) =
        (attack.schedule.slot(Step::Intra, 1), attack.genesis.header.next.participants.clone());
    attack.show_at(start, &new, &members);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions().last(), Some(&(successor, Charge::Silence)));
}

#[test]
fn a_successor_that_is_announced_after_its_slot_cannot_commit_to_a_shorter_list() {
    let mut attack = Attack::new();
    let (new, successor) = (attack.hidden_new(), attack.turn_key_member(1));
    let (tick, referees) =
        (attack.schedule.slot(Step::Commitment, 1) + commitment::DEADLINE + 1, attack.referees());
    attack.show_at(tick, &new, &referees);
    let (context, slot) = (attack.context(successor), Slot { term: 1, ..slot(Step::Commitment) });
    let list = context.signed(Tag::SemiCommitment, slot, MemberList::new(context.roster(), 0, Vec::new()));
    attack.deliver(successor, &referees, Message::Commitment(slot, Commitment::SemiCommitment(list)));

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions().last(), Some(&(successor, Charge::Silence)));
}

#[test]
fn new_that_the_block_has_told_of_does_not_upset_the_hand_over_when_it_comes_itself() {
    let mut attack = Attack::new();
    let new = attack.hidden_new();
    let (reported, members) = (attack.schedule.start(Phase::Block), attack.common_members());
    attack.show_at(reported, &new, &[new.0]);
    let handing_over = attack.schedule.slot(Step::Handover, 1) + point::ECHO_BY;
    attack.show_at(handing_over, &new, &members);

    attack.assert_unharmed(1);
    assert_eq!(attack.certified(Slot { term: 1, ..slot(Step::Handover) }).slot.term, 1);
}

#[test]
fn an_offer_to_a_member_that_knows_the_successor_before_it_does_frames_nobody() {
    let mut attack = Attack::new();
    let (new, accuser, member) = (attack.hidden_new(), attack.turn_key_member(2), attack.common_members()[0]);
    let (start, slot) = (attack.schedule.slot(Step::Intra, 1), Slot { term: 1, ..slot(Step::Intra) });
    attack.show_at(start + point::OFFER, &new, &[member]);
    attack.deliver(
        accuser,
        &[member],
        Message::Committee(slot, Committee::Offer(TxList::intra(rubbish(0, 1, &[])))),
    );
    attack.until(start + point::DEADLINE + 1);
    let accusation = Accusation { charge: Charge::OmittedTransactions, witness: None };
    attack.deliver(accuser, &[member], Message::Committee(slot, Committee::Accuse(accusation)));

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::NotSeen));
    assert!(attack.sent.iter().all(|(_, it)| it.kind() != MessageKind::Back));
}

#[test]
fn an_accuser_that_keeps_the_votes_to_itself_only_hands_the_case_to_the_next() {
    let mut attack = Attack::new();
    let (leader, accuser, slot) = (attack.turn_key_member(0), attack.turn_key_member(1), slot(Step::Intra));
    attack.withhold(accuser, |_, _, it| matches!(it.kind(), MessageKind::Impeach | MessageKind::Witness));
    let tick = attack.schedule.slot(Step::Intra, 0) + point::DEADLINE - 1;
    attack.until(tick);
    let [first, second] =
        [1, 2].map(|byte| attack.context(leader).sign_digest(Tag::Propose, slot, Hash([byte; 32])));
    attack.deliver(
        leader,
        &[accuser],
        Message::Committee(slot, Committee::Witness(Witness::Rivals(Tag::Propose, first, second))),
    );

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions(), [(leader, Charge::Equivocation)]);
}

#[test]
fn a_witness_that_overtakes_new_still_reaches_the_partial_set() {
    let mut attack = Attack::new();
    let (new, successor) = (attack.hidden_new(), attack.turn_key_member(1));
    let (slot, partial_member) = (Slot { term: 1, ..slot(Step::Intra) }, attack.key_member(0, 2).me);
    attack.withhold(successor, |_, _, it| it.kind() == MessageKind::New);
    let start = attack.schedule.slot(Step::Intra, 1);
    attack.show_at(start, &new, &[successor]);
    let [first, second] =
        [1, 2].map(|it| attack.context(successor).sign_digest(Tag::TxList, slot, Hash([it; 32])));
    let witness = Committee::Witness(Witness::Rivals(Tag::TxList, first, second));
    let (member, members) = (attack.common_members()[0], attack.members(0));
    attack.deliver(member, &[partial_member], Message::Committee(slot, witness));
    attack.show_at(start + DELTA, &new, &members);

    attack.assert_unharmed(1);
    assert_eq!(attack.evictions().last(), Some(&(successor, Charge::Equivocation)));
}

#[test]
fn a_leader_is_punished_if_only_another_committee_is_told_to_take_its_successors_advice() {
    let mut attack = Attack::with(|params| params.pre_query = true);
    let (new, stranger) = (attack.hidden_new(), attack.key_member(1, 0).me);
    attack.show_at(attack.schedule.slot(Step::Intra, 0), &new, &[stranger]);

    attack.assert_unharmed(1);
    let punished = attack.block().header.evictions.iter().map(|it| it.leader);
    assert!(punished.eq([attack.genesis.header.next.leaders[0]]));
}

/// The leader of committee 0 stops before its hand-over. Gives the next referee that is no referee now.
fn stop_before_the_hand_over(attack: &mut Attack) -> NodeId {
    let (leader, handover) = (attack.turn_key_member(0), attack.schedule.slot(Step::Handover, 0));
    attack.until(handover);
    attack.frozen.push(leader);
    let is_new = |it: &NodeId| !attack.referees().contains(it) && *it != leader;
    attack.block().header.next.referees.iter().copied().find(is_new).unwrap()
}

fn reports_new_in_round_2(attack: &mut Attack, referee: NodeId) -> bool {
    let end = 2 * attack.schedule.period();
    attack.until(end);
    let evicted = attack.find(|it| if let Message::Evicted(it) = it { Some(it.clone()) } else { None });
    let id = Hashed::new(Item::Evicted(evicted)).hash();
    attack.sent.iter().any(|(from, it)| match &**it {
        Message::Agreement(2, Topic::Block, Agreement::Report(report)) => {
            *from == referee && report.items.contains(&id)
        }
        _ => false,
    })
}

#[test]
fn a_next_referee_that_restarts_before_its_round_still_reports_new_from_the_hand_over() {
    let mut attack = Attack::new();
    let (next, closing) = (stop_before_the_hand_over(&mut attack), attack.schedule.closing());
    attack.until(closing - GAMMA);
    attack.nodes[usize::from(next)] = attack.started_from(next, &attack.disks[usize::from(next)]);

    assert!(reports_new_in_round_2(&mut attack, next));
}

#[test]
fn so_does_one_that_slept_through_it_and_has_the_slowest_links() {
    let mut attack = Attack::new();
    let (next, period) = (stop_before_the_hand_over(&mut attack), attack.schedule.period());
    attack.frozen.push(next);
    attack.until(period - 2 * GAMMA);
    attack.sent.retain(|(_, it)| !matches!(**it, Message::Evicted(_)));
    while !attack.sent.iter().any(|(_, it)| matches!(**it, Message::Evicted(_))) {
        attack.tick();
    }
    let (again, arrives) =
        (attack.find(|it| matches!(it, Message::Evicted(_)).then(|| it.clone())), attack.now - 1 + GAMMA);
    attack.tick();
    attack.frozen.retain(|it| *it != next);
    attack.until(arrives);
    let referee = attack.referees()[0];
    attack.deliver(referee, &[next], again);

    assert!(reports_new_in_round_2(&mut attack, next));
}
