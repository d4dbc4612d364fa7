//! Reads a stored run, finished, killed or still going. It never writes.

use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use cycledger_protocol::Round;
use cycledger_scenario::command::Recorded;
use cycledger_scenario::event::Event;
use cycledger_scenario::names::printable;
use cycledger_scenario::{self as scenario, Invalid, Overrides, Scenario};
use sqlx::sqlite::{SqliteConnectOptions, SqlitePool, SqlitePoolOptions};

use super::{APPLICATION_ID, FILE_NAME, FORMAT_VERSION, StoredBlock, StoredEvidence};

/// SQLite's primary result code for a file that is no database.
const NOT_A_DATABASE: &str = "26";
const EMPTY: &str = "this run has recorded nothing: it has only just begun, or was killed as it began";
const NO_LOG: &str = "there is no run.sqlite-wal beside it, which holds the latest part of a run that was killed or \
                      is still going; copy the whole folder";

/// A run's database, read-only. Clones share one connection.
#[derive(Clone)]
pub struct Record {
    pool: SqlitePool,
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
        let untouched = Self::connect(&path, true).await?;
        if untouched.number("PRAGMA application_id").await? != APPLICATION_ID {
            return Err(refuse(&path, "this database is not a cycledger run"));
        }
        let log = std::fs::metadata(format!("{}-wal", path.display()));
        // A reader leaves an empty log behind where it found none.
        let (has_log, lacks_log) = (log.is_ok(), expects_log(&path) && !log.is_ok_and(|log| log.len() > 0));
        let record = match Self::connect(&path, false).await {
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
        let last = sqlx::query_scalar("SELECT json ->> 'type' FROM events ORDER BY seq DESC LIMIT 1");
        let is_cut = self.lacks_log && last.fetch_one(&self.pool).await.ok() != Some("finished".to_owned());
        is_cut.then(|| refuse(&self.path, format!("the last rounds may be missing, as {NO_LOG}")).to_string())
    }

    async fn connect(path: &Path, immutable: bool) -> Result<Self, Invalid> {
        let absolute = std::path::absolute(path).map_err(|error| refuse(path, error))?;
        let options = SqliteConnectOptions::new().filename(absolute).read_only(true).immutable(immutable);
        let pool = SqlitePoolOptions::new().max_connections(1).idle_timeout(None).max_lifetime(None);
        let pool = pool.connect_with(options.busy_timeout(Duration::from_secs(10))).await;
        Ok(Self {
            pool: pool.map_err(|error| unreadable(path, error))?,
            path: path.to_owned(),
            lacks_log: false,
        })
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
        let query = sqlx::query_as("SELECT seq, json FROM events WHERE seq > ? ORDER BY seq LIMIT ?");
        self.checked(query.bind(after).bind(limit).fetch_all(&self.pool).await)
    }

    /// Up to `limit` events: those after `after`, or from the first.
    pub async fn events(&self, after: Option<u64>, limit: u32) -> Result<Vec<Event>, Invalid> {
        self.event_lines(after, limit).await?.iter().map(|(_, json)| self.parsed(json)).collect()
    }

    /// The first and last round that have a block, genesis aside. The first is 1 unless the run
    /// was bounded with `--keep-rounds`.
    pub async fn rounds(&self) -> Result<Option<(Round, Round)>, Invalid> {
        let query = sqlx::query_as("SELECT min(round), max(round) FROM blocks WHERE round > 0");
        let (first, last): (Option<Round>, Option<Round>) =
            self.checked(query.fetch_one(&self.pool).await)?;
        Ok(first.zip(last))
    }

    /// The block of a round, or genesis for round 0.
    pub async fn block(&self, round: Round) -> Result<Option<StoredBlock>, Invalid> {
        let query = sqlx::query_as("SELECT hash, bytes, certificate, json FROM blocks WHERE round = ?");
        let row = self.checked(query.bind(round).fetch_optional(&self.pool).await)?;
        Ok(row.map(|(hash, bytes, certificate, json)| StoredBlock { round, hash, bytes, certificate, json }))
    }

    /// Whether the record's format has room for evidence, as format 1 has not.
    pub async fn has_evidence(&self) -> Result<bool, Invalid> {
        Ok(self.number("PRAGMA user_version").await? >= 2)
    }

    /// Up to `limit` pieces of evidence, those with an id above `after`. Only for a record that has evidence.
    pub async fn evidence(&self, after: u64, limit: u32) -> Result<Vec<StoredEvidence>, Invalid> {
        let query = sqlx::query_as("SELECT id, round, bytes FROM evidence WHERE id > ? ORDER BY id LIMIT ?");
        let after = i64::try_from(after).unwrap_or(i64::MAX);
        let rows = self.checked(query.bind(after).bind(limit).fetch_all(&self.pool).await)?;
        Ok(rows.into_iter().map(|(id, round, bytes)| StoredEvidence { id, round, bytes }).collect())
    }

    /// A round's line of `export chain`.
    pub async fn chain_line(&self, round: Round) -> Result<Option<String>, Invalid> {
        let query = sqlx::query_scalar("SELECT json FROM blocks WHERE round = ?");
        self.checked(query.bind(round).fetch_optional(&self.pool).await)
    }

    /// The scenario as the run began.
    pub async fn scenario(&self) -> Result<Scenario, Invalid> {
        let query = sqlx::query_scalar("SELECT value FROM settings WHERE key = 'scenario'");
        let text: String = self.checked(query.fetch_one(&self.pool).await)?;
        Ok(scenario::parse(&self.path.to_string_lossy(), &text, &Overrides::default())?.scenario)
    }

    /// The commands given live, in order.
    pub async fn commands(&self) -> Result<Vec<Recorded>, Invalid> {
        let query = sqlx::query_scalar("SELECT json FROM commands ORDER BY id");
        let lines: Vec<String> = self.checked(query.fetch_all(&self.pool).await)?;
        lines.iter().map(|json| self.parsed(json)).collect()
    }

    /// The scenario with the commands given live, which reproduces the blocks made so far.
    pub async fn scenario_so_far(&self) -> Result<Scenario, Invalid> {
        // Blocks first: in a live run, every command that shaped them is stored by then.
        let blocks = self.rounds().await?.map_or(0, |(_, last)| last);
        let commands = self.commands().await?;
        let last =
            sqlx::query_scalar("SELECT json ->> 'ending' = 'stalled' FROM events ORDER BY seq DESC LIMIT 1");
        let stalled: Option<Option<bool>> = self.checked(last.fetch_optional(&self.pool).await)?;
        let rounds = blocks + Round::from(stalled.flatten() == Some(true));
        Ok(self.scenario().await?.replaying(&commands, rounds))
    }

    async fn number(&self, pragma: &'static str) -> Result<i64, Invalid> {
        self.checked(sqlx::query_scalar(pragma).fetch_one(&self.pool).await)
    }

    fn parsed<T: serde::de::DeserializeOwned>(&self, json: &str) -> Result<T, Invalid> {
        serde_json::from_str(json).map_err(|error| self.damaged(error))
    }

    /// The refusal for a run whose contents make no sense.
    pub fn damaged(&self, cause: impl std::fmt::Display) -> Invalid {
        damaged(&self.path, cause)
    }

    fn checked<T>(&self, result: sqlx::Result<T>) -> Result<T, Invalid> {
        result.map_err(|error| unreadable(&self.path, error))
    }
}

/// Whether SQLite's header says that the file was last written through a write-ahead log.
fn expects_log(path: &Path) -> bool {
    let mut version = [0];
    std::fs::File::open(path).and_then(|file| file.read_exact_at(&mut version, 18)).is_ok() && version == [2]
}

fn unreadable(path: &Path, error: sqlx::Error) -> Invalid {
    match error.as_database_error() {
        Some(cause) if cause.code().is_some_and(|code| code == NOT_A_DATABASE) => {
            refuse(path, "this file is not a cycledger run, or its start is damaged")
        }
        Some(cause) => damaged(path, cause.message()),
        None => damaged(path, error),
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
