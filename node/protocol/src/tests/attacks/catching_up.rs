//! Hostile nodes against one that has missed a block.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::referees::DECISION;
use super::{Attack, message_of};
use crate::block::{Block, Roster};
use crate::message::{Agreement, Ask};
use crate::schedule::agreement::REPORT;
use crate::schedule::commitment;
use crate::{DELTA, Event, GAMMA, Hash, Message, NodeId, Phase, Reason, Step, Tick, Topic};

#[test]
fn a_former_referee_that_denies_the_block_keeps_no_node_from_it() {
    let mut attack = Attack::new();
    let (late, window, period) =
        (attack.common_members()[0], attack.schedule.window(Topic::Block), attack.schedule.period());
    let [liar, crashed] = [0, 1].map(|place| attack.referees()[place]);
    attack.until(window);
    attack.frozen.push(late);
    attack.until(period);
    attack.frozen = vec![crashed];
    attack.rewrite(liar, |_, _, it| match it {
        Message::Block(_) => Some(Message::Undecided(1, Topic::Block)),
        _ => Some(it.clone()),
    });
    // In a large network, those whom it asks first are no majority.
    for node in [attack.members(0), attack.members(1)].concat() {
        attack.withhold(node, move |context, to, _| to == late && context.now < period + GAMMA);
    }

    attack.until(period + 5 * GAMMA);

    assert!(attack.has_refused(Reason::StillDeciding));
    assert_eq!(attack.context(late).round(), 2);
    let is_request =
        |it: &&(NodeId, Arc<Message>)| it.0 == late && matches!(*it.1, Message::Ask(1, Ask::Block(None)));
    assert_eq!(attack.sent.iter().filter(is_request).count(), 3, "twice of some, and then of everyone");
}

impl Attack {
    /// Nobody sends block 1 to the node that `pick` names in the roster after it. Gives both.
    fn keep_block_from(&mut self, pick: impl Fn(&Roster, NodeId) -> bool) -> (NodeId, Block) {
        let (mut calm, former) = (Attack::new(), self.referees());
        let (window, period) = (self.schedule.window(Topic::Block), self.schedule.period());
        calm.until(period);
        let (block, all) = (calm.block().clone(), self.genesis.header.next.participants.clone());
        let late = *all.iter().find(|it| !former.contains(it) && pick(&block.header.next, **it)).unwrap();
        self.until(window);
        for node in all {
            self.withhold(node, move |_, to, it| to == late && matches!(it, Message::Block(_)));
        }
        (late, block)
    }

    /// The same, until `position` of round 2.
    fn give_block_late(&mut self, pick: impl Fn(&Roster, NodeId) -> bool, position: Tick) -> NodeId {
        let ((late, block), former, period) =
            (self.keep_block_from(pick), self.referees()[0], self.schedule.period());
        self.until(period + position);
        self.deliver(former, &[late], message_of(block));
        late
    }

    fn finish_round_2(&mut self) -> Block {
        let end = 2 * self.schedule.period();
        self.until(end);
        self.block_of(2).expect("round 2 has a block").clone()
    }

    /// One referee sleeps through block 1. In round 2, another goes back to before that block and decides it anew
    /// with the sleeper, to whom only `witness` sends the real one. Gives the sleeper.
    fn decide_again(&mut self, witness: Option<NodeId>) -> NodeId {
        let [hostile, sleeper] = [2, 3].map(|view| self.referee().proposer(view).unwrap());
        let (reports, period) = (self.schedule.window(Topic::Block) + REPORT, self.schedule.period());
        self.until(reports);
        self.frozen.push(sleeper);
        let before = self.nodes[usize::from(hostile)].clone();
        self.until(period);
        self.nodes[usize::from(hostile)] = before;
        for node in self.genesis.header.next.participants.clone() {
            self.withhold(node, move |_, to, it| {
                matches!(it, Message::Block(_)) && (to == hostile || (to == sleeper && Some(node) != witness))
            });
        }
        let third = self.referees().into_iter().find(|it| ![hostile, sleeper].contains(it)).unwrap();
        self.withhold(third, |_, _, it| matches!(it, Message::Agreement(1, ..)));
        sleeper
    }

    fn first_blocks(&self) -> BTreeSet<Hash> {
        let hash = |event: &Event| match event {
            Event::Block(block) if block.header.round == 1 => Some(block.header.hash()),
            _ => None,
        };
        self.events.iter().filter_map(hash).collect()
    }
}

#[test]
fn a_referee_that_slept_through_its_block_signs_no_second_one_while_any_node_shows_it_the_first() {
    for witness in Attack::new().common_members() {
        let mut attack = Attack::new();
        let (sleeper, period) = (attack.decide_again(Some(witness)), attack.schedule.period());
        attack.frozen.clear();

        attack.until(2 * period + 3 * GAMMA);

        assert!(attack.has_refused(Reason::StillDeciding));
        assert_eq!(attack.first_blocks().len(), 1);
        assert!(attack.context(sleeper).round() > 1);
    }
}

#[test]
fn nor_if_it_wakes_as_a_view_begins_and_the_answers_are_slow() {
    let mut attack = Attack::new();
    let sleeper = attack.decide_again(None);
    let (view, block) =
        (attack.schedule.period() + attack.schedule.view(Topic::Block, 0), attack.block().clone());
    attack.until(view);
    attack.frozen.clear();
    attack.until(view + 2 * GAMMA);
    let (witness, end) = (attack.common_members()[0], 2 * attack.schedule.period());
    attack.deliver(witness, &[sleeper], message_of(block));
    attack.until(end);

    assert_eq!(attack.first_blocks().len(), 1);
}

#[test]
fn nor_if_it_sleeps_again_between_two_deadlines_and_loses_the_answers() {
    let mut attack = Attack::new();
    let (witness, period) = (attack.common_members()[0], attack.schedule.period());
    let (sleeper, window) = (attack.decide_again(Some(witness)), attack.schedule.window(Topic::Block));
    for (tick, frozen) in [(0, vec![]), (2, vec![sleeper]), (3, vec![])] {
        attack.until(period + window - 4 * GAMMA + tick);
        attack.frozen = frozen;
    }

    attack.until(2 * period);

    assert_eq!(attack.first_blocks().len(), 1);
}

#[test]
fn nor_however_often_it_has_asked_in_vain() {
    let mut attack = Attack::new();
    let (witness, period) = (attack.common_members()[0], attack.schedule.period());
    let sleeper = attack.decide_again(Some(witness));
    for tick in period..period + 3 * 30 {
        attack.frozen = Vec::from_iter((tick % 3 > 0).then_some(sleeper));
        attack.until(tick + 1);
    }
    attack.frozen.clear();

    attack.until(2 * period);

    assert_eq!(attack.first_blocks().len(), 1);
}

#[test]
fn one_that_hears_of_no_block_cannot_tell_the_round_from_a_stalled_one() {
    let mut attack = Attack::new();
    attack.decide_again(None);
    attack.frozen.clear();

    let end = 2 * attack.schedule.period();
    attack.until(end);

    assert_eq!(attack.first_blocks().len(), 2);
}

#[test]
fn a_referee_that_is_given_its_round_late_blames_no_leader_for_what_came_before() {
    let mut attack = Attack::new();
    let position = attack.schedule.slot(Step::Commitment, 0) + commitment::FORWARD;
    let late = attack.give_block_late(Roster::is_referee, position);

    assert!(attack.finish_round_2().header.reporters.contains(&late));
    assert!(attack.sent.iter().all(|(_, it)| !matches!(**it, Message::New(..))));
}

#[test]
fn nor_does_it_report_on_a_topic_whose_messages_it_has_missed() {
    let schedule = Attack::new().schedule;
    for (topic, position) in [
        (Topic::Lists, schedule.window(Topic::Lists)),
        (Topic::Selection, schedule.start(Phase::Selection) + 2),
        (Topic::Block, schedule.window(Topic::Block) - DELTA),
    ] {
        let mut attack = Attack::new();
        let late = attack.give_block_late(Roster::is_referee, position);

        attack.finish_round_2();
        let is_its_report = |(from, it): &(NodeId, Arc<Message>)| {
            *from == late && matches!(**it, Message::Agreement(2, of, Agreement::Report(_)) if of == topic)
        };
        assert!(!attack.sent.iter().any(is_its_report), "on the {topic}");
    }
}

#[test]
fn a_node_catches_up_from_whichever_one_node_is_willing() {
    for willing in Attack::new().common_members() {
        let mut attack = Attack::new();
        let (late, period) = (attack.key_member(1, 1).me, attack.schedule.period());
        for node in attack.genesis.header.next.participants.clone() {
            attack.withhold(node, move |context, to, it| {
                to == late && matches!(it, Message::Block(_)) && (node != willing || context.now < period)
            });
        }

        attack.until(period + 3 * GAMMA);

        assert_eq!(attack.context(late).round(), 2);
    }
}

#[test]
fn a_node_that_is_shown_two_certificates_of_its_block_goes_by_the_later() {
    let mut attack = Attack::new();
    let hostile = attack.stall(Topic::Block, DECISION);
    let (hidden, period) = (attack.block().clone(), attack.schedule.period());
    let (late, referees) = (attack.common_members()[0], attack.referees());
    attack.frozen.push(late);
    attack.until(2 * period);
    attack.frozen = vec![referees.into_iter().find(|it| *it != hostile).unwrap()];
    attack.deliver(hostile, &[late], message_of(hidden));

    attack.until(2 * period + 3 * GAMMA);

    assert_eq!((attack.context(late).round(), attack.context(late).first_period), (2, 2));
}

#[test]
fn a_common_member_that_is_given_its_round_after_the_configuration_keeps_its_place() {
    let mut attack = Attack::new();
    let position = attack.schedule.window(Topic::Lists);
    let late = attack.give_block_late(Roster::is_common_member, position);

    attack.finish_round_2();
    let referee = attack.context(attack.block().header.next.referees[0]);
    assert!([0, 1].iter().any(|&committee| referee.members(committee).contains(&late)));
}

#[test]
fn a_partial_member_that_is_given_its_round_just_before_the_vote_asks_at_once_for_its_shard_and_the_lists() {
    let mut attack = Attack::new();
    let (intra, period) = (attack.schedule.start(Phase::Intra), attack.schedule.period());
    let late = attack.give_block_late(|next, node| next.place(0, node) > Some(0), intra - 2);

    attack.until(period + intra + DELTA);

    assert!(attack.context(late).shards.contains_key(&0) && attack.context(late).lists.is_some());
}

#[test]
fn a_node_that_woke_in_time_is_late_in_the_same_way_if_its_clock_is_ahead() {
    let (schedule, ahead) = (Attack::new().schedule, DELTA - 1);
    let (window, period) = (schedule.window(Topic::Lists), schedule.period());
    for (pick, is_referee) in
        [(Roster::is_referee as fn(&Roster, NodeId) -> bool, true), (Roster::is_common_member, false)]
    {
        let mut attack = Attack::new();
        let (late, block) = attack.keep_block_from(pick);
        attack.frozen.push(late);
        attack.until(period + ahead);
        attack.frozen.clear();
        attack.until(period + window);
        let former = attack.referees()[0];
        attack.deliver(former, &[late], message_of(block));

        attack.finish_round_2();
        let is_its_report = |(from, it): &(NodeId, Arc<Message>)| {
            *from == late && matches!(**it, Message::Agreement(2, Topic::Lists, Agreement::Report(_)))
        };
        assert!(!attack.sent.iter().any(is_its_report));
        let referee = attack.context(attack.block().header.next.referees[0]);
        assert!(is_referee || [0, 1].iter().any(|&committee| referee.members(committee).contains(&late)));
    }
}

#[test]
fn a_denied_block_is_followed_if_most_of_the_next_round_send_it_however_many_have_left() {
    let mut attack = Attack::new();
    let (window, period) = (attack.schedule.window(Topic::Block), attack.schedule.period());
    let ([liar, gone], late) = ([0, 1].map(|place| attack.referees()[place]), attack.key_member(0, 1).me);
    let roster = attack.genesis.header.next.clone();
    let common = roster.participants.iter().copied().filter(|it| roster.is_common_member(*it));
    attack.frozen = common.skip(1).chain([gone]).collect();
    attack.until(window);
    attack.frozen.push(late);
    attack.until(period);
    attack.frozen.retain(|it| *it != late);
    attack.rewrite(liar, |_, _, it| match it {
        Message::Block(_) => Some(Message::Undecided(1, Topic::Block)),
        _ => Some(it.clone()),
    });
    attack.nodes[usize::from(late)] = attack.started_from(late, &attack.disks[usize::from(late)]);

    attack.until(period + 5 * GAMMA);

    assert_eq!(attack.context(late).round(), 2);
}

#[test]
fn a_node_whose_clock_is_ahead_asks_again_once_the_last_period_is_surely_over() {
    let mut attack = Attack::new();
    let (late, _) = attack.keep_block_from(Roster::is_common_member);
    let (period, ahead) = (attack.schedule.period(), DELTA - 1);
    attack.until(period);
    attack.rewrites.clear();
    attack.withhold(late, move |context, _, _| context.now < period + ahead);

    attack.until(period + 2 * DELTA);

    assert_eq!(attack.context(late).round(), 2);
}

#[test]
fn a_referee_that_missed_a_whole_period_of_its_round_is_given_the_lock_before_any_view() {
    let mut attack = Attack::new();
    let (late, block) = attack.keep_block_from(Roster::is_referee);
    let (period, views) = (attack.schedule.period(), attack.schedule.view(Topic::Block, 0));
    let hostile = *block.header.next.referees.iter().find(|it| **it != late).unwrap();
    attack.withhold(hostile, |_, _, it| {
        matches!(it, Message::Agreement(2, Topic::Block, Agreement::Confirm { .. }))
    });
    attack.until(2 * period - 1);
    let former = attack.referees()[0];
    attack.deliver(former, &[late], message_of(block));
    attack.until(2 * period + views);

    assert!(attack.block_of(2).is_none());
    assert!(attack.disks[usize::from(late)].contains_key(Topic::Block.name()), "it has stored the lock");
}

#[test]
fn nor_does_it_report_if_it_has_its_round_in_time_and_is_kept_from_the_topic_before() {
    let mut attack = Attack::new();
    let (late, block) = attack.keep_block_from(Roster::is_referee);
    let (period, window) = (attack.schedule.period(), attack.schedule.window(Topic::Block));
    let others = block.header.next.referees.iter().copied().filter(|it| *it != late);
    for other in others {
        attack.withhold(other, move |context, to, it| match it {
            Message::Agreement(2, Topic::Block, Agreement::Confirm { .. }) => true,
            Message::Agreement(2, _, Agreement::Decided { .. }) => {
                to == late && context.now < 2 * period + window
            }
            _ => false,
        });
    }
    attack.until(2 * period - 1);
    let former = attack.referees()[0];
    attack.deliver(former, &[late], message_of(block.clone()));
    attack.until(2 * period + window + REPORT + DELTA);
    for topic in [Topic::Lists, Topic::Selection] {
        let is_it =
            |it: &Message| matches!(it, Message::Agreement(2, of, Agreement::Decided { .. }) if *of == topic);
        for (from, decided) in attack.sent.clone().into_iter().filter(|(_, it)| is_it(it)) {
            attack.deliver(from, &[late], Message::clone(&decided));
        }
        let tick = attack.now + 3 * DELTA;
        attack.until(tick);
    }

    attack.until(3 * period);

    let has_sent =
        |wanted: fn(&Message) -> bool| attack.sent.iter().any(|(from, it)| *from == late && wanted(it));
    assert!(has_sent(|it| matches!(it, Message::Agreement(2, Topic::Selection, Agreement::Decided { .. }))));
    assert!(!has_sent(|it| matches!(it, Message::Agreement(2, Topic::Block, Agreement::Report(_)))));
}
