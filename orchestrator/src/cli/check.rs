//! `cycledger check`

use std::path::PathBuf;

use anyhow::Result;
use cycledger_lab::lesson;
use cycledger_testnet::machine;

use super::campaign;
use crate::campaign::Choices;
use crate::scenario::{DEFAULT_ROUNDS, Overrides, Scenario};
use crate::terminal::output::{self, Style};
use crate::terminal::{mistaken, testnet_args};

/// Validate a scenario and print the settings in force; starts no process
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cycledger check my.toml\n  cycledger check classroom --nodes 1000")]
pub struct Args {
    /// A TOML file, or the name of a preset
    scenario: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

/// The output is itself a scenario, with every default written out.
pub async fn check(args: &Args) -> Result<()> {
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
    } else if !scenario.beats.is_empty() {
        warn_of_lost_beats(&scenario).await?;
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

/// Only playing a lesson shows whether its beats come.
async fn warn_of_lost_beats(scenario: &Scenario) -> Result<()> {
    let moments = lesson::rehearse(scenario).await?;
    for (index, beat) in scenario.beats.iter().enumerate() {
        let number = index + 1;
        let warn = |text: String| output::notice(Style::Doubtful, "warning", format!("beat {number} {text}"));
        let Some(moment) = &moments[index] else {
            let awaited = lesson::starting_point(&moments[..index], beat).and(lesson::awaited(beat));
            let cause = awaited.map_or("it goes on from the beat before it".into(), |awaited| {
                format!("no {awaited} follows the beats before it within {} rounds", lesson::PATIENCE)
            });
            warn(format!("is never reached: {cause}"));
            continue;
        };
        for (key, text) in beat.texts() {
            let filled = lesson::fill(text, moment.event.as_ref());
            let names = filled.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
            for name in
                names.filter(|name| name.chars().all(|letter| letter.is_ascii_lowercase() || letter == '_'))
            {
                warn(format!("has `{{{name}}}` in `{key}`, but its event has no such field"));
            }
        }
    }
    Ok(())
}
