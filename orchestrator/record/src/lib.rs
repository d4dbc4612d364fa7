//! A run's folder: one SQLite database with its scenario, events, chain, evidence and live commands.
//!
//! The [`Recorder`] commits once per tick, in write-ahead mode, so that what a viewer has seen
//! survives a SIGKILL and a [`Record`] can read a run that is still going.

pub mod chain;
pub mod diff;
mod folder;
mod reader;
mod writer;

use cycledger_protocol::{Hash, Round};

pub use self::folder::{claim_folder, new_folder, slug};
pub use self::reader::Record;
pub use self::writer::{Batch, Recorder};

/// The database's name inside a run's folder.
pub const FILE_NAME: &str = "run.sqlite";
/// The format that this program writes, and the newest that it reads. The last migration sets it.
pub const FORMAT_VERSION: i64 = 3;
/// Marks a SQLite file as ours: "CycL".
const APPLICATION_ID: i64 = 0x4379_634c;

/// A block as it is stored. Round 0 is genesis.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredBlock {
    pub round: Round,
    /// In hex.
    pub hash: String,
    /// The block, or genesis, in the protocol's encoding.
    pub bytes: Vec<u8>,
    /// The referees' certificate in the protocol's encoding; empty for genesis.
    pub certificate: Vec<u8>,
    /// Its line of `export chain`.
    pub json: String,
}

/// How much evidence a run has stored, and a digest of it all, so that a piece which is cut or moved shows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct EvidenceDigest {
    pub pieces: u64,
    pub hash: Hash,
}

impl EvidenceDigest {
    pub fn add(&mut self, round: Round, bytes: &[u8]) {
        *self = Self { pieces: self.pieces + 1, hash: Hash::of("evidence", &(self.hash, round, bytes)) };
    }
}

/// A piece of evidence as it is stored. Only the auditor reads its bytes.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredEvidence {
    /// From 1, without gaps.
    pub id: u64,
    pub round: Round,
    pub bytes: Vec<u8>,
}
