//! Algorithm 3 in a committee: PROPOSE, ECHO, CONFIRM, and the certificate.

use std::sync::Arc;

use borsh::BorshSerialize;

use super::Work;
use super::session::Session;
use super::witness::{Verdict, examine};
use crate::claim::{Backing, Certified, Delivery, Finding, Proposal, TxList};
use crate::crypto::Signature;
use crate::message::{Committee, Witness};
use crate::phases::scores;
use crate::reason::{Checked, require};
use crate::schedule::slot;
use crate::signing::Signatures;
use crate::statement::{Signed, SignedDigest, Tag};
use crate::timers::StepPoint;
use crate::{Charge, Context, DELTA, Event, MessageKind, NodeId, Reason, Step, Tick, quorum};

#[derive(Clone, Default, BorshSerialize)]
pub(super) struct Consensus {
    /// The first proposal that the leader is known to have signed.
    pub signed: Option<SignedDigest>,
    pub proposal: Option<Signed<Proposal>>,
    /// Whether this member echoed the proposal, or why not. Only its status reads this.
    #[borsh(skip)]
    pub echo: Option<Checked>,
    pub echoes: Signatures,
    /// When this member may confirm, from its echo until it does.
    pub confirm_at: Option<Tick>,
    pub confirms: Signatures,
    /// Whether the leader has sent out the certificate.
    concluded: bool,
    pub certified: Option<Certified>,
}

impl Session {
    pub fn propose(&mut self, context: &mut Context, work: &Work) {
        let committee = self.slot.committee;
        let proposal = match self.slot.step {
            Step::Scores => {
                let backing = work.score_backing();
                Some(Proposal::new(scores::finding(context.members(committee), &backing), backing))
            }
            Step::Handover => {
                context.block().zip(context.next_shards.get(&committee)).map(|(block, shard)| {
                    Proposal::new(
                        Finding::Handover { block: block.hash(), root: shard.root() },
                        Backing::default(),
                    )
                })
            }
            _ => self.tally(context),
        };
        if let Some(proposal) = proposal {
            self.broadcast(context, Committee::Propose(context.signed(Tag::Propose, self.slot, proposal)));
        }
    }

    /// Notes a signature on a proposal, which must be on the first one that the leader signed.
    fn note(&mut self, context: &mut Context, signed: SignedDigest) -> Checked {
        if let Some(first) = self.consensus.signed {
            return self.compare(context, Tag::Propose, first, signed);
        }
        require(self.is_leaders(context, Tag::Propose, signed), Reason::UnsignedProposal)?;
        self.consensus.signed = Some(signed);
        if !self.leads() && self.consensus.certified.is_none() {
            self.set(context, StepPoint::AskCertificate, slot::DEADLINE);
        }
        Ok(())
    }

    /// Whether the leader is known to have signed a proposal. An honest one does so only if all will echo it.
    pub fn has_proposed(&self) -> bool {
        self.consensus.signed.is_some()
    }

    /// Two different digests under the leader's signature are equivocation.
    pub fn compare(
        &mut self,
        context: &mut Context,
        tag: Tag,
        first: SignedDigest,
        second: SignedDigest,
    ) -> Checked {
        if first.digest == second.digest {
            return Ok(());
        }
        let unsigned = if tag == Tag::Propose { Reason::UnsignedProposal } else { Reason::UnsignedList };
        require(self.is_leaders(context, tag, second), unsigned)?;
        self.raise(context, Charge::Equivocation, Witness::Rivals(tag, first, second));
        Err(Reason::Rival)
    }

    pub fn on_propose(
        &mut self,
        context: &mut Context,
        work: &mut Work,
        proposal: &Signed<Proposal>,
    ) -> Checked {
        self.note(context, proposal.signed_digest())?;
        let (Some(signed), None) = (self.consensus.signed, &self.consensus.proposal) else { return Ok(()) };
        require(proposal.body.is_whole(), Reason::WrongBacking)?;
        let proposal = Signed { body: proposal.body.clone(), signature: signed.signature };
        self.cancel(context, StepPoint::AskProposal);
        self.report_tally(context, &proposal.body);
        let checked = if self.leads() { Ok(()) } else { self.check_proposal(context, work, &proposal) };
        // A leader too can have been given old ballots, and its own echo may be the only honest one.
        let checked = checked.and_then(|()| self.check_accepted(context, &proposal.body));
        self.consensus.proposal = Some(proposal);
        let echoed = checked.and_then(|()| self.echo(context, signed));
        self.consensus.echo = Some(echoed);
        self.file_result(context, work);
        echoed
    }

    fn echo(&mut self, context: &mut Context, signed: SignedDigest) -> Checked {
        require(!self.case.has_cause(), Reason::LeaderAtFault)?;
        require(self.known_in_time, Reason::LeaderKnownLate)?;
        require(self.elapsed(context) <= slot::ECHO_BY, Reason::TooLate)?;
        self.broadcast(
            context,
            Committee::Echo(signed, context.sign(Tag::Echo.on(self.slot, signed.digest))),
        );
        // Within 2Δ this echo has reached every honest member, and any rival echo has come back.
        let wait = if context.params().confirm_wait { 2 * DELTA } else { 0 };
        self.consensus.confirm_at = Some(context.now + wait);
        self.set(context, StepPoint::Confirm, self.elapsed(context) + wait);
        Ok(())
    }

    fn check_proposal(&mut self, context: &mut Context, work: &Work, proposal: &Signed<Proposal>) -> Checked {
        let (backing, step, list) = (&proposal.body.backing, self.slot.step, self.voting.list.clone());
        let body = list.as_ref().map(|list| list.body.clone());
        match examine(context, self.slot, &proposal.body, body.as_ref()) {
            Verdict::Offence(charge) => {
                self.raise(context, charge, Witness::BadProposal(proposal.clone(), body));
                Err(match charge {
                    Charge::BadScores => Reason::BadScores,
                    Charge::BadHandover => Reason::BadHandover,
                    _ => Reason::BadTally,
                })
            }
            Verdict::CannotTell => {
                if let Some((list, tally)) = list.zip(backing.tallies.first()) {
                    self.compare(context, Tag::TxList, list.signed_digest(), tally.list)?;
                }
                Err(Reason::CannotCheck)
            }
            Verdict::Sound if step.has_vote() => {
                // Proof comes first: a leader could let just those who hold it see something else.
                self.look_for_omitted_votes(context, proposal)?;
                self.look_for_false_advisers(context)?;
                require(self.voting.punctual, Reason::CannotCheck)
            }
            Verdict::Sound if step == Step::Scores => {
                require(work.are_latest(&backing.results), Reason::OmitsResult)
            }
            Verdict::Sound => {
                require(context.next_shards.contains_key(&self.slot.committee), Reason::CannotCheck)
            }
        }
    }

    fn report_tally(&self, context: &mut Context, proposal: &Proposal) {
        if let (Some(_), Some(list), Some(tally)) =
            (self.place, &self.voting.list, proposal.backing.tallies.first())
        {
            context.report(Event::Tally {
                slot: self.slot,
                transactions: list.body.in_voting_order().iter().map(|(_, it)| it.id()).collect(),
                decision: tally.decision.clone(),
                votes: tally.ballots.iter().map(|ballot| (ballot.voter, ballot.votes.clone())).collect(),
            });
        }
    }

    pub fn on_echo(
        &mut self,
        context: &mut Context,
        from: NodeId,
        signed: SignedDigest,
        signature: Signature,
    ) -> Checked {
        self.note(context, signed)?;
        self.consensus.echoes.add(from, SignedDigest { digest: signed.digest, signature });
        if self.consensus.proposal.is_none() {
            self.set(context, StepPoint::AskProposal, slot::ASK_PROPOSAL);
        }
        Ok(())
    }

    /// So whatever one honest member echoes, all get to examine, and every key member can deliver.
    pub fn ask_for_proposal(&self, context: &mut Context) {
        self.send(context, self.consensus.echoes.senders(), Committee::AskProposal);
    }

    pub fn on_ask_proposal(&self, context: &mut Context, asker: NodeId) {
        if let Some(proposal) = &self.consensus.proposal {
            self.send(context, [asker], Committee::Propose(proposal.clone()));
        }
    }

    pub fn on_confirm(&mut self, from: NodeId, signed: SignedDigest) {
        self.consensus.confirms.add(from, signed);
    }

    /// Confirms, or as the leader certifies, once enough signatures are in.
    pub fn settle(&mut self, context: &mut Context) {
        let Some(claim) = self.consensus.proposal.as_ref().map(|it| it.body.claim.clone()) else { return };
        let (slot, size, digest) = (self.slot, self.size(context), claim.hash());
        if self.consensus.confirm_at.is_some_and(|at| at <= context.now)
            && !self.case.has_cause()
            && self.consensus.echoes.have_quorum(context, Tag::Echo.on(slot, digest), size)
        {
            self.consensus.confirm_at = None;
            self.send(
                context,
                [self.leader],
                Committee::Confirm(context.sign_digest(Tag::Confirm, slot, digest)),
            );
        }
        if self.leads()
            && !self.consensus.concluded
            && let Some(certificate) =
                self.consensus.confirms.certificate(context, Tag::Confirm.on(slot, digest), size)
        {
            self.consensus.concluded = true;
            self.broadcast(context, Committee::Certified(Certified { slot, claim, certificate }));
        }
        self.consensus.echoes.refuse_bad(context, MessageKind::Echo);
        self.consensus.confirms.refuse_bad(context, MessageKind::Confirm);
    }

    /// An honest partial member gets the certificate or has the leader evicted. From it, every member gets it too.
    pub fn ask_for_certificate(&self, context: &mut Context) {
        let mut supervisors = self.supervisors(context);
        supervisors.retain(|&node| node != context.me);
        self.send(context, supervisors, Committee::AskCertificate);
    }

    pub fn on_ask_certificate(&self, context: &mut Context, asker: NodeId) {
        if let Some(certified) = &self.consensus.certified {
            self.send(context, [asker], Committee::Certified(certified.clone()));
        }
    }

    pub fn on_certified(
        &mut self,
        context: &mut Context,
        work: &mut Work,
        from: NodeId,
        certified: &Certified,
    ) -> Checked {
        let held = self.consensus.certified.as_ref().map(|held| held.claim.hash());
        require(certified.slot == self.slot, Reason::BadCertificate)?;
        if held == Some(certified.claim.hash()) {
            return Ok(());
        }
        certified.check(context)?;
        report_certificate(context, certified);
        require(held.is_none(), Reason::Rival)?;
        self.consensus.certified = Some(certified.clone());
        self.cancel(context, StepPoint::AskCertificate);
        work.note_certified(self.slot);
        if let (Some(_), Finding::Scores { scores, .. }) = (self.place, &certified.claim.finding) {
            context.report(Event::Scores { slot: self.slot, scores: scores.clone() });
        }
        // It did not come as an honest leader sends it, so others may lack it and have asked in vain.
        if self.place > Some(self.slot.term)
            && (from != self.leader || self.elapsed(context) > slot::DEADLINE)
        {
            self.broadcast(context, Committee::Certified(certified.clone()));
        }
        self.drop_silence(context);
        self.file_result(context, work);
        Ok(())
    }

    /// A key member keeps a certified result whole, to deliver it or to lead on from it. Every member keeps
    /// a committee block, since later votes rest on it.
    fn file_result(&self, context: &mut Context, work: &mut Work) {
        let (Some(certified), Some(proposal)) = (&self.consensus.certified, &self.consensus.proposal) else {
            return;
        };
        let needed = self.place.is_some() || self.slot.step.committee_block().is_some();
        if !needed || certified.claim.hash() != proposal.body.claim.hash() {
            return;
        }
        let tally = proposal.body.backing.tallies.first().filter(|_| self.slot.step.has_vote());
        let list = self
            .voting
            .list
            .as_ref()
            .filter(|list| tally.is_some_and(|it| it.list.digest == list.body.hash()));
        let (transactions, sifted, decision) = match (list.map(|it| &*it.body), tally) {
            (Some(TxList::Intra(list, sifted)), Some(tally)) => {
                (list.clone(), sifted.clone(), tally.decision.clone())
            }
            _ => Default::default(),
        };
        let delivery = Arc::new(Delivery { certified: certified.clone(), transactions, sifted, decision });
        work.keep(context, &delivery, tally);
        if self.leads() {
            work.deliver(context, &delivery);
        }
    }
}

/// Tells the observer of a valid certificate.
pub(crate) fn report_certificate(context: &mut Context, certified: &Certified) {
    context.report(Event::Certificate {
        slot: certified.slot,
        digest: certified.claim.hash(),
        signers: certified.certificate.signers(),
        quorum: quorum(context.members(certified.slot.committee).len()) as u16,
    });
}
