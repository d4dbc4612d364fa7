//! What a member keeps from one step to the next, and what key members exchange with the outside.

use std::collections::BTreeMap;
use std::sync::Arc;

use borsh::BorshSerialize;

use super::pending::Pending;
use crate::claim::{Backing, Certified, CrossShardList, Delivery, Finding, Tally, TxList};
use crate::crypto::Hashed;
use crate::ledger::{Part, Transaction};
use crate::message::Ask;
use crate::phases::intra;
use crate::reason::{Checked, require};
use crate::statement::Slot;
use crate::{CommitteeId, Context, Event, Message, NodeId, Reason, Step, Term};

#[derive(Clone, BorshSerialize)]
pub(crate) struct Work {
    committee: CommitteeId,
    pub pending: Pending,
    /// By home committee.
    incoming: BTreeMap<CommitteeId, CrossShardList>,
    /// This committee's results, and the destinations' answers to it. Only key members keep them.
    results: BTreeMap<(CommitteeId, Step), Arc<Delivery>>,
    tallies: BTreeMap<Step, Hashed<Tally>>,
    /// By step: the last term whose certificate has come.
    certified: BTreeMap<Step, Term>,
    /// The step, if any, whose earlier result `pending` leaves out while a successor redoes it.
    redone: Option<Step>,
}

impl Work {
    pub fn new(committee: CommitteeId) -> Work {
        Work {
            committee,
            pending: Pending::new(committee),
            incoming: BTreeMap::new(),
            results: BTreeMap::new(),
            tallies: BTreeMap::new(),
            certified: BTreeMap::new(),
            redone: None,
        }
    }

    pub fn take_incoming(&mut self, context: &mut Context, list: &CrossShardList) -> Checked {
        let slot = list.certified.slot;
        if self.incoming.get(&slot.committee).is_none_or(|held| held.certified.slot.term < slot.term) {
            list.check(context, self.committee)?;
            self.incoming.insert(slot.committee, list.clone());
            if let transactions @ 1.. = list.transactions.len() as u32 {
                let (round, from, to) = (slot.round, slot.committee, self.committee);
                context.report(Event::CrossShard { round, from, to, transactions });
            }
        }
        Ok(())
    }

    pub(super) fn holds_incoming(&self, list: &CrossShardList) -> bool {
        self.incoming.get(&list.certified.slot.committee) == Some(list)
    }

    /// A destination's answer, which the referees can get here if they cannot get it there.
    pub fn take_answer(&mut self, context: &Context, delivery: &Arc<Delivery>) -> Checked {
        let slot = delivery.certified.slot;
        require(slot.step == Step::Inter && slot.committee != self.committee, Reason::WrongReceiver)?;
        if self.result(slot.committee, Step::Inter, slot.term).is_none() {
            delivery.check(context)?;
            self.results.insert((slot.committee, slot.step), Arc::clone(delivery));
        }
        Ok(())
    }

    /// What belongs in the TXList of `step`. `None` without the shard's Remaining TX List.
    pub(super) fn matters(&self, context: &Context, step: Step) -> Option<TxList> {
        if step == Step::Inter {
            return Some(TxList::Inter(self.incoming.values().cloned().collect()));
        }
        self.pending.due(context).map(TxList::intra)
    }

    /// The TXList that an honest leader sends in `step`.
    pub(super) fn list(&self, context: &Context, step: Step) -> Option<TxList> {
        match step {
            Step::Inter => self.matters(context, step),
            Step::Intra => self.pending.list(context),
            _ => self.pending.list_for_committee_block(context),
        }
    }

    pub(super) fn note_certified(&mut self, slot: Slot) {
        self.certified.insert(slot.step, slot.term);
    }

    /// A step that is redone replaces its earlier result, which only some members may hold. So it must not rest on it.
    pub(super) fn begin(&mut self, context: &Context, step: Step) {
        let is_redone =
            step.committee_block().is_some() && self.results.contains_key(&(self.committee, step));
        if is_redone || self.redone.is_some() {
            self.follow(context, is_redone.then_some(step));
        }
    }

    fn follow(&mut self, context: &Context, redone: Option<Step>) {
        let result = |step| self.results.get(&(self.committee, step)).filter(|_| Some(step) != redone);
        self.pending.follow(context, |step| result(step).map(|result| &**result));
        self.redone = redone;
    }

    /// What goes to the next round's key members, after the block with this part.
    pub fn leftovers(self, context: &Context, part: &Part) -> Vec<Transaction> {
        let result = self.result(self.committee, Step::Intra, 0);
        let undecided = result.map(|it| Vec::from_iter(it.undecided().cloned())).unwrap_or_default();
        self.pending.leftovers(context, part, &undecided)
    }

    /// Whether the committee has got as far as its scores.
    pub fn is_finished(&self) -> bool {
        self.certified.contains_key(&Step::Scores)
    }

    pub(super) fn keep(
        &mut self,
        context: &Context,
        delivery: &Arc<Delivery>,
        tally: Option<&Hashed<Tally>>,
    ) {
        let step = delivery.certified.slot.step;
        self.results.insert((self.committee, step), Arc::clone(delivery));
        self.tallies.extend(tally.map(|tally| (step, tally.clone())));
        if step.committee_block().is_some() {
            self.follow(context, None);
        }
    }

    /// The round's certified tallies, on which its scores rest.
    pub(super) fn score_backing(&self) -> Backing {
        let certified = |step| Some(self.results.get(&(self.committee, step))?.certified.clone());
        let both = |step| Some((self.tallies.get(&step)?.clone(), certified(step)?));
        let (tallies, results) = self.tallies.keys().copied().filter_map(both).unzip();
        Backing { tallies, results }
    }

    /// Whether `results` leave out nothing that an honest leader must hold by now.
    pub(super) fn are_latest(&self, results: &[Certified]) -> bool {
        let has =
            |step, term| results.iter().any(|result| result.slot.step == step && result.slot.term >= term);
        self.certified.range(..Step::Scores).all(|(&step, &term)| has(step, term))
    }

    fn result(&self, committee: CommitteeId, step: Step, from_term: Term) -> Option<&Arc<Delivery>> {
        self.results.get(&(committee, step)).filter(|result| result.certified.slot.term >= from_term)
    }

    /// The leader sends a result to the referees, and to the committees that it concerns.
    pub(super) fn deliver(&self, context: &mut Context, delivery: &Arc<Delivery>) {
        let mut to = context.roster().referees.clone();
        match &delivery.certified.claim.finding {
            Finding::Intra { .. } if delivery.certified.slot.step == Step::Intra => {
                for (destination, list) in self.cross_shard_lists(context, delivery) {
                    context.send(context.roster().key_members(destination), Message::CrossShard(list));
                }
            }
            Finding::Inter { answers } => {
                to.extend(
                    answers
                        .iter()
                        .filter(|it| !it.decision.is_empty())
                        .filter_map(|it| context.leader(it.home)),
                );
            }
            Finding::Intra { .. } | Finding::Scores { .. } | Finding::Handover { .. } => {}
        }
        context.send(to, Message::Result(Arc::clone(delivery)));
    }

    /// Empty lists are sent too, so that a destination can tell that one is missing.
    fn cross_shard_lists(&self, context: &Context, result: &Delivery) -> Vec<(CommitteeId, CrossShardList)> {
        let lists = intra::outgoing(
            context.params().committees,
            self.committee,
            &result.transactions,
            &result.decision,
        );
        let certify = |transactions| CrossShardList { certified: result.certified.clone(), transactions };
        (0..)
            .zip(lists.into_iter().map(certify))
            .filter(|(destination, _)| *destination != self.committee)
            .collect()
    }

    pub fn ask_for_incoming(&self, context: &mut Context) {
        for home in context.committees().filter(|&home| home != self.committee) {
            let lacks_from = self.incoming.get(&home).map_or(0, |held| held.certified.slot.term + 1);
            if lacks_from <= context.terms.term(home) {
                context.ask(context.roster().key_members(home), Ask::CrossShard(lacks_from));
            }
        }
    }

    pub fn serve_cross_shard(&self, context: &mut Context, asker: NodeId, from_term: Term) {
        let Some((destination, _)) = context.roster().key_seat(asker) else { return };
        let Some(result) = self.result(self.committee, Step::Intra, from_term) else { return };
        if let Some((_, list)) =
            self.cross_shard_lists(context, result).into_iter().find(|it| it.0 == destination)
        {
            context.send([asker], Message::CrossShard(list));
        }
    }

    pub fn serve_result(
        &self,
        context: &mut Context,
        asker: NodeId,
        committee: CommitteeId,
        step: Step,
        term: Term,
    ) {
        if let Some(result) = self.result(committee, step, term) {
            context.send([asker], Message::Result(Arc::clone(result)));
        }
    }
}
