//! How a run ended.

use cycledger_protocol::Phase;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::EngineKind;
use crate::names::named;
use crate::{Assumption, FaultKind, Promise};

/// The exit code of a run without a verdict, because the machine or the product failed.
pub const EXIT_BROKEN: u8 = 4;

named! {
    /// The outcome of a run in one word.
    pub enum Verdict is "verdict" {
        /// Every check passed.
        Pass = "pass",
        /// A promise broke after an assumption had, and the scenario did not expect it.
        Inconclusive = "inconclusive",
        /// An expectation failed, or a promise broke while the assumptions held.
        Fail = "fail",
    }
}

impl Verdict {
    /// The exit code that stands for it.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::Inconclusive => 3,
        }
    }
}

named! {
    /// Why a run ended.
    pub enum Ending is "ending" {
        /// It made all its blocks.
        Completed = "completed",
        /// It could make no more progress.
        Stalled = "stalled",
        /// Its user stopped it.
        Stopped = "stopped",
    }
}

/// The result of a run: what `run --json` prints and the `finished` event holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Summary {
    pub verdict: Verdict,
    pub name: String,
    pub engine: EngineKind,
    pub seed: u64,
    /// At genesis.
    pub nodes: u32,
    pub blocks: u32,
    /// The last block's hash, or the genesis hash.
    pub head: String,
    /// Committed.
    pub transactions: u64,
    /// Those of the committed that touch more than one shard.
    pub cross_shard: u64,
    pub rejected: u64,
    pub evictions: u64,
    /// Each once.
    pub violations: Vec<Promise>,
    /// Each once.
    pub assumptions_broken: Vec<Assumption>,
    pub seconds: f64,
    pub first_block_seconds: Option<f64>,
    pub ending: Ending,
    /// Why the chain stalled, if that ended the run.
    pub reason: Option<String>,
    /// Everything that the verdict rests on.
    pub checks: Vec<Check>,
    /// Which faults started, and which of them fired.
    pub coverage: Vec<Coverage>,
    /// What was asked for and did not happen, though it fails no check.
    #[serde(default)]
    pub notes: Vec<Note>,
}

impl Summary {
    /// For a test: panics unless the verdict is `pass`, with expected against actual for each failed check.
    #[track_caller]
    pub fn assert_passed(&self) {
        let describe = |Check { id, expected, actual, .. }: &Check| {
            format!("\n  {id}: expected {expected}; actual: {actual}")
        };
        let failures: String = self.failures().map(describe).collect();
        assert!(
            self.verdict == Verdict::Pass,
            "the verdict on seed {} is `{}`{failures}",
            self.seed,
            self.verdict
        );
    }

    /// The checks that did not pass.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| check.verdict != Verdict::Pass)
    }
}

/// One thing that a run was held to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Check {
    /// What it comes from: `expect.0`, `fault.2`, `promise.agreement`, `progress`.
    pub id: String,
    pub verdict: Verdict,
    pub expected: String,
    pub actual: String,
}

/// Something that was asked for and did not happen.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Note {
    /// What it comes from: `command.0`, `fault.2`, `expect.1`, `adversary`.
    pub id: String,
    pub text: String,
}

/// The faults of one kind in one phase, counted by node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Coverage {
    pub kind: FaultKind,
    pub phase: Phase,
    /// How many started in this phase.
    pub started: u32,
    /// How many first took effect in this phase, whenever they started.
    pub fired: u32,
}
