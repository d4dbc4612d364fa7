//! What else an honest node puts its name to or passes on, and how much it sends.
//!
//! Only a hostile node makes anything false, so in a round without one nothing is verified here.

use std::collections::BTreeMap;

use cycledger_node::{Observed, Sent};
use cycledger_protocol::block::Eviction;
use cycledger_protocol::message::Lock;
use cycledger_protocol::seating::Entry;
use cycledger_protocol::statement::{Tag, View};
use cycledger_protocol::{Charge, CommitteeId, NodeId, Topic};
use cycledger_scenario::Promise;

use super::Auditor;
use crate::Group;

/// For each node in the network. The gate lets one peer ask for fewer answers of one kind in a whole period.
const MOST_ANSWERS: usize = 32;

impl Auditor {
    pub(super) fn note_endorsement(&mut self, node: NodeId, honest: bool, observed: &Observed) {
        let state = &mut self.round;
        let is_judged = |round| round == state.number && state.has_hostile();
        let is_bound = honest && state.conditions.get(node).is_sound();
        match observed {
            Observed::Value(round, topic, id, reports) if is_judged(*round) => {
                let defect = state.evidence.defect_of_value(*topic, reports);
                state.defective.extend(defect.map(|defect| ((*topic, *id), defect)));
            }
            Observed::Deal(round, topic, id, dealer, deal) if is_judged(*round) => {
                let defect = state.evidence.defect_of_deal(*dealer, deal);
                state.defective.extend(defect.map(|defect| ((*topic, *id), defect)));
            }
            _ if !is_bound => {}
            Observed::Report(round, topic, ids) if is_judged(*round) => {
                if let Some(defect) = ids.iter().find_map(|&id| state.defective.get(&(*topic, id))) {
                    let detail = format!("node {node} reports a deal that {defect}");
                    self.note_misstep(Group::Referees, detail);
                }
            }
            Observed::Lock(round, topic, lock) if is_judged(*round) => self.check_lock(node, *topic, lock),
            Observed::Entries(round, committee, entries) if is_judged(*round) => {
                self.check_entries(node, *committee, entries)
            }
            Observed::Back(slot, charge) if is_judged(slot.round) => {
                if let Some(eviction) = state.evidence.eviction_of(*slot) {
                    self.check_charge(node, eviction, Some(*charge));
                }
            }
            Observed::New(eviction) if is_judged(eviction.round) => self.check_charge(node, *eviction, None),
            _ => {}
        }
    }

    /// An honest node has done what the rules forbid. In a captured group, or on a forked chain, it may have had no
    /// way to know.
    pub(super) fn note_misstep(&mut self, group: Group, detail: String) {
        if self.round.captured(group).is_none() && self.fork.is_none() {
            self.violate(Promise::Agreement, group, detail, None);
        }
    }

    fn check_lock(&mut self, node: NodeId, topic: Topic, lock: &Lock) {
        let (keyring, view) =
            (&self.round.evidence.keyring, View { round: self.round.number, topic, number: lock.view });
        if let Err(cause) =
            keyring.referees_certify("value", &keyring.bytes(Tag::Echo, view, lock.value), &lock.echoes)
        {
            self.note_misstep(
                Group::Referees,
                format!("node {node} passes on a lock that does not hold: {cause}"),
            );
        }
    }

    fn check_entries(&mut self, node: NodeId, committee: CommitteeId, entries: &[Entry]) {
        if let Some(entry) = entries.iter().find(|&&entry| self.round.placement(entry) != Some(committee)) {
            let detail = format!(
                "node {node} passes on a proof that does not place node {} in its committee",
                entry.node
            );
            self.note_misstep(Group::Committee(committee), detail);
        }
    }

    /// A member backs a `charge`, or without one a referee signs NEW. Hostile nodes can add their own signatures in
    /// private, so honest ones must never give them enough against a leader that has done nothing.
    fn check_charge(&mut self, node: NodeId, eviction: Eviction, charge: Option<Charge>) {
        let (state, committee, leader) = (&mut self.round, eviction.committee, eviction.leader);
        let has_hands = state.evidence.lists.is_empty() || state.has_ready_majority(committee);
        if !(state.is_ready(node) && state.is_ready(leader) && has_hands)
            || state.may_wrong(eviction, None).is_some()
            || self.fork.is_some()
        {
            return;
        }
        state.backers.entry((eviction, charge)).or_default().insert(node);
        let group = charge.map_or(Group::Referees, |_| Group::Committee(committee));
        if state.could_certify(group, |it| state.backers[&(eviction, charge)].contains(&it)) {
            let what = charge.map_or("signs NEW".into(), |charge| format!("backs a charge of {charge}"));
            let detail = format!(
                "node {leader} followed the protocol, and node {node} {what}, which is enough to evict it"
            );
            self.violate(Promise::Soundness, Group::Committee(committee), detail, None);
        }
    }

    /// A node that answers all that it is asked can be made to exhaust itself.
    pub(super) fn check_volume(&mut self, node: NodeId, sent: &[Sent]) {
        let most = MOST_ANSWERS * self.nodes().len();
        if sent.len() <= most {
            return;
        }
        let mut counts = BTreeMap::<_, usize>::new();
        for Sent { kind, to, .. } in sent {
            to.iter().for_each(|&peer| *counts.entry((*kind, peer)).or_default() += 1);
        }
        if let Some(((kind, peer), count)) = counts.into_iter().find(|(_, count)| *count > most) {
            let group = self.round.seats.get(&node).copied().unwrap_or(Group::Referees);
            let detail = format!("node {node} sends node {peer} {count} `{kind}` messages in one tick");
            self.violate(Promise::Liveness, group, detail, None);
        }
    }
}
