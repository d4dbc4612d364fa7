//! A fresh value is the reports of more than half of the referees. One of those is honest, so no item can be censored.
//!
//! Where the reports themselves count, the omission rule applies too: each referee passes those that it holds to the
//! proposer, and echoes no value that lacks one.

use std::collections::{BTreeMap, BTreeSet};

use super::Deliberation;
use crate::crypto::{Hash, Hashed};
use crate::message::{Agreement, Item, Report};
use crate::reason::{Checked, require};
use crate::referee::pool;
use crate::referee::received::Received;
use crate::{Context, MAX_FRAME, NodeId, Reason, quorum, weight};

/// Honest referees all hold the results that count. They must be able to give each other the rest of a value at once.
const MOST_REDONE: usize = MAX_FRAME / 2;

impl Deliberation {
    pub(super) fn report(&mut self, context: &mut Context, received: &Received) {
        let report = self.own_report.get_or_insert_with(|| {
            let items = received.items(context, self.topic);
            let ids = items.iter().map(Hashed::hash).collect();
            items.into_iter().for_each(|item| self.pool.insert(item));
            Report {
                signature: context.sign(Report::statement(context.round(), self.topic, &ids)),
                items: ids,
            }
        });
        let report = Agreement::Report(report.clone());
        self.broadcast(context, report);
    }

    /// Each referee has one report in a period.
    pub(super) fn on_report(&mut self, context: &mut Context, from: NodeId, report: &Report) -> Checked {
        match self.reports.get(&from) {
            Some(held) => require(held == report, Reason::Rival)?,
            None => require(pool::is_valid_report(context, self.topic, from, report), Reason::BadReport)?,
        }
        self.reports.insert(from, report.clone());
        self.fetch(context, &report.items, from);
        Ok(())
    }

    /// The weight of the results in `reports` that successors have redone.
    fn redone<'a>(&self, received: &Received, reports: impl IntoIterator<Item = &'a Report>) -> usize {
        let ids: BTreeSet<&Hash> = reports.into_iter().flat_map(|report| &report.items).collect();
        ids.into_iter()
            .filter_map(|id| self.pool.get(id))
            .filter(|it| received.is_redone(it))
            .map(weight::of)
            .sum()
    }

    /// Whether all that the report names is here, and it leaves room for everyone else's.
    fn can_be_due(&self, context: &Context, received: &Received, report: &Report) -> bool {
        self.pool.has_all(report)
            && self.redone(received, [report]) <= MOST_REDONE / context.roster().referees.len().max(1)
    }

    fn due_reports(&self, context: &Context, received: &Received) -> BTreeMap<NodeId, Report> {
        let mut due = self.reports.clone();
        due.retain(|_, report| self.can_be_due(context, received, report));
        due
    }

    /// What a value without a lock must meet besides. One with a lock has met it before an honest referee.
    pub(super) fn check_fresh(&self, context: &Context, received: &Received, value: Hash) -> Checked {
        let Some(turn) = self.turn.as_ref().filter(|turn| turn.is_fresh) else { return Ok(()) };
        let Some(Item::Reports(reports)) = self.pool.get(&value).map(|item| &**item) else {
            return Err(Reason::WrongItem);
        };
        require(turn.due.iter().all(|referee| reports.contains_key(referee)), Reason::OmitsReport)?;
        // A report names no period. With its own report in the value, an old one of another referee hides nothing.
        let is_replaced = |(referee, report)| self.reports.get(referee).is_some_and(|held| held != report);
        let may_be_old = context.is_overdue() && reports.iter().any(is_replaced);
        require(!may_be_old || reports.get(&context.me) == self.own_report.as_ref(), Reason::OmitsReport)?;
        require(self.redone(received, reports.values()) <= MOST_REDONE, Reason::TooLarge)
    }

    /// The proposer has no time to fetch, so the items that its own report does not name go along.
    pub(super) fn pass_reports(&mut self, context: &mut Context, received: &Received, proposer: NodeId) {
        let mut reports = self.due_reports(context, received);
        reports.remove(&proposer);
        let mut ids: BTreeSet<&Hash> = reports.values().flat_map(|report| &report.items).collect();
        ids.retain(|id| self.reports.get(&proposer).is_none_or(|own| !own.items.contains(id)));
        let items = ids.into_iter().filter_map(|id| self.pool.get(id).cloned()).collect();
        if let Some(turn) = self.turn.as_mut().filter(|_| !reports.is_empty()) {
            turn.due = reports.keys().copied().collect();
            let view = turn.view.number;
            self.send(context, proposer, Agreement::Pass { view, reports, items });
        }
    }

    pub(super) fn on_pass(
        &mut self,
        context: &Context,
        received: &Received,
        reports: &BTreeMap<NodeId, Report>,
        items: &[Hashed<Item>],
    ) -> Checked {
        for (&referee, report) in reports {
            if self.reports.get(&referee).is_some_and(|held| self.can_be_due(context, received, held)) {
                continue;
            }
            require(pool::is_valid_report(context, self.topic, referee, report), Reason::BadReport)?;
            let check = |item: &Item| received.check(context, self.topic, item);
            self.pool.take(items, |_, id| report.items.contains(&id), check)?;
            // What is heavy here may be due for its sender, who holds other results.
            let replaces = self.reports.get(&referee).is_some_and(|held| self.pool.has_all(held));
            if self.can_be_due(context, received, report) || (self.pool.has_all(report) && !replaces) {
                self.reports.insert(referee, report.clone());
            }
        }
        Ok(())
    }

    /// Every whole report at hand that there is room for, if they are enough and lead to an outcome.
    pub(super) fn fresh_value(&mut self, context: &Context, received: &Received) -> Option<Hash> {
        let mut whole = self.due_reports(context, received);
        // Honest ones are heavy too, if a committee has shown its last result late.
        for (&referee, report) in &self.reports {
            if !whole.contains_key(&referee)
                && self.pool.has_all(report)
                && self.redone(received, whole.values().chain([report])) <= MOST_REDONE
            {
                whole.insert(referee, report.clone());
            }
        }
        let enough = whole.len() >= quorum(context.roster().referees.len());
        let value = enough.then(|| Hashed::new(Item::Reports(whole)))?;
        self.pool.insert(value.clone());
        self.work_out(context, received, value.hash()).ok().flatten().map(|_| value.hash())
    }
}
