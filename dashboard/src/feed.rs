//! One run's numbered events, clock and traffic, as all viewers share them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{SystemTime, UNIX_EPOCH};

use axum::extract::ws::Utf8Bytes;
use cycledger_scenario::FaultKind;
use cycledger_scenario::event::{Event, Happening};
use cycledger_scenario::{Exercise, ShownBeat};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};
use tokio::sync::watch;

use crate::index::Index;
use crate::lines::{self, Stamp};
use crate::present::Present;
use crate::recent::{Frame, Recent};
use crate::testnet::Testnet;
use crate::traffic::{Routed, Summary, Traffic};

/// The most events in one answer of `/api/events`.
pub const PAGE_OF_EVENTS: usize = 1000;

/// Whether a run takes commands.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    /// The nodes are running.
    Live,
    /// The events come from a run's folder.
    Replay,
}

/// How the testnet's clock stands. None of this is in the event log.
#[derive(Clone, Debug, Default, Serialize, JsonSchema)]
pub struct Clock {
    /// The last tick that ran.
    pub tick: u64,
    /// Whether the next tick is held, or will be once a step is over.
    pub paused: bool,
    /// Whether a step is under way.
    pub stepping: bool,
    /// A multiple of the usual pace, or `"max"`.
    #[schemars(extend("anyOf" = [{ "type": "number" }, { "const": "max" }]))]
    pub speed: Value,
    /// Why the testnet stopped before its end, if it did.
    pub failure: Option<String>,
    /// Whether a replay is still running the scenario again to find its messages.
    pub rerunning: bool,
    /// The beat that a lesson is at.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lesson: Option<ShownBeat>,
    /// The task, in an exercise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exercise: Option<Exercise>,
    /// Where the run comes from, if it is a branch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<Branch>,
    /// The events of a command bear the next tick, and move `tick` on to it. Whether that has yet to run.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ahead: bool,
}

/// The run that a branch has left.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Branch {
    /// The name of its folder.
    pub of: String,
    /// The last tick that they share.
    pub tick: u64,
}

/// The body of `/api/state`, and the head of a snapshot.
#[derive(Serialize, JsonSchema)]
pub(crate) struct State<'a> {
    run: &'a str,
    mode: Mode,
    first_tick: u64,
    #[serde(flatten)]
    clock: &'a Clock,
    #[serde(flatten)]
    present: &'a Present,
}

/// What the websocket sends besides events and snapshots.
#[derive(Serialize, JsonSchema)]
#[serde(tag = "type", rename_all = "lowercase")]
pub(crate) enum Pulse<'a> {
    Clock {
        #[serde(flatten)]
        clock: &'a Clock,
        /// What was sent in the last tick.
        traffic: Option<Summary>,
        traffic_until: Option<u64>,
    },
}

pub(crate) struct Held {
    pub recent: Recent,
    pub index: Index,
    pub present: Present,
    pub traffic: Traffic,
    pub clock: Clock,
    /// Events numbered below this are known to be on disk.
    stored: u64,
    /// The `clock` frame, made when the first viewer asks for it.
    pulse: Option<Utf8Bytes>,
}

/// Snapshots already made. Their locks also keep many viewers from building the same thing at once.
#[derive(Default)]
pub(crate) struct Snapshots {
    pub histories: tokio::sync::Mutex<VecDeque<(u64, Arc<str>)>>,
    pub latest: tokio::sync::Mutex<Option<(Value, Frame)>>,
}

/// The source of everything that viewers see of one run.
pub struct Feed {
    pub(crate) run: String,
    pub(crate) mode: Mode,
    pub(crate) testnet: Arc<dyn Testnet>,
    pub(crate) snapshots: Snapshots,
    held: Mutex<Held>,
    changes: watch::Sender<()>,
}

impl Feed {
    /// An empty feed. Events that no longer fit in memory are read back from `testnet`.
    pub fn new(mode: Mode, testnet: Arc<dyn Testnet>) -> Arc<Feed> {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let held = Held {
            recent: Recent::default(),
            index: Index::new(),
            present: Present::default(),
            traffic: Traffic::default(),
            clock: Clock::default(),
            stored: 0,
            pulse: None,
        };
        Arc::new(Feed {
            run: format!("{:x}", now.as_nanos()),
            mode,
            testnet,
            snapshots: Snapshots::default(),
            held: Mutex::new(held),
            changes: watch::Sender::new(()),
        })
    }

    /// Appends events, numbered consecutively and after all before them.
    pub fn publish_events(&self, events: &[Event]) -> Result<(), serde_json::Error> {
        let texts = events.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
        self.append(events.iter().map(|event| (event.into(), Some(&event.what))), &texts);
        Ok(())
    }

    /// As [`Self::publish_events`], for events as a record holds them. Viewers get these very JSON objects.
    pub fn publish(&self, events: &[String]) -> Result<(), serde_json::Error> {
        let lines = events.iter().map(|event| lines::read(event)).collect::<Result<Vec<_>, _>>()?;
        self.append(lines.iter().map(|(stamp, what)| (*stamp, what.as_ref())), events);
        Ok(())
    }

    fn append<'a>(&self, events: impl Iterator<Item = (Stamp, Option<&'a Happening>)>, texts: &[String]) {
        let mut events = events.peekable();
        let Some(first) = events.peek().map(|(stamp, _)| stamp.seq) else { return };
        self.change(|held| {
            for ((stamp, what), json) in events.zip(texts) {
                held.index.file(stamp, what, json);
                held.present.apply(stamp, what);
                held.clock.tick = held.clock.tick.max(stamp.tick);
                if let Some(node) = what.and_then(stopped_node) {
                    held.traffic.note_stop(stamp.tick, node);
                }
                if matches!(what, Some(Happening::Block(_))) || self.mode == Mode::Replay {
                    held.stored = stamp.seq + 1;
                }
            }
            held.recent.push(first, texts, held.stored);
        });
    }

    /// Notes the messages sent in a tick.
    pub fn publish_traffic(&self, tick: u64, dispatches: Vec<impl Into<Routed>>) {
        if !dispatches.is_empty() {
            let dispatches = dispatches.into_iter().map(Into::into).collect();
            self.change(|held| held.traffic.push(tick, dispatches));
        }
    }

    /// Notes that the messages of one kind, sent from one node to another in a tick, are now `due` later or never.
    pub fn postpone_traffic(&self, tick: u64, ends: [u16; 2], kind: &str, due: Option<u64>) {
        self.change(|held| held.traffic.postpone(tick, ends, kind, due));
    }

    /// Tells viewers how the clock stands.
    pub fn set_clock(&self, clock: Clock) {
        self.change(|held| {
            let ahead = self.mode == Mode::Live && held.clock.tick > clock.tick;
            held.clock = Clock { tick: clock.tick.max(held.clock.tick), ahead, ..clock }
        });
    }

    /// The round under way, and the last tick that ran.
    pub fn position(&self) -> (u32, u64) {
        let held = self.held();
        (held.present.round, held.clock.tick)
    }

    /// The first tick that the record still has.
    pub fn first_tick(&self) -> u64 {
        self.held().index.first_tick
    }

    /// Whether more messages can be noted without forgetting the oldest.
    pub fn has_room_for_traffic(&self) -> bool {
        self.held().traffic.has_room()
    }

    /// Whether the run's last event has been published.
    pub fn is_finished(&self) -> bool {
        self.held().present.finished
    }

    fn change(&self, change: impl FnOnce(&mut Held)) {
        let mut held = self.held();
        change(&mut held);
        held.pulse = None;
        drop(held);
        self.changes.send_replace(());
    }

    pub(crate) fn held(&self) -> MutexGuard<'_, Held> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// The body of `/api/state`.
    pub(crate) fn state(&self, held: &Held) -> Value {
        json!(State {
            run: &self.run,
            mode: self.mode,
            first_tick: held.index.first_tick,
            clock: &held.clock,
            present: &held.present
        })
    }

    /// A frame with the clock and the last tick's traffic.
    pub(crate) fn pulse(&self) -> Utf8Bytes {
        let held = &mut *self.held();
        let make = || {
            let burst = held.traffic.during(held.clock.tick..=held.clock.tick).pop();
            let (traffic, traffic_until) = (burst.map(|burst| burst.summary()), held.traffic.kept_until());
            json!([Pulse::Clock { clock: &held.clock, traffic, traffic_until }]).to_string().into()
        };
        held.pulse.get_or_insert_with(make).clone()
    }

    /// Up to `limit` published events from `first` on. Empty only when there are none yet.
    pub(crate) async fn read(&self, first: u64, limit: usize) -> Result<Vec<String>, String> {
        let missing = {
            let held = self.held();
            match held.recent.held().start.saturating_sub(first) {
                0 => return Ok(held.recent.read(first, limit)),
                missing => missing as usize,
            }
        };
        let events = self.testnet.events(first, limit.min(missing)).await?;
        if events.is_empty() {
            Err(format!("event {first} is no longer in the run's record"))
        } else {
            Ok(events)
        }
    }

    /// The next frame for a viewer that has seen everything before `first`.
    pub(crate) async fn frame(&self, first: u64) -> Result<Frame, String> {
        let shared = self.held().recent.frame(first);
        match shared {
            Some(frame) => Ok(frame),
            None => Ok(Frame::of(first, &self.read(first, PAGE_OF_EVENTS).await?)),
        }
    }
}

/// The node whose process an event kills or freezes, if any.
fn stopped_node(what: &Happening) -> Option<u16> {
    match *what {
        Happening::Fault {
            node, kind: FaultKind::Crash | FaultKind::Freeze | FaultKind::Restart, ..
        }
        | Happening::Left { node } => Some(node),
        _ => None,
    }
}
