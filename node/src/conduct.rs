//! How a node is told to misbehave.

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::NodeId;

/// One way to depart from the protocol. It waits for its chance: a leader's kind does nothing until the node leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub enum Behaviour {
    /// As a leader or as a referee, whichever the node is.
    Equivocate,
    Silence,
    ForgeCommitment,
    OmitMembers,
    ForgeTally,
    OmitVotes,
    OmitTransactions,
    ForgeScores,
    ForgeCrossShard,
    ConcealCrossShard,
    FrameLeader,
    ForgeHandover,
    LiePreQuery,
    FalseAccusation,
    Lie,
    Lazy,
    Slow {
        capacity: u32,
    },
    Collude,
    Censor,
    BadDeal,
    WithholdShare,
    /// Stops registering, and so has no seat from the next round on. It breaks no rule.
    Leave,
}

/// All that is wrong with one node.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Conduct {
    pub behaviours: Vec<Behaviour>,
    /// The other hostile nodes, which this one spares and helps.
    pub accomplices: Vec<NodeId>,
}
