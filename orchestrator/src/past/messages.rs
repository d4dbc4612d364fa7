//! Questions about messages: one by its id, or all of some ticks.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use anyhow::{Result, bail};
use cycledger_dashboard::Unanswered;
use cycledger_dashboard::answers::{Fate, Fates, MessageLine};
use cycledger_node::tamper::Edit;
use cycledger_node::tree::Tree;
use cycledger_protocol::{NodeId, Tick};
use serde_json::value::{RawValue, to_raw_value};

use super::mail::{Letter, MessageId};
use super::{Moment, Visit};

/// The most messages, and the most ticks, in one answer.
const MOST_LINES: usize = 20_000;
const MOST_TICKS: Tick = 20_000;
/// A tree of fields takes many times the message's size, so a larger one is shown only by `export`.
pub(super) const MOST_BYTES: u32 = 4 << 20;

/// The messages of some ticks, with their fates as far as the run is known.
pub struct Letters<'a> {
    pub letters: Vec<&'a Letter>,
    /// The last tick covered.
    pub until: Tick,
    /// Why no more is known. The fate of what is in flight is then unknown too.
    pub loss: Option<Unanswered>,
}

impl Letter {
    pub fn body(&self) -> Result<Arc<RawValue>> {
        Ok(to_raw_value(&Tree::of(&self.message))?.into())
    }
}

impl Visit<'_> {
    /// The messages sent in `ticks`. The first of those must be one that the run has.
    pub async fn letters(&mut self, ticks: RangeInclusive<Tick>) -> Result<Letters<'_>> {
        let (first, end) = (*ticks.start(), self.original.end.now);
        if first > end || (first == end && first > self.original.last.tick) {
            bail!(self.original.not_reached(first));
        }
        let mut until = (*ticks.end()).min(end.saturating_sub(1));
        self.settle(&(first..=until)).await?;
        let loss = self.past.lost.is_some().then(|| self.loss());
        let loss = loss.filter(|_| !self.cursor().mail.is_settled(&(first..=until), self.cursor().now()));
        if loss.is_some() {
            until = until.min(self.past.proved.saturating_sub(1));
        }
        Ok(Letters { letters: self.cursor().mail.during(&(first..=until)).collect(), until, loss })
    }

    /// A message to one recipient, with its body.
    pub async fn message(&mut self, id: MessageId) -> Result<MessageLine> {
        let (letter, mut line) = self.find(id).await?;
        if letter.bytes > MOST_BYTES {
            let cure = format!("`cycledger export RUN messages --round {}` has it", letter.round);
            bail!(Unanswered::Gone(format!(
                "message {id} has {} bytes, too many to show; {cure}",
                letter.bytes
            )));
        }
        line.body = Some(letter.body()?);
        Ok(line)
    }

    /// A message, and its line without the body.
    pub async fn find(&mut self, id: MessageId) -> Result<(Letter, MessageLine)> {
        let unknown = |why: String| Unanswered::Unknown(format!("there is no message {id}: {why}"));
        if id.tick >= self.original.end.now {
            bail!(unknown(self.original.not_reached(id.tick).to_string()));
        }
        let Letters { letters, loss, .. } = self.letters(id.tick..=id.tick).await?;
        let own: Vec<_> = letters.into_iter().filter(|letter| letter.from == id.from).collect();
        let Some(letter) = own.get(id.place as usize) else {
            let sent = crate::names::counted(own.len() as u64, "message");
            bail!(unknown(format!("node {} sent {sent} in tick {}", id.from, id.tick)));
        };
        let copy = letter.copies.iter().find(|copy| copy.to == id.to);
        let copy = copy
            .ok_or_else(|| unknown(format!("that {} was not for node {}", letter.message.kind(), id.to)))?;
        match loss {
            Some(loss) if copy.fate == Fate::InFlight => Err(loss.into()),
            _ => Ok(((*letter).clone(), letter.line(copy))),
        }
    }

    /// The messages of `ticks` that stayed among `nodes`, as many whole ticks as fit in an answer.
    pub async fn fates(
        &mut self,
        ticks: RangeInclusive<Tick>,
        nodes: Option<BTreeSet<NodeId>>,
        only_refused: bool,
    ) -> Result<Fates> {
        if let Some(&last) = nodes.as_ref().and_then(BTreeSet::last) {
            self.original.check_node(last)?;
        }
        let last = (*ticks.end()).min(ticks.start().saturating_add(MOST_TICKS));
        let Letters { letters, mut until, loss } = self.letters(*ticks.start()..=last).await?;
        let counts = |node| nodes.as_ref().is_none_or(|nodes| nodes.contains(&node));
        let copies = letters.into_iter().filter(|letter| counts(letter.from));
        let copies = copies.flat_map(|letter| letter.copies.iter().map(move |copy| (letter, copy)));
        let wanted = copies.filter(|(_, copy)| {
            counts(copy.to)
                && (!only_refused || copy.refused.is_some())
                && (loss.is_none() || copy.fate != Fate::InFlight)
        });
        let mut messages: Vec<_> =
            wanted.take(MOST_LINES + 1).map(|(letter, copy)| letter.line(copy)).collect();
        if let Some(cut) = messages.get(MOST_LINES).map(|line| line.tick) {
            if cut == messages[0].tick {
                let why = format!("tick {cut} has more than {MOST_LINES} such messages; name fewer `nodes`");
                bail!(Unanswered::Malformed(why));
            }
            messages.retain(|line| line.tick < cut);
            until = cut - 1;
        }
        Ok(Fates { messages, until })
    }

    /// Whether `edits` would change a message that its sender is about to send.
    pub async fn would_change(&mut self, letter: &Letter, edits: &[Edit]) -> Result<bool> {
        let moment = Moment { now: letter.tick + 1, with_commands: false };
        self.at(moment, |it| {
            let host = it.rerun.testnet.host(letter.from);
            Ok(host.is_none_or(|host| host.preview(&letter.message, edits).is_some()))
        })
        .await
    }
}
