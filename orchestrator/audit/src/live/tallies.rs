//! The votes of a round, and what a block owes to them: its scores, and every shard's Yes.

use std::collections::{BTreeMap, HashSet};

use cycledger_protocol::block::Block;
use cycledger_protocol::claim::Vote;
use cycledger_protocol::reputation::{Micros, real};
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{CommitteeId, Hash, NodeId, Params, Step};

use super::round::RoundState;
use crate::chain::formulas::Cosine;
use crate::{Group, majority};

/// A leader that equivocates has more than one tally in a slot. No behaviour makes this many.
const MOST_PER_SLOT: usize = 8;

#[derive(Clone)]
pub(super) struct Tally {
    transactions: Vec<Hash>,
    decision: Vec<Vote>,
    votes: Vec<(NodeId, Vec<Vote>)>,
}

/// Every tally that a leader showed a key member.
#[derive(Clone, Default)]
pub(super) struct Tallies(BTreeMap<Slot, Vec<Tally>>);

impl Tallies {
    pub fn note(&mut self, slot: Slot, ids: &[Hash], decision: &[Vote], votes: &[(NodeId, Vec<Vote>)]) {
        let known = self.0.entry(slot).or_default();
        let same = |it: &Tally| it.decision == decision && it.votes == votes && it.transactions == ids;
        if known.len() < MOST_PER_SLOT && !known.iter().any(same) {
            known.push(Tally {
                transactions: ids.to_vec(),
                decision: decision.to_vec(),
                votes: votes.to_vec(),
            });
        }
    }
}

impl Tally {
    fn ballot(&self, member: NodeId) -> Option<&[Vote]> {
        self.votes.iter().find(|(voter, _)| *voter == member).map(|(_, votes)| votes.as_slice())
    }

    /// The decision, counted again from the ballots.
    fn recount(&self, members: &[NodeId]) -> Vec<Vote> {
        let mut counts = vec![(0, 0); self.transactions.len()];
        for ballot in members.iter().filter_map(|&member| self.ballot(member)) {
            for (&vote, (yes, no)) in ballot.iter().zip(&mut counts) {
                *yes += usize::from(vote == Vote::Yes);
                *no += usize::from(vote == Vote::No);
            }
        }
        let decide = |(yes, no)| match majority(members.len()) {
            needed if yes >= needed => Vote::Yes,
            needed if no >= needed => Vote::No,
            _ => Vote::Unknown,
        };
        counts.into_iter().map(decide).collect()
    }
}

/// A committee's tallies from the slots in which it made a certificate, each with its true decision.
pub(super) struct Counted<'a> {
    state: &'a RoundState,
    committee: CommitteeId,
    tallies: Vec<(Step, &'a Tally, Vec<Vote>)>,
}

impl<'a> Counted<'a> {
    pub fn of(state: &'a RoundState, committee: CommitteeId) -> Self {
        let members = state.members(Group::Committee(committee));
        let certified = |slot: &Slot| slot.committee == committee && state.certificates.contains_key(slot);
        let tallies = state.tallies.0.iter().filter(|(slot, _)| certified(slot));
        let tallies =
            tallies.flat_map(|(slot, all)| all.iter().map(|it| (slot.step, it, it.recount(members))));
        Self { state, committee, tallies: tallies.collect() }
    }

    /// The transactions to which more than half of the committee said Yes.
    pub fn accepted(&self) -> HashSet<Hash> {
        let decided =
            self.tallies.iter().flat_map(|(_, tally, decision)| tally.transactions.iter().zip(decision));
        decided.filter(|(_, vote)| **vote == Vote::Yes).map(|(id, _)| *id).collect()
    }

    /// The block must score the members by one certified tally of each step. Which one counts depends
    /// on what reached the referees, and a successor may lack one altogether.
    pub fn check_scores(&self, block: &Block, params: &Params) -> Result<(), String> {
        let finisher = block.body.finishers.get(usize::from(self.committee)).copied().flatten();
        let Some(finisher) = finisher else { return self.compare(block, &[]) };
        let finished = |slot: &Slot| {
            (slot.committee, slot.step) == (self.committee, Step::Scores)
                && self.state.roster.leader(slot.committee, slot.term) == Some(finisher)
        };
        if !self.state.certificates.keys().any(finished) {
            return Err(format!("node {finisher} gets a leader's bonus, but had no scores certified"));
        }
        let steady = self.state.roster.leader(self.committee, 0) == Some(finisher)
            && self.state.conditions.get(finisher).is_sound();
        let choices = |step| {
            let own = (0..self.tallies.len()).rev().filter(|&index| self.tallies[index].0 == step);
            // Even under a sound leader, a committee that loses messages may certify nothing in a step.
            let certified =
                self.state.certificates.keys().any(|it| (it.committee, it.step) == (self.committee, step));
            own.map(Some).chain((!steady || !certified).then_some(None)).collect::<Vec<_>>()
        };
        let mut combinations = vec![Vec::new()];
        for step in params.counted_steps().filter(|step| step.has_vote()) {
            let extended =
                |choice| combinations.iter().map(move |it| it.iter().copied().chain(choice).collect());
            combinations = choices(step).into_iter().flat_map(extended).collect();
        }
        if combinations.iter().any(|chosen| self.compare(block, chosen).is_ok()) {
            return Ok(());
        }
        match combinations.first() {
            Some(latest) => self.compare(block, latest),
            None => Err(format!("committee {} is scored without its votes", self.committee)),
        }
    }

    fn compare(&self, block: &Block, chosen: &[usize]) -> Result<(), String> {
        let unpaid = [block.punished(), block.body.fined()].concat();
        for &member in self.state.members(Group::Committee(self.committee)) {
            let mut cosine = Cosine::default();
            for (_, tally, decision) in chosen.iter().map(|&index| &self.tallies[index]) {
                cosine.add(tally.ballot(member).unwrap_or_default(), decision);
            }
            let due = if unpaid.contains(&member) { 0 } else { cosine.score() };
            let stated: Micros = block.body.scores.get(usize::from(member)).copied().unwrap_or(0);
            if stated != due {
                let (stated, due) = (real(stated), real(due));
                return Err(format!("the score of node {member} is {stated}, and its votes give {due}"));
            }
        }
        Ok(())
    }
}
