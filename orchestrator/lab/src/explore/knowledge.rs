//! What a search has reached and tried so far, and so where it goes next. All of it is bounded.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use cycledger_protocol::{MessageKind, Reason};
use cycledger_scenario::Fault;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::spot::Occasion;
use super::trial::{Breach, Feature, hashed};

/// The most faults in a run that is kept to be built on.
const MAX_MOVES: usize = 6;
const MAX_FEATURES: usize = 50_000;
const MAX_MARKS: usize = 30_000;
const COUNTERS: usize = 1 << 16;

/// A run that reached something new.
#[derive(Debug, PartialEq)]
pub(super) struct Kept {
    /// The number of its start.
    pub start: u64,
    pub moves: Vec<Fault>,
    /// How many tries it took to build. One may add several faults.
    pub depth: usize,
}

/// What came of one try.
pub(super) struct Try {
    pub moves: Vec<Fault>,
    /// The sort of change that it made.
    pub class: u64,
    /// Whether a sweep made it, and not chance.
    pub is_swept: bool,
    pub features: BTreeSet<Feature>,
    /// Hashes of the states that it came to, and of how the attacked round went.
    pub passed: Vec<u64>,
    /// Those in that round that its parent lacks.
    pub occasions: BTreeSet<Occasion>,
    pub refusals: BTreeMap<Reason, u64>,
    pub breach: Option<Breach>,
    pub broke_assumption: bool,
}

impl Try {
    /// Whether others may be built on it.
    pub fn is_sound(&self) -> bool {
        !self.broke_assumption && self.breach.is_none() && self.moves.len() <= MAX_MOVES
    }
}

/// What has been tried, as far as a worker needs to know.
#[derive(Clone)]
pub(super) struct Tried {
    /// How often each sort of change was made. Sorts whose hashes collide share a counter.
    classes: Vec<u16>,
    /// The sorts that the present sweep has made, of which the messages' schema allows only so many.
    swept: HashSet<u64>,
    passed: HashSet<u64>,
    /// For each check behind the gate and each kind of message, a single edit that it refused.
    lies: BTreeMap<(Reason, MessageKind), Arc<Fault>>,
}

impl Tried {
    pub fn times(&self, class: u64) -> u16 {
        self.classes[class as usize % COUNTERS]
    }

    pub fn has_swept(&self, class: u64) -> bool {
        self.swept.contains(&class)
    }

    pub fn has_passed(&self, mark: u64) -> bool {
        self.passed.contains(&mark)
    }

    pub fn refused_lies(&self) -> impl Iterator<Item = Arc<Fault>> {
        self.lies.values().cloned()
    }

    pub fn note(&mut self, done: &Try) {
        let times = &mut self.classes[done.class as usize % COUNTERS];
        *times = times.saturating_add(1);
        self.swept.extend(done.is_swept.then_some(done.class));
        if self.passed.len() >= MAX_MARKS {
            self.passed.clear();
        }
        self.passed.extend(&done.passed);
        let is_plain_edit =
            |it: &Fault| !it.edit.is_empty() && it.to.is_none() && it.hold.is_none() && !it.also;
        if let [lie] = &done.moves[..]
            && let (true, Some(&[kind])) = (is_plain_edit(lie), lie.messages.as_deref())
        {
            for &reason in done.refusals.keys().filter(|reason| is_about_contents(**reason)) {
                let known = self.lies.entry((reason, kind)).or_insert_with(|| Arc::new(lie.clone()));
                // A later one takes over at times, so that no one edit stands for a check for ever.
                if done.class.is_multiple_of(4) {
                    *known = Arc::new(lie.clone());
                }
            }
        }
    }
}

/// Whether nodes that know different things could judge differently. The gate and a signature are the same for all.
fn is_about_contents(reason: Reason) -> bool {
    reason > Reason::TooLarge && reason != Reason::BadSignature && !reason.name().starts_with("unsigned")
}

struct Reached {
    /// How many tries have reached it.
    hits: u32,
    /// How often a family has been built on it.
    picks: u32,
    /// One of the shortest runs that reach it.
    by: Arc<Kept>,
}

pub(super) struct Knowledge {
    pub tried: Arc<Tried>,
    places: BTreeMap<Feature, usize>,
    reached: Vec<Reached>,
}

impl Knowledge {
    pub fn new() -> Knowledge {
        let (swept, passed, lies) = Default::default();
        let tried = Arc::new(Tried { classes: vec![0; COUNTERS], swept, passed, lies });
        Knowledge { tried, places: BTreeMap::new(), reached: Vec::new() }
    }

    /// How many different things the tries have reached.
    pub fn features(&self) -> usize {
        self.reached.len()
    }

    /// Lets every move be swept once more.
    pub fn forget_sweep(&mut self) {
        Arc::make_mut(&mut self.tried).swept.clear();
    }

    /// `kept` is the run of the try.
    pub fn note(&mut self, done: &Try, kept: &Arc<Kept>) {
        Arc::make_mut(&mut self.tried).note(done);
        if !done.is_sound() {
            return;
        }
        for &feature in &done.features {
            if let Some(&place) = self.places.get(&feature) {
                let reached = &mut self.reached[place];
                reached.hits = reached.hits.saturating_add(1);
                // Of equally short runs a later one takes over at times, so that new starts get built on.
                let takes_over = hashed((feature, reached.hits)).is_multiple_of(4);
                if kept.moves.len() < reached.by.moves.len() + usize::from(takes_over) {
                    reached.by = kept.clone();
                }
            } else if self.reached.len() < MAX_FEATURES {
                self.places.insert(feature, self.reached.len());
                self.reached.push(Reached { hits: 1, picks: 0, by: kept.clone() });
            }
        }
    }

    /// A run to build on: one that reached something rare, has few moves, and has seldom been built on.
    pub fn pick(&mut self, random: &mut ChaCha8Rng) -> Option<Arc<Kept>> {
        let some = (0..self.reached.len().min(6)).map(|_| random.random_range(0..self.reached.len()));
        let cost = |it: &Reached| {
            u64::from(it.picks + 1) * u64::from(it.hits.ilog2() + 2) * (it.by.moves.len() as u64 + 1)
        };
        let place = some.min_by_key(|&place| cost(&self.reached[place]))?;
        self.reached[place].picks += 1;
        Some(self.reached[place].by.clone())
    }
}
