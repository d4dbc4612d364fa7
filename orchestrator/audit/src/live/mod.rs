//! The auditor of a running testnet. It knows the faults in force and each frame's fate, hears every
//! node's report, and remembers two rounds.

mod agreement;
mod assumptions;
mod blocks;
mod conditions;
mod incentives;
mod leaders;
mod progress;
mod round;
mod synchrony;
mod tallies;
mod users;

use std::collections::BTreeSet;

use cycledger_protocol::crypto::Digest;
use cycledger_protocol::event::Event as Reported;
use cycledger_protocol::{Genesis, NodeId, Round};
use cycledger_scenario::event::Happening;
use cycledger_scenario::{Assumption, Promise};

use self::agreement::Decisions;
use self::conditions::Conditions;
use self::round::RoundState;
use self::users::Users;
use super::Group;
use super::chain::Chain;
use crate::Observation;

/// The broken assumption that explains a broken promise, in words.
type Excuse = Option<String>;

/// Checks the eight promises and the three assumptions, tick by tick.
#[derive(Clone)]
pub struct Auditor {
    chain: Chain,
    round: RoundState,
    previous: Option<RoundState>,
    decisions: Decisions,
    users: Users,
    /// By node; `None` is unlimited.
    capacity: Vec<Option<u32>>,
    /// What has been wrong with each node in this period. A stalled round has many, and a block is owed again in each.
    period: Conditions,
    /// What hindered the referees in the last period.
    hindrance: Excuse,
    /// Once two blocks are certified with an assumption broken, the nodes no longer share a chain.
    fork: Excuse,
    /// What this round has put in the log, since each thing is told once.
    told_broken: BTreeSet<(Assumption, Option<Group>)>,
    told_violated: BTreeSet<(Promise, Group, bool)>,
    findings: Vec<Happening>,
}

impl Auditor {
    pub fn new(genesis: &Genesis) -> Self {
        Self {
            chain: Chain::open(genesis),
            round: RoundState::open(&genesis.header),
            previous: None,
            decisions: Decisions::default(),
            users: Users::default(),
            capacity: Vec::new(),
            period: Conditions::default(),
            hindrance: None,
            fork: None,
            told_broken: BTreeSet::new(),
            told_violated: BTreeSet::new(),
            findings: Vec::new(),
        }
    }

    /// Notes that a node starts, with the transactions that it can judge per vote. If it ran
    /// before, it has lost what it held in memory.
    pub fn note_start(&mut self, node: NodeId, capacity: Option<u32>) {
        let index = usize::from(node);
        if index < self.capacity.len() {
            self.period.of(node).restarted = true;
        } else {
            self.capacity.resize(index + 1, None);
        }
        self.capacity[index] = capacity;
    }

    /// Notes that a node starts again without all that it had written, so that it may sign against itself.
    pub fn note_lost_disk(&mut self, node: NodeId) {
        self.period.of(node).lost_disk = true;
    }

    /// Takes in one tick.
    pub fn watch(&mut self, seen: Observation<'_>) {
        for (node, report) in seen.reports {
            self.round.note_deviations(*node, &report.deviations);
            report.events.iter().for_each(|event| self.round.note_seats(*node, event));
        }
        self.note_conditions(seen);
        self.check_assumptions();
        for (node, report) in seen.reports {
            report.events.iter().for_each(|event| self.hear(*node, event));
        }
    }

    fn hear(&mut self, node: NodeId, event: &Reported) {
        match event {
            Reported::Tally { slot, transactions, decision, votes } if slot.round == self.round.number => {
                self.round.tallies.note(*slot, transactions, decision, votes)
            }
            Reported::Certificate { slot, digest, .. } => self.note_certificate(*slot, *digest),
            Reported::Agreed { view, digest, .. } => self.note_decision(view.round, view.topic, *digest),
            Reported::Eviction { eviction, grounds, .. } => {
                self.note_eviction(node, *eviction, Some(*grounds))
            }
            Reported::CommitteeBlock { block, .. } if block.slot.round == self.round.number => {
                self.round.published.insert(block.digest(), block.slot.committee);
            }
            Reported::Advice { slot, to, adviser, asked: 1.., .. } if slot.round == self.round.number => {
                self.round.note_advice(*slot, *to, *adviser)
            }
            Reported::Block(block) => self.note_block(node, block),
            _ => {}
        }
    }

    /// A period is over. If the round has its block, the next one opens.
    pub fn end_period(&mut self) {
        if self.has_block() {
            self.check_completeness();
            let referees = self.period.census(&self.round.roster.referees).outnumbered(Group::Referees);
            self.hindrance = referees.map(|census| format!("in round {}, {census}", self.round.number));
            let next = RoundState { bad_start: self.hindrance.clone(), ..RoundState::open(self.chain.tip()) };
            self.previous = Some(std::mem::replace(&mut self.round, next));
            self.told_broken.clear();
            self.told_violated.clear();
        } else {
            self.miss_block();
        }
        self.period = Conditions::default();
    }

    /// The first release's name for [`Self::end_period`].
    #[doc(hidden)]
    pub fn end_lap(&mut self) {
        self.end_period();
    }

    /// The `violation` and `assumption_broken` events since the last call.
    pub fn take_findings(&mut self) -> Vec<Happening> {
        std::mem::take(&mut self.findings)
    }

    fn has_block(&self) -> bool {
        self.chain.tip().round == self.round.number
    }

    fn state(&mut self, round: Round) -> Option<&mut RoundState> {
        [&mut self.round].into_iter().chain(&mut self.previous).find(|state| state.number == round)
    }

    fn violate(&mut self, name: Promise, group: Group, detail: String, excuse: Excuse) {
        let excuse = excuse.or_else(|| self.fork.clone());
        let excused = excuse.is_some();
        if self.told_violated.insert((name, group, excused)) {
            let detail = excuse.map_or(detail.clone(), |excuse| format!("{detail} ({excuse})"));
            self.findings.push(Happening::Violation { name, committee: group.committee(), detail, excused });
        }
    }

    /// `group` is `None` for what concerns the whole network.
    fn break_assumption(&mut self, name: Assumption, group: Option<Group>, detail: impl FnOnce() -> String) {
        if self.told_broken.insert((name, group)) {
            let committee = group.and_then(Group::committee);
            self.findings.push(Happening::AssumptionBroken { name, committee, detail: detail() });
        }
    }
}
