//! Each field of a message, with each edit that suits it.

use std::collections::BTreeSet;

use cycledger_node::tamper::{Edit, Verb};
use cycledger_node::tree::{Form, Listing, Place, Tree};
use cycledger_protocol::{MessageKind, quorum};
use cycledger_scenario::Fault;

use super::{Rank, Sweep};
use crate::explore::draw::audience::peers;
use crate::explore::draw::conversion::Conversion;
use crate::explore::draw::edits::{SIGNERS, edit_at, name_at, names_a_node, places};
use crate::explore::spot::NEAR;
use crate::explore::trial::hashed;

/// How many other changes are tried together with one that only clears their way.
const PARTNERS: usize = 6;

/// Some edits on one field.
#[derive(Clone)]
struct Change {
    rank: Rank,
    /// The same for this change in any message.
    sort: u64,
    place: Place,
    edits: Vec<(Place, Verb)>,
}

impl Change {
    /// Whether it means most together with another: it makes a certificate anew, or adds or drops an optional part.
    fn clears_the_way(&self, message: &Tree) -> bool {
        let is_optional = |value: &Tree| matches!(value.shape().form(), Form::List(_, Listing::Optional));
        matches!(self.edits[0].1, Verb::Cosign(_)) || message.at(&self.place).is_some_and(is_optional)
    }

    /// Whether `other` is a plain change of content elsewhere in the message.
    fn is_partner(&self, message: &Tree, other: &Change) -> bool {
        let is_apart = !other.place.starts_with(&self.place) && !self.place.starts_with(&other.place);
        is_apart && other.rank == Rank::Plain && is_content(message, other)
    }

    fn and(&self, other: &Change) -> Change {
        let edits = [&self.edits[..], &other.edits].concat();
        Change { sort: hashed((self.sort, other.sort)), edits, ..other.clone() }
    }
}

impl Sweep<'_, '_> {
    pub(super) fn fields(&mut self) {
        let (spot, changes) = (self.spot, self.changes());
        let (subject, make_up, fault) = (spot.subject(), spot.make_up(), spot.fault());
        // An accusation is checked alike in every step.
        let subject = match spot.seen.message.kind() {
            MessageKind::Witness | MessageKind::Accuse | MessageKind::Back | MessageKind::Impeach => {
                hashed(spot.variant())
            }
            _ => subject,
        };
        let edited = |change: &Change| {
            let edit =
                |(place, verb): &(Place, Verb)| Some(edit_at(&spot.tree, place, verb.clone())?.to_string());
            Some(Fault { edit: change.edits.iter().map(edit).collect::<Option<_>>()?, ..fault.clone() })
        };
        for change in changes
            .iter()
            .chain(&pairs(&spot.tree, &changes))
            .chain(&beside_a_certificate(&spot.tree, &changes))
        {
            let (is_own, is_calm) = (change.place.len() <= NEAR, self.draw.parent.moves.is_empty());
            // What the messages of a troubled run carry has mostly been edited where it came from.
            let rank = if is_own || is_calm { change.rank } else { Rank::Rare };
            let setting = if is_own { make_up } else { is_calm.into() };
            self.offer(rank, (subject, setting, change.sort), |_| Some(vec![edited(change)?]));
        }
        let contents = changes.iter().filter(|it| it.rank == Rank::Plain && is_content(&spot.tree, it));
        for alike in Conversion::all(&spot.tree).iter().filter(|it| it.is_alike(&spot.tree)) {
            for change in contents.clone() {
                self.offer(Rank::Plain, (subject, alike.name, change.sort), |_| {
                    let mut fault = edited(change)?;
                    fault.edit.extend(alike.edits.iter().map(Edit::to_string));
                    Some(vec![fault])
                });
            }
        }
        // Two versions: one for each half, or both for everyone.
        for change in contents.take(PARTNERS / 2) {
            self.offer(Rank::Rare, (subject, "both", change.sort), |_| {
                Some(vec![Fault { also: true, ..edited(change)? }])
            });
            self.offer(Rank::Rare, (subject, "half", change.sort), |_| {
                let honest = spot.start.among(spot.seen.to.as_ref()?, false);
                let half = honest.get(..honest.len() / 2).filter(|half| !half.is_empty())?;
                Some(vec![Fault { peers: Some(peers(half.to_vec())), ..edited(change)? }])
            });
        }
    }

    /// Of the values that a list has many of, the first stands for all.
    fn changes(&self) -> Vec<Change> {
        let (message, mut known, mut all) = (&self.spot.tree, BTreeSet::new(), Vec::new());
        message.walk(&mut |place, value| {
            let Some((owner, above)) =
                place.split_last().and_then(|(_, above)| Some((message.at(above)?, above)))
            else {
                return;
            };
            let name = name_at(message, place);
            let field =
                (owner.shape(), owner.variant(), name, name_at(message, above), value.parts().is_empty());
            if known.insert(field) {
                // The gate alone reads a message's own slot or round.
                let is_scope = matches!(name_at(message, &place[..1]), "slot" | "round" | "topic");
                for (nth, (rank, edits)) in self.edits_of(place, value, owner).into_iter().enumerate() {
                    let rank = if is_scope { Rank::Rare } else { rank };
                    all.push(Change { rank, sort: hashed((field, nth)), place: place.to_vec(), edits });
                }
            }
        });
        all.retain(|it| !it.edits.is_empty());
        all
    }

    /// Each has the same place for any value of this field, and is empty where it does not suit this one.
    fn edits_of(&self, place: &[usize], value: &Tree, owner: &Tree) -> Vec<(Rank, Vec<(Place, Verb)>)> {
        use Rank::{Plain, Rare};
        let (start, length) = (self.spot.start, value.parts().len());
        let one = |rank, verb| (rank, vec![(place.to_vec(), verb)]);
        let set = |rank, text: &dyn ToString| one(rank, Verb::Set(text.to_string()));
        let on_item =
            |index: Option<usize>, verb| Vec::from_iter(index.map(|it| ([place, &[it]].concat(), verb)));
        match *value.shape().form() {
            Form::Number { .. } if names_a_node(name_at(&self.spot.tree, place)) => {
                let group = start.group_of(self.spot.node).map_or(&[][..], |group| &group.nodes);
                let outsider = start.hostile.iter().find(|it| !group.contains(it)).unwrap_or(&self.spot.node);
                let honest = start.among(group, false).pop().unwrap_or_default();
                vec![set(Plain, outsider), set(Plain, &honest), one(Plain, Verb::Add(100))]
            }
            Form::Number { bytes, signed } => {
                let most = (1u128 << (8 * bytes - usize::from(signed))) - 1;
                vec![one(Plain, Verb::Add(1)), one(Rare, Verb::Add(-1)), set(Rare, &most)]
            }
            Form::Flag => vec![set(Plain, &value.text().is_some_and(|it| it == "false"))],
            Form::Bytes(_) => vec![one(Plain, Verb::Spoil), one(Rare, Verb::Borrow(1))],
            Form::Choice(_) => {
                let is_plain = matches!(value.shape().name(), "Vote" | "Charge");
                let other = |it| match Some(it) == value.variant() {
                    true => (Rare, Vec::new()),
                    false => set(if is_plain { Plain } else { Rare }, &it),
                };
                // The variants of the message itself are conversions.
                value.shape().variants().into_iter().filter(|_| place.len() > 1).map(other).collect()
            }
            Form::Record(_) => vec![one(Rare, Verb::Borrow(1))],
            Form::List(_, Listing::Fixed(_)) => vec![one(Rare, Verb::Reverse)],
            Form::List(_, Listing::Optional) => {
                vec![one(Plain, if length == 0 { Verb::Pad(1) } else { Verb::Keep(0) })]
            }
            Form::List(..) if value.shape().name() == "Certificate" => {
                let anew = SIGNERS.map(|signers| one(Plain, Verb::Cosign(signers)));
                anew.into_iter().chain([(Plain, on_item(length.checked_sub(1), Verb::Remove))]).collect()
            }
            Form::List(..) if length == 0 => {
                // The latest value that the node has seen is the first of another such list, so that one moves here.
                let others =
                    places(&self.spot.tree, |it| it.shape() == value.shape() && !it.parts().is_empty());
                let taken = others.first().map(|other| ([other, &[0][..]].concat(), Verb::Remove));
                let moved = taken.into_iter().flat_map(|taken| [(place.to_vec(), Verb::Insert(1)), taken]);
                vec![one(Plain, Verb::Pad(1)), one(Rare, Verb::Insert(1)), (Plain, moved.collect())]
            }
            Form::List(_, listing) => {
                let (full, is_free) = (start.scenario.protocol.list_size.min(500), listing == Listing::Free);
                // Lists of one length side by side belong together.
                let alike = (0..).zip(owner.parts()).filter(|(_, it)| {
                    matches!(it.shape().form(), Form::List(_, Listing::Free)) && it.parts().len() == length
                });
                let alike: Vec<Place> =
                    alike.map(|(index, _)| [&place[..place.len() - 1], &[index]].concat()).collect();
                let alike = alike.iter().filter(|_| alike.len() > 1 && alike[0] == place);
                let swamped = [Verb::Keep(1), Verb::Pad(full)].map(|verb| (place.to_vec(), verb));
                let of_payments = if value.shape().name() == "Vec<Payment>" { Plain } else { Rare };
                let (by_signer, short_of_a_quorum) = (listing == Listing::Map, quorum(length) as u32 - 1);
                vec![
                    (Plain, on_item(Some(0), Verb::Remove)),
                    one(Plain, Verb::Keep(0)),
                    (Plain, on_item(is_free.then_some(0), Verb::Repeat)),
                    (Plain, alike.clone().map(|it| (it.clone(), Verb::Keep(0))).collect()),
                    (Rare, alike.map(|it| (it.clone(), Verb::Keep(length as u32 - 1))).collect()),
                    (of_payments, swamped.into()),
                    one(of_payments, Verb::Pad(full + 1)),
                    (Rare, on_item(Some(length - 1).filter(|&last| last > 0), Verb::Remove)),
                    (Rare, Vec::from_iter((is_free && length > 1).then(|| (place.to_vec(), Verb::Reverse)))),
                    one(of_payments, Verb::Insert(1)),
                    one(of_payments, Verb::Insert(2)),
                    (
                        Plain,
                        Vec::from_iter(by_signer.then(|| (place.to_vec(), Verb::Keep(short_of_a_quorum)))),
                    ),
                ]
            }
        }
    }
}

/// Whether the change alters what a message says, and leaves its signatures to follow.
fn is_content(message: &Tree, change: &Change) -> bool {
    let is_signature = |depth| {
        message
            .at(&change.place[..depth])
            .is_some_and(|it| matches!(it.shape().name(), "Signature" | "Certificate" | "Slot"))
    };
    !change.clears_the_way(message) && !(1..=change.place.len()).any(is_signature)
}

/// Each change of what comes with a certified value, which stays as it is so that its certificate still holds.
fn beside_a_certificate(message: &Tree, changes: &[Change]) -> Vec<Change> {
    let certified = places(message, |value| matches!(value.shape().name(), "Certified" | "Header" | "Lock"));
    let Some(place) = certified.into_iter().next() else { return Vec::new() };
    let pin = Change { rank: Rank::Plain, sort: 0, edits: vec![(place.clone(), Verb::Pin)], place };
    changes.iter().filter(|it| pin.is_partner(message, it)).map(|it| pin.and(it)).collect()
}

/// Each change that clears the way, with the nearest changes of content. Lists and names come before bare numbers.
fn pairs(message: &Tree, changes: &[Change]) -> Vec<Change> {
    let mut all = Vec::new();
    for opener in changes.iter().filter(|it| it.rank == Rank::Plain && it.clears_the_way(message)) {
        let mut partners: Vec<&Change> = changes.iter().filter(|it| opener.is_partner(message, it)).collect();
        let shared =
            |it: &Change| it.place.iter().zip(&opener.place).take_while(|(one, other)| one == other).count();
        partners.sort_by_key(|it| (std::cmp::Reverse(shared(it)), matches!(it.edits[0].1, Verb::Add(1))));
        let is_cosign = matches!(opener.edits[0].1, Verb::Cosign(_));
        for (nth, partner) in partners.into_iter().take(2 * PARTNERS).enumerate() {
            let rank = if is_cosign && nth >= PARTNERS / 2 { Rank::Rare } else { Rank::Plain };
            all.push(Change { rank, ..partner.and(opener) });
        }
    }
    all
}
