//! Phase 1, Algorithm 2: the members of a committee find each other.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use crate::message::Configuration;
use crate::reason::{Checked, require};
use crate::schedule::configuration::{CONFIG, MEM_LIST};
use crate::seating::{Entry, sortition_input};
use crate::timers::Timer;
use crate::{CommitteeId, Context, Event, Message, NodeId, Reason, Topic};

/// The entries of one committee that a node has checked: the paper's S and Ψ, less the key members.
#[derive(Clone, BorshSerialize)]
pub(crate) struct KnownEntries {
    committee: CommitteeId,
    entries: BTreeMap<NodeId, Entry>,
}

impl KnownEntries {
    pub fn new(committee: CommitteeId) -> KnownEntries {
        KnownEntries { committee, entries: BTreeMap::new() }
    }

    /// Whether the entry is a registered common member's, and its proof places it in this committee.
    pub fn is_valid(&self, context: &Context, entry: &Entry) -> bool {
        self.entries.get(&entry.node) == Some(entry) || placement(context, entry) == Some(self.committee)
    }

    /// Adds the entry if it is valid.
    pub fn admit(&mut self, context: &Context, entry: &Entry) -> Checked {
        require(self.is_valid(context, entry), Reason::BadEntry)?;
        self.entries.entry(entry.node).or_insert(*entry);
        Ok(())
    }

    /// Adds entries up to the first invalid one.
    pub fn admit_all(&mut self, context: &Context, entries: &[Entry]) -> Checked {
        entries.iter().try_for_each(|it| self.admit(context, it))
    }

    /// The same for entries that nobody answers for. A node can make any number of valid proofs, so one that is known
    /// needs no second.
    pub fn admit_new(&mut self, context: &Context, entries: &[Entry]) -> Checked {
        entries.iter().try_for_each(|it| {
            if self.entries.contains_key(&it.node) { Ok(()) } else { self.admit(context, it) }
        })
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.entries.values().copied().collect()
    }

    pub fn nodes(&self) -> BTreeSet<NodeId> {
        self.entries.keys().copied().collect()
    }
}

fn placement(context: &Context, entry: &Entry) -> Option<CommitteeId> {
    let key = context.keys(entry.node).filter(|_| context.roster().is_common_member(entry.node))?.sortition;
    let input = sortition_input(context.round(), context.basis.randomness);
    context.verifier.placement(key, &input, &entry.proof, context.params().committees)
}

/// One member's run of Algorithm 2.
#[derive(Clone, BorshSerialize)]
pub(crate) struct Gathering {
    pub committee: CommitteeId,
    pub known: KnownEntries,
    /// A key member has none.
    own: Option<Entry>,
    /// Whom each key member listed.
    mem_lists: BTreeMap<NodeId, BTreeSet<NodeId>>,
    greeted: BTreeSet<NodeId>,
}

impl Gathering {
    /// Finds the node's committee. Referees and unregistered nodes have none.
    pub fn open(context: &Context) -> Option<Gathering> {
        let (committee, own) = match context.roster().key_seat(context.me) {
            Some((committee, _)) => (committee, None),
            None if context.roster().is_common_member(context.me) => {
                let input = sortition_input(context.round(), context.basis.randomness);
                let (committee, proof) =
                    context.verifier.place(&context.secret.sortition, &input, context.params().committees);
                (committee, Some(Entry { node: context.me, proof }))
            }
            None => return None,
        };
        let greeted = BTreeSet::from([context.me]);
        Some(Gathering {
            committee,
            known: KnownEntries::new(committee),
            own,
            mem_lists: BTreeMap::new(),
            greeted,
        })
    }

    pub fn arm(&self, context: &mut Context) {
        // A common member that was awake, and only kept from the last block, can still go to the referees.
        let window = context.at(context.schedule.window(Topic::Lists));
        let was_awake = self.own.is_some() && context.was_awake_for(context.period());
        if context.lists.is_some() || context.now > if was_awake { window } else { context.at(MEM_LIST) } {
            return;
        }
        if context.period() == context.first_period {
            context.report(Event::Joined { round: context.round(), committee: self.committee });
        }
        match self.own {
            // A node that had to catch up first may still be in time.
            Some(_) => {
                context.set(Timer::Config, context.at(CONFIG).max(context.now));
                context.set(Timer::Entry, window);
            }
            None => context.set_in_period(Timer::MemList, MEM_LIST),
        }
    }

    pub fn send_config(&self, context: &mut Context) {
        if let Some(entry) = self.own {
            send(context, context.roster().key_members(self.committee), Configuration::Config(entry));
        }
    }

    /// For a member that some key member has not named. That may be the only honest one, and have opened the round late.
    pub fn send_entry(&self, context: &mut Context) {
        let entries = Configuration::Entries(self.committee, Vec::from_iter(self.own));
        send(context, context.roster().referees.clone(), entries);
    }

    /// One list for all who applied, where the paper sends a growing list to each in turn.
    pub fn send_mem_list(&self, context: &mut Context) {
        let members = self.known.nodes();
        send(context, members.iter().copied().collect(), Configuration::MemList(members));
    }

    pub fn receive(&mut self, context: &mut Context, from: NodeId, message: &Configuration) -> Checked {
        match message {
            Configuration::Config(entry) => self.known.admit(context, entry),
            Configuration::Entries(_, entries) => self.known.admit_new(context, entries),
            Configuration::MemList(members) => self.on_mem_list(context, from, members),
            Configuration::Member(entry) => self.on_member(context, entry),
        }
    }

    fn on_mem_list(&mut self, context: &mut Context, from: NodeId, members: &BTreeSet<NodeId>) -> Checked {
        let own = self.own.ok_or(Reason::WrongReceiver)?;
        let is_common = |node: &NodeId| context.roster().is_common_member(*node);
        let strangers: Vec<NodeId> = members.difference(&self.greeted).copied().filter(is_common).collect();
        self.greeted.extend(&strangers);
        self.mem_lists.insert(from, members.clone());
        let me = context.me;
        let has_named = |node: &NodeId| self.mem_lists.get(node).is_some_and(|list| list.contains(&me));
        if context.roster().key_members(self.committee).iter().all(has_named) {
            context.cancel(Timer::Entry);
        }
        send(context, strangers, Configuration::Member(own));
        Ok(())
    }

    /// A member whose CONFIG missed a key member gets there through its peers.
    fn on_member(&mut self, context: &mut Context, entry: &Entry) -> Checked {
        let is_news = !self.known.entries.contains_key(&entry.node);
        self.known.admit(context, entry)?;
        let unaware = self.mem_lists.iter().filter(|(_, list)| is_news && !list.contains(&entry.node));
        let unaware = unaware.map(|(&key_member, _)| key_member).collect();
        send(context, unaware, Configuration::Entries(self.committee, vec![*entry]));
        Ok(())
    }
}

pub(crate) fn send(context: &mut Context, to: Vec<NodeId>, message: Configuration) {
    context.send(to, Message::Configuration(context.round(), message));
}
