//! Runs a testnet at a watchable pace, and obeys the dashboard between ticks.

use std::sync::Arc;

use anyhow::Result;
use cycledger_dashboard::{Clock, Dashboard, Feed, Mode};
use serde_json::json;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::control::{Control, Stride};
use super::pace::Pace;
use super::rerun::dispatches;
use super::source::{self, Request, Source};
use crate::command::{Command, Refusal};
use crate::event::Event;
use crate::names::printable;
use crate::scenario::Scenario;
use crate::terminal::TestnetArgs;
use crate::terminal::output::{self, Style};
use crate::testnet::{Options, Testnet};

/// Further commands wait for room.
const MOST_WAITING: usize = 64;

/// What the driver does next.
pub enum Work {
    Tick,
    Obey(Box<Request>),
}

/// One testnet and what its viewers see of it.
pub struct Run {
    pub testnet: Testnet,
    pub feed: Arc<Feed>,
    requests: mpsc::Receiver<Request>,
}

impl Run {
    async fn start(scenario: Scenario, args: &TestnetArgs) -> Result<Self> {
        let options = Options { endless: true, ..args.options(&scenario)? };
        let folder = options.out.clone().unwrap_or_default();
        let testnet = Testnet::start(scenario, options).await?;
        output::notice(Style::Quiet, "run", printable(&folder.to_string_lossy()));
        let (sender, requests) = mpsc::channel(MOST_WAITING);
        let feed = Feed::new(Mode::Live, Arc::new(Source::Live { folder, requests: sender }));
        Ok(Self { testnet, feed, requests })
    }

    fn publish(&self, events: &[Event]) -> Result<()> {
        let lines = events.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
        Ok(self.feed.publish(&lines)?)
    }

    /// Stops the nodes, and ends the log with a summary.
    pub async fn finish(&mut self) -> Result<()> {
        let events = self.testnet.finish().await?;
        self.publish(&events)
    }
}

pub struct Driver {
    pub run: Run,
    args: TestnetArgs,
    pace: Pace,
    /// When the next tick may run.
    due: Instant,
}

impl Driver {
    pub async fn start(scenario: Scenario, args: TestnetArgs, pace: Pace) -> Result<Self> {
        let run = Run::start(scenario, &args).await?;
        // A preset started later gets a folder of its own.
        let mut driver = Self { run, args: TestnetArgs { out: None, ..args }, pace, due: Instant::now() };
        driver.open()?;
        Ok(driver)
    }

    fn open(&mut self) -> Result<()> {
        let events = self.run.testnet.take_events();
        self.pace.step = None;
        self.due = Instant::now() + self.pace.after(&events, false);
        self.show_clock(None);
        self.run.publish(&events)
    }

    fn is_over(&self) -> bool {
        self.run.testnet.summary().is_some()
    }

    /// Waits until there is something to do. Nothing is lost if the wait is cancelled.
    pub async fn next_work(&mut self) -> Work {
        let goes_on = self.pace.step.is_some() || !(self.pace.paused || self.run.testnet.is_stuck());
        let (ticking, due) = (goes_on && !self.is_over(), self.due);
        tokio::select! {
            Some(request) = self.run.requests.recv() => Work::Obey(Box::new(request)),
            // Even a timer that has run out takes a millisecond to say so.
            () = async { if due > Instant::now() { sleep_until(due).await } }, if ticking => Work::Tick,
        }
    }

    /// After an error the testnet cannot go on, and viewers have been told.
    pub async fn perform(&mut self, work: Work, dashboard: &Dashboard) -> Result<()> {
        let done = match work {
            Work::Tick => self.tick().await,
            Work::Obey(request) => self.answer(*request, dashboard).await,
        };
        self.show_clock(done.as_ref().err().map(|error| format!("{error:#}")));
        done
    }

    async fn tick(&mut self) -> Result<()> {
        let began = Instant::now();
        let events = self.run.testnet.advance().await?;
        let sent_messages = !self.is_over() && !self.run.testnet.traffic().is_empty();
        self.due = began + self.pace.after(&events, sent_messages);
        if self.is_over() || self.run.testnet.is_stuck() {
            self.pace.step = None;
        }
        if sent_messages {
            self.run.feed.publish_traffic(self.run.testnet.tick(), dispatches(&self.run.testnet));
        }
        self.run.publish(&events)
    }

    async fn answer(&mut self, Request { control, reply }: Request, dashboard: &Dashboard) -> Result<()> {
        let outcome = self.obey(control, dashboard).await;
        // Before the reply, so that whoever asks for the state next finds it changed.
        self.show_clock(None);
        let answer = outcome.as_ref().map_err(Refusal::to_string).map(|events| {
            json!({ "tick": self.run.testnet.tick(), "paused": self.pace.paused, "speed": self.pace.speed, "events": events })
        });
        reply.send(answer).ok();
        match outcome {
            Err(Refusal::Failed(error)) => Err(error),
            _ => Ok(()),
        }
    }

    async fn obey(&mut self, control: Control, dashboard: &Dashboard) -> Result<Vec<Event>, Refusal> {
        match control {
            Control::Change(command) => return self.change(command).await,
            Control::Start { preset } => {
                return self.switch_to(&preset, dashboard).await.map(|()| Vec::new());
            }
            Control::Step { .. } if self.is_over() => return Err(Refusal::Invalid("the run is over".into())),
            Control::Step { to } => self.step(to.unwrap_or(Stride::Tick)).await?,
            Control::Pause {} => (self.pace.paused, self.pace.step) = (true, None),
            Control::Resume {} => (self.pace.paused, self.pace.step) = (false, None),
            Control::Speed { speed } => self.pace.speed = speed,
        }
        self.due = Instant::now();
        Ok(Vec::new())
    }

    /// A single tick is run before the reply, so that every press of a key counts.
    async fn step(&mut self, stride: Stride) -> Result<()> {
        (self.pace.paused, self.pace.step) = (true, Some(stride));
        while self.pace.step == Some(Stride::Tick) {
            self.tick().await?;
        }
        Ok(())
    }

    async fn change(&mut self, command: Command) -> Result<Vec<Event>, Refusal> {
        let events = self.run.testnet.command(command).await?;
        self.run.publish(&events)?;
        Ok(events)
    }

    /// The old run ends only once the new one stands, so a preset too large for the machine costs nothing.
    async fn switch_to(&mut self, preset: &str, dashboard: &Dashboard) -> Result<(), Refusal> {
        let scenario = source::preset(preset).map_err(Refusal::Invalid)?;
        let next =
            Run::start(scenario, &self.args).await.map_err(|error| Refusal::Invalid(format!("{error:#}")))?;
        std::mem::replace(&mut self.run, next).finish().await?;
        self.open()?;
        dashboard.show(self.run.feed.clone());
        Ok(())
    }

    fn show_clock(&self, failure: Option<String>) {
        let Pace { paused, speed, step } = self.pace;
        let tick = self.run.testnet.tick();
        self.run.feed.set_clock(Clock {
            tick,
            paused,
            stepping: step.is_some(),
            speed: json!(speed),
            failure,
            rerunning: false,
        });
    }
}
