//! What `run` shows on standard error while it works.

use std::io::{self, IsTerminal, Write};

use cycledger_protocol::Round;
use indicatif::{ProgressBar, ProgressStyle};

use crate::event::{Event, Happening};
use crate::terminal::sentences;

/// At a terminal, a bar and a line for each thing that matters. In a pipe or a log, a line per block.
pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn new(rounds: Round) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} blocks  {elapsed}  {msg}");
        let bar = || {
            ProgressBar::new(rounds.into()).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        };
        Self(io::stderr().is_terminal().then(bar))
    }

    pub fn show(&self, event: &Event) {
        let is_block = matches!(event.what, Happening::Block(_));
        let line = || sentences::line(event, &io::stderr());
        match (&self.0, &event.what) {
            (Some(bar), Happening::Phase { phase }) => {
                bar.set_message(format!("round {}, {phase}", event.round))
            }
            (Some(_), Happening::Round { .. } | Happening::Finished(_)) => {}
            (Some(bar), _) => {
                bar.inc(is_block.into());
                line().into_iter().for_each(|line| bar.suspend(|| print(&line)));
            }
            (None, _) if is_block => line().into_iter().for_each(|line| print(&line)),
            (None, _) => {}
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn print(line: &str) {
    writeln!(io::stderr(), "{line}").ok();
}
