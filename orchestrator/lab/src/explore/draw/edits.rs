//! Edits that suit a message, found from its tree alone.

use std::collections::BTreeMap;

use cycledger_node::tamper::{Edit, Signers, Verb};
use cycledger_node::tree::{Form, Listing, Path, Place, Tree};
use cycledger_protocol::quorum;
use rand::RngExt;

use super::Draw;

pub(super) const SIGNERS: [Signers; 3] = [Signers::Forged, Signers::Outsiders, Signers::Accomplices];

impl Draw<'_> {
    /// One edit of any value in `message`.
    pub(super) fn edit(&mut self, message: &Tree) -> Option<Edit> {
        let place = self.place(message)?;
        let (value, above) = (message.at(&place)?, message.at(&place[..place.len().saturating_sub(1)])?);
        let is_item =
            matches!(above.shape().form(), Form::List(_, Listing::Free | Listing::Set | Listing::Map));
        let verb = if is_item && self.chance(50) {
            if self.chance(65) { Verb::Remove } else { Verb::Repeat }
        } else {
            self.verb(value, name_at(message, &place))?
        };
        let Edit { verb, path } = edit_at(message, &place, verb)?;
        let text = path.to_string();
        let mut names: Vec<&str> = text.split('.').collect();
        for name in names.iter_mut().rev().filter(|name| name.parse::<usize>().is_ok()) {
            if self.chance(70) {
                break;
            }
            *name = "*";
        }
        Some(Edit { verb, path: Path::new(&names.join(".")) })
    }

    /// Each field of a type is as likely as any other, however many values of that type the message has.
    fn place(&mut self, message: &Tree) -> Option<Place> {
        let mut by_field = BTreeMap::<_, Vec<Place>>::new();
        message.walk(&mut |place, value| {
            let is_list = matches!(value.shape().form(), Form::List(..));
            for index in 0..value.parts().len() {
                let field = (value.shape(), value.variant(), (!is_list).then_some(index));
                by_field.entry(field).or_default().push([place, &[index]].concat());
            }
        });
        let fields: Vec<_> = by_field.iter().collect();
        // A slot is in most messages, and the gate alone reads it.
        let mut some = (0..2).filter_map(|_| self.one_of(&fields)).collect::<Vec<_>>();
        some.sort_by_key(|((shape, ..), _)| shape.name() == "Slot" || shape.name() == "Message");
        self.one_of(some.first()?.1)
    }

    fn verb(&mut self, value: &Tree, name: &str) -> Option<Verb> {
        let borrow = Verb::Borrow(self.one_of(&[1, 1, 2, 3, 5])?);
        Some(match *value.shape().form() {
            Form::Number { bytes, signed } => {
                let most = (1u128 << (8 * bytes - usize::from(signed))) - 1;
                match self.random.random_range(0..10) {
                    0..5 if names_a_node(name) => {
                        Verb::Set(self.one_of(&self.parent.start.everyone())?.to_string())
                    }
                    0..5 => Verb::Add(1),
                    5..7 => Verb::Add(-1),
                    7 => Verb::Add(100),
                    8 => Verb::Set("0".into()),
                    _ => Verb::Set(most.to_string()),
                }
            }
            Form::Flag => Verb::Set((value.text()? == "false").to_string()),
            Form::Bytes(_) if self.chance(70) => Verb::Spoil,
            Form::Choice(_) if value.shape().is_word() || self.chance(70) => {
                let mut others = value.shape().variants();
                others.retain(|other| Some(*other) != value.variant());
                Verb::Set(self.one_of(&others)?.into())
            }
            Form::List(..) if value.shape().name() == "Certificate" && self.chance(50) => self.cosign()?,
            Form::List(_, Listing::Optional) if value.parts().is_empty() => Verb::Pad(1),
            Form::List(_, Listing::Optional) if self.chance(70) => Verb::Keep(0),
            Form::List(_, Listing::Fixed(_)) => Verb::Reverse,
            Form::List(_, Listing::Free | Listing::Set | Listing::Map) => {
                let (length, full) =
                    (value.parts().len() as u32, self.parent.start.scenario.protocol.list_size);
                let sizes = [length + 1, length + 1, full.min(500), full.min(500) + 1, 100, 600];
                match self.random.random_range(0..12) {
                    0..2 if length > 0 => Verb::Keep(0),
                    2..4 if length > 1 => Verb::Keep(quorum(length as usize) as u32 - self.one_of(&[0, 1])?),
                    4 if length > 1 => Verb::Reverse,
                    0..8 => Verb::Pad(self.one_of(&sizes)?),
                    8..10 => Verb::Insert(self.one_of(&[1, 2, 5])?),
                    _ => borrow,
                }
            }
            _ => borrow,
        })
    }

    fn cosign(&mut self) -> Option<Verb> {
        self.one_of(&SIGNERS).map(Verb::Cosign)
    }

    /// An edit that makes one of the message's certificates anew, if it has any.
    pub(super) fn certify(&mut self, message: &Tree) -> Option<Edit> {
        let place = self.one_of(&places(message, |value| value.shape().name() == "Certificate"))?;
        Some(Edit { verb: self.cosign()?, path: Path::to(message, &place)? })
    }

    /// An edit that gives one of the message's words, such as a charge or a tag, another value.
    pub(super) fn reword(&mut self, message: &Tree) -> Option<Edit> {
        let is_open = |value: &Tree| matches!(value.shape().name(), "Charge" | "Tag" | "Witness");
        let place = self.one_of(&places(message, is_open))?;
        let word = self.one_of(&message.at(&place)?.shape().variants())?;
        Some(Edit { verb: Verb::Set(word.into()), path: Path::to(message, &place)? })
    }
}

pub(super) fn edit_at(message: &Tree, place: &[usize], verb: Verb) -> Option<Edit> {
    let path = Path::to(message, place)?;
    // An item that is itself a choice is named by its `type`, which is no item.
    let is_on_item = matches!(verb, Verb::Remove | Verb::Repeat);
    Some(Edit {
        verb,
        path: if is_on_item { Path::new(path.to_string().trim_end_matches(".type")) } else { path },
    })
}

/// The name of the field at `place`. An item of a list has none.
pub(super) fn name_at(message: &Tree, place: &[usize]) -> &'static str {
    let field = place.split_last().and_then(|(&index, above)| message.at(above)?.fields().get(index));
    field.map_or("", |(name, _)| name)
}

pub(super) fn names_a_node(field: &str) -> bool {
    matches!(field, "node" | "voter" | "leader")
}

pub(super) fn places(message: &Tree, is_wanted: impl Fn(&Tree) -> bool) -> Vec<Place> {
    let mut found = Vec::new();
    message.walk(&mut |place, value| found.extend(is_wanted(value).then(|| place.to_vec())));
    found
}
