//! What is wrong with when a fault or payment starts, and with the patterns in a scenario.

use std::collections::BTreeSet;

use cycledger_protocol::Round;

use super::Findings;
use crate::command::{Command, Pay};
use crate::names::{quoted, unknown};
use crate::{Fault, Pattern, Scenario, Target};

const LONGEST_NAME: usize = 100;

impl Findings {
    /// `first_round` is the one from which the pattern is looked for.
    pub(super) fn pattern(
        &mut self,
        key: &str,
        pattern: &Pattern,
        first_round: Round,
        scenario: &Scenario,
        nodes: u32,
    ) {
        pattern.problems(scenario, nodes).into_iter().for_each(|problem| self.add(key, problem));
        if pattern.event_type() == "finished" {
            self.add(key, "`finished` comes after everything else; use `block` with a `round`");
        }
        if let Some(round) = pattern.round().filter(|round| (1..first_round).contains(round)) {
            self.add(
                key,
                format!("this wants an event of round {round}, but only from round {first_round} on"),
            );
        }
    }

    /// A pattern that starts something must match alike on both engines.
    fn trigger(&mut self, pattern: &Pattern, first_round: Round, scenario: &Scenario, nodes: u32) {
        self.pattern("on", pattern, first_round, scenario, nodes);
        if pattern.event_type() == "spawned" {
            self.add(
                "on",
                "`sim` has no `spawned` events, so the engines would differ; use `fault` or `healed`",
            );
        }
    }

    pub(super) fn pay(&mut self, pay: &Pay, scenario: &Scenario) {
        self.committee("from", pay.from, scenario);
        self.committee("to", pay.to, scenario);
        if pay.amount == Some(0) {
            self.add("amount", "a payment needs an amount of at least 1");
        }
        if pay.name.as_ref().is_some_and(|name| !(1..=LONGEST_NAME).contains(&name.chars().count())) {
            self.add("name", format!("a payment's name has from 1 to {LONGEST_NAME} characters"));
        }
    }
}

impl Fault {
    pub(super) fn check_timing(&self, findings: &mut Findings, scenario: &Scenario, nodes: u32) {
        if let Some(pattern) = &self.on {
            findings.trigger(pattern, self.start_round(), scenario, nodes);
        }
        if self.lasts == Some(0) {
            findings.add("lasts", "a fault lasts at least one tick");
        }
        if self.lasts.is_some() && self.rounds.is_some() {
            findings.add("lasts", "give `lasts`, in ticks, or `rounds`, not both");
        }
        if self.stagger == Some(0) {
            findings.add("stagger", "`stagger` counts ticks from 1; leave it out to hit all nodes at once");
        }
    }

    /// One of its targets, which may name a field of the event in `on`.
    pub(super) fn check_target(
        &self,
        findings: &mut Findings,
        key: &str,
        target: Target,
        scenario: &Scenario,
        nodes: u32,
    ) {
        let (Target::Event(field), Some(pattern)) = (target, &self.on) else {
            return findings.target(key, target, scenario, nodes);
        };
        let (event, fields) = (pattern.event_type(), pattern.node_fields());
        if fields.is_empty() {
            findings.add(key, format!("`{event}` events name no nodes; aim by role, as in \"leader:0\""));
        } else if !fields.contains(&field) {
            let fields = fields.join(", ");
            findings.add(key, format!("`{event}` events name no nodes in `{field}`; use one of: {fields}"));
        }
    }
}

impl Scenario {
    /// The names of the payments that it makes.
    fn payment_names(&self) -> impl Iterator<Item = &str> {
        let commanded = self.commands.iter().filter_map(|recorded| match &recorded.command {
            Command::Pay(pay) => pay.name.as_deref(),
            _ => None,
        });
        self.payments.iter().filter_map(|payment| payment.name.as_deref()).chain(commanded)
    }

    /// The name in `pattern`, if it is that of a payment which the scenario does not make.
    pub(crate) fn unknown_payment<'a>(&self, pattern: &'a Pattern) -> Option<&'a str> {
        let name = pattern.value("name")?.as_str().filter(|_| pattern.event_type() == "payment")?;
        self.payment_names().all(|known| known != name).then_some(name)
    }

    pub(super) fn validate_payments(&self, findings: &mut Findings, nodes: u32) {
        let mut names = BTreeSet::new();
        for (index, payment) in self.payments.iter().enumerate() {
            let mut own = Findings::default();
            own.round("round", payment.round, self.rounds);
            own.pay(&payment.pay(), self);
            payment.on.iter().for_each(|pattern| own.trigger(pattern, payment.start().0, self, nodes));
            if let Some(name) = payment.name.as_ref().filter(|&name| !names.insert(name)) {
                own.add("name", format!("an earlier payment is also named {}", quoted(name)));
            }
            findings.add_within(&format!("payment.{index}"), own.0);
        }
        let faults = self.faults.iter().enumerate().map(|(at, it)| (format!("fault.{at}.on"), &it.on));
        let payments = self.payments.iter().enumerate().map(|(at, it)| (format!("payment.{at}.on"), &it.on));
        let claims =
            self.expectations.iter().enumerate().map(|(at, it)| (format!("expect.{at}.event"), &it.event));
        for (key, pattern) in faults.chain(payments).chain(claims) {
            let Some(name) = pattern.as_ref().and_then(|pattern| self.unknown_payment(pattern)) else {
                continue;
            };
            match self.payment_names().collect::<Vec<_>>().as_slice() {
                [] => findings.add(&key, format!("no `[[payment]]` is named {}; add one", quoted(name))),
                known => findings.add(&key, crate::names::printable(&unknown("payment", name, known))),
            }
        }
    }
}
