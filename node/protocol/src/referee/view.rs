//! One view of an agreement: Algorithm 3 among the referees, with one of them as its leader.

use std::collections::BTreeSet;

use borsh::BorshSerialize;

use crate::crypto::{Hash, Signature};
use crate::message::Lock;
use crate::reason::{Checked, require};
use crate::schedule::agreement::{CONFIRM_BY, ECHO_BY};
use crate::signing::Signatures;
use crate::statement::{Certificate, SignedDigest, Tag, View};
use crate::{Context, DELTA, MessageKind, NodeId, Reason, Tick};

impl Context {
    /// Referees take turns, from a different one each round.
    pub fn proposer(&self, view: u64) -> Option<NodeId> {
        let referees = &self.roster().referees;
        let turn = view.wrapping_add(u64::from(self.round())).checked_rem(referees.len() as u64)?;
        referees.get(turn as usize).copied()
    }
}

#[derive(Clone, BorshSerialize)]
pub(super) struct Turn {
    pub view: View,
    pub start: Tick,
    /// The lock held at the view's start. Judging by a later one would let hidden locks spoil honest views.
    standing: Option<(u64, Hash)>,
    /// The first value that the proposer is known to have signed.
    pub signed: Option<SignedDigest>,
    pub has_rival: bool,
    /// The referees whose reports this one passed to the proposer. A fresh value must have them all.
    pub due: BTreeSet<NodeId>,
    /// Whether the value came without a lock.
    pub is_fresh: bool,
    /// Whether the value came from the proposer in a form that the standing lock allows.
    pub allowed: bool,
    /// When this referee echoed, and the outcome that it worked out.
    pub echoed: Option<(Tick, Hash)>,
    pub confirmed: bool,
    pub echoes: Signatures,
    pub confirms: Signatures,
}

impl Turn {
    pub fn new(view: View, start: Tick, lock: Option<&Lock>) -> Turn {
        Turn {
            view,
            start,
            standing: lock.map(|lock| (lock.view, lock.value)),
            signed: None,
            has_rival: false,
            due: BTreeSet::new(),
            is_fresh: true,
            allowed: false,
            echoed: None,
            confirmed: false,
            echoes: Signatures::default(),
            confirms: Signatures::default(),
        }
    }

    /// Notes a signature of the proposer, which must be on the first value.
    fn note(&mut self, context: &Context, signed: SignedDigest) -> Checked {
        if self.signed.is_some_and(|first| first.digest == signed.digest) {
            return Ok(());
        }
        let is_proposers = |proposer| context.is_signed_by(proposer, Tag::Propose, self.view, signed);
        require(context.proposer(self.view.number).is_some_and(is_proposers), Reason::UnsignedProposal)?;
        self.has_rival = self.signed.is_some();
        self.signed.get_or_insert(signed);
        require(!self.has_rival, Reason::Rival)
    }

    /// Takes a proposal with the valid lock that came with it.
    ///
    /// A lock from the same view as the standing one will do: had an honest referee confirmed in that view,
    /// there would be no second echo list.
    pub fn on_propose(&mut self, context: &Context, value: SignedDigest, lock: Option<&Lock>) -> Checked {
        self.note(context, value)?;
        let lock = lock.filter(|lock| lock.value == value.digest);
        let gives_way = |(view, locked)| locked == value.digest || lock.is_some_and(|lock| lock.view >= view);
        require(self.standing.is_none_or(gives_way), Reason::AgainstLock)?;
        self.allowed = true;
        self.is_fresh &= lock.is_none();
        Ok(())
    }

    pub fn on_echo(
        &mut self,
        context: &Context,
        from: NodeId,
        value: SignedDigest,
        signature: Signature,
    ) -> Checked {
        self.note(context, value)?;
        self.echoes.add(from, SignedDigest { digest: value.digest, signature });
        Ok(())
    }

    pub fn on_confirm(&mut self, from: NodeId, outcome: SignedDigest) {
        self.confirms.add(from, outcome);
    }

    /// The value to echo, as soon as its outcome can be worked out.
    pub fn echoable(&self, context: &Context) -> Option<SignedDigest> {
        let may =
            self.allowed && !self.has_rival && self.echoed.is_none() && context.now <= self.start + ECHO_BY;
        self.signed.filter(|_| may)
    }

    /// Refuses the proposal, once its items have shown what is wrong with it.
    pub fn refuse(&mut self, context: &mut Context, reason: Reason) {
        self.allowed = false;
        if let Some(proposer) = context.proposer(self.view.number) {
            context.refuse(proposer, MessageKind::Propose, reason);
        }
    }

    pub fn refuse_bad_signatures(&mut self, context: &mut Context) {
        self.echoes.refuse_bad(context, MessageKind::Echo);
        self.confirms.refuse_bad(context, MessageKind::Confirm);
    }

    /// Notes this referee's echo, and gives the tick at which it may confirm.
    pub fn echo(&mut self, context: &Context, outcome: Hash) -> Tick {
        self.echoed = Some((context.now, outcome));
        context.now + 2 * DELTA
    }

    /// The lock and the outcome to confirm. Nobody confirms in the last Δ, so the lock reaches all in this view.
    pub fn confirm(&mut self, context: &Context) -> Option<(Lock, Hash)> {
        let ((echoed_at, outcome), value) = (self.echoed?, self.signed?.digest);
        if self.confirmed
            || self.has_rival
            || !(echoed_at + 2 * DELTA..=self.start + CONFIRM_BY).contains(&context.now)
        {
            return None;
        }
        let echoes = self.echoes.certificate(
            context,
            Tag::Echo.on(self.view, value),
            context.roster().referees.len(),
        )?;
        self.confirmed = true;
        Some((Lock { view: self.view.number, value, echoes }, outcome))
    }

    /// The value and its outcome, once more than half of the referees have confirmed.
    pub fn certified(&mut self, context: &Context) -> Option<(Hash, Hash, Certificate)> {
        let ((_, outcome), value) = (self.echoed?, self.signed?.digest);
        let statement = Tag::Confirm.on(self.view, outcome);
        Some((
            value,
            outcome,
            self.confirms.certificate(context, statement, context.roster().referees.len())?,
        ))
    }
}
