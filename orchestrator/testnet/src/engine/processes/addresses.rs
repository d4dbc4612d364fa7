//! The address book, which maps the nodes that blocks name to the ports that they happen to have.

use std::collections::BTreeMap;

use cycledger_node::process::control::Address;
use cycledger_protocol::NodeId;

/// Counts changes, so that a node can be sent just those that it slept through.
pub type Edition = u64;

#[derive(Default)]
pub struct AddressBook {
    entries: BTreeMap<NodeId, (Edition, Option<Address>)>,
    edition: Edition,
}

impl AddressBook {
    /// Notes where a node listens, or with `None` that it is dead or frozen.
    pub fn set(&mut self, node: NodeId, address: Option<Address>) {
        self.edition += 1;
        self.entries.insert(node, (self.edition, address));
    }

    /// The entries that have changed since edition `known`, which it brings up to date.
    pub fn changes(&self, known: &mut Edition) -> Vec<(NodeId, Option<Address>)> {
        let since = std::mem::replace(known, self.edition);
        if since == self.edition {
            return Vec::new();
        }
        let changed = self.entries.iter().filter(|(_, (edition, _))| *edition > since);
        changed.map(|(&node, &(_, address))| (node, address)).collect()
    }
}
