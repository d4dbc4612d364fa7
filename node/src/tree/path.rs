//! Paths into a message, such as `ballots.0.votes.*`.

use std::collections::BTreeSet;
use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Form, Listing, Shape, Tree};

/// Where a value is in one tree: which part to take at each level.
pub type Place = Vec<usize>;

/// Field names as the JSON has them, and for a list a number, `last` or `*`. It may begin at any depth,
/// and means the outermost value that it fits.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Path(Vec<String>);

impl Path {
    /// Splits `text` at its dots. Whether any message has such a value, `shapes` tells.
    pub fn new(text: &str) -> Path {
        Path(text.split('.').map(str::to_owned).collect())
    }

    /// The types that it can lead to. If there are none: the name at which it fails, and those that could
    /// stand there.
    pub fn shapes(&self) -> Result<BTreeSet<Shape>, (&str, Vec<&'static str>)> {
        let mut shapes: BTreeSet<Shape> = Shape::all().collect();
        for (depth, name) in self.0.iter().enumerate() {
            let steps: Vec<_> = shapes.iter().flat_map(|&shape| steps_from(shape)).collect();
            let steps: Vec<_> = steps.into_iter().filter(|(step, _)| depth > 0 || *step != "*").collect();
            let wanted = if name == "last" || name.parse::<usize>().is_ok() { "*" } else { name };
            shapes = steps.iter().filter(|(step, _)| *step == wanted).map(|&(_, shape)| shape).collect();
            if shapes.is_empty() {
                let known: BTreeSet<_> = steps.into_iter().map(|(step, _)| step).collect();
                return Err((name, known.into_iter().collect()));
            }
        }
        Ok(shapes)
    }

    /// Where it leads in `tree`: nowhere, to one value, or with `*` to several.
    pub fn places(&self, tree: &Tree) -> Vec<Place> {
        let mut level = vec![(Place::new(), tree)];
        while !level.is_empty() {
            for (start, tree) in &level {
                let mut found = Vec::new();
                follow(tree, &self.0, &mut start.clone(), &mut found);
                if !found.is_empty() {
                    return found;
                }
            }
            let below = level.iter().flat_map(|(place, tree)| {
                let parts = tree.parts.iter().enumerate().filter(|(_, part)| part.bytes.is_empty());
                parts.map(move |(index, part)| ([&place[..], &[index]].concat(), part))
            });
            level = below.collect();
        }
        Vec::new()
    }

    /// The shortest path that leads to `place` in `tree`, and nowhere else.
    pub fn to(tree: &Tree, place: &[usize]) -> Option<Path> {
        let mut names = Vec::new();
        for (depth, &index) in place.iter().enumerate() {
            let owner = tree.at(&place[..depth])?;
            match owner.shape.form() {
                Form::List(_, Listing::Optional) => {}
                Form::List(..) => names.push(index.to_string()),
                _ => names.push(owner.fields().get(index)?.0.clone()),
            }
        }
        let shape = tree.at(place)?.shape;
        if matches!(shape.form(), Form::Choice(_)) && !shape.is_word() {
            names.push("type".into());
        }
        let ends = (0..names.len()).rev().filter(|&start| names[start].parse::<usize>().is_err());
        ends.map(|start| Path(names[start..].to_vec())).find(|path| path.places(tree) == [place])
    }
}

fn steps_from(shape: Shape) -> Vec<(&'static str, Shape)> {
    match *shape.form() {
        Form::List(item, Listing::Optional) => steps_from(item),
        Form::List(item, _) => vec![("*", item)],
        ref form => {
            let own = (matches!(form, Form::Choice(_)) && !shape.is_word()).then_some(("type", shape));
            shape.fields().into_iter().map(|(name, shape)| (name.as_str(), *shape)).chain(own).collect()
        }
    }
}

fn follow(tree: &Tree, names: &[String], place: &mut Place, found: &mut Vec<Place>) {
    let Some((name, mut rest)) = names.split_first() else { return found.push(place.clone()) };
    let (all, one) = (0..tree.parts.len(), |index: Option<usize>| index.map_or(0..0, |it| it..it + 1));
    let indices = match (tree.shape.form(), name.as_str()) {
        (Form::List(_, Listing::Optional), _) => {
            rest = names;
            all
        }
        (Form::List(..), "*") => all,
        (Form::List(..), "last") => one(all.last()),
        (Form::List(..), _) => one(name.parse().ok().filter(|index| all.contains(index))),
        (Form::Choice(_), "type") if !tree.shape.is_word() => return follow(tree, rest, place, found),
        _ => one(tree.fields().iter().position(|(field, _)| field == name)),
    };
    for index in indices {
        place.push(index);
        follow(&tree.parts[index], rest, place, found);
        place.pop();
    }
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.join("."))
    }
}

impl Tree {
    /// The value at `place`.
    pub fn at(&self, place: &[usize]) -> Option<&Tree> {
        place.iter().try_fold(self, |tree, &index| tree.parts.get(index))
    }

    pub(crate) fn at_mut(&mut self, place: &[usize]) -> Option<&mut Tree> {
        place.iter().try_fold(self, |tree, &index| tree.parts.get_mut(index))
    }

    /// The first value that `path` leads to.
    pub fn get(&self, path: &Path) -> Option<&Tree> {
        self.at(path.places(self).first()?)
    }

    /// Shows `visit` every value with its place, each before its parts.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&[usize], &'a Tree)) {
        self.walk_from(&mut Place::new(), visit);
    }

    fn walk_from<'a>(&'a self, place: &mut Place, visit: &mut impl FnMut(&[usize], &'a Tree)) {
        visit(place, self);
        for (index, part) in self.parts.iter().enumerate() {
            place.push(index);
            part.walk_from(place, visit);
            place.pop();
        }
    }
}
