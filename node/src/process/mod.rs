//! A node as a process of its own: a host with a port, a disk and a control link to the orchestrator.

pub mod archive;
pub mod bodies;
pub mod control;
pub mod damage;
#[cfg(test)]
mod fuzz;
mod inbound;
mod journal;
mod listener;
mod outbound;
mod ready;
#[cfg(test)]
mod tests;
pub mod wire;
mod worker;

use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;

pub use self::inbound::SWEEP_AFTER;
pub use self::listener::MAX_STRANGERS;
use self::worker::Worker;

/// Runs a node until its orchestrator is gone. Standard input is the control link.
pub fn run() -> io::Result<()> {
    die_with_parent()?;
    let link = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    if link.local_addr().is_err() {
        return Err(io::Error::other("nodes are started by `cycledger up` and `cycledger run`, not by hand"));
    }
    serve(&link)
}

fn serve(mut link: &UnixStream) -> io::Result<()> {
    let mut instructions = control::Reader::default();
    let mut worker = loop {
        match instructions.take()? {
            Some(start) => break Worker::start(start)?,
            None if instructions.fill(link)? => {}
            None => return Ok(()),
        }
    };
    loop {
        while let Some(instruction) = instructions.take()? {
            worker.accept(instruction);
        }
        let mut answers = Vec::new();
        for answer in worker.work()? {
            control::encode(&answer, &mut answers)?;
        }
        if link.write_all(&answers).is_err() {
            return Ok(());
        }
        drop(answers);
        if worker.wait(link.as_fd())? && !instructions.fill(link)? {
            return Ok(());
        }
    }
}

/// Has the kernel kill this process with its parent, even if it is frozen or deep in a tick.
#[cfg(target_os = "linux")]
fn die_with_parent() -> io::Result<()> {
    Ok(rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?)
}

/// Elsewhere a node ends with its control link. A frozen one leads a process group of its own, which POSIX
/// sends SIGHUP and SIGCONT when the parent's death orphans it.
#[cfg(not(target_os = "linux"))]
fn die_with_parent() -> io::Result<()> {
    Ok(())
}

/// Puts what was being done in front of an error.
fn context(doing: &str) -> impl FnOnce(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{doing}: {error}"))
}
