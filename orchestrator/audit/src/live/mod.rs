//! The auditor of a running testnet. It knows the faults in force and each frame's fate, sees what every
//! node sends, and remembers two rounds.
//!
//! It believes the events of honest nodes, and of anyone else only what it can verify. Who is hostile decides
//! which assumptions hold and who is owed something, and never whether harm was done.

mod agreement;
mod assumptions;
mod blocks;
mod conditions;
mod duties;
mod echoes;
mod endorsements;
mod history;
mod identities;
mod incentives;
mod leaders;
mod messages;
mod progress;
mod round;
mod signing_ahead;
mod synchrony;
mod users;
mod work;

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::{Genesis, NodeId, Round, Schedule, Tick, Verifier};
use cycledger_scenario::event::Happening;
use cycledger_scenario::{Assumption, Promise};

use self::agreement::Decisions;
use self::conditions::Conditions;
use self::history::History;
use self::round::RoundState;
use self::signing_ahead::SignedAhead;
use self::synchrony::Clocks;
use self::users::Users;
use crate::chain::Chain;
use crate::evidence::Evidence;
use crate::{Group, Observation};

/// The broken assumption that explains a broken promise, in words.
type Excuse = Option<String>;

/// Checks the promises and the assumptions, tick by tick.
#[derive(Clone)]
pub struct Auditor {
    chain: Chain,
    schedule: Schedule,
    now: Tick,
    round: RoundState,
    previous: Option<RoundState>,
    decisions: Decisions,
    history: History,
    clocks: Clocks,
    /// The numbers in the chain whose keys came from some other node.
    made_up: BTreeSet<NodeId>,
    /// Until when, by a tolerated clock, what each node sent as it departed can arrive. It is hostile for that long.
    last_arrivals: BTreeMap<NodeId, Tick>,
    signed_ahead: SignedAhead,
    users: Users,
    /// By node; `None` is unlimited.
    capacity: Vec<Option<u32>>,
    /// What has been wrong with each node in this period. A stalled round has many, and a block is owed in each.
    period: Conditions,
    /// What hindered the referees in the last period.
    hindrance: Excuse,
    /// Once two blocks are certified with an assumption broken, the nodes no longer share a chain.
    fork: Excuse,
    /// What this round has put in the log, since each thing is told once.
    told_broken: BTreeSet<(Assumption, Option<Group>)>,
    told_violated: BTreeSet<(Promise, Group, bool)>,
    findings: Vec<Happening>,
    /// Verified, and not yet handed out.
    evidence: Vec<(Round, Evidence)>,
}

impl Auditor {
    pub fn new(genesis: &Genesis) -> Self {
        Self::with_verifier(genesis, Verifier::private())
    }

    /// A verifier that nodes use too spares the work of checking a signature twice, and changes no answer.
    pub fn with_verifier(genesis: &Genesis, verifier: Verifier) -> Self {
        let chain = Chain::with_verifier(genesis, verifier);
        Self {
            round: RoundState::open(chain.keyring()),
            chain,
            schedule: Schedule::new(&genesis.params),
            now: 0,
            previous: None,
            decisions: Decisions::default(),
            history: History::of(genesis),
            clocks: Clocks::default(),
            made_up: BTreeSet::new(),
            last_arrivals: BTreeMap::new(),
            signed_ahead: SignedAhead::default(),
            users: Users::default(),
            capacity: Vec::new(),
            period: Conditions::default(),
            hindrance: None,
            fork: None,
            told_broken: BTreeSet::new(),
            told_violated: BTreeSet::new(),
            findings: Vec::new(),
            evidence: Vec::new(),
        }
    }

    /// A handle on its memory of checked signatures.
    pub fn verifier(&self) -> Verifier {
        self.round.evidence.keyring.verifier.clone()
    }

    /// Notes that a node starts, with the transactions that it can judge per vote. If it ran
    /// before, it has lost what it held in memory.
    pub fn note_start(&mut self, node: NodeId, capacity: Option<u32>) {
        let index = usize::from(node);
        if index < self.capacity.len() {
            self.period.of(node).restarted = true;
            self.round.block_holders.remove(&node);
        } else {
            self.capacity.resize(index + 1, None);
            if index >= self.round.evidence.keyring.founders.len() {
                self.period.of(node).joined = true;
            }
        }
        self.capacity[index] = capacity;
    }

    /// Notes that a node starts again without all that it had written, so that it may sign against itself.
    pub fn note_lost_disk(&mut self, node: NodeId) {
        self.period.of(node).lost_disk = true;
    }

    /// Takes in one tick.
    pub fn watch(&mut self, seen: Observation<'_>) {
        self.now = seen.tick;
        for (node, report) in seen.reports {
            report.observed.iter().for_each(|observed| self.note_standing(*node, observed));
        }
        self.note_conditions(seen);
        self.note_early();
        self.check_assumptions();
        for (node, report) in seen.reports {
            self.note_report(*node, report, self.is_true(seen.nodes.clock(*node)));
        }
        self.check_history(seen.nodes);
        self.check_healed_tips(seen.nodes);
    }

    /// A period of the clock is over. If the round has its block, the next one opens.
    pub fn end_period(&mut self) {
        if self.has_block() {
            self.check_lost_work();
            self.check_completeness();
            self.check_reach();
            self.note_late_payments();
            let mut next = RoundState::open(self.chain.keyring());
            next.behind = self.history.behind(self.nodes()).collect();
            let was_unsound = |node: &NodeId| !self.round.conditions.get(*node).is_sound();
            next.recovering = next.behind.keys().copied().filter(was_unsound).collect();
            self.hindrance = self.unspread_block(next.behind.len() > next.recovering.len());
            next.bad_start.clone_from(&self.hindrance);
            let period = self.schedule.period();
            self.round.closed_at = Some(self.now / period * period + self.schedule.closing());
            self.previous = Some(std::mem::replace(&mut self.round, next));
            self.told_broken.clear();
            self.told_violated.clear();
        } else {
            self.miss_block();
        }
        self.period = Conditions::default();
        let next_period = (self.now + 1).next_multiple_of(self.schedule.period());
        self.last_arrivals.retain(|_, last| *last >= next_period);
        self.count_early_signers();
        for &node in self.made_up.iter().chain(self.last_arrivals.keys()) {
            (self.period.of(node).hostile, self.period.of(node).departed) = (true, true);
        }
        self.history.misled.iter().for_each(|&node| self.period.of(node).cut_off = true);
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

    /// The evidence verified since the last call, each piece with its round.
    pub fn take_evidence(&mut self) -> Vec<(Round, Evidence)> {
        std::mem::take(&mut self.evidence)
    }

    /// Every node that has ever started.
    fn nodes(&self) -> std::ops::Range<NodeId> {
        0..self.capacity.len() as NodeId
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
