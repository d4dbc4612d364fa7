//! What nodes send each other: messages, which travel in frames.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{Message, NodeId, Tick};

/// One message for one or more peers.
#[derive(Clone, Debug)]
pub struct Dispatch {
    pub to: Vec<NodeId>,
    pub message: Arc<Message>,
}

/// Names a frame: everything that one node sent to one peer in one tick. Inboxes are in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize, BorshDeserialize)]
pub struct FrameId {
    /// The sender.
    pub from: NodeId,
    /// How often the sender had been restarted.
    pub incarnation: u32,
    /// When it was sent.
    pub tick: Tick,
}
