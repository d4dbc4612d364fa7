//! Runs a testnet at a watchable pace, and obeys the dashboard between ticks.

use std::mem::replace;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use cycledger_dashboard::{Clock, Dashboard, Feed, Mode};
use serde_json::{Value, json};
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, sleep_until};

use super::control::{Control, Goal, Stride, Turn};
use super::exercise;
use super::lesson::Lesson;
use super::pace::Pace;
use super::source::{self, Reply, Request, Source};
use super::traffic::dispatches;
use crate::command::{Command, Refusal};
use crate::event::Event;
use crate::names::printable;
use crate::scenario::{Pattern, Scenario};
use crate::terminal::output::{self, Style};
use crate::terminal::{TestnetArgs, verdict};
use crate::testnet::{Driver, Options, Testnet};

/// Further commands wait for room.
const MOST_WAITING: usize = 64;

/// What viewers see of one testnet, and what they ask of it.
pub struct Run {
    pub feed: Arc<Feed>,
    pub folder: PathBuf,
    notes_shown: usize,
    requests: mpsc::Receiver<Request>,
}

impl Run {
    async fn start(scenario: Scenario, args: &TestnetArgs) -> Result<(Self, Testnet)> {
        let options = Options { endless: true, ..args.options(&scenario)? };
        let folder = options.out.clone().unwrap_or_default();
        let testnet = Testnet::start(scenario, options).await?;
        output::notice(Style::Quiet, "run", printable(&folder.to_string_lossy()));
        let (sender, requests) = mpsc::channel(MOST_WAITING);
        let feed = Feed::new(Mode::Live, Arc::new(Source::Live { folder: folder.clone(), requests: sender }));
        Ok((Self { feed, folder, notes_shown: 0, requests }, testnet))
    }

    fn publish(&self, events: &[Event]) -> Result<()> {
        Ok(self.feed.publish_events(events)?)
    }

    /// Stops the nodes, and ends the log with a summary.
    pub async fn finish(&self, testnet: &mut Testnet) -> Result<()> {
        self.publish(&testnet.finish().await?)
    }
}

/// The driver of `up`.
pub struct Live {
    pub run: Run,
    /// Once it serves.
    pub dashboard: Option<Dashboard>,
    /// Ends the drive between two ticks.
    pub stop: Arc<Notify>,
    args: TestnetArgs,
    pace: Pace,
    lesson: Option<Lesson>,
    /// When the next tick may run, or when the present one began.
    due: Instant,
    /// Whoever asked for a single tick. It is run before the reply, so that every press of a key counts.
    stepper: Option<Reply>,
}

impl Driver for Live {
    async fn before_tick(&mut self, testnet: &mut Testnet) -> Result<bool> {
        while self.stepper.is_none() {
            let goes_on = self.pace.step.is_some() || !(self.pace.paused || testnet.is_stuck());
            let (ticking, due) = (goes_on && testnet.summary().is_none(), self.due);
            tokio::select! {
                () = self.stop.notified() => return Ok(false),
                Some(request) = self.run.requests.recv() => self.answer(testnet, request).await?,
                // Even a timer that has run out takes a millisecond to say so.
                () = async { if due > Instant::now() { sleep_until(due).await } }, if ticking => break,
            }
        }
        self.due = Instant::now();
        Ok(true)
    }

    async fn after_tick(&mut self, testnet: &mut Testnet, events: &[Event]) -> Result<()> {
        let is_over = testnet.summary().is_some();
        let sent_messages = !is_over && !testnet.traffic().is_empty();
        self.due += self.pace.after(events, sent_messages);
        if let Some(lesson) = &mut self.lesson {
            lesson.note_tick(testnet, events);
            self.pace.step.take_if(|goal| *goal == Goal::Beat && lesson.arrives(testnet));
        }
        if is_over || testnet.is_stuck() {
            self.pace.step = None;
        }
        if sent_messages {
            self.run.feed.publish_traffic(testnet.tick(), dispatches(testnet));
        }
        self.run.publish(events)?;
        // A show may never come to its summary.
        for note in &testnet.notes()[replace(&mut self.run.notes_shown, testnet.notes().len())..] {
            output::notice(Style::Doubtful, "note", verdict::noted(note));
        }
        self.show_clock(testnet, None);
        if let Some(reply) = self.stepper.take_if(|_| self.pace.step.is_none()) {
            reply.send(Ok(self.done(testnet, &[]))).ok();
        }
        if let Some(summary) = testnet.summary() {
            output::line(verdict::describe(summary, &std::io::stdout())).ok();
            output::notice(Style::Quiet, "note", "the dashboard stays up; press Ctrl-C to stop");
        }
        Ok(())
    }
}

impl Live {
    /// With `may_hurry`, the scenario's `[opening]` sets the first speed.
    pub async fn start(
        scenario: Scenario,
        args: TestnetArgs,
        pace: Pace,
        may_hurry: bool,
    ) -> Result<(Self, Testnet)> {
        let (run, mut testnet) = Run::start(scenario, &args).await?;
        // A preset started later gets a folder of its own.
        let args = TestnetArgs { out: None, ..args };
        let mut live = Self {
            run,
            dashboard: None,
            stop: Arc::default(),
            args,
            pace,
            lesson: None,
            due: Instant::now(),
            stepper: None,
        };
        live.open(&mut testnet, may_hurry)?;
        Ok((live, testnet))
    }

    /// Plays until `stop`. After an error the testnet cannot go on, and viewers have been told.
    pub async fn play(&mut self, testnet: &mut Testnet) -> Result<()> {
        testnet.drive(self).await.inspect_err(|error| {
            let failure = format!("{error:#}");
            self.show_clock(testnet, Some(failure.clone()));
            if let Some(reply) = self.stepper.take() {
                reply.send(Err(failure)).ok();
            }
        })
    }

    fn open(&mut self, testnet: &mut Testnet, may_hurry: bool) -> Result<()> {
        let events = testnet.take_events();
        self.pace.open(testnet.scenario(), may_hurry);
        self.lesson = Lesson::of(testnet.scenario());
        self.lesson.iter_mut().for_each(|lesson| lesson.note_events(&events));
        self.due = Instant::now() + self.pace.after(&events, false);
        self.show_clock(testnet, None);
        self.run.publish(&events)
    }

    async fn answer(&mut self, testnet: &mut Testnet, Request { control, reply }: Request) -> Result<()> {
        let outcome = self.obey(testnet, control).await;
        if outcome.is_ok() && self.pace.step == Some(Goal::Next(Stride::Tick)) {
            self.stepper = Some(reply);
            return Ok(());
        }
        // Before the reply, so that whoever asks for the state next finds it changed.
        self.show_clock(testnet, None);
        reply.send(outcome.as_ref().cloned().map_err(Refusal::to_string)).ok();
        match outcome {
            Err(Refusal::Failed(error)) => Err(error),
            _ => Ok(()),
        }
    }

    fn done(&self, testnet: &Testnet, events: &[Event]) -> Value {
        json!({ "tick": testnet.tick(), "paused": self.pace.paused, "speed": self.pace.speed, "events": events })
    }

    async fn obey(&mut self, testnet: &mut Testnet, control: Control) -> Result<Value, Refusal> {
        match control {
            Control::Change(command) => {
                let events = self.change(testnet, *command).await?;
                return Ok(self.done(testnet, &events));
            }
            Control::Start { preset } => {
                let scenario =
                    preset.map_or_else(|| Ok(testnet.scenario().clone()), |name| source::preset(&name));
                self.switch_to(testnet, scenario.map_err(Refusal::Invalid)?).await?;
                return Ok(self.done(testnet, &[]));
            }
            Control::Mark { assumption } => return exercise::mark(testnet, assumption).await,
            Control::Beat { to } => self.turn(testnet, to.unwrap_or(Turn::Next)).await?,
            Control::Step { .. } if testnet.summary().is_some() => {
                return Err(Refusal::Invalid("the run is over".into()));
            }
            Control::Step { to, until } => {
                (self.pace.paused, self.pace.step) = (true, Some(goal(testnet, to, until)?))
            }
            Control::Pause {} => (self.pace.paused, self.pace.step) = (true, None),
            Control::Resume {} => (self.pace.paused, self.pace.step) = (false, None),
            Control::Speed { speed } => self.pace.set_speed(speed),
        }
        self.due = Instant::now();
        Ok(self.done(testnet, &[]))
    }

    async fn turn(&mut self, testnet: &Testnet, turn: Turn) -> Result<(), Refusal> {
        let no_lesson = || Refusal::Invalid("this run is no lesson: its scenario has no `[[beat]]`".into());
        let lesson = self.lesson.as_mut().ok_or_else(no_lesson)?;
        (self.pace.paused, self.pace.step) = (true, None);
        match turn {
            Turn::Back => lesson.back(),
            Turn::Next => self.pace.step = lesson.next(testnet).await?.then_some(Goal::Beat),
        }
        Ok(())
    }

    async fn change(&mut self, testnet: &mut Testnet, command: Command) -> Result<Vec<Event>, Refusal> {
        let events = testnet.command(command).await?;
        self.lesson.iter_mut().for_each(|lesson| lesson.note_events(&events));
        if matches!(self.pace.step, Some(Goal::Match(_))) {
            self.pace.arrives(&events, false);
        }
        self.run.publish(&events)?;
        Ok(events)
    }

    /// The old run ends only once the new one stands, so a preset too large for the machine costs nothing.
    async fn switch_to(&mut self, testnet: &mut Testnet, scenario: Scenario) -> Result<(), Refusal> {
        let (run, next) =
            Run::start(scenario, &self.args).await.map_err(|error| Refusal::Invalid(format!("{error:#}")))?;
        replace(&mut self.run, run).finish(&mut replace(testnet, next)).await?;
        self.open(testnet, true)?;
        self.dashboard.iter().for_each(|dashboard| dashboard.show(self.run.feed.clone()));
        Ok(())
    }

    fn show_clock(&self, testnet: &Testnet, failure: Option<String>) {
        let Pace { paused, speed, ref step, .. } = self.pace;
        let tick = testnet.tick();
        self.run.feed.set_clock(Clock {
            tick,
            paused,
            stepping: step.is_some(),
            speed: json!(speed),
            failure,
            rerunning: false,
            lesson: self.lesson.as_ref().map(|lesson| lesson.describe(testnet)),
            exercise: testnet.scenario().exercise.clone(),
        });
    }
}

/// Refuses a step that could never arrive.
fn goal(testnet: &Testnet, to: Option<Stride>, until: Option<Pattern>) -> Result<Goal, Refusal> {
    let Some(pattern) = until else { return Ok(Goal::Next(to.unwrap_or(Stride::Tick))) };
    let both = to.map(|_| "give `to` or `until`, not both".to_owned());
    both.or_else(|| testnet.cannot_match(&pattern))
        .map_or(Ok(Goal::Match(pattern)), |why| Err(Refusal::Invalid(why)))
}
