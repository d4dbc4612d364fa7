//! One leader's try at one step, as one member lives it. The four parts each have a file.

use borsh::BorshSerialize;

use super::Work;
use super::consensus::Consensus;
use super::impeachment::{self, Case};
use super::omission::{Omission, must_be_complete};
use super::voting::Voting;
use crate::message::Committee;
use crate::reason::Checked;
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
    /// Whether the member was ready for this leader so early that silence means something.
    pub watched: bool,
    /// Whether it knew this leader so early that all partial members have made their offers. Only then does it echo.
    pub known_in_time: bool,
    pub omission: Omission,
    pub voting: Voting,
    pub consensus: Consensus,
    pub case: Case,
}

impl Session {
    /// `ready_since` is when the member learned the agreed list, or for the hand-over the block.
    pub fn new(
        context: &Context,
        slot: Slot,
        leader: NodeId,
        place: Option<Term>,
        ready_since: Tick,
    ) -> Session {
        let (start, since) = (context.start_of(slot), context.terms.since(slot.committee));
        let watched = ready_since <= start && since + slot::WATCH_AHEAD <= start;
        let known_in_time = since <= start + slot::KNOWN_BY;
        let (omission, voting, consensus, case) = Default::default();
        Session { slot, start, leader, place, watched, known_in_time, omission, voting, consensus, case }
    }

    /// Sets the timers that fire even if no message comes.
    pub fn arm(context: &mut Context, slot: Slot, place: Option<Term>) {
        // If NEW came any later, nobody has watched the slot, and the leader before has done the step.
        let leads = place == Some(slot.term) && context.terms.since(slot.committee) <= context.start_of(slot);
        let supervises = place > Some(slot.term);
        let (votes, complete) = (slot.step.has_vote(), must_be_complete(slot.step));
        for (point, offset, needed) in [
            (StepPoint::Query, slot::QUERY, leads && slot.step == Step::Intra && context.params().pre_query),
            (StepPoint::Announce, slot::BEGIN, leads && complete),
            (StepPoint::Offer, slot::OFFER, supervises && complete),
            (StepPoint::List, slot::LIST, leads && votes),
            (StepPoint::AskList, slot::LIST_BY, place != Some(slot.term) && votes),
            (StepPoint::Voters, slot::VOTERS, leads && votes),
            (StepPoint::Propose, slot::PROPOSE, leads),
        ] {
            if needed {
                context.set(Timer::Step(slot.step, point), context.start_of(slot) + offset);
            }
        }
        impeachment::arm(context, slot, place);
    }

    pub fn receive(
        &mut self,
        context: &mut Context,
        work: &mut Work,
        from: NodeId,
        message: &Committee,
    ) -> Checked {
        match message {
            Committee::Holdings(holdings) => return self.on_holdings(context, holdings),
            Committee::Offer(matters) => return self.on_offer(context, matters),
            Committee::Pass(matters) => return self.on_pass(context, work, from, matters),
            Committee::First(names) | Committee::PassFirst(names) => return self.on_first(context, names),
            Committee::TxList(list) => return self.on_list(context, work, list),
            Committee::Voters(voters) => return self.on_voters(context, voters),
            Committee::OfferVote(ballot) => return self.on_offered_vote(context, ballot),
            Committee::Propose(proposal) => return self.on_propose(context, work, proposal),
            Committee::Echo(signed, signature) => return self.on_echo(context, from, *signed, *signature),
            Committee::Certified(certified) => return self.on_certified(context, work, from, certified),
            Committee::Witness(witness) => return self.on_witness(context, work, witness),
            Committee::Accuse(accusation) => return self.on_accusation(context, work, from, accusation),
            Committee::Back(charge, signature) => return self.on_backing(from, *charge, *signature),
            Committee::Vote(ballot) => self.on_vote(context, from, ballot),
            Committee::Confirm(signed) => self.on_confirm(from, *signed),
            Committee::AskList => self.on_ask_list(context, from),
            Committee::AskProposal => self.on_ask_proposal(context, from),
            Committee::AskCertificate => self.on_ask_certificate(context, from),
        }
        Ok(())
    }

    pub fn fire(&mut self, context: &mut Context, work: &mut Work, point: StepPoint) {
        let lists =
            matches!(point, StepPoint::Query | StepPoint::Announce | StepPoint::Offer | StepPoint::List);
        if lists && self.slot.step.is_at_home() {
            work.pending.make_room(context);
        }
        match point {
            StepPoint::Query => work.pending.send_queries(context),
            StepPoint::Announce => self.announce_holdings(context, work),
            StepPoint::Offer => self.offer(context, work),
            StepPoint::List => self.send_list(context, work),
            StepPoint::AskList => self.broadcast(context, Committee::AskList),
            StepPoint::Voters => self.announce_voters(context),
            StepPoint::OfferVote => self.offer_vote(context),
            StepPoint::Propose => self.propose(context, work),
            StepPoint::AskProposal => self.ask_for_proposal(context),
            StepPoint::Confirm => self.settle(context),
            StepPoint::AskCertificate => self.ask_for_certificate(context),
            StepPoint::Count => self.count(context),
            StepPoint::Accuse { attempt } => self.accuse(context, attempt),
        }
    }

    pub fn leads(&self) -> bool {
        self.place == Some(self.slot.term)
    }

    /// The partial members that have not led yet.
    pub fn supervisors(&self, context: &Context) -> Vec<NodeId> {
        let key_members = context.roster().key_members(self.slot.committee);
        key_members.into_iter().skip(usize::from(self.slot.term) + 1).collect()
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
