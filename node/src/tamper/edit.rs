//! What an `edit` or an `only` of a scenario says.

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::tree::{Form, Listing, Path, Shape, Tree};

/// The most items that an edit may give a list.
const MAX_ITEMS: u32 = 200_000;

/// One change to a message, written as a verb, a path and for some verbs a value: `add slot.term 1`.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Edit {
    /// What is done.
    pub verb: Verb,
    /// To which values.
    pub path: Path,
}

/// What an edit does to a value.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Verb {
    /// Gives it this value, or makes it this variant.
    Set(String),
    /// Adds to a number, which wraps around.
    Add(i64),
    /// Flips a bit of a hash, key or signature.
    Spoil,
    /// Takes an item out of its list.
    Remove,
    /// Adds a copy of an item to its list.
    Repeat,
    /// Cuts a list down to its first so many items.
    Keep(u32),
    /// Fills a list up to so many items with made-up ones.
    Pad(u32),
    /// Turns a list round.
    Reverse,
    /// Replaces it with another value of its type that the node has seen, the latest being 1.
    Borrow(u32),
    /// Adds such a value to a list.
    Insert(u32),
    /// Makes a certificate anew.
    Cosign(Signers),
    /// Keeps it as it is, whatever follows from later edits.
    Pin,
}

/// Who is in a certificate that a hostile node makes, besides those whose signatures it has overheard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Signers {
    /// The accomplices in the group that certifies.
    Accomplices,
    /// All accomplices, in the group or not.
    Outsiders,
    /// The whole group, with the node's own signature in place of those that it lacks.
    Forged,
}

/// Why an edit or a condition cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unreadable {
    /// A name that is none of those that could stand there.
    Unknown {
        /// What kind of name it should be.
        what: &'static str,
        /// The name.
        name: String,
        /// Those that could stand there.
        known: Vec<&'static str>,
    },
    /// Anything else, as a sentence.
    Other(String),
}

/// Each verb, with an example.
const VERBS: [(&str, &str); 12] = [
    ("set", "set slot.step inter"),
    ("add", "add slot.term 1"),
    ("spoil", "spoil list.signature"),
    ("remove", "remove ballots.0"),
    ("repeat", "repeat ballots.0"),
    ("keep", "keep entries 2"),
    ("pad", "pad transactions 100"),
    ("reverse", "reverse ballots"),
    ("borrow", "borrow claim 1"),
    ("insert", "insert transactions 1"),
    ("cosign", "cosign certificate"),
    ("pin", "pin certified"),
];

impl std::str::FromStr for Edit {
    type Err = Unreadable;

    fn from_str(text: &str) -> Result<Edit, Unreadable> {
        let text = text.to_lowercase();
        let words: Vec<&str> = text.split_whitespace().collect();
        let name = words.first().copied().unwrap_or_default();
        let Some((_, example)) = VERBS.iter().find(|(verb, _)| *verb == name) else {
            return Err(unknown("edit", name, VERBS.map(|(verb, _)| verb).into()));
        };
        let misused = || Unreadable::Other(format!("`{name}` is written as in \"{example}\""));
        let count = |word: &str, least: u32| {
            let range = || Unreadable::Other(format!("`{name}` takes a number from {least} to {MAX_ITEMS}"));
            word.parse().ok().filter(|count| (least..=MAX_ITEMS).contains(count)).ok_or_else(range)
        };
        let verb = match words[..] {
            ["set", _, value] => Verb::Set(value.into()),
            ["add", _, amount] => Verb::Add(amount.parse().map_err(|_| misused())?),
            ["spoil", _] => Verb::Spoil,
            ["remove", _] => Verb::Remove,
            ["repeat", _] => Verb::Repeat,
            ["keep", _, items] => Verb::Keep(count(items, 0)?),
            ["pad", _, items] => Verb::Pad(count(items, 1)?),
            ["reverse", _] => Verb::Reverse,
            ["pin", _] => Verb::Pin,
            ["borrow", _, nth] => Verb::Borrow(count(nth, 1)?),
            ["insert", _, nth] => Verb::Insert(count(nth, 1)?),
            ["cosign", _] => Verb::Cosign(Signers::Accomplices),
            ["cosign", _, "outsiders"] => Verb::Cosign(Signers::Outsiders),
            ["cosign", _, "forged"] => Verb::Cosign(Signers::Forged),
            ["cosign", _, other] => return Err(unknown("way to cosign", other, vec!["outsiders", "forged"])),
            _ => return Err(misused()),
        };
        let path = Path::new(words[1]);
        let shapes = shapes_of(&path)?;
        let last = words[1].rsplit('.').next().unwrap_or_default();
        match &verb {
            Verb::Set(value) => check_value(&path, &shapes, value)?,
            Verb::Remove | Verb::Repeat if matches!(last, "*" | "last") || last.parse::<usize>().is_ok() => {}
            verb if shapes.iter().any(|&shape| verb.suits(shape)) => {}
            _ => {
                return Err(Unreadable::Other(format!("`{path}` is nothing to {name}, as in \"{example}\"")));
            }
        }
        Ok(Edit { verb, path })
    }
}

impl Verb {
    /// Whether it can change a value of this type, leaving aside the list that the value is in.
    fn suits(&self, shape: Shape) -> bool {
        match (self, shape.form()) {
            (Verb::Add(_), Form::Number { .. })
            | (Verb::Spoil, Form::Bytes(_))
            | (Verb::Borrow(_) | Verb::Pin, _) => true,
            (Verb::Cosign(_), _) => shape.name() == "Certificate",
            (_, Form::List(_, Listing::Fixed(_))) => *self == Verb::Reverse,
            (Verb::Keep(_) | Verb::Pad(_) | Verb::Insert(_) | Verb::Reverse, Form::List(..)) => true,
            _ => false,
        }
    }
}

impl fmt::Display for Edit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = &self.path;
        match &self.verb {
            Verb::Set(value) => write!(out, "set {path} {value}"),
            Verb::Add(amount) => write!(out, "add {path} {amount}"),
            Verb::Spoil => write!(out, "spoil {path}"),
            Verb::Remove => write!(out, "remove {path}"),
            Verb::Repeat => write!(out, "repeat {path}"),
            Verb::Keep(items) => write!(out, "keep {path} {items}"),
            Verb::Pad(items) => write!(out, "pad {path} {items}"),
            Verb::Pin => write!(out, "pin {path}"),
            Verb::Reverse => write!(out, "reverse {path}"),
            Verb::Borrow(nth) => write!(out, "borrow {path} {nth}"),
            Verb::Insert(nth) => write!(out, "insert {path} {nth}"),
            Verb::Cosign(Signers::Accomplices) => write!(out, "cosign {path}"),
            Verb::Cosign(Signers::Outsiders) => write!(out, "cosign {path} outsiders"),
            Verb::Cosign(Signers::Forged) => write!(out, "cosign {path} forged"),
        }
    }
}

/// A value that a message must have for a move to apply to it, written `slot.step = intra`.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Condition {
    /// Where the value is.
    pub path: Path,
    /// The value, as `set` takes it.
    pub value: String,
}

impl Condition {
    /// Whether a value that the path leads to is this one.
    pub fn holds(&self, message: &Tree) -> bool {
        let mut values = self.path.places(message).into_iter().filter_map(|place| message.at(&place));
        values.any(|value| match value_of(value.shape, &self.value) {
            Some(wanted) if wanted.variant().is_some() => wanted.variant() == value.variant(),
            wanted => wanted.as_ref() == Some(value),
        })
    }
}

impl std::str::FromStr for Condition {
    type Err = Unreadable;

    fn from_str(text: &str) -> Result<Condition, Unreadable> {
        let text = text.to_lowercase();
        let misused = || Unreadable::Other("a condition is written as in \"slot.step = intra\"".into());
        let (path, value) = text.split_once('=').ok_or_else(misused)?;
        let (path, value) = (Path::new(path.trim()), value.trim().to_owned());
        check_value(&path, &shapes_of(&path)?, &value)?;
        Ok(Condition { path, value })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} = {}", self.path, self.value)
    }
}

/// The value of this type that `text` names. A variant's fields are blank.
pub(super) fn value_of(shape: Shape, text: &str) -> Option<Tree> {
    let bytes = match *shape.form() {
        Form::Number { .. } => text.parse::<i128>().ok()?.to_le_bytes().to_vec(),
        Form::Flag => vec![u8::from(text.parse::<bool>().ok()?)],
        Form::Bytes(length) => hex::decode(text).ok().filter(|bytes| bytes.len() == length)?,
        Form::Choice(_) => vec![shape.variants().iter().position(|name| *name == text)? as u8],
        Form::List(item, Listing::Optional) => {
            return Some(Tree { parts: vec![value_of(item, text)?], ..Tree::blank(shape) });
        }
        _ => return None,
    };
    let value = Tree::read(shape, &mut &bytes[..]);
    (!matches!(shape.form(), Form::Number { .. }) || text.parse() == Ok(value.number)).then_some(value)
}

fn unknown(what: &'static str, name: &str, known: Vec<&'static str>) -> Unreadable {
    Unreadable::Unknown { what, name: name.into(), known }
}

fn shapes_of(path: &Path) -> Result<Vec<Shape>, Unreadable> {
    let shapes = path.shapes().map_err(|(name, known)| match known[..] {
        [] => Unreadable::Other(format!("in `{path}`, what comes before `{name}` has no parts")),
        ["*"] => {
            Unreadable::Other(format!("in `{path}`, a list needs a number, `last` or `*` before `{name}`"))
        }
        _ => unknown("field of a message", name, known),
    })?;
    Ok(shapes.into_iter().collect())
}

fn check_value(path: &Path, shapes: &[Shape], value: &str) -> Result<(), Unreadable> {
    let mut variants: Vec<_> = shapes.iter().flat_map(|shape| shape.variants()).collect();
    variants.sort_unstable();
    variants.dedup();
    match shapes.iter().any(|&shape| value_of(shape, value).is_some()) {
        true => Ok(()),
        false if variants.is_empty() => Err(Unreadable::Other(format!("`{path}` cannot be `{value}`"))),
        false => Err(unknown("value", value, variants)),
    }
}
