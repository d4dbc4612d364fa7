//! A node that signs whatever an accomplice asks, both sides of an equivocation too, and nothing against one.

use std::collections::BTreeSet;

use cycledger_protocol::block::Eviction;
use cycledger_protocol::message::{Agreement, Committee};
use cycledger_protocol::statement::{Seal, Slot, Tag, View};
use cycledger_protocol::{Message, NodeId};

use super::{Misbehaviour, Stage};

#[derive(Clone, Default)]
pub(super) struct Collude {
    /// This round's evictions that it has signed, so that accomplices do not prompt each other for ever.
    signed: BTreeSet<Eviction>,
}

impl Misbehaviour for Collude {
    fn act(&mut self, stage: &mut Stage<'_>) {
        shield(stage);
        endorse_proposals(stage);
        self.signed.retain(|eviction| eviction.round == stage.context.round());
        for (from, message) in stage.inbox {
            if is_accomplice(stage, *from) {
                self.oblige(stage, *from, message);
            }
        }
    }
}

fn is_accomplice(stage: &Stage<'_>, node: NodeId) -> bool {
    node != stage.context.me() && stage.is_hostile(node)
}

fn has_hostile_leader(stage: &Stage<'_>, slot: Slot) -> bool {
    stage
        .context
        .roster()
        .leader(slot.committee, slot.term)
        .is_some_and(|leader| is_accomplice(stage, leader))
}

/// Keeps back all that would tell against an accomplice.
fn shield(stage: &mut Stage<'_>) {
    stage.deviated |= stage.withhold(|stage, message| match message {
        Message::Committee(
            slot,
            Committee::Witness(_) | Committee::Accuse(_) | Committee::Back(..) | Committee::Offer(_),
        ) => has_hostile_leader(stage, *slot),
        Message::New(eviction, _) => is_accomplice(stage, eviction.leader),
        _ => false,
    });
}

/// Echoes and confirms at once, unchecked. Of two proposals, each audience hears only of its own.
fn endorse_proposals(stage: &mut Stage<'_>) {
    let context = stage.context;
    let proposed = stage.committee_mail().filter_map(|(from, slot, message)| match message {
        Committee::Propose(proposal) if context.leader(slot.committee) == Some(from) => {
            Some((from, slot, proposal.seal()))
        }
        _ => None,
    });
    let proposed: Vec<(NodeId, Slot, Seal)> =
        proposed.filter(|(from, ..)| is_accomplice(stage, *from)).collect();
    if proposed.is_empty() {
        return;
    }
    stage.withhold(|_, message| matches!(message, Message::Committee(_, Committee::Echo(..))));
    for (index, &(leader, slot, seal)) in proposed.iter().enumerate() {
        let members = context.members(slot.committee);
        let audience =
            if proposed.len() == 2 { stage.audiences(members)[index].clone() } else { members.to_vec() };
        let echo = Committee::Echo(seal, context.sign(Tag::Echo.on(slot, seal.digest)));
        stage.send(audience, Message::Committee(slot, echo));
        stage.send(
            vec![leader],
            Message::Committee(slot, Committee::Confirm(context.seal(Tag::Confirm, slot, seal.digest))),
        );
    }
    stage.deviated = true;
}

impl Collude {
    fn oblige(&mut self, stage: &mut Stage<'_>, accomplice: NodeId, message: &Message) {
        let context = stage.context;
        let referees = || context.roster().referees.clone();
        let (to, favour) = match message {
            Message::Committee(slot, Committee::Accuse(accusation)) if !has_hostile_leader(stage, *slot) => {
                let signature = context.sign(accusation.charge.statement(*slot));
                (vec![accomplice], Message::Committee(*slot, Committee::Back(accusation.charge, signature)))
            }
            Message::Impeach(slot, ..) => return self.sign_new(stage, context.eviction(*slot)),
            Message::New(eviction, _) => return self.sign_new(stage, Some(*eviction)),
            Message::Agreement(round, topic, Agreement::Propose { view, value, .. }) => {
                let statement =
                    Tag::Echo.on(View { round: *round, topic: *topic, number: *view }, value.digest);
                let echo = Agreement::Echo { view: *view, value: *value, signature: context.sign(statement) };
                (referees(), Message::Agreement(*round, *topic, echo))
            }
            _ => return,
        };
        stage.send(to, favour);
        stage.deviated = true;
    }

    fn sign_new(&mut self, stage: &mut Stage<'_>, eviction: Option<Eviction>) {
        let context = stage.context;
        if let Some(eviction) = eviction.filter(|it| !stage.is_hostile(it.leader) && self.signed.insert(*it))
        {
            stage.send(
                context.roster().referees.clone(),
                Message::New(eviction, context.sign(eviction.statement())),
            );
            stage.deviated = true;
        }
    }
}
