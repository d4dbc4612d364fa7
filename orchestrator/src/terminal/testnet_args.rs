//! The flags that `up` and `run` share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cycledger_protocol::Round;

use super::mistaken;
use super::output::{self, Style};
use crate::engine::EngineKind;
use crate::record;
use crate::scenario::{self, Overrides, Scenario};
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
        load(source, &self.overrides)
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

/// Reads a scenario, and prints its notes and warnings.
pub fn load(source: &Path, overrides: &Overrides) -> Result<Scenario> {
    let loaded =
        scenario::load(source, overrides).map_err(|refusal| mistaken::as_a_scenario(source, refusal))?;
    loaded.warnings.iter().for_each(|warning| output::notice(Style::Doubtful, "warning", warning));
    loaded.notes.iter().for_each(|note| output::notice(Style::Quiet, "note", note));
    Ok(loaded.scenario)
}
