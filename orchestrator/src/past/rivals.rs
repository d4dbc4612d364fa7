//! Two messages that a node signed for one turn, and the fields in which they differ.

use std::collections::BTreeSet;

use anyhow::Result;
use cycledger_dashboard::Unanswered;
use cycledger_dashboard::answers::{Difference, Rivals};
use cycledger_node::tree::Tree;
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::message::{Agreement, Commitment, Committee};
use cycledger_protocol::{Hash, Message, NodeId, Tick};
use serde_json::{Value, json};

use super::mail::{Letter, MessageId};
use super::messages::MOST_BYTES;
use super::{Rebuilt, Visit};

const MOST_DIFFERENCES: usize = 100;

impl Visit<'_> {
    /// The last such pair that `node` sent in the round of `tick`, up to that tick.
    pub async fn rivals(&mut self, node: NodeId, tick: Tick) -> Result<Rivals> {
        self.original.check_node(node)?;
        let look = |it: &Rebuilt| {
            let round = it.rerun.testnet.round();
            let own = it.mail.during(&(0..=tick)).filter(|it| (it.from, it.round) == (node, round));
            let own: Vec<_> = own.filter(|letter| letter.bytes <= MOST_BYTES).collect();
            Ok(last_pair(&own).map(|pair| pair.map(|letter| (letter.clone(), audience(letter, &own)))))
        };
        let pair = self.at(self.original.after(Some(tick))?, look).await?;
        let none =
            || format!("node {node} has not sent two rival proposals or lists in the round of tick {tick}");
        let [(first, one), (second, other)] = pair.ok_or_else(|| Unanswered::Unknown(none()))?;
        let mut differences = Vec::new();
        compare("", [&json!(Tree::of(&first.message)), &json!(Tree::of(&second.message))], &mut differences);
        differences.sort_by_key(|difference| difference.derived);
        differences.truncate(MOST_DIFFERENCES);
        let id = |it: &Letter| MessageId { tick: it.tick, from: node, place: it.place, to: it.copies[0].to };
        Ok(Rivals {
            messages: [self.message(id(&first)).await?, self.message(id(&second)).await?],
            audiences: [one, other],
            differences,
        })
    }
}

/// Everyone who was sent the same as `letter`, in whichever of `all`.
fn audience(letter: &Letter, all: &[&Letter]) -> BTreeSet<NodeId> {
    let mark = |it: &Letter| (it.turn(), signed_digest(&it.message));
    let same = all.iter().filter(|other| mark(other) == mark(letter));
    same.flat_map(|it| &it.copies).map(|copy| copy.to).collect()
}

fn last_pair<'a>(letters: &[&'a Letter]) -> Option<[&'a Letter; 2]> {
    let (mut firsts, mut pair) = (Vec::<(&Letter, Hash)>::new(), None::<[&Letter; 2]>);
    for (letter, digest) in
        letters.iter().filter_map(|&letter| Some((letter, signed_digest(&letter.message)?)))
    {
        let is_same_turn =
            |other: &Letter| (other.turn(), other.message.kind()) == (letter.turn(), letter.message.kind());
        match firsts.iter().find(|(other, _)| is_same_turn(other)) {
            None => firsts.push((letter, digest)),
            Some(&(first, its)) if its != digest && pair.is_none_or(|[known, _]| !is_same_turn(known)) => {
                pair = Some([first, letter])
            }
            Some(_) => {}
        }
    }
    pair
}

/// What its author signed, for the messages of which a turn may have only one.
fn signed_digest(message: &Message) -> Option<Hash> {
    match message {
        Message::Committee(_, Committee::Propose(it)) => Some(it.body.digest()),
        Message::Committee(_, Committee::TxList(it)) => Some(it.body.digest()),
        Message::Commitment(_, Commitment::SemiCommitment(it)) => Some(it.body.digest()),
        Message::Agreement(_, _, Agreement::Propose { value, .. }) => Some(value.digest),
        _ => None,
    }
}

/// A list of plain values counts as one field, and so does one whose items are not the same nodes'.
fn compare(path: &str, [one, other]: [&Value; 2], found: &mut Vec<Difference>) {
    let within = |name: &dyn std::fmt::Display| {
        if path.is_empty() { name.to_string() } else { format!("{path}.{name}") }
    };
    match (one, other) {
        _ if one == other => {}
        (Value::Object(ones), Value::Object(others)) if ones.keys().eq(others.keys()) => {
            ones.iter().for_each(|(name, value)| compare(&within(name), [value, &others[name]], found))
        }
        (Value::Array(ones), Value::Array(others))
            if owners(ones).eq(owners(others)) && ones[0].is_object() =>
        {
            for (place, (one, other)) in ones.iter().zip(others).enumerate() {
                compare(&within(&place), [one, other], found);
            }
        }
        _ => {
            let is_hex = |value: &Value| value.as_str().is_some_and(|text| text.len() >= 64);
            let derived = is_hex(one.get(0).unwrap_or(one))
                && one.as_array().map(Vec::len) == other.as_array().map(Vec::len);
            found.push(Difference { path: path.into(), values: [one.clone(), other.clone()], derived });
        }
    }
}

/// Whose each item is, where it says so.
fn owners(items: &[Value]) -> impl Iterator<Item = Option<&Value>> {
    items.iter().map(|item| item.get("voter").or(item.get("node")))
}
