//! The lines of `export evidence`. Each signature comes with the bytes that were signed, for other tools to check.

use cycledger_node::Impeachment;
use cycledger_protocol::block::{Decision, Eviction};
use cycledger_protocol::claim::{Ballot, Certified, Tally, Vote};
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::statement::{Certificate, Scope, Slot, Tag, View};
use cycledger_protocol::{CommitteeId, Genesis, Hash, NodeId, Round, Signature, Topic, encode};
use serde_json::{Value, json};

use super::results::{ballot_digest, in_voting_order};
use super::{Evidence, charge_digest, new_digest};
use crate::keyring::Setting;

impl Evidence {
    /// Its lines, as evidence of `round`, which follows the block `parent`.
    pub fn lines(&self, genesis: &Genesis, parent: Hash, round: Round) -> Vec<Value> {
        let export = Export { setting: Setting::of(genesis, parent), round };
        match self {
            Self::Sortition { committee, entry, key, input } => {
                let (input, proof) = (hex::encode(input), hex::encode(encode(&entry.proof)));
                let fields =
                    json!({ "node": entry.node, "key": key.to_string(), "input": input, "proof": proof });
                vec![export.line("sortition", Some(*committee), fields)]
            }
            Self::Lists(lists, decision) => {
                let signatures = export.decision(Topic::Lists, lists.digest(), decision);
                let fields = json!({ "step": "commitment", "digest": lists.digest(), "members": lists.0, "signatures": signatures });
                vec![export.line("certificate", None, fields)]
            }
            Self::Result(certified, None) => vec![export.certificate(certified, json!({}))],
            Self::Result(certified, Some((listing, tally))) => {
                let vote =
                    json!({ "transactions": in_voting_order(listing), "decision": letters(&tally.decision) });
                let ballots = tally.ballots.iter().map(|ballot| export.ballot(certified.slot, tally, ballot));
                ballots.chain([export.certificate(certified, vote)]).collect()
            }
            Self::New(eviction, certificate, impeachment) => {
                let signatures =
                    export.all(Tag::New, Scope::Round(round), new_digest(*eviction), certificate);
                let grounds = match impeachment {
                    Some(impeachment) => export.impeachment(eviction.leader, impeachment),
                    None => json!({ "by": "referees" }),
                };
                vec![export.eviction(eviction, signatures, grounds)]
            }
            Self::EvictedByBlock(eviction, block, decision) => {
                let signatures = export.decision(Topic::Block, *block, decision);
                vec![export.eviction(eviction, signatures, json!({ "by": "block" }))]
            }
        }
    }
}

struct Export {
    setting: Setting,
    round: Round,
}

impl Export {
    fn line(&self, kind: &str, committee: Option<CommitteeId>, fields: Value) -> Value {
        joined(json!({ "round": self.round, "committee": committee, "kind": kind }), fields)
    }

    fn in_slot(&self, kind: &str, slot: Slot, fields: Value) -> Value {
        self.line(
            kind,
            Some(slot.committee),
            joined(json!({ "step": slot.step.name(), "term": slot.term }), fields),
        )
    }

    fn ballot(&self, slot: Slot, tally: &Tally, ballot: &Ballot) -> Value {
        let signature =
            self.one(ballot.voter, Tag::Vote, slot.into(), ballot_digest(tally, ballot), ballot.signature);
        let (node, list, votes) = (ballot.voter, tally.list.digest, letters(&ballot.votes));
        self.in_slot(
            "ballot",
            slot,
            json!({ "node": node, "list": list, "votes": votes, "signatures": [signature] }),
        )
    }

    fn certificate(&self, Certified { slot, claim, certificate }: &Certified, vote: Value) -> Value {
        let signatures = self.all(Tag::Confirm, (*slot).into(), claim.hash(), certificate);
        self.in_slot(
            "certificate",
            *slot,
            joined(json!({ "digest": claim.hash(), "signatures": signatures }), vote),
        )
    }

    fn eviction(&self, eviction: &Eviction, signatures: Vec<Value>, grounds: Value) -> Value {
        let fields = json!({ "term": eviction.term, "leader": eviction.leader, "signatures": signatures });
        self.line("eviction", Some(eviction.committee), joined(fields, grounds))
    }

    fn impeachment(&self, leader: NodeId, impeachment: &Impeachment) -> Value {
        let Impeachment { slot, charge, votes, witness } = impeachment;
        let votes = self.all(Tag::Impeach, (*slot).into(), charge_digest(impeachment), votes);
        let witness: Vec<Value> = witness
            .iter()
            .map(|&(tag, it)| self.one(leader, tag, (*slot).into(), it.digest, it.signature))
            .collect();
        json!({ "by": "committee", "step": slot.step.name(), "charge": charge.name(), "votes": votes, "witness": witness })
    }

    fn decision(&self, topic: Topic, outcome: Hash, decision: &Decision) -> Vec<Value> {
        let view = View { round: self.round, topic, number: decision.view };
        self.all(Tag::Confirm, view.into(), outcome, &decision.certificate)
    }

    fn all(&self, tag: Tag, scope: Scope, digest: Hash, certificate: &Certificate) -> Vec<Value> {
        certificate
            .0
            .iter()
            .map(|(&node, &signature)| self.one(node, tag, scope, digest, signature))
            .collect()
    }

    fn one(&self, node: NodeId, tag: Tag, scope: Scope, digest: Hash, signature: Signature) -> Value {
        let signed = hex::encode(self.setting.bytes(tag, scope, digest));
        json!({ "node": node, "signed": signed, "signature": signature.to_string() })
    }
}

fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

fn letters(votes: &[Vote]) -> String {
    votes.iter().map(|vote| vote.letter()).collect()
}
