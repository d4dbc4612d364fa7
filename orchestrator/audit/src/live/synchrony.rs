//! Synchrony: by the clocks of its two ends, a message takes at most Δ inside a group and Γ elsewhere.

use cycledger_protocol::{DELTA, GAMMA, NodeId};
use cycledger_scenario::Assumption;

use super::Auditor;
use crate::{Mishap, Observation};

/// A message takes a tick, which leaves this much of Δ for a clock that is off.
pub(super) const TOLERATED_SKEW: u64 = DELTA - 1;

impl Auditor {
    pub(super) fn check_synchrony(&mut self, seen: Observation<'_>) {
        seen.mishaps.iter().for_each(|&mishap| self.note_mishap(mishap, seen));
        let behind = |node| seen.nodes.clock(node).behind(seen.tick);
        let skewed: Vec<_> = (0..seen.nodes.count())
            .filter(|&node| behind(node) != 0 && seen.nodes.is_running(node))
            .collect();
        if skewed.is_empty() {
            return;
        }
        // Such a node misses deadlines before it has sent anything late.
        for &node in skewed.iter().filter(|&&node| behind(node).unsigned_abs() > TOLERATED_SKEW) {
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
        // Two clocks that are each tolerated may be too far apart.
        for (from, report) in seen.reports.iter().filter(|(from, _)| skewed.contains(from)) {
            for &to in report.sent.iter().flat_map(|sent| &sent.to).filter(|to| skewed.contains(to)) {
                self.note_mishap(
                    Mishap { from: *from, to, takes: Some(1), kind: None, by: [false; 2] },
                    seen,
                );
            }
        }
    }

    fn note_mishap(&mut self, Mishap { from, to, takes, kind, by }: Mishap, seen: Observation<'_>) {
        let seat = |node| self.round.seats.get(&node).copied();
        let (bound, name) =
            if seat(from).is_some() && seat(from) == seat(to) { (DELTA, "Δ") } else { (GAMMA, "Γ") };
        let [sender, receiver] = [from, to].map(|node| seen.nodes.clock(node));
        let by_clocks =
            takes.map(|ticks| receiver.read(seen.tick + ticks).saturating_sub(sender.read(seen.tick)));
        let is_late = |ticks: Option<u64>| ticks.is_none_or(|ticks| ticks > bound);
        if !is_late(by_clocks) {
            return;
        }
        // Such an end is at fault alone, or anyone could have a node with a tolerated clock count as cut off.
        let beyond = [(from, by[0]), (to, by[1])].map(|(node, is_slow)| {
            let off = seen.nodes.clock(node).behind(seen.tick).unsigned_abs();
            off > TOLERATED_SKEW || ((off > 0 || is_slow) && self.period.get(node).hostile)
        });
        let (blamed, measure) = match is_late(takes) {
            true => (by, takes),
            false if beyond.contains(&true) => (beyond, by_clocks),
            false => ([sender.behind(seen.tick) > 0, receiver.behind(seen.tick) < 0], by_clocks),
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
    }

    fn cut_off(&mut self, node: NodeId, detail: impl FnOnce() -> String) {
        self.period.of(node).cut_off = true;
        // Nothing is assumed of a hostile node's links or clock.
        if !self.period.get(node).hostile {
            self.break_assumption(Assumption::Synchrony, self.round.seats.get(&node).copied(), detail);
        }
    }
}
