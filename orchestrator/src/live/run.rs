//! Starts a live run: from a scenario, or as a branch with another run's past.

use std::mem::replace;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};
use cycledger_dashboard::{Branch, Feed, Mode};
use cycledger_protocol::Tick;
use tokio::sync::mpsc;

use super::debugger::Debugger;
use super::source::{Request, Source};
use super::traffic;
use crate::command::{Command, Refusal};
use crate::event::Event;
use crate::names::printable;
use crate::past::comparison::{Origin, name_of};
use crate::past::rerun::{Parted, Rerun};
use crate::past::{Moment, Original, last_until};
use crate::record::FILE_NAME;
use crate::scenario::{Fault, Invalid, Scenario};
use crate::terminal::output::{self, Style};
use crate::terminal::{TestnetArgs, verdict};
use crate::testnet::{Options, Testnet};

/// Further commands wait for room.
const MOST_WAITING: usize = 64;

/// What a run starts with.
pub enum Beginning {
    Fresh(Box<Scenario>),
    Branch(Box<Fork>),
}

/// Where a branch leaves another run.
pub struct Fork {
    pub folder: PathBuf,
    pub original: Original,
    pub at: Moment,
    /// A fault to give there, after which the branch catches up with the original's commands and tick.
    pub change: Option<Fault>,
}

/// What viewers see of one testnet, and what they ask of it.
pub struct Run {
    pub feed: Arc<Feed>,
    pub folder: PathBuf,
    pub debugger: Arc<Debugger>,
    pub branch: Option<Branch>,
    pub requests: mpsc::Receiver<Request>,
    notes_shown: usize,
}

impl Run {
    /// A branch has published its past. A fresh run's first events are still with its testnet.
    pub async fn start(beginning: Beginning, args: &TestnetArgs) -> Result<(Self, Testnet)> {
        let (mut scenario, fork) = match beginning {
            Beginning::Fresh(scenario) => (*scenario, None),
            Beginning::Branch(fork) => (fork.original.record.scenario().await?, Some(*fork)),
        };
        if let Some((rounds, fork)) = args.overrides.rounds.zip(fork.as_ref()) {
            let tick = fork.at.now.saturating_sub(1);
            if let Some(last) = last_until(&fork.original.record, tick).await?.filter(|it| it.round > rounds)
            {
                let round = last.round;
                bail!(Invalid::because(format!(
                    "tick {tick} is in round {round}; give --rounds {round} or more"
                )));
            }
            scenario.end_after(rounds).iter().for_each(|note| output::notice(Style::Quiet, "note", note));
        }
        let options = Options { endless: true, ..args.options(&scenario)? };
        let mut run = Self::new(options.out.clone().unwrap_or_default(), fork.as_ref());
        let testnet = match fork {
            None => Testnet::start(scenario, options).await?,
            Some(fork) => run.take_over(fork, scenario, options).await.map_err(Parted::or_other)?,
        };
        output::notice(Style::Quiet, "run", printable(&run.folder.to_string_lossy()));
        Ok((run, testnet))
    }

    fn new(folder: PathBuf, fork: Option<&Fork>) -> Self {
        let origin = fork.map(|fork| Origin { folder: fork.folder.clone(), from: fork.at.now });
        let branch =
            fork.map(|fork| Branch { of: name_of(&fork.folder), tick: fork.at.now.saturating_sub(1) });
        let (debugger, (sender, requests)) =
            (Debugger::of_live_run(folder.clone(), origin), mpsc::channel(MOST_WAITING));
        let source =
            Source::Live { folder: folder.clone(), requests: sender, debugger: Arc::downgrade(&debugger) };
        Self {
            feed: Feed::new(Mode::Live, Arc::new(source)),
            folder,
            debugger,
            branch,
            requests,
            notes_shown: 0,
        }
    }

    /// Plays the other run's past on this one's own nodes. If that fails, it leaves no record.
    async fn take_over(&mut self, fork: Fork, scenario: Scenario, options: Options) -> Result<Testnet> {
        let (mut rerun, first) = match Rerun::start(&fork.original, scenario, options).await {
            Err(error) if error.is::<Parted>() => return Err(discard(&self.folder, error)),
            started => started?,
        };
        self.publish(&rerun.testnet, &first.events)?;
        match self.catch_up(&mut rerun, fork).await {
            Ok(()) => Ok(rerun.testnet),
            Err(error) => {
                rerun.testnet.finish().await.ok();
                Err(discard(&self.folder, error))
            }
        }
    }

    async fn catch_up(&mut self, rerun: &mut Rerun, Fork { original, at, change, .. }: Fork) -> Result<()> {
        self.play(rerun, &original, at).await?;
        let Some(fault) = change else { return Ok(()) };
        rerun.go_own_way();
        let events = rerun.testnet.command(Command::Fault(fault)).await.map_err(|refusal| match refusal {
            Refusal::Invalid(why) => Invalid::because(why).into(),
            Refusal::Failed(error) => error,
        })?;
        self.publish(&rerun.testnet, &events)?;
        self.play(rerun, &original, original.end).await
    }

    async fn play(&mut self, rerun: &mut Rerun, original: &Original, goal: Moment) -> Result<()> {
        while rerun.is_before(original, goal) && rerun.testnet.summary().is_none() {
            let step = rerun.advance(original, goal).await?;
            if step.ticked {
                self.publish_traffic(&rerun.testnet);
            }
            self.publish(&rerun.testnet, &step.events)?;
        }
        Ok(())
    }

    /// Tells viewers of the messages of the last tick.
    pub fn publish_traffic(&self, testnet: &Testnet) {
        if testnet.summary().is_none() {
            self.feed.publish_traffic(testnet.tick(), traffic::dispatches(testnet));
        }
    }

    /// Tells viewers of the events of a tick or a command.
    pub fn publish(&self, testnet: &Testnet, events: &[Event]) -> Result<()> {
        self.debugger.set_now(testnet.now());
        for it in testnet.intercepted() {
            let (ends, due) =
                ([it.mishap.from, it.mishap.to], it.mishap.takes.map(|ticks: Tick| it.sent + ticks));
            it.mishap
                .kind
                .iter()
                .for_each(|kind| self.feed.postpone_traffic(it.sent, ends, kind.name(), due));
        }
        Ok(self.feed.publish_events(events)?)
    }

    /// A show may never come to its summary.
    pub fn print_notes(&mut self, testnet: &Testnet) {
        for note in &testnet.notes()[replace(&mut self.notes_shown, testnet.notes().len())..] {
            output::notice(Style::Doubtful, "note", verdict::noted(note));
        }
    }

    /// Stops the nodes, and ends the log with a summary.
    pub async fn finish(&self, testnet: &mut Testnet) -> Result<()> {
        let events = testnet.finish().await?;
        self.publish(testnet, &events)
    }
}

/// Removes the record of a branch that did not come about, and its folder if that holds nothing else.
fn discard(folder: &Path, error: anyhow::Error) -> anyhow::Error {
    for ending in ["", "-wal", "-shm"] {
        std::fs::remove_file(folder.join(format!("{FILE_NAME}{ending}"))).ok();
    }
    std::fs::remove_dir(folder).ok();
    error
}
