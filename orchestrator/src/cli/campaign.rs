//! `cycledger campaign`

use std::io;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;

use super::batch::{self, RunCounter};
use crate::campaign::pool::Pool;
use crate::campaign::report::aligned;
use crate::campaign::{self, Choices, Manifest, Plan, Report, Shard, Step, Store};
use crate::engine::EngineKind;
use crate::junit;
use crate::names::printable;
use crate::scenario::Invalid;
use crate::terminal::output::{self, Style};

const EXAMPLES: &str = "\
Examples:
  cycledger campaign smoke
  cycledger campaign scenarios/ --seeds 100 --junit report.xml
  cycledger campaign search --time 10m
  cycledger campaign nightly --shard 2/8 --out parts/2
  cycledger campaign --merge parts --out whole

An interrupted campaign goes on where it stopped when the same command is given again.";

/// Run scenarios over many seeds, settings and random faults, and shrink what fails
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Scenario files, campaign files, folders of them, or presets such as `smoke`, `nightly` and `faults`
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    choices: Choices,
    /// The folder for results and reports [default: a new one under ./runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print only the report on stdout, as JSON
    #[arg(long)]
    json: bool,
    /// Also write JUnit XML here, with one case for each scenario and seed
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Run only this part of the campaign, such as 2/8
    #[arg(long, value_name = "PART/PARTS", default_value_t = Shard::WHOLE)]
    shard: Shard,
    /// Runs at a time [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Shrink at most this many different failures
    #[arg(long, value_name = "N", default_value_t = 5)]
    shrink: usize,
    /// Validate the files and list the cases; starts nothing
    #[arg(long, conflicts_with_all = ["out", "junit", "json", "shard", "time"])]
    list: bool,
    /// Join the parts in the folders given, or in their subfolders, into one report
    #[arg(long, conflicts_with_all = ["seeds", "seed", "engine", "time", "shard", "jobs", "shrink", "list"])]
    merge: bool,
}

pub async fn campaign(args: Args) -> Result<ExitCode> {
    // Written first, so that a bad path costs no run and a failed start leaves no stale pass behind.
    let unfinished = junit::Case::broken("campaign", 0, "the campaign did not finish".into());
    write_junit(&args, &junit::document("campaign", &[unfinished]))
        .map_err(|error| Invalid::because(format!("{error:#}")))?;
    if args.merge {
        let (report, folder) = campaign::merge(&args.files, args.out.clone())?;
        return present(&args, &report, &folder);
    }
    if args.list {
        return list(&args.files, &args.choices).map(|()| ExitCode::SUCCESS);
    }
    let plan = load(&args.files, &args.choices)?;
    let pool = Pool::new(args.jobs).within_memory(
        plan.cases().iter().map(|case| &case.scenario).filter(|_| plan.engine == EngineKind::Sim),
    )?;
    let manifest = Manifest::new(&plan, args.shard);
    let folder = args.out.clone().map_or_else(|| Store::default_folder(&manifest), Ok)?;
    let store = Store::open(&folder, manifest)?;
    output::notice(Style::Quiet, "campaign", printable(&folder.to_string_lossy()));
    let most_finds = args.shrink;
    let work = move |pool: &Pool| conduct(&plan, store, pool, most_finds);
    let (report, signal) = batch::until_signal(pool, work).await?;
    let code = present(&args, &report, &folder)?;
    if signal.is_some() {
        output::notice(
            Style::Doubtful,
            "interrupted",
            "what finished is kept; give the same command to go on",
        );
    }
    Ok(signal.unwrap_or(code))
}

fn load(files: &[PathBuf], choices: &Choices) -> Result<Plan> {
    let plan = Plan::load(files, choices)?;
    plan.warnings.iter().for_each(|warning| output::notice(Style::Doubtful, "warning", warning));
    plan.notes.iter().for_each(|note| output::notice(Style::Quiet, "note", note));
    Ok(plan)
}

/// Prints the cases of a valid campaign.
pub(super) fn list(files: &[PathBuf], choices: &Choices) -> Result<()> {
    let plan = load(files, choices)?;
    let mut rows =
        vec![["case", "first seed", "seeds", "nodes", "rounds", "faults"].map(String::from).to_vec()];
    for case in plan.cases() {
        let (scenario, own) = (&case.scenario, case.scenario.faults.len());
        let faults = case.budget.as_ref().map_or(own.to_string(), |budget| {
            let side = if budget.inside_assumptions { "inside" } else { "outside" };
            format!("{own} and {} to {} random, {side}", budget.faults[0], budget.faults[1])
        });
        let rounds = scenario.rounds.unwrap_or(crate::scenario::DEFAULT_ROUNDS);
        let numbers = [scenario.seed, case.seeds(), scenario.network.nodes.into(), rounds.into()];
        let numbers = numbers.map(|number| number.to_string());
        rows.push([&[printable(&scenario.name)], &numbers[..], &[faults]].concat());
    }
    output::line(format_args!("{}\n\nValid. Runs in all: {}", aligned(&rows), plan.runs()))
}

fn conduct(plan: &Plan, store: Store, pool: &Pool, most_finds: usize) -> Result<Report> {
    let (done, mut troubled) = (store.report().runs.len(), store.report().in_trouble().count());
    let total = done + store.pending().len();
    if done > 0 {
        let of_all = if plan.time.is_some() { String::new() } else { format!(" of {total}") };
        output::notice(Style::Quiet, "note", format_args!("resuming: {done}{of_all} runs are already done"));
    }
    let counter =
        plan.time.map_or_else(|| RunCounter::new(done, total), |time| RunCounter::timed(done, time));
    campaign::conduct(plan, store, pool, most_finds, |step| match step {
        Step::Ran(run) => {
            troubled += usize::from(run.outcome.is_trouble());
            counter.count(if troubled == 0 { String::new() } else { format!("{troubled} failing") });
        }
        Step::Shrinking(count) => {
            counter.notice(Style::Quiet, "shrinking", format!("{count} of the failures"))
        }
        Step::Found(find) => {
            counter.notice(Style::Quiet, "shrunk", format!("{} to {}", find.file, find.after))
        }
    })
}

fn present(args: &Args, report: &Report, folder: &Path) -> Result<ExitCode> {
    write_junit(args, &report.to_junit())?;
    let text = if args.json { report.to_json().to_string() } else { report.describe(folder, &io::stdout()) };
    output::conclude(text, report.verdict().exit_code().into())
}

fn write_junit(args: &Args, document: &str) -> Result<()> {
    args.junit.iter().try_for_each(|path| junit::save(path, document))
}
