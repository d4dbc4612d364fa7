//! The auditor fires on each broken promise and assumption, excuses only what it can explain, and is
//! otherwise silent.

mod assumptions;
mod doctor;
mod duties;
mod endorsements;
mod evidence;
mod harm;
mod promises;
mod schedules;
mod stored;

use cycledger::event::Happening;
use cycledger::scenario::{Assumption, Promise};
use cycledger_protocol::{CommitteeId, Round};

use crate::support::Story;

impl Story {
    /// Each with its round, its committee and whether it is excused.
    fn violations(&self) -> Vec<(Promise, Round, Option<CommitteeId>, bool)> {
        self.pick(|event| match event.what {
            Happening::Violation { name, committee, excused, .. } => {
                Some((name, event.round, committee, excused))
            }
            _ => None,
        })
    }

    fn broken(&self) -> Vec<(Assumption, Round, Option<CommitteeId>)> {
        self.pick(|event| match event.what {
            Happening::AssumptionBroken { name, committee, .. } => Some((name, event.round, committee)),
            _ => None,
        })
    }
}
