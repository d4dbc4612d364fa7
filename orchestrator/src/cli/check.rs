//! `cycledger check`

use std::path::PathBuf;

use anyhow::Result;
use cycledger_testnet::machine;

use super::campaign;
use crate::campaign::Choices;
use crate::scenario::{DEFAULT_ROUNDS, Overrides};
use crate::terminal::output::{self, Style};
use crate::terminal::{mistaken, testnet_args};

/// Validate a scenario and print the settings in force; starts nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cycledger check my.toml\n  cycledger check classroom --nodes 1000")]
pub struct Args {
    /// A TOML file, or the name of a preset
    scenario: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

/// The output is itself a scenario, with every default written out.
pub fn check(args: &Args) -> Result<()> {
    if mistaken::campaign_mark(&args.scenario).is_some() {
        let Overrides { seed, nodes, rounds } = args.overrides;
        if nodes.or(rounds).is_some() {
            let message = "--nodes and --rounds have no effect on a campaign; set them under `[matrix]`";
            output::notice(Style::Doubtful, "warning", message);
        }
        return campaign::list(std::slice::from_ref(&args.scenario), &Choices { seed, ..Choices::default() });
    }
    let scenario = testnet_args::load(&args.scenario, &args.overrides)?.in_force();
    if let Err(shortage) = machine::sim_runs_that_fit(&scenario) {
        output::notice(Style::Doubtful, "warning", shortage);
    }
    let network = &scenario.network;
    output::line(format_args!(
        "# Valid: {} nodes make {} referees and {} committees of about {}.",
        network.nodes,
        network.referees(),
        network.committees(),
        network.committee_size()
    ))?;
    if scenario.rounds.is_none() {
        output::line(format_args!(
            "# Without `rounds`, `run` makes {DEFAULT_ROUNDS} blocks and `up` goes on for ever."
        ))?;
    }
    output::line(scenario.to_toml().trim_end())
}
