//! Ways to make a message into one of another kind, found from the messages' schema alone.

use cycledger_node::tamper::{Edit, Verb};
use cycledger_node::tree::{Field, Form, Listing, Path, Shape, Tree};

/// One kind of message, as another can be made into it.
#[derive(Clone)]
pub(super) struct Conversion {
    /// Its innermost variant, after the outer one.
    pub name: [&'static str; 2],
    pub edits: Vec<Edit>,
    /// Whether it keeps the slot or topic of the message that it is made from.
    pub is_sibling: bool,
    fields: Vec<&'static Field>,
}

pub(super) fn set(path: &str, variant: &str) -> Edit {
    Edit { verb: Verb::Set(variant.into()), path: Path::new(path) }
}

impl Conversion {
    /// One for each other kind.
    pub fn all(message: &Tree) -> Vec<Conversion> {
        let mut all = Vec::new();
        for (outer, fields) in variants(message.shape()) {
            let is_sibling = Some(outer.as_str()) == message.variant();
            let edits = Vec::from_iter((!is_sibling).then(|| set("type", outer)));
            let own = Conversion { name: [outer, ""], edits, is_sibling, fields: fields.iter().collect() };
            let Some((field, shape)) =
                fields.iter().find(|(_, it)| !it.is_word() && !variants(*it).is_empty())
            else {
                all.extend((!is_sibling).then_some(own));
                continue;
            };
            let present = message.field(field).filter(|_| is_sibling).and_then(Tree::variant);
            for (inner, fields) in variants(*shape).iter().filter(|(it, _)| Some(it.as_str()) != present) {
                let mut it = Conversion { name: [outer, inner], ..own.clone() };
                it.edits.push(set(&format!("{field}.type"), inner));
                it.fields.extend(fields);
                all.push(it);
            }
        }
        all
    }

    /// Whether it has the very fields of `message`, and so can pass for it.
    pub fn is_alike(&self, message: &Tree) -> bool {
        let inner = message.parts().iter().filter(|it| it.variant().is_some()).flat_map(Tree::fields);
        self.is_sibling && self.fields.iter().copied().eq(message.fields().iter().chain(inner))
    }

    /// The outermost field that it is sure to have, and that `is_wanted`.
    pub fn field(&self, is_wanted: impl Fn(&Field) -> bool) -> Option<&'static Field> {
        let mut level = self.fields.clone();
        while !level.is_empty() && !level.iter().any(|it| is_wanted(it)) {
            let records = level.iter().filter(|(_, shape)| matches!(shape.form(), Form::Record(_)));
            level = records.flat_map(|(_, shape)| shape.fields()).collect();
        }
        level.into_iter().find(|it| is_wanted(it))
    }

    /// The list that it brings, if it names no round and so is taken in any.
    pub fn timeless_list(&self) -> Option<&'static Field> {
        let list = self.field(|(_, shape)| matches!(shape.form(), Form::List(_, Listing::Free)));
        list.filter(|_| self.field(|(name, _)| name == "round").is_none())
    }
}

fn variants(shape: Shape) -> &'static [(String, Vec<Field>)] {
    if let Form::Choice(variants) = shape.form() { variants } else { &[] }
}
