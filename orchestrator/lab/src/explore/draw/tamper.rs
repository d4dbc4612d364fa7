//! A move on one of the messages that a hostile node sent or heard in the parent.

use cycledger_node::tamper::{Edit, Seen, Verb};
use cycledger_node::tree::Tree;
use cycledger_protocol::{MessageKind, NodeId, Phase, Tick};
use cycledger_scenario::{Fault, FaultKind};
use rand::RngExt;

use super::audience::{hold_until, peers};
use super::conversion::Conversion;
use super::{Draw, Drawn};
use crate::explore::spot::Spot;
use crate::explore::trial::hashed;

impl<'a> Draw<'a> {
    pub(super) fn tamper(&mut self) -> Option<Drawn> {
        let relay = self.chance(20);
        let spot = self.spot(relay)?;
        let (mut fault, phase) = (spot.fault(), spot.phase());
        if self.chance(20) {
            fault.only = spot.variant();
        }
        if self.chance(20) {
            fault.nodes = Some(spot.start.gang_of(spot.node));
        }
        if relay {
            fault.peers = Some(peers(vec![spot.seen.from]));
            fault.to = Some(peers(self.receivers(spot.node)?));
        } else if self.chance(50) {
            fault.peers = self.part_of(spot.seen.to.as_ref()?).map(peers);
        }
        self.action(&mut fault, &spot)?;
        let (class, over) = (class_of(&fault, &spot), self.end_of(&fault));
        let mut new = vec![fault];
        if !relay && self.chance(10) {
            new.extend(new[0].peers.clone().and_then(|told| self.keep_apart(told, spot.node, phase)));
        }
        let over = over.filter(|_| new.len() == 1);
        Some(Drawn::adding(self.parent.moves, new, class, over))
    }

    fn action(&mut self, fault: &mut Fault, spot: &Spot) -> Option<()> {
        let tick = spot.seen.tick;
        match self.random.random_range(if fault.relay { 16..100 } else { 0..100 }) {
            0..13 => fault.withhold = true,
            // Several kinds at once, as it takes to keep something to oneself.
            13..16 => {
                let next = self.kinds_after(spot, &[spot.node]);
                (fault.messages, fault.withhold) = (Some(next).filter(|_| self.chance(70)), true);
                fault.only.retain(|it| it.starts_with("topic") || it.starts_with("step"));
            }
            16..30 => fault.hold = Some(self.hold(tick)?),
            30..38 => self.repeat_later(fault, spot)?,
            38..40 => fault.copies = self.one_of(&[2, 40, 300]),
            40..44 => (fault.to, fault.also) = (Some(peers(self.receivers(spot.node)?)), !fault.relay),
            44..84 => {
                self.add_edit(fault, spot)?;
                fault.also = !fault.relay && self.chance(20);
                while self.chance(20) && self.add_edit(fault, spot).is_some() {}
            }
            _ => self.convert(fault, spot)?,
        }
        Some(())
    }

    /// Sends it again later, as it was or dressed for the slot, view or round in which it lands.
    fn repeat_later(&mut self, fault: &mut Fault, spot: &Spot) -> Option<()> {
        fault.also = !fault.relay;
        match self.one_of(&shifts(spot))? {
            Some((name, ticks)) => (fault.edit, fault.hold) = (vec![format!("add {name} 1")], Some(ticks)),
            None => fault.hold = Some(self.hold(spot.seen.tick)?),
        }
        Some(())
    }

    /// A lie that was refused in some run, told here. Mostly its node first keeps an earlier message from some, who may
    /// then lack what it takes to refuse.
    pub(super) fn combination(&mut self) -> Option<Drawn> {
        let (parent, start) = (self.parent, self.parent.start);
        let mut model = (*self.one_of(&Vec::from_iter(self.tried.refused_lies()))?).clone();
        model.only.retain(|it| !it.starts_with("term") && !it.starts_with("view"));
        (model.nodes, model.phase) = (Some(start.hostile.clone()), None);
        let (node, seen) = self.one_of(&self.matches(&model))?;
        let spot = Spot::new(start, *node, seen);
        let lie = Fault { edit: model.edit, ..spot.fault() };
        let (class, over) = (class_of(&lie, &spot), self.end_of(&lie));
        if !parent.moves.is_empty() && self.chance(25) {
            return Some(Drawn::adding(parent.moves, vec![lie], hashed((class, "alone")), over));
        }
        let since = seen.tick.saturating_sub(start.schedule.period() / self.one_of(&[2, 8])?);
        let earlier = self
            .spot_among(|(by, it)| by == node && it.to.is_some() && (since..seen.tick).contains(&it.tick))?;
        let mut first = earlier.fault();
        if self.chance(50) {
            (first.only, first.phase) = (earlier.variant(), Some(Phase::Commitment).min(first.phase));
        }
        if self.chance(70) {
            first.peers = Some(peers(self.part_of(earlier.seen.to.as_ref()?)?));
        }
        match self.random.random_range(0..4) {
            0 => first.hold = Some(hold_until(earlier.seen.tick, self.next_turn(earlier.seen.tick)?)?),
            1 => first.hold = Some(self.hold(earlier.seen.tick)?),
            _ => first.withhold = true,
        }
        let (class, over) = (hashed((class, class_of(&first, &earlier))), over.max(self.end_of(&first)));
        Some(Drawn::adding(parent.moves, vec![first, lie], class, over))
    }

    /// Uses the message as the occasion to send one of another kind, which the honest machine never would.
    fn convert(&mut self, fault: &mut Fault, spot: &Spot) -> Option<()> {
        fault.edit = self.one_of(&Conversion::all(&spot.tree))?.edits.iter().map(Edit::to_string).collect();
        if !fault.relay && self.chance(85) {
            (fault.peers, fault.to, fault.also) = (None, Some(peers(self.receivers(spot.node)?)), true);
        }
        let made = self.edited(fault, spot)?;
        fault.edit.extend(self.reword(&made).as_ref().map(Edit::to_string));
        while self.chance(40) && self.add_edit(fault, spot).is_some() {}
        if self.chance(70) {
            fault.edit.extend(self.certify(&made).as_ref().map(Edit::to_string));
        }
        fault.hold = self.hold(spot.seen.tick).filter(|_| self.chance(30));
        Some(())
    }

    fn add_edit(&mut self, fault: &mut Fault, spot: &Spot) -> Option<()> {
        let message = self.edited(fault, spot)?;
        let edit = self.edit(&message)?;
        let certifies = !matches!(edit.verb, Verb::Cosign(_)) && self.chance(25);
        fault.edit.push(edit.to_string());
        fault.edit.extend(self.certify(&message).filter(|_| certifies).as_ref().map(Edit::to_string));
        Some(())
    }

    /// The message as the fault's edits so far leave it.
    fn edited(&self, fault: &Fault, spot: &Spot) -> Option<Tree> {
        if fault.edit.is_empty() {
            return Some(spot.tree.clone());
        }
        let host = self.parent.after(spot.seen.tick)?.host(spot.node)?;
        Some(Tree::of(&host.preview(&spot.seen.message, &fault.as_move().edits)?))
    }

    /// The parent with one thing changed in one of its moves, most often the last.
    pub(super) fn variation(&mut self) -> Option<Drawn> {
        let mut moves = self.parent.moves.to_vec();
        let shared = if self.chance(70) { moves.len() - 1 } else { self.random.random_range(0..moves.len()) };
        let fault = Some(&mut moves[shared]).filter(|fault| fault.kind == FaultKind::Tamper)?;
        let (node, seen) = self.one_of(&self.matches(fault))?;
        let spot = Spot::new(self.parent.start, *node, seen);
        let change = self.random.random_range(0..10);
        match change {
            0 | 1 if !fault.relay => fault.peers = self.part_of(seen.to.as_ref()?).map(peers),
            0..3 => (fault.withhold, fault.to) = (false, Some(peers(self.receivers(spot.node)?))),
            3 | 4 => (fault.withhold, fault.hold) = (false, Some(self.hold(seen.tick)?)),
            5 => fault.nodes = Some(spot.start.gang_of(spot.node)),
            6 if !fault.withhold && !fault.relay => fault.also = !fault.also,
            6 => fault.only.truncate(1),
            _ => {
                fault.withhold = false;
                self.add_edit(fault, &spot)?;
            }
        }
        let class = hashed((class_of(fault, &spot), change));
        let over = self.end_of(fault);
        (moves != self.parent.moves).then_some(Drawn { moves, shared, class, over })
    }

    /// A message that was heard, or one that was sent. Every kind is as likely. What follows the parent's
    /// last move is likelier than what came before, since that is where it has opened something new.
    fn spot(&mut self, heard: bool) -> Option<Spot<'a>> {
        let parent = self.parent;
        let since = parent.moves.last().filter(|_| self.chance(70)).map_or(0, |fault| {
            parent.start.eve.next_tick() + parent.start.schedule.start(fault.start_phase())
        });
        let until =
            if since > 0 && self.chance(60) { since + parent.start.schedule.period() / 4 } else { Tick::MAX };
        self.spot_among(|(_, seen)| seen.to.is_none() == heard && (since..until).contains(&seen.tick))
    }

    fn spot_among(&mut self, fits: impl Fn(&(NodeId, Seen)) -> bool) -> Option<Spot<'a>> {
        let kinds: Vec<_> = self.parent.seen.values().filter(|all| all.iter().any(&fits)).collect();
        let all: Vec<_> = self.one_of(&kinds)?.iter().filter(|it| fits(it)).collect();
        let (node, seen) = self.one_of(&all)?;
        Some(Spot::new(self.parent.start, *node, seen))
    }

    /// The kinds that these nodes sent from this message on, in the same phase.
    pub(super) fn kinds_after(&self, spot: &Spot, nodes: &[NodeId]) -> Vec<MessageKind> {
        let follows = |(node, seen): &(NodeId, Seen)| {
            nodes.contains(node)
                && seen.to.is_some()
                && seen.tick >= spot.seen.tick
                && spot.start.schedule.phase_at(seen.tick) == spot.phase()
        };
        self.parent.seen.iter().filter(|(_, all)| all.iter().any(follows)).map(|(kind, _)| *kind).collect()
    }

    /// The parent's messages that `fault` applies to.
    fn matches(&self, fault: &Fault) -> Vec<&'a (NodeId, Seen)> {
        let (parent, it) = (self.parent, fault.as_move());
        let since = parent.start.eve.next_tick() + parent.start.schedule.start(fault.start_phase());
        let is_own = |node| fault.nodes.as_ref().is_some_and(|nodes| nodes.contains(node));
        let all = parent.seen.values().flatten();
        all.filter(|(node, seen)| {
            is_own(node) && seen.tick >= since && seen.to.is_none() == it.relay && it.selects(&seen.message)
        })
        .collect()
    }

    /// When the last message that it touches in the parent has arrived, and has been answered.
    pub(super) fn end_of(&self, fault: &Fault) -> Option<Tick> {
        let last = self.matches(fault).into_iter().map(|(_, seen)| seen.tick).max()?;
        Some(last + Tick::from(fault.hold.unwrap_or(0)) + 2)
    }
}

/// The numbers in a message that name a turn, each with the ticks until the next such turn.
pub(super) fn shifts(spot: &Spot) -> [Option<(&'static str, u32)>; 3] {
    let schedule = spot.start.schedule;
    let shifts = [
        spot.value("step").map(|step| ("term", schedule.slot_length(step))),
        spot.value("topic").map(|topic| ("view", schedule.view(topic, 1) - schedule.view(topic, 0))),
        Some(("round", schedule.period())),
    ];
    shifts.map(|shift| shift.and_then(|(name, ticks)| spot.condition(name).map(|_| (name, ticks as u32))))
}

/// A move without its nodes, ticks and indices.
fn class_of(fault: &Fault, spot: &Spot) -> u64 {
    let edit = fault.edit.iter().map(|edit| edit.replace(|letter: char| letter.is_ascii_digit(), ""));
    let edits: Vec<String> =
        edit.filter(|edit| !edit.starts_with("cosign") || fault.edit.len() == 1).collect();
    let occasion = (spot.variant(), spot.is_redone(), fault.relay);
    // Few moves have no edit, and each occasion for them counts.
    let timing = (spot.subject(), fault.peers.is_some());
    let action =
        (fault.withhold, fault.hold.map(u32::ilog2), fault.copies.is_some(), fault.to.is_some(), timing);
    hashed((occasion, edits.is_empty().then_some(action), edits))
}
