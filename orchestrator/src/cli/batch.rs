//! What `campaign` and `study` share: work on all cores that a signal stops, and its progress.

use std::cell::Cell;
use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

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
    goal: Goal,
    /// The tenths that the log has been told of.
    logged: Cell<u64>,
    is_live: bool,
    /// What it counts.
    unit: &'static str,
}

#[derive(Clone, Copy)]
enum Goal {
    Runs(u64),
    Time { began: Instant, time: Duration },
}

impl RunCounter {
    pub fn new(done: usize, total: usize) -> Self {
        Self::towards(Goal::Runs(total as u64), done, "runs")
    }

    /// For as many runs as fit in `time`.
    pub fn timed(done: usize, time: Duration) -> Self {
        Self::towards(Goal::Time { began: Instant::now(), time }, done, "runs")
    }

    /// For a search of so many tries, or else of `time`.
    pub fn of_tries(tries: Option<u64>, time: Duration) -> Self {
        Self::towards(tries.map_or(Goal::Time { began: Instant::now(), time }, Goal::Runs), 0, "tries")
    }

    fn towards(goal: Goal, done: usize, unit: &'static str) -> Self {
        let template = match goal {
            Goal::Runs(_) => format!("{{bar:30}} {{pos}}/{{len}} {unit}  {{elapsed}}, {{eta}} left  {{msg}}"),
            Goal::Time { time, .. } => {
                format!("{{spinner}} {{pos}} {unit}  {{elapsed}} of {:#}  {{msg}}", HumanDuration(time))
            }
        };
        let is_live = io::stderr().is_terminal();
        let style = ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = match goal {
            _ if !is_live => ProgressBar::hidden(),
            Goal::Runs(total) => ProgressBar::new(total),
            Goal::Time { .. } => ProgressBar::no_length(),
        };
        let bar = bar.with_position(done as u64).with_style(style);
        if is_live {
            bar.reset_eta();
            bar.enable_steady_tick(Duration::from_secs(1));
        }
        let counter = Self { bar, goal, logged: Cell::new(0), is_live, unit };
        counter.logged.set(counter.tenths());
        counter
    }

    fn tenths(&self) -> u64 {
        match self.goal {
            Goal::Runs(total) => self.bar.position() * LOG_LINES / total.max(1),
            Goal::Time { began, time } => {
                (began.elapsed().div_duration_f64(time).min(1.0) * LOG_LINES as f64) as u64
            }
        }
    }

    /// Counts a run. `remark` stays on show.
    pub fn count(&self, remark: String) {
        self.bar.inc(1);
        let (done, tenths) = (self.bar.position(), self.tenths());
        if !self.is_live && tenths > self.logged.replace(tenths) {
            let of_all = if let Goal::Runs(total) = self.goal { format!("/{total}") } else { String::new() };
            output::notice(
                Style::Quiet,
                "progress",
                format!("{done}{of_all} {}  {remark}", self.unit).trim_end(),
            );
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
