//! Ctrl-C and its kin.

use std::future::pending;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use super::output::{self, Style};

/// How long an interrupted run waits for its tick to end, so that its record gets a summary.
pub const GRACE: Duration = Duration::from_secs(2);
/// A signal this soon after the first is the same one again: `timeout` sends it to a process and to its group.
const ECHO: Duration = Duration::from_millis(20);
/// A stop that takes longer is announced.
const SILENCE: Duration = Duration::from_millis(500);

/// Catches SIGINT, SIGTERM and SIGHUP from the moment that it is made. The first asks the program to stop, and a
/// Ctrl-C after that ends it at once, however busy it is.
pub struct Signals(mpsc::Receiver<ExitCode>);

impl Signals {
    pub fn catch() -> Result<Self> {
        let catch = |kind| signal(kind).context("cannot catch signals");
        // Caught, a file size limit shows as a failed write with its cause instead of a silent death.
        drop(catch(SignalKind::from_raw(libc::SIGXFSZ))?);
        let hangup = (!is_ignored(libc::SIGHUP)).then(|| catch(SignalKind::hangup())).transpose()?;
        let (sender, receiver) = mpsc::channel(1);
        tokio::spawn(watch(catch(SignalKind::interrupt())?, catch(SignalKind::terminate())?, hangup, sender));
        Ok(Self(receiver))
    }

    /// Waits for the first one, and returns the exit code that shells use for it: 128 plus its number.
    pub async fn next(&mut self) -> ExitCode {
        match self.0.recv().await {
            Some(code) => code,
            None => pending().await,
        }
    }
}

async fn watch(
    mut interrupt: Signal,
    mut terminate: Signal,
    mut hangup: Option<Signal>,
    stop: mpsc::Sender<ExitCode>,
) {
    let number = tokio::select! {
        _ = interrupt.recv() => libc::SIGINT,
        _ = terminate.recv() => libc::SIGTERM,
        Some(()) = async { hangup.as_mut()?.recv().await } => libc::SIGHUP,
    };
    let first = Instant::now();
    stop.try_send(ExitCode::from(128 + number as u8)).ok();
    tokio::spawn(async {
        sleep(SILENCE).await;
        // On a thread of its own, since standard error may be what the program is stuck on.
        std::thread::Builder::new()
            .spawn(|| output::notice(Style::Quiet, "stopping", "press Ctrl-C to end at once"))
    });
    while interrupt.recv().await.is_some() {
        if first.elapsed() > ECHO {
            // Nodes and the record are left as by SIGKILL, which both are made to bear.
            std::process::exit(128 + libc::SIGINT);
        }
    }
}

/// Whether whoever started this program, such as `nohup`, had it ignore the signal.
#[allow(unsafe_code, reason = "no safe interface reads a signal's action without changing it")]
fn is_ignored(number: libc::c_int) -> bool {
    // SAFETY: all zeroes are a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(number, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}
