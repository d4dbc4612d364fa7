//! The occasions that a search has come across, and whose moves it has yet to make.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use super::knowledge::Kept;
use super::spot::Occasion;

/// The most occasions that one family takes up.
const AT_ONCE: usize = 32;
/// The most faults in a run whose occasions are swept.
const MAX_MOVES: usize = 3;
const MAX_OCCASIONS: usize = 10_000;

/// Which moves go first. A short search gets no further than the plain ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// It leads to messages that a calm round lacks.
    Opening,
    Plain,
    /// It makes up a message.
    Invented,
    Rare,
}

/// A move on a run that is one deeper waits as long as an invented one. Of equals, the shorter run goes first.
fn place(rank: Rank, depth: usize) -> (usize, usize) {
    let cost = match rank {
        Rank::Opening | Rank::Plain => 0,
        Rank::Invented => 1,
        Rank::Rare => 3,
    };
    (cost + depth, depth)
}

/// Each occasion with the first run that had it.
type Queue = VecDeque<(Occasion, Arc<Kept>)>;

#[derive(Default)]
pub(super) struct Agenda {
    known: BTreeSet<Occasion>,
    /// By the place of the best move that an occasion still offers.
    open: BTreeMap<((usize, usize), Rank), Queue>,
}

impl Agenda {
    pub fn discover(&mut self, occasions: impl IntoIterator<Item = Occasion>, run: &Arc<Kept>) {
        for occasion in occasions {
            if run.moves.len() <= MAX_MOVES && self.known.len() < MAX_OCCASIONS && self.known.insert(occasion)
            {
                self.reopen(occasion, Rank::Plain, run);
            }
        }
    }

    pub fn reopen(&mut self, occasion: Occasion, rank: Rank, run: &Arc<Kept>) {
        self.open.entry((place(rank, run.depth), rank)).or_default().push_back((occasion, run.clone()));
    }

    /// Takes off the occasion whose turn it is, with others of the same run, and gives the rank that is due.
    pub fn take(&mut self) -> Option<(Arc<Kept>, Vec<Occasion>, Rank)> {
        let (&(_, rank), queue) = self.open.iter_mut().find(|(_, queue)| !queue.is_empty())?;
        let (run, mut taken) = (queue.front()?.1.clone(), Vec::new());
        queue.retain(|(occasion, other)| {
            let goes_along = taken.len() < AT_ONCE && *other == run;
            taken.extend(goes_along.then_some(*occasion));
            !goes_along
        });
        Some((run, taken, rank))
    }

    /// Whether only rare moves are left, and those on long runs.
    pub fn has_only_rare(&self) -> bool {
        self.open.range(..(place(Rank::Rare, 0), Rank::Opening)).all(|(_, queue)| queue.is_empty())
    }
}
