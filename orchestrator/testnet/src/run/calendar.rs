//! Which round and phase it is, worked out from the clock and from what the referees have decided.

use cycledger_protocol::{Phase, Round, Schedule, Tick, Topic};

/// Nodes draw their sortition at position 0 of a round and stay quiet until 2, so this is when
/// faults can be aimed at committees that have not acted yet.
const SEATED: Tick = 1;

/// A tick at which the orchestrator has something to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Moment {
    /// The round has its block, and its hand-over is done.
    RoundOver,
    /// A period has ended without a block.
    PeriodMissed,
    /// Every node knows its committee.
    Seated,
    /// A phase after the first begins.
    Begins(Phase),
}

#[derive(Clone)]
pub(super) struct Calendar {
    schedule: Schedule,
    round: Round,
    opened_at: Tick,
    phase: Phase,
    /// The last of the round's three topics that the referees have decided.
    decided: Option<Topic>,
}

impl Calendar {
    pub fn new(schedule: Schedule) -> Self {
        Self { schedule, round: 1, opened_at: 0, phase: Phase::Configuration, decided: None }
    }

    pub fn round(&self) -> Round {
        self.round
    }

    pub fn phase(&self) -> Phase {
        self.phase
    }

    pub fn period(&self) -> Tick {
        self.schedule.period()
    }

    /// The whole periods that the round has taken by `tick`.
    pub fn periods_taken(&self, tick: Tick) -> Round {
        ((tick - self.opened_at) / self.period()) as Round
    }

    /// What the referees have yet to decide in this round.
    pub fn undecided(&self) -> Option<Topic> {
        Topic::ALL.iter().copied().find(|&topic| Some(topic) > self.decided)
    }

    pub fn note_decision(&mut self, topic: Topic) {
        self.decided = self.decided.max(Some(topic));
    }

    pub fn open_next_round(&mut self, tick: Tick) {
        *self = Self { round: self.round + 1, opened_at: tick, ..Self::new(self.schedule) };
    }

    pub fn begin(&mut self, phase: Phase) {
        self.phase = phase;
    }

    /// The first moment at or after `from`.
    pub fn next_moment(&self, from: Tick) -> (Tick, Moment) {
        if from <= self.opened_at + SEATED {
            return (self.opened_at + SEATED, Moment::Seated);
        }
        let period_end = from.next_multiple_of(self.period());
        let next_phase =
            self.next_phase().map(|phase| (period_end - self.period() + self.schedule.start(phase), phase));
        match next_phase {
            Some((start, phase)) if start >= from => (start, Moment::Begins(phase)),
            _ if self.undecided().is_none() => (period_end, Moment::RoundOver),
            _ => (period_end, Moment::PeriodMissed),
        }
    }

    /// A phase that needs a decision of the referees waits for the same point of a later period.
    fn next_phase(&self) -> Option<Phase> {
        let phase = Phase::ALL.iter().copied().find(|&phase| phase > self.phase)?;
        let needs = match phase {
            Phase::Intra => Some(Topic::Lists),
            Phase::Block => Some(Topic::Selection),
            _ => None,
        };
        (self.decided >= needs).then_some(phase)
    }
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::Params;

    use super::*;

    #[test]
    fn a_phase_that_the_referees_hold_up_begins_at_the_same_point_of_a_later_period() {
        let schedule = Schedule::new(&Params::new(2, 2, 5));
        let (period, intra) = (schedule.period(), schedule.start(Phase::Intra));
        let mut calendar = Calendar::new(schedule);
        calendar.begin(Phase::Commitment);
        assert_eq!(calendar.next_moment(intra), (period, Moment::PeriodMissed));

        calendar.note_decision(Topic::Lists);
        assert_eq!(calendar.next_moment(period + 1), (period + intra, Moment::Begins(Phase::Intra)));
    }
}
