//! Locks keep a later view from certifying a second outcome after a hidden certificate.
//!
//! A lock on a value that nobody holds any more would stall the referees for good. Its echoers keep the value until
//! the next period, so one of this period is taken at once and then fetched, and an older one must bring its value.

use super::Deliberation;
use crate::crypto::{Hash, Hashed};
use crate::message::{Agreement, Item, Lock};
use crate::reason::{Checked, require};
use crate::referee::received::Received;
use crate::statement::{Tag, View};
use crate::{Context, Message, NodeId, Reason, Topic};

pub(super) fn check(context: &Context, topic: Topic, lock: &Lock) -> Checked {
    let view = View { round: context.round(), topic, number: lock.view };
    // Nothing would ever outrank it.
    require(context.has_reached(lock.view), Reason::TooEarly)?;
    require(context.referees_certify(Tag::Echo.on(view, lock.value), &lock.echoes), Reason::BadLock)
}

fn is_old(context: &Context, lock: &Lock) -> bool {
    context.schedule.period_of_view(lock.view) < context.period()
}

impl Deliberation {
    pub(super) fn send_lock(&self, context: &mut Context, to: Vec<NodeId>) {
        let message = match self.lock.clone() {
            Some(lock) if is_old(context, &lock) => {
                Agreement::EarlierLock { items: self.pool.closure(lock.value), lock }
            }
            Some(lock) => Agreement::Lock(lock),
            None => return,
        };
        context.send(to, Message::Agreement(context.round(), self.topic, message));
    }

    /// A referee that was still in the round before has missed the lock, and a hostile proposer would not tell it.
    pub(super) fn spread_old_lock(&self, context: &mut Context) {
        let Some(lock) = self.lock.as_ref().filter(|lock| is_old(context, lock)) else { return };
        let mut others = context.roster().referees.clone();
        others.retain(|it| *it != context.me && !lock.echoes.0.contains_key(it));
        self.send_lock(context, others);
    }

    pub(super) fn on_lock(
        &mut self,
        context: &mut Context,
        received: &Received,
        lock: &Lock,
        items: &[Hashed<Item>],
    ) -> Checked {
        if self.lock.as_ref().is_some_and(|held| held.view >= lock.view) {
            return Ok(());
        }
        check(context, self.topic, lock)?;
        if is_old(context, lock) {
            let check = |item: &Item| received.check(context, self.topic, item);
            self.pool.take(items, |_, id| id == lock.value, check)?;
            let named = self.pool.unfold(lock.value).err().unwrap_or_default();
            self.pool.take(items, |_, id| named.contains(&id), check)?;
            require(self.pool.unfold(lock.value).is_ok(), Reason::LockWithoutBodies)?;
            require(!self.leads_nowhere(context, received, lock.value), Reason::WrongOutcome)?;
        }
        self.adopt(context, lock);
        Ok(())
    }

    /// A certificate binds a referee that missed the lock. It does so for one period, since its value may be lost.
    pub fn keep_to(&mut self, context: &Context, outcome: Option<Hash>) {
        let known = self.seen_decided.filter(|(period, _)| *period == context.period()).and_then(|it| it.1);
        self.seen_decided = Some((context.period(), known.or(outcome)));
    }

    pub(super) fn is_rival(&self, context: &Context, outcome: Hash) -> bool {
        self.seen_decided.is_some_and(|(period, known)| period == context.period() && known != Some(outcome))
    }

    pub(super) fn adopt(&mut self, context: &mut Context, lock: &Lock) {
        self.lock_is_bare = self.pool.unfold(lock.value).is_err();
        self.lock = Some(lock.clone());
        self.store(context);
    }

    /// Fetches what the lock names from those who echoed it, and stores it once it is all here.
    pub(super) fn complete_lock(&mut self, context: &mut Context) {
        let Some(lock) = self.lock.as_ref().filter(|_| self.lock_is_bare).cloned() else { return };
        match self.pool.unfold(lock.value) {
            Ok(_) => self.adopt(context, &lock),
            Err(ids) => lock.echoes.0.keys().for_each(|&echoer| self.fetch(context, &ids, echoer)),
        }
    }

    /// Whether no referee could work out an outcome from the value. One that lacks a shard cannot tell for a block.
    fn leads_nowhere(&mut self, context: &Context, received: &Received, value: Hash) -> bool {
        let can_tell = self.topic != Topic::Block || context.shards.len() == context.committees().len();
        can_tell && self.work_out(context, received, value) == Ok(None)
    }

    /// Had a sound referee confirmed the value, it would have an outcome, and have been served in the period that is over.
    pub(super) fn drop_useless_lock(&mut self, context: &mut Context, received: &Received) {
        let Some(value) = self.lock.as_ref().filter(|lock| is_old(context, lock)).map(|lock| lock.value)
        else {
            return;
        };
        if self.lock_is_bare || self.leads_nowhere(context, received, value) {
            self.lock = None;
            self.store(context);
        }
    }
}
