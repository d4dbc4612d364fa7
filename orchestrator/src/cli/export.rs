//! `cycledger export`

use std::io::{self, BufWriter, Stdout, Write};
use std::path::PathBuf;

use anyhow::{Result, bail};
use cycledger_protocol::Round;
use serde::Deserialize;

use crate::audit::evidence::Evidence;
use crate::record::Record;
use crate::terminal::mistaken::open_run;
use crate::terminal::output::{self, Style};

/// Events read at a time, so that a run of any length exports in little memory.
const PAGE: u32 = 500;

const EXAMPLES: &str = "\
Examples:
  cycledger export runs/crash-1 events | grep eviction
  cycledger export runs/crash-1 reputation > reputation.csv
  cycledger export runs/classroom-1 scenario > again.toml";

/// Print part of a recorded run, finished or not
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The run's folder
    run: PathBuf,
    /// What to print
    #[arg(ignore_case = true)]
    what: What,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum What {
    /// The event log, as JSON Lines
    Events,
    /// Genesis and then each block, as JSON Lines
    Chain,
    /// The signed ballots, certificates, evictions and sortition proofs behind the blocks, as JSON Lines
    Evidence,
    /// Each node's reputation, score, bonus and reward after each block, as CSV
    Reputation,
    /// A scenario with the commands given live, which reproduces the run, as TOML
    Scenario,
}

struct Lines(BufWriter<Stdout>);

impl Lines {
    fn write(&mut self, line: impl std::fmt::Display) -> Result<()> {
        writeln!(self.0, "{line}").map_err(output::failure)
    }
}

pub async fn export(args: Args) -> Result<()> {
    let record = open_run(&args.run).await?;
    let (first, last) = record.rounds().await?.unwrap_or((1, 0));
    if first > 1 && args.what != What::Scenario {
        let note = format!("this run was recorded with --keep-rounds, so rounds before {first} are gone");
        output::notice(Style::Quiet, "note", note);
    }
    let mut lines = Lines(BufWriter::new(io::stdout()));
    let rounds = (0..=0).chain(first..=last);
    match args.what {
        What::Events => events(&record, &mut lines).await?,
        What::Chain => chain(&record, rounds, &mut lines).await?,
        What::Evidence => evidence(&record, &mut lines).await?,
        What::Reputation => reputation(&record, rounds, &mut lines).await?,
        What::Scenario => lines.write(record.scenario_so_far().await?.to_toml().trim_end())?,
    }
    lines.0.flush().map_err(output::failure)
}

async fn events(record: &Record, lines: &mut Lines) -> Result<()> {
    let mut after = None;
    loop {
        let page = record.event_lines(after, PAGE).await?;
        page.iter().try_for_each(|(_, json)| lines.write(json))?;
        if page.len() < PAGE as usize {
            return Ok(());
        }
        after = page.last().map(|(seq, _)| *seq);
    }
}

async fn evidence(record: &Record, lines: &mut Lines) -> Result<()> {
    if !record.has_evidence().await? {
        let note =
            "this run has format 1, which holds no evidence; `export RUN scenario` gives a file to run again";
        output::notice(Style::Quiet, "note", note);
        return Ok(());
    }
    let genesis = record.block(0).await?.ok_or_else(|| record.damaged("genesis is missing"))?;
    let chain = genesis.decode_genesis().map_err(|error| record.damaged(error))?.hash();
    let mut after = 0;
    loop {
        let page = record.evidence(after, PAGE).await?;
        let Some(last) = page.last() else { return Ok(()) };
        after = last.id;
        for row in page {
            let piece = Evidence::decode(&row.bytes).map_err(|error| record.damaged(error))?;
            piece.lines(chain, row.round).into_iter().try_for_each(|line| lines.write(line))?;
        }
    }
}

async fn chain(record: &Record, rounds: impl Iterator<Item = Round>, lines: &mut Lines) -> Result<()> {
    for round in rounds {
        lines.write(chain_line(record, round).await?)?;
    }
    Ok(())
}

async fn chain_line(record: &Record, round: Round) -> Result<String> {
    if let Some(line) = record.chain_line(round).await? {
        return Ok(line);
    }
    if record.rounds().await?.is_some_and(|(first, _)| (1..first).contains(&round)) {
        bail!("the run has gone on and dropped round {round} (--keep-rounds); pause it, and export again");
    }
    bail!(record.damaged(format_args!("block {round} is missing")))
}

/// The part of a chain line that is by node. Genesis has only reputations.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Standing {
    reputation: Vec<f64>,
    scores: Vec<f64>,
    bonuses: Vec<f64>,
    rewards: Vec<u64>,
    punished: Vec<usize>,
}

async fn reputation(record: &Record, rounds: impl Iterator<Item = Round>, lines: &mut Lines) -> Result<()> {
    lines.write("round,node,reputation,score,bonus,reward,punished")?;
    for round in rounds {
        let line = chain_line(record, round).await?;
        let standing: Standing = serde_json::from_str(&line).map_err(|error| record.damaged(error))?;
        for (node, reputation) in standing.reputation.iter().enumerate() {
            let (score, bonus) =
                (standing.scores.get(node).unwrap_or(&0.0), standing.bonuses.get(node).unwrap_or(&0.0));
            let (reward, punished) =
                (standing.rewards.get(node).unwrap_or(&0), u8::from(standing.punished.contains(&node)));
            lines.write(format_args!("{round},{node},{reputation},{score},{bonus},{reward},{punished}"))?;
        }
    }
    Ok(())
}
