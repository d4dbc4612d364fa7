//! Phase 2, Algorithm 4: each leader commits to its member list, and the referees hold it to that.
//!
//! No list is agreed yet, so no committee can count a quorum, and the referees evict by themselves.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use super::configuration::{self, KnownEntries};
use crate::block::Roster;
use crate::crypto::{Digest, Hash, Hashed};
use crate::message::{Ask, Commitment, Configuration, Item, Lists, MemberList};
use crate::reason::{Checked, require};
use crate::schedule::commitment::{AMEND, COMMIT, CROSSCHECK, DEADLINE, FORWARD};
use crate::seating::Entry;
use crate::statement::{Signed, SignedDigest, Slot, Tag};
use crate::timers::{CommitmentPoint, Timer};
use crate::{Charge, CommitteeId, Context, Event, Message, NodeId, Reason, Step, Term};

impl MemberList {
    /// The list of these entries and the key members, with its semi-commitment H(S).
    pub fn new(roster: &Roster, committee: CommitteeId, entries: Vec<Entry>) -> MemberList {
        let semi_commitment = Hash::of("semi-commitment", &whole_list(roster, committee, entries.iter()));
        MemberList { semi_commitment, entries }
    }

    fn nodes(&self) -> BTreeSet<NodeId> {
        self.entries.iter().map(|entry| entry.node).collect()
    }
}

fn whole_list<'a>(
    roster: &Roster,
    committee: CommitteeId,
    entries: impl Iterator<Item = &'a Entry>,
) -> Vec<NodeId> {
    let members: BTreeSet<NodeId> =
        entries.map(|entry| entry.node).chain(roster.key_members(committee)).collect();
    members.into_iter().collect()
}

/// The present slot of `committee`, if the exchange is on. It is not repeated in a later period.
fn open_slot(context: &Context, committee: CommitteeId) -> Option<Slot> {
    let slot = context.slot(committee, Step::Commitment);
    let on = context.period() == context.first_period && context.awake_since <= context.start_of(slot);
    (on && context.leader(committee).is_some()).then_some(slot)
}

/// Whether this node knew the leader from the start of its slot. The leader then knew in time to commit.
fn is_watched(context: &Context, slot: Slot) -> bool {
    context.terms.since(slot.committee) <= context.start_of(slot)
}

fn set(context: &mut Context, slot: Slot, point: CommitmentPoint) {
    let offset = match point {
        CommitmentPoint::Commit => COMMIT,
        CommitmentPoint::Crosscheck => CROSSCHECK,
        CommitmentPoint::Forward => FORWARD,
        CommitmentPoint::Amend => AMEND,
        CommitmentPoint::Deadline => DEADLINE,
    };
    context.set(Timer::Commitment(slot.term, point), context.start_of(slot) + offset);
}

/// A key member's side of the exchange.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Exchange {
    /// The last list that a leader signed and showed this node.
    shown: Option<(Slot, Signed<MemberList>)>,
    /// Another that it signed for the same slot.
    rival: Option<SignedDigest>,
}

impl Exchange {
    pub fn arm(context: &mut Context, committee: CommitteeId, place: Term) {
        match open_slot(context, committee) {
            Some(slot) if slot.term == place => {
                set(context, slot, CommitmentPoint::Commit);
                set(context, slot, CommitmentPoint::Amend);
            }
            Some(slot) if slot.term < place => set(context, slot, CommitmentPoint::Crosscheck),
            _ => {}
        }
    }

    pub fn receive(
        &mut self,
        context: &Context,
        from: NodeId,
        slot: Slot,
        list: &Signed<MemberList>,
    ) -> Checked {
        require(open_slot(context, slot.committee) == Some(slot), Reason::OtherTerm)?;
        let is_signed = context.is_signed_by(from, Tag::SemiCommitment, slot, list.signed_digest());
        require(is_signed, Reason::UnsignedCommitment)?;
        let before = self.shown.replace((slot, list.clone())).filter(|(shown_in, _)| *shown_in == slot);
        self.rival = before.map(|(_, it)| it.signed_digest()).filter(|it| it.digest != list.body.digest());
        Ok(())
    }

    pub fn fire(&self, context: &mut Context, slot: Slot, point: CommitmentPoint, known: &KnownEntries) {
        let shown = self.shown.as_ref().filter(|(shown_in, _)| *shown_in == slot).map(|(_, list)| list);
        let listed = shown.map(|list| list.body.nodes()).unwrap_or_default();
        let missing: Vec<Entry> =
            known.entries().into_iter().filter(|it| !listed.contains(&it.node)).collect();
        let list = || MemberList::new(context.roster(), slot.committee, known.entries());
        let mut to = context.roster().referees.clone();
        let message = match point {
            CommitmentPoint::Commit => {
                to.extend(context.roster().key_members(slot.committee));
                Commitment::SemiCommitment(context.signed(Tag::SemiCommitment, slot, list()))
            }
            CommitmentPoint::Crosscheck => {
                if let rival @ Some(_) = shown.and(self.rival) {
                    let check = Commitment::Crosscheck { shown: rival, missing: missing.clone() };
                    context.send(to.clone(), Message::Commitment(slot, check));
                }
                Commitment::Crosscheck { shown: shown.map(Signed::signed_digest), missing }
            }
            CommitmentPoint::Amend if !missing.is_empty() => {
                Commitment::Amendment(context.signed(Tag::Amendment, slot, list()))
            }
            _ => return,
        };
        context.send(to, Message::Commitment(slot, message));
    }
}

/// What a referee has seen of one leader.
#[derive(Clone, Default, BorshSerialize)]
struct Showing {
    signed_digests: Vec<SignedDigest>,
    listed: Option<BTreeSet<NodeId>>,
    /// The partial members that have said what the list lacks.
    checked_by: BTreeSet<NodeId>,
    forwarded: BTreeSet<NodeId>,
    offence: Option<Charge>,
    /// Whether the list came after the deadline of a slot that this referee did not watch.
    is_late: bool,
}

impl Showing {
    fn charge(&self) -> Option<Charge> {
        match &self.listed {
            _ if self.signed_digests.len() > 1 => Some(Charge::Equivocation),
            _ if self.offence.is_some() => self.offence,
            None => Some(Charge::Silence),
            Some(listed) => (!self.forwarded.is_subset(listed)).then_some(Charge::OmittedMembers),
        }
    }

    fn note(&mut self, signed: SignedDigest) {
        if self.signed_digests.len() < 2
            && self.signed_digests.iter().all(|known| known.digest != signed.digest)
        {
            self.signed_digests.push(signed);
        }
    }
}

/// A referee's side of the exchange.
#[derive(Clone, BorshSerialize)]
pub(crate) struct Registry {
    entries: BTreeMap<CommitteeId, KnownEntries>,
    showings: BTreeMap<Slot, Showing>,
}

impl Registry {
    pub fn new(context: &Context) -> Registry {
        Registry {
            entries: context.committees().map(|it| (it, KnownEntries::new(it))).collect(),
            showings: BTreeMap::new(),
        }
    }

    pub fn arm(context: &mut Context) {
        for committee in context.committees() {
            if let Some(slot) = open_slot(context, committee) {
                set(context, slot, CommitmentPoint::Forward);
                set(context, slot, CommitmentPoint::Deadline);
            }
        }
    }

    pub fn receive(
        &mut self,
        context: &mut Context,
        from: NodeId,
        slot: Slot,
        message: &Commitment,
    ) -> Checked {
        require(open_slot(context, slot.committee) == Some(slot), Reason::OtherTerm)?;
        let (known, leader) = self
            .entries
            .get_mut(&slot.committee)
            .zip(context.leader(slot.committee))
            .ok_or(Reason::OtherTerm)?;
        let showing = self.showings.entry(slot).or_default();
        let check = |tag, signed| {
            require(context.is_signed_by(leader, tag, slot, signed), Reason::UnsignedCommitment)
        };
        let list = match message {
            Commitment::SemiCommitment(list) => {
                check(Tag::SemiCommitment, list.signed_digest())?;
                // An honest successor that is announced too late for its slot commits to nothing.
                if context.now > context.start_of(slot) + DEADLINE && !is_watched(context, slot) {
                    showing.is_late = true;
                    context.set(Timer::Commitment(slot.term, CommitmentPoint::Deadline), context.now);
                    return Err(Reason::TooLate);
                }
                showing.note(list.signed_digest());
                &list.body
            }
            Commitment::Amendment(list) => {
                check(Tag::Amendment, list.signed_digest())?;
                require(showing.listed.is_some(), Reason::AmendsNothing)?;
                &list.body
            }
            Commitment::Crosscheck { shown, missing } => {
                if let Some(signed) = *shown {
                    check(Tag::SemiCommitment, signed)?;
                    showing.note(signed);
                }
                known.admit_new(context, missing)?;
                showing.checked_by.insert(from);
                return Ok(());
            }
        };
        let binds = *list == MemberList::new(context.roster(), slot.committee, list.entries.clone());
        let checked =
            require(binds, Reason::BadCommitment).and_then(|()| known.admit_all(context, &list.entries));
        match checked {
            Ok(()) => showing.listed.get_or_insert_default().extend(list.nodes()),
            Err(_) => showing.offence = Some(Charge::BadCommitment),
        }
        checked
    }

    pub fn receive_entries(
        &mut self,
        context: &Context,
        committee: CommitteeId,
        entries: &[Entry],
    ) -> Checked {
        self.entries.get_mut(&committee).ok_or(Reason::NoSuchScope)?.admit_new(context, entries)
    }

    /// Sends each leader of `term` the entries that its list lacks, so that an honest one can amend it.
    pub fn forward(&mut self, context: &mut Context, term: Term) {
        for (slot, leader) in slots_in(context, term) {
            let showing = self.showings.entry(slot).or_default();
            let mut missing =
                self.entries.get(&slot.committee).map(KnownEntries::entries).unwrap_or_default();
            missing
                .retain(|entry| !showing.listed.as_ref().is_some_and(|listed| listed.contains(&entry.node)));
            showing.forwarded.extend(missing.iter().map(|entry| entry.node));
            if !missing.is_empty() {
                configuration::send(context, vec![leader], Configuration::Entries(slot.committee, missing));
            }
        }
    }

    /// The charges against the leaders of `term`, at their deadline.
    pub fn judge(&mut self, context: &mut Context, term: Term) -> Vec<(Slot, Charge)> {
        let mut charges = Vec::new();
        for (slot, leader) in slots_in(context, term) {
            let showing = self.showings.entry(slot).or_default();
            let is_liable = is_watched(context, slot) || showing.is_late;
            let Some(charge) = showing.charge().filter(|_| is_liable) else { continue };
            if charge != Charge::Silence {
                let digests = showing.signed_digests.iter().map(|signed| signed.digest).collect();
                context.report(Event::Witness { slot, leader, charge, digests });
            }
            charges.push((slot, charge));
        }
        charges
    }

    /// Asks for the entries of every key member, unless a faultless list is its own or has had its crosscheck. So this
    /// referee's report has every honest member, whatever the leaders did. After a stall it asks them all, since the lists
    /// that it was shown lack the members that have come back.
    pub fn gather(&self, context: &mut Context) {
        for committee in context.committees() {
            let mut unheard = context.roster().key_members(committee);
            for (slot, showing) in &self.showings {
                if slot.committee == committee && showing.charge().is_none() && !context.is_overdue() {
                    let place = |node: &NodeId| context.roster().place(committee, *node);
                    unheard
                        .retain(|node| place(node) > Some(slot.term) && !showing.checked_by.contains(node));
                }
            }
            context.ask(unheard, Ask::Entries);
        }
    }

    pub fn items(&self) -> Vec<Item> {
        self.entries.iter().map(|(&committee, known)| Item::Entries(committee, known.entries())).collect()
    }

    pub fn check(&self, context: &Context, committee: CommitteeId, entries: &[Entry]) -> Checked {
        let known = self.entries.get(&committee).ok_or(Reason::WrongItem)?;
        require(entries.is_sorted_by(|first, second| first.node < second.node), Reason::WrongItem)?;
        require(entries.iter().all(|entry| known.is_valid(context, entry)), Reason::BadEntry)
    }
}

fn slots_in(context: &Context, term: Term) -> Vec<(Slot, NodeId)> {
    let slots = context.committees().filter_map(|committee| open_slot(context, committee));
    slots
        .filter(|slot| slot.term == term)
        .filter_map(|slot| Some((slot, context.leader(slot.committee)?)))
        .collect()
}

/// The agreed lists: the key members, and every entry in the reports.
pub(crate) fn unite(context: &Context, items: &[Hashed<Item>]) -> Lists {
    let list = |committee| {
        let entries = items.iter().flat_map(|item| match &**item {
            Item::Entries(of, entries) if *of == committee => entries.as_slice(),
            _ => &[],
        });
        whole_list(context.roster(), committee, entries)
    };
    Lists(context.committees().map(list).collect())
}
