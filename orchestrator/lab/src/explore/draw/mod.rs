//! Draws a change to a run. It knows kinds of move and the seats, and nothing of any one attack.

mod audience;
mod edits;
mod setting;
mod tamper;

use cycledger_protocol::Tick;
use cycledger_scenario::Fault;
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use super::family::Parent;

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

pub(super) struct Draw<'a> {
    pub parent: &'a Parent<'a>,
    pub random: &'a mut ChaCha8Rng,
}

impl Draw<'_> {
    /// `None` if what was drawn has nothing to act on in this run.
    pub fn any(&mut self) -> Option<Drawn> {
        match self.random.random_range(0..100) {
            0..6 => self.twins(),
            6..14 => self.behaviour(),
            14..18 => self.outage(),
            18..22 => self.delay(),
            22..44 if !self.parent.moves.is_empty() => self.variation(),
            _ => self.tamper(),
        }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.random_ratio(percent, 100)
    }

    fn one_of<T: Clone>(&mut self, all: &[T]) -> Option<T> {
        all.choose(self.random).cloned()
    }
}
