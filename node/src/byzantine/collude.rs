//! A node that signs whatever an accomplice asks, both sides of an equivocation too, and nothing against one.

use std::collections::BTreeSet;

use cycledger_protocol::block::Eviction;
use cycledger_protocol::message::{Agreement, Committee};
use cycledger_protocol::statement::{SignedDigest, Slot, Tag, View};
use cycledger_protocol::{Message, NodeId};

use super::{Misbehaviour, Proxy};

#[derive(Clone, Default)]
pub(super) struct Collude {
    /// This round's evictions that it has signed, so that accomplices do not prompt each other for ever.
    signed: BTreeSet<Eviction>,
}

impl Misbehaviour for Collude {
    fn act(&mut self, proxy: &mut Proxy<'_>) {
        shield(proxy);
        endorse_proposals(proxy);
        self.signed.retain(|eviction| eviction.round == proxy.context.round());
        for (from, message) in proxy.inbox {
            if is_accomplice(proxy, *from) {
                self.oblige(proxy, *from, message);
            }
        }
    }
}

fn is_accomplice(proxy: &Proxy<'_>, node: NodeId) -> bool {
    node != proxy.context.me() && proxy.is_hostile(node)
}

fn has_hostile_leader(proxy: &Proxy<'_>, slot: Slot) -> bool {
    proxy
        .context
        .roster()
        .leader(slot.committee, slot.term)
        .is_some_and(|leader| is_accomplice(proxy, leader))
}

/// Keeps back all that would tell against an accomplice.
fn shield(proxy: &mut Proxy<'_>) {
    proxy.deviated |= proxy.withhold(|proxy, message| match message {
        Message::Committee(
            slot,
            Committee::Witness(_) | Committee::Accuse(_) | Committee::Back(..) | Committee::Offer(_),
        ) => has_hostile_leader(proxy, *slot),
        Message::New(eviction, _) => is_accomplice(proxy, eviction.leader),
        _ => false,
    });
}

/// Echoes and confirms at once, unchecked. Of two proposals, each audience hears only of its own.
fn endorse_proposals(proxy: &mut Proxy<'_>) {
    let context = proxy.context;
    let proposed = proxy.committee_mail().filter_map(|(from, slot, message)| match message {
        Committee::Propose(proposal) if context.leader(slot.committee) == Some(from) => {
            Some((from, slot, proposal.signed_digest()))
        }
        _ => None,
    });
    let proposed: Vec<(NodeId, Slot, SignedDigest)> =
        proposed.filter(|(from, ..)| is_accomplice(proxy, *from)).collect();
    if proposed.is_empty() {
        return;
    }
    proxy.withhold(|_, message| matches!(message, Message::Committee(_, Committee::Echo(..))));
    for (index, &(leader, slot, signed)) in proposed.iter().enumerate() {
        let members = context.members(slot.committee);
        let audience =
            if proposed.len() == 2 { proxy.audiences(members)[index].clone() } else { members.to_vec() };
        let echo = Committee::Echo(signed, context.sign(Tag::Echo.on(slot, signed.digest)));
        proxy.send(audience, Message::Committee(slot, echo));
        proxy.send(
            vec![leader],
            Message::Committee(
                slot,
                Committee::Confirm(context.sign_digest(Tag::Confirm, slot, signed.digest)),
            ),
        );
    }
    proxy.deviated = true;
}

impl Collude {
    fn oblige(&mut self, proxy: &mut Proxy<'_>, accomplice: NodeId, message: &Message) {
        let context = proxy.context;
        let referees = || context.roster().referees.clone();
        let (to, favour) = match message {
            Message::Committee(slot, Committee::Accuse(accusation)) if !has_hostile_leader(proxy, *slot) => {
                let signature = context.sign(accusation.charge.statement(*slot));
                (vec![accomplice], Message::Committee(*slot, Committee::Back(accusation.charge, signature)))
            }
            Message::Impeach(slot, ..) => return self.sign_new(proxy, context.eviction(*slot)),
            Message::New(eviction, _) => return self.sign_new(proxy, Some(*eviction)),
            Message::Agreement(round, topic, Agreement::Propose { view, value, .. }) => {
                let statement =
                    Tag::Echo.on(View { round: *round, topic: *topic, number: *view }, value.digest);
                let echo = Agreement::Echo { view: *view, value: *value, signature: context.sign(statement) };
                (referees(), Message::Agreement(*round, *topic, echo))
            }
            _ => return,
        };
        proxy.send(to, favour);
        proxy.deviated = true;
    }

    fn sign_new(&mut self, proxy: &mut Proxy<'_>, eviction: Option<Eviction>) {
        let context = proxy.context;
        if let Some(eviction) = eviction.filter(|it| !proxy.is_hostile(it.leader) && self.signed.insert(*it))
        {
            proxy.send(
                context.roster().referees.clone(),
                Message::New(eviction, context.sign(eviction.statement())),
            );
            proxy.deviated = true;
        }
    }
}
