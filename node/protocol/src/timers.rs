//! A node's pending deadlines, by name. `schedule` says where each falls.

use crate::{Step, Term, Tick, Topic};

/// A deadline. Those that fall on one tick fire in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Period,
    Listen,
    CatchUp,
    Leftovers,
    TakeCopies,
    Config,
    MemList,
    AskShard { attempt: u8 },
    Commitment(Term, CommitmentPoint),
    Entry,
    AskLists,
    AskCrossShard,
    Permit(Step, PermitPoint),
    Step(Step, StepPoint),
    Register,
    PassRegistrations,
    Agreement(Topic, AgreementPoint),
    AskBlock,
    RepeatNew,
    Closing,
    CopyLeftovers,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CommitmentPoint {
    Commit,
    Crosscheck,
    Forward,
    Amend,
    Deadline,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum StepPoint {
    Query,
    Announce,
    Offer,
    List,
    AskList,
    Voters,
    OfferVote,
    Propose,
    AskProposal,
    Confirm,
    AskCertificate,
    Count,
    Accuse { attempt: u8 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum AgreementPoint {
    Gather,
    Report,
    View { index: u64 },
    Propose,
    Confirm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PermitPoint {
    Ask,
    Sign,
    Publish,
}

/// In order of timer. They are few, and each tick goes through them all.
#[derive(Clone, Default)]
pub(crate) struct Timers(Vec<(Timer, Tick)>);

impl Timers {
    pub fn set(&mut self, timer: Timer, tick: Tick) {
        match self.0.binary_search_by_key(&timer, |&(other, _)| other) {
            Ok(place) => self.0[place].1 = tick,
            Err(place) => self.0.insert(place, (timer, tick)),
        }
    }

    pub fn cancel(&mut self, doomed: impl Fn(Timer) -> bool) {
        self.0.retain(|&(timer, _)| !doomed(timer));
    }

    pub fn earliest(&self) -> Option<Tick> {
        self.0.iter().map(|&(_, tick)| tick).min()
    }

    /// The deadline that fires first.
    pub fn next(&self) -> Option<(Timer, Tick)> {
        self.0.iter().copied().min_by_key(|&(_, tick)| tick)
    }

    pub fn pop_due(&mut self, now: Tick) -> Option<Timer> {
        let place = self.0.iter().position(|&(_, tick)| tick <= now)?;
        Some(self.0.remove(place).0)
    }
}
