//! What `campaign` and `study` share: work on all cores that a signal stops, and its progress.

use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use crate::campaign::pool::Pool;
use crate::terminal::output::{self, Style};
use crate::terminal::signals::Signals;

/// How many lines of progress a log gets.
const LOG_LINES: u64 = 10;

/// Does `work` on a thread of its own. A signal stops the pool; its exit code comes back with the result.
pub async fn until_signal<T: Send + 'static>(
    pool: Pool,
    work: impl FnOnce(&Pool) -> Result<T> + Send + 'static,
) -> Result<(T, Option<ExitCode>)> {
    let mut signals = Signals::catch()?;
    let workers = pool.clone();
    let mut task = tokio::task::spawn_blocking(move || work(&workers));
    tokio::select! {
        done = &mut task => Ok((done??, None)),
        code = signals.next() => {
            pool.stop();
            Ok((task.await??, Some(code)))
        }
    }
}

/// At a terminal, a bar. In a pipe or a log, a line at each tenth.
pub struct RunCounter {
    bar: ProgressBar,
    total: u64,
    is_live: bool,
}

impl RunCounter {
    pub fn new(done: usize, total: usize) -> Self {
        let is_live = io::stderr().is_terminal();
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} runs  {elapsed}, {eta} left  {msg}");
        let bar = if is_live { ProgressBar::new(total as u64) } else { ProgressBar::hidden() };
        let bar =
            bar.with_position(done as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        if is_live {
            bar.reset_eta();
            bar.enable_steady_tick(Duration::from_secs(1));
        }
        Self { bar, total: total as u64, is_live }
    }

    /// Counts a run. `remark` stays on show.
    pub fn count(&self, remark: String) {
        self.bar.inc(1);
        let (done, total) = (self.bar.position(), self.total.max(1));
        if !self.is_live && done * LOG_LINES / total > (done - 1) * LOG_LINES / total {
            output::notice(Style::Quiet, "progress", format!("{done}/{total} runs  {remark}").trim_end());
        }
        self.bar.set_message(remark);
    }

    pub fn notice(&self, style: Style, label: &str, text: String) {
        self.bar.suspend(|| output::notice(style, label, text));
    }
}

impl Drop for RunCounter {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
