//! From a node's report to verified evidence. An honest node passes on whatever it accepts, so one that
//! sends a certificate which does not hold has been fooled.

use cycledger_node::{Impeachment, Observed, Report};
use cycledger_protocol::block::{Decision, Eviction};
use cycledger_protocol::claim::{Backing, Certified};
use cycledger_protocol::crypto::{Digest, Hashed};
use cycledger_protocol::event::Event as Reported;
use cycledger_protocol::extensions::committee_block::CommitteeBlock;
use cycledger_protocol::message::{Evicted, Lists};
use cycledger_protocol::statement::{Certificate, Tag};
use cycledger_protocol::{Hash, NodeId, Round, Topic};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::evidence::{Evidence, digest_of};
use crate::{Group, short};

impl Auditor {
    /// What says where a node sits and how it behaves. The faults of the tick are judged by that.
    pub(super) fn note_standing(&mut self, node: NodeId, observed: &Observed) {
        match observed {
            Observed::Departure => self.period.of(node).departed = true,
            Observed::SignedFor(accomplice) => self.period.of(*accomplice).departed = true,
            Observed::KeysUsed(round, block, signers) => self.note_keys_used(*round, *block, signers),
            Observed::Link(link, _) => self.note_link(link),
            Observed::Entry(round, entry) if *round == self.round.number => {
                self.evidence.extend(self.round.note_entry(*entry).map(|proof| (*round, proof)));
            }
            Observed::Lists(round, lists, decision) if *round == self.round.number => {
                self.note_lists(lists, decision)
            }
            _ => {}
        }
    }

    fn note_lists(&mut self, lists: &Hashed<Lists>, decision: &Decision) {
        if self.round.evidence.lists.is_empty()
            && self.admit(self.round.number, Evidence::Lists(lists.clone(), decision.clone())).is_ok()
        {
            self.round.note_lists();
        }
    }

    pub(super) fn note_report(&mut self, node: NodeId, report: &Report, has_true_clock: bool) {
        // What it passes on in this very tick may be a forged block that it has just followed. One that it has decided
        // itself is a fork, which its events tell.
        let has_decided = report.events.iter().any(|event| matches!(event, Reported::Block(_)));
        for observed in report.observed.iter().filter(|_| !has_decided) {
            if let Observed::Tip(round, hash) = *observed
                && self.may_be_misled(node, round).is_some()
            {
                self.note_tip(node, round, hash);
            }
        }
        let honest = !self.round.conditions.get(node).hostile && !self.history.misled.contains(&node);
        for observed in &report.observed {
            if !honest && !self.is_worth_a_look(observed) {
                continue;
            }
            if let (Err((round, group, what)), true) = (self.note_observed(node, honest, observed), honest) {
                self.note_fooled(round, group, format!("node {node} passes on {what}"));
            }
            if let (Observed::Confirm(scope, _), true) = (observed, honest) {
                self.check_confirm(node, *scope, has_true_clock);
            }
        }
        if honest {
            report.observed.iter().for_each(|observed| self.check_timing(node, observed, has_true_clock));
            self.check_volume(node, &report.sent);
        }
        for event in &report.events {
            match event {
                Reported::Block(block) => self.note_block(node, honest, block),
                _ if honest => self.hear(node, event),
                _ => {}
            }
        }
        for observed in &report.observed {
            match observed {
                // After the events, which tell the charge.
                Observed::Evicted(it) if honest && it.eviction.round == self.round.number => {
                    self.note_eviction(it.eviction)
                }
                Observed::Tip(round, hash) => self.note_tip(node, *round, *hash),
                _ => {}
            }
        }
    }

    /// Of what a hostile node sends. Former members can certify anything for a round that is over, which matters only
    /// once an honest node follows it. A third result in a slot shows no more than the second.
    fn is_worth_a_look(&self, observed: &Observed) -> bool {
        let state = &self.round;
        match observed {
            Observed::Certified(it) => it.slot.round >= state.number && !state.has_forked(it.slot),
            Observed::Decision(round, ..) | Observed::Lists(round, ..) => *round >= state.number,
            // A certificate on a block with another parent may have been signed at any time, and no honest node takes it.
            Observed::Link(link, _) => {
                (link.round, link.parent) == (state.number, state.evidence.keyring.basis.hash())
            }
            _ => true,
        }
    }

    /// What was sent for this round before it opened. It may have arrived since.
    pub(super) fn note_early(&mut self) {
        let early = self.previous.as_mut().map(|it| std::mem::take(&mut it.early));
        for (node, observed) in early.into_iter().flatten() {
            // One that has turned honest again answers only for the echoes that it sends from now on.
            if self.round.conditions.get(node).hostile || !matches!(observed, Observed::Echo(..)) {
                self.note_standing(node, &observed);
                self.keep(node, false, &observed);
            }
        }
    }

    /// Only from an honest node.
    fn hear(&mut self, node: NodeId, event: &Reported) {
        match event {
            Reported::CommitteeBlock { block, .. }
                if block.slot.round == self.round.number
                    && !self.has_block()
                    && !self.round.published.contains_key(&block.digest()) =>
            {
                let detail = format!("node {node} takes a committee block for permitted, and it is not");
                self.note_fooled(block.slot.round, Group::Referees, detail);
            }
            Reported::Certificate { slot, digest, .. } if slot.round == self.round.number => {
                self.round.reached.certificates.entry(*slot).or_default().insert(node);
                if self.round.result(*slot, *digest).is_none() && !self.round.has_forked(*slot) {
                    let detail =
                        format!("node {node} takes result {} for certified, and it is not", short(*digest));
                    self.note_fooled(slot.round, Group::Committee(slot.committee), detail);
                }
            }
            Reported::Agreed { view, digest, .. } => self.note_decision(view.round, view.topic, *digest),
            Reported::Witness { slot, charge, digests, .. } if !digests.is_empty() => {
                self.note_witness(node, *slot, *charge)
            }
            Reported::Eviction { eviction, grounds, .. } => self.note_grounds(node, *eviction, *grounds),
            _ => {}
        }
    }

    /// Captured referees can give nodes different lists to count signers against.
    fn note_fooled(&mut self, round: Round, group: Group, detail: String) {
        let excuse = self.state(round).and_then(|state| state.captured(Group::Referees));
        self.violate(Promise::Agreement, group, detail, excuse.or_else(|| self.may_rerun(round)));
    }

    /// An error has the round and group of a certificate that does not hold, and words for it.
    fn note_observed(
        &mut self,
        node: NodeId,
        honest: bool,
        observed: &Observed,
    ) -> Result<(), (Round, Group, String)> {
        let (round, group, what, holds) = match observed {
            Observed::Certified(it) => {
                (it.slot.round, Group::Committee(it.slot.committee), "a result", self.note_certified(it))
            }
            Observed::Decision(round, topic, outcome, decision) => {
                (*round, Group::Referees, "a decision", self.note_decided(*round, *topic, *outcome, decision))
            }
            Observed::Link(link, decision) => (
                link.round,
                Group::Referees,
                "a block",
                self.note_decided(link.round, Topic::Block, link.digest(), decision),
            ),
            Observed::Lists(round, lists, decision) => (
                *round,
                Group::Referees,
                "member lists",
                self.note_decided(*round, Topic::Lists, lists.hash(), decision),
            ),
            Observed::Evicted(it) => (it.eviction.round, Group::Referees, "an eviction", self.note_new(it)),
            Observed::CommitteeBlock(block, permit) => {
                (block.slot.round, Group::Referees, "a committee block", self.note_published(block, permit))
            }
            _ => {
                self.keep(node, honest, observed);
                return Ok(());
            }
        };
        holds.map_err(|cause| (round, group, format!("{what} that is not certified: {cause}")))
    }

    /// What only later messages give a meaning.
    fn keep(&mut self, node: NodeId, honest: bool, observed: &Observed) {
        let state = &mut self.round;
        match observed {
            _ if needs_nobody(observed) && observed.round() == Some(state.number + 1) => {
                state.early.push((node, observed.clone()))
            }
            Observed::TxList(slot, listing) if slot.round == state.number => {
                state.listings.entry(digest_of(listing)).or_insert_with(|| listing.clone().into());
            }
            Observed::Tally(slot, tally) if slot.round == state.number => {
                state.tallies.entry(Backing::of(tally.clone()).digest()).or_insert_with(|| tally.clone());
            }
            Observed::Impeachment(impeachment) => self.note_impeachment(impeachment),
            Observed::Registration(round, registration) if *round == state.number => {
                self.note_registration(node, registration)
            }
            Observed::Confirm(scope, seal) if honest => self.note_confirm(node, *scope, seal.digest),
            Observed::Proposal(slot, claim) if slot.round == state.number => {
                state.claims.entry(claim.hash()).or_insert_with(|| claim.clone());
            }
            Observed::Echo(scope, proposed, own) => self.note_echo(node, *scope, *proposed, *own),
            _ => self.note_endorsement(node, honest, observed),
        }
    }

    /// Verifies a piece of evidence and queues it for the record, unless its round is long over.
    pub(super) fn admit(&mut self, round: Round, evidence: Evidence) -> Result<(), String> {
        if let Some(state) = self.state(round) {
            state.evidence.admit(&evidence)?;
            self.evidence.push((round, evidence));
        }
        Ok(())
    }

    fn note_certified(&mut self, certified: &Certified) -> Result<(), String> {
        let slot = certified.slot;
        let Some(state) = self.state(slot.round) else { return Ok(()) };
        match state.result(slot, certified.claim.hash()) {
            Some(known) if known.certified.certificate == certified.certificate => Ok(()),
            Some(_) => state.evidence.check_certified(certified),
            None => {
                let tally = state.tallies.get(&certified.claim.backing).filter(|_| slot.step.has_vote());
                let vote =
                    tally.and_then(|it| Some(((**state.listings.get(&it.list.digest)?).clone(), it.clone())));
                self.admit(slot.round, Evidence::Result(certified.clone(), vote))?;
                self.check_rival_results(slot);
                Ok(())
            }
        }
    }

    fn note_decided(
        &mut self,
        round: Round,
        topic: Topic,
        outcome: Hash,
        decision: &Decision,
    ) -> Result<(), String> {
        if let Some(state) = self.state(round) {
            state.evidence.check_decision(topic, outcome, decision)?;
            self.note_decision(round, topic, outcome);
        }
        Ok(())
    }

    fn note_published(&mut self, block: &CommitteeBlock, permit: &Certificate) -> Result<(), String> {
        if block.slot.round == self.round.number {
            let (keyring, hash) = (&self.round.evidence.keyring, block.digest());
            keyring.referees_certify("block", &keyring.bytes(Tag::Permit, block.slot, hash), permit)?;
            self.round.published.insert(hash, block.slot.committee);
        }
        Ok(())
    }

    /// Keeps the first that carried against each leader, or a later one that brings the witness.
    fn note_impeachment(&mut self, impeachment: &Impeachment) {
        let Some(state) = self.state(impeachment.slot.round) else { return };
        let Some(eviction) = state.evidence.eviction_of(impeachment.slot) else { return };
        if state
            .impeachments
            .get(&eviction)
            .is_none_or(|held| held.witness.len() < impeachment.witness.len().min(1))
            && state.evidence.check_votes(impeachment).is_ok()
        {
            let mut impeachment = impeachment.clone();
            if state.evidence.check_witness(&impeachment).is_err() {
                impeachment.witness.clear();
            }
            state.impeachments.insert(eviction, impeachment);
        }
    }

    /// Former referees can sign NEW for their round at any time, and honest referees pass it on among their items.
    /// So for a round that is over it counts only once a block punishes it.
    fn note_new(&mut self, Evicted { eviction, certificate }: &Evicted) -> Result<(), String> {
        let is_over = eviction.round < self.round.number;
        let Some(state) = self.state(eviction.round) else { return Ok(()) };
        if is_over {
            if state.evidence.check_new(*eviction, certificate).is_ok() {
                state.late_evictions.entry(*eviction).or_insert_with(|| certificate.clone());
            }
            return Ok(());
        }
        self.admit_new(*eviction, certificate)
    }

    pub(super) fn admit_new(&mut self, eviction: Eviction, certificate: &Certificate) -> Result<(), String> {
        let Some(state) = self.state(eviction.round) else { return Ok(()) };
        if state.evidence.evictions.contains_key(&eviction) {
            return state.evidence.check_new(eviction, certificate);
        }
        let impeachment = state.impeachments.get(&eviction).cloned();
        self.admit(eviction.round, Evidence::New(eviction, certificate.clone(), impeachment))
    }
}

/// Whether a node can sign it without anyone honest, and so send it ahead of time.
fn needs_nobody(observed: &Observed) -> bool {
    use Observed::*;
    matches!(
        observed,
        Entry(..)
            | Registration(..)
            | Value(..)
            | Deal(..)
            | TxList(..)
            | Tally(..)
            | Proposal(..)
            | Echo(..)
    )
}
