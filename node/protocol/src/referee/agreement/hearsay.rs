//! How a referee takes over a decision that others have certified. It always works the outcome out itself.

use super::{Deliberation, Verdict};
use crate::block::{Decision, Link};
use crate::crypto::Hash;
use crate::message::is_linked;
use crate::reason::{Checked, require};
use crate::referee::received::Received;
use crate::{Context, MessageKind, NodeId, Reason};

impl Deliberation {
    pub(super) fn on_decided(
        &mut self,
        context: &Context,
        received: &Received,
        from: NodeId,
        verdict: Verdict,
        link: Option<&Link>,
    ) -> Checked {
        require(context.is_decided(self.topic, verdict.outcome, &verdict.decision), Reason::BadDecision)?;
        require(is_linked(&context.basis, self.topic, verdict.outcome, link), Reason::BrokenChain)?;
        let value = self.locked_value_for(context, received, verdict.outcome).unwrap_or(verdict.value);
        self.hearsay.insert(from, Verdict { value, ..verdict });
        Ok(())
    }

    /// Its locked value, if that leads to `outcome`. Whoever shows a certificate may give no value, or a false one.
    fn locked_value_for(&mut self, context: &Context, received: &Received, outcome: Hash) -> Option<Hash> {
        let value = self.lock.as_ref()?.value;
        (self.work_out(context, received, value) == Ok(Some(outcome))).then_some(value)
    }

    /// Takes a certified outcome that came without a value, if it has one, and says so.
    pub fn take_bare(
        &mut self,
        context: &Context,
        received: &Received,
        outcome: Hash,
        decision: &Decision,
    ) -> bool {
        let value = self.locked_value_for(context, received, outcome);
        self.hearsay
            .extend(value.map(|value| (context.me, Verdict { value, outcome, decision: decision.clone() })));
        value.is_some()
    }

    /// A certificate vouches for an outcome alone, so the value that came with it must be shown to lead there.
    pub(super) fn check_hearsay(&mut self, context: &mut Context, received: &Received) -> Option<Verdict> {
        for (source, verdict) in std::mem::take(&mut self.hearsay) {
            match self.work_out(context, received, verdict.value) {
                Ok(outcome) if outcome == Some(verdict.outcome) => return Some(verdict),
                Ok(_) => context.refuse(source, MessageKind::Certificate, Reason::WrongOutcome),
                Err(ids) => {
                    self.fetch(context, &ids, source);
                    self.hearsay.insert(source, verdict);
                }
            }
        }
        None
    }
}
