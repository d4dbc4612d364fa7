//! The types that messages are made of, read from the schema that the protocol derives.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use borsh::schema::{BorshSchemaContainer, Definition, Fields};
use cycledger_protocol::Message;

/// One type inside a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shape(usize);

/// What a type consists of. A wrapper around one value has that value's form.
#[derive(Clone, Debug)]
pub enum Form {
    /// An integer.
    Number {
        /// Its width.
        bytes: usize,
        /// Whether it may be negative.
        signed: bool,
    },
    /// True or false.
    Flag,
    /// A hash, key or signature of this length.
    Bytes(usize),
    /// Values of one type.
    List(Shape, Listing),
    /// Named values.
    Record(Vec<Field>),
    /// One of several records, each with its name.
    Choice(Vec<(String, Vec<Field>)>),
}

/// The rule that a list's items follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// Any number, in any order.
    Free,
    /// In order, and none twice.
    Set,
    /// Pairs, in order of their first halves, and none of those twice.
    Map,
    /// One or none.
    Optional,
    /// Exactly so many.
    Fixed(usize),
}

/// A name and a type.
pub type Field = (String, Shape);

static SHAPES: LazyLock<Vec<(String, Form)>> = LazyLock::new(|| {
    let schema = BorshSchemaContainer::for_type::<Message>();
    let reader = Reader { definitions: schema.definitions().map(|(name, it)| (name.as_str(), it)).collect() };
    reader.definitions.keys().map(|&name| (name.to_owned(), reader.form(name))).collect()
});

impl Shape {
    /// The type of a whole message.
    pub fn message() -> Shape {
        Shape(SHAPES.partition_point(|(name, _)| name.as_str() < "Message"))
    }

    /// Every type inside a message.
    pub fn all() -> impl Iterator<Item = Shape> {
        (0..SHAPES.len()).map(Shape)
    }

    /// Its name in Rust, such as `Vec<Ballot>`.
    pub fn name(self) -> &'static str {
        &SHAPES[self.0].0
    }

    /// What it consists of.
    pub fn form(self) -> &'static Form {
        &SHAPES[self.0].1
    }

    /// Whether it is a choice among bare names, as a step or a vote is.
    pub fn is_word(self) -> bool {
        matches!(self.form(), Form::Choice(variants) if variants.iter().all(|(_, fields)| fields.is_empty()))
    }

    /// Its fields, in whichever variant.
    pub fn fields(self) -> Vec<&'static Field> {
        match self.form() {
            Form::Record(fields) => fields.iter().collect(),
            Form::Choice(variants) => variants.iter().flat_map(|(_, fields)| fields).collect(),
            _ => Vec::new(),
        }
    }

    /// The names of its variants.
    pub fn variants(self) -> Vec<&'static str> {
        let Form::Choice(variants) = self.form() else { return Vec::new() };
        variants.iter().map(|(name, _)| name.as_str()).collect()
    }
}

struct Reader<'a> {
    definitions: BTreeMap<&'a str, &'a Definition>,
}

impl Reader<'_> {
    fn shape(&self, name: &str) -> Shape {
        Shape(self.definitions.keys().take_while(|&&other| other < name).count())
    }

    fn form(&self, name: &str) -> Form {
        match self.definitions[name] {
            Definition::Primitive(0) => Form::Record(Vec::new()),
            Definition::Primitive(_) if name == "bool" => Form::Flag,
            Definition::Primitive(bytes) => {
                Form::Number { bytes: usize::from(*bytes), signed: name.starts_with('i') }
            }
            Definition::Sequence { length_width: 0, length_range, elements } => {
                match (*length_range.end() as usize, elements.as_str()) {
                    (length, "u8") => Form::Bytes(length),
                    (length, _) => Form::List(self.shape(elements), Listing::Fixed(length)),
                }
            }
            Definition::Sequence { elements, .. } => {
                let listing = match name.split('<').next() {
                    Some("BTreeSet") => Listing::Set,
                    Some("BTreeMap") => Listing::Map,
                    _ => Listing::Free,
                };
                Form::List(self.shape(elements), listing)
            }
            Definition::Enum { variants, .. } if name.starts_with("Option<") => {
                Form::List(self.shape(&variants[1].2), Listing::Optional)
            }
            Definition::Enum { variants, .. } => Form::Choice(
                variants
                    .iter()
                    .map(|(_, variant, inner)| (words(variant, '-'), self.fields(inner)))
                    .collect(),
            ),
            Definition::Struct { fields: Fields::UnnamedFields(only) } if only.len() == 1 => {
                self.form(&only[0])
            }
            Definition::Struct { .. } | Definition::Tuple { .. } => Form::Record(self.fields(name)),
        }
    }

    fn fields(&self, owner: &str) -> Vec<Field> {
        let unnamed = match self.definitions[owner] {
            Definition::Struct { fields: Fields::NamedFields(fields) } => {
                return fields.iter().map(|(name, kind)| (name.clone(), self.shape(kind))).collect();
            }
            Definition::Struct { fields: Fields::UnnamedFields(kinds) } => kinds,
            Definition::Tuple { elements } => elements,
            _ => return Vec::new(),
        };
        let names: Vec<String> = unnamed.iter().map(|kind| name_after(kind, owner)).collect();
        let field = |(place, name): (usize, &String)| {
            let name = match names[..place].iter().filter(|earlier| *earlier == name).count() {
                0 => name.clone(),
                earlier => format!("{name}_{}", earlier + 1),
            };
            (name, self.shape(&unnamed[place]))
        };
        names.iter().enumerate().map(field).collect()
    }
}

/// The name for a field that has none in Rust: that of its type. The schema knows no aliases, so a
/// number goes by its width.
fn name_after(kind: &str, owner: &str) -> String {
    let of_a_node = owner.starts_with('(') || owner.ends_with("Deal") || owner.ends_with("Share");
    match kind.strip_suffix('>').and_then(|it| it.split_once('<')) {
        Some(("Vec" | "BTreeSet", item)) => {
            let one = name_after(item, "(");
            one.strip_suffix('y').map_or(format!("{one}s"), |stem| format!("{stem}ies"))
        }
        Some(("BTreeMap", pair)) => name_after(pair.rsplit(", ").next().unwrap_or(pair), "(") + "s",
        Some((_, inner)) => name_after(inner, owner),
        None => match kind {
            "u8" => "term".into(),
            "u16" if of_a_node => "node".into(),
            "u16" => "committee".into(),
            "u32" => "round".into(),
            "Payment" => "transaction".into(),
            _ if kind.starts_with(char::is_uppercase) => words(kind, '_'),
            _ => "value".into(),
        },
    }
}

/// `TxList` as `tx-list` or `tx_list`.
fn words(name: &str, between: char) -> String {
    let mut words = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !words.is_empty() {
            words.push(between);
        }
        words.extend(letter.to_lowercase());
    }
    words
}
