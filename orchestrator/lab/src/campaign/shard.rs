//! One job's part of a campaign. It has nothing to do with the ledger's shards.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// Part `number` of `of`, counted from 1. Runs are dealt out in turn, so parts take about as long.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    number: usize,
    of: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, of: 1 };

    /// The runs that it holds, among `total`.
    pub fn runs(self, total: usize) -> impl Iterator<Item = usize> {
        (self.number - 1..total).step_by(self.of)
    }

    /// How many parts its campaign is split into.
    pub(super) fn parts(self) -> usize {
        self.of
    }

    /// Which part it is, counted from 0, and of how many.
    pub(crate) fn place(self) -> (u64, u64) {
        (self.number as u64 - 1, self.of as u64)
    }

    /// The part of the same split that holds `run`.
    pub(super) fn sibling_with(self, run: usize) -> Self {
        Self { number: run % self.of + 1, ..self }
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(number, of)| {
            Some(Self { number: number.trim().parse().ok()?, of: of.trim().parse().ok()? })
        });
        let cure = || "write it as PART/PARTS with parts counted from 1, as in 2/8".into();
        numbers.filter(|shard| (1..=shard.of).contains(&shard.number)).ok_or_else(cure)
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.of)
    }
}
