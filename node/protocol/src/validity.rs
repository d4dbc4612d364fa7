//! The one test of each type's form. Members, accusers and referees all call these, and no certificate waives
//! them, so a captured group cannot leave behind what would stop an honest one.

use std::collections::BTreeSet;

use crate::block::{Eviction, Header};
use crate::claim::{Certified, CrossShardList, Delivery, Finding, Sifted, TxList};
use crate::crypto::Digest;
use crate::ledger::Transaction;
use crate::message::Lists;
use crate::reason::{Checked, require};
use crate::room::Room;
use crate::statement::Slot;
use crate::{CommitteeId, Context, MAX_NODES, Params, Reason, Step};

impl TxList {
    /// Whether the list is of the slot's kind, within its bounds, and repeats nothing.
    pub(crate) fn is_well_formed(&self, context: &Context, slot: Slot) -> bool {
        match self {
            TxList::Intra(list, sifted) => are_well_formed(context, slot, list, sifted),
            TxList::Inter(lists) => {
                let home = |list: &CrossShardList| list.certified.slot.committee;
                slot.step == Step::Inter
                    && lists.len() <= usize::from(context.params().committees)
                    && lists.is_sorted_by(|first, second| home(first) < home(second))
                    && lists.iter().all(|list| Room::after(context.params(), &list.transactions).is_some())
            }
        }
    }
}

fn are_well_formed(context: &Context, slot: Slot, list: &[Transaction], sifted: &Sifted) -> bool {
    let (params, mut ids) = (context.params(), BTreeSet::new());
    let is_at_home = |it: &Transaction| it.home(params.committees) == Some(slot.committee);
    slot.step.is_at_home()
        && Room::after(params, list).is_some()
        && sifted.is_well_formed(context, slot.step)
        && list.iter().chain(&sifted.set_aside).all(|it| is_at_home(it) && ids.insert(it.id()))
}

impl Certified {
    /// Whether the claim is of its step's kind and within its bounds, and its committee of this round certified it.
    pub(crate) fn check(&self, context: &Context) -> Checked {
        let (params, step) = (context.params(), self.slot.step);
        let committees = usize::from(params.committees);
        let is_well_formed = match &self.claim.finding {
            Finding::Intra { outgoing, .. } => step.is_at_home() && outgoing.len() == committees,
            Finding::Inter { answers } => {
                step == Step::Inter
                    && answers.len() <= committees
                    && answers.iter().all(|answer| answer.decision.len() <= params.list_size as usize)
            }
            Finding::Scores { rests_on, scores } => {
                step == Step::Scores
                    && rests_on.len() < params.counted_steps().count()
                    && scores.len() <= context.members(self.slot.committee).len()
            }
            Finding::Handover { .. } => step == Step::Handover,
        };
        require(is_well_formed, Reason::IllFormedResult)?;
        require(context.is_certified(self), Reason::BadCertificate)
    }
}

impl Delivery {
    /// Whether the result is certified, and brings exactly what its claim names.
    pub(crate) fn check(&self, context: &Context) -> Checked {
        let Delivery { certified, transactions, sifted, decision } = self;
        let is_whole = match &certified.claim.finding {
            Finding::Intra { list, sifted: sifted_out, decision: decided, .. } => {
                transactions.len() == decision.len()
                    && are_well_formed(context, certified.slot, transactions, sifted)
                    && *list == transactions.digest()
                    && *sifted_out == sifted.digest()
                    && *decided == decision.digest()
            }
            _ => transactions.is_empty() && decision.is_empty() && *sifted == Sifted::default(),
        };
        require(is_whole, Reason::IllFormedResult)?;
        certified.check(context)
    }
}

impl CrossShardList {
    /// Whether another committee certified exactly this list for `destination`.
    pub(crate) fn check(&self, context: &Context, destination: CommitteeId) -> Checked {
        let slot = self.certified.slot;
        let is_named = matches!(&self.certified.claim.finding, Finding::Intra { outgoing, .. }
            if outgoing.get(usize::from(destination)) == Some(&self.transactions.digest()));
        require(
            is_named && slot.step == Step::Intra && slot.committee != destination,
            Reason::BadCrossShard,
        )?;
        require(Room::after(context.params(), &self.transactions).is_some(), Reason::IllFormedList)?;
        self.certified.check(context)
    }
}

impl Lists {
    /// Whether each committee has a list, in order, with its key members on it.
    pub(crate) fn is_well_formed(&self, context: &Context) -> bool {
        self.0.len() == usize::from(context.params().committees)
            && self.0.iter().zip(0..).all(|(list, committee)| {
                list.is_sorted_by(|first, second| first < second)
                    && context.roster().key_members(committee).iter().all(|node| list.contains(node))
            })
    }
}

impl Eviction {
    pub(crate) fn is_well_formed(&self, params: &Params) -> bool {
        self.committee < params.committees && self.term <= params.partial_set
    }
}

impl Header {
    /// Whether it fills every seat, and has every shard.
    pub(crate) fn is_well_formed(&self, params: &Params) -> bool {
        let (next, committees) = (&self.next, usize::from(params.committees));
        [self.roots.len(), self.parts.len(), next.leaders.len(), next.partial_sets.len()] == [committees; 4]
            && next.partial_sets.iter().all(|set| set.len() == usize::from(params.partial_set))
            && next.referees.len() == usize::from(params.referees)
            && next.participants.is_sorted_by(|first, second| first < second)
            && next.participants.iter().chain(self.newcomers.keys()).all(|&it| usize::from(it) < MAX_NODES)
            && self.reputation.len().max(self.balances.len()) <= MAX_NODES
            && self.evictions.iter().all(|it| it.is_well_formed(params))
    }
}
