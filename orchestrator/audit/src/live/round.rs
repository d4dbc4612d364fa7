//! What the auditor keeps of one round.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cycledger_node::{Impeachment, Listing, Observed};
use cycledger_protocol::block::{Eviction, Roster};
use cycledger_protocol::claim::{Claim, Tally};
use cycledger_protocol::crypto::{Hashed, PublicKeys};
use cycledger_protocol::seating::Entry;
use cycledger_protocol::statement::{Certificate, Slot};
use cycledger_protocol::{Charge, CommitteeId, Hash, NodeId, Round, Tick, Topic};

use super::Excuse;
use super::agreement::Confirmations;
use super::conditions::{Census, Conditions};
use super::duties::Reached;
use super::echoes::Echoes;
use super::leaders::Known;
use super::work::Loss;
use crate::evidence::{Evidence, Outcome, Verified};
use crate::keyring::Keyring;
use crate::{Group, majority};

#[derive(Clone)]
pub(super) struct RoundState {
    pub number: Round,
    pub roster: Roster,
    pub evidence: Verified,
    /// Where each node sits, as far as that is known yet.
    pub seats: BTreeMap<NodeId, Group>,
    /// Those whom sortition placed in a committee before its list was agreed, and whom that list lacks.
    pub unlisted: Vec<(NodeId, CommitteeId)>,

    pub conditions: Conditions,
    /// Why some nodes may have begun the round without the last block: its referees could not spread it.
    pub bad_start: Excuse,
    /// The referees that have decided its block, and have been running and in touch since.
    pub block_holders: BTreeSet<NodeId>,
    /// The nodes that began it without the last block, each with the last that it had.
    pub behind: BTreeMap<NodeId, Round>,
    /// Those of them that have faults of the last round to thank for it.
    pub recovering: BTreeSet<NodeId>,

    /// TXLists by digest and tallies by that of their backing, until a certificate names them.
    pub listings: BTreeMap<Hash, Arc<Listing>>,
    pub tallies: BTreeMap<Hash, Hashed<Tally>>,
    pub claims: BTreeMap<Hash, Hashed<Claim>>,
    /// What was sent ahead for the next round, each with its sender.
    pub early: Vec<(NodeId, Observed)>,
    /// What is wrong with the referees' values and deals that do not hold, by id.
    pub defective: BTreeMap<(Topic, Hash), &'static str>,
    /// The entries that hold.
    entries: BTreeSet<Entry>,
    pub echoes: Echoes,
    pub reached: Reached,
    pub confirmations: Confirmations,
    /// The committees' own blocks that have the referees' permission.
    pub published: BTreeMap<Hash, CommitteeId>,
    /// The valid registrations, with the keys of newcomers.
    pub registered: BTreeMap<NodeId, Vec<Option<PublicKeys>>>,

    /// The honest nodes that held a leader's own signatures against it while there was time to accuse.
    pub witnesses: BTreeMap<Slot, BTreeMap<NodeId, Charge>>,
    /// The honest nodes that have backed a charge against a leader that did nothing, or signed NEW against it.
    pub backers: BTreeMap<(Eviction, Option<Charge>), BTreeSet<NodeId>>,
    pub impeachments: BTreeMap<Eviction, Impeachment>,
    /// The evictions that honest nodes know of.
    pub evictions: BTreeMap<Eviction, Known>,
    /// NEW that was shown only after the round.
    pub late_evictions: BTreeMap<Eviction, Certificate>,
    /// Once the round is over: the tick at which its referees passed the last evictions on to the next.
    pub closed_at: Option<Tick>,
    /// The work that the block lacks. It is judged once the hand-over too has had its evictions.
    pub losses: Vec<Loss>,
}

impl RoundState {
    pub fn open(keyring: Keyring) -> Self {
        let evidence = Verified::new(keyring);
        let roster = evidence.roster().clone();
        let mut seats: BTreeMap<_, _> = roster.referees.iter().map(|&node| (node, Group::Referees)).collect();
        for committee in evidence.committees() {
            seats.extend(roster.key_members(committee).iter().map(|&it| (it, Group::Committee(committee))));
        }
        Self {
            number: evidence.round(),
            roster,
            evidence,
            seats,
            unlisted: Vec::new(),
            conditions: Conditions::default(),
            bad_start: None,
            block_holders: BTreeSet::new(),
            behind: BTreeMap::new(),
            recovering: BTreeSet::new(),
            listings: BTreeMap::new(),
            tallies: BTreeMap::new(),
            claims: BTreeMap::new(),
            early: Vec::new(),
            defective: BTreeMap::new(),
            entries: BTreeSet::new(),
            echoes: Echoes::default(),
            reached: Reached::default(),
            confirmations: Confirmations::default(),
            published: BTreeMap::new(),
            registered: BTreeMap::new(),
            witnesses: BTreeMap::new(),
            backers: BTreeMap::new(),
            impeachments: BTreeMap::new(),
            evictions: BTreeMap::new(),
            late_evictions: BTreeMap::new(),
            closed_at: None,
            losses: Vec::new(),
        }
    }

    /// Seats the node by its proof, and gives that proof if it is valid news.
    pub fn note_entry(&mut self, entry: Entry) -> Option<Evidence> {
        let is_news = !self.evidence.placed.contains_key(&entry.node);
        let proof = is_news.then(|| self.evidence.place(entry))??;
        self.seats.insert(entry.node, Group::Committee(self.evidence.placed[&entry.node]));
        self.entries.insert(entry);
        Some(proof)
    }

    /// Where this very proof places its node, if it holds.
    pub fn placement(&self, entry: Entry) -> Option<CommitteeId> {
        match self.entries.contains(&entry) {
            true => self.evidence.placed.get(&entry.node).copied(),
            false => self.evidence.draw(entry).map(|(committee, _)| committee),
        }
    }

    pub fn note_lists(&mut self) {
        let placed = self.evidence.placed.iter().map(|(&node, &committee)| (node, committee));
        self.unlisted = placed.filter(|(node, of)| !self.evidence.members(*of).contains(node)).collect();
    }

    pub fn result(&self, slot: Slot, digest: Hash) -> Option<&Outcome> {
        self.evidence.results.get(&slot)?.iter().map(|it| &**it).find(|it| it.digest() == digest)
    }

    pub fn has_forked(&self, slot: Slot) -> bool {
        self.evidence.results.get(&slot).is_some_and(|all| all.len() > 1)
    }

    pub fn committees(&self) -> std::ops::Range<CommitteeId> {
        self.evidence.committees()
    }

    /// Empty for a committee without an agreed list.
    pub fn members(&self, group: Group) -> &[NodeId] {
        match group {
            Group::Referees => &self.roster.referees,
            Group::Committee(committee) => self.evidence.members(committee),
        }
    }

    pub fn has_hostile(&self) -> bool {
        self.conditions.all().any(|(_, condition)| condition.hostile)
    }

    /// Whether those who have signed make a majority of the group once its hostile members join them.
    pub fn could_certify(&self, group: Group, has_signed: impl Fn(NodeId) -> bool) -> bool {
        let members = self.members(group);
        let signers = members.iter().filter(|&&it| has_signed(it) || self.conditions.get(it).hostile);
        signers.count() >= majority(members.len())
    }

    /// Sound, and not still making up for an earlier fault.
    pub fn is_ready(&self, node: NodeId) -> bool {
        self.conditions.get(node).is_sound() && !self.recovering.contains(&node)
    }

    /// Whether a common member has a sound key member to speak for it, and sound referees to hear that.
    pub fn is_heard(&self, committee: CommitteeId) -> bool {
        self.conditions.census(&self.roster.key_members(committee)).sound() > 0
            && self.outnumbered(Group::Referees).is_none()
    }

    /// A committee counts everyone who is owed a place in it, so that trimming its list excuses nothing.
    pub fn census(&self, group: Group) -> Census {
        let mut census = self.conditions.census(self.members(group));
        let is_owed = |&&(node, committee): &&(NodeId, CommitteeId)| {
            group == Group::Committee(committee)
                && self.conditions.get(node).is_sound()
                && self.is_heard(committee)
        };
        census.size += self.unlisted.iter().filter(is_owed).count();
        census
    }

    /// Why the group may fail at its work. A committee without an agreed list has no work yet.
    pub fn outnumbered(&self, group: Group) -> Excuse {
        let own =
            Some(self.census(group)).filter(|census| census.size > 0).and_then(|it| it.outnumbered(group));
        own.or_else(|| self.bad_start.clone())
    }

    /// Why the group may have signed something false. Hostile referees can make up a committee's list.
    pub fn captured(&self, group: Group) -> Excuse {
        let captured = |group| self.census(group).captured(group);
        captured(group).or_else(|| captured(Group::Referees))
    }

    pub fn partial_set(&self, committee: CommitteeId) -> &[NodeId] {
        self.roster.partial_sets.get(usize::from(committee)).map_or(&[], Vec::as_slice)
    }

    pub fn partial_census(&self, committee: CommitteeId) -> Census {
        self.conditions.census(self.partial_set(committee))
    }

    /// Why the committee may fail to replace a faulty leader.
    pub fn unsupervised(&self, committee: CommitteeId) -> Excuse {
        let partial_set = self.partial_census(committee);
        (partial_set.sound() == 0)
            .then(|| partial_set.tell(format_args!("the partial set of committee {committee}")))
            .or_else(|| self.outnumbered(Group::Committee(committee)))
            .or_else(|| self.outnumbered(Group::Referees))
    }

    /// Whether the committee owes all of its work in this very round, whoever leads it.
    pub fn is_able(&self, committee: CommitteeId) -> bool {
        self.unsupervised(committee).is_none()
            && self.partial_set(committee).iter().any(|&it| self.is_ready(it))
    }

    pub fn has_ready_majority(&self, committee: CommitteeId) -> bool {
        let members = self.evidence.members(committee);
        members.iter().filter(|&&member| self.is_ready(member)).count() >= majority(members.len())
    }

    pub fn leader_of(&self, slot: Slot) -> Option<NodeId> {
        self.roster.leader(slot.committee, slot.term)
    }

    pub fn is_evicted(&self, leader: NodeId) -> bool {
        self.evictions.keys().any(|eviction| eviction.leader == leader)
    }
}
