//! The one place where a tick can be seen raw: every node's report, the faults, and each frame's fate.

use cycledger_audit::{Auditor, Mishap, Observation};
use cycledger_node::{Report, Sent};
use cycledger_protocol::{NodeId, Tick, encode};

use super::{Intercepted, Testnet};

/// What is kept of the last tick.
#[derive(Clone, Default)]
pub(super) struct LastTick {
    pub tick: Tick,
    reports: Vec<(NodeId, Report)>,
    mishaps: Vec<Mishap>,
    pub traffic: Vec<(NodeId, Sent)>,
    /// Just before it.
    pub intercepted: Vec<Intercepted>,
}

impl Testnet {
    /// The last tick.
    pub fn observation(&self) -> Observation<'_> {
        Observation {
            tick: self.last_tick.tick,
            round: self.round(),
            phase: self.phase(),
            reports: &self.last_tick.reports,
            mishaps: &self.last_tick.mishaps,
            faults: &self.faults,
            nodes: &self.nodes,
            seats: &self.seats,
        }
    }

    /// Called once per tick, after its events are in the log and before they are stored. The faults
    /// are still those under which the tick ran.
    pub(super) fn observe(&mut self, reports: Vec<(NodeId, Report)>, mishaps: Vec<Mishap>) {
        let sent =
            reports.iter().flat_map(|(node, report)| report.sent.iter().map(|sent| (*node, sent.clone())));
        let intercepted = std::mem::take(&mut self.intercepted);
        let all = [mishaps.clone(), intercepted.iter().map(|it| it.mishap).collect()].concat();
        self.last_tick = LastTick { tick: self.now, traffic: sent.collect(), reports, mishaps, intercepted };
        let Some(auditor) = &mut self.auditor else { return };
        auditor.watch(Observation {
            tick: self.now,
            round: self.calendar.round(),
            phase: self.calendar.phase(),
            reports: &self.last_tick.reports,
            mishaps: &all,
            faults: &self.faults,
            nodes: &self.nodes,
            seats: &self.seats,
        });
        let evidence = auditor.take_evidence();
        self.log_findings();
        if self.log.recorder.is_some() {
            self.log.batch.evidence.extend(evidence.iter().map(|(round, piece)| (*round, encode(piece))));
        }
    }

    /// Puts what the auditor has found in the log.
    pub(super) fn log_findings(&mut self) {
        for finding in self.auditor.as_mut().map(Auditor::take_findings).unwrap_or_default() {
            self.emit(finding);
        }
    }
}
