//! The three assumptions, per group and round.

use cycledger_protocol::{DELTA, GAMMA, Tick};
use cycledger_scenario::in_force::{Active, Faults};
use cycledger_scenario::{Assumption, FaultKind};

use super::Auditor;
use crate::{Group, Mishap, Observation, majority};

impl Auditor {
    pub(super) fn note_conditions(&mut self, seen: Observation<'_>) {
        for active in seen.faults.all().filter(|active| !active.kind().is_link()) {
            let condition = self.period.of(active.node);
            match active.kind() {
                FaultKind::Leave => condition.leaving = true,
                FaultKind::Lazy => condition.limit(Some(0)),
                FaultKind::Slow => condition.limit(Some(active.cause.fault.slow_capacity())),
                kind => condition.hostile |= kind.is_hostile(),
            }
        }
        for node in (0..seen.nodes.count()).filter(|&node| !seen.nodes.is_running(node)) {
            self.period.of(node).down = true;
        }
        seen.mishaps.iter().for_each(|&mishap| self.note_mishap(mishap, seen.faults));
        self.round.conditions.absorb(&self.period);
    }

    fn note_mishap(&mut self, Mishap { from, to, takes }: Mishap, faults: &Faults) {
        let seat = |node| self.round.seats.get(&node).copied();
        let (bound, name) =
            if seat(from).is_some() && seat(from) == seat(to) { (DELTA, "Δ") } else { (GAMMA, "Γ") };
        if takes.is_some_and(|ticks| ticks <= bound) {
            return;
        }
        for node in [from, to].into_iter().filter(|&it| faults.on(it).iter().any(|it| can_exceed(it, bound)))
        {
            self.period.of(node).cut_off = true;
            // Nothing is assumed of a hostile node's links.
            if !self.period.get(node).hostile {
                self.break_assumption(Assumption::Synchrony, self.round.seats.get(&node).copied(), || {
                    let late = |ticks| format!("took {ticks} ticks, and {name} is {bound}");
                    format!(
                        "a message from node {from} to node {to} {}",
                        takes.map_or("was lost".into(), late)
                    )
                });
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

/// Whether the fault can lose a frame, or keep it beyond `bound`.
fn can_exceed(active: &Active, bound: Tick) -> bool {
    match active.kind() {
        FaultKind::Delay => Tick::from(active.cause.fault.delay()) >= bound,
        kind => kind.is_link(),
    }
}
