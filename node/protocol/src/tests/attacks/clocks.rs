//! An honest clock may be two ticks off, so that a message comes sooner than any could by the receiver's.

use super::Attack;
use crate::block::Eviction;
use crate::message::{Agreement, Ask, Committee, Evicted};
use crate::schedule::slot::LIST_BY;
use crate::statement::{Tag, View};
use crate::tests::network::slot;
use crate::{Hash, Message, MessageKind, Reason, Step, Topic};

#[test]
fn an_echo_that_comes_as_a_view_opens_still_shows_the_rival() {
    let mut attack = Attack::new();
    let proposer = attack.turn(attack.referee().proposer(0).unwrap());
    let (honest, behind) = (attack.referee().proposer(1).unwrap(), attack.referee().proposer(2).unwrap());
    let (view, tick) =
        (View { round: 1, topic: Topic::Block, number: 0 }, attack.schedule.view(Topic::Block, 0));
    attack.until(tick);
    let value = attack.context(proposer).sign_digest(Tag::Propose, view, Hash::default());
    let signature = attack.context(honest).sign(Tag::Echo.on(view, value.digest));
    let echo = Agreement::Echo { view: 0, value, signature };
    attack.deliver(honest, &[behind], Message::Agreement(1, Topic::Block, echo));

    attack.assert_unharmed(1);
    let echoes_in_view =
        |it: &Message| matches!(it, Message::Agreement(_, Topic::Block, Agreement::Echo { view: 0, .. }));
    assert!(!attack.sent.iter().any(|(from, it)| *from == behind && echoes_in_view(it)));
}

#[test]
fn a_request_for_the_list_waits_until_those_who_got_it_at_the_last_moment_can_answer() {
    let mut attack = Attack::new();
    let (leader, slot) = (attack.turn_key_member(0), slot(Step::Intra));
    let (ahead, mut others) = (attack.common_members()[0], attack.genesis.header.next.participants.clone());
    others.retain(|&node| node != ahead && node != leader);
    let is_ours = move |it: &Message| matches!(it, Message::Committee(of, _) if *of == slot);
    attack.withhold(leader, move |_, to, it| to != leader && is_ours(it) && it.kind() == MessageKind::TxList);
    attack.withhold(ahead, move |_, _, it| is_ours(it) && it.kind() == MessageKind::Ask);
    let last_moment = attack.schedule.slot(Step::Intra, 0) + LIST_BY;
    attack.until(last_moment - 1);
    attack.deliver(ahead, &others, Message::Committee(slot, Committee::AskList));
    attack.until(last_moment);
    let list = attack.find(|it| (is_ours(it) && it.kind() == MessageKind::TxList).then(|| it.clone()));
    attack.deliver(leader, &others, list);

    attack.assert_unharmed(1);
}

#[test]
fn new_is_not_taken_in_the_tick_in_which_its_signers_may_have_turned() {
    let mut attack = Attack::new();
    let last_tick = attack.schedule.period() - 1;
    attack.until(last_tick);
    let (former, next) = (attack.referees(), attack.block().header.next.referees.clone());
    let eviction =
        Eviction { round: 1, committee: 0, term: 0, leader: attack.genesis.header.next.leaders[0] };
    let new = Evicted { eviction, certificate: attack.signatures(&former, eviction.statement()) };
    for (&referee, &signature) in &new.certificate.0 {
        attack.deliver(referee, &former, Message::New(eviction, signature));
    }
    attack.deliver(former[0], &next, Message::Evicted(new));
    attack.tick();
    assert!(attack.nodes.iter().all(|node| node.context().terms.evicted.is_empty()));
    attack.until(2 * last_tick);

    assert!(attack.has_refused(Reason::TooLate));
    assert_eq!(attack.block_of(2).unwrap().header.evictions, []);
}

#[test]
fn a_stalled_referee_says_so_to_a_clock_that_asks_before_the_period_has_ended() {
    let mut attack = Attack::new();
    attack.frozen = attack.referees().split_off(1);
    let (referee, asker, last_tick) =
        (attack.referees()[0], attack.common_members()[0], attack.schedule.period() - 1);
    attack.until(last_tick);

    let answers = attack.tell(asker, referee, Message::Ask(1, Ask::Block(None))).sends;

    assert!(matches!(answers[..], [(_, Message::Undecided(1, Topic::Lists))]));
}
