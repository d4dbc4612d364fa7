//! Sets the clocks that `skew` faults have changed, and keeps the log in step with nodes that run ahead.

use cycledger_node::Report;
use cycledger_protocol::NodeId;

use super::Testnet;
use super::narrate::round_of;

impl Testnet {
    pub(super) fn update_clocks(&mut self) {
        for node in 0..self.nodes.count() {
            let behind = self.faults.on(node).iter().rev().find_map(|active| active.cause.fault.behind());
            self.nodes.set_clock(node, behind.unwrap_or(0), self.now);
        }
    }

    /// A node whose clock is ahead opens a round before the log does. What it tells of that round is taken
    /// out of its report, and put into the first one after the round has opened.
    pub(super) fn defer_early_events(&mut self, reports: &mut Vec<(NodeId, Report)>) {
        let round = self.round();
        for (node, report) in
            reports.iter_mut().filter(|(node, _)| self.nodes.clock(*node).behind(self.now) < 0)
        {
            let early = report.events.extract_if(.., |event| round_of(event) == round + 1);
            self.log.early.extend(early.map(|event| (*node, event)));
        }
        let due: Vec<_> = self.log.early.extract_if(.., |(_, event)| round_of(event) <= round).collect();
        for (node, event) in due.into_iter().rev() {
            let index =
                reports.binary_search_by_key(&node, |(reporter, _)| *reporter).unwrap_or_else(|index| {
                    reports.insert(index, (node, Report::default()));
                    index
                });
            reports[index].1.events.insert(0, event);
        }
    }
}
