//! `cycledger schema`

use anyhow::Result;
use cycledger_lab::campaign;

use crate::terminal::output;

const EXAMPLES: &str = "\
Examples:
  cycledger schema > scenario.schema.json
  cycledger schema campaign > campaign.schema.json";

/// Print the JSON Schema of scenario or campaign files, for completion in editors
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The kind of file
    #[arg(value_enum, default_value = "scenario", ignore_case = true)]
    of: Kind,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Scenario,
    Campaign,
}

pub fn schema(args: &Args) -> Result<()> {
    match args.of {
        Kind::Scenario => output::line(format_args!("{:#}", cycledger_scenario::schema())),
        Kind::Campaign => output::line(format_args!("{:#}", campaign::schema())),
    }
}
