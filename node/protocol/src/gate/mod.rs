//! The gate, which every message passes before any handler sees it. `table.rs` has its rules.

mod limits;
mod old_decisions;
mod subject;
mod table;

use std::collections::BTreeMap;
use std::sync::Arc;

use limits::{Who, Window};
use old_decisions::OldDecisions;
use subject::{About, Subject};
use table::{Kind, Row};

use crate::reason::require;
use crate::{CommitteeId, Context, DELTA, Message, NodeId, Reason, Tick, Topic};

#[derive(Clone, Default)]
pub(crate) struct Gate {
    /// What each sender has sent, by the end of its window.
    counts: BTreeMap<Tick, BTreeMap<(NodeId, Kind, About), u32>>,
    /// Counted, and waiting for its tick.
    held: Vec<(Tick, NodeId, Arc<Message>)>,
    /// Admitted for a term that has not begun here, each with the tick by which NEW must come.
    before_new: Vec<(Tick, NodeId, Arc<Message>)>,
    old_decisions: OldDecisions,
}

impl Gate {
    /// Whether the node may act on the message now. If not, and without a reason, it is released later.
    pub fn admit(
        &mut self,
        context: &Context,
        seat: Option<CommitteeId>,
        from: NodeId,
        message: &Arc<Message>,
    ) -> Result<bool, Reason> {
        let (row, subject) = (table::row(message), Subject::of(message));
        let is_one_of = |seats: &[Who], node| seats.iter().any(|who| who.is(node, context, seat, &subject));
        require(subject.round.is_none_or(|round| round == context.round()), Reason::OtherRound)?;
        // A node that restarts after a block is in the next round at once, when its senders may still be hostile.
        require(subject.round.is_none() || context.now >= context.round_start(), Reason::TooEarly)?;
        require(subject.about.exists(context), Reason::NoSuchScope)?;
        require(is_one_of(row.to, context.me), Reason::WrongReceiver)?;
        require(is_one_of(row.from, from), Reason::WrongSender)?;

        let window = row.window.ticks(context, &subject);
        // A sender's clock may be a little ahead.
        let grace = if matches!(row.window, Window::AfterUsers) { 0 } else { DELTA };
        require(window.start <= context.now + grace, Reason::TooEarly)?;
        require(context.now < window.end, Reason::TooLate)?;
        require(self.count(context, from, &row, &subject, window.end), Reason::TooMany)?;
        require(row.size.fits(context, &subject, message), Reason::TooLarge)?;
        self.admit_from(window.start, context, from, message)
    }

    /// Counts one more, and says whether the sender is within its limit.
    fn count(&mut self, context: &Context, from: NodeId, row: &Row, subject: &Subject, until: Tick) -> bool {
        while self.counts.first_key_value().is_some_and(|(&end, _)| end <= context.now) {
            self.counts.pop_first();
        }
        let count = self.counts.entry(until).or_default().entry((from, row.kind, subject.about)).or_default();
        *count = count.saturating_add(1);
        *count as usize <= row.most.count(context, subject)
    }

    /// Holds a counted message until `start`, and an old decision until the referees have had their say.
    pub fn admit_from(
        &mut self,
        start: Tick,
        context: &Context,
        from: NodeId,
        message: &Arc<Message>,
    ) -> Result<bool, Reason> {
        let due = self.old_decisions.due(context, from, message)?.max(start);
        if due > context.now {
            self.held.push((due, from, Arc::clone(message)));
        } else if is_before_new(context, message) {
            self.before_new.push((context.now + 2 * DELTA, from, Arc::clone(message)));
            return Ok(false);
        }
        Ok(due <= context.now)
    }

    /// The messages whose term has begun, or will not in time.
    pub fn release_after_new(&mut self, context: &Context) -> Vec<(NodeId, Arc<Message>)> {
        let is_over = |(by, _, message): &mut (Tick, NodeId, Arc<Message>)| {
            *by <= context.now || !is_before_new(context, message)
        };
        self.before_new.extract_if(.., is_over).map(|(_, from, message)| (from, message)).collect()
    }

    /// The next held message whose tick has come.
    pub fn release(&mut self, now: Tick) -> Option<(NodeId, Arc<Message>)> {
        let place = self.held.iter().position(|(due, ..)| *due <= now)?;
        let (_, from, message) = self.held.remove(place);
        Some((from, message))
    }

    pub fn held(&self) -> &[(Tick, NodeId, Arc<Message>)] {
        &self.held
    }

    pub fn next_release(&self) -> Option<Tick> {
        self.held.iter().chain(&self.before_new).map(|(due, ..)| *due).min()
    }

    /// A referee says that it has yet to decide `topic`.
    pub fn note_undecided(&mut self, context: &Context, referee: NodeId, topic: Topic) {
        self.old_decisions.note_undecided(context, referee, topic);
    }

    /// Whether it is the first time in this period that the node doubts an old block.
    pub fn note_doubt(&mut self, context: &Context) -> bool {
        self.old_decisions.note_doubt(context)
    }

    /// Forgets what belongs to the round that has ended. Counts end with their windows.
    pub fn open_round(&mut self) {
        self.held.clear();
        self.before_new.clear();
        self.old_decisions = OldDecisions::default();
    }
}

/// Its sender has passed NEW on before it, but links keep no order.
fn is_before_new(context: &Context, message: &Message) -> bool {
    matches!(message, Message::Committee(slot, _) if slot.term > context.terms.term(slot.committee))
}
