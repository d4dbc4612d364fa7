//! One piece of a search's work: a kept run is played again, and each try adds to it or varies it, from a
//! snapshot just before the change.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::{Context, Result};
use cycledger_node::tamper::Seen;
use cycledger_protocol::{MessageKind, NodeId, Phase, Reason, Round, Tick};
use cycledger_scenario::{Fault, random};
use cycledger_testnet::Testnet;
use rand::RngExt;

use super::draw::{Draw, Drawn};
use super::knowledge::{Kept, Tried};
use super::start::Start;
use super::trial::{Breach, Feature, Trace, hashed, try_until};

/// The tries that share one parent. Playing the parent again costs about two.
pub(super) const SIZE: u64 = 24;
/// How many candidates are drawn for a try, of which the least tried is played.
const CANDIDATES: usize = 3;

/// What a worker is asked to do.
pub(super) struct Family {
    pub number: u64,
    pub parent: Arc<Kept>,
    pub tries: u64,
    pub tried: Arc<Tried>,
}

/// What came of one try.
pub(super) struct Try {
    pub moves: Vec<Fault>,
    /// The sort of change that it made.
    pub class: u64,
    pub features: BTreeSet<Feature>,
    /// How it went until the end of the attacked round, as one hash, if it got so far.
    pub course: Option<u64>,
    pub refusals: BTreeMap<Reason, u64>,
    pub breach: Option<Breach>,
    pub broke_assumption: bool,
}

/// A run through the attacked round, with all that is needed to draw changes to it and to play them.
pub(super) struct Parent<'a> {
    pub start: &'a Start,
    pub moves: &'a [Fault],
    /// Each from just before a phase or the round's end, in order.
    snapshots: Vec<(Testnet, Trace)>,
    /// What each hostile node heard and said, by kind.
    pub seen: BTreeMap<MessageKind, Vec<(NodeId, Seen)>>,
    /// The ticks in which anything happened.
    pub ticks: Vec<Tick>,
}

impl<'a> Parent<'a> {
    async fn play(start: &'a Start, moves: &'a [Fault]) -> Result<Parent<'a>> {
        let (mut testnet, mut trace) =
            branch(&start.eve, &start.trace, &[&start.conspiracy(), moves].concat())?;
        let mut parent =
            Parent { start, moves, snapshots: Vec::new(), seen: BTreeMap::new(), ticks: Vec::new() };
        let end = testnet.next_tick() + start.schedule.period();
        try_until(&mut testnet, &mut trace, |testnet, trace| {
            let next = testnet.next_tick();
            parent.ticks.push(next);
            if begins_phase(start, next) {
                parent.snapshots.extend(testnet.snapshot().map(|copy| (copy, trace.clone())));
            }
            next >= end
        })
        .await;
        for &node in &start.hostile {
            for seen in testnet.host(node).into_iter().flat_map(|host| host.seen()) {
                parent.seen.entry(seen.message.kind()).or_default().push((node, seen.clone()));
            }
        }
        Ok(parent)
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

    /// Whether every node holds just what it held in the parent at this tick.
    fn is_rejoined_by(&self, testnet: &Testnet) -> bool {
        let print = |testnet: &Testnet, node| testnet.host(node).map(|host| host.node().fingerprint());
        let same_tick = self.snapshots.iter().find(|(own, _)| own.next_tick() == testnet.next_tick());
        same_tick.is_some_and(|(own, _)| {
            self.start.everyone().into_iter().all(|node| print(own, node) == print(testnet, node))
        })
    }

    /// Plays a try until it is judged: it broke a promise, or has rejoined its parent, or went as an earlier
    /// one did, or the network has been calm for a round.
    async fn judge(&self, drawn: Drawn, tried: &Tried, in_full: bool) -> Result<Try> {
        let start = self.start;
        let (mut testnet, mut trace) = self.branch(&drawn)?;
        trace.refusals.clear();
        let (mut course, mut round, mut looks) = (None, start.round, 0..2);
        let block_phase = start.eve.next_tick() + start.schedule.start(Phase::Block);
        let reaches_on = drawn.over.is_none_or(|over| over >= block_phase);
        let only_adds = drawn.shared == self.moves.len();
        try_until(&mut testnet, &mut trace, |testnet, trace| {
            let next = testnet.next_tick();
            if testnet.round() <= round {
                let is_over = only_adds && drawn.over.is_some_and(|over| over < next);
                return is_over
                    && begins_phase(start, next)
                    && looks.next().is_some()
                    && self.is_rejoined_by(testnet);
            }
            round = testnet.round();
            if round > start.round + 1 {
                return is_calm(start, trace, round - 1);
            }
            let went = *course.insert(hashed((trace.course(), reaches_on.then_some(drawn.class))));
            !in_full && tried.has_course(went)
        })
        .await;
        let (features, Trace { refusals, breach, broke_assumption, .. }) = (trace.features(), trace);
        Ok(Try {
            moves: drawn.moves,
            class: drawn.class,
            features,
            course,
            refusals,
            breach,
            broke_assumption,
        })
    }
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

impl Family {
    /// Plays the tries, or as many as come before `is_stopped`. What comes of them depends on nothing else.
    pub async fn play(&self, start: &Start, seed: u64, is_stopped: impl Fn() -> bool) -> Result<Vec<Try>> {
        let parent = Parent::play(start, &self.parent.moves).await?;
        let mut random = random::stream(seed, "explore family", self.number);
        let mut tried = (*self.tried).clone();
        let mut tries = Vec::new();
        while (tries.len() as u64) < self.tries && !is_stopped() {
            let mut draw = Draw { parent: &parent, random: &mut random };
            let candidates: Vec<Drawn> = (0..100).filter_map(|_| draw.any()).take(CANDIDATES).collect();
            let drawn = candidates.into_iter().min_by_key(|drawn| tried.times(drawn.class));
            let drawn = drawn.unwrap_or_else(|| Drawn::adding(parent.moves, Vec::new(), 0, None));
            // Features do not show all that a run holds, so some go on whatever their course.
            let done = parent.judge(drawn, &tried, random.random_ratio(1, 8)).await?;
            tried.note(&done);
            tries.push(done);
        }
        Ok(tries)
    }
}
