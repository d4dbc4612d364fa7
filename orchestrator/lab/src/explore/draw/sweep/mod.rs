//! Every single move that an occasion offers, so that none is left to chance.

mod fields;
mod invention;
mod sending;

use cycledger_protocol::Phase;
use cycledger_scenario::{Fault, FaultKind};

use super::{Draw, Drawn};
use crate::explore::agenda::Rank;
use crate::explore::spot::Spot;
use crate::explore::trial::hashed;

/// The moves on one message that have not been made yet.
struct Sweep<'a, 'b> {
    draw: &'b mut Draw<'a>,
    spot: &'b Spot<'a>,
    moves: Vec<(Rank, Drawn)>,
}

impl Sweep<'_, '_> {
    /// Adds the faults that `make` gives, unless a move of this sort has been made anywhere.
    fn offer(
        &mut self,
        rank: Rank,
        sort: impl std::hash::Hash,
        make: impl FnOnce(&mut Draw) -> Option<Vec<Fault>>,
    ) {
        let class = hashed(sort);
        if !self.draw.tried.has_swept(class)
            && let Some(new) = make(self.draw)
        {
            self.moves.push((rank, Drawn::adding(self.draw.parent.moves, new, class, None)));
        }
    }
}

impl<'a> Draw<'a> {
    pub fn sweep(&mut self, spot: &Spot<'a>) -> Vec<(Rank, Drawn)> {
        let mut sweep = Sweep { draw: self, spot, moves: Vec::new() };
        if spot.is_heard() {
            sweep.relays();
            sweep.completions();
        } else {
            sweep.fields();
            sweep.audiences();
            sweep.times();
            sweep.conversions();
            sweep.by_an_outsider();
        }
        sweep.inventions();
        sweep.carry_over();
        sweep.moves
    }

    /// Twins in each group, and each behaviour in each seat. One that is silent fails whichever step comes next.
    pub fn openings(&mut self) -> Vec<(Rank, Drawn)> {
        let (start, mut all) = (self.parent.start, Vec::new());
        for &phase in Phase::ALL {
            let is_first = phase == Phase::Configuration;
            for group in &start.groups {
                let rank = if phase == Phase::Intra { Rank::Opening } else { Rank::Rare };
                all.extend(self.twins(group, phase, usize::MAX, true).map(|it| (rank, it)));
            }
            for &node in &start.hostile {
                let leads = start.group_of(node).is_some_and(|group| group.nodes[0] == node);
                let mut kinds = self.behaviours_of(node);
                kinds.retain(|&kind| is_first || (leads && kind == FaultKind::Silence));
                for kind in kinds {
                    let rank = if leads { Rank::Opening } else { Rank::Plain };
                    all.extend(self.behaviour(node, kind, phase, false).map(|it| (rank, it)));
                    all.extend(self.behaviour(node, kind, phase, true).map(|it| (Rank::Rare, it)));
                }
            }
        }
        all.retain(|(_, drawn)| !self.tried.has_swept(drawn.class));
        all
    }

    /// Notes when the moves that `drawn` adds are over, which is worth working out only for one that is played.
    pub fn timed(&self, drawn: Drawn) -> Drawn {
        let end = |fault: &Fault| (fault.kind == FaultKind::Tamper).then(|| self.end_of(fault))?;
        let ends: Option<Vec<_>> = drawn.moves[drawn.shared..].iter().map(end).collect();
        Drawn { over: ends.and_then(|ends| ends.into_iter().max()), ..drawn }
    }
}
