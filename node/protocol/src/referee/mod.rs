//! A referee's round: it holds leaders to account, and agrees with the others three times.

mod agreement;
mod pool;
mod received;
mod reselection;
mod status;
mod view;

use std::collections::BTreeSet;

use agreement::Deliberation;
pub(crate) use pool::most_items;
use received::{Outcome, Received};
use reselection::Reselection;

use borsh::BorshSerialize;

use crate::block::{Block, Decision, Eviction};
use crate::claim::Delivery;
use crate::crypto::{Hash, Hashed};
use crate::event::Grounds;
use crate::extensions::permit::Permitted;
use crate::message::{Agreement, Ask, Configuration, Evicted, Extension, Lists};
use crate::phases::block::Packed;
use crate::phases::commitment::Registry;
use crate::phases::handover;
use crate::reason::{Checked, require};
use crate::timers::{CommitmentPoint, PermitPoint, Timer};
use crate::{
    Charge, CommitteeId, Context, Disk, Event, GAMMA, Message, NodeId, Reason, Round, Step, Tick, Topic,
};

#[derive(Clone, BorshSerialize)]
pub(crate) struct Referee {
    received: Received,
    reselection: Reselection,
    permitted: Permitted,
    /// One for each topic, in order. Each starts when the one before is decided.
    deliberations: Vec<Deliberation>,
    /// The shards that have gone to the next round's holders.
    handed_over: BTreeSet<CommitteeId>,
    /// It sits out the views before this tick, by which anyone who holds the round's block has answered it.
    #[borsh(skip)]
    resumes_at: Tick,
}

impl Referee {
    /// `unpunished` are the evictions of the round before that the node knows of.
    pub fn open(context: &Context, unpunished: Vec<Evicted>, disk: &Disk) -> Option<Referee> {
        context.roster().is_referee(context.me).then(|| Referee {
            received: Received::new(context, unpunished),
            reselection: Reselection::default(),
            permitted: Permitted::default(),
            deliberations: Topic::ALL.iter().map(|&topic| Deliberation::open(context, topic, disk)).collect(),
            handed_over: BTreeSet::new(),
            resumes_at: 0,
        })
    }

    /// The index of the first undecided topic.
    fn present(&self) -> usize {
        self.deliberations.iter().take_while(|deliberation| deliberation.is_decided()).count()
    }

    /// Sets the timers for the rest of this period.
    pub fn arm(&mut self, context: &mut Context) {
        self.resumes_at = if context.may_be_behind() { context.now + 2 * GAMMA } else { 0 };
        self.listen(context);
        Registry::arm(context);
        self.arm_topic(context);
    }

    /// A timer in every tick shows any sleep that has cost it the answers. It then asks again.
    fn listen(&self, context: &mut Context) {
        if context.now < self.resumes_at {
            context.set(Timer::Listen, context.now + 1);
        }
    }

    /// For the rest of the period it signs nothing that would rival this certified outcome, or lead to a rival.
    pub fn keep_to(&mut self, context: &Context, topic: Topic, outcome: Hash) {
        for (&other, deliberation) in Topic::ALL.iter().zip(&mut self.deliberations) {
            if other <= topic {
                deliberation.keep_to(context, (other == topic).then_some(outcome));
            }
        }
    }

    /// Whether it will decide the block of a bare header itself. It may be the only honest node that can make the shards.
    pub fn take_header(&mut self, context: &Context, Extension { header, decision, .. }: &Extension) -> bool {
        self.present() == Topic::Block as usize
            && context.is_decided(Topic::Block, header.hash(), decision)
            && self.deliberations[Topic::Block as usize].take_bare(
                context,
                &self.received,
                header.hash(),
                decision,
            )
    }

    fn arm_topic(&mut self, context: &mut Context) {
        let present = self.present();
        match self.deliberations.get_mut(present) {
            Some(deliberation) => deliberation.arm(context, self.resumes_at),
            None => context.set_in_period(Timer::Closing, context.schedule.closing()),
        }
    }

    pub fn on_eviction(&self, context: &mut Context, eviction: Eviction) {
        self.reselection.announce(context, eviction);
        pass_on_evictions(context, |it| *it == eviction);
        Registry::arm(context);
    }

    /// Takes a message that has passed the gate.
    pub fn receive(&mut self, context: &mut Context, from: NodeId, message: &Message) -> Checked {
        match message {
            Message::Configuration(_, Configuration::Entries(committee, entries)) => {
                self.received.registry.receive_entries(context, *committee, entries)
            }
            Message::Commitment(slot, message) => {
                self.received.registry.receive(context, from, *slot, message)
            }
            Message::Result(delivery) if delivery.certified.slot.step == Step::Handover => {
                self.on_handover(context, delivery)
            }
            Message::Result(delivery) => self.received.take_result(context, delivery),
            Message::Register(_, registrations) => {
                self.received.register.receive(context, from, registrations)
            }
            Message::Impeach(slot, accusation, votes) => {
                self.reselection.on_impeach(context, from, *slot, accusation, votes)
            }
            Message::New(eviction, signature) => {
                self.reselection.on_new(context, from, *eviction, *signature)
            }
            Message::Agreement(_, topic, Agreement::Contribute(item)) => {
                self.received.take_contribution(context, *topic, from, item)
            }
            Message::Agreement(_, topic, message) => {
                require(*topic as usize <= self.present(), Reason::TooEarly)?;
                self.deliberations[*topic as usize].receive(context, &self.received, from, message)
            }
            Message::Ask(round, ask) => {
                self.on_ask(context, from, *round, *ask);
                Ok(())
            }
            _ => Err(Reason::WrongReceiver),
        }
    }

    /// In a stalled round, those who ask for the block learn that there is none.
    fn on_ask(&self, context: &mut Context, asker: NodeId, round: Round, ask: Ask) {
        // A clock that is ahead asks as the first period closes.
        let closes = context.round_start().saturating_add(context.schedule.closing());
        let is_stalled = round == context.round() && context.now >= closes;
        if let (Ask::Block(None), true, Some(&topic)) = (ask, is_stalled, Topic::ALL.get(self.present())) {
            context.send([asker], Message::Undecided(round, topic));
        }
    }

    pub fn fire(&mut self, context: &mut Context, timer: Timer) {
        match timer {
            Timer::Commitment(term, CommitmentPoint::Forward) => {
                self.received.registry.forward(context, term)
            }
            Timer::Commitment(term, CommitmentPoint::Deadline) => {
                for (slot, charge) in self.received.registry.judge(context, term) {
                    self.reselection.sign(
                        context,
                        slot,
                        Grounds { charge, accuser: None, step: Some(slot.step) },
                    );
                }
            }
            Timer::Agreement(topic, point) => {
                self.deliberations[topic as usize].fire(context, &self.received, point)
            }
            Timer::Permit(step, PermitPoint::Ask) => self.received.ask_for_step(context, step),
            Timer::Permit(step, _) => self.permitted.sign(context, &self.received.results, step),
            Timer::Listen => self.listen(context),
            Timer::RepeatNew => pass_on_evictions(context, |_| true),
            Timer::Closing => self.close(context),
            _ => {}
        }
    }

    /// Acts on all that this tick's messages add up to.
    pub fn settle(&mut self, context: &mut Context) {
        let completed = self.reselection.completed(context);
        self.learn(context, &completed);
        loop {
            let present = self.present();
            match self.deliberations.get_mut(present).and_then(|it| it.settle(context, &self.received)) {
                Some((Outcome::Lists(lists), decision)) => publish_lists(context, lists, decision),
                Some((Outcome::Selection(selection), _)) => self.received.selection = Some(selection),
                Some((Outcome::Block(packed), decision)) => {
                    // A hostile referee may have shown NEW to nobody, and only reported it.
                    self.learn(context, &packed.evicted);
                    publish_block(context, packed, decision);
                    pass_on_evictions(context, |_| true);
                }
                None => return,
            }
            self.arm_topic(context);
        }
    }

    fn learn(&self, context: &mut Context, all: &[Evicted]) {
        for evicted in all {
            if context.learn(evicted) == Ok(true) {
                self.on_eviction(context, evicted.eviction);
            }
        }
    }

    fn on_handover(&mut self, context: &mut Context, delivery: &Delivery) -> Checked {
        delivery.check(context)?;
        let committee = delivery.certified.slot.committee;
        let due = handover::finding(context, committee).ok_or(Reason::CannotCheck)?;
        require(delivery.certified.claim.finding == due, Reason::BadHandover)?;
        if self.handed_over.insert(committee) {
            handover::pass_on(context, committee);
        }
        Ok(())
    }

    /// The next referees get the shards that no committee handed over.
    fn close(&self, context: &mut Context) {
        for committee in context.committees().filter(|committee| !self.handed_over.contains(committee)) {
            handover::pass_on(context, committee);
        }
    }
}

/// Tells the next referees of those that are `wanted` and that the block does not punish.
fn pass_on_evictions(context: &mut Context, wanted: impl Fn(&Eviction) -> bool) {
    let Some(block) = context.block().cloned() else { return };
    let late = context.terms.evicted.values().filter(|it| !block.evictions.contains(&it.eviction));
    for evicted in late.filter(|it| wanted(&it.eviction)).cloned().collect::<Vec<_>>() {
        context.send(block.next.referees.clone(), Message::Evicted(evicted));
        // One of them may be down now. NEW is not taken in a period's last tick, so this is the last chance.
        let last_chance = context.at(context.schedule.period() - 2 - GAMMA);
        if context.now < last_chance {
            context.set(Timer::RepeatNew, last_chance);
        }
    }
}

fn publish_lists(context: &mut Context, lists: Hashed<Lists>, decision: Decision) {
    let (round, roster) = (context.round(), context.roster());
    let to = context.my_share(&roster.referees, &roster.all_key_members(), 0);
    context.report(Event::Lists { round, members: lists.0.clone() });
    context.send(to, Message::Lists(round, lists.clone(), decision.clone()));
    if context.schedule.period_of_view(decision.view) == context.period() {
        Permitted::arm(context);
    }
    context.lists = Some((lists, decision));
    // Common members could not be told of an eviction until now.
    for evicted in context.terms.evicted.values().cloned().collect::<Vec<_>>() {
        context.send(context.members(evicted.eviction.committee).to_vec(), Message::Evicted(evicted));
    }
}

fn publish_block(context: &mut Context, packed: Packed, decision: Decision) {
    let Packed { header, body, parts, shards, backstopped, .. } = packed;
    let extension =
        Extension { links: Vec::new(), header: header.clone(), decision: decision.clone(), part: None };
    handover::store(context, &shards);
    context.next_shards = shards;
    context.parts = parts;
    // The referee has worked this block out itself, and checked its certificate.
    let _ = context.extend_chain(&extension);
    for eviction in backstopped {
        let grounds = Grounds { charge: Charge::Silence, accuser: None, step: None };
        reselection::report(context, eviction, grounds, decision.certificate.signers());
    }
    context.report(Event::Block(Block { header, body, decision }));
    for (committee, part) in context.parts.clone() {
        let key_members = context.roster().key_members(committee);
        let to = context.my_share(
            &context.roster().referees,
            &key_members,
            usize::from(committee) * key_members.len(),
        );
        context.send(to, Message::Block(Box::new(Extension { part: Some(part), ..extension.clone() })));
    }
}
