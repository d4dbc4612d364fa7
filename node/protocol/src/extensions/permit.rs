//! The referees' permission, which makes a committee block final before the round's block.
//!
//! A referee signs only after the step's last slot, and only the result of the term then in force. No later
//! term can redo that step, so the round's block is bound to count this very result, and needs no further agreement.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use super::committee_block::{CommitteeBlock, Interim};
use crate::crypto::Digest;
use crate::reason::{Checked, require};
use crate::results::Results;
use crate::schedule::permit::{PUBLISH, SIGN, STAND_IN};
use crate::statement::{Certificate, SignedDigest, Slot, Tag};
use crate::timers::{PermitPoint, Timer};
use crate::{CommitteeId, Context, Event, Message, MessageKind, NodeId, Phase, Reason, Signatures, Step};

/// A referee's side: by committee, the blocks that it holds to be final.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Permitted(BTreeMap<CommitteeId, Vec<CommitteeBlock>>);

impl Permitted {
    /// Call when the member lists are decided. A referee that slept may have missed an eviction, and sits out.
    pub fn arm(context: &mut Context) {
        if context.now > context.at(context.schedule.start(Phase::Intra)) {
            return;
        }
        for &step in context.params().committee_blocks() {
            let end = context.schedule.end_of(step);
            context.set_in_period(Timer::Permit(step, PermitPoint::Ask), end);
            context.set_in_period(Timer::Permit(step, PermitPoint::Sign), end + SIGN);
        }
    }

    pub fn sign(&mut self, context: &mut Context, results: &Results, step: Step) {
        for committee in context.committees() {
            let result = |step| results.get(committee, step).map(|result| &**result);
            let blocks = Interim::after(context, committee, result).map(|it| it.blocks).unwrap_or_default();
            let permitted = self.0.entry(committee).or_default();
            let is_next = context.params().committee_blocks().get(permitted.len()) == Some(&step);
            let block = blocks.strip_prefix(permitted.as_slice()).and_then(<[_]>::first);
            let Some(block) = block.filter(|it| is_next && it.slot == context.slot(committee, step)) else {
                continue;
            };
            if !block.transactions.is_empty() {
                let permit =
                    Message::Permit(block.slot, context.sign_digest(Tag::Permit, block.slot, block.digest()));
                context.send(context.roster().key_members(committee), permit);
            }
            permitted.push(block.clone());
        }
    }
}

/// A member's side: key members collect the permission and publish the block.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Publication {
    permits: BTreeMap<Step, Signatures>,
    published: BTreeSet<Step>,
}

impl Publication {
    /// The leader publishes, and partial members do if it has not.
    pub fn on_permit(
        &mut self,
        context: &mut Context,
        referee: NodeId,
        slot: Slot,
        signed: SignedDigest,
    ) -> Checked {
        require(slot.step.committee_block().is_some(), Reason::NoSuchScope)?;
        self.permits.entry(slot.step).or_default().add(referee, signed);
        let wait = if context.leader(slot.committee) == Some(context.me) { PUBLISH } else { STAND_IN };
        let position = context.schedule.end_of(slot.step) + wait;
        context.set_in_period(Timer::Permit(slot.step, PermitPoint::Publish), position);
        Ok(())
    }

    pub fn publish(&mut self, context: &mut Context, interim: Option<&Interim>, step: Step) {
        let block = interim.and_then(|it| it.blocks.iter().find(|block| block.slot.step == step));
        let (Some(block), Some(permits)) = (block, self.permits.get_mut(&step)) else { return };
        // A hostile key member may have shown it to the key members alone.
        if (context.leader(block.slot.committee) == Some(context.me) || !self.published.contains(&step))
            && let Some(permit) =
                permits.certificate(context, block.statement(), context.roster().referees.len())
        {
            let members = context.members(block.slot.committee).to_vec();
            context.send(members, Message::CommitteeBlock(block.clone(), permit));
        }
        permits.refuse_bad(context, MessageKind::Permit);
    }

    pub fn on_block(
        &mut self,
        context: &mut Context,
        block: &CommitteeBlock,
        permit: &Certificate,
    ) -> Checked {
        if !self.published.contains(&block.slot.step) {
            require(context.referees_certify(block.statement(), permit), Reason::BadPermit)?;
            self.published.insert(block.slot.step);
            if context.roster().key_seat(context.me).is_some() {
                context.report(Event::CommitteeBlock { block: block.clone(), referees: permit.signers() });
            }
        }
        Ok(())
    }
}
