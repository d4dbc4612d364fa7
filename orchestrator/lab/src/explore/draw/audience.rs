//! To whom, and when.

use cycledger_protocol::{DELTA, GAMMA, NodeId, Phase, Step, Term, Tick, Topic, quorum};
use cycledger_scenario::{Peers, Target};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::Draw;

pub(super) fn peers(mut nodes: Vec<NodeId>) -> Peers {
    nodes.sort_unstable();
    nodes.dedup();
    Peers(nodes.into_iter().map(Target::Node).collect())
}

impl Draw<'_> {
    /// Some of the honest nodes among `all`: by seat, or by a number that matters to a quorum.
    pub(super) fn part_of(&mut self, all: &[NodeId]) -> Option<Vec<NodeId>> {
        let start = self.parent.start;
        let mut honest = start.among(all, false);
        honest.shuffle(self.random);
        let place = |node: &NodeId| {
            let group = start.group_of(*node).filter(|group| group.committee.is_some())?;
            Some(group.nodes[..group.keys].contains(node))
        };
        let spare = all.len().saturating_sub(quorum(all.len()));
        match self.random.random_range(0..10) {
            0 => honest.retain(|node| place(node) == Some(true)),
            1 => honest.retain(|node| place(node) == Some(false)),
            2 => honest.retain(|node| place(node).is_none()),
            3 => honest.retain(|node| place(node).is_some()),
            4 => honest.truncate(1),
            5 => honest.truncate(honest.len().saturating_sub(1)),
            6 => honest.truncate(honest.len() / 2),
            7 => honest.truncate(spare),
            8 => honest.truncate(spare.saturating_sub(1)),
            _ => {}
        }
        (!honest.is_empty()).then_some(honest)
    }

    /// Whom `sender` might send something that was not meant for them.
    pub(super) fn receivers(&mut self, sender: NodeId) -> Option<Vec<NodeId>> {
        let start = self.parent.start;
        let all = match self.random.random_range(0..10) {
            0..4 => start.everyone(),
            4..7 => start.group_of(sender)?.nodes.clone(),
            7 => start.groups.last()?.nodes.clone(),
            8 => start.groups.iter().flat_map(|group| &group.nodes[..group.keys]).copied().collect(),
            _ => self.one_of(&start.groups)?.nodes,
        };
        if self.chance(30) { self.part_of(&all) } else { Some(all) }
    }

    /// For how long to hold a message of `tick`: a moment, or so that it lands just around something else
    /// that happens, or at the same point of a later slot or round.
    pub(super) fn hold(&mut self, tick: Tick) -> Option<u32> {
        let (schedule, ticks) = (self.parent.start.schedule, &self.parent.ticks);
        let later = &ticks[ticks.partition_point(|&other| other <= tick)..];
        let opened = tick - tick % schedule.period();
        let step = self.one_of(Step::ALL)?;
        let arrives = match self.random.random_range(0..20) {
            0..4 => tick + 1 + self.random.random_range(1..=GAMMA + 1),
            4..7 => tick + 1 + self.random.random_range(1..=12 * DELTA),
            7..11 => self.one_of(&later[..later.len().min(12)])? + self.random.random_range(0..=1),
            11..13 => self.one_of(later)? + self.random.random_range(0..=1),
            13 => tick + 1 + schedule.slot_length(step),
            14 => self.next_turn(tick)?,
            15 => tick + self.random.random_range(2..=2 * schedule.slot_length(step)),
            16 => opened + schedule.slot(step, 1) + self.random.random_range(0..schedule.slot_length(step)),
            17 => opened + schedule.start(self.one_of(Phase::ALL)?) + self.random.random_range(0..=1),
            18 => opened + schedule.period() + self.random.random_range(0..=DELTA),
            _ => tick + 1 + schedule.period(),
        };
        hold_until(tick, arrives)
    }

    /// Some tick around the start of the first slot or view after `tick`, where the cut-offs are.
    pub(super) fn next_turn(&mut self, tick: Tick) -> Option<Tick> {
        let schedule = self.parent.start.schedule;
        let terms = 0..=self.parent.start.groups.first()?.keys.saturating_sub(1) as Term;
        let slots =
            Step::ALL.iter().flat_map(|&step| terms.clone().map(move |term| schedule.slot(step, term)));
        let views = Topic::ALL
            .iter()
            .flat_map(|&topic| (0..schedule.views()).map(move |it| schedule.view(topic, it)));
        let opened = tick - tick % schedule.period();
        let next = slots.chain(views).map(|start| opened + start).filter(|&start| start > tick).min()?;
        (next + self.random.random_range(0..=8 * DELTA)).checked_sub(4 * DELTA)
    }
}

/// The hold with which a message of `tick` arrives at `arrives`.
pub(super) fn hold_until(tick: Tick, arrives: Tick) -> Option<u32> {
    u32::try_from(arrives.checked_sub(tick + 1)?).ok().filter(|&hold| hold > 0)
}
