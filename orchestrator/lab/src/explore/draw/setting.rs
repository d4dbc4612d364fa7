//! The faults that are no `tamper`: twins, the scripted behaviours, and crashes, delays and clocks within the assumptions.

use cycledger_protocol::{DELTA, NodeId, Phase, Tick};
use cycledger_scenario::names::Named;
use cycledger_scenario::{Fault, FaultKind, Peers, Target};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::audience::peers;
use super::{Draw, Drawn};
use crate::explore::start::{Group, Timing};
use crate::explore::trial::hashed;

impl Draw<'_> {
    fn adding(&self, new: Vec<Fault>, detail: u64) -> Option<Drawn> {
        let is_valid = |fault: &Fault| {
            let scenario = &self.parent.start.scenario;
            fault.problems(scenario, scenario.network.nodes).is_empty()
        };
        let class =
            hashed((new.first()?.kind.word(), new[0].phase, new.len(), detail, self.parent.start.timing));
        new.iter().all(is_valid).then(|| Drawn::adding(self.parent.moves, new, class, None))
    }

    pub(super) fn any_twins(&mut self) -> Option<Drawn> {
        let (group, phase) = (self.one_of(&self.parent.start.groups)?, self.one_of(Phase::ALL)?);
        let (most, are_apart) = (if self.chance(80) { usize::MAX } else { 1 }, self.chance(60));
        self.twins(&group, phase, most, are_apart)
    }

    /// So many of a group's hostile nodes, with a second machine for half of its honest ones.
    pub(super) fn twins(
        &mut self,
        group: &Group,
        phase: Phase,
        most: usize,
        are_apart: bool,
    ) -> Option<Drawn> {
        let start = self.parent.start;
        let (mut twins, mut half) = (start.among(&group.nodes, true), start.among(&group.nodes, false));
        twins.truncate(most);
        half.shuffle(self.random);
        half.truncate(half.len() / 2);
        let (first, half) = (*twins.first()?, peers(half));
        let mut new = vec![Fault { peers: Some(half.clone()), ..start.fault(FaultKind::Twin, twins, phase) }];
        if are_apart {
            new.extend(self.keep_apart(half, first, phase));
        }
        self.adding(new, hashed((group.committee.is_some(), group.nodes[0] == first)))
    }

    /// The slowest links that synchrony allows, between `some` and the other honest nodes of `node`'s group.
    pub(super) fn keep_apart(&self, some: Peers, node: NodeId, phase: Phase) -> Option<Fault> {
        let start = self.parent.start;
        let mut others = start.among(&start.group_of(node)?.nodes, false);
        others.retain(|&other| !some.0.contains(&Target::Node(other)));
        let delay = Fault {
            peers: Some(some),
            ticks: Some(DELTA as u32 - 1),
            ..start.fault(FaultKind::Delay, others, phase)
        };
        (!self.has_delay() && delay.nodes != Some(Vec::new())).then_some(delay)
    }

    /// Delays and clocks add up, so a second could pass Δ.
    fn has_delay(&self) -> bool {
        self.parent.start.timing != Timing::Quick
            || self.parent.moves.iter().any(|fault| matches!(fault.kind, FaultKind::Delay | FaultKind::Skew))
    }

    pub(super) fn delay(&mut self) -> Option<Drawn> {
        let start = self.parent.start;
        let (group, phase) = (self.one_of(&start.groups)?, self.one_of(Phase::ALL)?);
        let some = peers(self.part_of(&group.nodes)?);
        let mut delay = self.keep_apart(some, *group.nodes.first()?, phase)?;
        delay.peers = delay.peers.filter(|_| self.chance(50));
        delay.reorder = self.chance(30);
        self.adding(vec![delay], hashed(group.committee.is_some()))
    }

    /// Some honest clocks of a group are as far off as synchrony allows.
    pub(super) fn skew(&mut self) -> Option<Drawn> {
        let start = self.parent.start;
        let group = self.one_of(&start.groups).filter(|_| !self.has_delay())?;
        let (some, ticks) = (self.part_of(&group.nodes)?, self.one_of(&[-1, 1])? * (DELTA as i32 - 1));
        let skew = start.fault(FaultKind::Skew, some, Phase::Configuration).with_ticks(Some(ticks));
        self.adding(vec![skew], hashed((group.committee.is_some(), ticks)))
    }

    /// The scripted behaviours for which `node` has the seat. They lead quickly to evictions and later views, on
    /// whose messages further moves can be made.
    pub(super) fn behaviours_of(&self, node: NodeId) -> Vec<FaultKind> {
        let seat = self.parent.start.seat_of(node);
        let suits =
            |kind: &FaultKind| kind.is_behaviour() && kind.traits().seats.iter().any(|&it| Some(it) == seat);
        FaultKind::VALUES.iter().copied().filter(suits).collect()
    }

    pub(super) fn any_behaviour(&mut self) -> Option<Drawn> {
        let node = self.one_of(&self.parent.start.hostile)?;
        let kind = self.one_of(&self.behaviours_of(node))?;
        let phases: Vec<Phase> =
            Phase::ALL.iter().copied().filter(|&it| it <= kind.traits().last_phase).collect();
        let phase = if self.chance(40) { Phase::Configuration } else { self.one_of(&phases)? };
        let is_helped = self.chance(30);
        self.behaviour(node, kind, phase, is_helped)
    }

    pub(super) fn behaviour(
        &self,
        node: NodeId,
        kind: FaultKind,
        phase: Phase,
        is_helped: bool,
    ) -> Option<Drawn> {
        let start = self.parent.start;
        let (group, mut helpers) = (start.group_of(node)?, start.gang_of(node));
        let mut new = vec![start.fault(kind, vec![node], phase)];
        // What follows depends on who is first in turn, and who is next.
        let in_turn: Vec<_> =
            group.nodes.iter().take(2).map(|it| (*it == node, helpers.contains(it))).collect();
        helpers.retain(|&helper| helper != node);
        if kind != FaultKind::Collude && !helpers.is_empty() && is_helped {
            new.push(start.fault(FaultKind::Collude, helpers, phase));
        }
        self.adding(new, hashed((group.committee.is_some(), in_turn)))
    }

    /// A node that crashes, freezes or restarts at some busy moment, if its group can bear that; or one that joins.
    pub(super) fn outage(&mut self) -> Option<Drawn> {
        let (start, schedule) = (self.parent.start, self.parent.start.schedule);
        let kind = self.one_of(&[
            FaultKind::Crash,
            FaultKind::Crash,
            FaultKind::Freeze,
            FaultKind::Restart,
            FaultKind::Join,
        ])?;
        let (node, tick) = (self.one_of(&start.everyone())?, self.one_of(&self.parent.ticks)?);
        let mut failed = start.faulty.clone();
        let down = self.parent.moves.iter().filter(|fault| fault.kind.is_process());
        failed
            .extend(down.flat_map(|fault| fault.nodes.iter().flatten()).chain(&start.hostile).chain([&node]));
        let phase = schedule.phase_at(tick);
        let mut fault = start.fault(kind, vec![node], phase);
        if kind == FaultKind::Join {
            return self.adding(vec![Fault { nodes: None, phase: None, ..fault }], 0);
        }
        let wait = tick % schedule.period() - schedule.start(phase);
        fault.wait = Some(wait as u32).filter(|&wait| wait > 0);
        if kind != FaultKind::Restart {
            let most: Tick = self.one_of(&[4 * DELTA, schedule.period() / 4, schedule.period()])?;
            fault.lasts = Some(self.random.random_range(1..=most) as u32);
        }
        let group = start.group_of(node).filter(|group| group.bears(&failed))?;
        self.adding(vec![fault], hashed(group.committee.is_some()))
    }
}
