//! Draws a change to a run. It knows kinds of move and the seats, and nothing of any one attack.

mod audience;
mod conversion;
mod edits;
mod setting;
mod sweep;
mod tamper;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use super::knowledge::Tried;
use super::parent::{Drawn, Parent};

pub(super) struct Draw<'a> {
    pub parent: &'a Parent<'a>,
    pub tried: &'a Tried,
    pub random: &'a mut ChaCha8Rng,
}

impl Draw<'_> {
    /// `None` if what was drawn has nothing to act on in this run.
    pub fn any(&mut self) -> Option<Drawn> {
        match self.random.random_range(0..100) {
            0..4 => self.any_twins(),
            4..10 => self.any_behaviour(),
            10..15 => self.outage(),
            15..18 => self.delay(),
            18..21 => self.skew(),
            21..43 => self.combination(),
            43..60 if !self.parent.moves.is_empty() => self.variation(),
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
