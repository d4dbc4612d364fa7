//! The fate of each message, decided from the fault table at the tick in which it is sent.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cycledger_audit::Mishap;
use cycledger_node::Report;
use cycledger_protocol::{DELTA, MessageKind, NodeId, Tick};
use cycledger_scenario::FaultKind;
use cycledger_scenario::event::Source;
use cycledger_scenario::in_force::{Active, Faults};
use cycledger_scenario::random;

use super::Testnet;

/// The adversary keeps an equivocator's two audiences from hearing each other for as long as Δ allows.
#[derive(Clone)]
pub(super) struct Hold {
    audiences: [BTreeSet<NodeId>; 2],
    until: Tick,
}

impl Hold {
    fn separates(&self, from: NodeId, to: NodeId) -> bool {
        let [first, second] = &self.audiences;
        (first.contains(&from) && second.contains(&to)) || (second.contains(&from) && first.contains(&to))
    }
}

/// One frame, and the dice that decide its fate.
#[derive(Clone, Copy)]
struct Frame {
    from: NodeId,
    to: NodeId,
    tick: Tick,
    seed: u64,
}

impl Frame {
    fn roll(self, purpose: &str) -> f64 {
        random::fraction(
            self.seed,
            purpose,
            self.tick << 32 | u64::from(self.from) << 16 | u64::from(self.to),
        )
    }

    /// The ticks that this frame takes under one fault on either end; `None` if it is lost.
    fn under(self, active: &Active, faults: &Faults) -> Option<Tick> {
        let fault = &active.cause.fault;
        let inside = |node| faults.on(node).iter().any(|other| Arc::ptr_eq(&other.cause, &active.cause));
        match fault.kind {
            // It has acted when it started.
            _ if fault.sent.is_some() => Some(1),
            FaultKind::Partition => (inside(self.from) == inside(self.to)).then_some(1),
            FaultKind::Drop => (self.roll("drop") >= fault.loss_share()).then_some(1),
            FaultKind::Delay if fault.reorder => {
                Some(1 + (self.roll("delay") * f64::from(fault.delay() + 1)) as Tick)
            }
            FaultKind::Delay => Some(1 + Tick::from(fault.delay())),
            _ => Some(1),
        }
    }
}

impl Testnet {
    /// Posts the frames of a tick, and returns those that are late or lost.
    pub(super) fn route(&mut self, tick: Tick, reports: &[(NodeId, Report)]) -> Vec<Mishap> {
        self.note_audiences(tick, reports);
        let troubled =
            !self.adversary.holds.is_empty() || self.faults.all().any(|active| active.kind().is_link());
        let mut mishaps = Vec::new();
        for (from, report) in reports {
            let mut receivers: Vec<NodeId> = report.sent.iter().flat_map(|sent| &sent.to).copied().collect();
            receivers.sort_unstable();
            receivers.dedup();
            receivers.retain(|&to| self.nodes.is_running(to));
            let kinds = if troubled { kinds_by_receiver(report) } else { BTreeMap::new() };
            for to in receivers {
                match kinds.get(&to) {
                    Some(kinds) => mishaps
                        .extend(self.post(Frame { from: *from, to, tick, seed: self.scenario.seed }, kinds)),
                    None => self.nodes.post(*from, to, tick, Some(tick + 1)),
                }
            }
        }
        mishaps
    }

    /// A frame is due with the first of its messages. The others wait at the receiver, or are dropped there.
    fn post(&mut self, frame: Frame, kinds: &BTreeSet<MessageKind>) -> Vec<Mishap> {
        let Frame { from, to, tick, .. } = frame;
        let mut fates: Vec<_> = kinds.iter().map(|&kind| self.fate(frame, kind)).collect();
        let soonest = fates.iter().filter_map(|fate| fate.takes).min();
        self.nodes.post(from, to, tick, soonest.map(|ticks| tick + ticks));
        // Each late kind is noted, so that a fault with `sent` finds it.
        let is_apart = |fate: &Mishap| fate.takes != soonest || soonest > Some(1);
        for (&kind, fate) in kinds.iter().zip(&fates).filter(|(_, fate)| is_apart(fate)) {
            self.nodes.split(from, to, tick, kind, fate.takes.map(|ticks| tick + ticks));
        }
        let is_narrowed = |active: &Active| active.kind().is_link() && active.cause.fault.messages.is_some();
        if !self.faults.on(from).iter().chain(self.faults.on(to)).any(is_narrowed) {
            fates.truncate(1);
            fates.iter_mut().for_each(|fate| fate.kind = None);
        }
        fates.retain(|fate| fate.takes != Some(1));
        fates
    }

    /// Where faults overlap, a loss beats a delay and the longest delay counts.
    fn fate(&mut self, frame: Frame, kind: MessageKind) -> Mishap {
        let Frame { from, to, .. } = frame;
        let worse =
            |one: Option<Tick>, other: Option<Tick>| one.zip(other).map(|(one, other)| one.max(other));
        let mut fired = Vec::new();
        let ends = [from, to].map(|node| {
            let mut takes = Some(1);
            for active in self.faults.on(node).iter().filter(|active| active.covers(from, to, kind)) {
                let own = frame.under(active, &self.faults);
                if own != Some(1) && !active.fired {
                    fired.push((node, active.cause.clone()));
                }
                takes = worse(takes, own);
            }
            takes
        });
        for (node, cause) in fired {
            self.faults.fire_where(node, self.calendar.phase(), |active| Arc::ptr_eq(&active.cause, &cause));
        }
        let held = self.adversary.holds.iter().any(|hold| hold.separates(from, to));
        let takes = worse(worse(ends[0], ends[1]), Some(if held { DELTA } else { 1 }));
        Mishap { from, to, takes, kind: Some(kind), by: ends.map(|own| own == takes && own != Some(1)) }
    }

    /// The fault that lost a message of the last tick, or else the one that delays it most.
    pub fn blame(&self, from: NodeId, to: NodeId, kind: MessageKind) -> Option<&Active> {
        let frame = Frame { from, to, tick: self.last_tick.tick, seed: self.scenario.seed };
        let ends = self.faults.on(from).iter().chain(self.faults.on(to));
        let covering = ends.filter(|active| active.since <= frame.tick && active.covers(from, to, kind));
        let fates = covering.map(|active| (active, frame.under(active, &self.faults).unwrap_or(Tick::MAX)));
        fates.filter(|(_, takes)| *takes > 1).max_by_key(|(_, takes)| *takes).map(|(active, _)| active)
    }

    /// An equivocator on its own has no say over the network; one with colluders has.
    fn note_audiences(&mut self, tick: Tick, reports: &[(NodeId, Report)]) {
        self.adversary.holds.retain(|hold| tick <= hold.until);
        for audiences in reports.iter().filter_map(|(_, report)| report.audiences.as_ref()) {
            let colludes = |active: &Active| {
                active.kind() == FaultKind::Collude || active.cause.source == Source::Adversary
            };
            if self.faults.all().any(colludes) {
                let honest = |nodes: &Vec<NodeId>| {
                    nodes.iter().copied().filter(|&node| !self.faults.is_hostile(node)).collect()
                };
                self.adversary
                    .holds
                    .push(Hold { audiences: audiences.each_ref().map(honest), until: tick + 2 * DELTA });
            }
        }
    }
}

fn kinds_by_receiver(report: &Report) -> BTreeMap<NodeId, BTreeSet<MessageKind>> {
    let mut kinds: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for sent in &report.sent {
        sent.to.iter().for_each(|&to| _ = kinds.entry(to).or_default().insert(sent.kind));
    }
    kinds
}
