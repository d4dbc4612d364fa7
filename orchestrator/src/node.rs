//! `cycledger node`: the hidden command with which the binary runs itself as one node.

use std::io::Write;
use std::process::ExitCode;

/// Runs a node if the arguments ask for one. Call it first: thousands of these processes may run, and
/// none of them needs the argument parser, a thread or the database.
///
/// A program that calls it serves as its own nodes, and needs no `cycledger` binary:
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     cycledger::node::run_if_asked().unwrap_or_else(|| {
///         let summary = cycledger::run(Default::default(), Default::default()).unwrap();
///         summary.verdict.exit_code().into()
///     })
/// }
/// ```
pub fn run_if_asked() -> Option<ExitCode> {
    crate::engine::offer_this_program();
    // The node's number follows, only so that `ps` shows it.
    if std::env::args_os().nth(1)? != "node" {
        return None;
    }
    crate::logging::start();
    let Err(error) = cycledger_node::process::run() else { return Some(ExitCode::SUCCESS) };
    let _ = writeln!(std::io::stderr(), "{error}");
    Some(ExitCode::from(4))
}
