//! Of the events that did not count, the one that came closest.

use std::fmt;

use cycledger_protocol::{Round, Tick};

use super::{Difference, Pattern, shown};
use crate::event::Event;

/// What to show a user whose pattern matched nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NearestMiss(Option<Miss>);

#[derive(Clone, Debug, PartialEq)]
struct Miss {
    round: Round,
    tick: Tick,
    /// None if it matched, but at the wrong time.
    differences: Vec<Difference>,
}

impl Miss {
    /// An event about something of another name is far off, however well the rest fits.
    fn distance(&self) -> (bool, usize) {
        (self.differences.iter().any(|difference| difference.field == "name"), self.differences.len())
    }
}

impl NearestMiss {
    /// Says whether `event` counts: it matches, and is `in_time`. Otherwise it may be the nearest miss.
    pub fn counts(&mut self, pattern: &Pattern, event: &Event, in_time: bool) -> bool {
        let Some(differences) = pattern.differences(event) else { return false };
        if differences.is_empty() && in_time {
            return true;
        }
        let miss = Miss { round: event.round, tick: event.tick, differences };
        // Of equals, the last shows how far things got. Of those that are too late, the first is nearest.
        let replaces = |held: &Miss| {
            miss.distance() < held.distance() || (miss.distance() == held.distance() && in_time)
        };
        if self.0.as_ref().is_none_or(replaces) {
            self.0 = Some(miss);
        }
        false
    }
}

impl fmt::Display for NearestMiss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(Miss { round, tick, differences }) = &self.0 else {
            return formatter.write_str("the run had no event of that type");
        };
        write!(formatter, "the nearest miss, in round {round} at tick {tick}, ")?;
        let found: Vec<_> =
            differences.iter().map(|it| format!("{}={}", it.field, shown(&it.found))).collect();
        if found.is_empty() {
            formatter.write_str("matched, but not in time")
        } else {
            write!(formatter, "had {}", found.join(" and "))
        }
    }
}
