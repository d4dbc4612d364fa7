//! One node's process as the system sees it: starting it, signals, its state and its last output.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, bail};
use cycledger_protocol::NodeId;
use rustix::io::retry_on_intr;
use rustix::process::{Pid, Signal, WaitOptions, WaitStatus, kill_process, waitpid};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::process::ChildStderr;
use tokio::task::JoinHandle;

use crate::engine::{Life, NODE_VARIABLE};

const LINES_KEPT: usize = 40;
const LINE_LIMIT: u64 = 4096;

/// Signals that a process brings on itself. Any other one was sent by somebody.
const FAILURES: [(Signal, &str); 9] = [
    (Signal::ABORT, "SIGABRT"),
    (Signal::SEGV, "SIGSEGV"),
    (Signal::BUS, "SIGBUS"),
    (Signal::ILL, "SIGILL"),
    (Signal::FPE, "SIGFPE"),
    (Signal::SYS, "SIGSYS"),
    (Signal::TRAP, "SIGTRAP"),
    (Signal::XCPU, "SIGXCPU: over the limit on CPU time, see `ulimit -t`"),
    (Signal::XFSZ, "SIGXFSZ: over the limit on file size, see `ulimit -f`"),
];

/// A child process. Dropping it kills and reaps it.
pub struct Child {
    node: NodeId,
    pid: Pid,
    life: Life,
    /// How it ended, if it did so by itself.
    failure: Option<String>,
    output: Option<JoinHandle<VecDeque<String>>>,
}

impl Child {
    /// Runs `program node N`, and returns it with our end of its control link.
    pub fn start(program: &Path, node: NodeId) -> io::Result<(Self, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        let mut process = Command::new(program)
            .args(["node", &node.to_string()])
            .env(&*NODE_VARIABLE.to_string_lossy(), "1")
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            // Out of the terminal's reach, or Ctrl-C and Ctrl-Z would count as faults.
            .process_group(0)
            .spawn()?;
        let pid = Pid::from_child(&process);
        let mut child = Self { node, pid, life: Life::Running, failure: None, output: None };
        let stderr = process.stderr.take().map(ChildStderr::from_std).transpose()?;
        child.output = stderr.map(|stderr| tokio::spawn(last_lines(node, stderr)));
        Ok((child, ours))
    }

    pub fn pid(&self) -> u32 {
        self.pid.as_raw_pid().unsigned_abs()
    }

    /// Its state when it was last looked at.
    pub fn life(&self) -> Life {
        self.life
    }

    /// Asks the system whether it has stopped or ended, and reaps it if it has ended.
    pub fn look(&mut self) {
        self.wait(WaitOptions::NOHANG | WaitOptions::UNTRACED);
    }

    /// As [`Self::look`], and also finds it continued. On macOS no SIGCHLD tells of that, so it has to be asked for.
    pub fn look_for_thaw(&mut self) {
        self.wait(WaitOptions::NOHANG | WaitOptions::UNTRACED | WaitOptions::CONTINUED);
    }

    /// Sends SIGKILL without waiting, so that many can die at once.
    pub fn doom(&self) {
        self.signal(Signal::KILL);
    }

    /// Returns when it is dead and reaped.
    pub fn kill(&mut self) {
        self.doom();
        self.wait(WaitOptions::empty());
    }

    /// Sends SIGSTOP. It has taken effect once [`Self::look`] finds the process frozen.
    pub fn stop(&self) {
        self.signal(Signal::STOP);
    }

    /// Sends SIGCONT, which takes effect at once.
    pub fn resume(&mut self) {
        self.signal(Signal::CONT);
        if self.life == Life::Frozen {
            self.life = Life::Running;
        }
    }

    /// Fails, with its last output, if it has died by itself.
    pub async fn check(&mut self) -> Result<()> {
        let Some(failure) = self.failure.take() else { return Ok(()) };
        let headline = format!("node {} (pid {}) died by itself ({failure})", self.node, self.pid());
        let lines = match self.output.take() {
            Some(output) => Vec::from(output.await.unwrap_or_default()),
            None => Vec::new(),
        };
        if lines.is_empty() {
            bail!("{headline}, without any output");
        }
        bail!("{headline}. Its last output:\n    {}", lines.join("\n    "))
    }

    fn signal(&self, signal: Signal) {
        // A pid is ours until we reap it, so this cannot fail or hit a stranger.
        if self.life != Life::Dead {
            let _ = kill_process(self.pid, signal);
        }
    }

    fn wait(&mut self, options: WaitOptions) {
        if self.life == Life::Dead {
            return;
        }
        match retry_on_intr(|| waitpid(Some(self.pid), options)) {
            Ok(None) => {}
            Ok(Some((_, status))) if status.continued() => self.life = Life::Running,
            Ok(Some((_, status))) if status.stopped() => self.life = Life::Frozen,
            Ok(Some((_, status))) => (self.life, self.failure) = (Life::Dead, failure(status)),
            Err(error) => (self.life, self.failure) = (Life::Dead, Some(error.to_string())),
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        self.kill();
    }
}

fn failure(status: WaitStatus) -> Option<String> {
    if let Some(code) = status.exit_status() {
        return Some(format!("exit code {code}"));
    }
    let signal = status.terminating_signal()?;
    FAILURES.iter().find(|(failure, _)| failure.as_raw() == signal).map(|(_, name)| (*name).to_owned())
}

/// Reads a node's standard error to its end. Under `RUST_LOG` every line is passed on as it comes.
async fn last_lines(node: NodeId, stderr: ChildStderr) -> VecDeque<String> {
    let echo = std::env::var_os("RUST_LOG").is_some_and(|filter| !filter.is_empty());
    let mut stderr = BufReader::with_capacity(512, stderr);
    let mut lines = VecDeque::new();
    loop {
        let mut bytes = Vec::new();
        if !matches!((&mut stderr).take(LINE_LIMIT).read_until(b'\n', &mut bytes).await, Ok(1..)) {
            return lines;
        }
        let line = String::from_utf8_lossy(&bytes).trim_end().to_owned();
        if echo {
            // A closed pipe is no reason to stop the testnet.
            let _ = io::stderr().write_all(format!("node {node}: {line}\n").as_bytes());
        }
        if lines.len() == LINES_KEPT {
            lines.pop_front();
        }
        lines.push_back(line);
    }
}
