//! A committee member's round: its steps, each run in one `Session` for each leader who tries it.

mod consensus;
pub(crate) mod full_list;
mod impeachment;
mod omission;
pub(crate) mod order;
mod pending;
mod session;
mod status;
mod voting;
mod witness;
mod work;

use std::collections::BTreeMap;

pub(crate) use consensus::report_certificate;
pub(crate) use pending::{Pending, Source};
use session::Session;
pub use voting::tally_proposal;
pub(crate) use work::Work;

use borsh::BorshSerialize;

use crate::block::Eviction;
use crate::claim::{Ballot, TxList};
use crate::crypto::Hashed;
use crate::extensions::permit::Publication;
use crate::extensions::pre_query;
use crate::message::{Ask, Commitment, Registration};
use crate::phases::commitment::Exchange;
use crate::phases::configuration::{self, Gathering};
use crate::reason::Checked;
use crate::schedule::{PASS_REGISTRATIONS, agreement};
use crate::statement::Slot;
use crate::timers::Timer;
use crate::{CommitteeId, Context, Message, NodeId, Phase, Reason, Step, Term, Tick, Topic};

#[derive(Clone, BorshSerialize)]
pub(crate) struct Member {
    pub committee: CommitteeId,
    /// For a key member, the term in which it would lead.
    pub place: Option<Term>,
    pub work: Work,
    gathering: Gathering,
    exchange: Exchange,
    publication: Publication,
    session: Option<Session>,
    /// The term whose timers are set. News of it can come by NEW and by the block, and only the first counts.
    armed: Term,
    /// When the member learned the agreed list, and then the block.
    ready_since: Tick,
    /// Solutions that wait to be passed to the referees.
    registrations: BTreeMap<NodeId, Registration>,
}

impl Member {
    pub fn open(context: &Context) -> Option<Member> {
        let gathering = Gathering::open(context)?;
        Some(Member {
            committee: gathering.committee,
            place: context.roster().key_seat(context.me).map(|(_, place)| place),
            work: Work::new(gathering.committee),
            gathering,
            exchange: Exchange::default(),
            publication: Publication::default(),
            session: None,
            armed: 0,
            ready_since: 0,
            registrations: BTreeMap::new(),
        })
    }

    /// Sets the timers for the rest of this period.
    pub fn arm(&mut self, context: &mut Context) {
        self.session = None;
        self.gathering.arm(context);
        if context.lists.is_none() {
            let due = context.at(self.asks_at(context, Topic::Lists));
            context.set(Timer::AskLists, if context.opened_late() { due.max(context.now) } else { due });
        }
        self.arm_term(context);
    }

    /// The position at which this member asks for an outcome that has not come.
    pub fn asks_at(&self, context: &Context, topic: Topic) -> Tick {
        let wait = if self.place.is_some() { agreement::KEY_MEMBERS_ASK } else { agreement::MEMBERS_ASK };
        context.schedule.view(topic, context.schedule.views()) + wait
    }

    /// Whom this member turns to for what the referees decide.
    pub fn contacts(&self, context: &Context) -> Vec<NodeId> {
        let (key_members, referees) =
            (context.roster().key_members(self.committee), &context.roster().referees);
        let in_trouble =
            context.now >= context.at(context.schedule.start(Phase::Selection)) && !self.work.is_finished();
        match self.place {
            Some(_) => referees.clone(),
            None if in_trouble => [key_members, referees.clone()].concat(),
            None => key_members,
        }
    }

    /// The common members whom this key member serves.
    pub fn served(&self, context: &Context) -> Vec<NodeId> {
        let key_members = context.roster().key_members(self.committee);
        let common = context.members(self.committee).iter().filter(|node| !key_members.contains(node));
        context.my_share(&key_members, &common.copied().collect::<Vec<_>>(), 0)
    }

    pub fn vote(&self, slot: Slot) -> Option<(&Hashed<TxList>, &Ballot)> {
        let voting = &self.session.as_ref().filter(|session| session.slot == slot)?.voting;
        Some((&voting.list.as_ref()?.body, voting.own.as_ref()?))
    }

    /// The agreed lists, or the block, have come.
    pub fn get_ready(&mut self, context: &mut Context) {
        self.ready_since = context.now;
        self.arm_term(context);
    }

    fn arm_term(&mut self, context: &mut Context) {
        context.timers.cancel(|timer| matches!(timer, Timer::Step(..) | Timer::Commitment(..)));
        self.session = None;
        self.armed = context.terms.term(self.committee);
        if let Some(place) = self.place {
            Exchange::arm(context, self.committee, place);
            if self.open_slot(context, Step::Inter).is_some() {
                context.set_in_period(Timer::AskCrossShard, context.schedule.start(Phase::Inter));
            }
        }
        for &step in Step::ALL {
            if let Some(slot) = self.open_slot(context, step) {
                Session::arm(context, slot, self.place);
            }
        }
    }

    /// The present leader's slot for `step`, if it falls in this period and the member has a part in it.
    /// A step follows the referees' decision in the same period, and so is never run twice.
    fn open_slot(&self, context: &Context, step: Step) -> Option<Slot> {
        let view = match step {
            Step::Commitment => return None,
            _ if step.committee_block().is_some() && !context.params().parallel_blocks => return None,
            Step::Handover => context.block().and(context.chain.tip_view())?,
            _ => context.lists.as_ref()?.1.view,
        };
        let slot = context.slot(self.committee, step);
        let open = context.schedule.period_of_view(view) == context.period()
            && context.awake_since <= context.start_of(slot)
            && context.leader(self.committee).is_some()
            && context.members(self.committee).contains(&context.me);
        open.then_some(slot)
    }

    /// The session of `slot`, if now is its time.
    fn session(&mut self, context: &Context, slot: Slot) -> Option<(&mut Session, &mut Work)> {
        let start = context.start_of(slot);
        if !(start..start + context.schedule.slot_length(slot.step)).contains(&context.now) {
            return None;
        }
        if self.session.as_ref().is_none_or(|session| session.slot != slot) {
            self.open_slot(context, slot.step).filter(|open| *open == slot)?;
            let leader = context.leader(self.committee)?;
            self.session = Some(Session::new(context, slot, leader, self.place, self.ready_since));
            self.work.begin(context, slot.step);
        }
        Some((self.session.as_mut()?, &mut self.work))
    }

    /// Everyone passes NEW on, so that hostile referees cannot show it to only some.
    pub fn on_eviction(&mut self, context: &mut Context, eviction: Eviction) {
        let Some(evicted) = context.terms.evicted.get(&eviction).cloned() else { return };
        if eviction.committee != self.committee {
            // Only advice rests on another committee's NEW. The referees tell that committee.
            if context.params().pre_query {
                context.send_to_referees(Message::Evicted(evicted));
            }
            return;
        }
        let mut to = context.members(self.committee).to_vec();
        if to.is_empty() {
            to = context.roster().key_members(self.committee);
        }
        if self.place.is_some() {
            to.extend(&context.roster().referees);
        }
        context.send(to, Message::Evicted(evicted));
        if context.terms.term(self.committee) > self.armed {
            self.arm_term(context);
        }
    }

    /// Takes a message that has passed the gate.
    pub fn receive(&mut self, context: &mut Context, from: NodeId, message: &Message) -> Checked {
        match message {
            Message::Configuration(_, message) => return self.gathering.receive(context, from, message),
            Message::Commitment(slot, Commitment::SemiCommitment(list)) => {
                return self.exchange.receive(context, from, *slot, list);
            }
            Message::Committee(slot, message) => {
                let (session, work) = self.session(context, *slot).ok_or(Reason::OtherTerm)?;
                return session.receive(context, work, from, message);
            }
            Message::CrossShard(list) => return self.work.take_incoming(context, list),
            Message::Result(delivery) => return self.work.take_answer(context, delivery),
            Message::Register(_, all) => return self.on_register(context, from, all),
            Message::Query(_, coins) => return pre_query::answer(context, self.committee, from, coins),
            Message::Advice(advice) => {
                return self.work.pending.pre_query.receive(context, self.committee, advice);
            }
            Message::Permit(slot, signed) => {
                return self.publication.on_permit(context, from, *slot, *signed);
            }
            Message::CommitteeBlock(block, permit) => {
                return self.publication.on_block(context, block, permit);
            }
            Message::Transactions(list) => self.work.pending.take(context, Some(Source::Peer(from)), list),
            Message::Ask(_, ask) => self.on_ask(context, from, *ask),
            _ => return Err(Reason::WrongReceiver),
        }
        Ok(())
    }

    /// A key member passes on each node's own registration, unchecked. A newcomer goes to the referees itself.
    fn on_register(&mut self, context: &mut Context, from: NodeId, all: &[Registration]) -> Checked {
        let own = all.iter().find(|it| it.node == from && it.keys.is_none()).ok_or(Reason::WrongSender)?;
        self.registrations.insert(from, own.clone());
        let position = context.schedule.start(Phase::Selection) + PASS_REGISTRATIONS;
        context.set_in_period(Timer::PassRegistrations, position);
        Ok(())
    }

    fn on_ask(&self, context: &mut Context, from: NodeId, ask: Ask) {
        match ask {
            Ask::Entries => {
                let entries =
                    crate::message::Configuration::Entries(self.committee, self.gathering.known.entries());
                configuration::send(context, vec![from], entries);
            }
            Ask::Result(committee, step, term) => {
                self.work.serve_result(context, from, committee, step, term)
            }
            Ask::CrossShard(term) => self.work.serve_cross_shard(context, from, term),
            _ => {}
        }
    }

    /// Acts on all that this tick's messages add up to.
    pub fn settle(&mut self, context: &mut Context) {
        if let Some(session) = &mut self.session {
            session.settle(context);
        }
    }

    pub fn fire(&mut self, context: &mut Context, timer: Timer) {
        match timer {
            Timer::Config => self.gathering.send_config(context),
            Timer::Entry => self.gathering.send_entry(context),
            Timer::MemList => self.gathering.send_mem_list(context),
            Timer::Commitment(_, point) => {
                let slot = context.slot(self.committee, Step::Commitment);
                self.exchange.fire(context, slot, point, &self.gathering.known);
            }
            Timer::AskLists => context.ask(self.contacts(context), Ask::Lists),
            Timer::AskCrossShard => self.work.ask_for_incoming(context),
            Timer::Step(step, point) => {
                if let Some((session, work)) = self.session(context, context.slot(self.committee, step)) {
                    session.fire(context, work, point);
                }
            }
            Timer::Permit(step, _) => {
                self.publication.publish(context, self.work.pending.interim.as_ref(), step)
            }
            Timer::PassRegistrations => {
                let registrations = std::mem::take(&mut self.registrations).into_values().collect();
                context.send_to_referees(Message::Register(context.round(), registrations));
            }
            _ => {}
        }
    }
}
