//! The bodies behind the referees' reports. A report counts only once all that it names is here.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use crate::block::Eviction;
use crate::crypto::{Hash, Hashed};
use crate::message::{Item, Report};
use crate::reason::Checked;
use crate::unfolded::Unfolded;
use crate::{CommitteeId, Context, NodeId, Step, Topic, quorum};

/// The most items that an honest report can name: results and two rounds' evictions, and deals or shares.
pub(crate) fn most_items(context: &Context) -> usize {
    let params = context.params();
    params.counted_steps().count() * usize::from(params.committees) + 2 * params.seats() + 1
}

pub(super) fn is_valid_report(context: &Context, topic: Topic, referee: NodeId, report: &Report) -> bool {
    are_valid_reports(context, topic, [(&referee, report)].into_iter())
}

/// Whether these are the reports of more than half of the referees.
pub(super) fn is_valid_value(context: &Context, topic: Topic, reports: &BTreeMap<NodeId, Report>) -> bool {
    reports.len() >= quorum(context.roster().referees.len())
        && are_valid_reports(context, topic, reports.iter())
}

fn are_valid_reports<'a>(
    context: &Context,
    topic: Topic,
    reports: impl Iterator<Item = (&'a NodeId, &'a Report)> + Clone,
) -> bool {
    let signed = |(&node, it): (&NodeId, &Report)| {
        (node, Report::statement(context.round(), topic, &it.items), it.signature)
    };
    reports
        .clone()
        .all(|(&node, it)| context.roster().is_referee(node) && it.items.len() <= most_items(context))
        && context.are_all_signed(reports.map(signed))
}

/// What a report has at most one item for. Variants of one could otherwise make it larger than any frame.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Entries(CommitteeId),
    Contribution(NodeId),
    Registrations,
    Result(CommitteeId, Step),
    Evicted(Eviction),
}

impl Place {
    fn of(item: &Item) -> Option<Place> {
        Some(match item {
            Item::Reports(_) => return None,
            Item::Entries(committee, _) => Place::Entries(*committee),
            Item::Deal(referee, _) | Item::Share(referee, _) => Place::Contribution(*referee),
            Item::Registrations(_) => Place::Registrations,
            Item::Result(it) => Place::Result(it.certified.slot.committee, it.certified.slot.step),
            Item::Evicted(it) => Place::Evicted(it.eviction),
        })
    }
}

/// Valid items by id.
#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Pool {
    items: BTreeMap<Hash, Hashed<Item>>,
    /// What was asked for, and of whom. Only that, and what a report or lock names, is let in.
    asked: BTreeSet<(Hash, NodeId)>,
}

impl Pool {
    pub fn insert(&mut self, item: Hashed<Item>) {
        self.items.insert(item.hash(), item);
    }

    pub fn get(&self, id: &Hash) -> Option<&Hashed<Item>> {
        self.items.get(id)
    }

    pub fn was_asked(&self, id: Hash, from: NodeId) -> bool {
        self.asked.contains(&(id, from))
    }

    /// Takes those of `items` that are new and `wanted`, up to the first that fails its check.
    pub fn take(
        &mut self,
        items: &[Hashed<Item>],
        wanted: impl Fn(&Pool, Hash) -> bool,
        check: impl Fn(&Item) -> Checked,
    ) -> Checked {
        for item in items {
            if !self.items.contains_key(&item.hash()) && wanted(self, item.hash()) {
                check(item)?;
                self.insert(item.clone());
            }
        }
        Ok(())
    }

    /// Of `ids`, those that are missing and have not been asked of `holder` yet.
    pub fn still_unasked(&mut self, ids: &BTreeSet<Hash>, holder: NodeId) -> BTreeSet<Hash> {
        ids.iter()
            .copied()
            .filter(|id| !self.items.contains_key(id) && self.asked.insert((*id, holder)))
            .collect()
    }

    /// Lets lost requests be made again.
    pub fn forget_requests(&mut self) {
        self.asked.clear();
    }

    /// Whether all that the report names is here, and is no more than an honest referee reports.
    pub fn has_all(&self, report: &Report) -> bool {
        let mut places = BTreeSet::new();
        report
            .items
            .iter()
            .all(|id| self.items.get(id).and_then(|it| Place::of(it)).is_some_and(|it| places.insert(it)))
    }

    /// Whether each report of a value that unfolds is whole.
    pub fn is_whole(&self, value: &Unfolded) -> bool {
        value.reports.values().all(|report| self.has_all(report))
    }

    /// The value's reporters and items, or the ids that are still missing.
    pub fn unfold(&self, value: Hash) -> Result<Unfolded, BTreeSet<Hash>> {
        let Some(Item::Reports(reports)) = self.items.get(&value).map(|item| &**item) else {
            return Err(BTreeSet::from([value]));
        };
        let ids: BTreeSet<Hash> = reports.values().flat_map(|report| report.items.iter().copied()).collect();
        match ids.iter().map(|id| self.items.get(id).cloned()).collect() {
            Some(items) => Ok(Unfolded { reports: reports.clone(), items }),
            None => Err(ids),
        }
    }

    /// The value and all that it names, as far as they are here.
    pub fn closure(&self, value: Hash) -> Vec<Hashed<Item>> {
        let items = self.unfold(value).map(|unfolded| unfolded.items).unwrap_or_default();
        self.items.get(&value).cloned().into_iter().chain(items).collect()
    }

    /// A pool of just these items.
    pub fn of(items: Vec<Hashed<Item>>) -> Pool {
        Pool { items: items.into_iter().map(|item| (item.hash(), item)).collect(), asked: BTreeSet::new() }
    }
}
