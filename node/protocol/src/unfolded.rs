//! What a decision of the referees rests on: their reports, and the items that those name.

use std::collections::BTreeMap;

use crate::NodeId;
use crate::crypto::Hashed;
use crate::message::{Item, Report};

/// A proposed value, unfolded.
pub(crate) struct Unfolded {
    pub reports: BTreeMap<NodeId, Report>,
    /// The union of the reports, in order of id.
    pub items: Vec<Hashed<Item>>,
}

impl Unfolded {
    /// The referees whose reports name `item`.
    pub fn naming(&self, item: &Hashed<Item>) -> impl Iterator<Item = NodeId> {
        let id = item.hash();
        self.reports.iter().filter(move |(_, report)| report.items.contains(&id)).map(|(&referee, _)| referee)
    }
}
