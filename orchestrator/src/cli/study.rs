//! `cycledger study`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{fs, io};

use anyhow::{Context, Result, bail};
use serde_json::json;

use super::batch::{self, RunCounter};
use crate::campaign::pool::Pool;
use crate::names::{Named, plain, printable, unknown};
use crate::record;
use crate::scenario::Invalid;
use crate::study::{self, Experiment, Holds, Results, Scale, Study};
use crate::summary::Verdict;
use crate::terminal::output::{self, Style};

const INDEX: &str = "index.html";

const EXAMPLES: &str = "\
Studies:
  faulty-leaders    Throughput and delay as leaders fail, with and without re-selection
  scalability       Throughput and work per node against the number of nodes
  complexity        Table II: messages, bytes, storage and links by role and phase
  incentives        Reputation, income and leadership; the cost of an eviction
  safety            How often sortition yields a captured committee or partial set
  pre-query         The work that asking the destination saves under a flood
  parallel-blocks   What committees' own blocks do for delay and for the referees

Examples:
  cycledger study faulty-leaders
  cycledger study all --out findings";

/// Measure the paper's claims, and write CSV and a page of plots
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A study, or `all`
    name: String,
    /// The folder for pages, plots and CSV [default: a new one under ./runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use small networks and one seed: seconds, not minutes
    #[arg(long)]
    quick: bool,
    /// Measure each point with this many seeds [default: 3 to 5, by study]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=200))]
    seeds: Option<u64>,
    /// Runs at a time [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Print only the findings on stdout, as JSON
    #[arg(long)]
    json: bool,
}

pub async fn study(args: Args) -> Result<ExitCode> {
    let studies = chosen(&args.name)?;
    let scale = if args.quick { Scale::Quick } else { Scale::Full };
    let experiments =
        studies.iter().map(|&study| Experiment::new(study, scale, args.seeds)).collect::<Result<_>>()?;
    let folder = args.out.clone().map_or_else(|| record::new_folder(&format!("study {}", args.name)), Ok)?;
    let mut pages: Vec<_> = studies.iter().map(|study| format!("{study}.html")).collect();
    pages.extend((studies.len() > 1).then(|| INDEX.into()));
    claim(&folder, &pages)?;
    let out = folder.clone();
    let (all, signal) =
        batch::until_signal(Pool::new(args.jobs), move |pool| conduct(experiments, &out, pool)).await?;
    if let Some(code) = signal {
        output::notice(
            Style::Doubtful,
            "interrupted",
            format_args!("finished studies are in {}", shown(&folder)),
        );
        return Ok(code);
    }
    let front_page = shown(&folder.join(&pages[pages.len() - 1]));
    let text = if args.json { to_json(&all, &front_page) } else { describe(&all, &front_page) };
    let verdict =
        if all.iter().all(|results| results.failures.is_empty()) { Verdict::Pass } else { Verdict::Fail };
    output::conclude(text, verdict.exit_code().into())
}

fn chosen(name: &str) -> Result<Vec<Study>, Invalid> {
    if plain(name) == "all" {
        return Ok(Study::VALUES.to_vec());
    }
    let refuse = |_| Invalid::because(unknown("study", name, &[Study::words(), vec!["all"]].concat()));
    Study::from_word(name).map(|study| vec![study]).map_err(refuse)
}

/// Refuses a folder that cannot be made, or in which a page would be overwritten.
fn claim(folder: &Path, pages: &[String]) -> Result<()> {
    let refuse = |cause: String| {
        Invalid::because(format!("{} {cause}; choose another folder with --out", shown(folder)))
    };
    if let Some(page) = pages.iter().find(|page| folder.join(page).exists()) {
        bail!(refuse(format!("already holds {page}")));
    }
    Ok(fs::create_dir_all(folder).map_err(|error| refuse(format!("cannot be written to ({error})")))?)
}

/// Saves each study as soon as it is done.
fn conduct(experiments: Vec<Experiment>, folder: &Path, pool: &Pool) -> Result<Vec<Results>> {
    let save = |name: &str, text: &str| {
        fs::write(folder.join(name), text)
            .with_context(|| format!("cannot write {name} in {}", shown(folder)))
    };
    let counter = RunCounter::new(0, experiments.iter().map(Experiment::runs).sum());
    let mut all = Vec::new();
    for experiment in experiments {
        let study = experiment.study();
        let Some(results) = experiment.conduct(pool, || counter.count(study.to_string()))? else {
            return Ok(all);
        };
        results.files().iter().try_for_each(|(name, text)| save(name, text))?;
        all.push(results);
    }
    if all.len() > 1 {
        save(INDEX, &study::index(&all))?;
    }
    Ok(all)
}

fn describe(all: &[Results], front_page: &str) -> String {
    let mut lines = Vec::new();
    for results in all {
        lines.push(format!("{} ({} runs)", results.study.title(), results.runs));
        for claim in &results.findings.claims {
            let style = match claim.verdict {
                Holds::Yes => Style::Good,
                Holds::Partly => Style::Doubtful,
                Holds::No => Style::Bad,
            };
            lines.push(format!(
                "  {}: {}\n    {}",
                style.paint(claim.verdict, &io::stdout()),
                claim.claim,
                claim.measured
            ));
        }
        let failed = Style::Bad.paint("a run failed", &io::stdout());
        lines.extend(results.failures.iter().map(|failure| format!("  {failed}: {failure}")));
        lines.push(String::new());
    }
    format!("{}\nplots: {front_page}", lines.join("\n"))
}

fn to_json(all: &[Results], front_page: &str) -> String {
    let studies = all.iter().map(|results| {
        json!({ "study": results.study, "runs": results.runs, "claims": results.findings.claims, "failures": results.failures })
    });
    json!({ "page": front_page, "studies": studies.collect::<Vec<_>>() }).to_string()
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}
