//! The three assumptions, per group and round.

use cycledger_node::Observed;
use cycledger_scenario::{Assumption, FaultKind};

use super::Auditor;
use super::synchrony::TOLERATED_SKEW;
use crate::{Group, Observation, majority};

impl Auditor {
    pub(super) fn note_conditions(&mut self, seen: Observation<'_>) {
        for active in seen.faults.all().filter(|active| !active.kind().is_link()) {
            let condition = self.period.of(active.node);
            match active.kind() {
                FaultKind::Leave => condition.leaving = true,
                FaultKind::Lazy => condition.limit(Some(0)),
                FaultKind::Slow => condition.limit(Some(active.cause.fault.slow_capacity())),
                // It splits what it hears, which no outbox shows.
                FaultKind::Twin => (condition.hostile, condition.departed) = (true, true),
                kind => condition.hostile |= kind.is_hostile(),
            }
        }
        for node in (0..seen.nodes.count()).filter(|&node| !seen.nodes.is_running(node)) {
            self.period.of(node).down = true;
            self.round.block_holders.remove(&node);
        }
        self.note_last_arrivals(seen);
        self.check_synchrony(seen);
        self.round.conditions.absorb(&self.period);
    }

    fn note_last_arrivals(&mut self, seen: Observation<'_>) {
        for (sender, report) in seen.reports {
            let departed = report.observed.iter().filter_map(|observed| match observed {
                Observed::Departure => Some(*sender),
                Observed::SignedFor(accomplice) => Some(*accomplice),
                _ => None,
            });
            for node in departed.filter(|&node| self.period.get(node).hostile) {
                let delays = seen.mishaps.iter().filter(|it| it.from == *sender).filter_map(|it| it.takes);
                let arrives = seen.tick + delays.max().unwrap_or(1) + TOLERATED_SKEW;
                self.last_arrivals
                    .entry(node)
                    .and_modify(|last| *last = arrives.max(*last))
                    .or_insert(arrives);
            }
        }
    }

    pub(super) fn check_assumptions(&mut self) {
        if self.round.conditions.is_empty() {
            return;
        }
        for group in [Group::Referees].into_iter().chain(self.round.committees().map(Group::Committee)) {
            let mut census = self.round.census(group);
            census.cut_off = 0;
            if census.size > 0 && census.honest_and_running() < majority(census.size) {
                self.break_assumption(Assumption::HonestMajority, Some(group), || census.tell(group));
            }
        }
        for committee in self.round.committees() {
            let (group, census) = (Group::Committee(committee), self.round.partial_census(committee));
            if census.honest_and_running() == 0 {
                let detail = || census.tell(format_args!("the partial set of {group}"));
                self.break_assumption(Assumption::HonestPartial, Some(group), detail);
            }
        }
    }
}
