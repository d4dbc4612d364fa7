//! Colour, only for a person at a terminal.

use std::fmt::Display;
use std::io::IsTerminal;

/// What a word's colour says.
#[derive(Clone, Copy)]
pub enum Style {
    Good,
    Bad,
    Doubtful,
    Quiet,
}

impl Style {
    /// `text` as it should be written to `stream`.
    pub fn paint(self, text: impl Display, stream: &impl IsTerminal) -> String {
        let code = match self {
            Self::Good => "1;32",
            Self::Bad => "1;31",
            Self::Doubtful => "1;33",
            Self::Quiet => "2",
        };
        if wants_colour(stream) { format!("\x1b[{code}m{text}\x1b[0m") } else { text.to_string() }
    }
}

/// Whether `stream` is a terminal, and its user has not turned colour off.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !refused && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}
