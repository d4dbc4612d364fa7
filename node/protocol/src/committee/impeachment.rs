//! The committee's half of leader re-selection: witness, accusation and vote. `referee::reselection` is the other.

use borsh::BorshSerialize;

use super::Work;
use super::session::Session;
use crate::crypto::Signature;
use crate::event::Evidence;
use crate::message::{Accusation, Committee, Witness};
use crate::reason::Checked;
use crate::schedule::slot::{ATTEMPT, ATTEMPTS, BALLOT, DEADLINE, LAST_ATTEMPT};
use crate::signing::Signatures;
use crate::statement::{SignedDigest, Slot};
use crate::timers::{StepPoint, Timer};
use crate::{Charge, Context, Event, Message, MessageKind, NodeId, Reason, Refusal, Term, Tick, quorum};

/// What a member holds against its leader.
#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Case {
    pub proved: Option<(Charge, Witness)>,
    pub seen: Option<Charge>,
    /// This member's own accusation, while the committee votes on it.
    pub brought: Option<(Accusation, Signatures)>,
    /// The proved charge that it has brought in vain.
    #[borsh(skip)]
    lost: Option<Charge>,
}

impl Case {
    /// With cause, a member neither echoes nor confirms.
    pub fn has_cause(&self) -> bool {
        self.proved.is_some() || self.seen.is_some()
    }
}

/// Partial members accuse in turn, in ticket order, from the leader's deadline on.
pub(super) fn arm(context: &mut Context, slot: Slot, place: Option<Term>) {
    let turn = place.and_then(|place| place.checked_sub(slot.term + 1));
    let Some(turn) = turn.filter(|_| context.params().reselection) else { return };
    for attempt in 0..ATTEMPTS {
        let earlier = Tick::from(turn) * Tick::from(ATTEMPTS) + Tick::from(attempt);
        let point =
            (DEADLINE + earlier * ATTEMPT).min(context.schedule.slot_length(slot.step) - LAST_ATTEMPT);
        context.set(Timer::Step(slot.step, StepPoint::Accuse { attempt }), context.start_of(slot) + point);
    }
}

impl Session {
    /// This member has found a witness itself, and tells everyone to stop.
    pub fn raise(&mut self, context: &mut Context, charge: Charge, witness: Witness) {
        if self.hold(context, charge, &witness) {
            self.broadcast(context, Committee::Witness(witness));
        }
    }

    /// This member has seen an offence that it cannot prove to others.
    pub fn see(&mut self, context: &mut Context, charge: Charge) {
        if !self.leads() && self.case.seen.is_none() {
            self.case.seen = Some(charge);
            context.report(Event::Witness {
                slot: self.slot,
                leader: self.leader,
                charge,
                digests: Vec::new(),
            });
            arm(context, self.slot, self.place);
        }
    }

    /// Keeps the witness of the gravest charge, and says whether that is this one.
    fn hold(&mut self, context: &mut Context, charge: Charge, witness: &Witness) -> bool {
        let graver = !self.leads() && self.case.proved.as_ref().is_none_or(|(held, _)| charge < *held);
        if graver {
            self.case.proved = Some((charge, witness.clone()));
            context.report(Event::Witness {
                slot: self.slot,
                leader: self.leader,
                charge,
                digests: witness.digests(),
            });
            arm(context, self.slot, self.place);
        }
        graver
    }

    pub fn on_witness(&mut self, context: &mut Context, work: &Work, witness: &Witness) -> Checked {
        // Many members find the same offence. Only equivocation is worth a look once one witness is held.
        let worth_a_look = match &self.case.proved {
            None => true,
            Some((held, _)) => *held != Charge::Equivocation && matches!(witness, Witness::Rivals(..)),
        };
        if worth_a_look {
            let charge = witness.proves(context, self.slot, work.pending.shard(context))?;
            self.pass_on(context, charge, witness);
        }
        Ok(())
    }

    /// A witness stops this member, so those who can accuse must have it too, whoever showed it.
    fn pass_on(&mut self, context: &mut Context, charge: Charge, witness: &Witness) {
        if self.hold(context, charge, witness) {
            self.send(context, self.supervisors(context), Committee::Witness(witness.clone()));
        }
    }

    /// The certificate has come, so without other cause there is nothing to accuse of.
    pub fn drop_silence(&self, context: &mut Context) {
        if !self.case.has_cause() {
            (0..ATTEMPTS).for_each(|attempt| self.cancel(context, StepPoint::Accuse { attempt }));
        }
    }

    /// What only some members saw, or have the shard to check, may not carry. So the last attempt falls back on silence.
    pub fn accuse(&mut self, context: &mut Context, attempt: u8) {
        let is_certified = self.consensus.certified.is_some();
        let accusation = match (&self.case.proved, self.case.seen) {
            (Some((charge, witness)), _) if is_certified || self.case.lost != Some(*charge) => {
                Accusation { charge: *charge, witness: Some(Box::new(witness.clone())) }
            }
            (None, Some(charge)) if attempt + 1 < ATTEMPTS => Accusation { charge, witness: None },
            _ if !is_certified => Accusation { charge: Charge::Silence, witness: None },
            _ => return,
        };
        self.broadcast(context, Committee::Accuse(accusation.clone()));
        self.case.brought = Some((accusation, Signatures::default()));
        self.set(context, StepPoint::Count, self.elapsed(context) + BALLOT);
    }

    pub fn on_accusation(
        &mut self,
        context: &mut Context,
        work: &Work,
        accuser: NodeId,
        accusation: &Accusation,
    ) -> Checked {
        let (slot, charge) = (self.slot, accusation.charge);
        if self.place.is_some() {
            let evidence = match &accusation.witness {
                Some(witness) => Evidence::Digests(witness.digests()),
                None if charge == Charge::Silence => Evidence::Deadline(self.start + DEADLINE),
                None => Evidence::Seen,
            };
            context.report(Event::Accusation { slot, leader: self.leader, accuser, charge, evidence });
        }
        let weighed = self.weigh(context, work, accusation);
        // An accuser that will not carry the committee must not be left without its result.
        if weighed == Err(Refusal::Certified) || (weighed.is_err() && accusation.witness.is_some()) {
            self.on_ask_certificate(context, accuser);
        }
        match weighed {
            _ if self.leads() => {}
            Ok(()) => {
                self.send(context, [accuser], Committee::Back(charge, context.sign(charge.statement(slot))));
                accusation.witness.iter().for_each(|witness| self.pass_on(context, charge, witness));
            }
            Err(reason) => context.report(Event::Refusal { slot, accuser, charge, reason }),
        }
        Ok(weighed?)
    }

    /// A member backs a charge only on the leader's own signature, or on what it saw itself.
    fn weigh(&self, context: &Context, work: &Work, accusation: &Accusation) -> Result<(), Refusal> {
        let require = |condition: bool, refusal| if condition { Ok(()) } else { Err(refusal) };
        match (&accusation.witness, accusation.charge) {
            (Some(witness), charge) => require(
                witness.proves(context, self.slot, work.pending.shard(context))? == charge,
                Refusal::NoOffence,
            ),
            (None, Charge::Silence) => {
                require(self.consensus.certified.is_none(), Refusal::Certified)?;
                require(self.elapsed(context) > DEADLINE, Refusal::TooEarly)?;
                require(self.watched || self.has_proposed(), Refusal::NotSeen)
            }
            (None, charge) => require(self.case.seen == Some(charge), Refusal::NotSeen),
        }
    }

    pub fn on_backing(&mut self, from: NodeId, charge: Charge, signature: Signature) -> Checked {
        let brought = self.case.brought.as_mut().filter(|(brought, _)| brought.charge == charge);
        let (_, backers) = brought.ok_or(Reason::NotAskedFor)?;
        backers.add(from, SignedDigest { digest: charge.statement(self.slot).digest, signature });
        Ok(())
    }

    /// The accuser takes witness and votes to the referees, if the votes are enough.
    pub fn count(&mut self, context: &mut Context) {
        let Some((accusation, mut backers)) = self.case.brought.take() else { return };
        let (slot, charge, size) = (self.slot, accusation.charge, self.size(context));
        let votes = backers.all_valid(context, charge.statement(slot));
        backers.refuse_bad(context, MessageKind::Back);
        context.report(Event::Impeachment {
            slot,
            leader: self.leader,
            charge,
            votes: votes.signers(),
            size: size as u16,
        });
        if votes.0.len() >= quorum(size) {
            context.send_to_referees(Message::Impeach(slot, accusation, votes));
        } else if accusation.witness.is_some() {
            self.case.lost = Some(charge);
        }
    }
}
