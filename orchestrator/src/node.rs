//! `cycledger node`: the hidden command with which the binary runs itself as one node.

use std::io::Write;
use std::process::ExitCode;

/// Runs a node if the arguments ask for one. Call it first: thousands of these processes may run, and
/// none of them needs the argument parser, a thread or the database.
pub fn run_if_asked() -> Option<ExitCode> {
    // The node's number follows, only so that `ps` shows it.
    if std::env::args_os().nth(1)? != "node" {
        return None;
    }
    crate::logging::start();
    let Err(error) = cycledger_node::process::run() else { return Some(ExitCode::SUCCESS) };
    let _ = writeln!(std::io::stderr(), "{error}");
    Some(ExitCode::from(4))
}
