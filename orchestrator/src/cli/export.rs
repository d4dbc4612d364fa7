//! `cycledger export`

use std::io::{self, BufWriter, Stdout, Write};
use std::path::PathBuf;

use anyhow::{Result, bail};
use cycledger_dashboard::answers::{Fate, MessageLine};
use cycledger_protocol::{MessageKind, NodeId, Round, Tick};
use serde::Deserialize;

use crate::audit::evidence::Evidence;
use crate::names::Named;
use crate::past::search::ticks_of;
use crate::past::{Cores, Letter, Letters, Original, Past};
use crate::record::Record;
use crate::scenario::Invalid;
use crate::terminal::mistaken::open_run;
use crate::terminal::output::{self, Style};

/// Events read at a time, so that a run of any length exports in little memory.
const PAGE: u32 = 500;
/// And the ticks whose messages are rebuilt at a time.
const STRETCH: Tick = 100;

const EXAMPLES: &str = "\
Examples:
  cycledger export runs/crash-1 events | grep eviction
  cycledger export runs/crash-1 messages --round 1 --node 7 --kind propose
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
    #[command(flatten)]
    only: Only,
}

#[derive(Default, PartialEq, clap::Args)]
struct Only {
    /// For `messages`: only those sent in this round
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    round: Option<Round>,
    /// For `messages`: only those from or to this node
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    node: Option<NodeId>,
    /// For `messages`: only these kinds, between commas, such as `propose,echo`
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = MessageKind::from_word)]
    kind: Vec<MessageKind>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum What {
    /// The event log, as JSON Lines
    Events,
    /// Genesis and then each block, as JSON Lines
    Chain,
    /// The signed ballots, certificates, evictions and sortition proofs behind the blocks, as JSON Lines
    Evidence,
    /// Every message to every recipient, with its fields and its fate, as JSON Lines
    Messages,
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
    if args.what != What::Messages && args.only != Only::default() {
        bail!(Invalid::because("--round, --node and --kind narrow only `export RUN messages`"));
    }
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
        What::Messages => messages(record, first, args.only, &mut lines).await?,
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
    let genesis = genesis.decode_genesis().map_err(|error| record.damaged(error))?;
    let (mut after, mut parent) = (0, (0, None));
    loop {
        let page = record.evidence(after, PAGE).await?;
        let Some(last) = page.last() else { return Ok(()) };
        after = last.id;
        for row in page {
            let piece = Evidence::decode(&row.bytes).map_err(|error| record.damaged(error))?;
            if parent.0 != row.round {
                parent = (row.round, record.parent_of(row.round).await?);
            }
            // What came late for a round that `--keep-rounds` has dropped goes with that round.
            let kept = parent.1.map(|parent| piece.lines(&genesis, parent, row.round));
            kept.into_iter().flatten().try_for_each(|line| lines.write(line))?;
        }
    }
}

async fn messages(record: Record, first_round: Round, only: Only, lines: &mut Lines) -> Result<()> {
    let original = Original::of(record.clone(), None).await?;
    if let Some(node) = only.node {
        original.check_node(node)?;
    }
    let round = only.round.unwrap_or(first_round);
    let Some((first, last)) = ticks_of(&record, round).await?.filter(|_| round >= first_round) else {
        let last = original.last.round;
        bail!(Invalid::because(format!(
            "the record has no round {round}; its rounds go from {first_round} to {last}"
        )));
    };
    let end = only.round.map_or(Tick::MAX, |_| last.saturating_add(1)).min(original.end.now);
    let (mut past, mut rest) = (Past::default(), || Ok(Cores::All));
    let mut past = past.visit(original, &mut rest);
    for from in (first..end).step_by(STRETCH as usize) {
        let Letters { letters, loss, .. } = past.letters(from..=(from + STRETCH).min(end) - 1).await?;
        let is_of_a_kind =
            |letter: &&Letter| only.kind.is_empty() || only.kind.contains(&letter.message.kind());
        for letter in letters.into_iter().filter(is_of_a_kind) {
            let mut body = None;
            for copy in letter.copies.iter().filter(|copy| loss.is_none() || copy.fate != Fate::InFlight) {
                if only.node.is_none_or(|node| [letter.from, copy.to].contains(&node)) {
                    body = body.map_or_else(|| letter.body(), Ok).map(Some)?;
                    lines.write(serde_json::to_string(&MessageLine {
                        body: body.clone(),
                        ..letter.line(copy)
                    })?)?;
                }
            }
        }
        loss.map_or(Ok(()), Err)?;
    }
    Ok(())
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
