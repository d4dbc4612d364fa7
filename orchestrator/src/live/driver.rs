//! Runs a testnet at a watchable pace, and obeys the dashboard between ticks.

use std::mem::replace;
use std::sync::Arc;

use anyhow::Result;
use cycledger_dashboard::{Clock, Dashboard};
use cycledger_protocol::Tick;
use serde_json::{Value, json};
use tokio::sync::Notify;
use tokio::time::{Instant, sleep_until};

use super::by_hand::{ByHand, Plan, new_id};
use super::control::{Control, Goal, Stride, Turn};
use super::exercise;
use super::lesson::Lesson;
use super::pace::Pace;
use super::run::{Beginning, Fork, Run};
use super::source::{self, Reply, Request};
use crate::command::{Command, Refusal};
use crate::event::Event;
use crate::past::{Moment, Original};
use crate::record::Record;
use crate::scenario::{EngineKind, Pattern};
use crate::terminal::output::{self, Style};
use crate::terminal::{TestnetArgs, verdict};
use crate::testnet::{Driver, Testnet};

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
            self.run.debugger.set_ticking(ticking && due <= Instant::now());
            tokio::select! {
                () = self.stop.notified() => return Ok(false),
                Some(request) = self.run.requests.recv() => self.answer(testnet, request).await?,
                // Even a timer that has run out takes a millisecond to say so.
                () = async { if due > Instant::now() { sleep_until(due).await } }, if ticking => break,
            }
        }
        self.run.debugger.set_ticking(true);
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
        let has_refused = || testnet.observation().reports.iter().any(|(_, it)| !it.refused.is_empty());
        let is_there = |goal: &mut Goal| *goal == Goal::Next(Stride::Refused) && has_refused();
        self.pace.step.take_if(|goal| is_over || testnet.is_stuck() || is_there(goal));
        self.run.publish_traffic(testnet);
        self.run.publish(testnet, events)?;
        self.run.print_notes(testnet);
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
        beginning: Beginning,
        args: TestnetArgs,
        pace: Pace,
        may_hurry: bool,
    ) -> Result<(Self, Testnet)> {
        let (run, mut testnet) = Run::start(beginning, &args).await?;
        // A run started later gets a folder of its own.
        let args = TestnetArgs { out: None, overrides: Default::default(), ..args };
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
        let is_branch = self.run.branch.is_some();
        self.pace.paused |= is_branch;
        self.pace.open(testnet.scenario(), may_hurry);
        // A lesson's beats tell of the future that the branch has left.
        self.lesson = Lesson::of(testnet.scenario()).filter(|_| !is_branch);
        self.lesson.iter_mut().for_each(|lesson| lesson.note_events(&events));
        self.due = Instant::now() + self.pace.after(&events, false);
        self.show_clock(testnet, None);
        self.run.publish(testnet, &events)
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
                let scenario = Box::new(scenario.map_err(Refusal::Invalid)?);
                self.switch_to(testnet, Beginning::Fresh(scenario), None).await?;
                return Ok(self.done(testnet, &[]));
            }
            Control::Branch { tick, engine } => {
                let fork = self.fork(testnet, tick).await?;
                return self.branch(testnet, fork, engine).await;
            }
            Control::Message(by_hand) => return self.by_hand(testnet, by_hand).await,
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
        self.run.publish(testnet, &events)?;
        Ok(events)
    }

    async fn by_hand(&mut self, testnet: &mut Testnet, by_hand: ByHand) -> Result<Value, Refusal> {
        if testnet.summary().is_some() {
            return Err(Refusal::Invalid("the run is over; branch from one of its ticks".into()));
        }
        let nodes = testnet.observation().nodes.count().into();
        match by_hand.plan(&self.run.debugger, testnet.scenario(), nodes).await.map_err(Refusal::Invalid)? {
            Plan::Now(fault) => {
                let events = self.change(testnet, Command::Fault(fault)).await?;
                Ok(self.done(testnet, &events))
            }
            Plan::Before(id, fault) => {
                let (at, kinds) = (Moment { now: id.tick, with_commands: true }, fault.messages.clone());
                let fork = Fork { at, change: Some(fault), ..self.fork(testnet, id.tick).await? };
                let mut done = self.branch(testnet, fork, None).await?;
                done["id"] = json!(new_id(&self.run.debugger, id, kinds.unwrap_or_default()).await);
                Ok(done)
            }
        }
    }

    /// The way out of this run after `tick`.
    async fn fork(&self, testnet: &Testnet, tick: Tick) -> Result<Fork, Refusal> {
        let (folder, now) = (self.run.folder.clone(), testnet.now());
        let fork = async {
            let original = Original::of(Record::open(&folder).await?, Some(now)).await?;
            anyhow::Ok(Fork {
                at: original.after(Some(tick))?,
                original,
                folder: folder.clone(),
                change: None,
            })
        };
        fork.await.map_err(invalid)
    }

    async fn branch(
        &mut self,
        testnet: &mut Testnet,
        fork: Fork,
        engine: Option<EngineKind>,
    ) -> Result<Value, Refusal> {
        self.switch_to(testnet, Beginning::Branch(Box::new(fork)), engine).await?;
        let mut done = self.done(testnet, &[]);
        done["folder"] = self.run.folder.to_string_lossy().into();
        Ok(done)
    }

    /// The old run ends only once the new one stands, so a preset too large for the machine costs nothing.
    async fn switch_to(
        &mut self,
        testnet: &mut Testnet,
        beginning: Beginning,
        engine: Option<EngineKind>,
    ) -> Result<(), Refusal> {
        let args = TestnetArgs { engine: engine.unwrap_or(self.args.engine), ..self.args.clone() };
        let (run, next) = Run::start(beginning, &args).await.map_err(invalid)?;
        self.args = args;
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
            branch: self.run.branch.clone(),
            ahead: false,
        });
    }
}

fn invalid(error: anyhow::Error) -> Refusal {
    Refusal::Invalid(format!("{error:#}"))
}

/// Refuses a step that could never arrive.
fn goal(testnet: &Testnet, to: Option<Stride>, until: Option<Pattern>) -> Result<Goal, Refusal> {
    let Some(pattern) = until else { return Ok(Goal::Next(to.unwrap_or(Stride::Tick))) };
    let both = to.map(|_| "give `to` or `until`, not both".to_owned());
    both.or_else(|| testnet.cannot_match(&pattern))
        .map_or(Ok(Goal::Match(pattern)), |why| Err(Refusal::Invalid(why)))
}
