//! The settings that every node of one chain shares.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::Step;
use crate::ledger::MAX_TRANSACTION_BYTES;

/// Node numbers stay below this, newcomers' included.
pub const MAX_NODES: usize = 8192;

/// The most bytes that one node may send to one peer in one tick.
pub const MAX_FRAME: usize = 256 << 20;

/// The bytes that a TXList has for each of its places: about twice the average of Bitcoin's transactions.
pub(crate) const PLACE_BYTES: usize = 1024;

/// The bytes that name one transaction in an announcement.
pub(crate) const ID_BYTES: usize = 33;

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
    /// On, leaders ask each other about foreign coins before they pack transactions.
    pub pre_query: bool,
    /// On, committees make blocks of their own within a round.
    pub parallel_blocks: bool,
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
            pre_query: false,
            parallel_blocks: false,
        }
    }

    /// The steps in which a committee makes a block of its own.
    pub fn committee_blocks(&self) -> &'static [Step] {
        if self.parallel_blocks { &Step::COMMITTEE_BLOCKS } else { &[] }
    }

    /// The steps whose results go into the round's block.
    pub fn counted_steps(&self) -> impl Iterator<Item = Step> + use<> {
        self.committee_blocks().iter().copied().chain([Step::Intra, Step::Inter, Step::Scores])
    }

    /// Most bytes in one TXList. The lists of all committees together fit in half a frame. So that nothing is lost
    /// of what a member passes its leader in one tick, a list and its ids for each partial member fit in one too.
    pub fn list_bytes(&self) -> usize {
        let places = self.list_size as usize;
        let of_committee = MAX_FRAME / 2 / usize::from(self.committees.max(1));
        let of_partial_member = (MAX_FRAME / 16 * 15 / usize::from(self.partial_set.max(1)))
            .saturating_sub(MAX_TRANSACTION_BYTES + ID_BYTES * places);
        (places * PLACE_BYTES).min(of_committee).min(of_partial_member).max(2 * MAX_TRANSACTION_BYTES)
            + MAX_TRANSACTION_BYTES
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
