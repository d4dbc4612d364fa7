//! The flags that `up` and `run` share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cycledger_protocol::Round;

use super::output::{self, Style};
use crate::campaign::is_campaign;
use crate::engine::EngineKind;
use crate::names::printable;
use crate::record;
use crate::scenario::{self, Loaded, Overrides, Scenario, presets};
use crate::testnet::Options;

/// How to start a testnet.
#[derive(Clone, Debug, clap::Args)]
pub struct TestnetArgs {
    #[command(flatten)]
    pub overrides: Overrides,
    /// How the nodes run
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub engine: EngineKind,
    /// The folder for the run's record; one that holds a run is refused [default: a new one under ./runs/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Keep only the last N rounds in the record, to bound a run that is left on all day
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(Round).range(1..))]
    pub keep_rounds: Option<Round>,
}

impl TestnetArgs {
    /// Reads the scenario, and prints its notes and warnings.
    pub fn load(&self, source: &Path) -> Result<Scenario> {
        let loaded = scenario::load(source, &self.overrides).map_err(|mut refusal| {
            if names_a_campaign(source) {
                let name = printable(&source.to_string_lossy());
                refusal.0.truncate(1);
                refusal
                    .0
                    .push(format!("if this is a campaign of many runs, use `cycledger campaign {name}`"));
            }
            refusal
        });
        Ok(announce(loaded?))
    }

    /// The options for running `scenario`. Without `--out`, this makes its folder.
    pub fn options(&self, scenario: &Scenario) -> Result<Options> {
        let out = self.out.clone().map_or_else(|| record::new_folder(&scenario.name), Ok)?;
        Ok(Options {
            engine: self.engine,
            out: Some(out),
            keep_rounds: self.keep_rounds,
            ..Options::default()
        })
    }
}

/// Whether the file or preset is a campaign. A pipe can be read only once, so it is taken for a scenario.
pub fn names_a_campaign(source: &Path) -> bool {
    let text = match source.is_file() {
        true => scenario::read_text(source).ok(),
        false => presets::text(&source.to_string_lossy()),
    };
    text.is_some_and(|text| is_campaign(&text))
}

/// Prints what came up while a scenario was read.
pub fn announce(loaded: Loaded) -> Scenario {
    loaded.warnings.iter().for_each(|warning| output::notice(Style::Doubtful, "warning", warning));
    loaded.notes.iter().for_each(|note| output::notice(Style::Quiet, "note", note));
    loaded.scenario
}
