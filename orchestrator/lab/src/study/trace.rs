//! What a study keeps of one run.

use std::collections::BTreeMap;

use cycledger_protocol::event::Event as Reported;
use cycledger_protocol::{Hash, NodeId, Round, Tick};
use cycledger_scenario::event::{BlockFacts, Event, Eviction, Happening};
use cycledger_scenario::{FaultKind, Scenario};
use cycledger_testnet::Testnet;

use super::statistics::mean;
use super::traffic::Traffic;

pub(super) struct Trace {
    pub scenario: Scenario,
    /// The ticks in a round.
    pub period: Tick,
    pub rounds: Vec<RoundTrace>,
    /// The first fault of each node that had one.
    pub faults: BTreeMap<NodeId, FaultKind>,
    /// Of every transaction that the wallets made.
    pub journeys: BTreeMap<Hash, Journey>,
    pub traffic: Traffic,
}

#[derive(Default)]
pub(super) struct RoundTrace {
    pub leaders: Vec<NodeId>,
    pub partial_sets: Vec<Vec<NodeId>>,
    /// The agreed lists.
    pub committees: Vec<Vec<NodeId>>,
    pub evictions: Vec<Eviction>,
    /// Votes of Yes or No: one for each member and transaction that it judged.
    pub judgements: usize,
    pub block: BlockFacts,
}

pub(super) struct Journey {
    pub made: (Round, Tick),
    /// When it became final.
    pub committed: Option<(Round, Tick)>,
    pub is_cross_shard: bool,
    /// Whether it spends an output made in its own round.
    pub is_child: bool,
}

impl Trace {
    pub fn nodes(&self) -> f64 {
        self.scenario.network.nodes.into()
    }

    pub fn committees(&self) -> f64 {
        self.scenario.network.committees().into()
    }

    pub fn committee_size(&self) -> f64 {
        self.scenario.network.committee_size().into()
    }

    pub fn per_round(&self, measure: impl Fn(&RoundTrace) -> f64) -> f64 {
        mean(self.rounds.iter().map(measure))
    }

    /// Transactions committed per round.
    pub fn throughput(&self) -> f64 {
        self.per_round(|round| round.block.transactions.into())
    }

    /// The transactions of the first half of the run, which have had time to be committed.
    pub fn early_journeys(&self) -> impl Iterator<Item = &Journey> {
        self.journeys.values().filter(|journey| journey.made.0 as usize <= self.rounds.len().div_ceil(2))
    }

    /// The rounds that a transaction took, its first and last included, and the ticks. One that is
    /// still waiting counts as if the next round ended its wait.
    pub fn delay(&self, journey: &Journey) -> (f64, f64) {
        let next = self.rounds.len() as Round + 1;
        let (round, tick) = journey.committed.unwrap_or((next, Tick::from(next) * self.period));
        (f64::from(round + 1 - journey.made.0), (tick - journey.made.1) as f64)
    }
}

/// Follows a run, tick by tick.
pub(super) struct Tracer(Trace);

impl Tracer {
    /// Weighing what each node holds is slow, so it is done only if `weighs`.
    pub fn new(scenario: &Scenario, weighs: bool) -> Self {
        Self(Trace {
            scenario: scenario.clone(),
            period: 0,
            rounds: Vec::new(),
            faults: BTreeMap::new(),
            journeys: BTreeMap::new(),
            traffic: Traffic::new(weighs),
        })
    }

    pub fn note(&mut self, testnet: &Testnet, events: &[Event]) {
        events.iter().for_each(|event| self.note_event(testnet, event));
        // The step that ends a run is no tick.
        if testnet.summary().is_some() {
            return;
        }
        let tick = testnet.observation();
        for reported in tick.reports.iter().flat_map(|(_, report)| &report.events) {
            let ids = match reported {
                Reported::Block(block) => block.body.transactions.iter().map(|it| it.id()).collect(),
                Reported::CommitteeBlock { block, .. } => block.transactions.clone(),
                _ => continue,
            };
            for id in ids {
                self.0
                    .journeys
                    .entry(id)
                    .and_modify(|it| _ = it.committed.get_or_insert((tick.round, tick.tick)));
            }
        }
        self.0.traffic.note(testnet);
    }

    fn note_event(&mut self, testnet: &Testnet, event: &Event) {
        let trace = &mut self.0;
        match (&event.what, trace.rounds.last_mut()) {
            (Happening::Started(started), _) => trace.period = started.lap,
            (Happening::Fault { node, kind, .. }, _) => _ = trace.faults.entry(*node).or_insert(*kind),
            (Happening::Round { referees, leaders, partial_sets }, _) => {
                let key_members = [leaders.clone(), partial_sets.concat()].concat();
                trace.traffic.open_round(trace.scenario.network.nodes, referees, &key_members);
                let (leaders, partial_sets) = (leaders.clone(), partial_sets.clone());
                trace.rounds.push(RoundTrace { leaders, partial_sets, ..RoundTrace::default() });
                self.note_offer(testnet, event);
            }
            (Happening::Committee { members, .. }, Some(round)) => round.committees.push(members.clone()),
            (Happening::Eviction(eviction), Some(round)) => round.evictions.push(eviction.clone()),
            (Happening::Tally { votes, .. }, Some(round)) => {
                round.judgements +=
                    votes.values().map(|votes| votes.matches(['Y', 'N']).count()).sum::<usize>();
            }
            (Happening::Block(block), Some(round)) => round.block = (**block).clone(),
            _ => {}
        }
    }

    fn note_offer(&mut self, testnet: &Testnet, opening: &Event) {
        let shards = self.0.scenario.network.committees();
        for flight in testnet.workload().in_flight() {
            self.0.journeys.entry(flight.transaction.id()).or_insert_with(|| Journey {
                made: (opening.round, opening.tick),
                committed: None,
                is_cross_shard: flight.transaction.shards(shards).len() > 1,
                is_child: flight.parent.is_some(),
            });
        }
    }

    pub fn finish(mut self) -> Trace {
        self.0.traffic.close_round();
        self.0
    }
}
