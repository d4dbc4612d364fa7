//! `cycledger up`

use std::path::PathBuf;
use std::pin::pin;
use std::process::ExitCode;

use anyhow::Result;
use cycledger_protocol::Tick;
use tokio::time::timeout;

use super::control::Speed;
use super::driver::Live;
use super::listen::ListenArgs;
use super::pace::{Pace, USUAL};
use super::registry;
use super::run::{Beginning, Fork};
use crate::past::Original;
use crate::scenario::presets;
use crate::summary::Ending;
use crate::terminal::TestnetArgs;
use crate::terminal::mistaken::open_run;
use crate::terminal::output::{self, Style};
use crate::terminal::signals::{GRACE, Signals};
use crate::testnet::Testnet;

const EXAMPLES: &str = "\
Examples:
  cycledger up --open
  cycledger up lessons/eviction --open
  cycledger up equivocation --paused
  cycledger up my.toml --nodes 1000 --engine sim --speed max
  cycledger up --from runs/crash-1 --tick 340      Go on differently from there
  cycledger up --listen 0.0.0.0:7700               Let a class watch on their own devices";

/// Start a testnet with its dashboard, at a pace that can be watched
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A TOML file, or the name of a preset
    #[arg(default_value = presets::DEFAULT)]
    scenario: PathBuf,
    /// Start with the past of this recorded run instead, paused; that run keeps its record
    #[arg(long, value_name = "RUN", conflicts_with_all = ["scenario", "seed", "nodes"])]
    from: Option<PathBuf>,
    /// With --from: the last tick to take over [default: the last one recorded]
    #[arg(long, value_name = "T", requires = "from", allow_negative_numbers = true)]
    tick: Option<Tick>,
    #[command(flatten)]
    testnet: TestnetArgs,
    #[command(flatten)]
    listen: ListenArgs,
    /// Start the nodes, but hold the first tick
    #[arg(long)]
    paused: bool,
    /// A multiple of the usual pace, or `max` [default: 1, after the scenario's opening]
    #[arg(long, value_name = "N|max", allow_negative_numbers = true)]
    speed: Option<Speed>,
}

/// Serves until a signal. That is the usual way to stop, so the exit code is 0 unless a finished run failed.
pub async fn up(args: Args) -> Result<ExitCode> {
    let beginning = match args.from {
        None => Beginning::Fresh(Box::new(args.testnet.load(&args.scenario)?)),
        Some(folder) => {
            let original = Original::of(open_run(&folder).await?, None).await?;
            let fork = Fork { at: original.after(args.tick)?, original, folder, change: None };
            Beginning::Branch(Box::new(fork))
        }
    };
    let port = args.listen.bind().await?;
    let mut signals = Signals::catch()?;
    let pace = Pace::new(args.paused, args.speed.unwrap_or(USUAL));
    let (mut live, mut testnet) = tokio::select! {
        started = Live::start(beginning, args.testnet, pace, args.speed.is_none()) => started?,
        code = signals.next() => return Ok(code),
    };
    let _entry = registry::register(&port.url()).inspect_err(|error| {
        output::notice(Style::Doubtful, "warning", format_args!("other terminals will need --url: {error}"));
    });
    live.dashboard = Some(port.open(live.run.feed.clone(), Some(&live.run.folder))?);
    let driven = drive(&mut live, &mut testnet, &mut signals).await;
    if let Some(dashboard) = live.dashboard.take() {
        dashboard.close().await;
    }
    driven?;
    let ended = testnet.summary().filter(|summary| summary.ending != Ending::Stopped);
    Ok(ended.map_or(0, |summary| summary.verdict.exit_code()).into())
}

async fn drive(live: &mut Live, testnet: &mut Testnet, signals: &mut Signals) -> Result<()> {
    let stop = live.stop.clone();
    {
        let mut playing = pin!(live.play(testnet));
        tokio::select! {
            biased;
            _ = signals.next() => {
                stop.notify_one();
                // Ctrl-C reaches the nodes too, so a tick that fails now is no failure.
                let Ok(Ok(())) = timeout(GRACE, playing).await else { return Ok(()) };
            }
            played = &mut playing => played?,
        }
    }
    live.run.finish(testnet).await
}
