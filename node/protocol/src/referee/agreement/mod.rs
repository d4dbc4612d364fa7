//! How the referees agree on one topic: reports, views that take turns, and locks that carry over.
//!
//! `reports` keeps a proposer from censoring, and `locks` a later view from certifying a second outcome.

mod hearsay;
mod locks;
mod reports;
mod status;

use std::collections::{BTreeMap, BTreeSet};

use borsh::{BorshDeserialize, BorshSerialize};

use super::pool::Pool;
use super::received::{Outcome, Received};
use super::view::Turn;
use crate::block::{Decision, Link};
use crate::crypto::{Digest, Hash, Hashed};
use crate::message::{Agreement, Item, Lock, Report};
use crate::phases::handover;
use crate::reason::{Checked, require};
use crate::schedule::agreement::{PROPOSE, REPORT};
use crate::statement::{Tag, View};
use crate::timers::{AgreementPoint, Timer};
use crate::{Context, DELTA, Disk, Event, Message, NodeId, Phase, Reason, Round, Tick, Topic, quorum};

/// A certified outcome, and the value that is said to lead to it.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
struct Verdict {
    value: Hash,
    outcome: Hash,
    decision: Decision,
}

/// What must outlive a crash.
#[derive(Clone, BorshSerialize, BorshDeserialize)]
struct Stored {
    round: Round,
    lock: Option<Lock>,
    verdict: Option<Verdict>,
    items: Vec<Hashed<Item>>,
}

#[derive(Clone, BorshSerialize)]
pub(super) struct Deliberation {
    topic: Topic,
    pool: Pool,
    reports: BTreeMap<NodeId, Report>,
    own_report: Option<Report>,
    lock: Option<Lock>,
    /// Whether some of what the lock names has yet to be fetched.
    lock_is_bare: bool,
    turn: Option<Turn>,
    /// The last value whose outcome was worked out.
    worked_out: Option<(Hash, Outcome)>,
    /// Why the last value had no outcome.
    obstacle: Option<String>,
    /// Other referees' word that the topic is decided, until their values have been fetched and checked.
    hearsay: BTreeMap<NodeId, Verdict>,
    verdict: Option<Verdict>,
    /// That of the block which it has decided.
    #[borsh(skip)]
    link: Option<Link>,
    /// A period in which it has seen the topic decided, with the outcome if it knows that.
    #[borsh(skip)]
    seen_decided: Option<(u64, Option<Hash>)>,
}

impl Deliberation {
    /// A fresh start, or what this round left on `disk` before a crash.
    pub fn open(context: &Context, topic: Topic, disk: &Disk) -> Deliberation {
        let stored = disk.get(topic.name()).and_then(|bytes| Stored::try_from_slice(bytes).ok());
        let (lock, verdict, items) = match stored.filter(|stored| stored.round == context.round()) {
            Some(stored) => (stored.lock, stored.verdict, stored.items),
            None => Default::default(),
        };
        Deliberation {
            topic,
            pool: Pool::of(items),
            reports: BTreeMap::new(),
            own_report: None,
            lock_is_bare: lock.is_some(),
            lock,
            turn: None,
            worked_out: None,
            obstacle: None,
            hearsay: verdict.map(|verdict| (context.me, verdict)).into_iter().collect(),
            verdict: None,
            link: None,
            seen_decided: None,
        }
    }

    pub fn is_decided(&self) -> bool {
        self.verdict.is_some()
    }

    fn store(&self, context: &mut Context) {
        let value = self.verdict.as_ref().map(|it| it.value).or(self.lock.as_ref().map(|lock| lock.value));
        let items = value.map(|value| self.pool.closure(value)).unwrap_or_default();
        let stored =
            Stored { round: context.round(), lock: self.lock.clone(), verdict: self.verdict.clone(), items };
        context.write(self.topic.name(), &stored);
    }

    fn send(&self, context: &mut Context, to: NodeId, message: Agreement) {
        context.send([to], Message::Agreement(context.round(), self.topic, message));
    }

    fn broadcast(&self, context: &mut Context, message: Agreement) {
        context.send_to_referees(Message::Agreement(context.round(), self.topic, message));
    }

    fn timer(&self, point: AgreementPoint) -> Timer {
        Timer::Agreement(self.topic, point)
    }

    /// Sets the timers for what is left of this period's window. A restarted referee resumes at the next view.
    pub fn arm(&mut self, context: &mut Context, not_before: Tick) {
        let (schedule, window) = (context.schedule, context.schedule.window(self.topic));
        self.turn = None;
        self.own_report = None;
        // A decision from an earlier period must pass the gate again, which `Recall` brings about.
        self.hearsay.retain(|&source, it| {
            source == context.me || schedule.period_of_view(it.decision.view) >= context.period()
        });
        if context.now > context.at(window) || context.is_overdue() {
            self.broadcast(context, Agreement::Recall);
        }
        if self.came_too_late(context) {
            return;
        }
        context.set_in_period(self.timer(AgreementPoint::Gather), window);
        context.set_in_period(self.timer(AgreementPoint::Report), window + REPORT);
        let start = |index| schedule.view(self.topic, index);
        if let Some(index) =
            (0..=schedule.views()).find(|&index| context.at(start(index)) >= context.now.max(not_before))
        {
            context.set_in_period(self.timer(AgreementPoint::View { index }), start(index));
        }
    }

    /// Whether it was kept from its round or from the topic before, though awake, until it had missed what others sent.
    /// It would pass for an honest one with every item and lock, so in this period it only follows the others' decision.
    fn came_too_late(&self, context: &Context) -> bool {
        let (window, opened) = (context.schedule.window(self.topic), context.terms.opened());
        let sent_from = match self.topic {
            Topic::Selection => context.at(context.schedule.start(Phase::Selection)),
            Topic::Lists | Topic::Block => context.at(window),
        };
        let has_missed = opened + DELTA > sent_from || context.now > context.at(window);
        let began_behind = opened > context.round_start();
        began_behind && context.was_awake_for(context.period()) && has_missed
    }

    pub fn fire(&mut self, context: &mut Context, received: &Received, point: AgreementPoint) {
        match point {
            AgreementPoint::Gather => {
                // Each period starts afresh, which bounds what a long stall can pile up.
                self.drop_useless_lock(context, received);
                self.pool =
                    Pool::of(self.lock.iter().flat_map(|lock| self.pool.closure(lock.value)).collect());
                self.reports.clear();
                self.worked_out = None;
                received.gather(context, self.topic);
            }
            AgreementPoint::Report => {
                self.report(context, received);
                self.spread_old_lock(context);
            }
            AgreementPoint::View { index } if index < context.schedule.views() => {
                self.start_view(context, received, index)
            }
            AgreementPoint::View { .. } => self.report_stall(context),
            AgreementPoint::Propose => self.propose(context, received),
            // It only wakes the referee, who settles after every timer.
            AgreementPoint::Confirm => {}
        }
    }

    fn start_view(&mut self, context: &mut Context, received: &Received, index: u64) {
        let number = context.period() * context.schedule.views() + index;
        let view = View { round: context.round(), topic: self.topic, number };
        self.turn = Some(Turn::new(view, context.now, self.lock.as_ref()));
        self.pool.forget_requests();
        if index > 0 || self.own_report.is_none() {
            self.report(context, received);
        }
        match context.proposer(number) {
            Some(proposer) if proposer == context.me => {
                context.set(self.timer(AgreementPoint::Propose), context.now + PROPOSE)
            }
            Some(proposer) if self.lock.is_some() => self.send_lock(context, vec![proposer]),
            Some(proposer) if received.needs_every_report(self.topic) => {
                self.pass_reports(context, received, proposer)
            }
            _ => {}
        }
        let next = AgreementPoint::View { index: index + 1 };
        context.set_in_period(self.timer(next), context.schedule.view(self.topic, index + 1));
    }

    fn report_stall(&mut self, context: &mut Context) {
        let (heard, referees) = (self.reports.len(), context.roster().referees.len());
        self.turn = None;
        let reason = match self.obstacle.take() {
            _ if heard < quorum(referees) => {
                format!(
                    "only {heard} of {referees} referees have reported, and it takes {}",
                    quorum(referees)
                )
            }
            Some(obstacle) => obstacle,
            // Only a referee that has tried to propose knows what stands in the way.
            None => return,
        };
        context.report(Event::Stalled { round: context.round(), topic: self.topic, reason });
    }

    fn propose(&mut self, context: &mut Context, received: &Received) {
        let Some(view) = self.turn.as_ref().map(|turn| turn.view) else { return };
        let Some(value) =
            self.lock.as_ref().map(|lock| lock.value).or_else(|| self.fresh_value(context, received))
        else {
            return;
        };
        let (reports, lock) = (self.pool.get(&value).cloned(), self.lock.clone());
        let value = context.sign_digest(Tag::Propose, view, value);
        self.broadcast(context, Agreement::Propose { view: view.number, value, reports, lock });
    }

    /// The digest of a value's outcome, `None` if it has none, or the ids that must be fetched first.
    fn work_out(
        &mut self,
        context: &Context,
        received: &Received,
        value: Hash,
    ) -> Result<Option<Hash>, BTreeSet<Hash>> {
        if self.worked_out.as_ref().is_none_or(|(known, _)| *known != value) {
            let unfolded = self.pool.unfold(value)?;
            if !self.pool.is_whole(&unfolded) {
                return Ok(None);
            }
            match received.outcome(context, self.topic, unfolded) {
                Ok(outcome) => self.worked_out = Some((value, outcome)),
                Err(obstacle) => {
                    self.obstacle = Some(obstacle);
                    return Ok(None);
                }
            }
        }
        Ok(self.worked_out.as_ref().map(|(_, outcome)| outcome.digest()))
    }

    fn fetch(&mut self, context: &mut Context, ids: &BTreeSet<Hash>, holder: NodeId) {
        let ids = self.pool.still_unasked(ids, holder);
        if !ids.is_empty() {
            self.send(context, holder, Agreement::Fetch(ids));
        }
    }

    pub fn receive(
        &mut self,
        context: &mut Context,
        received: &Received,
        from: NodeId,
        message: &Agreement,
    ) -> Checked {
        match message {
            Agreement::Fetch(ids) => {
                let items: Vec<_> = ids.iter().filter_map(|id| self.pool.get(id).cloned()).collect();
                if !items.is_empty() {
                    self.send(context, from, Agreement::Items(items));
                }
            }
            Agreement::Report(_) | Agreement::Recall if self.is_decided() => {
                self.decided().into_iter().for_each(|decided| self.send(context, from, decided));
            }
            _ if self.is_decided() => {}
            Agreement::Recall | Agreement::Contribute(_) => {}
            Agreement::Report(report) => self.on_report(context, from, report)?,
            Agreement::Pass { reports, items, .. } => self.on_pass(context, received, reports, items)?,
            Agreement::Items(items) => {
                let check = |item: &Item| received.check(context, self.topic, item);
                self.pool.take(items, |pool, id| pool.was_asked(id, from), check)?;
                require(items.iter().all(|item| self.pool.get(&item.hash()).is_some()), Reason::NotAskedFor)?;
            }
            Agreement::Lock(lock) => self.on_lock(context, received, lock, &[])?,
            Agreement::EarlierLock { lock, items } => self.on_lock(context, received, lock, items)?,
            Agreement::Propose { view, value, reports, lock } => {
                lock.iter().try_for_each(|lock| locks::check(context, self.topic, lock))?;
                self.turn(*view)?.on_propose(context, *value, lock.as_ref())?;
                let check = |item: &Item| received.check(context, self.topic, item);
                self.pool.take(reports.as_slice(), |_, id| id == value.digest, check)?;
            }
            Agreement::Echo { view, value, signature } => {
                self.turn(*view)?.on_echo(context, from, *value, *signature)?
            }
            Agreement::Confirm { view, outcome } => self.turn(*view)?.on_confirm(from, *outcome),
            Agreement::Decided { value, outcome, decision, link } => {
                let verdict = Verdict { value: *value, outcome: *outcome, decision: decision.clone() };
                self.on_decided(context, received, from, verdict, link.as_ref())?
            }
        }
        Ok(())
    }

    /// A referee that woke in the middle of a view sits it out.
    fn turn(&mut self, view: u64) -> Result<&mut Turn, Reason> {
        self.turn.as_mut().filter(|turn| turn.view.number == view).ok_or(Reason::OtherTerm)
    }

    fn decided(&self) -> Option<Agreement> {
        let Verdict { value, outcome, decision } = self.verdict.clone()?;
        Some(Agreement::Decided { value, outcome, decision, link: self.link.clone() })
    }

    /// Takes every step that the messages so far allow. Gives the outcome in the tick that decides it.
    pub fn settle(&mut self, context: &mut Context, received: &Received) -> Option<(Outcome, Decision)> {
        self.complete_lock(context);
        self.echo(context, received);
        self.confirm(context, received);
        let own = self.turn.as_mut().and_then(|turn| {
            let (value, outcome, certificate) = turn.certified(context)?;
            Some(Verdict { value, outcome, decision: Decision { view: turn.view.number, certificate } })
        });
        self.turn.iter_mut().for_each(|turn| turn.refuse_bad_signatures(context));
        self.hearsay.extend(own.map(|verdict| (context.me, verdict)));
        let verdict = self.check_hearsay(context, received)?;

        let view = View { round: context.round(), topic: self.topic, number: verdict.decision.view };
        context.report(Event::Agreed {
            view,
            digest: verdict.outcome,
            signers: verdict.decision.certificate.signers(),
        });
        context.timers.cancel(|timer| matches!(timer, Timer::Agreement(..)));
        self.pool = Pool::of(self.pool.closure(verdict.value));
        self.verdict = Some(verdict.clone());
        match &self.worked_out {
            // A decided block is stored as the chain's tip.
            Some((_, Outcome::Block(packed))) => self.link = Some(packed.header.link()),
            _ => self.store(context),
        }
        self.decided().into_iter().for_each(|decided| self.broadcast(context, decided));
        self.worked_out.take().map(|(_, outcome)| (outcome, verdict.decision))
    }

    fn echo(&mut self, context: &mut Context, received: &Received) {
        let Some(value) = self.turn.as_ref().and_then(|turn| turn.echoable(context)) else { return };
        let outcome = match self.work_out(context, received, value.digest) {
            Ok(Some(outcome)) if self.is_rival(context, outcome) => Err(Reason::AgainstLock),
            Ok(Some(outcome)) => self.check_fresh(context, received, value.digest).map(|()| outcome),
            Ok(None) => Err(Reason::WrongOutcome),
            // The proposer of a locked value may lack its bodies, but some honest referee has them.
            Err(ids) => {
                return context
                    .roster()
                    .referees
                    .clone()
                    .into_iter()
                    .for_each(|it| self.fetch(context, &ids, it));
            }
        };
        let Some(turn) = &mut self.turn else { return };
        match outcome {
            Ok(outcome) => {
                let (view, confirm_at) = (turn.view, turn.echo(context, outcome));
                let signature = context.sign(Tag::Echo.on(view, value.digest));
                self.broadcast(context, Agreement::Echo { view: view.number, value, signature });
                context.set(self.timer(AgreementPoint::Confirm), confirm_at);
            }
            Err(reason) => turn.refuse(context, reason),
        }
    }

    fn confirm(&mut self, context: &mut Context, received: &Received) {
        let echoed = self.turn.as_ref().and_then(|turn| turn.echoed);
        let may = echoed.is_some_and(|(_, outcome)| !self.is_rival(context, outcome));
        let Some(turn) = self.turn.as_mut().filter(|_| may) else { return };
        let (view, Some((lock, outcome))) = (turn.view, turn.confirm(context)) else { return };
        self.adopt(context, &lock);
        if self.work_out(context, received, lock.value) == Ok(Some(outcome))
            && let Some((_, Outcome::Block(packed))) = &self.worked_out
        {
            handover::store(context, &packed.shards);
        }
        self.broadcast(context, Agreement::Lock(lock));
        self.broadcast(
            context,
            Agreement::Confirm {
                view: view.number,
                outcome: context.sign_digest(Tag::Confirm, view, outcome),
            },
        );
    }
}
