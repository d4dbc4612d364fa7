//! The work that a round owes: a valid transaction that waited when the round began is in its block.
//!
//! Where one is not, the certified results show who lost it. A faulty leader is replaced in time for its successor to
//! redo the step, so the loss is the protocol's failure, and more than that if the leader keeps its seat.

use std::collections::{BTreeSet, HashMap};

use cycledger_protocol::block::Block;
use cycledger_protocol::claim::{Finding, Vote};
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::{CommitteeId, Hash, NodeId, Step};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::evidence::{Outcome, Votes};
use crate::{Group, short};

/// A transaction that was due and is not in the block.
#[derive(Clone)]
pub(super) struct Loss {
    transaction: Hash,
    place: Place,
    /// The steps that had a say in it. The last is the one that lost it, unless the block did.
    steps: Vec<(CommitteeId, Step)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Result,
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
    /// Whether more than half of its members are ready.
    has_majority: bool,
}

impl Auditor {
    /// Before the chain has the block.
    pub(super) fn find_lost_work(&mut self, block: &Block) {
        let Some(ledger) = self.chain.ledger() else { return };
        let missing = self.users.missing_from(block);
        if missing.is_empty() {
            return;
        }
        let (load, contested) = (self.users.load(ledger, self.chain.params()), self.users.contested());
        let counted = |committee, step| {
            let outcome = self.round.evidence.latest(committee, step)?;
            Some(Counted { outcome, decided: outcome.votes.decided().collect() })
        };
        let work = |(committee, &load): (CommitteeId, &usize)| Work {
            intra: counted(committee, Step::Intra),
            inter: counted(committee, Step::Inter),
            fits_list: load <= self.chain.params().list_size as usize,
            has_majority: self.round.has_ready_majority(committee),
            fits_vote: load <= self.room(committee, |node| self.round.is_ready(node)),
        };
        let work: Vec<Work> = self.round.committees().zip(&load).map(work).collect();
        let (mut found, mut losses) = (BTreeSet::new(), Vec::new());
        for transaction in missing {
            if let Some((place, steps)) = trace(transaction, &ledger.shards_of(transaction), &work)
                && !found.contains(&(place, steps.clone()))
                && super::users::is_owed(transaction, &contested, ledger)
            {
                found.insert((place, steps.clone()));
                losses.push(Loss { transaction: transaction.id(), place, steps });
            }
        }
        self.round.losses = losses;
    }

    /// At the end of the round.
    pub(super) fn check_lost_work(&mut self) {
        for Loss { transaction, place, steps } in std::mem::take(&mut self.round.losses) {
            let (state, id, reselection) = (&self.round, short(transaction), self.chain.params().reselection);
            let Some((&(committee, step), before)) = steps.split_last() else { continue };
            // Without re-selection, a step that nobody finishes is a matter of completeness alone.
            if !before.iter().all(|&(it, _)| state.is_able(it)) || (place == Place::Result && !reselection) {
                continue;
            }
            let what = match place {
                Place::Result => {
                    format!("certified nothing in the {step} step, for which transaction {id} waited")
                }
                Place::List => {
                    format!("left valid transaction {id} out of the {step} step, with room for it")
                }
                Place::Vote => {
                    format!("left valid transaction {id} undecided in the {step} step, with votes for it")
                }
                Place::Block => format!("left out transaction {id}, which all its shards accepted"),
            };
            let is_to_blame = |&leader: &NodeId| {
                let condition = state.conditions.get(leader);
                !state.is_evicted(leader)
                    && (condition.has_departed() || (!reselection && !condition.is_sound()))
            };
            let result = state.evidence.latest(committee, step).filter(|_| place != Place::Block);
            let culprit = result.and_then(|it| state.leader_of(it.slot())).filter(is_to_blame);
            let is_able = state.is_able(committee);
            match culprit {
                Some(leader) if is_able || state.unsupervised(committee).is_some() => {
                    self.note_unpunished(committee, leader, &what)
                }
                _ if is_able => {
                    let group =
                        if place == Place::Block { Group::Referees } else { Group::Committee(committee) };
                    self.violate(Promise::Liveness, group, format!("{group} {what}"), None);
                }
                _ => {}
            }
        }
    }
}

/// Follows a transaction through its shards, home first. `None` if a lack of room explains its absence, or
/// false advice, which costs a fine.
fn trace(
    transaction: &Transaction,
    shards: &[CommitteeId],
    work: &[Work<'_>],
) -> Option<(Place, Vec<(CommitteeId, Step)>)> {
    let id = transaction.id();
    let is_denied = |votes: &Votes| {
        let mut advice = votes.advice.iter().map(|it| &it.body.coins);
        advice.any(|coins| transaction.inputs.iter().any(|coin| coins.get(coin) == Some(&false)))
    };
    let home = work.get(usize::from(*shards.first()?))?.intra.as_ref().map(|counted| counted.outcome);
    if home.is_some_and(|home| home.votes.set_aside.contains(&id) && is_denied(&home.votes)) {
        return None;
    }
    let mut steps = Vec::new();
    for &shard in shards {
        let (work, at_home) = (work.get(usize::from(shard))?, steps.is_empty());
        let (counted, step) = if at_home { (&work.intra, Step::Intra) } else { (&work.inter, Step::Inter) };
        steps.push((shard, step));
        let is_current =
            |counted: &Counted<'_>| at_home || home.is_some_and(|home| answers(counted.outcome, home));
        let lost = match counted.as_ref().map(|it| it.decided.get(&id).filter(|_| is_current(it))) {
            Some(Some(Vote::Yes)) => continue,
            Some(Some(_)) => work.fits_vote.then_some(Place::Vote),
            Some(None) => (work.fits_list || !at_home).then_some(Place::List),
            None => work.has_majority.then_some(Place::Result),
        };
        // What other destinations said has no bearing on it.
        steps.retain(|&(committee, step)| committee == shard || step == Step::Intra);
        return lost.map(|place| (place, steps));
    }
    Some((Place::Block, steps))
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

#[cfg(test)]
mod tests {
    use cycledger_protocol::claim::{Advice, Backing, Certified, Proposal};
    use cycledger_protocol::ledger::{Coin, Payment};
    use cycledger_protocol::statement::{Signed, Slot};
    use cycledger_protocol::{PublicKey, Signature};

    use super::*;

    #[test]
    fn a_payment_that_is_set_aside_is_lost_unless_the_advice_denies_its_coin() {
        let coin = Coin { id: Hash::default(), owner: PublicKey([1; 32]), amount: 1 };
        let payment =
            Transaction::new(Payment { inputs: vec![coin], outputs: Vec::new(), signatures: Vec::new() });
        let slot = Slot { round: 1, committee: 0, step: Step::Intra, term: 0 };
        let is_lost = |is_held| {
            let advice = vec![Signed {
                body: Advice { slot, coins: [(coin, is_held)].into() },
                signature: Signature([0; 64]),
            }];
            let claim = Proposal::new(Finding::Inter { answers: Vec::new() }, Backing::default()).claim;
            let outcome = Outcome {
                certified: Certified { slot, claim, certificate: Default::default() },
                votes: Votes { advice, set_aside: vec![payment.id()], ..Votes::default() },
                defect: None,
            };
            let intra = Some(Counted { outcome: &outcome, decided: HashMap::new() });
            let work = Work { intra, inter: None, fits_list: true, fits_vote: true, has_majority: true };
            trace(&payment, &[0], &[work]).is_some()
        };

        assert_eq!([is_lost(true), is_lost(false)], [true, false]);
    }
}
