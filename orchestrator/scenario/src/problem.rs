//! What is wrong with a scenario, and where in its file.

use std::fmt;
use std::ops::Range;

use toml::de::{DeTable, DeValue};

use crate::names::{plain, printable};

/// The most problems shown at once.
const SHOWN: usize = 20;
/// The most characters of a line that are quoted.
const QUOTED_WIDTH: usize = 100;

/// A message about a span of the file.
pub type Complaint = (Option<Range<usize>>, String);

/// A setting that cannot work, or is likely a mistake.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    /// The key at fault, such as `fault.0.target`.
    pub key: String,
    /// The cause and the cure.
    pub message: String,
}

impl Problem {
    pub(crate) fn new(key: impl Into<String>, message: impl Into<String>) -> Self {
        Self { key: key.into(), message: message.into() }
    }

    /// The same problem, for a key inside the table at `table`.
    pub(crate) fn within(self, table: &str) -> Self {
        Self { key: format!("{table}.{}", self.key), ..self }
    }
}

/// Input that was refused. It prints as one message per problem, each with its place.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Invalid(pub Vec<String>);

impl Invalid {
    /// A refusal with a single cause.
    pub fn because(message: impl Into<String>) -> Self {
        Self(vec![message.into()])
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0[..self.0.len().min(SHOWN)].join("\n"))?;
        if self.0.len() > SHOWN {
            write!(formatter, "\nand more after these")?;
        }
        Ok(())
    }
}

/// A scenario's text and the name under which its problems are reported.
pub struct Source<'a> {
    pub origin: &'a str,
    pub text: &'a str,
}

impl Source<'_> {
    /// Renders complaints about spans of the text, in the order of the file.
    pub fn refuse(&self, mut complaints: Vec<Complaint>) -> Invalid {
        complaints.sort_by_key(|(span, _)| span.as_ref().map(|span| span.start));
        complaints.truncate(SHOWN + 1);
        Invalid(complaints.into_iter().map(|(span, message)| self.point_at(span, &message)).collect())
    }

    /// `file:line:column: message`, then the line with the span underlined.
    pub fn point_at(&self, span: Option<Range<usize>>, message: &str) -> String {
        let origin = printable(self.origin);
        let Some((before, rest)) = span.as_ref().and_then(|span| self.text.split_at_checked(span.start))
        else {
            return format!("{origin}: {message}");
        };
        let line = before.matches('\n').count() + 1;
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = rest.lines().next().unwrap_or_default();
        let column = head.chars().count() + 1;
        let place = format!("{origin}:{line}:{column}: {message}");
        if column + tail.chars().count() > QUOTED_WIDTH {
            return place;
        }
        let marked = tail.get(..span.map_or(0, |span| span.len())).unwrap_or(tail);
        let shown = |text: &str| printable(&text.replace('\t', " "));
        let indent = " ".repeat(shown(head).chars().count());
        let underline = "^".repeat(shown(marked).chars().count().max(1));
        format!("{place}\n    {}{}\n    {indent}{underline}", shown(head), shown(tail))
    }
}

/// The span of the value at `key`, or else of the nearest table around it that the file has.
pub fn span_of(root: &DeTable<'_>, key: &str) -> Option<Range<usize>> {
    let mut steps = key.split('.');
    let mut value = root.get(plain(steps.next()?).as_str())?;
    for step in steps {
        let inner = match value.get_ref() {
            DeValue::Array(items) => step.parse().ok().and_then(|index: usize| items.get(index)),
            other => other.get(step),
        };
        let Some(inner) = inner else { break };
        value = inner;
    }
    Some(value.span())
}
