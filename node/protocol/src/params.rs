//! The settings that every node of one chain shares.

use borsh::{BorshDeserialize, BorshSerialize};

/// Node numbers stay below this, newcomers' included.
pub const MAX_NODES: usize = 8192;

/// How the next leaders are chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum LeaderChoice {
    Reputation,
    Random,
}

/// Group sizes and switches. They are part of genesis.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Params {
    /// The paper's m: at least 1.
    pub committees: u16,
    /// The paper's λ: below 255.
    pub partial_set: u8,
    /// At least 1.
    pub referees: u16,
    /// Most transactions in one TXList.
    pub list_size: u32,
    /// Off, nobody is ever evicted.
    pub reselection: bool,
    pub leaders: LeaderChoice,
    /// Off, members confirm as soon as they have enough echoes, as Algorithm 3 is printed.
    pub confirm_wait: bool,
    /// Leading zero bits in a registration's proof of work.
    pub difficulty: u8,
}

impl Params {
    /// The given sizes, with every switch at its default.
    pub fn new(committees: u16, partial_set: u8, referees: u16) -> Params {
        Params {
            committees,
            partial_set,
            referees,
            list_size: 5000,
            reselection: true,
            leaders: LeaderChoice::Reputation,
            confirm_wait: true,
            difficulty: 7,
        }
    }

    /// How many nodes it takes to fill the seats of referees, leaders and partial sets.
    pub fn seats(&self) -> usize {
        usize::from(self.referees) + usize::from(self.committees) * (usize::from(self.partial_set) + 1)
    }
}

/// More than half of a group.
pub fn quorum(size: usize) -> usize {
    size / 2 + 1
}
