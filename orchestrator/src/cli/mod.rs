//! The command line. Each subcommand has its arguments and its work in one file.

mod audit;
mod batch;
mod campaign;
mod check;
mod completions;
mod diff;
mod explore;
mod export;
mod inspect;
mod mark;
mod odds;
mod presets;
mod progress;
mod run;
mod schema;
mod study;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use cycledger_dashboard::Unanswered;

use crate::live;
use crate::scenario::Invalid;
pub use crate::summary::EXIT_BROKEN;
use crate::terminal::mistaken;
use crate::terminal::output::{ClosedPipe, Style};
pub use crate::terminal::{TestnetArgs, output, signals, verdict};

/// Bad arguments or input. Nothing was started.
pub const EXIT_BAD_INPUT: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  cycledger up --open                 Watch 128 nodes in the browser
  cycledger run equivocation          Run a preset headless, and get a verdict
  cycledger presets crash > my.toml   Start a scenario of your own
  cycledger check my.toml             See what is wrong with it, or what it will do

Exit codes:
  0 pass   1 fail   2 bad input   3 inconclusive   4 the machine or the product failed

Keys derive from the seed. This is a testnet, never for value.";

/// A testnet for the CycLedger sharded ledger: real processes, scripted faults, exact replay
#[derive(Parser)]
#[command(name = "cycledger", version, after_help = EXAMPLES, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    Up(live::up::Args),
    Run(run::Args),
    Check(check::Args),
    Presets(presets::Args),
    Inject(live::act::InjectArgs),
    Heal(live::act::HealArgs),
    Pay(live::act::PayArgs),
    Watch(live::watch::Args),
    Replay(live::replay::Args),
    Export(export::Args),
    Inspect(inspect::Args),
    Audit(audit::Args),
    Diff(diff::Args),
    Campaign(campaign::Args),
    Explore(explore::Args),
    Study(study::Args),
    Mark(mark::Args),
    Odds(odds::Args),
    Schema(schema::Args),
    Completions(completions::Args),
}

/// Runs the subcommand that the arguments name.
pub fn main() -> ExitCode {
    let action = Cli::try_parse().unwrap_or_else(|error| mistaken::in_a_flag(error).exit()).action;
    crate::logging::start();
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build();
    let outcome = runtime.map_err(Into::into).and_then(|runtime| {
        // A panic has printed its message by now. It must not pass for any verdict's exit code.
        let work = std::panic::AssertUnwindSafe(|| runtime.block_on(perform(action)));
        std::panic::catch_unwind(work).unwrap_or(Ok(ExitCode::from(EXIT_BROKEN)))
    });
    outcome.unwrap_or_else(|error| report(&error))
}

async fn perform(action: Action) -> Result<ExitCode> {
    match action {
        Action::Up(args) => return live::up::up(args).await,
        Action::Replay(args) => return live::replay::replay(args).await,
        Action::Pay(args) => return live::act::pay(args).await,
        Action::Inject(args) => live::act::inject(args)?,
        Action::Heal(args) => live::act::heal(args)?,
        Action::Watch(args) => live::watch::watch(args).await?,
        Action::Run(args) => return run::run(args).await,
        Action::Audit(args) => return audit::audit(args).await,
        Action::Diff(args) => return diff::diff(args).await,
        Action::Campaign(args) => return campaign::campaign(args).await,
        Action::Explore(args) => return explore::explore(args).await,
        Action::Study(args) => return study::study(args).await,
        Action::Mark(args) => return mark::mark(args).await,
        Action::Odds(args) => odds::odds(&args)?,
        Action::Check(args) => check::check(&args).await?,
        Action::Presets(args) => presets::presets(&args)?,
        Action::Export(args) => export::export(args).await?,
        Action::Inspect(args) => inspect::inspect(args).await?,
        Action::Schema(args) => schema::schema(&args)?,
        Action::Completions(args) => completions::completions(&args, Cli::command())?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Prints an error, and picks the exit code: [`Invalid`] and [`Unanswered`] are the user's input, anything else is not.
fn report(error: &anyhow::Error) -> ExitCode {
    if error.is::<ClosedPipe>() {
        return ExitCode::SUCCESS;
    }
    output::notice(Style::Bad, "error", format_args!("{error:#}"));
    ExitCode::from(if error.is::<Invalid>() || error.is::<Unanswered>() {
        EXIT_BAD_INPUT
    } else {
        EXIT_BROKEN
    })
}
