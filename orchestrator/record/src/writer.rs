//! Writes a run as it goes.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use cycledger_protocol::Round;
use cycledger_scenario::Scenario;
use cycledger_scenario::command::Recorded;
use cycledger_scenario::event::Event;
use rusqlite::{Connection, OpenFlags};

use super::{APPLICATION_ID, EvidenceDigest, StoredBlock, claim_folder};

/// In order. Each sets the format's version.
const MIGRATIONS: [&str; 3] = [
    include_str!("../migrations/0001_run.sql"),
    include_str!("../migrations/0002_evidence.sql"),
    include_str!("../migrations/0003_bound_statements.sql"),
];

/// What one tick or command adds to the record.
#[derive(Default)]
pub struct Batch {
    pub events: Vec<Event>,
    pub blocks: Vec<StoredBlock>,
    pub commands: Vec<Recorded>,
    /// Each piece encoded, with its round.
    pub evidence: Vec<(Round, Vec<u8>)>,
}

/// The one writer of a run's database. The run waits for each write, so they are made on the caller's thread.
pub struct Recorder {
    /// The lock only lets threads share a `Recorder`.
    connection: Mutex<Connection>,
    path: PathBuf,
    keep_rounds: Option<Round>,
    evidence: EvidenceDigest,
}

impl Recorder {
    /// Creates the database in `folder`. With `keep_rounds`, only that many of the latest rounds are kept.
    pub async fn create(folder: &Path, scenario: &Scenario, keep_rounds: Option<Round>) -> Result<Self> {
        let path = claim_folder(folder)?;
        match Self::connect(&path, scenario) {
            Ok(connection) => Ok(Self {
                connection: Mutex::new(connection),
                path,
                keep_rounds,
                evidence: EvidenceDigest::default(),
            }),
            Err(error) => {
                // Half a database would make the folder look like a run.
                std::fs::remove_file(&path).ok();
                Err(cannot_write(&path, error))
            }
        }
    }

    fn connect(path: &Path, scenario: &Scenario) -> Result<Connection> {
        // An absolute path cannot be mistaken for a `file:` URI.
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let mut connection = Connection::open_with_flags(std::path::absolute(path)?, flags)?;
        connection.busy_timeout(Duration::from_secs(30))?;
        connection.pragma_update(None, "synchronous", "NORMAL")?;
        // The mark goes into the main file before the write-ahead log exists, where readers look for it.
        connection.pragma_update(None, "application_id", APPLICATION_ID)?;
        connection.pragma_update_and_check(None, "journal_mode", "WAL", |_| Ok(()))?;
        let transaction = connection.transaction()?;
        MIGRATIONS.into_iter().try_for_each(|migration| transaction.execute_batch(migration))?;
        transaction
            .execute("INSERT INTO settings VALUES ('scenario', ?)", [scenario.in_force().to_toml()])?;
        transaction.commit()?;
        Ok(connection)
    }

    /// Stores a batch, all of it or none.
    pub async fn store(&mut self, batch: &Batch) -> Result<()> {
        let Batch { events, blocks, commands, evidence } = batch;
        if events.is_empty() && blocks.is_empty() && commands.is_empty() && evidence.is_empty() {
            return Ok(());
        }
        self.write(batch).map_err(|error| cannot_write(&self.path, error))
    }

    fn write(&mut self, batch: &Batch) -> Result<()> {
        let transaction = self.connection.get_mut().unwrap_or_else(PoisonError::into_inner).transaction()?;
        insert_events(&transaction, &batch.events)?;
        let evidence = insert_evidence(&transaction, &batch.evidence, self.evidence)?;
        for StoredBlock { round, hash, bytes, certificate, json } in &batch.blocks {
            transaction.execute(
                "INSERT INTO blocks VALUES (?, ?, ?, ?, ?)",
                (round, hash, certificate, bytes, json),
            )?;
            if let Some(kept) = self.keep_rounds {
                forget_through(&transaction, round.saturating_sub(kept))?;
            }
        }
        for command in &batch.commands {
            transaction
                .execute("INSERT INTO commands (json) VALUES (?)", [serde_json::to_string(command)?])?;
        }
        transaction.commit()?;
        self.evidence = evidence;
        Ok(())
    }

    /// Closes the database, as a single file unless somebody is still reading it.
    pub async fn close(self) -> Result<()> {
        let connection = self.connection.into_inner().unwrap_or_else(PoisonError::into_inner);
        // With a reader attached this fails at once, and the log beside the file stays valid.
        connection.busy_timeout(Duration::ZERO).ok();
        connection.pragma_update_and_check(None, "journal_mode", "DELETE", |_| Ok(())).ok();
        connection.close().map_err(|(_, error)| cannot_write(&self.path, error.into()))
    }

    /// Removes the database of a run that never started, so that its folder can be used again.
    pub async fn discard(self) {
        let path = self.path.clone();
        self.close().await.ok();
        std::fs::remove_file(&path).ok();
    }
}

fn insert_events(connection: &Connection, events: &[Event]) -> Result<()> {
    let mut insert = connection.prepare("INSERT INTO events VALUES (?, ?, ?, ?)")?;
    for event in events {
        insert.execute((event.seq as i64, event.round, event.tick as i64, serde_json::to_string(event)?))?;
    }
    Ok(())
}

fn insert_evidence(
    connection: &Connection,
    pieces: &[(Round, Vec<u8>)],
    mut digest: EvidenceDigest,
) -> Result<EvidenceDigest> {
    if pieces.is_empty() {
        return Ok(digest);
    }
    let mut insert = connection.prepare("INSERT INTO evidence (round, bytes) VALUES (?, ?)")?;
    for (round, bytes) in pieces {
        insert.execute((round, bytes))?;
        digest.add(*round, bytes);
    }
    connection.execute("UPDATE evidence_digest SET pieces = ?, hash = ?", (digest.pieces, digest.hash.0))?;
    Ok(digest)
}

/// Deletes rounds up to `last`, but not genesis or the first event. SQLite reuses the pages.
fn forget_through(connection: &Connection, last: Round) -> Result<()> {
    connection.execute("DELETE FROM events WHERE round <= ? AND seq > 0", [last])?;
    connection.execute("DELETE FROM evidence WHERE round <= ?", [last])?;
    connection.execute("DELETE FROM blocks WHERE round BETWEEN 1 AND ?", [last])?;
    Ok(())
}

fn cannot_write(path: &Path, error: Error) -> Error {
    anyhow!(
        "cannot write {}: {}; is the disk full or read-only? Free some space, use --out DIR, or bound the \
         record with --keep-rounds N. What was written stays readable",
        path.display(),
        error
    )
}
