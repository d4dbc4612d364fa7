//! `cycledger check`

use std::path::PathBuf;

use anyhow::Result;

use super::campaign;
use crate::campaign::Choices;
use crate::scenario::{self, DEFAULT_ROUNDS, Overrides};
use crate::terminal::{output, testnet_args};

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
    if testnet_args::names_a_campaign(&args.scenario) {
        return campaign::list(std::slice::from_ref(&args.scenario), &Choices::default());
    }
    let scenario = testnet_args::announce(scenario::load(&args.scenario, &args.overrides)?).in_force();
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
