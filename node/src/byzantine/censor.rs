//! A referee that reports having received nothing, and proposes as few honest reports as it can.

use std::collections::BTreeSet;

use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::message::{Agreement, Item, Report};
use cycledger_protocol::statement::{Tag, View};
use cycledger_protocol::{Context, Message, Topic, quorum};

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.deviated = proxy.rewrite(|proxy, message| {
        let Message::Agreement(round, topic, message) = message else { return None };
        let censored = match message {
            Agreement::Report(_) => Agreement::Report(empty_report(proxy.context, *topic)),
            Agreement::Propose { view, reports: Some(item), lock: None, .. } => {
                let Item::Reports(reports) = &**item else { return None };
                let mut reports: Vec<_> = reports.clone().into_iter().collect();
                reports.sort_by_key(|(_, report)| report.items.len());
                reports.truncate(quorum(proxy.context.roster().referees.len()));
                let view = View { round: *round, topic: *topic, number: *view };
                propose(proxy.context, view, Item::Reports(reports.into_iter().collect()))
            }
            _ => return None,
        };
        Some(Message::Agreement(*round, *topic, censored))
    });
}

pub(super) fn empty_report(context: &Context, topic: Topic) -> Report {
    let items = BTreeSet::new();
    Report { signature: context.sign(Report::statement(context.round(), topic, &items)), items }
}

pub(super) fn propose(context: &Context, view: View, reports: Item) -> Agreement {
    let reports = Hashed::new(reports);
    let value = context.sign_digest(Tag::Propose, view, reports.hash());
    Agreement::Propose { view: view.number, value, reports: Some(reports), lock: None }
}
