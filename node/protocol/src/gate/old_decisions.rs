//! Whether to follow a decision that the referees certified in an earlier period.
//!
//! Its view says in which period the work goes on, and no hash covers that. A hostile referee may have hidden the
//! certificate while the others stalled, and whoever followed it now would be a period out of step with them.
//! A referee may also lie that it is still deciding, so whoever refuses a block asks everyone else for it.

use std::collections::{BTreeMap, BTreeSet};

use crate::reason::require;
use crate::{Context, GAMMA, Message, NodeId, Reason, Tick, Topic, quorum};

/// For so many periods, one referee that is still deciding keeps a member from an old block.
const MEMBERS_PATIENCE: u64 = 3;

/// What others have said of this round's decisions.
#[derive(Clone, Default)]
pub(super) struct OldDecisions {
    /// Who has sent each, by the period in which it was certified.
    senders: BTreeMap<(Topic, u64), BTreeSet<NodeId>>,
    /// What each referee said that it had yet to decide, and in which period.
    undecided: BTreeMap<NodeId, (u64, Topic)>,
    /// Until when each sender's one message on each topic is held.
    held: BTreeMap<(NodeId, Topic), Tick>,
    /// The period in which each was first refused.
    refused_in: BTreeMap<Topic, u64>,
    /// The last period in which the block was refused.
    doubted_in: Option<u64>,
}

/// The topic and period of a certified decision from an earlier period of this round, if the node lacks it. Selection
/// sets no time, so it is not one.
fn old_decision_in(context: &Context, message: &Message) -> Option<(Topic, u64)> {
    let (topic, outcome, decision) = message.decision_after(&context.basis)?;
    let lacks = match topic {
        Topic::Lists => context.lists.is_none(),
        Topic::Selection => false,
        Topic::Block => context.block().is_none(),
    };
    let period = context.schedule.period_of_view(decision.view);
    let is_old = lacks && period < context.period();
    (is_old && context.is_decided(topic, outcome, decision)).then_some((topic, period))
}

impl OldDecisions {
    pub fn note_undecided(&mut self, context: &Context, referee: NodeId, topic: Topic) {
        self.undecided.insert(referee, (context.period(), topic));
    }

    pub fn note_doubt(&mut self, context: &Context) -> bool {
        self.doubted_in.replace(context.period()) != Some(context.period())
    }

    /// The tick from which the node may act on `message`.
    pub fn due(&mut self, context: &Context, from: NodeId, message: &Message) -> Result<Tick, Reason> {
        let (now, period, needed) = (context.now, context.period(), quorum(context.roster().referees.len()));
        let Some((topic, decided_in)) = old_decision_in(context, message) else { return Ok(now) };
        let (senders, roster) = (self.senders.entry((topic, decided_in)).or_default(), context.roster());
        senders.insert(from);
        let most_of =
            |group: &[NodeId]| group.iter().filter(|it| senders.contains(it)).count() >= quorum(group.len());
        // A node asks the referees for the block as each period begins, when it wakes, and when it moves on.
        let answered = context.at(0).max(context.awake_since).max(context.terms.opened()) + 2 * GAMMA;
        let committees = context.committees().map(|committee| context.members(committee));
        if committees.chain([&roster.referees[..], &roster.participants]).any(most_of) {
            return Ok(now);
        } else if now < answered {
            require(self.held.insert((from, topic), answered) != Some(answered), Reason::TooMany)?;
            return Ok(answered);
        }
        // Nodes that have left are in no group of the next round. Its majorities count once all could have answered.
        let next = if let Message::Block(it) = message { Some(&it.header.next) } else { None };
        let has_gone_on = next.is_some_and(|next| most_of(&next.referees) || most_of(&next.participants));
        // The referees decided again, so they never saw this one.
        let is_outdated = self.senders.keys().any(|&(of, period)| of == topic && period > decided_in);
        let deciding = self.undecided.values().filter(|(said_in, it)| *said_in == period && *it <= topic);
        let is_referee = roster.is_referee(context.me);
        let deciding = deciding.count() + usize::from(is_referee);
        // The chain may need this node, so liars must not hold it back for long. A member can wait the longer.
        let (enough, patience) =
            if topic == Topic::Block && !is_referee { (1, MEMBERS_PATIENCE) } else { (needed, 1) };
        if (is_outdated || deciding >= enough) && !has_gone_on {
            let reason = if is_outdated { Reason::TooLate } else { Reason::StillDeciding };
            require(*self.refused_in.entry(topic).or_insert(period) + patience <= period, reason)?;
        }
        Ok(now)
    }
}
