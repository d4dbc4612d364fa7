//! A referee that tells half of its peers one thing and half another: reports, echoes and proposals. In every
//! other turn to propose, it instead gathers a certificate that nobody else gets to see.

use cycledger_protocol::message::{Agreement, Item};
use cycledger_protocol::statement::{Tag, View};
use cycledger_protocol::{Hash, Message, NodeId, Round, Topic, quorum};

use super::{Proxy, censor};
use crate::Dispatch;

#[derive(Clone, Default)]
pub(super) struct TwoFacedReferee {
    /// The agreement whose certificate is to stay hidden.
    hiding: Option<(Round, Topic)>,
}

impl TwoFacedReferee {
    pub fn act(&mut self, proxy: &mut Proxy<'_>) {
        let [_, other_half] = proxy.audiences(&proxy.context.roster().referees);
        let own = proxy.take(|_, message| match message {
            Message::Agreement(round, topic, message) => Some((*round, *topic, message.clone())),
            _ => None,
        });
        for (mut dispatch, (round, topic, message)) in own {
            let view = |number| View { round, topic, number };
            let rival = match &message {
                Agreement::Propose { view: number, .. }
                    if (number + u64::from(round) + topic as u64).is_multiple_of(2) =>
                {
                    self.hiding = Some((round, topic));
                    keep_bare_quorum(proxy, &mut dispatch);
                    None
                }
                Agreement::Confirm { .. } | Agreement::Lock(_) | Agreement::Decided { .. }
                    if self.hiding == Some((round, topic)) =>
                {
                    dispatch.to.retain(|&node| node == proxy.context.me());
                    None
                }
                _ if self.hiding == Some((round, topic)) => None,
                Agreement::Report(_) => Some(Agreement::Report(censor::empty_report(proxy.context, topic))),
                Agreement::Propose { view: number, reports: Some(reports), .. } => {
                    rival_proposal(proxy, view(*number), reports)
                }
                Agreement::Echo { view: number, value, .. } => {
                    Some(rival_echo(proxy, view(*number), value.digest))
                }
                _ => None,
            };
            if let Some(rival) = rival.filter(|_| !other_half.is_empty()) {
                dispatch.to.retain(|node| !other_half.contains(node));
                proxy.send(other_half.clone(), Message::Agreement(round, topic, rival));
                proxy.deviated = true;
            }
            proxy.outbox.push(dispatch);
        }
        proxy.withhold(|_, message| match message {
            Message::Lists(round, ..) => self.hiding == Some((*round, Topic::Lists)),
            Message::Block(extension) => self.hiding == Some((extension.header.round, Topic::Block)),
            _ => false,
        });
    }
}

/// So few get the proposal that there is no certificate without this referee's own confirmation.
fn keep_bare_quorum(proxy: &mut Proxy<'_>, dispatch: &mut Dispatch) {
    let rank = |&node: &NodeId| (node != proxy.context.me(), !proxy.is_hostile(node));
    dispatch.to.sort_by_key(rank);
    dispatch.to.truncate(quorum(proxy.context.roster().referees.len()));
    proxy.deviated = true;
}

/// The same reports, but for this referee's own.
fn rival_proposal(proxy: &Proxy<'_>, view: View, reports: &Item) -> Option<Agreement> {
    let Item::Reports(mut reports) = reports.clone() else { return None };
    reports.insert(proxy.context.me(), censor::empty_report(proxy.context, view.topic));
    Some(censor::propose(proxy.context, view, Item::Reports(reports)))
}

/// An echo for a value that nobody proposed, signed by this referee in the proposer's place.
fn rival_echo(proxy: &Proxy<'_>, view: View, value: Hash) -> Agreement {
    let value = proxy.context.sign_digest(Tag::Propose, view, Hash::of("forged", &value));
    Agreement::Echo {
        view: view.number,
        value,
        signature: proxy.context.sign(Tag::Echo.on(view, value.digest)),
    }
}
