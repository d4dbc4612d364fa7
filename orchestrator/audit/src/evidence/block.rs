//! A block, held against its round's evidence: each seat was drawn, each score earned, each transaction
//! accepted by its shards, and each eviction certified.

use std::collections::HashSet;

use cycledger_protocol::block::{Block, Eviction};
use cycledger_protocol::claim::{Finding, Vote};
use cycledger_protocol::reputation::real;
use cycledger_protocol::{CommitteeId, Hash, NodeId, Step};
use cycledger_scenario::Promise;

use super::{Outcome, Verified};
use crate::chain::formulas::Cosine;
use crate::chain::{Flaw, shards_of};
use crate::{Group, short};

impl Verified {
    /// `previous` has the evictions from the last hand-over. Without it they are taken on trust.
    pub fn check_block(&self, block: &Block, previous: Option<&Verified>) -> Vec<Flaw> {
        let mut flaws = Vec::new();
        let mut note = |promise, keeper, kept: Result<(), String>| {
            flaws.extend(kept.err().map(|detail| Flaw { promise, keeper, detail }));
        };
        for committee in self.committees() {
            note(Promise::Incentives, Group::Referees, self.check_list(committee));
            note(Promise::Incentives, Group::Committee(committee), self.check_scores(committee, block));
        }
        note(Promise::Incentives, Group::Referees, self.check_unlisted(block));
        for &eviction in &block.header.evictions {
            let of_its_round = if eviction.round == self.round() { Some(self) } else { previous };
            let shown = of_its_round.map_or(Ok(()), |evidence| evidence.check_eviction(eviction, block));
            note(Promise::Soundness, Group::Referees, shown);
        }
        flaws.extend(self.unaccepted(block));
        flaws
    }

    pub fn committees(&self) -> std::ops::Range<CommitteeId> {
        0..self.roster().leaders.len() as CommitteeId
    }

    fn check_list(&self, committee: CommitteeId) -> Result<(), String> {
        let (members, key_members) = (self.members(committee), self.roster().key_members(committee));
        let belongs =
            |node: &&NodeId| key_members.contains(node) || self.placed.get(node) == Some(&committee);
        match members.iter().find(|node| !belongs(node)) {
            Some(node) => {
                Err(format!("node {node} is on the list of committee {committee} without a sortition proof"))
            }
            None if members.is_sorted_by(|one, next| one < next) => Ok(()),
            None => Err(format!("the list of committee {committee} is out of order, or has a node twice")),
        }
    }

    fn check_unlisted(&self, block: &Block) -> Result<(), String> {
        let listed: HashSet<&NodeId> = self.lists.iter().flatten().collect();
        match (0..).zip(&block.body.scores).find(|(node, score)| **score != 0 && !listed.contains(node)) {
            Some((node, _)) => Err(format!("node {node} has a score, and is on no member list")),
            None => Ok(()),
        }
    }

    fn check_eviction(&self, eviction: Eviction, block: &Block) -> Result<(), String> {
        match self.evictions.get(&eviction) {
            Some(None) => Ok(()),
            Some(Some(_)) if self.has_finished(eviction.committee, block) => Err(format!(
                "the block evicts node {}, and counts all its committee's results",
                eviction.leader
            )),
            Some(Some(by)) if *by == block.hash() => Ok(()),
            _ => Err(format!(
                "node {} is punished for an eviction that no referees certified",
                eviction.leader
            )),
        }
    }

    /// Whether the block counts scores that rest on an intra and an inter result.
    fn has_finished(&self, committee: CommitteeId, block: &Block) -> bool {
        let has = |counted: &[&Outcome], step| counted.iter().any(|it| it.slot().step == step);
        self.scored_on(committee, block)
            .any(|counted| has(&counted, Step::Intra) && has(&counted, Step::Inter))
    }

    /// The results on which the finisher's certified scores rest. Only a fork gives more than one such set.
    fn scored_on(&self, committee: CommitteeId, block: &Block) -> impl Iterator<Item = Vec<&Outcome>> {
        let finisher = block.body.finishers.get(usize::from(committee)).copied().flatten();
        self.results_of(committee).filter_map(move |scores| {
            let Finding::Scores { rests_on, .. } = &scores.certified.claim.finding else { return None };
            let find = |digest: &Hash| self.results_of(committee).find(|it| it.digest() == *digest);
            let is_finishers = self.roster().leader(committee, scores.slot().term) == finisher;
            is_finishers.then(|| rests_on.iter().map(find).collect())?
        })
    }

    /// The block must score the members by those ballots.
    fn check_scores(&self, committee: CommitteeId, block: &Block) -> Result<(), String> {
        let Some(finisher) = block.body.finishers.get(usize::from(committee)).copied().flatten() else {
            return self.compare_scores(committee, block, &[]);
        };
        let compare = |counted: Vec<_>| self.compare_scores(committee, block, &counted);
        let unearned =
            || Err(format!("node {finisher} gets a leader's bonus, but had no scores certified on votes"));
        self.scored_on(committee, block).map(compare).reduce(Result::or).unwrap_or_else(unearned)
    }

    fn compare_scores(
        &self,
        committee: CommitteeId,
        block: &Block,
        counted: &[&Outcome],
    ) -> Result<(), String> {
        let unpaid = [block.punished(), block.body.fined()].concat();
        for &member in self.members(committee) {
            let mut cosine = Cosine::default();
            counted.iter().for_each(|it| cosine.add(it.votes.ballot(member), &it.votes.decision));
            let due = if unpaid.contains(&member) { 0 } else { cosine.score() };
            let stated = block.body.scores.get(usize::from(member)).copied().unwrap_or(0);
            if stated != due {
                let (stated, due) = (real(stated), real(due));
                return Err(format!("the score of node {member} is {stated}, and its votes give {due}"));
            }
        }
        Ok(())
    }

    /// The committed transactions to which more than half of some shard's committee has not said Yes.
    fn unaccepted(&self, block: &Block) -> impl Iterator<Item = Flaw> {
        let accepted = |committee| {
            let decided = self.results_of(committee).flat_map(|outcome| outcome.votes.decided());
            decided.filter(|(_, vote)| *vote == Vote::Yes).map(|(id, _)| id).collect()
        };
        let accepted: Vec<HashSet<Hash>> = self.committees().map(accepted).collect();
        block.body.transactions.iter().filter_map(move |transaction| {
            let (id, shards) = (transaction.id(), shards_of(transaction, accepted.len()));
            let said_yes = |shard| accepted.get(usize::from(shard)).is_some_and(|it| it.contains(&id));
            let keeper = Group::Committee(shards.iter().copied().find(|&shard| !said_yes(shard))?);
            let promise = if shards.len() > 1 { Promise::Atomicity } else { Promise::Validity };
            let detail = format!("transaction {} is committed without the Yes of {keeper}", short(id));
            Some(Flaw { promise, keeper, detail })
        })
    }
}
