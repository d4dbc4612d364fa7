//! Every deadline of the protocol, in one table.
//!
//! Time runs in periods of equal length. A round takes one period; if the referees cannot decide, it goes on at the
//! same point of a later period. All positions here count from the start of a period.

use crate::{Params, Phase, Step, Term, Tick, Topic, quorum};

/// The longest delay inside a committee or among the referees.
pub const DELTA: Tick = 3;
/// The longest delay between any other two nodes that are linked.
pub const GAMMA: Tick = 6;

/// Points in the configuration phase.
pub mod configuration {
    use super::{GAMMA, Tick};

    /// Sortition is drawn at 0. The gap lets an observer aim at the committees before they act.
    pub const CONFIG: Tick = 2;
    pub const MEM_LIST: Tick = CONFIG + 2 * GAMMA;
    pub(super) const LENGTH: Tick = MEM_LIST + 3 * GAMMA + 1;
}

/// Points in a slot of the semi-commitment exchange.
pub mod commitment {
    use super::{DELTA, GAMMA, Tick};

    pub const COMMIT: Tick = GAMMA;
    pub const CROSSCHECK: Tick = COMMIT + GAMMA;
    pub const FORWARD: Tick = CROSSCHECK + GAMMA;
    pub const AMEND: Tick = FORWARD + GAMMA;
    pub const DEADLINE: Tick = AMEND + GAMMA;
    pub(super) const LENGTH: Tick = DEADLINE + DELTA + GAMMA + 1;
}

/// Points in a slot of a committee's step.
///
/// A hostile referee can show NEW at any time, but everyone passes it on within Δ. So each part in a successor's
/// slot has a cut-off Δ after the last: blaming it for silence, leading, echoing, and offering what it lacks.
pub mod slot {
    use super::{DELTA, GAMMA, Tick};

    /// Whoever knew the leader this long before the slot may blame it for silence. It leads if it knew by point 0.
    pub const WATCH_AHEAD: Tick = DELTA;
    /// Whoever knew the leader by now may echo.
    pub const KNOWN_BY: Tick = OFFER - DELTA;
    /// With `pre_query` the leader asks other leaders, whose answers are back by `LIST`.
    pub const QUERY: Tick = LIST - 2 * GAMMA;
    /// The leader announces what it holds.
    pub const BEGIN: Tick = DELTA;
    /// Partial members offer the committee what the leader lacks.
    pub const OFFER: Tick = BEGIN + DELTA;
    /// What members pass on by now must be in the TXList.
    pub const PASS_BY: Tick = OFFER + DELTA;
    pub const LIST: Tick = PASS_BY + DELTA;
    /// Members without the TXList ask for it, and vote when it comes.
    pub const LIST_BY: Tick = LIST + DELTA;
    /// The leader announces whose votes it holds.
    pub const VOTERS: Tick = LIST_BY + 3 * DELTA;
    pub const OFFER_VOTE: Tick = VOTERS + DELTA;
    /// Votes that members pass on by now must be in the tally.
    pub const PASS_VOTE_BY: Tick = OFFER_VOTE + DELTA;
    pub const PROPOSE: Tick = PASS_VOTE_BY + DELTA;
    pub const ECHO_BY: Tick = PROPOSE + DELTA;
    /// Members that saw only echoes ask for the proposal.
    pub const ASK_PROPOSAL: Tick = ECHO_BY + DELTA;
    /// Every member holds the certificate, or the leader has failed.
    pub const DEADLINE: Tick = ECHO_BY + 4 * DELTA;
    /// From an accusation to the count of its votes.
    pub const BALLOT: Tick = 2 * DELTA;
    /// From an accusation until everyone knows the successor.
    pub const ATTEMPT: Tick = BALLOT + GAMMA + DELTA + GAMMA + 1;
    /// The last accusation comes this long before the slot's end, so that everyone watches the successor.
    pub const LAST_ATTEMPT: Tick = ATTEMPT - 1 + WATCH_AHEAD;
    /// Each partial member may bring its gravest charge, and then silence.
    pub const ATTEMPTS: u8 = 2;
}

/// Points after the last slot of a committee block, at which referees ask for the results that they lack.
pub mod permit {
    use super::{DELTA, GAMMA, Tick};

    pub const SIGN: Tick = 2 * GAMMA;
    pub const PUBLISH: Tick = SIGN + GAMMA;
    /// Partial members publish what the leader has not.
    pub const STAND_IN: Tick = PUBLISH + DELTA;
    pub(super) const LENGTH: Tick = STAND_IN + DELTA + 1;
}

/// Points in an agreement among the referees.
pub mod agreement {
    use super::{DELTA, GAMMA, Tick};

    /// From the window's start, in which referees ask for what they lack.
    pub const REPORT: Tick = 2 * GAMMA;
    pub(super) const FIRST_VIEW: Tick = REPORT + 3 * DELTA;
    /// From a view's start, at which locks are sent.
    pub const PROPOSE: Tick = DELTA;
    /// Leaves time to fetch the reports, and then the bodies that they name.
    pub const ECHO_BY: Tick = PROPOSE + 5 * DELTA;
    pub const CONFIRM_BY: Tick = ECHO_BY + 2 * DELTA;
    pub const VIEW: Tick = CONFIRM_BY + DELTA + 1;
    /// From the last view's end: key members that lack the outcome ask for it.
    pub const KEY_MEMBERS_ASK: Tick = 5 * DELTA + GAMMA;
    pub const MEMBERS_ASK: Tick = KEY_MEMBERS_ASK + 3 * GAMMA;
    pub(super) const AFTERMATH: Tick = MEMBERS_ASK + 3 * GAMMA + 1;
}

/// Before the inter phase's first slot, key members ask for the incoming lists that they lack.
const INTER_PRELUDE: Tick = 2 * GAMMA + 1;
/// Registrations go to key members, who pass them on at this point of the selection phase.
pub const PASS_REGISTRATIONS: Tick = GAMMA;
/// After the last hand-over slot, referees pass on what no committee has handed over.
const CLOSING: Tick = GAMMA + 1;

/// The positions that depend on the network's sizes.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    terms: Tick,
    views: Tick,
    committee_blocks: Tick,
}

impl Schedule {
    pub fn new(params: &Params) -> Schedule {
        let referees = usize::from(params.referees.max(1));
        // One more view than there can be faulty referees, so that one proposer is honest.
        Schedule {
            terms: Tick::from(params.partial_set) + 1,
            views: (referees - quorum(referees) + 1) as Tick,
            committee_blocks: params.committee_blocks().len() as Tick,
        }
    }

    /// The ticks in one period.
    pub fn period(&self) -> Tick {
        self.start(Phase::Block) + self.length(Phase::Block)
    }

    /// The position at which `phase` starts.
    pub fn start(&self, phase: Phase) -> Tick {
        Phase::ALL.iter().take_while(|&&earlier| earlier < phase).map(|&earlier| self.length(earlier)).sum()
    }

    /// The phase whose window holds `tick`.
    pub fn phase_at(&self, tick: Tick) -> Phase {
        let position = tick % self.period();
        let begun = Phase::ALL.iter().copied().take_while(|&phase| self.start(phase) <= position);
        begun.last().unwrap_or(Phase::Configuration)
    }

    fn length(&self, phase: Phase) -> Tick {
        let slots = self.terms * self.slot_length(Step::Intra);
        match phase {
            Phase::Configuration => configuration::LENGTH,
            Phase::Commitment => self.terms * commitment::LENGTH + self.window_length(),
            Phase::Intra => self.committee_blocks * (slots + permit::LENGTH) + slots,
            Phase::Reputation => slots,
            Phase::Inter => INTER_PRELUDE + slots,
            Phase::Selection => PASS_REGISTRATIONS + self.window_length(),
            Phase::Block => self.window_length() + slots + CLOSING,
        }
    }

    /// The ticks in one leader's slot of `step`.
    pub fn slot_length(&self, step: Step) -> Tick {
        match step {
            Step::Commitment => commitment::LENGTH,
            _ => slot::DEADLINE + (self.terms - 1) * Tick::from(slot::ATTEMPTS) * slot::ATTEMPT + 1,
        }
    }

    /// The position of the slot in which the leader of `term` does `step`.
    pub fn slot(&self, step: Step, term: Term) -> Tick {
        let first = match step {
            Step::Commitment => self.start(Phase::Commitment),
            Step::FirstBlock | Step::SecondBlock | Step::ThirdBlock | Step::Intra => {
                let earlier = step.committee_block().map_or(self.committee_blocks, |index| index as Tick);
                self.start(Phase::Intra) + earlier * (self.terms * self.slot_length(step) + permit::LENGTH)
            }
            Step::Inter => self.start(Phase::Inter) + INTER_PRELUDE,
            Step::Scores => self.start(Phase::Reputation),
            Step::Handover => self.start(Phase::Block) + self.window_length(),
        };
        first + Tick::from(term) * self.slot_length(step)
    }

    /// The position after the last slot of `step`.
    pub fn end_of(&self, step: Step) -> Tick {
        self.slot(step, 0) + self.terms * self.slot_length(step)
    }

    /// The position after the last hand-over slot.
    pub fn closing(&self) -> Tick {
        self.period() - CLOSING
    }

    /// The views that an agreement gets in one period.
    pub fn views(&self) -> u64 {
        self.views
    }

    fn window_length(&self) -> Tick {
        agreement::FIRST_VIEW + self.views * agreement::VIEW + agreement::AFTERMATH
    }

    /// The position at which the referees turn to `topic`.
    pub fn window(&self, topic: Topic) -> Tick {
        match topic {
            Topic::Lists => self.start(Phase::Intra) - self.window_length(),
            Topic::Selection => self.start(Phase::Selection) + PASS_REGISTRATIONS,
            Topic::Block => self.start(Phase::Block),
        }
    }

    /// The position of a window's view number `index`. With `views()` as index, that is the last view's end.
    pub fn view(&self, topic: Topic, index: u64) -> Tick {
        self.window(topic) + agreement::FIRST_VIEW + index * agreement::VIEW
    }

    /// Views are numbered through all periods. This is the period, counted from 0, that holds `view`.
    pub fn period_of_view(&self, view: u64) -> u64 {
        view / self.views
    }
}
