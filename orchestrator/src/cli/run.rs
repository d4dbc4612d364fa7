//! `cycledger run`

use std::cell::Cell;
use std::io;
use std::path::PathBuf;
use std::pin::pin;
use std::process::ExitCode;

use anyhow::Result;

use super::progress::Progress;
use crate::event::Event;
use crate::junit::{self, Case};
use crate::names::printable;
use crate::scenario::{Invalid, Scenario};
use crate::summary::Summary;
use crate::terminal::output::{self, Style};
use crate::terminal::signals::{GRACE, Signals};
use crate::terminal::{TestnetArgs, verdict};
use crate::testnet::{Driver, Testnet};

const EXAMPLES: &str = "\
Examples:
  cycledger run crash
  cycledger run my.toml --seed 7 --engine sim --json
  cycledger run large --junit report.xml --out runs/large";

/// Run a scenario headless at full speed, and give a verdict
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A TOML file, or the name of a preset
    scenario: PathBuf,
    #[command(flatten)]
    testnet: TestnetArgs,
    /// Print only the summary on stdout, as JSON
    #[arg(long)]
    json: bool,
    /// Also write the result as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
}

/// How far a run came.
struct Outcome {
    /// `None` if it was interrupted while starting, or in a tick that would not end.
    summary: Option<Summary>,
    /// The exit code for the signal that interrupted it.
    signal: Option<ExitCode>,
}

/// Plays at full speed until it is interrupted.
struct Headless<'a> {
    progress: Progress,
    interrupted: &'a Cell<bool>,
}

impl Driver for Headless<'_> {
    async fn before_tick(&mut self, _: &mut Testnet) -> Result<bool> {
        Ok(!self.interrupted.get())
    }

    async fn after_tick(&mut self, _: &mut Testnet, events: &[Event]) -> Result<()> {
        events.iter().for_each(|event| self.progress.show(event));
        Ok(())
    }
}

pub async fn run(args: Args) -> Result<ExitCode> {
    let scenario = args.testnet.load(&args.scenario)?;
    if !scenario.beats.is_empty() {
        output::notice(
            Style::Quiet,
            "note",
            "`run` neither shows nor checks a lesson's beats; use `cycledger up`",
        );
    }
    // Written first, so that a bad path costs no run and a killed run leaves no stale pass behind.
    let unfinished = |cause| Case::broken(&scenario.name, scenario.seed, cause);
    write_junit(&args, unfinished("the run did not finish".into()))
        .map_err(|error| Invalid::because(format!("{error:#}")))?;
    let outcome = drive(scenario.clone(), &args.testnet).await.inspect_err(|error| {
        write_junit(&args, unfinished(format!("{error:#}"))).ok();
    })?;
    let Some(summary) = outcome.summary else { return Ok(outcome.signal.unwrap_or(ExitCode::FAILURE)) };
    write_junit(&args, Case::from(&summary))?;
    let report =
        if args.json { serde_json::to_string(&summary)? } else { verdict::describe(&summary, &io::stdout()) };
    output::conclude(report, outcome.signal.unwrap_or(summary.verdict.exit_code().into()))
}

async fn drive(scenario: Scenario, args: &TestnetArgs) -> Result<Outcome> {
    let mut signals = Signals::catch()?;
    let options = args.options(&scenario)?;
    let folder = options.out.clone().unwrap_or_default();
    let mut testnet = tokio::select! {
        started = Testnet::start(scenario, options) => started?,
        code = signals.next() => return Ok(Outcome { summary: None, signal: Some(code) }),
    };
    output::notice(Style::Quiet, "run", printable(&folder.to_string_lossy()));
    let progress = Progress::new(testnet.last_round().unwrap_or_default());
    let interrupted = Cell::new(false);
    let mut signal = None;
    {
        let mut headless = Headless { progress, interrupted: &interrupted };
        let mut playing = pin!(testnet.drive(&mut headless));
        tokio::select! {
            played = &mut playing => played?,
            code = signals.next() => {
                signal = Some(code);
                interrupted.set(true);
                let Ok(Ok(())) = tokio::time::timeout(GRACE, playing).await else {
                    return Ok(Outcome { summary: None, signal });
                };
            }
        }
    }
    testnet.finish().await?;
    Ok(Outcome { summary: testnet.summary().cloned(), signal })
}

fn write_junit(args: &Args, case: Case) -> Result<()> {
    let Some(path) = &args.junit else { return Ok(()) };
    junit::save(path, &junit::document(&case.scenario.clone(), &[case]))
}
