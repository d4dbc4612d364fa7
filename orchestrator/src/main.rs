//! The `cycledger` binary.

mod allocator;

use std::process::ExitCode;

fn main() -> ExitCode {
    cycledger::node::run_if_asked().unwrap_or_else(cycledger::cli::main)
}
