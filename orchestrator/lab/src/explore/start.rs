//! Where a search starts from: a network on the eve of a round, and the nodes that are hostile in it.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use cycledger_protocol::{CommitteeId, DELTA, GAMMA, NodeId, Phase, Round, Schedule, Tick};
use cycledger_scenario::{DiskState, EngineKind, Fault, FaultKind, Peers, Scenario, Seat, Target, random};
use cycledger_testnet::{Options, Testnet};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::Search;
use super::trial::{Trace, run_until};

/// The rounds after the attack in which its harm may still show.
const AFTERMATH: Round = 2;

/// The referees, or one committee, in the round that is attacked.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub committee: Option<CommitteeId>,
    /// A committee's key members in order of term, and then the rest. Referees in the order in which they propose.
    pub nodes: Vec<NodeId>,
    /// How many of them are key members.
    pub keys: usize,
}

impl Group {
    /// The most that may fail while more than half are honest and running.
    pub fn tolerated(&self) -> usize {
        self.nodes.len().saturating_sub(1) / 2
    }

    /// Whether the assumptions hold with these nodes hostile or down.
    pub fn bears(&self, failed: &BTreeSet<NodeId>) -> bool {
        let partial_set = self.nodes.get(1..self.keys).unwrap_or_default();
        self.nodes.iter().filter(|node| failed.contains(node)).count() <= self.tolerated()
            && (partial_set.is_empty() || partial_set.iter().any(|node| !failed.contains(node)))
    }
}

/// How the honest nodes' links and clocks are set. All are within synchrony, and all but the first at its edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Timing {
    Quick,
    Slow,
    /// One clock in each group is so many ticks behind.
    Skewed(i32),
}

impl Timing {
    /// A scenario with faults of its own may have used up what synchrony allows.
    fn of(number: u64, scenario: &Scenario) -> Timing {
        match number % 8 {
            _ if !scenario.faults.is_empty() => Timing::Quick,
            2 | 3 => Timing::Slow,
            6 => Timing::Skewed(if number % 16 < 8 { 1 - DELTA as i32 } else { DELTA as i32 - 1 }),
            _ => Timing::Quick,
        }
    }
}

/// A network in which to try moves.
pub(super) struct Start {
    /// Without the hostile nodes or any move.
    pub scenario: Scenario,
    pub round: Round,
    pub schedule: Schedule,
    pub groups: Vec<Group>,
    pub hostile: Vec<NodeId>,
    pub timing: Timing,
    /// Those that the scenario's own faults hit in that round.
    pub faulty: BTreeSet<NodeId>,
    /// Just before the round opens.
    pub eve: Testnet,
    /// What happened until then.
    pub trace: Trace,
}

impl Start {
    /// The search's start with this number. Each has another seed, and so other seats.
    pub async fn new(search: &Search, number: u64) -> Result<Start> {
        let mut scenario = search.scenario.clone().unwrap_or_else(|| default_scenario(number));
        // The first round has no past to draw on, and costs least to reach.
        let round = if number % 3 == 2 { 1 } else { 2 };
        scenario.seed = search.seed.wrapping_add(number) & (u64::MAX >> 1);
        scenario.expectations.clear();
        scenario.end_after(round + AFTERMATH);
        scenario.rounds = Some(round + AFTERMATH);
        let start = Start::of(scenario, round, search.seed, number).await?;
        let mut late = if start.timing == Timing::Slow && round > 1 { start.watchers() } else { Vec::new() };
        while !late.is_empty() {
            let other =
                Start::of(start.with(&start.falling_behind(&late)), round, search.seed, number).await?;
            let other = Start { timing: start.timing, ..other };
            if other.keeps_the_assumptions().await? {
                return Ok(other);
            }
            late.pop();
        }
        Ok(start)
    }

    async fn of(scenario: Scenario, round: Round, seed: u64, number: u64) -> Result<Start> {
        let mut random = random::stream(seed, "explore start", number);
        let options = Options { engine: EngineKind::Sim, ..Options::default() };
        let mut eve = Testnet::start(scenario.clone(), options).await?;
        let schedule = Schedule::new(&eve.genesis().params);
        let mut trace = Trace::new(round);
        let opens =
            |net: &Testnet| net.blocks() + 1 >= round && net.next_tick().is_multiple_of(schedule.period());
        run_until(&mut eve, &mut trace, |net, _| opens(net)).await?;

        let mut seated = eve.snapshot().context("the scenario's own faults end the run before any move")?;
        run_until(&mut seated, &mut trace.clone(), |net, _| {
            (net.round(), net.phase()) > (round, Phase::Configuration)
        })
        .await?;
        let groups = groups_of(&seated, schedule);
        let faulty: BTreeSet<NodeId> = seated.observation().faults.all().map(|active| active.node).collect();
        let hostile = groups.iter().flat_map(|group| turn(group, &faulty, number, &mut random)).collect();
        let timing = Timing::of(number, &scenario);
        Ok(Start { scenario, round, schedule, groups, hostile, timing, faulty, eve, trace })
    }

    /// A node that is behind breaks `honest-history`, if too many former referees are among the hostile nodes.
    async fn keeps_the_assumptions(&self) -> Result<bool> {
        let (Some(mut testnet), mut trace) = (self.eve.snapshot(), self.trace.clone()) else {
            return Ok(false);
        };
        testnet.replace_faults(self.scenario.faults.len(), &self.conspiracy());
        let is_seated = |net: &Testnet| (net.round(), net.phase()) > (self.round, Phase::Configuration);
        run_until(&mut testnet, &mut trace, |net, _| is_seated(net)).await?;
        Ok(!trace.broke_assumption)
    }

    /// The honest partial members, and an honest referee.
    fn watchers(&self) -> Vec<NodeId> {
        let of_group = |group: &Group| match group.committee {
            Some(_) => self.among(group.nodes.get(1..group.keys).unwrap_or_default(), false),
            None => Vec::from_iter(self.among(&group.nodes, false).pop()),
        };
        self.groups.iter().flat_map(of_group).collect()
    }

    /// They lose the last block just before the attacked round, and so open that late without being down in it.
    fn falling_behind(&self, nodes: &[NodeId]) -> [Fault; 2] {
        let last_tick = self.schedule.period() - self.schedule.start(Phase::Block) - 1;
        let just_before = |kind| Fault {
            round: Some(self.round - 1),
            wait: Some(last_tick as u32),
            ..self.fault(kind, nodes.to_vec(), Phase::Block)
        };
        [
            Fault { disk: Some(DiskState::Stale), ..just_before(FaultKind::Restart) },
            Fault {
                ticks: Some(DELTA as u32 - 1),
                lasts: Some(GAMMA as u32),
                ..just_before(FaultKind::Delay)
            },
        ]
    }

    /// A fault on these very nodes, from `phase` of the attacked round.
    pub fn fault(&self, kind: FaultKind, nodes: Vec<NodeId>, phase: Phase) -> Fault {
        let phase = Some(phase).filter(|&phase| phase != Phase::Configuration);
        Fault {
            round: Some(self.round),
            phase,
            nodes: Some(nodes),
            optional: true,
            ..Fault::new(kind, Target::Any)
        }
    }

    /// The faults of its timing, and the one that makes the hostile nodes each other's accomplices and has them listen.
    pub fn conspiracy(&self) -> Vec<Fault> {
        let fault = self.fault(FaultKind::Tamper, self.hostile.clone(), Phase::Configuration);
        let timed = self.groups.iter().flat_map(|group| self.timing_of(self.among(&group.nodes, false)));
        (!self.hostile.is_empty()).then_some(fault).into_iter().chain(timed).collect()
    }

    fn timing_of(&self, honest: Vec<NodeId>) -> Vec<Fault> {
        let delay = |peers: Vec<NodeId>, bound: Tick| {
            let peers =
                Some(Peers(peers.into_iter().map(Target::Node).collect())).filter(|it| !it.0.is_empty())?;
            let fault = self.fault(FaultKind::Delay, honest.clone(), Phase::Configuration);
            Some(Fault { peers: Some(peers), ticks: Some(bound as u32 - 1), ..fault })
        };
        let mut others = self.among(&self.everyone(), false);
        others.retain(|node| !honest.contains(node));
        match (self.timing, honest.last()) {
            (Timing::Quick, _) | (_, None) => Vec::new(),
            (Timing::Slow, _) => {
                delay(honest.clone(), DELTA).into_iter().chain(delay(others, GAMMA)).collect()
            }
            (Timing::Skewed(ticks), Some(&node)) => {
                vec![self.fault(FaultKind::Skew, vec![node], Phase::Configuration).with_ticks(Some(ticks))]
            }
        }
    }

    /// The plain scenario that has these faults too.
    pub fn with(&self, faults: &[Fault]) -> Scenario {
        let mut scenario = self.scenario.clone();
        scenario.faults.extend_from_slice(faults);
        scenario
    }

    pub fn group_of(&self, node: NodeId) -> Option<&Group> {
        self.groups.iter().find(|group| group.nodes.contains(&node))
    }

    pub fn seat_of(&self, node: NodeId) -> Option<Seat> {
        let group = self.group_of(node)?;
        Some(match group.nodes.iter().position(|&other| other == node)? {
            _ if group.committee.is_none() => Seat::Referee,
            0 => Seat::Leader,
            place if place < group.keys => Seat::Partial,
            _ => Seat::Member,
        })
    }

    /// The node and its accomplices in its group.
    pub fn gang_of(&self, node: NodeId) -> Vec<NodeId> {
        self.group_of(node).map_or(vec![node], |group| self.among(&group.nodes, true))
    }

    pub fn everyone(&self) -> Vec<NodeId> {
        (0..self.scenario.network.nodes as NodeId).collect()
    }

    /// Those of `nodes` that are hostile, or those that are not.
    pub fn among(&self, nodes: &[NodeId], hostile: bool) -> Vec<NodeId> {
        nodes.iter().copied().filter(|node| self.hostile.contains(node) == hostile).collect()
    }
}

/// Twenty nodes and a small workload with every sort of transaction. Starts take turns with the extensions,
/// and with nodes that are too slow to judge all that is listed.
pub fn default_scenario(number: u64) -> Scenario {
    let mut scenario = Scenario { name: "explore".into(), ..Scenario::default() };
    let Scenario { network, workload, protocol, .. } = &mut scenario;
    (network.nodes, network.committees, network.referees) = (20, Some(2), Some(5));
    network.capacity = (number % 5 == 4).then(|| vec![2, 8]);
    (workload.transactions, workload.cross_shard) = (12, 0.5);
    (workload.invalid, workload.invalid_at_destination) = (0.15, 0.2);
    (protocol.list_size, protocol.difficulty) = (24, 4);
    protocol.pre_query = matches!(number % 8, 1 | 5 | 7);
    protocol.parallel_blocks = matches!(number % 8, 3 | 7);
    scenario
}

fn groups_of(seated: &Testnet, schedule: Schedule) -> Vec<Group> {
    let seats = seated.observation().seats;
    let first_view = seated.tick() / schedule.period() * schedule.views();
    let context = seats.referees.iter().find_map(|&node| seated.host(node)).map(|host| host.node().context());
    let proposers = (first_view..).take(seats.referees.len()).filter_map(|view| context?.proposer(view));
    let referees = Group { committee: None, nodes: proposers.collect(), keys: 0 };
    let committees = (0..).zip(&seats.committees).map(|(committee, seats)| Group {
        committee: Some(committee),
        nodes: seats.key_members.iter().chain(&seats.common_members).copied().collect(),
        keys: seats.key_members.len(),
    });
    committees.chain([referees]).collect()
}

/// As many of a group as it can bear, or at times one fewer, which leaves room for a crash. The seats that
/// can do most are taken most often, and committees take turns to keep an honest leader.
fn turn(group: &Group, faulty: &BTreeSet<NodeId>, number: u64, random: &mut ChaCha8Rng) -> Vec<NodeId> {
    let mut ranked = group.nodes.clone();
    ranked.shuffle(random);
    let first_is_hostile = match group.committee {
        Some(committee) => (number + u64::from(committee)).is_multiple_of(2) || random.random_bool(0.2),
        None => random.random_bool(0.75),
    };
    let second = group.nodes.get(1).filter(|_| random.random_bool(0.6));
    let first = group.nodes.first();
    ranked.sort_by_key(|node| (Some(node) != first, Some(node) != second));
    let most =
        group.tolerated().saturating_sub(usize::from(group.tolerated() > 1 && random.random_bool(0.25)));
    let (mut failed, mut turned) = (faulty.clone(), Vec::new());
    for node in ranked.into_iter().skip(usize::from(!first_is_hostile)) {
        if turned.len() < most && failed.insert(node) {
            if group.bears(&failed) {
                turned.push(node);
            } else {
                failed.remove(&node);
            }
        }
    }
    turned
}

#[cfg(test)]
mod tests {
    use super::super::Limit;
    use super::*;

    #[tokio::test]
    async fn on_slow_links_honest_partial_members_begin_the_second_round_behind_and_break_no_assumption() {
        let search =
            Search { scenario: None, seed: 1, limit: Limit::Tries(1), shard: crate::campaign::Shard::WHOLE };
        let start = Start::new(&search, 18).await.unwrap();
        let (mut testnet, mut trace) = (start.eve.snapshot().unwrap(), start.trace.clone());
        testnet.replace_faults(start.scenario.faults.len(), &start.conspiracy());

        run_until(&mut testnet, &mut trace, |net, _| net.tick() >= start.schedule.period() + DELTA)
            .await
            .unwrap();
        let partial_member = start.watchers()[0];
        assert_eq!(testnet.host(partial_member).unwrap().node().context().round(), 1);

        run_until(&mut testnet, &mut trace, |_, _| false).await.unwrap();
        assert_eq!((trace.broke_assumption, trace.breach), (false, None));
        for number in [3, 10, 19] {
            assert!(Start::new(&search, number).await.unwrap().keeps_the_assumptions().await.unwrap());
        }
    }
}
