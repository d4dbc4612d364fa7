//! One piece of a search's work: a kept run is played again, and each try adds to it or varies it, from a
//! snapshot just before the change.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::Result;
use cycledger_scenario::random;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::agenda::Rank;
use super::draw::Draw;
use super::knowledge::{Kept, Tried, Try};
use super::parent::{Drawn, Parent};
use super::spot::Occasion;
use super::start::Start;

/// The tries that share one parent. Playing the parent again costs about three.
pub(super) const SIZE: u64 = 32;
/// How many candidates are drawn for a try, of which the least tried is played.
const CANDIDATES: usize = 3;

/// What a worker is asked to do.
pub(super) struct Family {
    pub number: u64,
    pub parent: Arc<Kept>,
    /// The occasions to sweep, down to moves of `rank`. Without any, the tries are drawn at random.
    pub occasions: Vec<Occasion>,
    pub rank: Rank,
    /// The most that it makes.
    pub tries: u64,
    pub tried: Arc<Tried>,
}

/// What came of a family.
pub(super) struct Played {
    pub parent: Arc<Kept>,
    pub tries: Vec<Try>,
    /// The occasions in the parent, if it is a start that was swept.
    pub discovered: BTreeSet<Occasion>,
    /// Those that it was given and did not finish, each with the best move that is left.
    pub unfinished: BTreeMap<Occasion, Rank>,
}

impl Played {
    pub fn nothing(family: &Family) -> Played {
        let (tries, discovered, unfinished) = Default::default();
        Played { parent: family.parent.clone(), tries, discovered, unfinished }
    }
}

impl Family {
    /// Plays the tries, or as many as come before `is_stopped`. What comes of them depends on nothing else.
    pub async fn play(&self, start: &Start, seed: u64, is_stopped: impl Fn() -> bool) -> Result<Played> {
        let parent = Parent::play(start, &self.parent.moves).await?;
        let mut random = random::stream(seed, "explore family", self.number);
        let (mut tried, mut played) = ((*self.tried).clone(), Played::nothing(self));
        let mut due =
            self.sweep(&mut Draw { parent: &parent, tried: &tried, random: &mut random }, &mut played);
        while (played.tries.len() as u64) < self.tries && !is_stopped() {
            let mut draw = Draw { parent: &parent, tried: &tried, random: &mut random };
            let next = || due.pop_if(|(rank, ..)| *rank <= self.rank);
            let swept = std::iter::from_fn(next).find(|(.., drawn)| !tried.has_swept(drawn.class));
            let is_swept = swept.is_some();
            if !is_swept && !self.occasions.is_empty() {
                break;
            }
            let drawn = swept.map(|(.., drawn)| draw.timed(drawn)).unwrap_or_else(|| least_tried(&mut draw));
            // Neither states nor features show all that a run holds, so some go on whatever their course.
            let in_full = !is_swept && random.random_ratio(1, 12);
            let done = Try { is_swept, ..parent.judge(drawn, &tried, in_full).await? };
            tried.note(&done);
            played.tries.push(done);
        }
        let left = due.into_iter().filter(|(.., drawn)| !tried.has_swept(drawn.class));
        played.unfinished.extend(left.map(|(rank, occasion, _)| (occasion, rank)));
        Ok(played)
    }

    /// The moves that its occasions still offer, the best last.
    fn sweep(&self, draw: &mut Draw, played: &mut Played) -> Vec<(Rank, Occasion, Drawn)> {
        let (parent, mut due) = (draw.parent, Vec::new());
        for &occasion in &self.occasions {
            let moves = match occasion {
                Occasion::Start(_) => {
                    played.discovered.extend(parent.spots(None).map(|spot| spot.occasion()));
                    draw.openings()
                }
                Occasion::Message(kind, _) => {
                    let spot = parent.spots(Some(kind)).find(|spot| spot.occasion() == occasion);
                    spot.map(|spot| draw.sweep(&spot)).unwrap_or_default()
                }
            };
            due.extend(moves.into_iter().map(|(rank, drawn)| (rank, occasion, drawn)));
        }
        due.shuffle(draw.random);
        due.sort_by_key(|(rank, ..)| std::cmp::Reverse(*rank));
        due
    }
}

fn least_tried(draw: &mut Draw) -> Drawn {
    let candidates: Vec<Drawn> = (0..100).filter_map(|_| draw.any()).take(CANDIDATES).collect();
    let drawn = candidates.into_iter().min_by_key(|drawn| draw.tried.times(drawn.class));
    drawn.unwrap_or_else(|| Drawn::adding(draw.parent.moves, Vec::new(), 0, None))
}
