//! Which of the committees' results count.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use borsh::BorshSerialize;

use crate::claim::{Delivery, Finding};
use crate::crypto::Hash;
use crate::reputation::{Micros, ONE};
use crate::{CommitteeId, Context, NodeId, Step};

/// For each committee and step, the result of the highest term.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Results(BTreeMap<(CommitteeId, Step), Arc<Delivery>>);

impl Results {
    /// Only a fork gives two results in one term. The lower digest then counts, the same for everyone.
    pub fn keep(&mut self, delivery: &Arc<Delivery>) {
        let rank = |it: &Delivery| (it.certified.slot.term, Reverse(it.certified.claim.hash()));
        let slot = delivery.certified.slot;
        if self.get(slot.committee, slot.step).is_none_or(|held| rank(held) < rank(delivery)) {
            self.0.insert((slot.committee, slot.step), Arc::clone(delivery));
        }
    }

    pub fn get(&self, committee: CommitteeId, step: Step) -> Option<&Arc<Delivery>> {
        self.0.get(&(committee, step))
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Delivery>> {
        self.0.values()
    }

    /// A committee's scores, if they rest on the very results that count.
    pub(crate) fn scores(&self, context: &Context, committee: CommitteeId) -> Option<Vec<(NodeId, Micros)>> {
        let claim = |step| self.get(committee, step).map(|result| &result.certified.claim);
        let Finding::Scores { rests_on, scores } = &claim(Step::Scores)?.finding else { return None };
        let counted: Vec<Hash> = context
            .params()
            .counted_steps()
            .filter(|step| step.has_vote())
            .filter_map(claim)
            .map(|it| it.hash())
            .collect();
        // Even a captured committee cannot score outsiders, or beyond the range of a cosine.
        let members = scores.iter().filter(|(node, _)| context.members(committee).contains(node));
        (*rests_on == counted).then(|| members.map(|&(node, score)| (node, score.clamp(-ONE, ONE))).collect())
    }
}
