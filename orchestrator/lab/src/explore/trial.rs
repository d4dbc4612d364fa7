//! Plays a testnet on, and keeps what a search needs to know of it: what it reached, and what broke.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use anyhow::Result;
use cycledger_protocol::statement::Slot;
use cycledger_protocol::{DELTA, Event as Reported, NodeId, Reason, Round, Tick};
use cycledger_scenario::event::{Event, Happening};
use cycledger_scenario::{Promise, Scenario};
use cycledger_testnet::{Driver, Testnet};

/// Something that a run has reached, such as a refusal or an eviction in some step, as a hash.
pub(super) type Feature = u64;

pub(super) fn hashed(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// A promise that broke with no excuse, or with none named, the failure of a node or of the testnet.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Breach {
    pub promise: Option<Promise>,
    pub detail: String,
    pub round: Round,
}

/// Which honest nodes have reported one fact, and when.
#[derive(Clone)]
struct Spread {
    /// The fact without its round, committee and hashes.
    sort: Feature,
    honest: BTreeSet<NodeId>,
    first: Tick,
    last: Tick,
}

/// What has happened in a run so far.
#[derive(Clone, Default)]
pub(super) struct Trace {
    attacked: Round,
    features: BTreeSet<Feature>,
    refused: BTreeSet<Feature>,
    spreads: BTreeMap<u64, Spread>,
    evictions: u8,
    /// By honest nodes.
    pub refusals: BTreeMap<Reason, u64>,
    pub breach: Option<Breach>,
    pub broke_assumption: bool,
    /// The transactions that blocks have committed or rejected.
    settled: u64,
    /// The last round with an eviction or a stall.
    pub troubled: Round,
}

impl Trace {
    pub fn new(attacked: Round) -> Trace {
        Trace { attacked, ..Trace::default() }
    }

    /// All that the run has reached.
    pub fn features(&self) -> BTreeSet<Feature> {
        &self.course() | &self.refused
    }

    /// The same without the refusals, which change nothing. A fact that only some honest nodes have, or had
    /// late, is another feature.
    pub fn course(&self) -> BTreeSet<Feature> {
        let of_spread = |it: &Spread| {
            let lateness = (it.last - it.first).div_ceil(DELTA).min(3);
            hashed((it.sort, it.honest.len().min(4), lateness))
        };
        self.spreads.values().map(of_spread).chain(self.features.iter().copied()).collect()
    }

    /// Whether users' transactions are waiting after `rounds` rounds.
    pub fn owes(&self, scenario: &Scenario, rounds: Round) -> bool {
        self.settled < u64::from(rounds) * u64::from(scenario.workload.transactions)
    }

    fn note(&mut self, testnet: &Testnet, events: &[Event]) {
        for event in events {
            self.note_event(event);
        }
        let seen = testnet.observation();
        let Some(after) = seen.round.checked_sub(self.attacked).map(|after| after.min(1)) else { return };
        let setting = (after, self.evictions.min(2));
        for (node, report) in seen.reports {
            let is_honest = !seen.faults.is_hostile(*node);
            for reported in &report.events {
                let Some((fact, sort)) = classify(reported) else { continue };
                let sort = hashed((after, sort));
                let new = || Spread { sort, honest: BTreeSet::new(), first: seen.tick, last: seen.tick };
                let spread = self.spreads.entry(fact).or_insert_with(new);
                if is_honest && spread.honest.insert(*node) {
                    spread.last = seen.tick;
                }
            }
            if is_honest {
                for refused in &report.refused {
                    *self.refusals.entry(refused.reason).or_default() += 1;
                    self.refused.insert(hashed((refused.reason, refused.kind, after)));
                }
                let is_referee = seen.seats.referees.contains(node);
                let sent =
                    report.sent.iter().map(|sent| hashed((sent.kind, is_referee, seen.phase, setting)));
                self.features.extend(sent);
            }
        }
    }

    fn note_event(&mut self, event: &Event) {
        match &event.what {
            Happening::Violation { name, detail, excused: false, .. } => {
                let breach = Breach { promise: Some(*name), detail: detail.clone(), round: event.round };
                self.breach.get_or_insert(breach);
            }
            Happening::AssumptionBroken { .. } => self.broke_assumption = true,
            Happening::Eviction(_) => {
                (self.evictions, self.troubled) = (self.evictions.saturating_add(1), event.round);
            }
            Happening::Stalled { .. } => self.troubled = event.round,
            Happening::Block(block) => {
                self.settled += u64::from(block.transactions + block.rejected);
                let count =
                    |values: &[f64], is: fn(&f64) -> bool| values.iter().filter(|it| is(it)).count() as u32;
                let figures = [
                    block.by_shard.iter().filter(|&&committed| committed == 0).count() as u32,
                    block.rejected,
                    block.remaining.iter().sum(),
                    block.set_aside,
                    (block.scores.len() as u32).saturating_sub(block.participants),
                    count(&block.scores, |score| *score == 0.0),
                    count(&block.scores, |score| *score < 0.0),
                    count(&block.bonuses, |bonus| *bonus > 0.0),
                ];
                let after = event.round.checked_sub(self.attacked);
                let sizes = figures.iter().map(|figure| figure.checked_ilog2());
                self.features.extend(sizes.enumerate().map(|size| hashed((after, size))));
            }
            _ => {}
        }
    }
}

/// What makes two reports the same fact, and what makes two facts alike.
fn classify(reported: &Reported) -> Option<(u64, Feature)> {
    let of_slot = |slot: &Slot, which: u64, sort: u64| {
        let sort = hashed((std::mem::discriminant(reported), slot.step, slot.term, sort));
        (hashed((slot.round, slot.committee, which, sort)), sort)
    };
    let of_round = |round: Round, which: u64, sort: u64| {
        let sort = hashed((std::mem::discriminant(reported), sort));
        (hashed((round, which, sort)), sort)
    };
    Some(match reported {
        Reported::Lists { round, .. } => of_round(*round, 0, 0),
        Reported::Tally { slot, decision, votes, .. } => {
            let letters: BTreeSet<char> = decision.iter().map(|vote| vote.letter()).collect();
            of_slot(slot, votes.len() as u64, hashed(letters.contains(&'?')))
        }
        Reported::Certificate { slot, digest, .. } => of_slot(slot, hashed(digest), 0),
        Reported::CommitteeBlock { block, .. } => of_slot(&block.slot, 0, 0),
        Reported::Witness { slot, charge, .. } | Reported::Accusation { slot, charge, .. } => {
            of_slot(slot, 0, hashed(charge))
        }
        Reported::Refusal { slot, charge, reason, .. } => of_slot(slot, 0, hashed((charge, reason))),
        Reported::Impeachment { slot, charge, votes, size, .. } => {
            of_slot(slot, 0, hashed((charge, (2 * votes.len() + 1).cmp(&usize::from(*size)))))
        }
        Reported::Agreed { view, digest, .. } => {
            of_round(view.round, hashed(digest), hashed((view.topic, view.number)))
        }
        Reported::Eviction { eviction, grounds, .. } => of_round(
            eviction.round,
            eviction.committee.into(),
            hashed((eviction.term, grounds.charge, grounds.step)),
        ),
        Reported::Stalled { round, topic, .. } => of_round(*round, 0, hashed(topic)),
        _ => return None,
    })
}

/// Runs ticks until the run is over or `is_done`, which is asked before each.
pub(super) async fn run_until(
    testnet: &mut Testnet,
    trace: &mut Trace,
    is_done: impl FnMut(&Testnet, &Trace) -> bool,
) -> Result<()> {
    testnet.drive(&mut Tracer { trace, is_done }).await
}

/// As `run_until`, but it stops at a breach too, and an error is one.
pub(super) async fn try_until(
    testnet: &mut Testnet,
    trace: &mut Trace,
    mut is_done: impl FnMut(&Testnet, &Trace) -> bool,
) {
    let ran =
        run_until(testnet, trace, |testnet, trace| trace.breach.is_some() || is_done(testnet, trace)).await;
    if let Err(error) = ran {
        trace.breach = Some(Breach { promise: None, detail: format!("{error:#}"), round: testnet.round() });
    }
}

struct Tracer<'a, F> {
    trace: &'a mut Trace,
    is_done: F,
}

impl<F: FnMut(&Testnet, &Trace) -> bool> Driver for Tracer<'_, F> {
    async fn before_tick(&mut self, testnet: &mut Testnet) -> Result<bool> {
        Ok(!(self.is_done)(testnet, self.trace))
    }

    async fn after_tick(&mut self, testnet: &mut Testnet, events: &[Event]) -> Result<()> {
        self.trace.note(testnet, events);
        Ok(())
    }
}
