//! Keys that are overridden, out of reach or without anything to act on. Files with them still run, so each
//! is a warning. What only the run can tell is among its summary's notes.

use std::collections::BTreeSet;

use cycledger_protocol::{MessageKind, Round, Schedule};

use crate::command::{Command, Recorded};
use crate::{
    Claim, DEFAULT_ROUNDS, Expectation, Fault, FaultKind, Metric, Needs, Problem, Scenario, Target, Workload,
};

/// A key, whether it is without effect, and why with the cure.
type Rule<'a> = (&'a str, bool, &'a str);

fn broken<'a>(rules: impl IntoIterator<Item = Rule<'a>>) -> Vec<Problem> {
    let broken = rules.into_iter().filter(|&(_, is_broken, _)| is_broken);
    broken
        .map(|(key, _, why)| Problem::new(key, format!("`{}` {why}", key.rsplit('.').next().unwrap_or(key))))
        .collect()
}

fn in_each<T>(table: &str, items: &[T], problems: impl Fn(usize, &T) -> Vec<Problem>) -> Vec<Problem> {
    let within = |(index, item)| {
        problems(index, item).into_iter().map(move |it| it.within(&format!("{table}.{index}")))
    };
    items.iter().enumerate().flat_map(within).collect()
}

impl Scenario {
    /// The keys of this valid scenario that will not do what they say.
    pub(crate) fn unused_keys(&self) -> Vec<Problem> {
        let of_fault = |index, fault: &Fault| {
            [self.unused_in_fault(fault), self.unused_in_script(index, fault)].concat()
        };
        [
            self.unused_settings(),
            self.unused_in_adversary(),
            in_each("fault", &self.faults, of_fault),
            in_each("command", &self.commands, |_, recorded| self.unused_in_command(recorded)),
            in_each("expect", &self.expectations, |_, expectation| self.unused_in_expectation(expectation)),
        ]
        .concat()
    }

    fn last_round(&self) -> Round {
        self.rounds.unwrap_or(DEFAULT_ROUNDS)
    }

    /// Why nothing crosses between shards, if so.
    fn lacks_cross_shard(&self) -> Option<&'static str> {
        if self.network.committees() == 1 {
            Some("has no effect with a single committee; add nodes, or set `committees`")
        } else if self.workload.transactions == 0 || self.workload.cross_shard == 0.0 {
            Some(
                "has no effect on a workload without cross-shard transactions; raise `transactions` and `cross_shard`",
            )
        } else {
            None
        }
    }

    /// The switch under `[protocol]` that this kind of message needs, if it is off.
    fn lacks_switch_for(&self, kind: MessageKind) -> Option<&'static str> {
        match kind {
            MessageKind::Query | MessageKind::Advice if !self.protocol.pre_query => Some("pre_query"),
            MessageKind::CommitteeBlock | MessageKind::Permit if !self.protocol.parallel_blocks => {
                Some("parallel_blocks")
            }
            _ => None,
        }
    }

    /// A key at its default is passed over, since `check` and `export` write all of them out.
    fn unused_settings(&self) -> Vec<Problem> {
        let (workload, usual) = (&self.workload, Workload::default());
        let (is_idle, idle) = (workload.transactions == 0, "has no effect, since `transactions` is 0");
        let (is_local, local) =
            (self.lacks_cross_shard().is_some(), self.lacks_cross_shard().unwrap_or_default());
        let sets = |share: f64, usual: f64| share != usual && share > 0.0;
        let spoils_abroad = workload.invalid_at_destination > 0.0;
        broken([
            (
                "workload.cross_shard",
                sets(workload.cross_shard, usual.cross_shard) && is_local,
                if is_idle { idle } else { local },
            ),
            ("workload.invalid", sets(workload.invalid, usual.invalid) && is_idle, idle),
            ("workload.shape", workload.shape != usual.shape && is_idle, idle),
            (
                "network.capacity",
                self.network.capacity.is_some() && is_idle && self.payments.is_empty(),
                idle,
            ),
            ("workload.invalid_at_destination", spoils_abroad && is_local, local),
            (
                "workload.invalid_at_destination",
                spoils_abroad && workload.invalid == 1.0,
                "has no effect, since `invalid` spoils every transaction",
            ),
            ("protocol.pre_query", self.protocol.pre_query && is_local, local),
        ])
    }

    fn unused_in_adversary(&self) -> Vec<Problem> {
        let Some(adversary) = &self.adversary else { return Vec::new() };
        let is_brief = adversary.hunt_leaders && self.rounds == Some(1);
        let mut unused = broken([(
            "adversary.hunt_leaders",
            is_brief,
            "has no effect in one round, since a corruption takes a round",
        )]);
        for (index, kind) in adversary.behaviours.iter().enumerate() {
            let why = match kind.traits().needs {
                Needs::PreQuery if !self.protocol.pre_query => {
                    Some("has no effect without `pre_query = true` under [protocol]")
                }
                Needs::PreQuery | Needs::CrossShard => self.lacks_cross_shard(),
                _ => None,
            };
            unused.extend(
                why.map(|why| {
                    Problem::new(format!("adversary.behaviours.{index}"), format!("`{kind}` {why}"))
                }),
            );
        }
        unused
    }

    /// For a fault in a `[[fault]]` or a `[[command]]`.
    fn unused_in_fault(&self, fault: &Fault) -> Vec<Problem> {
        let (listed, is_join) = (fault.nodes.as_deref(), fault.kind == FaultKind::Join);
        let has_repeats =
            listed.is_some_and(|nodes| nodes.iter().collect::<BTreeSet<_>>().len() < nodes.len());
        let is_single = matches!(fault.target, Target::Node(_) | Target::Leader(Some(_))) && listed.is_none();
        let takes_one = is_single || (fault.share.is_none() && !fault.target.takes_all());
        let hits =
            listed.map(<[_]>::len).or(fault.count.map(|count| count as usize)).or(takes_one.then_some(1));
        let unsent = fault
            .messages
            .iter()
            .flatten()
            .find_map(|&kind| Some((kind.name(), self.lacks_switch_for(kind)?)));
        let never_sent =
            unsent.map(|(kind, switch)| format!("lists `{kind}`, which is sent only with `{switch} = true`"));
        broken([
            (
                "stagger",
                fault.stagger.is_some() && hits == Some(1),
                "has no effect on one node; add `count` or `share`",
            ),
            ("messages", never_sent.is_some(), never_sent.as_deref().unwrap_or_default()),
            (
                "nodes",
                is_join && listed.is_some(),
                "has no effect on `join`, which numbers its nodes itself; write `count`",
            ),
            ("nodes", has_repeats, "lists a node twice, which is hit once; is another one meant?"),
            (
                "share",
                is_single && fault.share.is_some_and(|share| share < 1.0),
                "has no effect on a target that is one node; it counts nodes, not messages or time",
            ),
            ("loss", fault.loss == Some(0.0), "is 0, so nothing is lost"),
        ])
    }

    /// For a `[[fault]]` alone. An exported command has both a target and the nodes that it came to.
    fn unused_in_script(&self, index: usize, fault: &Fault) -> Vec<Problem> {
        let (overrides, last) = (fault.nodes.is_some() && fault.kind != FaultKind::Join, self.last_round());
        let ignored = "has no effect, since `nodes` lists exactly which nodes are hit; keep one of the two";
        let target = format!("{ignored} (for several nodes of `{}`, write `count`)", fault.target);
        let never_repeats = fault.every.is_some_and(|every| fault.start_round().saturating_add(every) > last);
        let rival = self
            .faults
            .iter()
            .enumerate()
            .take(MOST_RIVALS)
            .position(|(at, other)| at != index && overrules(other, fault, at > index));
        let overruled =
            format!("is overruled by `fault:{}` on the same node while both last", rival.unwrap_or(0));
        broken([
            ("target", overrides && fault.target != Target::Any, &*target),
            ("count", overrides && fault.count.is_some(), ignored),
            ("share", overrides && fault.share.is_some(), ignored),
            (
                "every",
                never_repeats && self.rounds.is_some(),
                "has no effect, since the run ends before the fault comes again",
            ),
            ("kind", rival.is_some(), &overruled),
        ])
    }

    fn unused_in_command(&self, Recorded { tick, command }: &Recorded) -> Vec<Problem> {
        let length = Schedule::new(&self.protocol.params(&self.network)).period();
        let end = length.saturating_mul(self.last_round().into());
        let late = format!(
            "is after the end of `run`, at tick {end} unless the chain stalls; a round is {length} ticks"
        );
        let mut unused = broken([("tick", *tick > end, &*late)]);
        unused.extend(match command {
            Command::Fault(fault) => self.unused_in_fault(fault),
            Command::Heal(heal) => broken([(
                "nodes",
                heal.nodes.as_ref().is_some_and(Vec::is_empty),
                "is empty, so nothing is healed",
            )]),
            Command::Pay(_) => Vec::new(),
        });
        unused
    }

    fn unused_in_expectation(&self, expectation: &Expectation) -> Vec<Problem> {
        let is_late = |round: Option<Round>| {
            round.is_some_and(|round| round > self.last_round()) && self.rounds.is_none()
        };
        let late = format!("is after round {DEFAULT_ROUNDS}, where `run` stops without `rounds`");
        let (metric, protocol) = (expectation.metric, &self.protocol);
        let is_a_count = metric != Some(Metric::Reputation);
        let has_no_ceiling = expectation.max.is_none() && expectation.min.is_some_and(|min| min <= 0.0);
        let keeps_leaders =
            matches!(expectation.claim(), Some(Claim::NotEvicted(_))) && !protocol.reselection;
        broken([
            ("round", is_late(expectation.round), &*late),
            ("from_round", is_late(expectation.from_round), &late),
            ("by_round", is_late(expectation.by_round), &late),
            (
                "min",
                is_a_count && has_no_ceiling,
                "alone cannot fail, since a count is never below 0; raise it, or add `max`",
            ),
            (
                "metric",
                metric == Some(Metric::Early) && !protocol.parallel_blocks,
                "is always 0 without `parallel_blocks = true`",
            ),
            (
                "metric",
                metric == Some(Metric::SetAside) && !protocol.pre_query,
                "is always 0 without `pre_query = true`",
            ),
            ("not_evicted", keeps_leaders, "cannot fail with `reselection = false`"),
        ])
    }
}

/// Keeps the search for overlaps quick in a file with thousands of faults.
const MOST_RIVALS: usize = 200;

/// Whether `other` is sure to hit the same node from the same moment, with settings that count instead.
fn overrules(other: &Fault, fault: &Fault, is_later: bool) -> bool {
    let without_settings =
        |fault: &Fault| Fault { ticks: None, capacity: None, rounds: None, optional: false, ..fault.clone() };
    let wins = match fault.kind {
        FaultKind::Delay => other.delay() > fault.delay() && !other.reorder,
        FaultKind::Slow => is_later && other.slow_capacity() != fault.slow_capacity(),
        _ => false,
    };
    let is_fixed = fault.nodes.is_some()
        || matches!(fault.target, Target::Node(_) | Target::Leader(_) | Target::Fault(_));
    wins && is_fixed && fault.count.is_none() && without_settings(other) == without_settings(fault)
}
