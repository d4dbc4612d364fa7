//! Algorithm 6: the referees sign NEW, and the next partial member in ticket order leads.

use std::collections::BTreeMap;

use borsh::BorshSerialize;

use crate::block::Eviction;
use crate::crypto::Signature;
use crate::event::Grounds;
use crate::message::{Accusation, Evicted};
use crate::reason::{Checked, require};
use crate::signing::Signatures;
use crate::statement::{Certificate, SignedDigest, Slot};
use crate::{Context, Event, Message, MessageKind, NodeId, Reason, quorum};

#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Reselection {
    /// The evictions that this referee has signed.
    signed: BTreeMap<Eviction, Grounds>,
    signatures: BTreeMap<Eviction, Signatures>,
}

impl Reselection {
    /// A quorum of a committee has an honest member, who checked the witness or saw the offence.
    pub fn on_impeach(
        &mut self,
        context: &mut Context,
        from: NodeId,
        slot: Slot,
        it: &Accusation,
        votes: &Certificate,
    ) -> Checked {
        let members = context.members(slot.committee);
        require(context.certifies(members, it.charge.statement(slot), votes), Reason::NotImpeached)?;
        require(
            it.witness.as_ref().is_none_or(|witness| witness.is_signed(context, slot)),
            Reason::UnsignedWitness,
        )?;
        self.sign(context, slot, Grounds { charge: it.charge, accuser: Some(from), step: Some(slot.step) });
        Ok(())
    }

    /// Signing again for a second accuser makes up for signatures that were lost.
    pub fn sign(&mut self, context: &mut Context, slot: Slot, grounds: Grounds) {
        let Some(eviction) = context.eviction(slot).filter(|_| context.params().reselection) else { return };
        self.signed.entry(eviction).or_insert(grounds);
        context.send_to_referees(Message::New(eviction, context.sign(eviction.statement())));
    }

    pub fn on_new(
        &mut self,
        context: &Context,
        from: NodeId,
        eviction: Eviction,
        signature: Signature,
    ) -> Checked {
        require(context.fits_roster(&eviction), Reason::BadEviction)?;
        if !context.terms.evicted.contains_key(&eviction) {
            let signed = SignedDigest { digest: eviction.statement().digest, signature };
            self.signatures.entry(eviction).or_default().add(from, signed);
        }
        Ok(())
    }

    /// The evictions that now have NEW from more than half of the referees.
    pub fn completed(&mut self, context: &mut Context) -> Vec<Evicted> {
        let needed = quorum(context.roster().referees.len());
        let mut completed = Vec::new();
        self.signatures.retain(|&eviction, signatures| {
            let certificate = signatures.all_valid(context, eviction.statement());
            signatures.refuse_bad(context, MessageKind::New);
            let is_complete = certificate.0.len() >= needed;
            completed.extend(is_complete.then_some(Evicted { eviction, certificate }));
            !is_complete
        });
        completed
    }

    /// Tells the committee, all key members and the other referees.
    pub fn announce(&self, context: &mut Context, eviction: Eviction) {
        let Some(evicted) = context.terms.evicted.get(&eviction).cloned() else { return };
        if let Some(&grounds) = self.signed.get(&eviction) {
            report(context, eviction, grounds, evicted.certificate.signers());
        }
        let roster = context.roster();
        let mut to =
            [context.members(eviction.committee), &roster.all_key_members(), &roster.referees].concat();
        to.sort_unstable();
        to.dedup();
        context.send(to, Message::Evicted(evicted));
    }
}

pub(super) fn report(context: &mut Context, eviction: Eviction, grounds: Grounds, referees: Vec<NodeId>) {
    let successor = context.roster().leader(eviction.committee, eviction.term + 1);
    context.report(Event::Eviction { eviction, successor, grounds, referees });
}
