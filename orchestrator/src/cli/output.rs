//! Printing that never panics, and that uses colour only for a person at a terminal.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use anyhow::{Result, anyhow};

/// Whoever read our output has had enough, as `head` does. The program ends quietly.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub struct ClosedPipe;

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

/// Prints a command's verdict and gives its exit code. A closed pipe must not turn a failure into a pass.
pub fn conclude(text: impl Display, code: ExitCode) -> Result<ExitCode> {
    match line(text) {
        Err(error) if !error.is::<ClosedPipe>() => Err(error),
        _ => Ok(code),
    }
}

/// Whether `stream` is a terminal, and its user has not turned colour off.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !refused && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Writes a line to standard output.
pub fn line(text: impl Display) -> Result<()> {
    writeln!(io::stdout().lock(), "{text}").map_err(failure)
}

/// The error for a failed write to standard output.
pub fn failure(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => ClosedPipe.into(),
        _ => anyhow!("cannot write the output: {error}"),
    }
}

/// Writes `label: text` to standard error. If that is closed, there is nobody left to tell.
pub fn notice(style: Style, label: &str, text: impl Display) {
    let label = style.paint(format_args!("{label}:"), &io::stderr());
    writeln!(io::stderr().lock(), "{label} {text}").ok();
}
