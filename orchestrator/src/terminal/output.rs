//! Printing that never panics, and that uses colour only for a person at a terminal.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, anyhow};
pub use cycledger_lab::style::{Style, wants_colour};

/// Whoever read our output has had enough, as `head` does. The program ends quietly.
#[derive(Debug, thiserror::Error)]
#[error("the output was closed")]
pub struct ClosedPipe;

/// Prints a command's verdict and gives its exit code. A closed pipe must not turn a failure into a pass.
pub fn conclude(text: impl Display, code: ExitCode) -> Result<ExitCode> {
    match line(text) {
        Err(error) if !error.is::<ClosedPipe>() => Err(error),
        _ => Ok(code),
    }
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
