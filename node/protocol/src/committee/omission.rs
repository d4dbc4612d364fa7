//! The omission rule, which keeps a leader from stalling its shard by leaving things out.
//!
//! The leader announces what it holds. Whoever holds more offers it to the whole committee, and members pass it
//! to the leader. To leave out the announced is then proved, and to leave out the passed is seen.

use std::collections::BTreeSet;

use borsh::BorshSerialize;

use super::Work;
use super::session::Session;
use crate::claim::{Ballot, Holdings, Proposal, TxList, Voters};
use crate::crypto::Hashed;
use crate::message::{Committee, Witness};
use crate::phases::inter;
use crate::schedule::slot;
use crate::statement::{Signed, Slot, Tag};
use crate::timers::StepPoint;
use crate::{Charge, Context, NodeId, Step};

#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Omission {
    holdings: Option<Signed<Holdings>>,
    voters: Option<Signed<Voters>>,
    /// Who has made its one offer.
    offered: BTreeSet<NodeId>,
    passed: Holdings,
    passed_votes: BTreeSet<NodeId>,
}

/// Whether the rule covers the step's TXList. What a committee block leaves out is due in the intra step.
pub(super) fn must_be_complete(step: Step) -> bool {
    matches!(step, Step::Intra | Step::Inter)
}

/// Whether `list` lacks any of `due`. A full TXList omits nothing.
pub(super) fn leaves_out(context: &Context, list: &TxList, due: &Holdings) -> bool {
    let is_full = matches!(list, TxList::Intra(list, _) if list.len() >= context.params().list_size as usize);
    !is_full && !due.0.is_empty() && {
        let listed = list.holdings();
        due.0.iter().any(|&matter| !listed.covers(matter))
    }
}

/// The charge for leaving something out of the TXList of `slot`.
pub(super) fn charge(slot: Slot) -> Charge {
    if slot.step == Step::Inter { Charge::ConcealedCrossShard } else { Charge::OmittedTransactions }
}

impl Session {
    /// Only key members hold transactions and incoming lists, so only they are told.
    pub fn announce_holdings(&self, context: &mut Context, work: &Work) {
        if let Some(matters) = work.matters(context, self.slot.step) {
            let holdings = context.signed(Tag::Holdings, self.slot, matters.holdings());
            let supervisors =
                context.roster().key_members(self.slot.committee).split_off(usize::from(self.slot.term) + 1);
            self.send(context, supervisors, Committee::Holdings(holdings));
        }
    }

    pub fn on_holdings(&mut self, context: &Context, holdings: &Signed<Holdings>) {
        if self.omission.holdings.is_none()
            && self.is_leaders(context, Tag::Holdings, holdings.signed_digest())
        {
            self.omission.holdings = Some(holdings.clone());
        }
    }

    pub fn offer(&self, context: &mut Context, work: &Work) {
        let Some(mut matters) = work.matters(context, self.slot.step) else { return };
        if let Some(holdings) = &self.omission.holdings {
            matters = matters.without(&holdings.body);
        }
        if let TxList::Intra(list, _) = &mut matters {
            list.truncate(context.params().list_size as usize);
        }
        if !matters.is_empty() {
            self.broadcast(context, Committee::Offer(matters));
        }
    }

    /// A member passes on only what an honest leader is sure to take.
    pub fn on_offer(&mut self, context: &mut Context, from: NodeId, matters: &TxList) {
        if self.elapsed(context) > slot::PASS_BY
            || !must_be_complete(self.slot.step)
            || !self.supervises(context, from)
            || !self.is_well_formed(context, matters)
            || !self.omission.offered.insert(from)
        {
            return;
        }
        let committee = self.slot.committee;
        let mut fresh = matters.clone().without(&self.omission.passed);
        match &mut fresh {
            TxList::Intra(list, _) => {
                list.retain(|it| it.home(context.params().committees) == Some(committee))
            }
            TxList::Inter(lists) => lists.retain(|list| inter::is_certified(context, committee, list)),
        }
        if !fresh.is_empty() {
            self.omission.passed.0.extend(fresh.holdings().0);
            self.send(context, [self.leader], Committee::Pass(fresh));
        }
    }

    pub fn on_pass(&self, context: &mut Context, work: &mut Work, matters: &TxList) {
        match matters {
            _ if !self.leads() => {}
            TxList::Intra(list, _) => work.pending.take_passed(context, list),
            TxList::Inter(lists) => lists.iter().for_each(|list| work.take_incoming(context, list)),
        }
    }

    pub fn look_for_omitted_matters(&mut self, context: &mut Context, list: &Signed<Hashed<TxList>>) {
        if let Some(holdings) = self.omission.holdings.take_if(|it| leaves_out(context, &list.body, &it.body))
        {
            self.raise(context, charge(self.slot), Witness::LeftOut(holdings, list.clone()));
        } else if leaves_out(context, &list.body, &self.omission.passed) {
            self.see(context, charge(self.slot));
        }
    }

    pub fn announce_voters(&mut self, context: &mut Context) {
        if self.voting.list.is_some() {
            let voters = Voters(self.checked_ballots(context).iter().map(|ballot| ballot.voter).collect());
            self.broadcast(context, Committee::Voters(context.signed(Tag::Voters, self.slot, voters)));
        }
    }

    pub fn on_voters(&mut self, context: &mut Context, voters: &Signed<Voters>) {
        if self.omission.voters.is_none() && self.is_leaders(context, Tag::Voters, voters.signed_digest()) {
            if voters.body.0.contains(&context.me) {
                self.cancel(context, StepPoint::OfferVote);
            }
            self.omission.voters = Some(voters.clone());
        }
    }

    pub fn offer_vote(&self, context: &mut Context) {
        if let Some(ballot) = &self.voting.own {
            self.broadcast(context, Committee::OfferVote(ballot.clone()));
        }
    }

    pub fn on_offered_vote(&mut self, context: &mut Context, ballot: &Ballot) {
        if self.elapsed(context) <= slot::PASS_VOTE_BY
            && !self.omission.passed_votes.contains(&ballot.voter)
            && self.which_ballots_count(context, std::slice::from_ref(ballot)) == [true]
        {
            self.omission.passed_votes.insert(ballot.voter);
            self.send(context, [self.leader], Committee::Vote(ballot.clone()));
        }
    }

    pub fn look_for_omitted_votes(&mut self, context: &mut Context, proposal: &Signed<Proposal>) {
        let Some(tally) = proposal.body.backing.tallies.first() else { return };
        if let Some(voters) = self.omission.voters.take_if(|voters| !tally.has_all(&voters.body.0)) {
            self.raise(context, Charge::OmittedVotes, Witness::VotesLeftOut(voters, proposal.clone()));
        } else if !tally.has_all(&self.omission.passed_votes) {
            self.see(context, Charge::OmittedVotes);
        }
    }
}
