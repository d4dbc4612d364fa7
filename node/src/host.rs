//! The part of a node that both engines share.

use std::sync::Arc;

use cycledger_protocol::{Disk, Message, NodeId, Verifier};

use crate::{Order, Setup, Turn};

/// One node, short of its sockets and files.
pub struct Host;

impl Host {
    /// Starts a node, or restarts it from what it wrote to `disk`.
    pub fn start(_setup: Setup, _disk: &Disk, _verifier: Verifier) -> Host {
        Host
    }

    /// Runs one tick. The inbox is in the order of its frames.
    pub fn tick(&mut self, _order: Order, _inbox: Vec<(NodeId, Arc<Message>)>) -> Turn {
        Turn::default()
    }
}
