//! One leader's try at one step, as one member lives it. The four parts each have a file.

use borsh::BorshSerialize;

use super::Work;
use super::consensus::Consensus;
use super::impeachment::{self, Case};
use super::omission::{Omission, must_be_complete};
use super::voting::Voting;
use crate::message::Committee;
use crate::schedule::slot;
use crate::statement::{SignedDigest, Slot, Tag};
use crate::timers::{StepPoint, Timer};
use crate::{Context, Message, NodeId, Step, Term, Tick};

#[derive(Clone, BorshSerialize)]
pub(super) struct Session {
    pub slot: Slot,
    pub start: Tick,
    pub leader: NodeId,
    /// For a key member, the term in which it would lead.
    pub place: Option<Term>,
    /// Whether the member knew this leader from the slot's start. Only then does silence mean anything.
    pub watched: bool,
    pub omission: Omission,
    pub voting: Voting,
    pub consensus: Consensus,
    pub case: Case,
}

impl Session {
    pub fn new(slot: Slot, start: Tick, leader: NodeId, place: Option<Term>, watched: bool) -> Session {
        let (omission, voting, consensus, case) = Default::default();
        Session { slot, start, leader, place, watched, omission, voting, consensus, case }
    }

    /// Sets the timers that fire even if no message comes.
    pub fn arm(context: &mut Context, slot: Slot, place: Option<Term>) {
        let leads = place == Some(slot.term);
        let supervises = place > Some(slot.term);
        let (votes, complete) = (slot.step.has_vote(), must_be_complete(slot.step));
        for (point, offset, needed) in [
            (StepPoint::Query, slot::QUERY, leads && slot.step == Step::Intra && context.params().pre_query),
            (StepPoint::Announce, slot::BEGIN, leads && complete),
            (StepPoint::Offer, slot::OFFER, supervises && complete),
            (StepPoint::List, slot::LIST, leads && votes),
            (StepPoint::AskList, slot::LIST_BY, !leads && votes),
            (StepPoint::Voters, slot::VOTERS, leads && votes),
            (StepPoint::Propose, slot::PROPOSE, leads),
        ] {
            if needed {
                context.set(Timer::Step(slot.step, point), context.start_of(slot) + offset);
            }
        }
        impeachment::arm(context, slot, place);
    }

    pub fn receive(&mut self, context: &mut Context, work: &mut Work, from: NodeId, message: &Committee) {
        match message {
            Committee::Holdings(holdings) => self.on_holdings(context, holdings),
            Committee::Offer(matters) => self.on_offer(context, from, matters),
            Committee::Pass(matters) => self.on_pass(context, work, matters),
            Committee::TxList(list) => self.on_list(context, work, list),
            Committee::AskList => self.on_ask_list(context, from),
            Committee::Vote(ballot) => self.on_vote(context, ballot),
            Committee::Voters(voters) => self.on_voters(context, voters),
            Committee::OfferVote(ballot) => self.on_offered_vote(context, ballot),
            Committee::Propose(proposal) => self.on_propose(context, work, proposal),
            Committee::AskProposal => self.on_ask_proposal(context, from),
            Committee::Echo(signed, signature) => self.on_echo(context, from, *signed, *signature),
            Committee::Confirm(signed) => self.on_confirm(from, *signed),
            Committee::Certified(certified) => self.on_certified(context, work, from, certified),
            Committee::Witness(witness) => self.on_witness(context, witness),
            Committee::Accuse(accusation) => self.on_accusation(context, from, accusation),
            Committee::Back(charge, signature) => self.on_backing(from, *charge, *signature),
        }
    }

    pub fn fire(&mut self, context: &mut Context, work: &Work, point: StepPoint) {
        match point {
            StepPoint::Query => work.pending.pre_query(context),
            StepPoint::Announce => self.announce_holdings(context, work),
            StepPoint::Offer => self.offer(context, work),
            StepPoint::List => self.send_list(context, work),
            StepPoint::AskList => self.broadcast(context, Committee::AskList),
            StepPoint::Voters => self.announce_voters(context),
            StepPoint::OfferVote => self.offer_vote(context),
            StepPoint::Propose => self.propose(context, work),
            StepPoint::AskProposal => self.ask_for_proposal(context),
            StepPoint::Confirm => self.settle(context),
            StepPoint::Count => self.count(context),
            StepPoint::Accuse { attempt } => self.accuse(context, attempt),
        }
    }

    pub fn leads(&self) -> bool {
        self.place == Some(self.slot.term)
    }

    /// Whether `node` is a partial member that has not led yet.
    pub fn supervises(&self, context: &Context, node: NodeId) -> bool {
        context
            .roster()
            .key_members(self.slot.committee)
            .iter()
            .skip(usize::from(self.slot.term) + 1)
            .any(|it| *it == node)
    }

    pub fn size(&self, context: &Context) -> usize {
        context.members(self.slot.committee).len()
    }

    /// Ticks since the slot's start.
    pub fn elapsed(&self, context: &Context) -> Tick {
        context.now.saturating_sub(self.start)
    }

    pub fn is_leaders(&self, context: &Context, tag: Tag, signed: SignedDigest) -> bool {
        context.is_signed_by(self.leader, tag, self.slot, signed)
    }

    pub fn set(&self, context: &mut Context, point: StepPoint, offset: Tick) {
        context.set(Timer::Step(self.slot.step, point), self.start + offset);
    }

    pub fn cancel(&self, context: &mut Context, point: StepPoint) {
        context.cancel(Timer::Step(self.slot.step, point));
    }

    pub fn send(&self, context: &mut Context, to: impl Into<Vec<NodeId>>, message: Committee) {
        context.send(to, Message::Committee(self.slot, message));
    }

    pub fn broadcast(&self, context: &mut Context, message: Committee) {
        self.send(context, context.members(self.slot.committee).to_vec(), message);
    }
}
