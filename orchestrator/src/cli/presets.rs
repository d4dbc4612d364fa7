//! `cycledger presets`

use anyhow::Result;

use crate::names;
use crate::scenario::{self, Invalid, Overrides, presets};
use crate::terminal::output;

/// List the presets, or print one to copy and edit
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cycledger presets\n  cycledger presets equivocation > my.toml")]
pub struct Args {
    /// The preset to print
    name: Option<String>,
}

pub fn presets(args: &Args) -> Result<()> {
    let mut names = presets::offered();
    if let Some(name) = &args.name {
        let known: Vec<&str> = names.iter().map(String::as_str).collect();
        let text =
            presets::text(name).ok_or_else(|| Invalid::because(names::unknown("preset", name, &known)))?;
        return output::line(text.trim_end());
    }
    names.retain(|name| !name.starts_with("faults/"));
    let width = names.iter().map(String::len).max().unwrap_or(0);
    for name in &names {
        let text = presets::text(name).unwrap_or_default();
        let scenario = scenario::parse(name, &text, &Overrides::default())?.scenario;
        output::line(format_args!("{name:width$}  {:>5} nodes  {}", scenario.network.nodes, scenario.name))?;
    }
    let hint = "each fault kind also has a small preset of its own, such as `faults/forge-tally`";
    output::notice(output::Style::Quiet, "note", hint);
    Ok(())
}
