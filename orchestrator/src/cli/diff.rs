//! `cycledger diff`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use cycledger_record::diff::{self, Diff, Divergence};
use cycledger_scenario::event::Event;
use cycledger_scenario::names::{counted, printable};
use cycledger_scenario::pattern::shown;
use serde_json::Value;

use crate::terminal::mistaken::open_run;
use crate::terminal::output::{self, Style};
use crate::terminal::sentences;

const EXAMPLES: &str = "\
Examples:
  cycledger diff runs/crash-1 runs/crash-2
  cycledger diff runs/crash-1 runs/crash-2 --json

Names, engines, pids, ports and wall times do not count.

Exit codes:
  0 the runs are the same   1 they differ   2 not a run";

/// Show the first event in which two recorded runs differ, and how their outcomes do
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The first run's folder
    #[arg(value_name = "RUN")]
    first: PathBuf,
    /// The second run's folder
    #[arg(value_name = "RUN")]
    second: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub async fn diff(args: Args) -> Result<ExitCode> {
    let diff = diff::diff([&open_run(&args.first).await?, &open_run(&args.second).await?]).await?;
    if diff.from_round > 1 {
        let note = format!("--keep-rounds has dropped the rounds before {}", diff.from_round);
        output::notice(Style::Quiet, "note", format_args!("{note}, so they are not compared"));
    }
    let names = [&args.first, &args.second].map(|run| printable(&run.to_string_lossy()));
    let text = if args.json { serde_json::to_string(&diff)? } else { describe(&diff, &names) };
    output::conclude(text, u8::from(!diff.same).into())
}

fn describe(diff: &Diff, names: &[String; 2]) -> String {
    let (stdout, alike) = (std::io::stdout(), counted(diff.alike, "event"));
    if diff.same {
        return format!("{}: {alike} alike", Style::Good.paint("same", &stdout));
    }
    let mut lines = vec![format!("{}: after {alike} alike", Style::Bad.paint("different", &stdout))];
    if let Some(Divergence { events, fields }) = &diff.first {
        lines.extend(names.iter().zip(events).map(|(name, event)| format!("  {name}: {}", tell(event))));
        lines.extend(fields.iter().map(change));
    }
    lines.push(if diff.outcome.is_empty() { "the outcome is the same" } else { "outcome:" }.into());
    lines.extend(diff.outcome.iter().map(change));
    lines.join("\n")
}

fn tell(event: &Option<Event>) -> String {
    let Some(event) = event else { return "its log ends here".into() };
    let sentence = sentences::sentence(&event.what).map(|text| format!(": {}", printable(&text)));
    let Event { seq, round, tick, what, .. } = event;
    format!("round {round}, tick {tick}, event {seq}, `{}`{}", what.name(), sentence.unwrap_or_default())
}

fn change((name, [one, other]): (&String, &[Value; 2])) -> String {
    // Long lists look alike once they are cut short, so this names the first place at which they differ.
    let lists = one.as_array().zip(other.as_array()).filter(|_| shown(one) == shown(other));
    let place = lists.and_then(|(one, other)| (0..=one.len()).find(|&at| one.get(at) != other.get(at)));
    match place {
        Some(at) => format!("  {name}[{at}]: {} → {}", shown(&one[at]), shown(&other[at])),
        None => format!("  {name}: {} → {}", shown(one), shown(other)),
    }
}
