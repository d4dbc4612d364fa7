//! Which program the node processes run, when the caller names none.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};

const VERSION: &str = env!("CARGO_PKG_VERSION");
const CURES: &str = "\
Do one of these:
  - install cycledger of the same version, or name its binary in `Options::program` or $CYCLEDGER
  - call `cycledger::node::run_if_asked()` first in `main`, so that this program can be a node itself
  - use `Options::sim()`, which starts no process and makes the same blocks";

static IS_NODE_PROGRAM: AtomicBool = AtomicBool::new(false);

/// Notes that this program runs a node when it is started as `PROGRAM node N`.
pub fn offer_this_program() {
    IS_NODE_PROGRAM.store(true, Ordering::Relaxed);
}

/// This program if it can be a node. Otherwise a `cycledger` binary: `$CYCLEDGER`, or the first on `PATH`.
pub(super) fn find() -> Result<PathBuf> {
    if IS_NODE_PROGRAM.load(Ordering::Relaxed) {
        return env::current_exe().context("cannot find this program, to start nodes");
    }
    let on_path = || {
        let folders = env::var_os("PATH")?;
        env::split_paths(&folders).map(|folder| folder.join("cycledger")).find(|file| file.is_file())
    };
    let named = env::var_os("CYCLEDGER").filter(|path| !path.is_empty()).map(PathBuf::from);
    let Some(program) = named.or_else(on_path) else {
        bail!("node processes need a program to run, and there is no `cycledger` on PATH. {CURES}");
    };
    if let Err(problem) = check_version(&program) {
        bail!("node processes cannot run {}: {problem}. {CURES}", program.display());
    }
    Ok(program)
}

/// Nodes of another version would speak another protocol.
fn check_version(program: &Path) -> Result<()> {
    let output = Command::new(program).arg("--version").stdin(Stdio::null()).output()?;
    match String::from_utf8_lossy(&output.stdout).trim().strip_prefix("cycledger ") {
        Some(VERSION) => Ok(()),
        Some(other) => bail!("it is version {other}, and this library is {VERSION}"),
        None => bail!("it is not cycledger"),
    }
}
