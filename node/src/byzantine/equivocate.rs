//! A leader that signs two proposals for one step, and shows each to half of the honest members.

use std::sync::Arc;

use cycledger_protocol::claim::{Certified, Claim, Proposal, Vote};
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::message::{Commitment, Committee, MemberList};
use cycledger_protocol::schedule::slot::PROPOSE;
use cycledger_protocol::statement::{Slot, Tag};
use cycledger_protocol::{Message, NodeId, Phase, Signatures, Tick};

use super::equivocate_referee::TwoFacedReferee;
use super::{Misbehaviour, Proxy, forge_handover, forge_scores};
use crate::Dispatch;

#[derive(Clone, Default)]
pub(super) struct Equivocate {
    /// The phase in which the node turned. Only if that was the commitment phase does it start there.
    turned_in: Option<Phase>,
    rival: Option<Rival>,
    /// What the honest members get one tick after the accomplices.
    held_back: Option<(Tick, Vec<Dispatch>)>,
    referee: TwoFacedReferee,
}

/// The second proposal. The honest machine goes on with the first, and this leads the other half.
#[derive(Clone)]
struct Rival {
    slot: Slot,
    claim: Hashed<Claim>,
    audience: Vec<NodeId>,
    /// Until they make a certificate.
    confirms: Option<Signatures>,
}

impl Misbehaviour for Equivocate {
    fn act(&mut self, proxy: &mut Proxy<'_>) {
        let phase = proxy.context.schedule().phase_at(proxy.context.now());
        if *self.turned_in.get_or_insert(phase) == Phase::Commitment {
            split_commitment(proxy);
        }
        if let Some(rival) = &mut self.rival {
            rival.keep_audiences_apart(proxy);
            rival.collect(proxy);
        }
        let proposals = proxy.take(|proxy, message| match message {
            Message::Committee(slot, Committee::Propose(first)) if proxy.leads_at(*slot, PROPOSE) => {
                Some((*slot, second_proposal(proxy, *slot, &first.body)?))
            }
            _ => None,
        });
        if let Some((_, dispatches)) = self.held_back.take() {
            proxy.outbox.extend(dispatches);
        }
        for (first, (slot, second)) in proposals {
            self.split(proxy, slot, first, second);
        }
        self.referee.act(proxy);
    }

    fn next_timer(&self) -> Option<Tick> {
        self.held_back.as_ref().map(|(tick, _)| *tick)
    }
}

/// A second tally is as valid as the first: the leader changes its own vote. The other steps have one true result.
fn second_proposal(proxy: &Proxy<'_>, slot: Slot, first: &Proposal) -> Option<Proposal> {
    let retallied = proxy.retally(slot, first, |tally| {
        let own = tally.ballots.iter_mut().find(|ballot| ballot.voter == proxy.context.me());
        match own.zip(proxy.revote(slot, |vote| if vote == Vote::Yes { Vote::No } else { Vote::Yes })) {
            Some((own, other)) if *own != other => *own = other,
            _ => tally.ballots.reverse(),
        }
        proxy.recount(slot, tally);
    });
    retallied
        .or_else(|| forge_scores::forge(proxy, first))
        .or_else(|| forge_handover::forge(first))
        .filter(|it| it != first)
}

impl Equivocate {
    fn split(&mut self, proxy: &mut Proxy<'_>, slot: Slot, first: Dispatch, second: Proposal) {
        let context = proxy.context;
        let [one_half, other_half] = proxy.audiences(&first.to);
        if other_half.is_empty() {
            return proxy.outbox.push(first);
        }
        let hostile = proxy.hostile(&first.to);
        let accomplices: Vec<NodeId> = hostile.iter().copied().filter(|&node| node != context.me()).collect();
        let (claim, second) = (second.claim.clone(), context.signed(Tag::Propose, slot, second));
        let echo = Committee::Echo(second.signed_digest(), context.sign(Tag::Echo.on(slot, claim.hash())));
        let [second, echo] =
            [Committee::Propose(second), echo].map(|it| Arc::new(Message::Committee(slot, it)));
        let dispatch = |to: &[NodeId], message| Dispatch { to: to.to_vec(), message: Arc::clone(message) };

        proxy.outbox.extend([dispatch(&hostile, &first.message), dispatch(&accomplices, &second)]);
        let honest = vec![
            dispatch(&one_half, &first.message),
            dispatch(&other_half, &second),
            dispatch(&other_half, &echo),
        ];
        if accomplices.is_empty() {
            proxy.outbox.extend(honest);
        } else {
            self.held_back = Some((context.now() + 1, honest));
        }
        let mut confirms = Signatures::default();
        confirms.add(context.me(), context.sign_digest(Tag::Confirm, slot, claim.hash()));
        self.rival = Some(Rival { slot, claim, audience: other_half.clone(), confirms: Some(confirms) });
        proxy.report.audiences = Some([one_half, other_half]);
        proxy.deviated = true;
    }
}

impl Rival {
    /// The other half hears nothing of the first proposal from this node.
    fn keep_audiences_apart(&self, proxy: &mut Proxy<'_>) {
        for dispatch in proxy.outbox.iter_mut() {
            if matches!(&*dispatch.message, Message::Committee(slot, _) if *slot == self.slot) {
                dispatch.to.retain(|node| !self.audience.contains(node));
            }
        }
    }

    fn collect(&mut self, proxy: &mut Proxy<'_>) {
        let Some(confirms) = &mut self.confirms else { return };
        for (from, slot, message) in proxy.committee_mail() {
            match message {
                Committee::Confirm(signed) if slot == self.slot && signed.digest == self.claim.hash() => {
                    confirms.add(from, *signed)
                }
                _ => {}
            }
        }
        let statement = Tag::Confirm.on(self.slot, self.claim.hash());
        let size = proxy.context.members(self.slot.committee).len();
        if size > 0
            && let Some(certificate) = confirms.certificate(proxy.context, statement, size)
        {
            self.confirms = None;
            let certified = Certified { slot: self.slot, claim: self.claim.clone(), certificate };
            proxy.send(self.audience.clone(), Message::Committee(self.slot, Committee::Certified(certified)));
        }
    }
}

/// The referees get the true member list, and the partial set one with a member fewer.
fn split_commitment(proxy: &mut Proxy<'_>) {
    let context = proxy.context;
    let commitments = proxy.take(|_, message| {
        let Message::Commitment(slot, Commitment::SemiCommitment(list)) = message else { return None };
        let (_, fewer) = list.body.entries.split_last()?;
        Some((*slot, MemberList::new(context.roster(), slot.committee, fewer.to_vec())))
    });
    for (mut first, (slot, second)) in commitments {
        let is_partial_member =
            |node: &mut NodeId| *node != context.me() && !context.roster().is_referee(*node);
        let partial_set: Vec<NodeId> = first.to.extract_if(.., is_partial_member).collect();
        proxy.deviated |= !partial_set.is_empty();
        proxy.outbox.push(first);
        let second = Commitment::SemiCommitment(context.signed(Tag::SemiCommitment, slot, second));
        proxy.send(partial_set, Message::Commitment(slot, second));
    }
}
