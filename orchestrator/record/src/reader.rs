//! Reads a stored run, finished, killed or still going. It never writes.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use cycledger_protocol::{Binding, Hash, Round};
use cycledger_scenario::command::Recorded;
use cycledger_scenario::event::Event;
use cycledger_scenario::names::printable;
use cycledger_scenario::{self as scenario, Invalid, Overrides, Scenario};
use rusqlite::{Connection, ErrorCode, OpenFlags, Row, params_from_iter};

use super::{APPLICATION_ID, EvidenceDigest, FILE_NAME, FORMAT_VERSION, StoredBlock, StoredEvidence};

const EMPTY: &str = "this run has recorded nothing: it has only just begun, or was killed as it began";
const NO_LOG: &str = "there is no run.sqlite-wal beside it, which holds the latest part of a run that was killed or \
                      is still going; copy the whole folder";

/// A run's database, read-only. Clones share one connection.
#[derive(Clone)]
pub struct Record {
    connection: Arc<Mutex<Connection>>,
    path: PathBuf,
    lacks_log: bool,
}

impl Record {
    /// Opens the run in `folder`; the database file itself is accepted too.
    pub async fn open(folder: &Path) -> Result<Self, Invalid> {
        let path = if folder.is_file() { folder.to_owned() } else { folder.join(FILE_NAME) };
        if !path.is_file() {
            let cure = "name the folder that `run` or `up` printed, by default under ./runs/";
            return Err(refuse(folder, format!("no run here, as there is no {FILE_NAME}; {cure}")));
        }
        // Seen as immutable, a file that is not ours gets no lock or log beside it.
        let untouched = Self::connect(&path, true)?;
        if untouched.number("PRAGMA application_id").await? != APPLICATION_ID {
            return Err(refuse(&path, "this database is not a cycledger run"));
        }
        let log = std::fs::metadata(format!("{}-wal", path.display()));
        // A reader leaves an empty log behind where it found none.
        let (has_log, lacks_log) = (log.is_ok(), expects_log(&path) && !log.is_ok_and(|log| log.len() > 0));
        let record = match Self::connect(&path, false) {
            Ok(record) if record.number("PRAGMA user_version").await.is_ok() || has_log => record,
            // A read-only disk has no room for a lock, but then nobody is writing either.
            _ => untouched,
        };
        if lacks_log && !record.event_lines(None, 1).await.is_ok_and(|events| !events.is_empty()) {
            return Err(refuse(&path, format!("this file has no event, as {NO_LOG}")));
        }
        record.check_version().await?;
        if record.event_lines(None, 1).await?.is_empty() {
            return Err(refuse(&path, EMPTY));
        }
        Ok(Self { lacks_log, ..record })
    }

    /// Why the record may end before its run did, if so.
    pub async fn doubt(&self) -> Option<String> {
        let last = self.row("SELECT json ->> 'type' FROM events ORDER BY seq DESC LIMIT 1", []);
        let is_cut = self.lacks_log && last.await.ok().flatten() != Some(("finished".to_owned(),));
        is_cut.then(|| refuse(&self.path, format!("the last rounds may be missing, as {NO_LOG}")).to_string())
    }

    fn connect(path: &Path, immutable: bool) -> Result<Self, Invalid> {
        let absolute = std::path::absolute(path).map_err(|error| refuse(path, error))?;
        // Only a URI can say `immutable`.
        let escaped: String =
            absolute.as_os_str().as_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
        let uri = format!("file:{escaped}?immutable={}", u8::from(immutable));
        let flags =
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(uri, flags)
            .and_then(|connection| connection.busy_timeout(Duration::from_secs(10)).map(|()| connection))
            .map_err(|error| unreadable(path, error))?;
        Ok(Self { connection: Arc::new(Mutex::new(connection)), path: path.to_owned(), lacks_log: false })
    }

    async fn check_version(&self) -> Result<(), Invalid> {
        match self.number("PRAGMA user_version").await? {
            1..=FORMAT_VERSION => Ok(()),
            ..1 => Err(refuse(&self.path, EMPTY)),
            version => {
                let cause = format!(
                    "this run has format {version}, newer than the {FORMAT_VERSION} this program reads"
                );
                Err(refuse(&self.path, format!("{cause}; upgrade cycledger")))
            }
        }
    }

    /// Up to `limit` events as JSON, each with its `seq`: those after `after`, or from the first.
    pub async fn event_lines(&self, after: Option<u64>, limit: u32) -> Result<Vec<(u64, String)>, Invalid> {
        let after = after.map_or(-1, |seq| i64::try_from(seq).unwrap_or(i64::MAX));
        self.rows("SELECT seq, json FROM events WHERE seq > ? ORDER BY seq LIMIT ?", [after, limit.into()])
            .await
    }

    /// Up to `limit` events: those after `after`, or from the first.
    pub async fn events(&self, after: Option<u64>, limit: u32) -> Result<Vec<Event>, Invalid> {
        self.event_lines(after, limit).await?.iter().map(|(_, json)| self.parsed(json)).collect()
    }

    /// The first and last round that have a block, genesis aside. The first is 1 unless the run
    /// was bounded with `--keep-rounds`.
    pub async fn rounds(&self) -> Result<Option<(Round, Round)>, Invalid> {
        let row = self.row("SELECT min(round), max(round) FROM blocks WHERE round > 0", []).await?;
        Ok(row.and_then(|(first, last): (Option<Round>, Option<Round>)| first.zip(last)))
    }

    /// The block of a round, or genesis for round 0.
    pub async fn block(&self, round: Round) -> Result<Option<StoredBlock>, Invalid> {
        let row = self
            .row("SELECT hash, bytes, certificate, json FROM blocks WHERE round = ?", [round.into()])
            .await?;
        Ok(row.map(|(hash, bytes, certificate, json)| StoredBlock { round, hash, bytes, certificate, json }))
    }

    /// The hash of the block before `round`, unless `--keep-rounds` has dropped that round.
    pub async fn parent_of(&self, round: Round) -> Result<Option<Hash>, Invalid> {
        let query = "SELECT hash FROM blocks WHERE round = ?1 - 1 \
                     UNION ALL SELECT json ->> 'parent' FROM blocks WHERE round = ?1 LIMIT 1";
        let row: Option<(String,)> = self.row(query, [round.into()]).await?;
        let mut hash = Hash::default();
        row.map(|(text,)| {
            hex::decode_to_slice(text, &mut hash.0).map(|()| hash).map_err(|error| self.damaged(error))
        })
        .transpose()
    }

    /// Whether the record's format has room for evidence, as format 1 has not.
    pub async fn has_evidence(&self) -> Result<bool, Invalid> {
        Ok(self.number("PRAGMA user_version").await? >= 2)
    }

    /// Up to `limit` pieces of evidence, those with an id above `after`. Only for a record that has evidence.
    pub async fn evidence(&self, after: u64, limit: u32) -> Result<Vec<StoredEvidence>, Invalid> {
        let query = "SELECT id, round, bytes FROM evidence WHERE id > ? ORDER BY id LIMIT ?";
        let rows = self.rows(query, [i64::try_from(after).unwrap_or(i64::MAX), limit.into()]).await?;
        Ok(rows.into_iter().map(|(id, round, bytes)| StoredEvidence { id, round, bytes }).collect())
    }

    /// The digest of the evidence so far. Formats before 3 have none.
    pub async fn evidence_digest(&self) -> Result<Option<EvidenceDigest>, Invalid> {
        if self.number("PRAGMA user_version").await? < 3 {
            return Ok(None);
        }
        let row = self.row("SELECT pieces, hash FROM evidence_digest", []).await?;
        let (pieces, hash) = row.ok_or_else(|| self.damaged("it has no digest of its evidence"))?;
        Ok(Some(EvidenceDigest { pieces, hash: Hash(hash) }))
    }

    /// A round's line of `export chain`.
    pub async fn chain_line(&self, round: Round) -> Result<Option<String>, Invalid> {
        Ok(self.row("SELECT json FROM blocks WHERE round = ?", [round.into()]).await?.map(|(json,)| json))
    }

    /// The scenario as the run began.
    pub async fn scenario(&self) -> Result<Scenario, Invalid> {
        let row = self.row("SELECT value FROM settings WHERE key = 'scenario'", []).await?;
        let (text,): (String,) = row.ok_or_else(|| self.damaged("it has no scenario"))?;
        let mut scenario =
            scenario::parse(&self.path.to_string_lossy(), &text, &Overrides::default())?.scenario;
        // Earlier formats were signed without it, and their events have digests that cover signatures.
        if self.number("PRAGMA user_version").await? < 3 {
            scenario.protocol.bind_to_block = Binding::Never;
        }
        Ok(scenario)
    }

    /// The commands given live, in order.
    pub async fn commands(&self) -> Result<Vec<Recorded>, Invalid> {
        let lines: Vec<(String,)> = self.rows("SELECT json FROM commands ORDER BY id", []).await?;
        lines.iter().map(|(json,)| self.parsed(json)).collect()
    }

    /// The scenario with the commands given live, which reproduces the blocks made so far.
    pub async fn scenario_so_far(&self) -> Result<Scenario, Invalid> {
        // Blocks first: in a live run, every command that shaped them is stored by then.
        let blocks = self.rounds().await?.map_or(0, |(_, last)| last);
        let commands = self.commands().await?;
        let stalled =
            self.row("SELECT json ->> 'ending' = 'stalled' FROM events ORDER BY seq DESC LIMIT 1", []);
        let rounds = blocks + Round::from(stalled.await? == Some((Some(true),)));
        Ok(self.scenario().await?.replaying(&commands, rounds))
    }

    async fn number(&self, pragma: &'static str) -> Result<i64, Invalid> {
        Ok(self.row(pragma, []).await?.map_or(0, |(number,)| number))
    }

    async fn row<T: Columns, const N: usize>(
        &self,
        query: &'static str,
        values: [i64; N],
    ) -> Result<Option<T>, Invalid> {
        Ok(self.rows(query, values).await?.pop())
    }

    /// On a thread apart, so that a viewer's long read holds up nothing else.
    async fn rows<T: Columns, const N: usize>(
        &self,
        query: &'static str,
        values: [i64; N],
    ) -> Result<Vec<T>, Invalid> {
        let connection = Arc::clone(&self.connection);
        let read = tokio::task::spawn_blocking(move || {
            let connection = connection.lock().unwrap_or_else(PoisonError::into_inner);
            let mut statement = connection.prepare(query)?;
            statement.query_map(params_from_iter(values), |row| T::try_from(row))?.collect::<Result<_, _>>()
        });
        read.await.map_err(|error| self.damaged(error))?.map_err(|error| unreadable(&self.path, error))
    }

    fn parsed<T: serde::de::DeserializeOwned>(&self, json: &str) -> Result<T, Invalid> {
        serde_json::from_str(json).map_err(|error| self.damaged(error))
    }

    /// The refusal for a run whose contents make no sense.
    pub fn damaged(&self, cause: impl std::fmt::Display) -> Invalid {
        damaged(&self.path, cause)
    }
}

/// A tuple with a type for each column of a query.
trait Columns: for<'a> TryFrom<&'a Row<'a>, Error = rusqlite::Error> + Send + 'static {}

impl<T: for<'a> TryFrom<&'a Row<'a>, Error = rusqlite::Error> + Send + 'static> Columns for T {}

/// Whether SQLite's header says that the file was last written through a write-ahead log.
fn expects_log(path: &Path) -> bool {
    let mut version = [0];
    std::fs::File::open(path).and_then(|file| file.read_exact_at(&mut version, 18)).is_ok() && version == [2]
}

fn unreadable(path: &Path, error: rusqlite::Error) -> Invalid {
    match error {
        _ if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) => {
            refuse(path, "this file is not a cycledger run, or its start is damaged")
        }
        rusqlite::Error::SqlInputError { msg, .. } => damaged(path, msg),
        _ => damaged(path, error),
    }
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Invalid {
    refuse(
        path,
        format!(
            "this run is damaged or unreadable ({cause}); copy its whole folder again, or rerun its scenario"
        ),
    )
}

fn refuse(path: &Path, message: impl std::fmt::Display) -> Invalid {
    Invalid::because(printable(&format!("{}: {message}", path.display())))
}
