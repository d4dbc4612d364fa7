//! Every referee reports the same block. Each keeps the body back, and the orchestrator asks only one for it.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::block::Body;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::{Event, Hash};

use crate::Report;

/// The digests of the bodies that a report lacks, one for each of its blocks.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Withheld(pub Vec<Hash>);

fn bodies(report: &mut Report) -> impl Iterator<Item = &mut Arc<Body>> {
    report.events.iter_mut().filter_map(|event| match event {
        Event::Block(block) => Some(&mut block.body),
        _ => None,
    })
}

impl Withheld {
    /// Takes the bodies out of `report`, if it has any.
    pub(super) fn from(report: &mut Report) -> Option<(Withheld, Vec<Arc<Body>>)> {
        let taken: Vec<_> = bodies(report).map(std::mem::take).collect();
        (!taken.is_empty()).then(|| (Withheld(taken.iter().map(|body| body.digest()).collect()), taken))
    }

    /// Makes `report` whole again, if `find` has all its bodies, and says whether it has.
    pub fn restore(&self, report: &mut Report, find: impl Fn(&Hash) -> Option<Arc<Body>>) -> bool {
        let found: Option<Vec<_>> = self.0.iter().map(find).collect();
        found.map(|found| bodies(report).zip(found).for_each(|(place, body)| *place = body)).is_some()
    }
}
