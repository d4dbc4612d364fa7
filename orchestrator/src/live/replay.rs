//! `cycledger replay`

use std::future::pending;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use cycledger_dashboard::{Clock, Feed, Mode};
use tokio::time::sleep;

use super::debugger::Debugger;
use super::listen::ListenArgs;
use super::source::Source;
use super::traffic::find_messages;
use crate::record::Record;
use crate::terminal::mistaken::open_run;
use crate::terminal::output::{self, Style};
use crate::terminal::signals::Signals;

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
    let record = open_run(&args.run).await?;
    let port = args.listen.bind().await?;
    let debugger = Debugger::of_record(args.run);
    let feed = Feed::new(Mode::Replay, Arc::new(Source::Stored(record.clone(), debugger.clone())));
    let clock = Clock { paused: true, speed: 1.into(), ..Clock::default() };
    feed.set_clock(Clock { rerunning: true, ..clock.clone() });
    let last = catch_up(&record, &feed, None).await?;
    if last.is_none() {
        return Err(record.damaged("it holds no event").into());
    }
    let mut signals = Signals::catch()?;
    let dashboard = port.open(feed.clone(), None)?;
    let rerun = async {
        if let Err(error) = find_messages(&debugger, &feed).await {
            output::notice(Style::Quiet, "note", format_args!("not all messages can be shown: {error:#}"));
        }
        feed.set_clock(clock);
        pending().await
    };
    let outcome = tokio::select! {
        _ = signals.next() => Ok(ExitCode::SUCCESS),
        Err(error) = follow(&record, &feed, last) => Err(error),
        never = rerun => never,
    };
    dashboard.close().await;
    outcome
}

/// Keeps up with a run that is still going.
async fn follow(record: &Record, feed: &Feed, mut last: Option<u64>) -> Result<()> {
    while !feed.is_finished() {
        sleep(POLL).await;
        last = catch_up(record, feed, last).await?;
    }
    Ok(())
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
