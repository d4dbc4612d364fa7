//! The omission rule, which keeps a leader from stalling its shard by leaving things out.
//!
//! The leader announces what it holds. Whoever holds more offers it to the whole committee, and members pass it
//! to the leader. To leave out the announced is then proved, and to leave out the passed is seen.

use std::collections::BTreeSet;

use borsh::BorshSerialize;

use super::order::{self, Named, overtakes};
use super::session::Session;
use super::{Source, Work, full_list};
use crate::claim::{Ballot, Holdings, Matter, Proposal, TxList, Voters};
use crate::crypto::Hashed;
use crate::ledger::Transaction;
use crate::message::{Committee, Witness};
use crate::reason::{Checked, require};
use crate::statement::{Signed, Slot, Tag};
use crate::timers::StepPoint;
use crate::{Charge, Context, NodeId, Reason, Step};

#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Omission {
    holdings: Option<Signed<Holdings>>,
    voters: Option<Signed<Voters>>,
    /// What a member has passed on. For the leader, what it has announced or been passed.
    due: Holdings,
    /// The transactions among that.
    due_transactions: Vec<Transaction>,
    /// What a partial member held when it made its offer. Peers may have pushed some of that back since.
    held: Option<Vec<Transaction>>,
    /// What partial members have named to go first.
    named: Named,
    passed_votes: BTreeSet<NodeId>,
}

impl Omission {
    /// Notes that `matters` are due, and gives those that were not yet.
    fn add(&mut self, matters: TxList) -> TxList {
        let fresh = matters.without(&self.due);
        self.due.0.extend(fresh.holdings().0);
        if let TxList::Intra(transactions, _) = &fresh {
            self.due_transactions.extend_from_slice(transactions);
        }
        fresh
    }
}

/// Whether the rule covers the step's TXList. What a committee block leaves out is due in the intra step.
pub(super) fn must_be_complete(step: Step) -> bool {
    matches!(step, Step::Intra | Step::Inter)
}

/// Whether `list` has room, and lacks any of `due`. `full_list` has the rule for one without room.
pub(super) fn leaves_out(context: &Context, list: &TxList, due: &Holdings) -> bool {
    !due.0.is_empty() && !full_list::is_full(context, list) && {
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
    pub fn announce_holdings(&mut self, context: &mut Context, work: &Work) {
        if let Some(matters) = work.matters(context, self.slot.step) {
            let holdings = context.signed(Tag::Holdings, self.slot, matters.holdings());
            self.omission.add(matters);
            self.omission.holdings = Some(holdings.clone());
            self.send(context, self.supervisors(context), Committee::Holdings(holdings));
        }
    }

    /// The leader's `list`, changed if it omits what is due or lets that be overtaken.
    pub fn completed(&self, context: &Context, work: &Work, list: TxList) -> TxList {
        let ranking = work.pending.ranking(context).filter(|_| self.slot.step == Step::Intra);
        let (Some(ranking), Omission { due_transactions, named, holdings, .. }) = (ranking, &self.omission)
        else {
            return list;
        };
        let list = full_list::complete(ranking, list, due_transactions);
        let is_misordered = named.is_overtaken(ranking, &list)
            || holdings.as_ref().is_some_and(|announced| overtakes(ranking, &list, &announced.body));
        if is_misordered { order::best_first(ranking, list) } else { list }
    }

    pub fn on_holdings(&mut self, context: &Context, holdings: &Signed<Holdings>) -> Checked {
        require(must_be_complete(self.slot.step), Reason::NoSuchScope)?;
        require(
            self.is_leaders(context, Tag::Holdings, holdings.signed_digest()),
            Reason::UnsignedAnnouncement,
        )?;
        self.omission.holdings = Some(holdings.clone());
        Ok(())
    }

    pub fn offer(&mut self, context: &mut Context, work: &Work) {
        let Some(mut matters) = work.matters(context, self.slot.step) else { return };
        if let TxList::Intra(transactions, _) = &matters {
            self.omission.held = Some(transactions.clone());
        }
        if let Some(holdings) = &self.omission.holdings {
            matters = matters.without(&holdings.body);
        }
        if !matters.is_empty() {
            self.broadcast(context, Committee::Offer(matters));
        }
        if let Some(names) = self.names(context, work) {
            self.broadcast(context, Committee::First(names));
        }
    }

    /// What should go first, unless the leader has announced just that. It is then held to its announcement.
    fn names(&self, context: &Context, work: &Work) -> Option<Holdings> {
        let has_heard_users = context.was_awake_for(context.first_period);
        let names = (self.slot.step == Step::Intra && has_heard_users)
            .then(|| work.pending.without_flood(context))??;
        let is_announced = self.omission.holdings.as_ref().is_some_and(|it| it.body == names);
        (!is_announced && !names.0.is_empty()).then_some(names)
    }

    pub fn on_first(&mut self, context: &mut Context, names: &Holdings) -> Checked {
        require(self.slot.step == Step::Intra, Reason::NoSuchScope)?;
        require(names.0.len() <= context.params().list_size as usize, Reason::TooLarge)?;
        if self.omission.named.add(names) && !self.leads() {
            self.send(context, [self.leader], Committee::PassFirst(names.clone()));
        }
        Ok(())
    }

    /// The one test of what is offered or passed, so that an honest leader takes all that a member passes.
    fn check_matters(&self, context: &Context, matters: &TxList) -> Checked {
        require(must_be_complete(self.slot.step), Reason::NoSuchScope)?;
        require(matters.is_well_formed(context, self.slot), Reason::IllFormedList)?;
        match matters {
            TxList::Intra(..) => Ok(()),
            TxList::Inter(lists) => lists.iter().try_for_each(|it| it.check(context, self.slot.committee)),
        }
    }

    pub fn on_offer(&mut self, context: &mut Context, matters: &TxList) -> Checked {
        self.check_matters(context, matters)?;
        let fresh = self.omission.add(matters.clone());
        if !fresh.is_empty() {
            self.send(context, [self.leader], Committee::Pass(fresh));
        }
        Ok(())
    }

    pub fn on_pass(
        &mut self,
        context: &mut Context,
        work: &mut Work,
        from: NodeId,
        matters: &TxList,
    ) -> Checked {
        self.check_matters(context, matters)?;
        self.omission.add(matters.clone());
        match matters {
            TxList::Intra(list, _) => work.pending.take(context, Some(Source::Peer(from)), list),
            TxList::Inter(lists) => lists.iter().try_for_each(|list| work.take_incoming(context, list))?,
        }
        Ok(())
    }

    pub fn look_for_omitted_matters(
        &mut self,
        context: &mut Context,
        work: &Work,
        list: &Signed<Hashed<TxList>>,
    ) -> Checked {
        let Omission { due, due_transactions, named, .. } = &self.omission;
        let gives_way = |ranking| {
            full_list::pushed_out(ranking, &list.body, due_transactions).is_some()
                || named.is_overtaken(ranking, &list.body)
        };
        if let Some(witness) = self.omission_witness(context, work, list) {
            self.raise(context, charge(self.slot), witness);
        } else if leaves_out(context, &list.body, due) || work.pending.ranking(context).is_some_and(gives_way)
        {
            self.see(context, charge(self.slot));
        } else {
            return Ok(());
        }
        Err(Reason::OmitsMatter)
    }

    /// A partial member offers nothing that was announced, so it must hold the leader to that itself.
    fn omission_witness(
        &self,
        context: &Context,
        work: &Work,
        list: &Signed<Hashed<TxList>>,
    ) -> Option<Witness> {
        let holdings = self.omission.holdings.as_ref()?;
        let ranking = work.pending.ranking(context);
        if leaves_out(context, &list.body, &holdings.body)
            || ranking.is_some_and(|it| overtakes(it, &list.body, &holdings.body))
        {
            return Some(Witness::LeftOut(holdings.clone(), list.clone()));
        }
        let held = || self.omission.held.clone().or_else(|| work.pending.due(context));
        let mut announced = full_list::is_full(context, &list.body).then(held)??;
        announced.retain(|it| holdings.body.covers(Matter::Transaction(it.id())));
        let transaction = full_list::pushed_out(ranking?, &list.body, &announced)?;
        Some(Witness::PushedOut(holdings.clone(), list.clone(), transaction.clone()))
    }

    pub fn announce_voters(&mut self, context: &mut Context) {
        if self.voting.list.is_some() {
            let voters = Voters(self.checked_ballots(context).iter().map(|ballot| ballot.voter).collect());
            self.broadcast(context, Committee::Voters(context.signed(Tag::Voters, self.slot, voters)));
        }
    }

    pub fn on_voters(&mut self, context: &mut Context, voters: &Signed<Voters>) -> Checked {
        require(self.is_leaders(context, Tag::Voters, voters.signed_digest()), Reason::UnsignedAnnouncement)?;
        if voters.body.0.contains(&context.me) {
            self.cancel(context, StepPoint::OfferVote);
        }
        self.omission.voters = Some(voters.clone());
        Ok(())
    }

    pub fn offer_vote(&self, context: &mut Context) {
        if let Some(ballot) = &self.voting.own {
            self.broadcast(context, Committee::OfferVote(ballot.clone()));
        }
    }

    pub fn on_offered_vote(&mut self, context: &mut Context, ballot: &Ballot) -> Checked {
        require(
            self.which_ballots_count(context, std::slice::from_ref(ballot)) == [true],
            Reason::BadBallot,
        )?;
        self.omission.passed_votes.insert(ballot.voter);
        self.send(context, [self.leader], Committee::Vote(ballot.clone()));
        Ok(())
    }

    /// NEW for an adviser may come Δ after a TXList that a member has passed on, so this waits for the proposal.
    pub fn look_for_false_advisers(&mut self, context: &mut Context) -> Checked {
        let list = self.voting.list.as_ref().map(|list| &*list.body);
        if matches!(list, Some(TxList::Intra(_, sifted)) if !sifted.is_from_leaders(context)) {
            self.see(context, Charge::OmittedTransactions);
            return Err(Reason::UnjustifiedSetAside);
        }
        Ok(())
    }

    pub fn look_for_omitted_votes(&mut self, context: &mut Context, proposal: &Signed<Proposal>) -> Checked {
        let tally = proposal.body.backing.tallies.first().ok_or(Reason::BadTally)?;
        if let Some(voters) = self.omission.voters.take_if(|voters| !tally.has_all(&voters.body.0)) {
            self.raise(context, Charge::OmittedVotes, Witness::VotesLeftOut(voters, proposal.clone()));
        } else if !tally.has_all(&self.omission.passed_votes) {
            self.see(context, Charge::OmittedVotes);
        } else {
            return Ok(());
        }
        Err(Reason::OmitsVotes)
    }
}
