//! Synchrony: by the clocks of its two ends, a message takes at most Δ inside a group and Γ elsewhere.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_node::Clock;
use cycledger_protocol::{DELTA, GAMMA, NodeId, Tick};
use cycledger_scenario::Assumption;

use super::Auditor;
use crate::{Mishap, Observation};

/// A message takes a tick, which leaves this much of Δ for a clock that is off.
pub(super) const TOLERATED_SKEW: u64 = DELTA - 1;

/// What the auditor remembers of clocks, since one may be set while a message is under way.
#[derive(Clone, Default)]
pub(super) struct Clocks {
    /// As of the last tick, for those that have ever been set.
    last: BTreeMap<NodeId, Clock>,
    /// The frames that are slow or come from a clock that is behind, and that would be in time by the clocks so far.
    under_way: Vec<Journey>,
}

#[derive(Clone, Copy)]
struct Journey {
    mishap: Mishap,
    sent: Tick,
    /// How far the sender's clock was behind.
    behind: i64,
    is_in_group: bool,
}

impl Auditor {
    /// Whether the node's clock has been true for all of this period.
    pub(super) fn is_true(&self, clock: Clock) -> bool {
        let start = self.now - self.now % self.schedule.period();
        clock.setting() == 0 && clock.read(0) <= start
    }

    pub(super) fn check_synchrony(&mut self, seen: Observation<'_>) {
        let behind = |node| seen.nodes.clock(node).behind(seen.tick);
        let clocks = (0..seen.nodes.count()).map(|node| (node, seen.nodes.clock(node)));
        let clocks = clocks.filter(|(_, clock)| *clock != Clock::default()).collect();
        let last = std::mem::replace(&mut self.clocks.last, clocks);
        // A clock that is set forward first sends what was due on its way.
        let journey = |mishap: Mishap| {
            let before = last.get(&mishap.from).map_or(0, |clock| clock.behind(seen.tick));
            let [from, to] = [mishap.from, mishap.to].map(|node| self.round.seats.get(&node));
            let is_in_group = from.is_some() && from == to;
            Journey { mishap, sent: seen.tick, behind: behind(mishap.from).max(before), is_in_group }
        };
        let mut journeys = std::mem::take(&mut self.clocks.under_way);
        journeys.retain(|it| it.mishap.takes.is_some_and(|ticks| it.sent + ticks >= seen.tick));
        journeys.extend(seen.mishaps.iter().copied().map(journey));
        for (from, report) in seen.reports {
            let prompt = |to| journey(Mishap { from: *from, to, takes: Some(1), kind: None, by: [false; 2] });
            if prompt(*from).behind > 0 {
                let receivers: BTreeSet<NodeId> =
                    report.sent.iter().flat_map(|sent| &sent.to).copied().collect();
                journeys.extend(receivers.into_iter().filter(|&to| seen.nodes.is_running(to)).map(prompt));
            }
        }
        let skewed = (0..seen.nodes.count()).filter(|&node| seen.nodes.is_running(node));
        // Such a node misses deadlines before it has sent anything late.
        for node in skewed.filter(|&node| behind(node).unsigned_abs() > TOLERATED_SKEW) {
            let setting = i64::from(seen.nodes.clock(node).setting());
            let off = if setting.abs() > behind(node).abs() { setting } else { behind(node) };
            let way = if off > 0 { "behind" } else { "ahead" };
            self.cut_off(node, || {
                format!(
                    "the clock of node {node} is {} ticks {way}, and Δ allows {TOLERATED_SKEW}",
                    off.abs()
                )
            });
        }
        journeys.retain(|&journey| self.is_in_time(journey, seen));
        self.clocks.under_way = journeys;
    }

    /// If it is not, whoever is to blame is cut off.
    fn is_in_time(&mut self, journey: Journey, seen: Observation<'_>) -> bool {
        let Journey { mishap: Mishap { from, to, takes, kind, by }, sent, behind, is_in_group } = journey;
        let (bound, name) = if is_in_group { (DELTA, "Δ") } else { (GAMMA, "Γ") };
        let receiver = seen.nodes.clock(to);
        let by_clocks = takes
            .map(|ticks| receiver.read(sent + ticks).saturating_sub(sent.saturating_add_signed(-behind)));
        let is_late = |ticks: Option<u64>| ticks.is_none_or(|ticks| ticks > bound);
        if !is_late(by_clocks) {
            return true;
        }
        // Such an end is at fault alone, or anyone could have a node with a tolerated clock count as cut off.
        let beyond =
            [(from, behind, by[0]), (to, receiver.behind(seen.tick), by[1])].map(|(node, off, is_slow)| {
                let off = off.unsigned_abs();
                off > TOLERATED_SKEW || ((off > 0 || is_slow) && self.period.get(node).hostile)
            });
        let (blamed, measure) = match is_late(takes) {
            true => (by, takes),
            false if beyond.contains(&true) => (beyond, by_clocks),
            false => ([behind > 0, receiver.behind(seen.tick) < 0], by_clocks),
        };
        for (node, _) in [from, to].into_iter().zip(blamed).filter(|&(_, is_blamed)| is_blamed) {
            self.cut_off(node, || {
                let kind = kind.map(|kind| format!(" of kind {kind}")).unwrap_or_default();
                let clocks = if measure == takes { "" } else { " by their clocks" };
                let late = |ticks| format!("took {ticks} ticks{clocks}, and {name} is {bound}");
                let fate = measure.map_or("was lost".into(), late);
                format!("a message{kind} from node {from} to node {to} {fate}")
            });
        }
        false
    }

    fn cut_off(&mut self, node: NodeId, detail: impl FnOnce() -> String) {
        self.round.block_holders.remove(&node);
        self.period.of(node).cut_off = true;
        // Nothing is assumed of a hostile node's links or clock.
        if !self.period.get(node).hostile {
            self.break_assumption(Assumption::Synchrony, self.round.seats.get(&node).copied(), detail);
        }
    }
}
