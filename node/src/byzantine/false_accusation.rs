//! A partial member that accuses a leader who has just done its step well. Each step tries another way: a forged
//! witness, a replayed one, a true one that shows nothing, and silence that never was.

use cycledger_protocol::claim::Proposal;
use cycledger_protocol::message::{Accusation, Committee, Witness};
use cycledger_protocol::schedule::slot::BALLOT;
use cycledger_protocol::statement::{Certificate, Signed, SignedDigest, Slot, Tag};
use cycledger_protocol::{Charge, Event, Hash, Message, NodeId, Step, Tick};

use super::{Misbehaviour, Proxy};

#[derive(Clone, Default)]
pub(super) struct FalseAccusation {
    /// The leader's signature from the step before, to replay.
    earlier: Option<SignedDigest>,
    proposal: Option<(Slot, Signed<Proposal>)>,
    pending: Option<Pending>,
}

/// An accusation that the committee is voting on.
#[derive(Clone)]
struct Pending {
    slot: Slot,
    leader: NodeId,
    accusation: Accusation,
    votes: Certificate,
    due: Tick,
}

impl Misbehaviour for FalseAccusation {
    fn act(&mut self, proxy: &mut Proxy<'_>) {
        for (from, slot, message) in proxy.committee_mail() {
            match (message, &mut self.pending) {
                (Committee::Propose(proposal), _) => self.proposal = Some((slot, proposal.clone())),
                (Committee::Certified(_), None) => self.accuse(proxy, slot),
                (Committee::Back(charge, signature), Some(it))
                    if (slot, *charge) == (it.slot, it.accusation.charge) =>
                {
                    it.votes.0.insert(from, *signature);
                }
                _ => {}
            }
        }
        if let Some(pending) = self.pending.take_if(|pending| pending.due <= proxy.context.now()) {
            pending.submit(proxy);
        }
    }

    fn next_timer(&self) -> Option<Tick> {
        self.pending.as_ref().map(|pending| pending.due)
    }
}

impl FalseAccusation {
    fn accuse(&mut self, proxy: &mut Proxy<'_>, slot: Slot) {
        let context = proxy.context;
        let supervises = context.roster().key_seat(context.me()).is_some_and(|(_, place)| place > slot.term);
        let Some(leader) = context.leader(slot.committee).filter(|&it| supervises && !proxy.is_hostile(it))
        else {
            return;
        };
        let Some((_, proposal)) = self.proposal.take_if(|(proposed_in, _)| *proposed_in == slot) else {
            return;
        };
        let signed = proposal.signed_digest();
        let (charge, witness) = match (slot.step, self.earlier.replace(signed)) {
            (Step::Handover, _) => (Charge::Silence, None),
            (Step::Scores, _) => (Charge::BadScores, Some(Witness::BadProposal(proposal, None))),
            (Step::Inter, Some(earlier)) => {
                (Charge::Equivocation, Some(Witness::Rivals(Tag::Propose, signed, earlier)))
            }
            _ => {
                let forged = context.sign_digest(Tag::Propose, slot, Hash::of("forged", &signed.digest));
                (Charge::Equivocation, Some(Witness::Rivals(Tag::Propose, signed, forged)))
            }
        };
        let accusation = Accusation { charge, witness: witness.map(Box::new) };
        proxy.send(
            context.members(slot.committee).to_vec(),
            Message::Committee(slot, Committee::Accuse(accusation.clone())),
        );
        let votes = Certificate([(context.me(), context.sign(charge.statement(slot)))].into());
        self.pending = Some(Pending { slot, leader, accusation, votes, due: context.now() + BALLOT });
        proxy.deviated = true;
    }
}

impl Pending {
    /// Goes to the referees however few backed it.
    fn submit(self, proxy: &mut Proxy<'_>) {
        let Pending { slot, leader, accusation, votes, .. } = self;
        let (charge, size) = (accusation.charge, proxy.context.members(slot.committee).len() as u16);
        proxy.report.events.push(Event::Impeachment { slot, leader, charge, votes: votes.signers(), size });
        proxy.send(proxy.context.roster().referees.clone(), Message::Impeach(slot, accusation, votes));
    }
}
