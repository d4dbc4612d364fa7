//! Any message as a tree of named values, which can be shown as JSON, changed, and made a message again.
//!
//! It follows from the messages' schema, so a new kind of message needs no code here.

mod json;
mod path;
mod shape;

use std::cmp::Ordering;

use borsh::BorshDeserialize;
use cycledger_protocol::{Message, encode};

pub use self::path::{Path, Place};
pub use self::shape::{Field, Form, Listing, Shape};

/// A message, or a part of one. It serialises to JSON with named fields, and with bytes in hex.
#[derive(Clone, Debug)]
pub struct Tree {
    pub(crate) shape: Shape,
    /// A number's value, a flag as 0 or 1, or which variant of a choice it is.
    pub(crate) number: i128,
    pub(crate) bytes: Vec<u8>,
    /// A list's items, or the fields of a record or variant.
    pub(crate) parts: Vec<Tree>,
    /// An edit has set this very value, so nothing may work it out anew.
    pub(crate) edited: bool,
}

impl Tree {
    /// The tree of a message.
    pub fn of(message: &Message) -> Tree {
        Tree::read(Shape::message(), &mut &encode(message)[..])
    }

    /// A value that is all zero, empty and of the first variant.
    pub(crate) fn blank(shape: Shape) -> Tree {
        Tree::read(shape, &mut &[][..])
    }

    /// Takes a value from the front of its encoding, which counts as zeros past its end.
    pub(crate) fn read(shape: Shape, input: &mut &[u8]) -> Tree {
        let mut tree = Tree { shape, number: 0, bytes: Vec::new(), parts: Vec::new(), edited: false };
        match *shape.form() {
            Form::Number { bytes, signed } => {
                let unused = 128 - 8 * bytes;
                let number = take_number(input, bytes);
                tree.number = if signed { number << unused >> unused } else { number };
            }
            Form::Flag | Form::Choice(_) => tree.number = take_number(input, 1),
            Form::Bytes(length) => {
                tree.bytes = take(input, length).to_vec();
                tree.bytes.resize(length, 0);
            }
            Form::List(item, listing) => {
                let length = match listing {
                    Listing::Fixed(length) => length,
                    _ => take_number(input, length_bytes(listing)) as usize,
                };
                tree.parts = (0..length).map(|_| Tree::read(item, input)).collect();
            }
            Form::Record(_) => {}
        }
        tree.parts.extend(tree.fields().iter().map(|&(_, shape)| Tree::read(shape, input)));
        tree
    }

    /// The Rust value that it stands for, if that is a `T`.
    pub fn to<T: BorshDeserialize>(&self) -> Option<T> {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        T::try_from_slice(&bytes).ok()
    }

    fn write(&self, out: &mut Vec<u8>) {
        match *self.shape.form() {
            Form::Number { bytes, .. } => out.extend(&self.number.to_le_bytes()[..bytes]),
            Form::Flag | Form::Choice(_) => out.push(self.number as u8),
            Form::Bytes(_) => out.extend(&self.bytes),
            Form::List(_, listing) => out.extend(&self.parts.len().to_le_bytes()[..length_bytes(listing)]),
            Form::Record(_) => {}
        }
        self.parts.iter().for_each(|part| part.write(out));
    }

    /// Puts every set and map back in order, as the encoding demands.
    pub(crate) fn tidy(&mut self) {
        self.parts.iter_mut().for_each(Tree::tidy);
        match self.shape.form() {
            Form::List(_, Listing::Set) => {
                self.parts.sort();
                self.parts.dedup();
            }
            Form::List(_, Listing::Map) => {
                self.parts.sort();
                self.parts.dedup_by(|one, other| one.parts.first() == other.parts.first());
            }
            _ => {}
        }
    }

    /// Its type.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// A list's items, or the values of its fields.
    pub fn parts(&self) -> &[Tree] {
        &self.parts
    }

    /// The fields of a record, or of the variant that a choice has.
    pub fn fields(&self) -> &'static [Field] {
        match self.shape.form() {
            Form::Record(fields) => fields,
            Form::Choice(variants) => variants.get(self.number as usize).map_or(&[], |(_, fields)| fields),
            _ => &[],
        }
    }

    /// The name of the variant that a choice has.
    pub fn variant(&self) -> Option<&'static str> {
        let Form::Choice(variants) = self.shape.form() else { return None };
        Some(&variants.get(self.number as usize)?.0)
    }

    /// The field of this name.
    pub fn field(&self, name: &str) -> Option<&Tree> {
        self.parts.get(self.fields().iter().position(|(field, _)| field == name)?)
    }

    /// The first field of the type with this name in Rust.
    pub(crate) fn part(&self, kind: &str) -> Option<&Tree> {
        self.parts.get(self.fields().iter().position(|(_, shape)| shape.name() == kind)?)
    }

    /// A number, flag, hash or variant as a scenario writes it.
    pub fn text(&self) -> Option<String> {
        match self.shape.form() {
            Form::Number { .. } => Some(self.number.to_string()),
            Form::Flag => Some((self.number != 0).to_string()),
            Form::Bytes(_) => Some(hex::encode(&self.bytes)),
            _ => self.variant().map(str::to_owned),
        }
    }

    /// How many values it has, itself included.
    pub(crate) fn size(&self) -> usize {
        1 + self.parts.iter().map(Tree::size).sum::<usize>()
    }

    /// Whether an edit has set it, or anything in it.
    pub(crate) fn has_edits(&self) -> bool {
        self.edited || self.parts.iter().any(Tree::has_edits)
    }
}

fn length_bytes(listing: Listing) -> usize {
    match listing {
        Listing::Fixed(_) => 0,
        Listing::Optional => 1,
        Listing::Free | Listing::Set | Listing::Map => 4,
    }
}

fn take<'a>(input: &mut &'a [u8], length: usize) -> &'a [u8] {
    input.split_off(..length.min(input.len())).unwrap_or_default()
}

fn take_number(input: &mut &[u8], bytes: usize) -> i128 {
    take(input, bytes).iter().rev().fold(0, |number, &byte| number << 8 | i128::from(byte))
}

/// The order that Rust derives for the values themselves.
impl Ord for Tree {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.number, &self.bytes, &self.parts).cmp(&(other.number, &other.bytes, &other.parts))
    }
}

impl PartialOrd for Tree {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Tree {}
