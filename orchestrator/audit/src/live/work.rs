//! The work that a round owes: a valid transaction that waited when the round began is in its block.
//!
//! Where one is not, the certified results show who lost it. A leader that loses its seat for that has cost the
//! transaction a round, which the promises allow. Otherwise the loss is the leader's offence, or the protocol's failure.

use std::collections::{BTreeSet, HashMap};

use cycledger_protocol::block::Block;
use cycledger_protocol::claim::{Finding, Vote};
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{CommitteeId, Hash, Step};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::evidence::Outcome;
use crate::{Group, short};

/// A transaction that was due and is not in the block.
#[derive(Clone)]
pub(super) struct Loss {
    transaction: Hash,
    place: Place,
    /// The results that had a say in it. The last is the one that lost it, unless the block did.
    slots: Vec<Slot>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    List,
    Vote,
    Block,
}

/// A result that should count, with its decisions by transaction.
struct Counted<'a> {
    outcome: &'a Outcome,
    decided: HashMap<Hash, Vote>,
}

/// What one committee did in the round, and what it had room for.
struct Work<'a> {
    intra: Option<Counted<'a>>,
    inter: Option<Counted<'a>>,
    /// Whether all that users have waiting there fits a TXList, and the capacity of a majority.
    fits_list: bool,
    fits_vote: bool,
}

impl Auditor {
    /// Before the chain has the block.
    pub(super) fn find_lost_work(&mut self, block: &Block) {
        let Some(ledger) = self.chain.ledger() else { return };
        let missing = self.users.missing_from(block);
        if missing.is_empty() {
            return;
        }
        let (load, contested) = (self.users.load(ledger), self.users.contested());
        let counted = |committee, step| {
            let outcome = self.round.evidence.latest(committee, step)?;
            Some(Counted { outcome, decided: outcome.votes.decided().collect() })
        };
        let work = |(committee, &load): (CommitteeId, &usize)| Work {
            intra: counted(committee, Step::Intra),
            inter: counted(committee, Step::Inter),
            fits_list: load <= self.chain.params().list_size as usize,
            fits_vote: load <= self.room(committee, |node| self.round.is_ready(node)),
        };
        let work: Vec<Work> = self.round.committees().zip(&load).map(work).collect();
        let (mut found, mut losses) = (BTreeSet::new(), Vec::new());
        for transaction in missing {
            if let Some((place, slots)) = trace(transaction.id(), &ledger.shards_of(transaction), &work)
                && !found.contains(&(place, slots.clone()))
                && super::users::is_owed(transaction, &contested, ledger)
            {
                found.insert((place, slots.clone()));
                losses.push(Loss { transaction: transaction.id(), place, slots });
            }
        }
        self.round.losses = losses;
    }

    /// At the end of the round.
    pub(super) fn check_lost_work(&mut self) {
        for Loss { transaction, place, slots } in std::mem::take(&mut self.round.losses) {
            let (state, id) = (&self.round, short(transaction));
            let Some((&last, before)) = slots.split_last() else { continue };
            let Some(leader) = state.leader_of(last) else { continue };
            let is_punished = |slot: &Slot| state.leader_of(*slot).is_some_and(|it| state.is_evicted(it));
            if slots.iter().any(is_punished) || !before.iter().all(|slot| state.is_able(slot.committee)) {
                continue;
            }
            let (committee, step) = (last.committee, last.step);
            let (is_able, group) = (state.is_able(committee), Group::Committee(committee));
            let what = match place {
                Place::List => {
                    format!("left valid transaction {id} out of the {step} step, with room for it")
                }
                Place::Vote => {
                    format!("left valid transaction {id} undecided in the {step} step, with votes for it")
                }
                Place::Block => format!("left out transaction {id}, which all its shards accepted"),
            };
            let condition = state.conditions.get(leader);
            let is_suspect =
                condition.has_departed() || (!condition.is_sound() && !self.chain.params().reselection);
            if place != Place::Block && is_suspect && (is_able || state.unsupervised(committee).is_some()) {
                self.note_unpunished(committee, leader, &what);
            } else if is_able {
                let group = if place == Place::Block { Group::Referees } else { group };
                self.violate(Promise::Liveness, group, format!("{group} {what}"), None);
            }
        }
    }
}

/// Follows a transaction through its shards, home first. `None` if a lack of room explains its absence, or
/// something that is judged elsewhere: a step without a result, or false advice.
fn trace(id: Hash, shards: &[CommitteeId], work: &[Work<'_>]) -> Option<(Place, Vec<Slot>)> {
    let home = work.get(usize::from(*shards.first()?))?.intra.as_ref()?.outcome;
    if home.votes.set_aside.contains(&id) {
        return None;
    }
    let mut slots = Vec::new();
    for &shard in shards {
        let (work, at_home) = (work.get(usize::from(shard))?, slots.is_empty());
        let counted = if at_home { &work.intra } else { &work.inter }.as_ref()?;
        slots.push(counted.outcome.slot());
        let lost = match counted.decided.get(&id).filter(|_| at_home || answers(counted.outcome, home)) {
            Some(Vote::Yes) => continue,
            Some(_) => work.fits_vote.then_some(Place::Vote),
            None => (work.fits_list || !at_home).then_some(Place::List),
        };
        slots.drain(1.min(slots.len() - 1)..slots.len() - 1);
        return lost.map(|place| (place, slots));
    }
    Some((Place::Block, slots))
}

/// Whether the destination voted on the very list that the home's result has for it.
fn answers(destination: &Outcome, home: &Outcome) -> bool {
    match (&destination.certified.claim.finding, &home.certified.claim.finding) {
        (Finding::Inter { answers }, Finding::Intra { outgoing, .. }) => {
            let sent = outgoing.get(usize::from(destination.slot().committee));
            answers.iter().any(|answer| answer.home == home.slot().committee && Some(&answer.list) == sent)
        }
        _ => false,
    }
}
