//! What `run` shows on standard error while it works.

use std::io::{self, IsTerminal, Write};

use cycledger_protocol::Round;
use indicatif::{ProgressBar, ProgressStyle};

use super::output::Style;
use crate::event::{Event, Happening};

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
        let line = || sentence(&event.what).map(|text| format!("round {}: {text}", event.round));
        match (&self.0, &event.what) {
            (Some(bar), Happening::Phase { phase }) => {
                bar.set_message(format!("round {}, {phase}", event.round))
            }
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

fn sentence(what: &Happening) -> Option<String> {
    let paint = |style: Style, text: String| style.paint(text, &io::stderr());
    Some(match what {
        Happening::Block(block) => {
            let hash = block.hash.get(..8).unwrap_or_default();
            format!(
                "block {hash} with {} transactions, {} cross-shard",
                block.transactions, block.cross_shard
            )
        }
        Happening::Eviction(eviction) => {
            let heir = eviction.successor.map_or("nobody".into(), |node| format!("node {node}"));
            let (leader, committee, charge) = (eviction.leader, eviction.committee, eviction.charge);
            paint(
                Style::Doubtful,
                format!(
                    "node {leader} is evicted from committee {committee} for {charge}; {heir} takes over"
                ),
            )
        }
        Happening::Stalled { reason } => paint(Style::Doubtful, format!("stalled: {reason}")),
        Happening::AssumptionBroken { name, detail } => {
            paint(Style::Doubtful, format!("{name} is broken: {detail}"))
        }
        Happening::Violation { name, detail, .. } => {
            paint(Style::Bad, format!("{name} is violated: {detail}"))
        }
        _ => return None,
    })
}
