//! Bonuses, reputation and rewards, from a block's scores and the header before.

use std::collections::BTreeSet;

use cycledger_protocol::NodeId;
use cycledger_protocol::block::Block;
use cycledger_protocol::reputation::{FINE, LEADER_BONUS, Micros, ONE, REFEREE_BONUS, real};

use super::{Chain, formulas};
use crate::majority;

impl Chain {
    pub(super) fn check_accounts(&self, block: &Block) -> Result<(), String> {
        let (header, body) = (&block.header, &block.body);
        let last_newcomer = header.newcomers.keys().next_back().map_or(0, |&node| usize::from(node) + 1);
        let nodes = self.tip.reputation.len().max(last_newcomer);
        let lengths = [header.reputation.len(), header.balances.len(), body.scores.len(), body.bonuses.len()];
        if lengths != [nodes; 4] || body.rewards.len() != nodes {
            return Err(format!("its lists by node do not all have {nodes} entries"));
        }
        self.check_names(block)?;
        (0..nodes).try_for_each(|node| self.check_reputation(block, node as NodeId))?;
        self.check_rewards(block)
    }

    /// Whoever the block pays or punishes must have had the seat for it.
    fn check_names(&self, block: &Block) -> Result<(), String> {
        let (header, roster) = (&block.header, &self.tip.next);
        let reporters: BTreeSet<_> =
            header.reporters.iter().filter(|it| roster.referees.contains(it)).collect();
        if reporters.len() < header.reporters.len().max(majority(roster.referees.len())) {
            return Err("it is not made of the reports of more than half of its referees".into());
        }
        for (committee, finisher) in (0..).zip(&block.body.finishers) {
            if let Some(node) = finisher.filter(|node| !roster.key_members(committee).contains(node)) {
                return Err(format!("node {node} gets the leader's bonus of committee {committee}"));
            }
        }
        for eviction in &header.evictions {
            let due = match header.round.checked_sub(eviction.round) {
                Some(0) => roster.leader(eviction.committee, eviction.term) == Some(eviction.leader),
                Some(1) => !self.tip.evictions.contains(eviction),
                _ => false,
            };
            if !due {
                return Err(format!("it punishes node {} for no eviction that is due", eviction.leader));
            }
        }
        Ok(())
    }

    fn check_reputation(&self, block: &Block, node: NodeId) -> Result<(), String> {
        let (header, body, roster, index) = (&block.header, &block.body, &self.tip.next, usize::from(node));
        let punished = header.evictions.iter().any(|eviction| eviction.leader == node);
        let fined = body.lies.iter().any(|lie| lie.leader == node);
        let votes = roster.participants.binary_search(&node).is_ok() && !roster.referees.contains(&node);
        let score = if votes && !punished && !fined { body.scores[index].clamp(-ONE, ONE) } else { 0 };
        let earned = Micros::from(body.finishers.contains(&Some(node))) * LEADER_BONUS
            + Micros::from(self.tip.reporters.contains(&node)) * REFEREE_BONUS;
        let bonus = if punished || fined { 0 } else { earned };
        let before = self.tip.reputation.get(index).copied().unwrap_or(0);
        let after = if punished { formulas::punished(before) } else { before.saturating_add(score + bonus) };
        let entries = [
            ("score", body.scores[index], score),
            ("bonus", body.bonuses[index], bonus),
            ("reputation", header.reputation[index], after.saturating_sub(Micros::from(fined) * FINE)),
        ];
        match entries.into_iter().find(|(_, stated, due)| stated != due) {
            Some((what, stated, due)) => Err(format!(
                "the {what} of node {node} is {}, and the formulas give {}",
                real(stated),
                real(due)
            )),
            None => Ok(()),
        }
    }

    fn check_rewards(&self, block: &Block) -> Result<(), String> {
        let (header, body) = (&block.header, &block.body);
        let paid = self.tip.next.participants.iter().map(|&node| usize::from(node));
        let paid: Vec<usize> = paid.filter(|&node| node < body.rewards.len()).collect();
        let reputations: Vec<Micros> = paid.iter().map(|&node| header.reputation[node]).collect();
        let mut due = vec![0.0; body.rewards.len()];
        paid.iter().zip(formulas::shares(body.fees, &reputations)).for_each(|(&node, it)| due[node] = it);

        // With remainders going to the largest fractions, all rounding errors lie within 1 of each other.
        let error = |node: usize| body.rewards[node] as f64 - due[node];
        let by_error = |first: &usize, second: &usize| error(*first).total_cmp(&error(*second));
        if let Some((low, high)) = (0..due.len()).min_by(by_error).zip((0..due.len()).max_by(by_error))
            && error(high) - error(low) > 1.0 + 1e-6 + body.fees as f64 * 1e-12
        {
            let node = if error(high) > -error(low) { high } else { low };
            let (stated, due) = (body.rewards[node], due[node]);
            return Err(format!("the reward of node {node} is {stated}, and the formulas give {due:.2}"));
        }
        let total: u128 = body.rewards.iter().map(|&reward| u128::from(reward)).sum();
        if total != u128::from(body.fees) {
            return Err(format!("the rewards add up to {total}, and the fees are {}", body.fees));
        }
        let balance =
            |node: usize| self.tip.balances.get(node).copied().unwrap_or(0).checked_add(body.rewards[node]);
        match (0..due.len()).find(|&node| balance(node) != Some(header.balances[node])) {
            Some(node) => Err(format!("the balance of node {node} has not grown by its reward")),
            None => Ok(()),
        }
    }
}
