//! Messages that no honest machine would send, and so that no edit of a true one leads to.

use std::collections::BTreeSet;

use cycledger_node::tamper::{Edit, Signers, Verb};
use cycledger_node::tree::{Form, Listing, Path, Tree};
use cycledger_protocol::{DELTA, MessageKind, NodeId, Signature, Step, Tick, Topic};
use cycledger_scenario::{Fault, FaultKind, Seat};

use super::{Rank, Sweep};
use crate::explore::draw::audience::{hold_until, peers};
use crate::explore::draw::conversion::Conversion;
use crate::explore::draw::edits::{edit_at, name_at, places};
use crate::explore::spot::NEAR;
use crate::explore::start::Timing;

/// Around the start of a turn, just past each of its cut-offs.
const CUT_OFFS: [i64; 5] = {
    let delta = DELTA as i64;
    [1 - delta, 1, delta + 1, 2 * delta + 1, 4 * delta + 1]
};

impl Sweep<'_, '_> {
    /// What the edits make of the message, short of accomplices' signatures.
    fn preview(&self, edits: &[Edit]) -> Option<Tree> {
        let host = self.draw.parent.after(self.spot.seen.tick)?.host(self.spot.node)?;
        Some(Tree::of(&host.preview(&self.spot.seen.message, edits)?))
    }

    fn honest_common_members(&self) -> Vec<NodeId> {
        let start = self.spot.start;
        let mut honest = start.among(&start.everyone(), false);
        honest.retain(|&it| start.seat_of(it) == Some(Seat::Member));
        honest
    }

    /// Early, midway and late in a turn: each other kind of that turn, with each of its own values varied.
    pub(super) fn inventions(&mut self) {
        let (spot, kind) = (self.spot, self.spot.seen.message.kind());
        let marks_a_moment = match spot.is_heard() {
            true => kind == MessageKind::Announce,
            false => matches!(kind, MessageKind::Report | MessageKind::Echo | MessageKind::Confirm),
        };
        if !marks_a_moment
            || spot.is_redone()
            || spot.value::<Step>("step").is_some_and(|it| it != Step::Intra)
        {
            return;
        }
        // Elsewhere they would be the same again, and working them out takes long.
        if spot.start.timing != Timing::Quick || !self.draw.parent.moves.is_empty() {
            return;
        }
        // An honest leader is framed before everyone. A hostile one gains most if its partial set is left out.
        let mut fault = self.to_everyone();
        if spot.value::<Step>("step").is_some() && !spot.has_honest_leader() {
            fault.to = Some(peers(self.honest_common_members()));
        }
        let setting =
            (spot.variant(), spot.start.seat_of(spot.node).map(|it| it as u8), spot.has_honest_leader());
        for it in Conversion::all(&spot.tree).into_iter().filter(|it| it.is_sibling) {
            let Some(made) = self.preview(&it.edits) else { continue };
            for variation in variations(&made) {
                let edits = [&it.edits[..], std::slice::from_ref(&variation)].concat();
                // One that brings something is also held, to just past where its window should close.
                let is_held = spot.is_heard() && matches!(variation.verb, Verb::Pad(_));
                for hold in (DELTA as u32 + 1..3 * DELTA as u32).filter(|_| is_held) {
                    let edit: Vec<String> = edits.iter().map(Edit::to_string).collect();
                    self.offer(Rank::Invented, (&setting, &edit, hold), |_| {
                        Some(vec![Fault { edit: edit.clone(), hold: Some(hold), ..fault.clone() }])
                    });
                }
                // Another variant is filled with copies of one value, which a second digest tells apart.
                let is_word = matches!(variation.verb, Verb::Set(_));
                let apart = is_word.then(|| spoil_second_hash(&self.preview(&edits)?)).flatten();
                for more in [None].into_iter().chain(apart.map(Some)) {
                    let edit: Vec<String> = edits.iter().chain(&more).map(Edit::to_string).collect();
                    self.offer(Rank::Invented, (&setting, &edit), |_| {
                        Some(vec![Fault { edit: edit.clone(), ..fault.clone() }])
                    });
                }
            }
        }
    }

    /// An accomplice of another group is shown an echo, and signs each other kind of that turn as if it belonged.
    pub(super) fn by_an_outsider(&mut self) {
        let (spot, start) = (self.spot, self.spot.start);
        let gang = start.gang_of(spot.node);
        // Signatures are taken in order of number.
        let outsider = start.hostile.iter().copied().filter(|it| !gang.contains(it)).min();
        let Some(outsider) = outsider.filter(|_| spot.seen.message.kind() == MessageKind::Echo) else {
            return;
        };
        let shown = Fault { to: Some(peers(vec![outsider])), ..self.to_everyone() };
        for it in Conversion::all(&spot.tree).into_iter().filter(|it| it.is_sibling) {
            let signed = Fault {
                nodes: Some(vec![outsider]),
                edit: it.edits.iter().map(Edit::to_string).collect(),
                relay: true,
                also: false,
                ..self.to_everyone()
            };
            let sort = ("outsider", it.name, spot.subject(), spot.has_honest_leader());
            self.offer(Rank::Invented, sort, |_| Some(vec![shown.clone(), signed]));
        }
    }

    /// A signature that is short of a quorum is completed in private, and shown at a cut-off of a later turn.
    pub(super) fn completions(&mut self) {
        let (spot, start) = (self.spot, self.spot.start);
        if !spot.is_short || !places(&spot.tree, |value| value.shape().name() == "Certificate").is_empty() {
            return;
        }
        for it in Conversion::all(&spot.tree) {
            let Some((name, _)) = it.field(|(_, shape)| shape.name() == "Certificate") else { continue };
            let cosign = Edit { verb: Verb::Cosign(Signers::Accomplices), path: Path::new(name) };
            let edits = [&it.edits[..], &[cosign]].concat();
            let takes_it_in = |made: Tree| {
                let certificate = made.get(&Path::new(name)).map(signatures).unwrap_or_default();
                signatures(&spot.tree).last().is_some_and(|heard| certificate.contains(heard))
            };
            if !self.preview(&edits).is_some_and(takes_it_in) {
                continue;
            }
            let shown = Fault { edit: edits.iter().map(Edit::to_string).collect(), ..self.to_everyone() };
            // An accomplice that is next in turn is told at once, and keeps it to itself.
            let in_advance = spot.hostile_successor().into_iter().flat_map(|next| {
                let silent = Fault {
                    messages: Some(vec![spot.seen.message.kind()]),
                    withhold: true,
                    ..start.fault(FaultKind::Tamper, vec![next], spot.phase())
                };
                [Fault { to: Some(peers(vec![next])), ..shown.clone() }, silent]
            });
            let in_advance: Vec<Fault> = in_advance.collect();
            let audiences = [start.everyone(), self.honest_common_members()];
            for (turn, begins) in self.later_turns().into_iter().enumerate() {
                for (cut_off, audience) in CUT_OFFS.into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
                    let sort = (it.name, spot.subject(), in_advance.len(), turn, cut_off, audience);
                    self.offer(if audience == 0 { Rank::Plain } else { Rank::Rare }, sort, |_| {
                        let hold = Some(hold_until(spot.seen.tick, begins.checked_add_signed(cut_off)?)?);
                        let late =
                            Fault { hold, to: Some(peers(audiences[audience].clone())), ..shown.clone() };
                        Some([&in_advance[..], &[late]].concat())
                    });
                }
            }
        }
    }

    /// The ticks at which the next in turn starts: the later views of the message's topic, or else each slot of the
    /// next term.
    fn later_turns(&self) -> Vec<Tick> {
        let (spot, schedule) = (self.spot, self.spot.start.schedule);
        let term = spot.value::<u8>("term").unwrap_or(0).saturating_add(1);
        let positions: Vec<Tick> = match spot.value::<Topic>("topic") {
            Some(topic) => (1..schedule.views()).map(|index| schedule.view(topic, index)).collect(),
            None => Step::ALL
                .iter()
                .filter(|step| step.committee_block().is_none())
                .map(|&step| schedule.slot(step, term))
                .collect(),
        };
        positions.into_iter().map(|it| spot.seen.tick - spot.seen.tick % schedule.period() + it).collect()
    }
}

/// One edit for each of a made-up message's own fields, or for a word one for each value.
fn variations(message: &Tree) -> Vec<Edit> {
    let (mut known, mut all) = (BTreeSet::new(), Vec::new());
    message.walk(&mut |place, value| {
        let is_own = (2..=NEAR).contains(&place.len()) && name_at(message, &place[..1]) != "slot";
        if !is_own || !known.insert((value.shape(), name_at(message, place))) {
            return;
        }
        let verbs = match *value.shape().form() {
            Form::Choice(_) if !matches!(value.shape().name(), "Vote" | "Step") => {
                let others = value.shape().variants().into_iter().filter(|it| Some(*it) != value.variant());
                others.map(|it| Verb::Set(it.into())).collect()
            }
            Form::List(_, Listing::Free | Listing::Set | Listing::Optional) => {
                vec![Verb::Pad(value.parts().len() as u32 + 1)]
            }
            Form::Bytes(_) if value.shape().name() == "Hash" => vec![Verb::Borrow(1)],
            _ => Vec::new(),
        };
        all.extend(verbs.into_iter().filter_map(|verb| edit_at(message, place, verb)));
    });
    all
}

fn spoil_second_hash(message: &Tree) -> Option<Edit> {
    let hashes = places(message, |value| value.shape().name() == "Hash");
    let [first, second] = &hashes[..] else { return None };
    edit_at(message, second, Verb::Spoil).filter(|_| message.at(first) == message.at(second))
}

fn signatures(tree: &Tree) -> Vec<Signature> {
    let all = places(tree, |value| value.shape().name() == "Signature");
    all.iter().filter_map(|place| tree.at(place)?.to()).collect()
}
