//! Catches what cannot work before anything starts.

mod expectation;
mod fault;
mod lesson;
mod timing;

use cycledger_protocol::{CommitteeId, Round};

use super::{FaultKind, MAX_NODES, MAX_TRANSACTIONS, MAX_WALLETS, Pattern, Problem, Scenario, Target};
use crate::command::Command;

const MAX_PARTIAL_SET: u16 = 100;
const MAX_REFEREES: u16 = 255;
const MAX_DIFFICULTY: u8 = 20;

/// The problems found so far.
#[derive(Default)]
struct Findings(Vec<Problem>);

impl Findings {
    fn add(&mut self, key: &str, message: impl Into<String>) {
        self.0.push(Problem::new(key, message));
    }

    fn add_within(&mut self, table: &str, problems: Vec<Problem>) {
        self.0.extend(problems.into_iter().map(|problem| problem.within(table)));
    }

    fn range<T: PartialOrd + std::fmt::Display>(&mut self, key: &str, value: T, low: T, high: T) {
        if value < low || value > high {
            self.add(key, format!("`{}` is {value}, but the limit is from {low} to {high}", last_word(key)));
        }
    }

    fn share(&mut self, key: &str, value: f64) {
        if !(0.0..=1.0).contains(&value) {
            let percent =
                (1.0..=100.0).contains(&value).then(|| format!("; for {value}% write {}", value / 100.0));
            let cure = percent.unwrap_or_default();
            self.add(key, format!("`{}` is a share from 0 to 1, not {value}{cure}", last_word(key)));
        }
    }

    fn round(&mut self, key: &str, round: Option<Round>, last: Option<Round>) {
        match (round, last) {
            (Some(0), _) => self.add(key, "rounds are numbered from 1"),
            (Some(round), Some(last)) if round > last => {
                self.add(
                    key,
                    format!("round {round} is after the last round, {last}; raise `rounds` or lower this"),
                );
            }
            _ => {}
        }
    }

    fn committee(&mut self, key: &str, committee: Option<CommitteeId>, scenario: &Scenario) {
        let count = scenario.network.committees();
        if let Some(committee) = committee.filter(|&committee| committee >= count) {
            let existing = match count {
                0 | 1 => "the only one is number 0; add nodes, or set `committees`".into(),
                _ => format!("the {count} committees are numbered 0 to {}", count - 1),
            };
            self.add(key, format!("there is no committee {committee}: {existing}"));
        }
    }

    /// `nodes` counts joiners too.
    fn target(&mut self, key: &str, target: Target, scenario: &Scenario, nodes: u32) {
        if let Some(committee) = target.committee() {
            let mut inner = Self::default();
            inner.committee(key, Some(committee), scenario);
            inner.0.into_iter().for_each(|problem| self.add(key, format!("`{target}`: {}", problem.message)));
        }
        match target {
            Target::Node(node) if u32::from(node) >= nodes => {
                self.add(
                    key,
                    format!("there is no `{target}`: nodes are numbered 0 to {}", nodes.saturating_sub(1)),
                );
            }
            Target::Fault(index) if usize::from(index) >= scenario.faults.len() => {
                let count = scenario.faults.len();
                self.add(
                    key,
                    format!("there is no `{target}`: the scenario has {count} faults, numbered from 0"),
                );
            }
            Target::Event(_) => {
                self.add(key, format!("`{target}` is for a fault with `on`, as in on = \"eviction\""));
            }
            Target::Adversary if scenario.adversary.is_none() => {
                self.add(key, "the target `adversary` needs an `[adversary]` table");
            }
            _ => {}
        }
    }
}

fn last_word(key: &str) -> &str {
    key.rsplit('.').next().unwrap_or(key)
}

impl Pattern {
    /// Why nothing can match it in `scenario`, whose network has `nodes` nodes, joiners included.
    pub fn problems(&self, scenario: &Scenario, nodes: u32) -> Vec<String> {
        self.out_of_range(scenario.rounds, scenario.network.committees(), nodes)
    }
}

impl Scenario {
    /// Checks that the scenario can run, and returns every reason why not.
    pub fn validate(&self) -> Result<(), Vec<Problem>> {
        let mut findings = Findings::default();
        if self.rounds == Some(0) {
            findings.add("rounds", "a run needs at least one round; leave `rounds` out for no limit");
        }
        // Group sizes default from `nodes`, and targets are held to those, so nothing else can be judged yet.
        findings.range("network.nodes", self.network.nodes, 3, MAX_NODES);
        if !(3..=MAX_NODES).contains(&self.network.nodes) {
            return Err(findings.0);
        }
        self.validate_network(&mut findings);
        self.validate_workload(&mut findings);
        self.validate_adversary(&mut findings);
        self.validate_lesson(&mut findings);
        let nodes = self.most_nodes();
        for (index, fault) in self.faults.iter().enumerate() {
            findings.add_within(&format!("fault.{index}"), fault.problems(self, nodes));
            findings.add_within(&format!("fault.{index}"), fault.order_problems(index, self));
        }
        self.validate_payments(&mut findings, nodes);
        for (index, recorded) in self.commands.iter().enumerate() {
            findings.add_within(&format!("command.{index}"), recorded.command.problems(self, nodes));
        }
        for (index, expectation) in self.expectations.iter().enumerate() {
            findings.add_within(&format!("expect.{index}"), expectation.problems(self, nodes));
        }
        if findings.0.is_empty() { Ok(()) } else { Err(findings.0) }
    }

    /// The nodes there will be once every joiner has joined.
    pub fn most_nodes(&self) -> u32 {
        let commanded = self.commands.iter().filter_map(|recorded| match &recorded.command {
            Command::Fault(fault) => Some(fault),
            _ => None,
        });
        let joins = self.faults.iter().chain(commanded).filter(|fault| fault.kind == FaultKind::Join);
        joins.fold(self.network.nodes, |nodes, join| nodes.saturating_add(join.count.unwrap_or(1)))
    }

    fn validate_network(&self, findings: &mut Findings) {
        let network = &self.network;
        let before = findings.0.len();
        findings.range("network.committees", network.committees(), 1, MAX_NODES as u16 / 2);
        findings.range("network.partial_set", network.partial_set(), 1, MAX_PARTIAL_SET);
        findings.range("network.referees", network.referees(), 1, MAX_REFEREES);
        if findings.0.len() == before && network.seats() > network.nodes.into() {
            let message = format!(
                "{} nodes are too few for the seats: {} referees, and {} committees of a leader and {} partial \
                 members, need {}; add nodes or shrink the groups",
                network.nodes,
                network.referees(),
                network.committees(),
                network.partial_set(),
                network.seats()
            );
            findings.add("network.nodes", message);
        }
        if self.most_nodes() > MAX_NODES {
            findings.add(
                "network.nodes",
                format!("with its joiners the network passes the limit of {MAX_NODES} nodes"),
            );
        }
        if network.capacity.is_some() && network.capacity_range().is_none_or(|(low, high)| low > high) {
            findings.add("network.capacity", "`capacity` is a range with the lowest first, as in [40, 200]");
        }
    }

    fn validate_workload(&self, findings: &mut Findings) {
        findings.range("workload.transactions", self.workload.transactions, 0, MAX_TRANSACTIONS);
        findings.share("workload.cross_shard", self.workload.cross_shard);
        findings.share("workload.invalid", self.workload.invalid);
        findings.share("workload.invalid_at_destination", self.workload.invalid_at_destination);
        findings.range("workload.wallets", self.workload.wallets.unwrap_or(1), 1, MAX_WALLETS);
        findings.range("protocol.list_size", self.protocol.list_size, 1, MAX_TRANSACTIONS);
        findings.range("protocol.difficulty", self.protocol.difficulty, 0, MAX_DIFFICULTY);
    }

    fn validate_adversary(&self, findings: &mut Findings) {
        let Some(adversary) = &self.adversary else { return };
        findings.share("adversary.share", adversary.share);
        if adversary.behaviours.is_empty() {
            findings
                .add("adversary.behaviours", "the adversary needs at least one behaviour, such as \"lie\"");
        }
        let stands = |kind: FaultKind| kind.is_behaviour() && kind != FaultKind::Tamper;
        for (index, kind) in adversary.behaviours.iter().enumerate().filter(|(_, kind)| !stands(**kind)) {
            let message =
                format!("`{kind}` is not a behaviour; give it as a `[[fault]]` with target = \"adversary\"");
            findings.add(&format!("adversary.behaviours.{index}"), message);
        }
    }
}
