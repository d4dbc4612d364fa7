//! A kept run, played again with snapshots, and the tries that branch off it.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use cycledger_node::tamper::Seen;
use cycledger_protocol::{MessageKind, NodeId, Phase, Round, Tick};
use cycledger_scenario::Fault;
use cycledger_testnet::Testnet;

use super::knowledge::{Tried, Try};
use super::spot::{Occasion, Spot};
use super::start::Start;
use super::trial::{Trace, hashed, try_until};

/// At how many starts of a phase a try is compared with those before it.
const LOOKS: usize = 3;

/// The faults of a try.
pub(super) struct Drawn {
    pub moves: Vec<Fault>,
    /// How many of them, from the first, are the parent's.
    pub shared: usize,
    /// The sort of change, as a hash. A search spreads its tries over these.
    pub class: u64,
    /// The tick by which what is new will have done all that it does, if that is known.
    pub over: Option<Tick>,
}

impl Drawn {
    pub fn adding(parent: &[Fault], new: Vec<Fault>, class: u64, over: Option<Tick>) -> Drawn {
        Drawn { moves: [parent, &new].concat(), shared: parent.len(), class, over }
    }
}

/// A run through the attacked round, with all that is needed to draw changes to it and to play them.
pub(super) struct Parent<'a> {
    pub start: &'a Start,
    pub moves: &'a [Fault],
    /// Each from just before a phase or the round's end, in order.
    snapshots: Vec<(Testnet, Trace)>,
    /// What the nodes held at those moments.
    states: Vec<u64>,
    /// What each hostile node heard and said, by kind.
    pub seen: BTreeMap<MessageKind, Vec<(NodeId, Seen)>>,
    /// The ticks in which anything happened.
    pub ticks: Vec<Tick>,
}

impl<'a> Parent<'a> {
    pub async fn play(start: &'a Start, moves: &'a [Fault]) -> Result<Parent<'a>> {
        let (mut testnet, mut trace) =
            branch(&start.eve, &start.trace, &[&start.conspiracy(), moves].concat())?;
        let mut parent = Parent {
            start,
            moves,
            snapshots: Vec::new(),
            states: Vec::new(),
            seen: BTreeMap::new(),
            ticks: Vec::new(),
        };
        let end = testnet.next_tick() + start.schedule.period();
        try_until(&mut testnet, &mut trace, |testnet, trace| {
            let next = testnet.next_tick();
            parent.ticks.push(next);
            if begins_phase(start, next) {
                parent.states.push(parent.state_of(testnet));
                parent.snapshots.extend(testnet.snapshot().map(|copy| (copy, trace.clone())));
            }
            next >= end
        })
        .await;
        for (node, seen) in seen_by_hostile(start, &testnet) {
            parent.seen.entry(seen.message.kind()).or_default().push((node, seen.clone()));
        }
        Ok(parent)
    }

    /// Its messages of one kind, or of all.
    pub fn spots(&self, kind: Option<MessageKind>) -> impl Iterator<Item = Spot<'_>> {
        let all = self.seen.iter().filter(move |(own, _)| kind.is_none_or(|kind| kind == **own));
        Spot::among(self.start, all.flat_map(|(_, all)| all).map(|(node, seen)| (*node, seen)))
    }

    /// The occasions in a try so far, short of those at which the parent had the same kind.
    fn occasions_in(&self, testnet: &Testnet) -> BTreeSet<Occasion> {
        let is_new = |(_, seen): &(NodeId, &Seen)| {
            self.seen
                .get(&seen.message.kind())
                .is_none_or(|all| all.iter().all(|(_, own)| own.tick != seen.tick))
        };
        Spot::among(self.start, seen_by_hostile(self.start, testnet).filter(is_new))
            .map(|it| it.occasion())
            .collect()
    }

    /// The network at the end of the phase that holds `tick`, or as far as it got.
    pub fn after(&self, tick: Tick) -> Option<&Testnet> {
        let mut snapshots = self.snapshots.iter().map(|(testnet, _)| testnet);
        snapshots.clone().find(|testnet| testnet.next_tick() > tick).or(snapshots.next_back())
    }

    /// The network as it must be to play `drawn`: from the last snapshot that the change cannot have touched.
    fn branch(&self, drawn: &Drawn) -> Result<(Testnet, Trace)> {
        let moment = |fault: &Fault| (fault.start_round(), fault.start_phase());
        let new = &drawn.moves[drawn.shared..];
        let first = new.iter().chain(&self.moves[drawn.shared..]).map(moment).min();
        let is_before = |(testnet, _): &&(Testnet, Trace)| Some((testnet.round(), testnet.phase())) < first;
        let Some((testnet, trace)) = self.snapshots.iter().rfind(is_before) else {
            return branch(
                &self.start.eve,
                &self.start.trace,
                &[&self.start.conspiracy()[..], &drawn.moves].concat(),
            );
        };
        let mut testnet = testnet.snapshot().context("a snapshot cannot be copied")?;
        testnet.replace_faults(testnet.scenario().faults.len() - (self.moves.len() - drawn.shared), new);
        Ok((testnet, trace.clone()))
    }

    /// All that the nodes hold, and the parent's moves, which decide what is still to come.
    fn state_of(&self, testnet: &Testnet) -> u64 {
        let print = |node| testnet.host(node).map(|host| host.node().fingerprint());
        let prints: Vec<_> = self.start.everyone().into_iter().map(print).collect();
        hashed((testnet.next_tick(), prints, format!("{:?}", self.moves)))
    }

    /// Plays a try until it is judged: it broke a promise, or has come to the state of its parent or of an earlier
    /// try, or its round went as an earlier one did, or the network has been calm for a round.
    pub async fn judge(&self, drawn: Drawn, tried: &Tried, in_full: bool) -> Result<Try> {
        let start = self.start;
        let (mut testnet, mut trace) = self.branch(&drawn)?;
        trace.refusals.clear();
        let (mut passed, mut occasions, mut round) = (Vec::new(), None, start.round);
        let opens = start.eve.next_tick();
        let reaches_on = drawn.over.is_none_or(|over| over >= opens + start.schedule.start(Phase::Block));
        let only_adds = drawn.shared == self.moves.len();
        try_until(&mut testnet, &mut trace, |testnet, trace| {
            let next = testnet.next_tick();
            let mark = if testnet.round() <= round {
                if next >= opens + start.schedule.period() {
                    occasions.get_or_insert_with(|| self.occasions_in(testnet));
                }
                let is_over = only_adds && drawn.over.is_some_and(|over| over < next);
                if !is_over || !begins_phase(start, next) || passed.len() >= LOOKS {
                    return false;
                }
                self.state_of(testnet)
            } else {
                round = testnet.round();
                if round > start.round + 1 {
                    return is_calm(start, trace, round - 1);
                }
                hashed((trace.course(), reaches_on.then_some(drawn.class)))
            };
            passed.push(mark);
            self.states.contains(&mark) || (!in_full && tried.has_passed(mark))
        })
        .await;
        let (features, Trace { refusals, breach, broke_assumption, .. }) = (trace.features(), trace);
        let (Drawn { moves, class, .. }, occasions) =
            (drawn, occasions.unwrap_or_else(|| self.occasions_in(&testnet)));
        Ok(Try {
            moves,
            class,
            is_swept: false,
            features,
            passed,
            occasions,
            refusals,
            breach,
            broke_assumption,
        })
    }
}

fn seen_by_hostile<'a>(start: &'a Start, testnet: &'a Testnet) -> impl Iterator<Item = (NodeId, &'a Seen)> {
    let hosts = start.hostile.iter().filter_map(|&node| Some((node, testnet.host(node)?)));
    hosts.flat_map(|(node, host)| host.seen().map(move |seen| (node, seen)))
}

fn is_calm(start: &Start, trace: &Trace, round: Round) -> bool {
    trace.troubled < round && !trace.owes(&start.scenario, round)
}

fn begins_phase(start: &Start, tick: Tick) -> bool {
    Phase::ALL.iter().any(|&phase| start.schedule.start(phase) == tick % start.schedule.period())
}

/// A copy of a testnet, with more faults to come.
pub(super) fn branch(testnet: &Testnet, trace: &Trace, faults: &[Fault]) -> Result<(Testnet, Trace)> {
    let mut copy = testnet.snapshot().context("a snapshot cannot be copied")?;
    copy.replace_faults(copy.scenario().faults.len(), faults);
    Ok((copy, trace.clone()))
}
