//! Makes a failing scenario smaller for as long as it shows the same failure.

mod plainer;

use cycledger_protocol::Round;
use cycledger_scenario::{
    Claim, DEFAULT_ROUNDS, Expectation, Fault, Metric, Network, Scenario, Target, Trend,
};

use super::Failure;
use super::play::Played;

/// The most runs spent on one failure.
const MAX_TRIALS: u32 = 400;

/// A failing scenario on its way down.
pub(super) struct Shrinker<Play> {
    pub scenario: Scenario,
    /// As the present scenario shows it.
    pub failure: Failure,
    pub trials: u32,
    /// Yields `None` once the campaign is stopped.
    play: Play,
    /// The candidates that did not fail.
    refused: Vec<Scenario>,
}

impl<Play: FnMut(&Scenario) -> Option<Played>> Shrinker<Play> {
    pub fn new(scenario: Scenario, failure: Failure, play: Play) -> Self {
        Self { scenario, failure, trials: 0, play, refused: Vec::new() }
    }

    /// Goes on until no single step helps. Returns whether the scenario fails under `play` at all.
    pub fn shrink(&mut self) -> bool {
        let mut focused = self.scenario.clone();
        focused.rounds.get_or_insert(DEFAULT_ROUNDS);
        let (failed, mut number) = (self.failure.expectation(), 0..);
        // An expected violation has to stay, or it would become a failure of its own.
        focused.expectations.retain(|expectation| number.next() == failed || expectation.violation.is_some());
        if !self.accept(focused) {
            return false;
        }
        loop {
            let before = self.scenario.clone();
            self.fewer_rounds();
            self.fewer_faults();
            while self.first_of(without_extras(&self.scenario)) {}
            while self.first_of(earlier(&self.scenario)) {}
            self.first_of(smaller_networks(&self.scenario));
            while self.first_of(plainer_faults(&self.scenario)) {}
            if self.scenario == before {
                return true;
            }
        }
    }

    /// Takes the candidate if it shows the same failure.
    fn accept(&mut self, candidate: Scenario) -> bool {
        if self.trials == MAX_TRIALS || candidate.validate().is_err() || self.refused.contains(&candidate) {
            return false;
        }
        self.trials += 1;
        let Some(failure) = (self.play)(&candidate).and_then(|played| self.failure.in_run(&played)) else {
            self.refused.push(candidate);
            return false;
        };
        (self.scenario, self.failure) = (candidate, failure);
        true
    }

    fn first_of(&mut self, candidates: Vec<Scenario>) -> bool {
        candidates.into_iter().any(|candidate| candidate != self.scenario && self.accept(candidate))
    }

    fn fewer_rounds(&mut self) {
        let rounds = last_round(&self.scenario);
        let doubling = std::iter::successors(Some(8), |&round: &Round| round.checked_mul(2));
        let shorter = (1..8).chain(doubling).take_while(|&round| round < rounds).chain([rounds - 1]);
        let cut = |rounds| edited(&self.scenario, |copy| _ = copy.end_after(rounds));
        let spares_causes = |cut: &Scenario| self.causes(cut) == self.causes(&self.scenario);
        self.first_of(shorter.filter(|&rounds| rounds > 0).map(cut).filter(spares_causes).collect());
    }

    /// Delta debugging: drops halves, then quarters, down to single faults.
    fn fewer_faults(&mut self) {
        let mut chunk = self.scenario.faults.len();
        while chunk > 0 {
            let mut end = self.scenario.faults.len();
            while end > 0 {
                let start = end.saturating_sub(chunk);
                let mut candidate = self.scenario.clone();
                for index in (start..end).rev() {
                    if !is_named(&candidate, index) && !self.is_cause(&candidate.faults[index]) {
                        candidate.remove_fault(index);
                    }
                }
                self.first_of(vec![candidate]);
                end = start;
            }
            chunk /= 2;
        }
    }

    /// "The leader is evicted" also fails once its fault is gone, but that shows nothing. So for
    /// such an expectation, the faults that the author required stay.
    fn is_cause(&self, fault: &Fault) -> bool {
        let failed = self.failure.expectation().and_then(|index| self.scenario.expectations.get(index));
        !fault.optional && failed.is_some_and(awaits_a_reaction)
    }

    fn causes(&self, scenario: &Scenario) -> usize {
        scenario.faults.iter().filter(|fault| self.is_cause(fault)).count()
    }
}

fn awaits_a_reaction(expectation: &Expectation) -> bool {
    match expectation.claim() {
        Some(Claim::Metric(
            Metric::Evictions | Metric::Accusations | Metric::Violations | Metric::AssumptionsBroken,
        )) => !expectation.admits(0.0),
        Some(Claim::Event) => !expectation.admits(0.0),
        Some(Claim::Reputation(Trend::NeverFalls)) => false,
        Some(Claim::Evicted(_) | Claim::Reputation(_) | Claim::Violation(_) | Claim::AssumptionBroken(_)) => {
            true
        }
        _ => false,
    }
}

fn last_round(scenario: &Scenario) -> Round {
    scenario.rounds.unwrap_or(DEFAULT_ROUNDS)
}

/// Whether a `fault:K` target depends on this fault.
fn is_named(scenario: &Scenario, index: usize) -> bool {
    let subjects = scenario.expectations.iter().filter_map(Expectation::subject);
    let mut targets = scenario.faults.iter().flat_map(Fault::targets).chain(subjects);
    targets.any(|target| matches!(target, Target::Fault(named) if usize::from(named) == index))
}

fn edited(scenario: &Scenario, edit: impl FnOnce(&mut Scenario)) -> Scenario {
    let mut copy = scenario.clone();
    edit(&mut copy);
    copy
}

/// Without the adversary, one of its behaviours, a payment, the commands or one of them.
fn without_extras(scenario: &Scenario) -> Vec<Scenario> {
    let mut candidates =
        vec![edited(scenario, |copy| copy.adversary = None), edited(scenario, |copy| copy.commands.clear())];
    for index in 0..scenario.adversary.as_ref().map_or(0, |adversary| adversary.behaviours.len()) {
        candidates.push(edited(scenario, |copy| {
            copy.adversary.iter_mut().for_each(|adversary| _ = adversary.behaviours.remove(index));
        }));
    }
    let payments = (0..scenario.payments.len()).rev().take(MAX_TRIALS as usize);
    candidates.extend(payments.map(|index| edited(scenario, |copy| _ = copy.payments.remove(index))));
    let commands = (0..scenario.commands.len()).rev().take(MAX_TRIALS as usize);
    candidates.extend(commands.map(|index| edited(scenario, |copy| _ = copy.commands.remove(index))));
    candidates
}

/// Without some of the quiet rounds before the first fault, or with every fault a round sooner.
fn earlier(scenario: &Scenario) -> Vec<Scenario> {
    let Some(first) = scenario.faults.iter().map(Fault::start_round).min() else { return Vec::new() };
    let shifted = |by: Round| {
        edited(scenario, |copy| {
            copy.rounds = Some(last_round(scenario) - by);
            let faults = copy.faults.iter_mut().map(|fault| (&mut fault.round, &mut fault.on));
            let sooner = |round: Round| round.saturating_sub(by).max(1);
            for (round, on) in faults.chain(copy.payments.iter_mut().map(|it| (&mut it.round, &mut it.on))) {
                *round = round.map(sooner);
                *on = on.take().and_then(|on| match on.round() {
                    Some(round) => on.without("round").with("round", sooner(round)).ok(),
                    None => Some(on),
                });
            }
        })
    };
    let pinned = scenario.expectations.iter().any(|it| it.last_round().is_some() || it.from_round.is_some());
    [first - 1, 1]
        .into_iter()
        .filter(|&by| !pinned && by > 0 && by < last_round(scenario))
        .map(shifted)
        .collect()
}

/// Smaller networks, the smallest first. Every size seats the nodes anew, so a failure that one
/// size hides may show in a smaller one.
fn smaller_networks(scenario: &Scenario) -> Vec<Scenario> {
    let network = &scenario.network;
    let ladder = std::iter::successors(Some(3u32), |&nodes| Some(nodes + (nodes / 6).max(1)));
    let sizes = ladder.take_while(|&nodes| nodes < network.nodes);
    let layouts = |nodes| {
        let by_default = Network { nodes, capacity: network.capacity.clone(), ..Network::default() };
        let same_shards = Network { committees: Some(network.committees()), ..by_default.clone() };
        let needs_shards = by_default.committees() != network.committees();
        [Some(by_default), needs_shards.then_some(same_shards), Some(Network { nodes, ..network.clone() })]
    };
    let resized = |network: Network| {
        let mut copy = Scenario { network, ..scenario.clone() };
        if copy.network.committees() == 1 {
            for fault in &mut copy.faults {
                fault.targets_mut().for_each(|target| *target = in_first_committee(*target));
                fault.on = fault.on.take().map(|on| on.without("committee"));
            }
        }
        copy
    };
    let keeps_its_meaning =
        |copy: &Scenario| copy.expectations.is_empty() || copy.network.committees() == network.committees();
    sizes.flat_map(layouts).flatten().map(resized).filter(keeps_its_meaning).collect()
}

fn in_first_committee(target: Target) -> Target {
    match target {
        Target::Leader(Some(_)) => Target::Leader(Some(0)),
        Target::Partial(Some(_)) => Target::Partial(Some(0)),
        Target::Member(Some(_)) => Target::Member(Some(0)),
        Target::Committee(_) => Target::Committee(0),
        other => other,
    }
}

/// With one fault plainer in one way.
fn plainer_faults(scenario: &Scenario) -> Vec<Scenario> {
    let plainer = |(index, fault)| {
        plainer::variants(fault)
            .into_iter()
            .map(move |fault| edited(scenario, |copy| copy.faults[index] = fault))
    };
    (0usize..).zip(&scenario.faults).flat_map(plainer).collect()
}
