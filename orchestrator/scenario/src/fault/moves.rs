//! The keys of `tamper`, as the move that a node is told to make.

use std::str::FromStr;

use cycledger_node::tamper::{Condition, Edit, MAX_COPIES, Move, Unreadable};

use crate::names::{quoted, unknown};
use crate::{Fault, FaultKind, Problem};

/// The longest that a message is held: some rounds.
const MAX_HOLD: u32 = 100_000;
/// The most edits or conditions of one move.
const MAX_EDITS: usize = 32;

impl Fault {
    /// Its move, short of what depends on the moment: its peers, its receivers and its end.
    pub fn as_move(&self) -> Move {
        Move {
            messages: self.messages.clone(),
            only: self.only.iter().filter_map(|text| text.parse().ok()).collect(),
            relay: self.relay,
            withhold: self.withhold,
            hold: self.hold.unwrap_or(0),
            copies: self.copies,
            edits: self.edit.iter().filter_map(|text| text.parse().ok()).collect(),
            to: self.to.as_ref().map(|_| Vec::new()),
            also: self.also,
            ..Move::default()
        }
    }

    pub(crate) fn move_problems(&self) -> Vec<Problem> {
        if self.kind != FaultKind::Tamper {
            return Vec::new();
        }
        let sends =
            self.hold.is_some() || self.copies.is_some() || !self.edit.is_empty() || self.to.is_some();
        let selects = self.messages.is_some() || self.peers.is_some() || !self.only.is_empty() || self.also;
        let (hold, copies) = (self.hold.unwrap_or(1), self.copies.unwrap_or(2));
        let rules = [
            (
                self.withhold && (sends || self.also || self.relay),
                "withhold",
                "what is withheld is not sent, so `withhold` goes with no other move; use a second [[fault]]"
                    .into(),
            ),
            (
                selects && !sends && !self.withhold,
                "kind",
                "say what happens to those messages: `withhold`, `hold`, `copies`, `edit` or `to`".into(),
            ),
            (self.relay && self.to.is_none(), "relay", "say with `to` who gets what it passes on".into()),
            (self.relay && self.also, "also", "`relay` takes nothing away, so it needs no `also`".into()),
            (
                self.to.as_ref().is_some_and(|to| to.0.is_empty()),
                "to",
                "an empty list picks nobody; use `withhold`".into(),
            ),
            (!(1..=MAX_HOLD).contains(&hold), "hold", format!("`hold` must be from 1 to {MAX_HOLD} ticks")),
            (
                !(2..=MAX_COPIES).contains(&copies),
                "copies",
                format!("`copies` counts all that are sent, from 2 to {MAX_COPIES}"),
            ),
        ];
        let broken = rules.into_iter().filter(|(is_broken, ..)| *is_broken);
        let problems = broken.map(|(_, key, message): (_, _, String)| Problem::new(key, message));
        problems
            .chain(unreadable::<Edit>("edit", &self.edit))
            .chain(unreadable::<Condition>("only", &self.only))
            .collect()
    }
}

fn unreadable<T: FromStr<Err = Unreadable>>(key: &str, texts: &[String]) -> Vec<Problem> {
    if texts.len() > MAX_EDITS {
        return vec![Problem::new(key, format!("`{key}` takes at most {MAX_EDITS}"))];
    }
    let cause = |text: &String| {
        let cause = match text.parse::<T>().err()? {
            Unreadable::Unknown { what, name, known } => unknown(what, &name, &known),
            Unreadable::Other(sentence) => crate::names::printable(&sentence),
        };
        Some(Problem::new(key, format!("in {}: {cause}", quoted(text))))
    };
    texts.iter().filter_map(cause).collect()
}
