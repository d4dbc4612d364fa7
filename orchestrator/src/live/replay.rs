//! `cycledger replay`

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use cycledger_dashboard::{Clock, Feed, Mode};
use tokio::time::sleep;

use super::listen::ListenArgs;
use super::source::Source;
use crate::cli::signals::Signals;
use crate::record::Record;

const PAGE: u32 = 2000;
/// How often a run that has not ended is checked for more.
const POLL: Duration = Duration::from_secs(1);

/// Show a recorded run on the dashboard
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cycledger replay runs/classroom-1 --open")]
pub struct Args {
    /// A run's folder
    run: PathBuf,
    #[command(flatten)]
    listen: ListenArgs,
}

pub async fn replay(args: Args) -> Result<ExitCode> {
    let record = Record::open(&args.run).await?;
    let door = args.listen.bind().await?;
    let feed = Feed::new(Mode::Replay, Arc::new(Source::Stored(record.clone())));
    feed.set_clock(Clock { paused: true, speed: 1.into(), ..Clock::default() });
    let mut last = catch_up(&record, &feed, None).await?;
    if last.is_none() {
        return Err(record.damaged("it holds no event").into());
    }
    let mut signals = Signals::catch()?;
    let _dashboard = door.open(feed.clone(), false)?;
    loop {
        tokio::select! {
            _ = signals.next() => return Ok(ExitCode::SUCCESS),
            () = sleep(POLL), if !feed.is_finished() => last = catch_up(&record, &feed, last).await?,
        }
    }
}

/// Publishes the stored events after `last`, and returns the number of the newest.
async fn catch_up(record: &Record, feed: &Feed, mut last: Option<u64>) -> Result<Option<u64>> {
    loop {
        let lines = record.event_lines(last, PAGE).await?;
        let Some((newest, _)) = lines.last() else { return Ok(last) };
        last = Some(*newest);
        // A run that kept only its last rounds has a gap after its first event.
        for stretch in lines.chunk_by(|(earlier, _), (later, _)| earlier + 1 == *later) {
            let events: Vec<String> = stretch.iter().map(|(_, json)| json.clone()).collect();
            feed.publish(&events).map_err(|error| record.damaged(error))?;
        }
    }
}
