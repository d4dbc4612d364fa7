//! `cycledger explore`

use std::io;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use cycledger_lab::explore::{Limit, Report, Search, Step, default_scenario};
use cycledger_lab::time;

use super::batch::{self, RunCounter};
use crate::campaign::Shard;
use crate::campaign::pool::Pool;
use crate::names::{counted, printable};
use crate::scenario::{Invalid, Overrides};
use crate::terminal::output::{self, Style};
use crate::terminal::testnet_args;
use crate::{junit, record};

const DEFAULT_TIME: Duration = Duration::from_secs(120);

const EXAMPLES: &str = "\
Examples:
  cycledger explore                              Two minutes on 20 nodes, with and without the extensions
  cycledger explore my.toml --time 10m           Your network, workload and switches
  cycledger explore --tries 2000 --seed 7        The same report on every machine
  cycledger explore --time 30m --shard 2/8 --out parts/2
  cycledger explore --merge parts --out whole

Each find is a scenario in the folder's finds/, for `cycledger run` or `cycledger up`.";

/// Search for attacks that nobody scripted, and shrink what breaks a promise
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A scenario file or preset whose network, workload, switches and faults to start from [default: 20 nodes]
    scenario: Option<PathBuf>,
    /// Search for this long, such as 90s or 5m [default: 2m]
    #[arg(long, value_name = "TIME", value_parser = time::parse, conflicts_with = "tries")]
    time: Option<Duration>,
    /// Make this many tries instead; a seed then gives the same report at any --jobs
    #[arg(long, value_name = "N")]
    tries: Option<NonZeroU64>,
    /// Every choice derives from it [default: the scenario's, or 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Tries at a time [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Do only this part of the search, such as 2/8
    #[arg(long, value_name = "PART/PARTS", default_value_t = Shard::WHOLE)]
    shard: Shard,
    /// The folder for the report and the finds [default: a new one under ./runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write JUnit XML here, with a failed case for each find
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print only the report on stdout, as JSON
    #[arg(long)]
    json: bool,
    /// Join the parts in this folder's subfolders into one report
    #[arg(long, value_name = "DIR", conflicts_with_all = ["scenario", "time", "tries", "seed", "jobs", "shard"])]
    merge: Option<PathBuf>,
}

pub async fn explore(args: Args) -> Result<ExitCode> {
    // Written first, so that a bad path costs no search and a failed start leaves no stale pass behind.
    let unfinished = junit::Case::broken("explore", 0, "the search did not finish".into());
    write_junit(&args, &junit::document("explore", &[unfinished]))
        .map_err(|error| Invalid::because(format!("{error:#}")))?;
    if let Some(parts) = &args.merge {
        let report = Report::merge(parts)?;
        return present(&args, &report, &claim(&args)?);
    }
    let load = |source: &Path| testnet_args::load(source, &Overrides::default());
    let scenario = args.scenario.as_deref().map(load).transpose()?;
    let pool =
        Pool::new(args.jobs).within_memory([&scenario.clone().unwrap_or_else(|| default_scenario(0))])?;
    let time = args.time.unwrap_or(DEFAULT_TIME);
    let limit = args.tries.map_or(Limit::Time(time), |tries| Limit::Tries(tries.get()));
    let seed = args.seed.or(scenario.as_ref().map(|scenario| scenario.seed)).unwrap_or(1);
    let search = Search { scenario, seed, limit, shard: args.shard };
    let folder = claim(&args)?;
    let finds = folder.clone();
    let (report, signal) =
        batch::until_signal(pool, move |pool| conduct(&search, time, pool, &finds)).await?;
    let code = present(&args, &report, &folder)?;
    if signal.is_some() {
        output::notice(Style::Doubtful, "interrupted", "the report holds what was tried");
    }
    Ok(signal.unwrap_or(code))
}

fn claim(args: &Args) -> Result<PathBuf> {
    let folder = args.out.clone().map_or_else(|| record::new_folder("explore"), Ok)?;
    Report::claim(&folder).map(|()| folder)
}

fn conduct(search: &Search, time: Duration, pool: &Pool, folder: &Path) -> Result<Report> {
    output::notice(Style::Quiet, "explore", printable(&folder.to_string_lossy()));
    let counter = RunCounter::of_tries(search.tries(), time);
    search.conduct(pool, |step| {
        match step {
            Step::Tried(report) => {
                let finds = counted(report.finds.len() as u64, "find");
                counter.count(format!("{}/{} checks, {finds}", report.checks_reached(), report.checks.len()));
            }
            Step::Shrinking(detail) => counter.notice(Style::Quiet, "shrinking", printable(detail)),
            Step::Found(find) => {
                find.save(folder)?;
                counter.notice(Style::Bad, "found", printable(&folder.join(&find.file).to_string_lossy()));
            }
        }
        Ok(())
    })
}

fn present(args: &Args, report: &Report, folder: &Path) -> Result<ExitCode> {
    report.save(folder)?;
    write_junit(args, &report.to_junit())?;
    let text = if args.json { report.to_json().to_string() } else { report.describe(folder, &io::stdout()) };
    output::conclude(text, report.verdict().exit_code().into())
}

fn write_junit(args: &Args, document: &str) -> Result<()> {
    args.junit.iter().try_for_each(|path| junit::save(path, document))
}
