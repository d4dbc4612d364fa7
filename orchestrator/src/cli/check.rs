//! `cycledger check`

use std::path::PathBuf;

use anyhow::Result;

use super::{campaign, output, testnet_args};
use crate::campaign::{Choices, is_campaign};
use crate::scenario::{self, DEFAULT_ROUNDS, Overrides, presets};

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
    // A pipe can be read only once, so it is taken for a scenario.
    let text = match args.scenario.is_file() {
        true => scenario::read_text(&args.scenario).ok(),
        false => presets::text(&args.scenario.to_string_lossy()),
    };
    if text.is_some_and(|text| is_campaign(&text)) {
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
