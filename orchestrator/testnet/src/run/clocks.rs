//! Sets the clocks that `skew` faults have changed, and keeps the log in step with nodes that run ahead.

use cycledger_node::{Observed, Report};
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

    /// A node whose clock is ahead opens a round before the log and the auditor do. What it reports of that
    /// round is set aside until the period in which it belongs.
    pub(super) fn defer_early_reports(&mut self, reports: &mut Vec<(NodeId, Report)>) {
        let (round, length) = (self.round(), self.calendar.period());
        let period = self.now / length;
        for (node, report) in reports.iter_mut() {
            if self.nodes.clock(*node).read(self.now) / length > period {
                let events = report.events.extract_if(.., |event| round_of(event) > round).collect();
                // One that has misbehaved may be honest again by then, so the auditor sees all of it now.
                let has_misbehaved = report.observed.iter().any(|it| it.round().is_none());
                let is_early = |it: &mut Observed| !has_misbehaved && it.round() > Some(round);
                let observed = report.observed.extract_if(.., is_early).collect();
                let early = Report { events, observed, ..Report::default() };
                self.log.early.push((period + 1, *node, early));
            }
        }
        let due: Vec<_> = self.log.early.extract_if(.., |(due, ..)| *due <= period).collect();
        for (_, node, early) in due.into_iter().rev() {
            match reports.binary_search_by_key(&node, |(reporter, _)| *reporter) {
                Ok(index) => {
                    reports[index].1.events.splice(..0, early.events);
                    reports[index].1.observed.splice(..0, early.observed);
                }
                Err(index) => reports.insert(index, (node, early)),
            }
        }
    }
}
