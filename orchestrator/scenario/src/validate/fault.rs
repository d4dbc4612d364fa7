//! What is wrong with a fault or a command, whether it comes from a file or is given live.

use std::cmp::Ordering;

use super::Findings;
use crate::command::Command;
use crate::names::Named;
use crate::{Fault, FaultKind, MAX_NODES, Needs, Problem, Scenario, Target, Trigger};

/// The longest delay. Delayed frames wait in their receiver's memory.
const MAX_DELAY_TICKS: i32 = 1_000;
/// The most that a clock may be off. Referees that are further behind could miss the end of their round.
const MAX_SKEW_TICKS: i32 = 200;

impl Fault {
    /// Why it cannot work in `scenario`, whose network has `nodes` nodes, joiners included.
    pub fn problems(&self, scenario: &Scenario, nodes: u32) -> Vec<Problem> {
        let mut findings = Findings::default();
        findings.round("round", self.round, scenario.rounds);
        self.check_target(&mut findings, "target", self.target, scenario, nodes);
        self.targets()
            .skip(1)
            .for_each(|peer| self.check_target(&mut findings, "peers", peer, scenario, nodes));
        self.check_timing(&mut findings, scenario, nodes);
        for &node in self.nodes.iter().flatten() {
            findings.target("nodes", Target::Node(node), scenario, nodes);
        }
        if self.rounds == Some(0) {
            findings.add("rounds", "a fault lasts at least one round");
        }
        if self.every == Some(0) {
            findings.add("every", "`every` counts rounds from 1");
        }
        if self.nodes.as_ref().is_some_and(Vec::is_empty) {
            findings.add("nodes", "an empty list picks nobody");
        }
        if self.peers.as_ref().is_some_and(|peers| peers.0.is_empty()) {
            findings.add("peers", "an empty list picks nobody; leave `peers` out for everyone");
        }
        if self.messages.as_ref().is_some_and(Vec::is_empty) {
            findings.add("messages", "an empty list picks no message; leave `messages` out for all");
        }
        self.check_amount(&mut findings, scenario, nodes);
        self.check_kinds_keys(&mut findings);
        if self.kind.traits().needs == Needs::PreQuery && !scenario.protocol.pre_query {
            findings.add("kind", format!("`{}` needs `pre_query = true` under [protocol]", self.kind));
        }
        if self.after == Some(Trigger::Publish) && !scenario.protocol.parallel_blocks {
            findings.add("after", "`publish` needs `parallel_blocks = true` under [protocol]");
        }
        findings.0.extend(self.move_problems());
        findings.0
    }

    /// As the scenario's fault number `index`, it can aim only at the nodes of one that starts before it.
    pub(super) fn order_problems(&self, index: usize, scenario: &Scenario) -> Vec<Problem> {
        let start = |fault: &Fault, index: usize| (fault.start_round(), fault.start_phase(), index);
        // When a fault that waits will start is not known before the run.
        let waits = self.on.is_some() || self.wait.is_some();
        let problem = |(place, target): (usize, Target)| {
            let Target::Fault(named) = target else { return None };
            let other = scenario.faults.get(usize::from(named))?;
            let too_late = match start(other, named.into()).cmp(&start(self, index)) {
                Ordering::Less => false,
                Ordering::Equal => place == 0,
                Ordering::Greater => !waits,
            };
            let message = format!(
                "`fault:{named}` has hit nobody when this fault starts; name an earlier one (they are numbered from 0, \
                 and this is `fault:{index}`)"
            );
            too_late.then(|| Problem::new(if place == 0 { "target" } else { "peers" }, message))
        };
        self.targets().enumerate().filter_map(problem).collect()
    }

    fn check_amount(&self, findings: &mut Findings, scenario: &Scenario, nodes: u32) {
        if let Some(share) = self.share {
            findings.share("share", share);
            if share == 0.0 {
                findings.add("share", "a share of 0 picks nobody");
            }
            if self.count.is_some() {
                findings.add("share", "give `count` or `share`, not both");
            }
        }
        let most =
            if self.kind == FaultKind::Join { MAX_NODES } else { most_matches(self.target, scenario, nodes) };
        match self.count {
            Some(0) => findings.add("count", "a count of 0 picks nobody"),
            Some(count) if count > most => {
                findings.add(
                    "count",
                    format!("`count` is {count}, but `{}` matches at most {most}", self.target),
                );
            }
            None if most == 0
                && matches!(self.target, Target::Member(_))
                && !self.optional
                && self.nodes.is_none() =>
            {
                findings.add("target", "the seats take every node, so there is no common member; add nodes");
            }
            _ => {}
        }
    }

    /// A key that this kind would ignore is a mistake that should not pass in silence.
    fn check_kinds_keys(&self, findings: &mut Findings) {
        let kind = self.kind;
        let given = serde_json::to_value(self).unwrap_or_default();
        for key in given.as_object().into_iter().flat_map(|keys| keys.keys()) {
            let takes_it = |other: &&FaultKind| other.traits().keys.contains(&key.as_str());
            let owners: Vec<_> =
                FaultKind::VALUES.iter().filter(takes_it).map(|it| format!("`{it}`")).collect();
            if !owners.is_empty() && !takes_it(&&kind) {
                findings.add(key, format!("`{key}` is for the kind {}, not `{kind}`", owners.join(" or ")));
            }
        }
        match self.behind() {
            Some(0) => {
                findings.add("ticks", "a skew of 0 changes nothing; give 2 for behind, or -2 for ahead")
            }
            Some(behind) => findings.range("ticks", behind, -MAX_SKEW_TICKS, MAX_SKEW_TICKS),
            None => findings.range("ticks", self.given_ticks().unwrap_or(1), 1, MAX_DELAY_TICKS),
        }
        findings.share("loss", self.loss_share());
        let lasts = self.rounds.or(self.lasts).or(self.every).is_some();
        if self.sent.is_some() && (lasts || self.reorder || self.loss.is_some_and(|loss| loss < 1.0)) {
            let message = "with `sent` it acts once, on all that it covers, so it takes no `rounds`, `lasts`, \
                           `every`, `reorder` or `loss` below 1";
            findings.add("sent", message);
        }
        if kind.traits().once {
            for (key, _) in [("rounds", self.rounds), ("lasts", self.lasts), ("every", self.every)]
                .iter()
                .filter(|(_, given)| given.is_some())
            {
                findings.add(key, format!("`{kind}` happens once, so it takes no `{key}`"));
            }
        }
        if kind == FaultKind::Join
            && (self.target != Target::Any || self.share.is_some() || self.after.is_some())
        {
            findings.add(
                "kind",
                "`join` adds new nodes, so it takes a `count` but no target, `share` or `after`",
            );
        }
    }
}

fn most_matches(target: Target, scenario: &Scenario, nodes: u32) -> u32 {
    let network = &scenario.network;
    let committees = |which: Option<u16>| u32::from(which.map_or(network.committees(), |_| 1));
    match target {
        Target::Node(_) => 1,
        Target::Leader(which) => committees(which),
        Target::Partial(which) => committees(which) * u32::from(network.partial_set()),
        Target::Referee => network.referees().into(),
        Target::Member(_) => u64::from(nodes).saturating_sub(network.seats()) as u32,
        _ => nodes,
    }
}

impl Command {
    /// Why it cannot work in `scenario`, whose network has `nodes` nodes, joiners included.
    pub fn problems(&self, scenario: &Scenario, nodes: u32) -> Vec<Problem> {
        let mut findings = Findings::default();
        match self {
            Self::Fault(fault) => return fault.problems(scenario, nodes),
            Self::Heal(heal) => {
                let listed = heal.nodes.iter().flatten().map(|&node| Target::Node(node));
                for target in heal.target.into_iter().chain(listed) {
                    findings.target("target", target, scenario, nodes);
                }
            }
            Self::Pay(pay) => findings.pay(pay, scenario),
        }
        findings.0
    }
}
