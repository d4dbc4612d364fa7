//! Algorithm 5: the leader lists, members vote, the leader tallies. The inter step runs it on incoming lists.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use super::Work;
use super::session::Session;
use crate::claim::{Backing, Ballot, Finding, Proposal, Tally, TxList, Vote};
use crate::crypto::{Hash, Hashed};
use crate::ledger::Transaction;
use crate::message::{Committee, Witness};
use crate::phases::{inter, intra};
use crate::reason::{Checked, require};
use crate::schedule::slot;
use crate::statement::{Signed, Slot, Tag};
use crate::timers::StepPoint;
use crate::{Binding, Charge, Context, Message, MessageKind, NodeId, Reason, Step};

#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Voting {
    pub list: Option<Signed<Hashed<TxList>>>,
    /// Whether the list came by its deadline. Only then could this member serve it to all who asked.
    pub punctual: bool,
    pub own: Option<Ballot>,
    length: usize,
    /// Each with its sender.
    unchecked: Vec<(NodeId, Ballot)>,
    ballots: BTreeMap<NodeId, Ballot>,
    /// Whose came from themselves. One that was passed on may have been signed in an earlier round, and gives way.
    #[borsh(skip)]
    first_hand: BTreeSet<NodeId>,
}

impl Voting {
    /// Whose ballots the leader has, checked or not.
    pub fn voters(&self) -> Vec<NodeId> {
        let unchecked = self.unchecked.iter().map(|(_, ballot)| ballot.voter);
        unchecked.chain(self.ballots.keys().copied()).collect::<BTreeSet<_>>().into_iter().collect()
    }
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

/// What is wrong with a TXList as such.
pub(super) fn check_list(context: &Context, slot: Slot, list: &TxList) -> Checked {
    require(list.is_well_formed(context, slot), Reason::IllFormedList)?;
    check_contents(context, slot, list)
}

fn check_contents(context: &Context, slot: Slot, list: &TxList) -> Checked {
    match list {
        TxList::Intra(list, sifted) => {
            require(sifted.is_justified(context, slot.committee), Reason::UnjustifiedSetAside)?;
            let shard = context.shards.get(&slot.committee).filter(|_| slot.step == Step::Intra);
            require(shard.is_none_or(|shard| list.starts_with(&shard.remaining)), Reason::SkipsRemaining)
        }
        TxList::Inter(lists) => lists.iter().try_for_each(|list| list.check(context, slot.committee)),
    }
}

/// The charge for a TXList that fails its check.
pub(super) fn charge(slot: Slot) -> Charge {
    if slot.step == Step::Inter { Charge::ForgedCrossShard } else { Charge::OmittedTransactions }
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
        Some(shard) => intra::votes(context, committee, shard, judged),
    };
    votes.resize(transactions.len(), Vote::Unknown);
    votes
}

impl Session {
    pub fn send_list(&self, context: &mut Context, work: &Work) {
        let Some(list) = work.list(context, self.slot.step) else { return };
        let list = context.signed(Tag::TxList, self.slot, Hashed::new(self.completed(context, work, list)));
        self.serve_list(context, context.members(self.slot.committee).to_vec(), list);
    }

    fn serve_list(&self, context: &mut Context, to: Vec<NodeId>, list: Signed<Hashed<TxList>>) {
        if let TxList::Intra(_, sifted) = &*list.body {
            sifted
                .successions(context)
                .into_iter()
                .for_each(|it| context.send(to.clone(), Message::Evicted(it)));
        }
        self.send(context, to, Committee::TxList(list));
    }

    pub fn on_list(&mut self, context: &mut Context, work: &Work, list: &Signed<Hashed<TxList>>) -> Checked {
        if let Some(held) = &self.voting.list {
            return self.compare(context, Tag::TxList, held.signed_digest(), list.signed_digest());
        }
        require(self.is_leaders(context, Tag::TxList, list.signed_digest()), Reason::UnsignedList)?;
        if !list.body.is_well_formed(context, self.slot) {
            self.raise(context, charge(self.slot), Witness::BadList(list.clone()));
            return Err(Reason::IllFormedList);
        }
        self.cancel(context, StepPoint::AskList);
        self.voting.list = Some(list.clone());
        self.voting.punctual = self.elapsed(context) <= slot::LIST_BY;
        let inspected = self.inspect_list(context, work, list);

        let transactions: Vec<_> = list.body.in_voting_order().iter().map(|it| it.1).collect();
        let votes = vote(context, work, self.slot, &transactions);
        let signature = context.sign(Ballot::statement(self.slot, list.body.hash(), &votes));
        let ballot = Ballot { voter: context.me, votes, signature };
        self.voting.length = ballot.votes.len();
        self.voting.own = Some(ballot.clone());
        self.send(context, [self.leader], Committee::Vote(ballot));
        self.set(context, StepPoint::OfferVote, slot::OFFER_VOTE);
        inspected
    }

    fn inspect_list(&mut self, context: &mut Context, work: &Work, list: &Signed<Hashed<TxList>>) -> Checked {
        // As in the paper's Table II, only key members check other committees' certificates.
        let is_trusted = self.leads()
            || matches!(&*list.body, TxList::Inter(lists)
            if self.place.is_none() || lists.iter().all(|list| work.holds_incoming(list)));
        if !is_trusted && let Err(reason) = check_contents(context, self.slot, &list.body) {
            self.raise(context, charge(self.slot), Witness::BadList(list.clone()));
            return Err(reason);
        }
        if self.leads() { Ok(()) } else { self.look_for_omitted_matters(context, work, list) }
    }

    pub fn on_ask_list(&self, context: &mut Context, asker: NodeId) {
        if let Some(list) = &self.voting.list {
            self.serve_list(context, vec![asker], list.clone());
        }
    }

    pub fn on_vote(&mut self, context: &mut Context, from: NodeId, ballot: &Ballot) {
        let Voting { ballots, first_hand, unchecked, .. } = &self.voting;
        let is_news = match from == ballot.voter {
            true => !first_hand.contains(&from) && unchecked.iter().all(|it| (it.0, &it.1) != (from, ballot)),
            false => !ballots.contains_key(&ballot.voter) && unchecked.iter().all(|it| it.1 != *ballot),
        };
        if is_news {
            self.voting.unchecked.push((from, ballot.clone()));
            if self.voting.unchecked.len() >= self.size(context) {
                self.check_ballots(context);
            }
        }
    }

    pub fn which_ballots_count(&self, context: &Context, ballots: &[Ballot]) -> Vec<bool> {
        let Some(list) = &self.voting.list else { return vec![false; ballots.len()] };
        which_count(context, self.slot, list.body.hash(), self.voting.length, ballots)
    }

    fn check_ballots(&mut self, context: &mut Context) {
        let (senders, unchecked): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.voting.unchecked).into_iter().unzip();
        let answers = self.which_ballots_count(context, &unchecked);
        for ((from, ballot), counts) in senders.into_iter().zip(unchecked).zip(answers) {
            if !counts {
                context.refuse(from, MessageKind::Vote, Reason::BadBallot);
            } else if from == ballot.voter && self.voting.first_hand.insert(from) {
                self.voting.ballots.insert(from, ballot);
            } else {
                self.voting.ballots.entry(ballot.voter).or_insert(ballot);
            }
        }
    }

    /// Where ballots name no block, a majority of them may have been signed in earlier rounds. Referees check coins
    /// and sums, so what is left to a member is the signatures that it has not already found valid.
    pub fn check_accepted(&self, context: &Context, proposal: &Proposal) -> Checked {
        let is_unbound = self.slot.step.committee_block().is_some()
            && context.genesis.bind_to_block == Binding::KeepHashes;
        let (true, Some(list), Some(own), Some(tally)) =
            (is_unbound, &self.voting.list, &self.voting.own, proposal.backing.tallies.first())
        else {
            return Ok(());
        };
        let votes = list.body.in_voting_order().into_iter().zip(tally.decision.iter().zip(&own.votes));
        let doubtful = votes.filter(|(_, (decided, own))| **decided == Vote::Yes && **own != Vote::Yes);
        let doubtful: Vec<&Transaction> = doubtful.map(|((_, transaction), _)| transaction).collect();
        require(!intra::are_signed(context, &doubtful).contains(&false), Reason::AcceptsUnsigned)
    }

    pub fn checked_ballots(&mut self, context: &mut Context) -> Vec<Ballot> {
        self.check_ballots(context);
        self.voting.ballots.values().cloned().collect()
    }

    /// The leader's proposal from the votes that it holds.
    pub fn tally(&mut self, context: &mut Context) -> Option<Proposal> {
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
