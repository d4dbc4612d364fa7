//! Writes a run as it goes.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Error, Result, anyhow};
use cycledger_protocol::Round;
use cycledger_scenario::Scenario;
use cycledger_scenario::command::Recorded;
use cycledger_scenario::event::Event;
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection, SqliteSynchronous};
use sqlx::{AssertSqlSafe, Connection, QueryBuilder, SqlStr};

use super::{APPLICATION_ID, StoredBlock, claim_folder};

/// Rows in one INSERT, well under SQLite's limit on parameters.
const ROWS_PER_INSERT: usize = 500;

/// What one tick or command adds to the record.
#[derive(Default)]
pub struct Batch {
    pub events: Vec<Event>,
    pub blocks: Vec<StoredBlock>,
    pub commands: Vec<Recorded>,
    /// Each piece encoded, with its round.
    pub evidence: Vec<(Round, Vec<u8>)>,
}

/// The one writer of a run's database.
pub struct Recorder {
    connection: SqliteConnection,
    path: PathBuf,
    keep_rounds: Option<Round>,
}

fn migrator() -> Migrator {
    let steps = [
        ("run", include_str!("../migrations/0001_run.sql")),
        ("evidence", include_str!("../migrations/0002_evidence.sql")),
    ];
    let migration = |(version, (name, sql)): (i64, (&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    };
    Migrator::with_migrations((1..).zip(steps).map(migration).collect())
}

impl Recorder {
    /// Creates the database in `folder`. With `keep_rounds`, only that many of the latest rounds are kept.
    pub async fn create(folder: &Path, scenario: &Scenario, keep_rounds: Option<Round>) -> Result<Self> {
        let path = claim_folder(folder)?;
        match Self::connect(&path, scenario).await {
            Ok(connection) => Ok(Self { connection, path, keep_rounds }),
            Err(error) => {
                // Half a database would make the folder look like a run.
                std::fs::remove_file(&path).ok();
                Err(cannot_write(&path, error))
            }
        }
    }

    async fn connect(path: &Path, scenario: &Scenario) -> Result<SqliteConnection> {
        // An absolute path cannot be mistaken for a `file:` URI.
        let options = SqliteConnectOptions::new()
            .filename(std::path::absolute(path)?)
            .synchronous(SqliteSynchronous::Normal)
            .busy_timeout(Duration::from_secs(30));
        let mut connection = SqliteConnection::connect_with(&options).await?;
        // The mark goes into the main file before the write-ahead log exists, where readers look for it.
        let setup = format!("PRAGMA application_id = {APPLICATION_ID}; PRAGMA journal_mode = WAL;");
        sqlx::raw_sql(AssertSqlSafe(setup)).execute(&mut connection).await?;
        migrator().run_direct(None, &mut connection, false).await?;
        let insert =
            sqlx::query("INSERT INTO settings VALUES ('scenario', ?)").bind(scenario.in_force().to_toml());
        insert.execute(&mut connection).await?;
        Ok(connection)
    }

    /// Stores a batch, all of it or none.
    pub async fn store(&mut self, batch: &Batch) -> Result<()> {
        let Batch { events, blocks, commands, evidence } = batch;
        if events.is_empty() && blocks.is_empty() && commands.is_empty() && evidence.is_empty() {
            return Ok(());
        }
        self.write(batch).await.map_err(|error| cannot_write(&self.path, error))
    }

    async fn write(&mut self, batch: &Batch) -> Result<()> {
        let mut transaction = self.connection.begin().await?;
        for events in batch.events.chunks(ROWS_PER_INSERT) {
            insert_events(&mut transaction, events).await?;
        }
        for pieces in batch.evidence.chunks(ROWS_PER_INSERT) {
            insert_evidence(&mut transaction, pieces).await?;
        }
        for block in &batch.blocks {
            insert_block(&mut transaction, block).await?;
            if let Some(kept) = self.keep_rounds {
                forget_through(&mut transaction, block.round.saturating_sub(kept)).await?;
            }
        }
        for command in &batch.commands {
            let insert =
                sqlx::query("INSERT INTO commands (json) VALUES (?)").bind(serde_json::to_string(command)?);
            insert.execute(&mut *transaction).await?;
        }
        Ok(transaction.commit().await?)
    }

    /// Closes the database, as a single file unless somebody is still reading it.
    pub async fn close(mut self) -> Result<()> {
        // With a reader attached this fails at once, and the log beside the file stays valid.
        let fold = "PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;";
        sqlx::raw_sql(fold).execute(&mut self.connection).await.ok();
        self.connection.close().await.map_err(|error| cannot_write(&self.path, error.into()))
    }

    /// Removes the database of a run that never started, so that its folder can be used again.
    pub async fn discard(self) {
        let path = self.path.clone();
        self.close().await.ok();
        std::fs::remove_file(&path).ok();
    }
}

async fn insert_events(connection: &mut SqliteConnection, events: &[Event]) -> Result<()> {
    let lines = events.iter().map(serde_json::to_string).collect::<Result<Vec<_>, _>>()?;
    let mut insert = QueryBuilder::new("INSERT INTO events ");
    insert.push_values(events.iter().zip(lines), |mut row, (event, json)| {
        row.push_bind(event.seq as i64).push_bind(event.round).push_bind(event.tick as i64).push_bind(json);
    });
    insert.build().execute(connection).await?;
    Ok(())
}

async fn insert_evidence(connection: &mut SqliteConnection, pieces: &[(Round, Vec<u8>)]) -> Result<()> {
    let mut insert = QueryBuilder::new("INSERT INTO evidence (round, bytes) ");
    insert.push_values(pieces, |mut row, (round, bytes)| {
        row.push_bind(round).push_bind(bytes);
    });
    insert.build().execute(connection).await?;
    Ok(())
}

async fn insert_block(connection: &mut SqliteConnection, block: &StoredBlock) -> Result<()> {
    let insert = sqlx::query("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)").bind(block.round).bind(&block.hash);
    insert.bind(&block.certificate).bind(&block.bytes).bind(&block.json).execute(connection).await?;
    Ok(())
}

/// Deletes rounds up to `last`, but not genesis or the first event. SQLite reuses the pages.
async fn forget_through(connection: &mut SqliteConnection, last: Round) -> Result<()> {
    sqlx::query("DELETE FROM events WHERE round <= ? AND seq > 0")
        .bind(last)
        .execute(&mut *connection)
        .await?;
    sqlx::query("DELETE FROM evidence WHERE round <= ?").bind(last).execute(&mut *connection).await?;
    sqlx::query("DELETE FROM blocks WHERE round BETWEEN 1 AND ?").bind(last).execute(connection).await?;
    Ok(())
}

fn cannot_write(path: &Path, error: Error) -> Error {
    let from_sqlite =
        error.chain().find_map(|cause| cause.downcast_ref::<sqlx::Error>()?.as_database_error());
    anyhow!(
        "cannot write {}: {}; is the disk full or read-only? Free some space, use --out DIR, or bound the \
         record with --keep-rounds N. What was written stays readable",
        path.display(),
        from_sqlite.map_or_else(|| error.root_cause().to_string(), |cause| cause.message().into())
    )
}
