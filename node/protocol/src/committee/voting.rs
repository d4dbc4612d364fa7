//! Algorithm 5: the leader lists, members vote, the leader tallies. The inter step runs it on incoming lists.

use std::collections::BTreeMap;

use borsh::BorshSerialize;

use super::Work;
use super::session::Session;
use crate::claim::{Backing, Ballot, Finding, Proposal, Tally, TxList, Vote};
use crate::crypto::{Hash, Hashed};
use crate::ledger::Transaction;
use crate::message::{Committee, Witness};
use crate::phases::{inter, intra};
use crate::schedule::slot;
use crate::statement::{Signed, Slot, Tag};
use crate::timers::StepPoint;
use crate::{Charge, Context, NodeId, Step};

#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Voting {
    pub list: Option<Signed<Hashed<TxList>>>,
    /// Whether the list came by its deadline. Only then could this member serve it to all who asked.
    pub punctual: bool,
    pub own: Option<Ballot>,
    length: usize,
    unchecked: Vec<Ballot>,
    ballots: BTreeMap<NodeId, Ballot>,
}

/// What a decision on `list` comes to.
pub(super) fn finding(context: &Context, slot: Slot, list: &TxList, decision: &[Vote]) -> Finding {
    match list {
        TxList::Intra(transactions, sifted) => {
            intra::finding(context.params().committees, slot.committee, transactions, sifted, decision)
        }
        TxList::Inter(incoming) => inter::finding(list, incoming, decision),
    }
}

/// The proposal of a tally on `list`.
pub fn tally_proposal(context: &Context, slot: Slot, list: &TxList, tally: Tally) -> Proposal {
    Proposal::new(finding(context, slot, list, &tally.decision), Backing::of(Hashed::new(tally)))
}

/// Which ballots are members' own, signed, with one vote for each of the `length` transactions in `list`.
pub(super) fn which_count(
    context: &Context,
    slot: Slot,
    list: Hash,
    length: usize,
    ballots: &[Ballot],
) -> Vec<bool> {
    let signed = ballots.iter().map(|it| (it.voter, Ballot::statement(slot, list, &it.votes), it.signature));
    let fits = |it: &Ballot| it.votes.len() == length && context.members(slot.committee).contains(&it.voter);
    ballots
        .iter()
        .zip(context.which_are_signed(signed))
        .map(|(ballot, signed)| signed && fits(ballot))
        .collect()
}

/// The offence in a TXList as such.
pub(super) fn list_offence(context: &Context, slot: Slot, list: &TxList) -> Option<Charge> {
    match list {
        TxList::Intra(_, sifted) if !sifted.is_justified(context, slot.committee) => {
            Some(Charge::OmittedTransactions)
        }
        TxList::Intra(list, _) => {
            let remaining = &context.shards.get(&slot.committee)?.remaining;
            (slot.step == Step::Intra && !list.starts_with(remaining)).then_some(Charge::OmittedTransactions)
        }
        TxList::Inter(lists) => {
            let forged = lists.iter().any(|list| !inter::is_certified(context, slot.committee, list));
            forged.then_some(Charge::ForgedCrossShard)
        }
    }
}

/// Judges as many transactions as the node has capacity for, in order, and votes Unknown on the rest.
fn vote(context: &Context, work: &Work, slot: Slot, transactions: &[&Transaction]) -> Vec<Vote> {
    let judged = &transactions[..transactions.len().min(context.capacity)];
    let (shards, committee) = (context.params().committees, slot.committee);
    let vote = |valid| if valid { Vote::Yes } else { Vote::No };
    let mut votes: Vec<Vote> = match work.pending.shard(context) {
        None => Vec::new(),
        Some(shard) if slot.step == Step::Inter => {
            judged.iter().map(|it| vote(intra::has_own_coins(shards, committee, shard, it))).collect()
        }
        Some(shard) => {
            intra::judge(context, committee, shard, judged).iter().map(|it| vote(it.is_ok())).collect()
        }
    };
    votes.resize(transactions.len(), Vote::Unknown);
    votes
}

impl Session {
    pub fn send_list(&self, context: &mut Context, work: &Work) {
        let Some(list) = work.list(context, self.slot.step) else { return };
        self.broadcast(context, Committee::TxList(context.signed(Tag::TxList, self.slot, Hashed::new(list))));
    }

    /// Whether the list is of this step's kind, within its bounds, and repeats nothing.
    pub fn is_well_formed(&self, context: &Context, list: &TxList) -> bool {
        let most = context.params().list_size as usize;
        match (self.slot.step, list) {
            (step, TxList::Intra(all, sifted)) if step.is_at_home() => {
                all.len() <= most
                    && sifted.is_well_formed(context, step)
                    && list.holdings().0.len() == all.len() + sifted.set_aside.len()
            }
            (Step::Inter, TxList::Inter(lists)) => {
                lists.len() <= usize::from(context.params().committees)
                    && lists.is_sorted_by(|first, second| {
                        first.certified.slot.committee < second.certified.slot.committee
                    })
                    && lists.iter().all(|list| list.transactions.len() <= most)
            }
            _ => false,
        }
    }

    pub fn on_list(&mut self, context: &mut Context, work: &Work, list: &Signed<Hashed<TxList>>) {
        if let Some(held) = &self.voting.list {
            return self.compare(context, Tag::TxList, held.signed_digest(), list.signed_digest());
        }
        // A list before its time would dodge the omission rule.
        if self.elapsed(context) <= slot::LIST
            || !self.is_well_formed(context, &list.body)
            || !self.is_leaders(context, Tag::TxList, list.signed_digest())
        {
            return;
        }
        self.cancel(context, StepPoint::AskList);
        self.voting.list = Some(list.clone());
        self.voting.punctual = self.elapsed(context) <= slot::LIST_BY;
        self.inspect_list(context, work, list);

        let votes = vote(
            context,
            work,
            self.slot,
            &list.body.in_voting_order().iter().map(|it| it.1).collect::<Vec<_>>(),
        );
        let signature = context.sign(Ballot::statement(self.slot, list.body.hash(), &votes));
        let ballot = Ballot { voter: context.me, votes, signature };
        self.voting.length = ballot.votes.len();
        self.voting.own = Some(ballot.clone());
        self.send(context, [self.leader], Committee::Vote(ballot));
        self.set(context, StepPoint::OfferVote, slot::OFFER_VOTE);
    }

    fn inspect_list(&mut self, context: &mut Context, work: &Work, list: &Signed<Hashed<TxList>>) {
        // As in the paper's Table II, only key members check other committees' certificates.
        let trusted = matches!(&*list.body, TxList::Inter(lists)
            if self.place.is_none() || lists.iter().all(|list| work.holds_incoming(list)));
        match (!trusted).then(|| list_offence(context, self.slot, &list.body)).flatten() {
            Some(charge) => self.raise(context, charge, Witness::BadList(list.clone())),
            None => self.look_for_omitted_matters(context, list),
        }
    }

    pub fn on_ask_list(&self, context: &mut Context, asker: NodeId) {
        if let Some(list) = &self.voting.list {
            self.send(context, [asker], Committee::TxList(list.clone()));
        }
    }

    pub fn on_vote(&mut self, context: &Context, ballot: &Ballot) {
        if self.leads()
            && !self.voting.ballots.contains_key(&ballot.voter)
            && !self.voting.unchecked.contains(ballot)
        {
            self.voting.unchecked.push(ballot.clone());
            if self.voting.unchecked.len() >= self.size(context) {
                self.check_ballots(context);
            }
        }
    }

    pub fn which_ballots_count(&self, context: &Context, ballots: &[Ballot]) -> Vec<bool> {
        let Some(list) = &self.voting.list else { return Vec::new() };
        which_count(context, self.slot, list.body.hash(), self.voting.length, ballots)
    }

    fn check_ballots(&mut self, context: &Context) {
        let unchecked = std::mem::take(&mut self.voting.unchecked);
        let answers = self.which_ballots_count(context, &unchecked);
        for (ballot, _) in unchecked.into_iter().zip(answers).filter(|(_, counts)| *counts) {
            self.voting.ballots.entry(ballot.voter).or_insert(ballot);
        }
    }

    pub fn checked_ballots(&mut self, context: &Context) -> Vec<Ballot> {
        self.check_ballots(context);
        self.voting.ballots.values().cloned().collect()
    }

    /// The leader's proposal from the votes that it holds.
    pub fn tally(&mut self, context: &Context) -> Option<Proposal> {
        let ballots = self.checked_ballots(context);
        let list = self.voting.list.as_ref()?;
        let decision = intra::decide(&ballots, self.voting.length, self.size(context));
        Some(tally_proposal(
            context,
            self.slot,
            &list.body,
            Tally { list: list.signed_digest(), decision, ballots },
        ))
    }
}
