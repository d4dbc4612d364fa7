//! A certificate that a hostile referee completes in private while the others stall, and shows later.

use std::sync::Arc;

use super::referees::DECISION;
use super::{Attack, message_of};
use crate::block::{Block, Decision};
use crate::crypto::Hashed;
use crate::message::{Agreement, Extension, Item};
use crate::statement::{Tag, View};
use crate::{DELTA, GAMMA, Hash, Message, Phase, Reason, Topic};

#[test]
fn a_block_certified_during_a_stall_puts_nobody_out_of_step() {
    for position in [1, 20, Attack::new().schedule.start(Phase::Block)] {
        let mut attack = Attack::new();
        let hostile = attack.stall(Topic::Block, DECISION);
        let (block, tick) = (attack.block().clone(), attack.schedule.period() + position);
        let next = [block.header.next.leaders.clone(), block.header.next.referees.clone()].concat();
        attack.until(tick);
        attack.deliver(hostile, &next, message_of(block));
        let end = 2 * attack.schedule.period();
        attack.until(end);
        attack.payments.clear();
        attack.rewrites.clear();
        attack.frozen.push(hostile);
        [0, 1]
            .map(|shard| attack.pay(&[attack.coin(shard, 2)], shard, 1))
            .into_iter()
            .for_each(|it| attack.submit(it));

        attack.assert_unharmed(2);
        assert!(attack.has_refused(Reason::StillDeciding));
        assert!(attack.evictions().iter().all(|(leader, _)| *leader == hostile));
    }
}

#[test]
fn lists_certified_during_a_stall_do_not_cost_the_committees_their_steps() {
    let mut attack = Attack::new();
    let hostile = attack.stall(Topic::Lists, DECISION);
    let (decided, lists) =
        (attack.hidden(Topic::Lists), attack.find(|it| matches!(it, Message::Lists(..)).then(|| it.clone())));
    let (referees, leaders) = (attack.referees(), attack.genesis.header.next.leaders.clone());
    attack.tick();
    attack.deliver(hostile, &referees, decided);
    attack.deliver(hostile, &leaders, lists);

    attack.assert_unharmed(1);
    assert!(attack.has_refused(Reason::StillDeciding));
}

#[test]
fn nor_if_a_referee_is_told_in_time_and_given_their_value_only_a_period_later() {
    let mut attack = Attack::new();
    let hostile = attack.turn(attack.referee().proposer(0).unwrap());
    let frozen = attack.referee().proposer(2).unwrap();
    let (window, period) = (attack.schedule.window(Topic::Lists), attack.schedule.period());
    attack.until(window);
    attack.frozen.push(frozen);
    attack.withhold(hostile, move |context, to, it| {
        to != hostile && (context.now >= period || DECISION.contains(&it.kind()))
    });
    attack.until(period - 2);
    attack.frozen.clear();
    let decided = attack.hidden(Topic::Lists);
    attack.deliver(hostile, &[frozen], decided);
    attack.until(period);
    attack.rewrites.clear();
    attack.withhold(hostile, |_, _, it| !matches!(it, Message::Agreement(_, _, Agreement::Items(_))));
    let value = attack.find(|it| match it {
        Message::Agreement(_, _, Agreement::Propose { reports, .. }) => reports.clone(),
        _ => None,
    });
    attack.deliver(hostile, &[frozen], Message::Agreement(1, Topic::Lists, Agreement::Items(vec![value])));
    attack.until(period + 3 * DELTA);

    assert!(attack.context(frozen).lists.is_none());
}

#[test]
fn a_referee_that_is_shown_a_certificate_with_a_false_value_decides_by_its_lock() {
    let mut attack = Attack::new();
    let hostile = attack.turn(attack.referee().proposer(0).unwrap());
    let [honest, frozen] = [1, 2].map(|view| attack.referee().proposer(view).unwrap());
    let (window, end) = (attack.schedule.window(Topic::Lists), attack.schedule.start(Phase::Intra));
    attack.until(window);
    attack.frozen.push(frozen);
    attack.withhold(hostile, move |_, to, it| to != hostile && DECISION.contains(&it.kind()));
    attack.until(end);
    let Message::Agreement(_, _, Agreement::Decided { outcome, decision, .. }) = attack.hidden(Topic::Lists)
    else {
        panic!()
    };
    let decided = Agreement::Decided { value: Hash::default(), outcome, decision, link: None };
    attack.deliver(hostile, &[honest], Message::Agreement(1, Topic::Lists, decided));
    attack.tick();

    assert!(attack.context(honest).lists.is_some());
}

#[test]
fn a_hidden_block_that_everyone_is_shown_without_its_parts_loses_no_shard() {
    let mut attack = Attack::new();
    let hostile = attack.turn(attack.referee().proposer(0).unwrap());
    let (window, period) = (attack.schedule.window(Topic::Block), attack.schedule.period());
    attack.until(window);
    attack.frozen = vec![attack.referee().proposer(1).unwrap()];
    attack.withhold(hostile, move |_, to, it| to != hostile && DECISION.contains(&it.kind()));
    attack.until(period - 2);
    let (block, all) = (attack.block().clone(), attack.genesis.header.next.participants.clone());
    attack.deliver(hostile, &all, message_of(block));
    attack.until(period);
    attack.frozen = vec![hostile];

    attack.until(2 * period);

    assert!(attack.block_of(2).is_some());
}

#[test]
fn a_later_certificate_that_leads_nowhere_keeps_a_node_from_the_first_for_three_periods_at_most() {
    let mut attack = Attack::new();
    let (late, period) = (attack.common_members()[0], attack.schedule.period());
    attack.frozen.push(late);
    attack.until(period);
    let (Block { header, decision, .. }, referees) = (attack.block().clone(), attack.referees());
    let mut later = Decision { view: attack.schedule.views(), ..decision.clone() };
    later.certificate = attack.signatures(&referees, later.statement(1, Topic::Block, header.hash()));
    let block = |links, decision| {
        Message::Block(Box::new(Extension { links, header: header.clone(), decision, part: None }))
    };
    attack.frozen =
        attack.genesis.header.next.participants.iter().copied().filter(|it| *it != late).collect();
    for index in 2..=5 {
        attack.until(index * period);
        attack.deliver(
            referees[0],
            &[late],
            block(vec![(header.link(), Decision::default())], later.clone()),
        );
        attack.deliver(referees[1], &[late], block(Vec::new(), decision.clone()));
        attack.until(index * period + 3 * GAMMA);

        assert_eq!(attack.context(late).round(), 1 + u32::from(index == 5));
    }
}

#[test]
fn a_block_certified_during_a_stall_is_refused_for_three_periods_of_it_and_no_longer() {
    let mut attack = Attack::new();
    let hostile = attack.stall(Topic::Block, DECISION);
    let frozen = attack.referees().into_iter().rfind(|&referee| referee != hostile).unwrap();
    attack.frozen.push(frozen);
    let (block, leaders) = (attack.block().clone(), attack.genesis.header.next.leaders.clone());
    for period in [1, 2, 3, 4] {
        let tick = period * attack.schedule.period() + 20;
        attack.until(tick);
        attack.deliver(hostile, &leaders, message_of(block.clone()));
        attack.tick();

        assert!(leaders.iter().all(|&leader| attack.context(leader).round() == 1 + u32::from(period == 4)));
    }
}

#[test]
fn a_referee_decides_by_its_lock_on_a_bare_header_of_the_present_period_too() {
    let mut attack = Attack::new();
    let hostile = attack.turn(attack.referee().proposer(0).unwrap());
    let [honest, frozen] = [1, 2].map(|view| attack.referee().proposer(view).unwrap());
    let (window, next_view) = (attack.schedule.window(Topic::Block), attack.schedule.view(Topic::Block, 1));
    attack.until(window);
    attack.frozen.push(frozen);
    attack.withhold(hostile, move |_, to, it| to != hostile && DECISION.contains(&it.kind()));
    attack.until(next_view);
    let block = attack.block().clone();
    attack.deliver(hostile, &[honest], message_of(block));
    attack.tick();

    assert_eq!(attack.context(honest).next_shards.len(), 2);
}

#[test]
fn a_proposer_cannot_use_an_honest_report_from_a_period_in_which_its_author_was_cut_off() {
    let mut attack = Attack::new();
    let (views, period) = (attack.schedule.views(), attack.schedule.period());
    let [hostile, honest, frozen] = [0, 1, 2].map(|turn| attack.referee().proposer(views + turn).unwrap());
    let (all, first_view) =
        (attack.genesis.header.next.participants.clone(), attack.schedule.view(Topic::Selection, 0));
    let unlucky = attack.common_members()[0];
    for node in all.iter().copied().filter(|it| *it != hostile) {
        attack.rewrite(node, move |context, to, it| match it {
            Message::Register(round, some) if context.now < period || to == hostile => Some(
                Message::Register(*round, some.iter().filter(|it| it.node != unlucky).cloned().collect()),
            ),
            _ => Some(it.clone()),
        });
    }
    attack.until(first_view);
    attack.frozen = vec![honest, frozen];
    let report_of = |(from, it): &(_, Arc<Message>)| match &**it {
        Message::Agreement(_, Topic::Selection, Agreement::Report(report)) => Some((*from, report.clone())),
        _ => None,
    };
    let old = Hashed::new(Item::Reports(attack.sent.iter().filter_map(report_of).collect()));
    attack.rewrite(hostile, move |context, _, it| match it {
        Message::Agreement(1, Topic::Selection, Agreement::Propose { view, .. }) => {
            let scope = View { round: 1, topic: Topic::Selection, number: *view };
            let (value, reports) = (context.sign_digest(Tag::Propose, scope, old.hash()), Some(old.clone()));
            Some(Message::Agreement(
                1,
                Topic::Selection,
                Agreement::Propose { view: *view, value, reports, lock: None },
            ))
        }
        _ => Some(it.clone()),
    });
    attack.until(period);
    attack.frozen.clear();

    attack.until(2 * period);

    assert!(attack.has_refused(Reason::OmitsReport));
    assert_eq!(attack.block().header.next.participants, all);
}
