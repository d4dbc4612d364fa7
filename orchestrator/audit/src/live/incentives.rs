//! Incentives that a block could break by leaving something out: a seat, a score, a bonus, a punishment or a fine.

use cycledger_protocol::block::Block;
use cycledger_protocol::claim::Vote;
use cycledger_protocol::reputation::real;
use cycledger_protocol::{CommitteeId, DELTA, NodeId, Step, Topic};
use cycledger_scenario::{Assumption, Promise};

use super::Auditor;
use crate::Group;
use crate::chain::formulas::Cosine;
use crate::evidence::Votes;

impl Auditor {
    /// Before the chain has the block.
    pub(super) fn check_incentives(&mut self, block: &Block) {
        self.check_punishments(block);
        if self.round.outnumbered(Group::Referees).is_some() {
            return;
        }
        let mut unpaid: Vec<_> = self.nodes().filter_map(|node| self.unseated(node, block)).collect();
        unpaid.extend(self.unpaid_referee(block).map(|detail| (Group::Referees, detail)));
        let able = self.round.committees().filter(|&it| self.owes_scores(it));
        unpaid.extend(able.filter_map(|committee| self.unfined(committee, block)));
        for (group, detail) in unpaid {
            self.violate(Promise::Incentives, group, detail, None);
        }
    }

    /// After the formulas, which can fit the certified votes and still wrong a member.
    pub(super) fn check_earnings(&mut self, block: &Block) {
        for committee in self.round.committees() {
            let unpaid =
                || self.unpaid_leader(committee, block).or_else(|| self.lost_score(committee, block));
            if let Some(detail) = self.owes_scores(committee).then(unpaid).flatten() {
                self.violate(Promise::Incentives, Group::Committee(committee), detail, None);
            }
        }
    }

    /// Without re-selection, what a faulty leader costs its members is a matter of completeness.
    fn owes_scores(&self, committee: CommitteeId) -> bool {
        let is_sound = |leader| self.round.conditions.get(leader).is_sound();
        self.round.is_able(committee)
            && (self.chain.params().reselection
                || self.round.roster.leader(committee, 0).is_some_and(is_sound))
    }

    /// An eviction that a sound referee knew of in time for its report is punished in this block, or was in the last.
    /// One from the last hand-over must have been in time to reach the referees of this round, and they there to hear.
    fn check_punishments(&mut self, block: &Block) {
        let period = self.schedule.period_of_view(block.decision.view).saturating_mul(self.schedule.period());
        let reports_due = period.saturating_add(self.schedule.window(Topic::Block));
        let punished = [&block.header.evictions, &self.chain.tip().evictions];
        let spared = [&self.round].into_iter().chain(&self.previous).find_map(|state| {
            let due_by = state.closed_at.map_or(reports_due, |closed_at| closed_at.saturating_sub(DELTA));
            let in_time =
                |&(referee, tick): &(NodeId, _)| tick <= due_by && state.conditions.get(referee).is_sound();
            let mut due = state.evictions.iter().filter(|(_, known)| known.referees.iter().any(in_time));
            let (eviction, _) =
                due.find(|(eviction, _)| !punished.iter().any(|all| all.contains(eviction)))?;
            let mut both_rounds = state.conditions.clone();
            both_rounds.absorb(&self.round.conditions);
            let hearers = both_rounds.census(&self.round.roster.referees);
            Some((*eviction, state.outnumbered(Group::Referees).or(hearers.outnumbered(Group::Referees))))
        });
        if let Some((eviction, excuse)) = spared {
            let (leader, round) = (eviction.leader, eviction.round);
            let detail = format!("node {leader} was evicted in round {round}, and no block punishes it");
            // No single round need have broken it.
            if let Some(why) = excuse.as_ref().filter(|_| round < self.round.number) {
                let detail = || format!("over this round and the last, {why}");
                self.break_assumption(Assumption::HonestMajority, Some(Group::Referees), detail);
            }
            let excuse = excuse.or_else(|| self.round.outnumbered(Group::Referees));
            self.violate(Promise::Incentives, Group::Referees, detail, excuse);
        }
    }

    /// A sound node is on its list, and in the next round, as long as it has someone sound to turn to.
    fn unseated(&self, node: NodeId, block: &Block) -> Option<(Group, String)> {
        let (state, condition) = (&self.round, self.round.conditions.get(node));
        let group = state.seats.get(&node).copied();
        let is_owed = match group {
            Some(group) => group.committee().is_none_or(|committee| state.is_heard(committee)),
            // It may have caught up too late for its committee, and then has only that committee's key members.
            None if state.roster.is_common_member(node)
                && !state.committees().all(|it| state.is_heard(it)) =>
            {
                false
            }
            None => {
                !condition.joined && state.behind.get(&node).is_none_or(|&tip| self.can_catch_up(node, tip))
            }
        };
        if !condition.is_sound() || !is_owed {
            return None;
        }
        let stays = condition.leaving || block.header.next.participants.binary_search(&node).is_ok();
        let fate = match group {
            Some(group) if !state.members(group).contains(&node) => {
                format!("is left out of the agreed list of {group}")
            }
            None if state.roster.is_common_member(node) && state.is_ready(node) => {
                "is in no committee".into()
            }
            _ if stays => return None,
            _ if self.history.tip(node) < self.chain.tip().round => {
                "has not caught up in a whole round".into()
            }
            _ => "is left out of the next round".into(),
        };
        Some((group.unwrap_or(Group::Referees), format!("node {node} did all that it should, and {fate}")))
    }

    /// A node that is behind asks the last referees that it knows of.
    fn can_catch_up(&self, node: NodeId, tip: cycledger_protocol::Round) -> bool {
        let can_tell = |other: &NodeId| self.round.is_ready(*other) && !self.round.behind.contains_key(other);
        self.history.referees_after(tip).iter().filter(|&&other| other != node).any(can_tell)
    }

    /// The next block pays the reporters.
    fn unpaid_referee(&self, block: &Block) -> Option<String> {
        let mut referees = self.round.roster.referees.iter().copied();
        let node =
            referees.find(|node| self.round.is_ready(*node) && !block.header.reporters.contains(node))?;
        Some(format!("referee {node} reported in time, and the block denies it its bonus"))
    }

    fn unpaid_leader(&self, committee: CommitteeId, block: &Block) -> Option<String> {
        let leader = self.round.leader_of(self.round.evidence.latest(committee, Step::Scores)?.slot())?;
        let is_paid = block.body.finishers.get(usize::from(committee)) == Some(&Some(leader));
        (!is_paid && self.round.is_ready(leader) && !self.round.is_evicted(leader))
            .then(|| format!("node {leader} finished its committee's work, and gets no bonus"))
    }

    /// Whatever the leader showed or counted, a ready member agrees with its committee as far as its capacity goes.
    fn lost_score(&self, committee: CommitteeId, block: &Block) -> Option<String> {
        let (state, unpaid) = (&self.round, block.punished());
        let steps = self.chain.params().counted_steps().filter(|step| step.has_vote());
        let counted: Vec<&Votes> =
            steps.filter_map(|it| Some(&state.evidence.latest(committee, it)?.votes)).collect();
        let mut owed = state
            .evidence
            .members(committee)
            .iter()
            .filter(|it| state.is_ready(**it) && !unpaid.contains(it));
        owed.find_map(|&member| {
            let mut cosine = Cosine::default();
            for votes in &counted {
                cosine.add(&due_ballot(votes, member, self.capacity_of(member)), &votes.decision);
            }
            let (stated, due) =
                (block.body.scores.get(usize::from(member)).copied().unwrap_or(0), cosine.score());
            (stated < due).then(|| {
                format!(
                    "node {member} did all that it should, and scores {} where it earned {}",
                    real(stated),
                    real(due)
                )
            })
        })
    }

    /// False advice in a TXList that counts is before the referees.
    fn unfined(&self, committee: CommitteeId, block: &Block) -> Option<(Group, String)> {
        let (result, ledger) = (self.round.evidence.latest(committee, Step::Intra)?, self.chain.ledger()?);
        let asker = self.round.leader_of(result.slot()).filter(|&leader| !self.round.is_evicted(leader))?;
        result.votes.advice.iter().map(|advice| &advice.body).find_map(|advice| {
            let (shard, liar) = (advice.slot.committee, self.round.leader_of(advice.slot)?);
            let is_false = advice.coins.iter().any(|(coin, &held)| ledger.holds_in(shard, coin) != held);
            let detail = format!("node {liar} lied to node {asker} in a pre-query, and is not fined");
            (is_false && !block.body.fined().contains(&liar)).then_some((Group::Committee(shard), detail))
        })
    }
}

/// The member's ballot, mended as far as its capacity goes. Where nothing was decided any vote weighs the same.
fn due_ballot(votes: &Votes, member: NodeId, capacity: usize) -> Vec<Vote> {
    let counted = votes.ballot(member);
    let due = |(place, &decision)| match decision {
        _ if place >= capacity => counted.get(place).copied().unwrap_or(Vote::Unknown),
        Vote::Unknown => Vote::Yes,
        decided => decided,
    };
    votes.decision.iter().enumerate().map(due).collect()
}
