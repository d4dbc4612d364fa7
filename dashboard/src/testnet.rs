//! What the dashboard needs from whoever runs the testnet.

use futures_util::future::BoxFuture;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

/// A result to come, whose error is a sentence for the user.
pub type Answer<'a, T> = BoxFuture<'a, Result<T, String>>;

/// One run, live or stored.
pub trait Testnet: Send + Sync {
    /// Up to `limit` stored events as JSON, from number `first` on. They stop short of any gap.
    fn events(&self, first: u64, limit: usize) -> Answer<'_, Vec<String>>;

    /// A round's line of the chain export, if it has a block.
    fn block(&self, round: u32) -> Answer<'_, Option<String>>;

    /// A scenario in TOML that reproduces the run's first `rounds`.
    fn scenario(&self, rounds: u32) -> Answer<'_, String>;

    /// Carries out the body of `POST /api/commands`, or says why not.
    fn command(&self, command: Value) -> Answer<'_, Value>;

    /// The presets that the `start` command accepts.
    fn presets(&self) -> Vec<Preset>;
}

/// A scenario that can be started from the page.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Preset {
    /// What to pass to `start`.
    pub preset: String,
    /// The scenario's title.
    pub name: String,
    /// What to watch for.
    pub description: String,
    /// How many nodes it starts.
    pub nodes: usize,
}
