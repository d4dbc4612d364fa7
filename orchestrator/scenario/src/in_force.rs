//! The table of faults in force, and the account of which ones fired.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cycledger_node::tamper::Move;
use cycledger_node::{Behaviour, Conduct, Sides};
use cycledger_protocol::{MessageKind, NodeId, Phase, Tick};

use crate::event::{Event, Narrowing, Source};
use crate::summary::Coverage;
use crate::{Direction, Fault, FaultKind};

/// One request for a fault, shared by all the nodes that it hits.
#[derive(Clone, Debug)]
pub struct Cause {
    pub fault: Fault,
    pub source: Source,
    /// Its place among the scenario's `[[fault]]` tables, if it is one.
    pub index: Option<usize>,
    /// The event that started it, with `on`.
    pub matched: Option<Event>,
}

impl Cause {
    pub fn new(fault: Fault, source: Source, index: Option<usize>) -> Arc<Self> {
        Arc::new(Self { fault, source, index, matched: None })
    }
}

/// A fault in force on one node.
#[derive(Clone, Debug)]
pub struct Active {
    pub node: NodeId,
    pub cause: Arc<Cause>,
    /// The nodes of `peers` when it started, in order.
    pub peers: Option<Arc<[NodeId]>>,
    /// For `tamper`: the move that its node is told to make.
    pub tampering: Option<Arc<Move>>,
    /// The first tick that it affects.
    pub since: Tick,
    /// The first tick that it no longer affects, if it ends by itself.
    pub until: Option<Tick>,
    /// A leader's kind on a node that has not led yet: its time has not begun to run.
    pub waiting: bool,
    /// Whether it has taken effect.
    pub fired: bool,
}

impl Active {
    pub fn kind(&self) -> FaultKind {
        self.cause.fault.kind
    }

    pub fn narrowing(&self) -> Narrowing {
        let Fault { direction, ref messages, sent, .. } = self.cause.fault;
        Narrowing { direction, peers: self.peers.as_deref().map(Vec::from), messages: messages.clone(), sent }
    }

    /// Whether its `direction`, `peers` and `messages` take in a message of this kind.
    pub fn covers(&self, from: NodeId, to: NodeId, kind: MessageKind) -> bool {
        let fault = &self.cause.fault;
        let (other_end, way) = if from == self.node { (to, Direction::Out) } else { (from, Direction::In) };
        (from == self.node || to == self.node)
            && fault.direction.is_none_or(|only| only == way || only == Direction::Both)
            && self.peers.as_ref().is_none_or(|peers| peers.binary_search(&other_end).is_ok())
            && fault.messages.as_ref().is_none_or(|kinds| kinds.contains(&kind))
    }
}

/// What became of one `[[fault]]` of the scenario.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum FaultOutcome {
    /// The run ended before its moment.
    #[default]
    NotReached,
    /// No event matched its `on`; this says so, with the nearest miss.
    NoMatch(String),
    /// Its target matched no node.
    MatchedNobody,
    /// Its nodes never took the step that it waited for.
    NotTriggered,
    /// It was in force, but never had its chance.
    Idle,
    /// It took effect on at least one node.
    Fired,
}

/// The faults in force.
#[derive(Clone, Default)]
pub struct Faults {
    by_node: BTreeMap<NodeId, Vec<Active>>,
    coverage: BTreeMap<(FaultKind, Phase), (u32, u32)>,
    /// By `[[fault]]` table.
    pub outcomes: Vec<FaultOutcome>,
    /// The faults of commands that have not taken effect on any node.
    pub unfired_commands: Vec<Arc<Cause>>,
    fired: Vec<(Source, FaultKind)>,
    /// Whether the table has changed since nodes were last told their conduct.
    pub changed: bool,
    /// When a fault last started or ended.
    pub last_change: Tick,
}

impl Faults {
    pub fn new(scripted: usize) -> Self {
        Self { outcomes: vec![FaultOutcome::default(); scripted], ..Self::default() }
    }

    /// Every fault in force, by node.
    pub fn all(&self) -> impl Iterator<Item = &Active> {
        self.by_node.values().flatten()
    }

    /// The faults in force on one node.
    pub fn on(&self, node: NodeId) -> &[Active] {
        self.by_node.get(&node).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, node: NodeId, kind: FaultKind) -> bool {
        self.on(node).iter().any(|active| active.kind() == kind)
    }

    /// Whether the node has a behaviour that breaks the protocol on purpose.
    pub fn is_hostile(&self, node: NodeId) -> bool {
        self.on(node).iter().any(|active| active.kind().is_hostile())
    }

    pub fn add(&mut self, active: Active, phase: Phase) {
        self.coverage.entry((active.kind(), phase)).or_default().0 += 1;
        self.set_outcome(&active.cause, FaultOutcome::Idle);
        self.by_node.entry(active.node).or_default().push(active);
        self.changed = true;
    }

    /// Takes the faults that `ends` out of the table.
    pub fn remove(&mut self, ends: impl Fn(&Active) -> bool) -> Vec<Active> {
        let ended: Vec<_> =
            self.by_node.values_mut().flat_map(|own| own.extract_if(.., |active| ends(active))).collect();
        if !ended.is_empty() {
            self.by_node.retain(|_, own| !own.is_empty());
            self.changed = true;
        }
        ended
    }

    /// Notes that the node's faults of this kind have taken effect.
    pub fn fire(&mut self, node: NodeId, kind: FaultKind, phase: Phase) {
        self.fire_where(node, phase, |active| active.kind() == kind);
    }

    /// Notes that some of the node's faults have taken effect.
    pub fn fire_where(&mut self, node: NodeId, phase: Phase, has_acted: impl Fn(&Active) -> bool) {
        let own = self.by_node.get_mut(&node).into_iter().flatten();
        for active in own.filter(|active| !active.fired && has_acted(active)) {
            active.fired = true;
            let kind = active.kind();
            self.unfired_commands.retain(|cause| !Arc::ptr_eq(cause, &active.cause));
            if !self.fired.contains(&(active.cause.source, kind)) {
                self.fired.push((active.cause.source, kind));
            }
            self.coverage.entry((kind, phase)).or_default().1 += 1;
            if let Some(index) = active.cause.index {
                self.outcomes[index] = FaultOutcome::Fired;
            }
        }
    }

    /// Keeps some of the node's faults in force at least until `end`.
    pub fn prolong(&mut self, node: NodeId, is_wanted: impl Fn(&Active) -> bool, end: Tick) {
        for active in self.by_node.get_mut(&node).into_iter().flatten().filter(|active| is_wanted(active)) {
            active.until = active.until.map(|until| until.max(end));
        }
    }

    /// Whether any fault of this kind and source has taken effect.
    pub fn has_fired(&self, source: Source, kind: FaultKind) -> bool {
        self.fired.contains(&(source, kind))
    }

    /// Notes how far a scripted fault has come, unless it has fired on another node.
    pub fn set_outcome(&mut self, cause: &Cause, outcome: FaultOutcome) {
        if let Some(index) = cause.index.filter(|&index| self.outcomes[index] != FaultOutcome::Fired) {
            self.outcomes[index] = outcome;
        }
    }

    pub fn waiting(&mut self) -> impl Iterator<Item = &mut Active> {
        self.by_node.values_mut().flatten().filter(|active| active.waiting)
    }

    /// The first tick at which a fault ends by itself.
    pub fn next_end(&self) -> Option<Tick> {
        self.all().filter_map(|active| active.until).min()
    }

    /// The conduct of each of the first `nodes` nodes. Hostile nodes know each other, but one that only lies acts alone.
    pub fn conducts(&self, nodes: NodeId) -> impl Iterator<Item = (NodeId, Conduct)> {
        let conspires = |active: &Active| {
            active.cause.source == Source::Adversary
                || (active.kind().is_hostile() && active.kind() != FaultKind::Lie)
        };
        let conspirators: Vec<_> =
            self.by_node.keys().copied().filter(|&node| self.on(node).iter().any(conspires)).collect();
        (0..nodes).map(move |node| {
            let mut seen = BTreeSet::new();
            // Of two faults of one kind, the later one's settings count.
            let latest = self.on(node).iter().rev().filter(|active| seen.insert(active.kind()));
            let mut behaviours: Vec<Behaviour> =
                latest.filter_map(|active| active.cause.fault.behaviour()).collect();
            behaviours.reverse();
            let accomplices = if conspirators.contains(&node) { conspirators.clone() } else { Vec::new() };
            let moves =
                self.on(node).iter().filter_map(|active| active.tampering.as_deref().cloned()).collect();
            (node, Conduct { behaviours, accomplices, moves, sides: self.sides(node) })
        })
    }

    fn sides(&self, node: NodeId) -> Option<Sides> {
        let twin = self.on(node).iter().rfind(|active| active.kind() == FaultKind::Twin)?;
        let others = self.by_node.keys().copied().filter(|&other| other != node);
        Some(Sides {
            audience: twin.peers.as_deref().unwrap_or_default().to_vec(),
            twins: others.filter(|&other| self.has(other, FaultKind::Twin)).collect(),
            capacity: twin.cause.fault.capacity.unwrap_or(0),
        })
    }

    pub fn coverage(&self) -> Vec<Coverage> {
        let cells = self.coverage.iter();
        cells.map(|(&(kind, phase), &(started, fired))| Coverage { kind, phase, started, fired }).collect()
    }
}
