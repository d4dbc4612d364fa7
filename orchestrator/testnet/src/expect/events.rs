//! Expectations on events: how many match a pattern.

use std::collections::BTreeMap;

use cycledger_protocol::{Round, Tick};
use cycledger_scenario::Expectation;
use cycledger_scenario::event::Event;
use cycledger_scenario::pattern::NearestMiss;

use super::{Finding, History, Miss};

/// The events that one expectation has counted.
#[derive(Clone)]
pub(super) struct Matches {
    expectation: Expectation,
    /// Each round's count, and the tick of its first.
    by_round: BTreeMap<Round, (u64, Tick)>,
    nearest: NearestMiss,
}

impl Matches {
    /// `None` unless the expectation is on events.
    pub fn of(expectation: &Expectation) -> Option<Self> {
        let (by_round, nearest) = Default::default();
        expectation.event.as_ref().map(|_| Self { expectation: expectation.clone(), by_round, nearest })
    }

    pub fn note(&mut self, event: &Event) {
        let in_time = self.expectation.rounds().contains(&event.round);
        if self.expectation.event.as_ref().is_some_and(|pattern| self.nearest.counts(pattern, event, in_time))
        {
            self.by_round.entry(event.round).or_insert((0, event.tick)).0 += 1;
        }
    }

    /// The matches from the first of these rounds to the last.
    fn judge(&self, first: Round, last: Round) -> Result<String, String> {
        let mut rounds = self.by_round.range(first..=last);
        let count: u64 = rounds.clone().map(|(_, (count, _))| count).sum();
        let mut told = match rounds.next() {
            Some((round, (_, tick))) if count == 1 => format!("1 match, in round {round} at tick {tick}"),
            Some((round, (_, tick))) => format!("{count} matches, the first in round {round} at tick {tick}"),
            None if first == last => format!("no match in round {first}"),
            None => "no match".into(),
        };
        if self.expectation.admits(count as f64) {
            return Ok(told);
        }
        let is_too_many =
            self.expectation.max.or(self.expectation.equals).is_some_and(|max| count as f64 > max);
        if !is_too_many && (self.by_round.is_empty() || self.nearest != NearestMiss::default()) {
            told += &format!("; {}", self.nearest);
        }
        Err(told)
    }
}

pub(super) fn count(expectation: &Expectation, history: &History) -> Finding {
    let window = history.window(expectation)?;
    let matches = history.matches.iter().find(|matches| matches.expectation == *expectation);
    let matches = matches.ok_or(Miss::Nothing("its events were not counted".into()))?;
    if expectation.each.is_none() {
        return matches.judge(window[0].0, window[window.len() - 1].0).map_err(Miss::Wrong);
    }
    window.iter().try_for_each(|&(round, _)| matches.judge(round, round).map(drop)).map_err(Miss::Wrong)?;
    Ok("within its bounds in every round".into())
}
