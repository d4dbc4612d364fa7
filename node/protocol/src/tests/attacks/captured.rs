//! What a period of captured or stalled referees leaves behind. Once they are sound again, the round must go on.

use std::collections::{BTreeMap, BTreeSet};

use super::Attack;
use crate::block::Decision;
use crate::crypto::{Digest, Hashed};
use crate::message::{Agreement, Item, Lock, Report};
use crate::statement::{Tag, View};
use crate::{Hash, Message, MessageKind, Reason, Topic};

impl Attack {
    /// The first period ends without a decision on `topic`, since no message of that `kind` gets through.
    fn stall_without(&mut self, topic: Topic, kind: MessageKind) {
        let period = self.schedule.period();
        for referee in self.referees() {
            self.withhold(referee, move |context, _, it| {
                context.now < period
                    && it.kind() == kind
                    && matches!(it, Message::Agreement(_, of, _) if *of == topic)
            });
        }
        self.until(period - 2);
    }

    fn lock_on(&self, topic: Topic, view: u64, value: Hash) -> Lock {
        let statement = Tag::Echo.on(View { round: 1, topic, number: view }, value);
        Lock { view, value, echoes: self.signatures(&self.referees(), statement) }
    }

    /// One referee says this to all of them.
    fn tell_referees(&mut self, topic: Topic, message: Agreement) {
        let referees = self.referees();
        self.deliver(referees[0], &referees, Message::Agreement(1, topic, message));
    }

    fn has_a_block_in_the_second_period(&mut self) -> bool {
        let end = 2 * self.schedule.period();
        self.until(end);
        self.referees().iter().all(|&referee| self.context(referee).tip().round == 1)
    }
}

#[test]
fn a_lock_from_a_view_that_is_yet_to_come_is_refused() {
    let mut attack = Attack::new();
    attack.stall_without(Topic::Selection, MessageKind::Propose);
    let lock = attack.lock_on(Topic::Selection, 1_000_000, Hash::default());
    attack.tell_referees(Topic::Selection, Agreement::Lock(lock));

    assert!(attack.has_a_block_in_the_second_period());
    assert!(attack.has_refused(Reason::TooEarly));
}

#[test]
fn so_is_a_decision() {
    let mut attack = Attack::new();
    attack.stall_without(Topic::Block, MessageKind::Confirm);
    let (value, outcome) = attack.find(|it| match it {
        Message::Agreement(_, Topic::Block, Agreement::Confirm { outcome, .. }) => {
            Some((Hash::default(), outcome.digest))
        }
        _ => None,
    });
    let mut calm = Attack::new();
    calm.assert_unharmed(1);
    let link = Some(calm.block().header.link()).filter(|link| link.digest() == outcome);
    assert!(link.is_some(), "the referees have confirmed the block of a calm round");
    let mut decision = Decision { view: 1_000_000, ..Decision::default() };
    decision.certificate =
        attack.signatures(&attack.referees(), decision.statement(1, Topic::Block, outcome));
    attack.tell_referees(Topic::Block, Agreement::Decided { value, outcome, decision, link });

    assert!(attack.has_a_block_in_the_second_period());
}

#[test]
fn a_lock_on_reports_that_lead_to_no_outcome_is_dropped_and_not_taken_again() {
    let mut attack = Attack::new();
    attack.stall_without(Topic::Selection, MessageKind::Propose);
    let statement = Report::statement(1, Topic::Selection, &BTreeSet::new());
    let empty = |referee| {
        (referee, Report { items: BTreeSet::new(), signature: attack.context(referee).sign(statement) })
    };
    let value = Hashed::new(Item::Reports(BTreeMap::from_iter(attack.referees().into_iter().map(empty))));
    let lock = attack.lock_on(Topic::Selection, 1, value.hash());
    attack.tell_referees(Topic::Selection, Agreement::Lock(lock.clone()));
    attack.tell_referees(Topic::Selection, Agreement::Items(vec![value.clone()]));
    let before_the_views = attack.schedule.period() + attack.schedule.view(Topic::Selection, 0) - 1;
    attack.until(before_the_views);
    attack.tell_referees(Topic::Selection, Agreement::EarlierLock { lock, items: vec![value] });

    assert!(attack.has_a_block_in_the_second_period());
    assert!(attack.has_refused(Reason::WrongOutcome));
}

#[test]
fn a_referee_echoes_no_value_that_it_worked_out_in_an_earlier_period_and_no_longer_holds() {
    let mut attack = Attack::new();
    let (views, period) = (attack.schedule.views(), attack.schedule.period());
    attack.stall_without(Topic::Selection, MessageKind::Echo);
    let value = attack.find(|it| match it {
        Message::Agreement(_, Topic::Selection, Agreement::Propose { value, .. }) => Some(value.digest),
        _ => None,
    });
    let (proposer, lock) =
        (attack.referee().proposer(views).unwrap(), attack.lock_on(Topic::Selection, 0, value));
    attack.turn(proposer);
    attack.rewrite(proposer, move |context, _, it| match it {
        Message::Agreement(1, Topic::Selection, Agreement::Propose { view, .. }) => {
            let value = context.sign_digest(
                Tag::Propose,
                View { round: 1, topic: Topic::Selection, number: *view },
                value,
            );
            let propose = Agreement::Propose { view: *view, value, reports: None, lock: Some(lock.clone()) };
            Some(Message::Agreement(1, Topic::Selection, propose))
        }
        Message::Agreement(1, Topic::Selection, Agreement::Items(_)) => None,
        _ => Some(it.clone()),
    });
    let next_view = period + attack.schedule.view(Topic::Selection, 1);

    attack.until(next_view);

    let is_echo =
        |it: &Message| matches!(it, Message::Agreement(_, _, Agreement::Echo { view, .. }) if *view == views);
    assert!(attack.sent.iter().all(|(from, it)| *from == proposer || !is_echo(it)));
}

#[test]
fn a_member_that_is_back_before_the_stalled_lists_are_agreed_has_its_place() {
    let mut attack = Attack::new();
    let member = attack.common_members()[0];
    attack.frozen.push(member);
    attack.stall_without(Topic::Lists, MessageKind::Propose);
    attack.frozen.clear();

    assert!(attack.has_a_block_in_the_second_period());
    assert!(attack.members(0).contains(&member));
}
