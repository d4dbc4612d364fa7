//! Refines drawn faults: starts them at an event, counts them in ticks, and narrows them.
//!
//! Inside the assumptions a refined fault stays on its seats and in its round, so the budget still holds.

use cycledger_protocol::{DELTA, MessageKind, Phase};
use cycledger_scenario::{Direction, DiskState, Fault, FaultKind, Pattern, Scenario, Target};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use super::Budget;

/// Events that are over by the end of the inter phase, if they come at all, each with its step.
const EVENTS: [(&str, Option<&str>); 8] = [
    ("committee", None),
    ("tally", Some("intra")),
    ("tally", Some("inter")),
    ("certificate", Some("intra")),
    ("certificate", Some("inter")),
    ("witness", Some("intra")),
    ("accusation", Some("intra")),
    ("eviction", Some("intra")),
];
/// Kinds on which a step depends. A narrowed fault names one of these, and perhaps any others.
const VITAL: [MessageKind; 9] = {
    use MessageKind::*;
    [TxList, Vote, Propose, Echo, Confirm, Certificate, Result, Report, Block]
};
/// The most for `wait`, for `lasts`, and for all turns of `stagger`. The three fit in the block phase together.
const TICKS: u32 = 80;

pub(super) fn schedule(faults: &mut [Fault], budget: &Budget, base: &Scenario, dice: ChaCha8Rng) {
    let mut refiner = Refiner { budget, committees: base.network.committees(), dice };
    for index in 0..faults.len() {
        let round = faults[index].start_round();
        let uses_up_delta =
            |it: &&Fault| it.start_round() == round && matches!(it.kind, FaultKind::Delay | FaultKind::Skew);
        let is_alone = faults.iter().chain(&base.faults).filter(uses_up_delta).count() == 1;
        let fault = &mut faults[index];
        let may_skew = budget.kinds.is_empty() && (is_alone || !budget.inside_assumptions);
        if fault.kind == FaultKind::Delay && may_skew && refiner.chance() {
            let ticks = skew(budget.inside_assumptions, &mut refiner.dice);
            *fault = Fault { kind: FaultKind::Skew, reorder: false, ..fault.clone() }.with_ticks(Some(ticks));
        }
        refiner.start(fault);
        refiner.ticks(fault);
        refiner.links(fault);
        if fault.kind.traits().keys.contains(&"disk") && refiner.chance() {
            fault.disk = refiner.pick(&[DiskState::Wiped, DiskState::Stale, DiskState::Torn]);
        }
    }
}

/// The ticks of a skew, either way.
pub(super) fn skew(inside: bool, dice: &mut ChaCha8Rng) -> i32 {
    let tolerated = DELTA as i32 - 1;
    let most = if inside { tolerated } else { [tolerated, 8 * tolerated, 200][dice.random_range(0..3)] };
    dice.random_range(1..=most) * if dice.random() { 1 } else { -1 }
}

struct Refiner<'a> {
    budget: &'a Budget,
    committees: u16,
    dice: ChaCha8Rng,
}

impl Refiner<'_> {
    fn chance(&mut self) -> bool {
        self.dice.random_bool(self.budget.refine.clamp(0.0, 1.0))
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        choices.choose(&mut self.dice).copied()
    }

    fn some_ticks(&mut self, most: u32) -> Option<u32> {
        // Mostly few, since what a node does in answer to an event follows within Δ.
        let most = self.pick(&[DELTA as u32, 5 * DELTA as u32, TICKS])?.min(most).max(1);
        Some(self.dice.random_range(1..=most))
    }

    /// Behaviours wait for their chance by themselves, so only the other kinds start at an event.
    fn start(&mut self, fault: &mut Fault) {
        if fault.kind.is_behaviour()
            || fault.after.is_some()
            || fault.start_phase() > Phase::Intra
            || !self.chance()
        {
            return;
        }
        let committee =
            fault.target.committee().unwrap_or_else(|| self.dice.random_range(0..self.committees));
        let (event, step) = EVENTS[self.dice.random_range(0..EVENTS.len())];
        let pattern = Pattern::of(event)
            .and_then(|it| it.with("committee", committee)?.with("round", fault.start_round()));
        fault.on =
            pattern.and_then(|it| step.into_iter().try_fold(it, |it, step| it.with("step", step))).ok();
        // Both are partial members of that committee, which the budget has counted.
        if matches!(fault.target, Target::Partial(_)) && fault.count.is_none() {
            match event {
                "eviction" => fault.target = Target::Event("successor"),
                "accusation" => fault.target = Target::Event("accuser"),
                _ => {}
            }
        }
    }

    fn ticks(&mut self, fault: &mut Fault) {
        if !fault.kind.is_behaviour() && self.chance() {
            fault.wait = self.some_ticks(TICKS);
        }
        // A leader's kind counts its ticks from when the node leads, and most would be over before their chance.
        if !fault.kind.traits().once && !fault.kind.is_leaders() && self.chance() {
            (fault.rounds, fault.lasts) = (None, self.some_ticks(TICKS));
        }
        // A turn that comes after the step in `after` would wait on into the next round.
        if let Some(count @ 2..) = fault.count.filter(|_| fault.after.is_none())
            && self.chance()
        {
            fault.stagger = self.some_ticks(TICKS / count);
        }
    }

    fn links(&mut self, fault: &mut Fault) {
        if !fault.kind.is_link() {
            return;
        }
        if self.chance() {
            fault.direction = self.pick(&[Direction::In, Direction::Out]);
        }
        if self.chance() {
            let which =
                fault.target.committee().unwrap_or_else(|| self.dice.random_range(0..self.committees));
            let seats = [Target::Leader, Target::Partial, Target::Member].map(|seat| seat(Some(which)));
            fault.peers =
                self.pick(&[&seats[..], &[Target::Referee, Target::Leader(None)]].concat()).map(Into::into);
        }
        if self.chance() {
            let others = self.dice.random_range(0..4);
            let mut kinds = Vec::from_iter(self.pick(&VITAL));
            kinds.extend((0..others).filter_map(|_| self.pick(MessageKind::ALL)));
            kinds.sort_unstable();
            kinds.dedup();
            fault.messages = Some(kinds);
            fault.loss = fault.loss.map(|loss| if self.dice.random() { 1.0 } else { loss });
        }
    }
}
