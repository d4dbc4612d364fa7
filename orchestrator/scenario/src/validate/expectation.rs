//! What is wrong with an expectation: one that cannot fail, or a key that it would ignore.

use super::Findings;
use crate::{Claim, Each, Expectation, Metric, Pattern, Problem, Scenario};

const ROUND_KEYS: [&str; 3] = ["round", "from_round", "by_round"];

impl Expectation {
    pub(super) fn problems(&self, scenario: &Scenario, nodes: u32) -> Vec<Problem> {
        let mut findings = Findings::default();
        let Some(claim) = self.claim() else {
            let message = "an expectation needs exactly one of: metric, event, evicted, not_evicted, reputation, \
                           commits, violation, assumption_broken";
            return vec![Problem::new("metric", message)];
        };
        let allowed = allowed_keys(claim);
        for key in self.given_keys().filter(|key| !allowed.contains(key)) {
            findings.add(
                key,
                format!("`{key}` does not apply to this expectation, which takes: {}", allowed.join(", ")),
            );
        }
        self.check_rounds(&mut findings, scenario);
        findings.committee("committee", self.committee, scenario);
        findings.committee("commits", self.commits, scenario);
        for (key, target) in
            [("evicted", self.evicted), ("not_evicted", self.not_evicted), ("target", self.target)]
        {
            target.into_iter().for_each(|target| findings.target(key, target, scenario, nodes));
        }
        if allowed.contains(&"target") && self.target.is_none() {
            findings.add(
                "target",
                "say whose with `target`, such as \"leader:0\", \"fault:0\" or \"any\" for every node",
            );
        }
        if let Claim::Metric(metric) = claim {
            self.check_metric(&mut findings, metric);
        }
        if let Some(pattern) = &self.event {
            findings.pattern("event", pattern, self.first_round(), scenario, nodes);
            self.check_count(&mut findings, pattern);
        }
        findings.0
    }

    fn check_rounds(&self, findings: &mut Findings, scenario: &Scenario) {
        for (key, round) in ROUND_KEYS.into_iter().zip([self.round, self.from_round, self.by_round]) {
            findings.round(key, round, scenario.rounds);
        }
        if self.round.is_some() && self.from_round.or(self.by_round).is_some() {
            findings.add("round", "give `round`, or `from_round` and `by_round`, not both");
        } else if self.by_round.is_some_and(|last| last < self.first_round()) {
            findings.add("by_round", "`by_round` is before `from_round`");
        }
    }

    fn check_bounds(&self, findings: &mut Findings) {
        for (key, bound) in [("min", self.min), ("max", self.max), ("equals", self.equals)] {
            if bound.is_some_and(|bound| !bound.is_finite()) {
                findings.add(key, format!("`{key}` must be a finite number"));
            }
        }
        match (self.min, self.max, self.equals) {
            (Some(_), _, Some(_)) | (_, Some(_), Some(_)) => {
                findings.add("equals", "give `equals`, or `min` and `max`, not both");
            }
            (Some(min), Some(max), _) if min > max => {
                findings.add("min", format!("`min` is above `max`, {max}"))
            }
            _ => {}
        }
    }

    fn check_count(&self, findings: &mut Findings, pattern: &Pattern) {
        self.check_bounds(findings);
        for (key, bound) in [("min", self.min), ("max", self.max), ("equals", self.equals)] {
            if bound.is_some_and(|bound| bound < 0.0 || bound.fract() > 0.0) {
                findings.add(key, format!("`{key}` counts events, so it is a whole number from 0"));
            }
        }
        if self.min == Some(0.0) && self.max.is_none() {
            findings.add("min", "`min = 0` alone cannot fail; to forbid the event, write `max = 0`");
        }
        if self.each.is_some_and(|each| each != Each::Round) {
            findings.add("each", "events are counted in each `round`; name a committee in the pattern");
        }
        if let Some((round, last)) =
            pattern.round().zip(self.last_round()).filter(|(round, last)| round > last)
        {
            findings
                .add("event", format!("this wants an event of round {round}, but only up to round {last}"));
        }
    }

    fn check_metric(&self, findings: &mut Findings, metric: Metric) {
        self.check_bounds(findings);
        if self.min.or(self.max).or(self.equals).is_none() {
            findings.add("metric", format!("`{metric}` needs a bound: `min`, `max` or `equals`"));
        }
        if self.each.is_some_and(|each| each != Each::Round) {
            if !metric.has_committees() {
                findings.add("each", format!("`{metric}` has no value per committee"));
            } else if self.committee.is_some() {
                findings.add("each", "give one `committee`, or each of them, not both");
            }
        }
    }

    fn given_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("min", self.min.is_some()),
            ("max", self.max.is_some()),
            ("equals", self.equals.is_some()),
            ("round", self.round.is_some()),
            ("from_round", self.from_round.is_some()),
            ("by_round", self.by_round.is_some()),
            ("committee", self.committee.is_some()),
            ("each", self.each.is_some()),
            ("target", self.target.is_some()),
            ("charge", self.charge.is_some()),
            ("within_ticks", self.within_ticks.is_some()),
        ];
        keys.into_iter().filter_map(|(key, given)| given.then_some(key))
    }
}

fn allowed_keys(claim: Claim) -> Vec<&'static str> {
    let (own, has_rounds) = match claim {
        Claim::Metric(metric) => {
            let keys = [
                ("each", metric.has_rounds()),
                ("committee", metric.has_committees()),
                ("target", metric.has_nodes()),
                ("charge", matches!(metric, Metric::Evictions | Metric::Accusations)),
            ];
            let narrowing = keys.into_iter().filter_map(|(key, applies)| applies.then_some(key));
            (["min", "max", "equals"].into_iter().chain(narrowing).collect(), metric.has_rounds())
        }
        Claim::Event => (vec!["min", "max", "equals", "each"], true),
        Claim::Evicted(_) => (vec!["charge", "within_ticks"], true),
        Claim::Reputation(_) => (vec!["target"], true),
        _ => (Vec::new(), true),
    };
    own.into_iter().chain(ROUND_KEYS.into_iter().filter(|_| has_rounds)).collect()
}
