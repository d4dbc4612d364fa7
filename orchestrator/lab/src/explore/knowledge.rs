//! What a search has reached and tried so far, and so where it goes next. All of it is bounded.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use cycledger_scenario::Fault;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::family::Try;
use super::trial::{Feature, hashed};

/// The most faults in a run that is kept to be built on.
const MAX_MOVES: usize = 6;
const MAX_FEATURES: usize = 50_000;
const MAX_COURSES: usize = 20_000;
const COUNTERS: usize = 1 << 16;

/// A run that reached something new.
#[derive(Debug)]
pub(super) struct Kept {
    /// The number of its start.
    pub start: u64,
    pub moves: Vec<Fault>,
}

/// What has been tried, as far as a worker needs to know.
#[derive(Clone)]
pub(super) struct Tried {
    /// How often each sort of change was made. Sorts whose hashes collide share a counter.
    classes: Vec<u16>,
    courses: HashSet<u64>,
}

impl Tried {
    pub fn times(&self, class: u64) -> u16 {
        self.classes[class as usize % COUNTERS]
    }

    pub fn has_course(&self, course: u64) -> bool {
        self.courses.contains(&course)
    }

    pub fn note(&mut self, done: &Try) {
        let times = &mut self.classes[done.class as usize % COUNTERS];
        *times = times.saturating_add(1);
        if self.courses.len() >= MAX_COURSES {
            self.courses.clear();
        }
        self.courses.extend(done.course);
    }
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
        let tried = Arc::new(Tried { classes: vec![0; COUNTERS], courses: HashSet::new() });
        Knowledge { tried, places: BTreeMap::new(), reached: Vec::new() }
    }

    /// How many different things the tries have reached.
    pub fn features(&self) -> usize {
        self.reached.len()
    }

    pub fn note(&mut self, start: u64, done: &Try) {
        Arc::make_mut(&mut self.tried).note(done);
        if done.broke_assumption || done.breach.is_some() || done.moves.len() > MAX_MOVES {
            return;
        }
        let kept = Arc::new(Kept { start, moves: done.moves.clone() });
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
