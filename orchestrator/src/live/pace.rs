//! How long each tick stays on the screen. Time lingers on what a class should see, and skips the rest.

use std::time::Duration;

use super::control::{Goal, Speed, Stride};
use crate::event::{Event, Happening};
use crate::scenario::{Pattern, Scenario};

pub const USUAL: Speed = Speed(1.0);
/// At speed 1, a tick in which messages are sent and nothing else happens.
const MESSAGES: Duration = Duration::from_millis(200);
/// Time for a browser to open on the nodes before they are seated.
const START: Duration = Duration::from_millis(2500);
/// Time for the nodes to travel to their committees.
const SORTITION: Duration = Duration::from_millis(1400);
const PHASE: Duration = Duration::from_millis(700);
/// Time to read a line of a story.
const STORY: Duration = Duration::from_millis(1500);
/// On the way to a step's goal, all but stories pass this much faster.
const HURRY: f64 = 8.0;

/// Whether and how fast the clock runs.
pub struct Pace {
    pub paused: bool,
    pub speed: Speed,
    /// The step under way. The clock is paused again when it arrives.
    pub step: Option<Goal>,
    /// The event at which a fast opening gives way to the usual speed.
    slows_at: Option<Pattern>,
}

impl Pace {
    pub fn new(paused: bool, speed: Speed) -> Self {
        Self { paused, speed, step: None, slows_at: None }
    }

    pub fn set_speed(&mut self, speed: Speed) {
        (self.speed, self.slows_at) = (speed, None);
    }

    /// Readies the clock for a new run. A lesson or an exercise waits for its first click.
    pub fn open(&mut self, scenario: &Scenario, may_hurry: bool) {
        if self.slows_at.is_some() {
            self.set_speed(USUAL);
        }
        self.step = None;
        self.paused |= !scenario.beats.is_empty() || scenario.exercise.is_some();
        if let Some(opening) =
            scenario.opening.as_ref().filter(|_| may_hurry && !self.paused && self.speed == USUAL)
        {
            (self.speed, self.slows_at) = (Speed(opening.speed.into()), Some(opening.until.clone()));
        }
    }

    /// Takes note of a tick, and returns how long to hold the next one.
    pub fn after(&mut self, events: &[Event], sent_messages: bool) -> Duration {
        let happenings = || events.iter().map(|event| &event.what);
        if self.slows_at.as_ref().is_some_and(|until| events.iter().any(|event| until.matches(event))) {
            self.set_speed(USUAL);
        }
        if self.arrives(events, sent_messages) {
            return Duration::ZERO;
        }
        let dwell =
            happenings().map(dwell).chain(sent_messages.then_some(MESSAGES)).max().unwrap_or_default();
        let hurry = if self.step.is_some() && !happenings().any(is_story) { HURRY } else { 1.0 };
        dwell.div_f64(self.speed.0 * hurry)
    }

    /// Ends the step under way if these events are its goal.
    pub fn arrives(&mut self, events: &[Event], sent_messages: bool) -> bool {
        let is_reached = |goal: &mut Goal| match goal {
            Goal::Next(Stride::Tick) if sent_messages => true,
            Goal::Next(stride) => events.iter().any(|event| stops_at(*stride, &event.what)),
            Goal::Match(pattern) => events.iter().any(|event| pattern.matches(event)),
            Goal::Beat => false,
        };
        self.step.take_if(is_reached).is_some()
    }
}

fn is_story(what: &Happening) -> bool {
    match what {
        Happening::Deviation { kind, .. } => kind.is_leaders(),
        Happening::Witness { .. }
        | Happening::Accusation { .. }
        | Happening::Impeachment { .. }
        | Happening::Eviction(_)
        | Happening::AssumptionBroken { .. }
        | Happening::Violation { .. } => true,
        _ => false,
    }
}

fn dwell(what: &Happening) -> Duration {
    match what {
        Happening::Started(_) => START,
        Happening::Joined { .. } => SORTITION,
        Happening::Phase { .. }
        | Happening::CrossShard { .. }
        | Happening::PreQuery { .. }
        | Happening::CommitteeBlock { .. }
        | Happening::Block(_)
        | Happening::Fault { .. } => PHASE,
        _ if is_story(what) => STORY,
        _ => Duration::ZERO,
    }
}

fn stops_at(stride: Stride, what: &Happening) -> bool {
    match stride {
        Stride::Tick => true,
        Stride::Highlight => !dwell(what).is_zero() && !matches!(what, Happening::CrossShard { .. }),
        Stride::Phase => matches!(what, Happening::Phase { .. } | Happening::Stalled { .. }),
        Stride::Round => matches!(what, Happening::Round { .. } | Happening::Stalled { .. }),
        Stride::Eviction => matches!(what, Happening::Eviction(_)),
        // No event tells of it.
        Stride::Refused => false,
    }
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::Phase;

    use super::*;
    use crate::scenario::{EngineKind, FaultKind};
    use crate::testnet::{Options, Testnet};

    fn tick(what: Happening) -> [Event; 1] {
        [Event { seq: 0, round: 1, tick: 0, what, narrowing: Default::default() }]
    }

    #[test]
    fn idle_ticks_are_skipped_and_a_story_lingers() {
        let mut pace = Pace::new(false, Speed(2.0));
        let cheating = tick(Happening::Deviation { node: 0, kind: FaultKind::Equivocate });
        assert_eq!(pace.after(&[], false), Duration::ZERO);
        assert_eq!(pace.after(&[], true), MESSAGES / 2);
        assert_eq!(pace.after(&cheating, true), STORY / 2);

        pace.speed = Speed(f64::INFINITY);
        assert_eq!(pace.after(&cheating, true), Duration::ZERO);
    }

    #[tokio::test]
    async fn the_demo_comes_to_its_first_eviction_in_time_and_then_has_the_usual_speed() {
        let mut scenario = crate::live::source::preset("classroom").unwrap();
        // A smaller network has the same ticks to linger on.
        (scenario.network.nodes, scenario.rounds) = (32, Some(3));
        scenario.end_after(3);
        let mut pace = Pace::new(false, USUAL);
        pace.open(&scenario, true);
        let options = Options { engine: EngineKind::Sim, ..Options::default() };
        let mut testnet = Testnet::start(scenario, options).await.unwrap();
        let (mut waited, mut evicted) = (Duration::ZERO, false);
        let mut watch = |testnet: &Testnet, events: &[Event]| {
            evicted |= events.iter().any(|event| matches!(event.what, Happening::Eviction(_)));
            waited +=
                if evicted { Duration::ZERO } else { pace.after(events, !testnet.traffic().is_empty()) };
        };
        testnet.drive(&mut watch).await.unwrap();
        assert!(evicted && waited < Duration::from_secs(16), "{waited:?}");
        assert_eq!(pace.speed, USUAL);
    }

    #[test]
    fn a_step_hurries_to_its_goal_and_ends_there() {
        let mut pace = Pace { step: Some(Goal::Next(Stride::Phase)), ..Pace::new(true, USUAL) };
        assert_eq!(pace.after(&[], true), MESSAGES / 8);
        assert!(pace.step.is_some());
        pace.after(&tick(Happening::Phase { phase: Phase::Inter }), false);
        assert!(pace.step.is_none());
    }
}
