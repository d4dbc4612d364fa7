//! Finds the moments of a lesson's beats, in a run that is watched or in a rehearsal of it.

use anyhow::Result;
use cycledger_protocol::{MessageKind, Round, Tick};
use cycledger_scenario::event::Event;
use cycledger_scenario::{Beat, EngineKind, Scenario};
use cycledger_testnet::{Driver, Options, Testnet};

/// A beat is waited for this many rounds beyond the last beat, or the round that it names.
pub const PATIENCE: Round = 10;
/// The most events, and ticks with messages, that are kept for beats to come.
const MOST_CUES: usize = 20_000;

/// Where in a run a beat is.
#[derive(Clone, Debug, Default)]
pub struct Moment {
    pub round: Round,
    pub tick: Tick,
    /// What this beat waited for, or the latest before it that did.
    pub event: Option<Event>,
    /// How many of the kept events lie behind it. That is the same on either engine, unlike `seq`.
    passed: usize,
}

impl Moment {
    /// The last round in which `beat`, the next after this moment, is still waited for.
    pub fn deadline(&self, beat: &Beat) -> Round {
        let named = beat.until.as_ref().and_then(|until| until.value("round")?.as_u64());
        named.map_or(self.round.saturating_add(PATIENCE), |round| round.try_into().unwrap_or(Round::MAX))
    }
}

/// What a run has done so far that some beat could be waiting for.
pub struct Cues {
    beats: Vec<Beat>,
    events: Vec<Event>,
    sent: Vec<(Round, Tick, MessageKind)>,
}

impl Cues {
    pub fn new(beats: &[Beat]) -> Self {
        Self { beats: beats.to_vec(), events: Vec::new(), sent: Vec::new() }
    }

    pub fn note_events(&mut self, events: &[Event]) {
        let patterns = || self.beats.iter().filter_map(|beat| beat.until.as_ref());
        let wanted = events.iter().filter(|event| patterns().any(|until| until.matches(event)));
        self.events.extend(wanted.take(MOST_CUES - self.events.len()).cloned());
    }

    /// Notes the tick that has just run.
    pub fn note_tick(&mut self, testnet: &Testnet, events: &[Event]) {
        self.note_events(events);
        let traffic = if testnet.summary().is_some() { &[] } else { testnet.traffic() };
        let mut kinds: Vec<_> = self.beats.iter().filter_map(|beat| beat.sent).collect();
        kinds.sort_unstable();
        kinds.dedup();
        kinds.retain(|&kind| traffic.iter().any(|(_, sent)| sent.kind == kind));
        let sent = kinds.into_iter().map(|kind| (testnet.round(), testnet.tick(), kind));
        self.sent.extend(sent.take(MOST_CUES - self.sent.len()));
    }

    /// The moment of `beat`, the next after `last`, if the run has come that far.
    pub fn find(&self, beat: &Beat, last: &Moment) -> Option<Moment> {
        let mut moment = last.clone();
        if let Some(until) = &beat.until {
            let mut later = self.events.iter().enumerate().skip(last.passed);
            let (place, event) = later.find(|(_, event)| event.tick >= last.tick && until.matches(event))?;
            moment = Moment {
                round: event.round,
                tick: event.tick,
                event: Some(event.clone()),
                passed: place + 1,
            };
        }
        if let Some(wanted) = beat.sent {
            let first = moment.tick + Tick::from(beat.until.is_none());
            let &(round, tick, _) =
                self.sent.iter().find(|&&(_, tick, kind)| tick >= first && kind == wanted)?;
            (moment.round, moment.tick) = (round, tick);
        }
        (moment.round <= last.deadline(beat)).then_some(moment)
    }
}

/// A lesson played on `sim`, no further than it is asked about.
pub struct Rehearsal {
    testnet: Testnet,
    cues: Cues,
}

impl Rehearsal {
    pub async fn start(scenario: Scenario) -> Result<Self> {
        let mut cues = Cues::new(&scenario.beats);
        let options = Options { engine: EngineKind::Sim, endless: true, ..Options::default() };
        let mut testnet = Testnet::start(scenario, options).await?;
        cues.note_events(&testnet.take_events());
        Ok(Self { testnet, cues })
    }

    /// The moment of `beat`, the next after `last`, if it ever comes.
    pub async fn find(&mut self, beat: &Beat, last: &Moment) -> Result<Option<Moment>> {
        self.testnet.drive(&mut Search { cues: &mut self.cues, beat, last }).await?;
        Ok(self.cues.find(beat, last))
    }
}

struct Search<'a> {
    cues: &'a mut Cues,
    beat: &'a Beat,
    last: &'a Moment,
}

impl Driver for Search<'_> {
    async fn before_tick(&mut self, testnet: &mut Testnet) -> Result<bool> {
        tokio::task::yield_now().await;
        Ok(self.cues.find(self.beat, self.last).is_none() && !is_past(testnet, self.beat, self.last))
    }

    async fn after_tick(&mut self, testnet: &mut Testnet, events: &[Event]) -> Result<()> {
        self.cues.note_tick(testnet, events);
        Ok(())
    }
}

/// Whether there is no point in running on for `beat`, the next after `last`.
pub fn is_past(testnet: &Testnet, beat: &Beat, last: &Moment) -> bool {
    testnet.summary().is_some() || testnet.is_stuck() || testnet.round() > last.deadline(beat)
}

/// Where the search for the next beat starts, given the moments of those before it. `None` if `beat` has no
/// event of its own, and goes on from one that never came.
pub fn starting_point(earlier: &[Option<Moment>], beat: &Beat) -> Option<Moment> {
    let orphaned = beat.until.is_none() && earlier.last().is_some_and(Option::is_none);
    (!orphaned).then(|| earlier.iter().flatten().next_back().cloned().unwrap_or_default())
}

/// The moment of each beat, or `None` for one that is never reached.
pub async fn rehearse(scenario: &Scenario) -> Result<Vec<Option<Moment>>> {
    let mut rehearsal = Rehearsal::start(scenario.clone()).await?;
    let mut moments = Vec::new();
    for beat in &scenario.beats {
        let found = match starting_point(&moments, beat) {
            Some(last) => rehearsal.find(beat, &last).await?,
            None => None,
        };
        moments.push(found);
    }
    Ok(moments)
}

/// What a beat waits for, to follow "no".
pub fn awaited(beat: &Beat) -> Option<String> {
    match (&beat.until, beat.sent) {
        (Some(until), Some(kind)) => Some(format!("event `{until}` followed by a `{kind}` message")),
        (Some(until), None) => Some(format!("event `{until}`")),
        (None, kind) => kind.map(|kind| format!("`{kind}` message")),
    }
}

/// `text` with each `{field}` of `event` filled in. A list stands for its length, and other braces stay.
pub fn fill(text: &str, event: Option<&Event>) -> String {
    let Ok(serde_json::Value::Object(fields)) = serde_json::to_value(event) else { return text.to_owned() };
    fields.iter().fold(text.to_owned(), |text, (field, value)| {
        let shown = match value {
            serde_json::Value::Array(items) => items.len().to_string(),
            serde_json::Value::Object(items) => items.len().to_string(),
            serde_json::Value::String(text) => text.clone(),
            other => cycledger_scenario::pattern::shown(other),
        };
        text.replace(&format!("{{{field}}}"), &shown)
    })
}
