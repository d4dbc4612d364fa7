//! Where a live lesson stands. It is the presenter's, and every viewer is shown the same beat.

use anyhow::Result;
use cycledger_lab::lesson::{Cues, Moment, Rehearsal, awaited, fill, is_past, starting_point};
use serde_json::json;

use crate::event::{Event, Happening, Source};
use crate::scenario::{Beat, Scenario, ShownBeat};
use crate::testnet::Testnet;

pub struct Lesson {
    beats: Vec<Beat>,
    cues: Cues,
    /// Of the beats so far; `None` for one that could not come.
    moments: Vec<Option<Moment>>,
    /// The beat on the screen, from 1. Before the first, the page shows the lesson's title.
    shown: usize,
    answered: bool,
    /// The run ahead of time, and how many commands had been given when it began.
    rehearsal: Option<(usize, Rehearsal)>,
    /// Whether another program has signalled a node, which no rehearsal can repeat.
    disturbed: bool,
}

impl Lesson {
    pub fn of(scenario: &Scenario) -> Option<Self> {
        (!scenario.beats.is_empty()).then(|| Self {
            beats: scenario.beats.clone(),
            cues: Cues::new(&scenario.beats),
            moments: Vec::new(),
            shown: 0,
            answered: false,
            rehearsal: None,
            disturbed: false,
        })
    }

    pub fn note_events(&mut self, events: &[Event]) {
        self.cues.note_events(events);
    }

    pub fn note_tick(&mut self, testnet: &Testnet, events: &[Event]) {
        self.cues.note_tick(testnet, events);
        self.disturbed |=
            events.iter().any(|event| matches!(event.what, Happening::Fault { source: Source::Outside, .. }));
    }

    pub fn back(&mut self) {
        (self.shown, self.answered) = (self.shown.saturating_sub(1), true);
    }

    /// Shows the answer, or else the next beat. Returns whether the network must run for that.
    pub async fn next(&mut self, testnet: &Testnet) -> Result<bool> {
        if self.holds_back_an_answer() {
            self.answered = true;
        } else if self.shown < self.moments.len() {
            self.turn();
        } else if self.shown < self.beats.len() && !self.arrives(testnet) {
            if self.can_come(testnet).await? {
                return Ok(true);
            }
            self.moments.push(None);
            self.turn();
        }
        Ok(false)
    }

    /// Shows the first beat that has not been seen, if the run has come to it or can no longer.
    pub fn arrives(&mut self, testnet: &Testnet) -> bool {
        let Some(beat) = self.beats.get(self.moments.len()) else { return true };
        let last = starting_point(&self.moments, beat);
        let found = last.as_ref().and_then(|last| self.cues.find(beat, last));
        let settled = found.is_some() || last.is_none_or(|last| is_past(testnet, beat, &last));
        if settled {
            self.moments.push(found);
            self.turn();
        }
        settled
    }

    /// After a command, looks ahead on `sim`, so that the real network does not use up the lesson in vain.
    async fn can_come(&mut self, testnet: &Testnet) -> Result<bool> {
        let (beat, given) = (&self.beats[self.moments.len()], testnet.given());
        let Some(last) = starting_point(&self.moments, beat) else { return Ok(false) };
        if given.is_empty() || self.disturbed {
            return Ok(true);
        }
        let mut rehearsal = match self.rehearsal.take() {
            Some((commands, rehearsal)) if commands == given.len() => rehearsal,
            _ => {
                let mut scenario = testnet.scenario().clone();
                scenario.commands.extend_from_slice(given);
                Rehearsal::start(scenario).await?
            }
        };
        let comes = rehearsal.find(beat, &last).await?.is_some();
        self.rehearsal = Some((given.len(), rehearsal));
        Ok(comes)
    }

    fn turn(&mut self) {
        (self.shown, self.answered) = (self.shown + 1, false);
    }

    fn present(&self) -> Option<(&Beat, Option<&Moment>)> {
        let index = self.shown.checked_sub(1)?;
        Some((&self.beats[index], self.moments[index].as_ref()))
    }

    fn holds_back_an_answer(&self) -> bool {
        !self.answered
            && self.present().is_some_and(|(beat, moment)| beat.answer.is_some() && moment.is_some())
    }

    pub fn describe(&self, testnet: &Testnet) -> ShownBeat {
        let place = ShownBeat { beat: self.shown, beats: self.beats.len(), ..ShownBeat::default() };
        let (beat, moment) = match self.present() {
            None => return ShownBeat { tick: Some(0), ..place },
            Some((beat, None)) => return ShownBeat { missed: Some(self.why_missed(beat, testnet)), ..place },
            Some((beat, Some(moment))) => (beat, moment),
        };
        let (event, answer_waits) = (moment.event.as_ref(), self.holds_back_an_answer());
        let events_committee = || json!(event)["committee"].as_u64()?.try_into().ok();
        ShownBeat {
            tick: Some(moment.tick),
            say: Some(fill(&beat.say, event)),
            ask: beat.ask.as_ref().map(|text| fill(text, event)),
            answer: beat.answer.as_ref().filter(|_| !answer_waits).map(|text| fill(text, event)),
            answer_waits,
            show: beat.show,
            committee: beat.committee.or_else(events_committee).unwrap_or(0),
            point: points(beat, event),
            ..place
        }
    }

    fn why_missed(&self, beat: &Beat, testnet: &Testnet) -> String {
        let follows_a_miss = starting_point(&self.moments[..self.shown - 1], beat).is_none();
        let Some(awaited) = awaited(beat).filter(|_| !follows_a_miss) else {
            return "it goes on from the beat before, which did not come".into();
        };
        let changed = self.disturbed || !testnet.given().is_empty();
        let cause = if changed { "after what was done to the network by hand, " } else { "" };
        format!("{cause}the rest of the run has no {awaited}")
    }
}

/// Seats stay as they are, since the page knows who held them at the beat's tick.
fn points(beat: &Beat, event: Option<&Event>) -> Vec<String> {
    let resolve = |point: String| match point.strip_prefix("event:").zip(event) {
        Some((field, event)) => cycledger_scenario::pattern::nodes_in(event, field)
            .iter()
            .map(|node| format!("node:{node}"))
            .collect(),
        None => vec![point],
    };
    beat.points().into_iter().flat_map(resolve).collect()
}
