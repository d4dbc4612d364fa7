//! The auditor. It stands outside the nodes, and shares with them only data types, encodings, hashes
//! and primitive cryptography. Ledger, formulas and roles are written a second time here, so that
//! one bug cannot fool both.
//!
//! [`chain`] checks what blocks show by themselves, and [`evidence`] the signed things behind them. The live
//! [`Auditor`] adds what only an observer of the run can know, and [`stored`] goes through a record.

pub mod chain;
pub mod evidence;
mod keyring;
mod live;
mod observation;
pub mod stored;

use std::fmt;

use cycledger_protocol::CommitteeId;

pub use self::live::Auditor;
pub use self::observation::{Life, Mishap, Nodes, Observation};

/// Nodes that decide by majority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    Referees,
    Committee(CommitteeId),
}

impl Group {
    fn committee(self) -> Option<CommitteeId> {
        match self {
            Self::Referees => None,
            Self::Committee(committee) => Some(committee),
        }
    }
}

impl fmt::Display for Group {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Referees => write!(formatter, "the referee committee"),
            Self::Committee(committee) => write!(formatter, "committee {committee}"),
        }
    }
}

/// More than half of a group.
fn majority(size: usize) -> usize {
    size / 2 + 1
}

/// Enough of a hash to find it in an export.
fn short(hash: cycledger_protocol::Hash) -> String {
    hex::encode(&hash.0[..6])
}
