//! The two ways of a link, which both faults and events name.

use crate::names::named;

named! {
    /// Which way a fault on a node's links acts.
    pub enum Direction is "direction" {
        /// On what the node is sent.
        In = "in",
        /// On what the node sends.
        Out = "out",
        Both = "both",
    }
}
