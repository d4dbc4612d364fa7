//! Picks out of what a node really sends, after any misbehaviour, the signed things that an auditor can verify.
//!
//! Whatever any node receives was sent by some node, so the outboxes together show everything. Nothing is checked here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::block::{Decision, Eviction, Link};
use cycledger_protocol::claim::{Certified, Claim, Tally, TxList};
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::crypto::scrape::Deal;
use cycledger_protocol::extensions::committee_block::CommitteeBlock;
use cycledger_protocol::extensions::pre_query::Advice;
use cycledger_protocol::ledger::Transaction;
use cycledger_protocol::message::{
    Agreement, Commitment, Committee, Configuration, Evicted, Item, Lists, Lock, Registration, Report,
};
use cycledger_protocol::seating::Entry;
use cycledger_protocol::statement::{Certificate, Scope, Signed, SignedDigest, Slot, Tag, View};
use cycledger_protocol::{
    Charge, CommitteeId, Context, Hash, Message, NodeId, Round, Signature, Term, Topic,
};

use crate::Dispatch;

/// One thing that a node was seen to do.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Observed {
    /// What it sent in this tick is not what the protocol would have it send.
    Departure,
    /// It has signed something false with this hostile node's key, for which that node answers too.
    SignedFor(NodeId),
    /// It has started with this block as its last, or has moved on to it.
    Tip(Round, Hash),
    Entry(Round, Entry),
    Registration(Round, Registration),
    Lists(Round, Hashed<Lists>, Decision),
    /// The referees' certificate on an outcome.
    Decision(Round, Topic, Hash, Decision),
    TxList(Slot, Listing),
    Tally(Slot, Hashed<Tally>),
    /// Its own confirmation, in a committee or among the referees.
    Confirm(Scope, SignedDigest),
    Certified(Certified),
    CommitteeBlock(CommitteeBlock, Certificate),
    Impeachment(Impeachment),
    Evicted(Evicted),
    /// What a leader has proposed.
    Proposal(Slot, Hashed<Claim>),
    /// What a referee has proposed, with its id.
    Value(Round, Topic, Hash, BTreeMap<NodeId, Report>),
    /// A deal with its id and dealer. Only a node that may misbehave shows its own.
    Deal(Round, Topic, Hash, NodeId, Signed<Deal>),
    /// Its echo: the proposer's signature, and its own.
    Echo(Scope, SignedDigest, Signature),
    /// The ids in its own report.
    Report(Round, Topic, BTreeSet<Hash>),
    Lock(Round, Topic, Lock),
    /// Others' entries, which it passes on as those of this committee.
    Entries(Round, CommitteeId, Vec<Entry>),
    /// Its vote for a charge.
    Back(Slot, Charge),
    /// Its own NEW.
    New(Eviction),
    /// It has signed something false for this round with these hostile nodes' keys. The hash is that of the block which
    /// they certify, or else of the last block that it had.
    KeysUsed(Round, Hash, BTreeSet<NodeId>),
    /// A block's certificate from a node that has departed. The link says which block it follows.
    Link(Link, Decision),
}

impl Observed {
    /// The round that it is about, unless it says how the node has behaved.
    pub fn round(&self) -> Option<Round> {
        use Observed::*;
        Some(match self {
            Departure | SignedFor(_) | KeysUsed(..) => return None,
            Tip(round, _)
            | Entry(round, _)
            | Registration(round, _)
            | Lists(round, ..)
            | Decision(round, ..) => *round,
            Value(round, ..) | Deal(round, ..) | Report(round, ..) | Lock(round, ..) | Entries(round, ..) => {
                *round
            }
            TxList(slot, _) | Tally(slot, _) | Proposal(slot, _) | Back(slot, _) => slot.round,
            Confirm(scope, _) | Echo(scope, ..) => scope.round(),
            Certified(certified) => certified.slot.round,
            CommitteeBlock(block, _) => block.slot.round,
            Impeachment(impeachment) => impeachment.slot.round,
            Evicted(evicted) => evicted.eviction.round,
            New(eviction) => eviction.round,
            Link(link, _) => link.round,
        })
    }
}

/// A TXList with ids for its transactions, which is enough to work out its digest.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Listing {
    Intra {
        transactions: Vec<Hash>,
        advice: Vec<Signed<Advice>>,
        set_aside: Vec<Hash>,
    },
    /// Each incoming list, with its home's result.
    Inter(Vec<(Certified, Vec<Hash>)>),
}

/// A committee's votes against its leader.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Impeachment {
    pub slot: Slot,
    pub charge: Charge,
    pub votes: Certificate,
    /// What the leader is said to have signed. Empty for a charge that is seen.
    pub witness: Vec<(Tag, SignedDigest)>,
}

/// Watches one node.
#[derive(Clone, Default)]
pub(crate) struct Observer {
    tip: Option<Hash>,
}

impl Observer {
    /// `intended` is what the honest machine wanted to send, if anything may have changed that.
    pub fn watch(
        &mut self,
        context: &Context,
        intended: Option<&[Dispatch]>,
        sent: &[Dispatch],
    ) -> Vec<Observed> {
        let departed = intended.is_some_and(|intended| deliveries(intended) != deliveries(sent));
        let key_seat = intended.and_then(|_| context.roster().key_seat(context.me()));
        let mut picked = Picked {
            me: context.me(),
            key_seat,
            may_depart: intended.is_some(),
            departed,
            ..Picked::default()
        };
        picked.all.extend(departed.then_some(Observed::Departure));
        let tip = context.tip();
        if self.tip.replace(tip.hash()) != Some(tip.hash()) {
            picked.all.push(Observed::Tip(tip.round, tip.hash()));
        }
        let mut seen = BTreeSet::new();
        for dispatch in sent.iter().filter(|it| !it.to.is_empty()) {
            if !departed || seen.insert(Arc::as_ptr(&dispatch.message)) {
                picked.message(&dispatch.message);
            }
        }
        picked.all
    }
}

/// How often each message goes to each node.
fn deliveries(dispatches: &[Dispatch]) -> BTreeMap<(*const Message, NodeId), usize> {
    let mut counts = BTreeMap::new();
    for Dispatch { to, message } in dispatches {
        to.iter().for_each(|&node| *counts.entry((Arc::as_ptr(message), node)).or_default() += 1);
    }
    counts
}

#[derive(Default)]
struct Picked {
    me: NodeId,
    /// The committee and term in which it would lead, if it may depart.
    key_seat: Option<(CommitteeId, Term)>,
    may_depart: bool,
    departed: bool,
    all: Vec<Observed>,
    hashes: BTreeSet<Hash>,
}

impl Picked {
    /// An honest node gives many askers the same answer, and its report must not grow with them. One that has departed
    /// may show too many different things to compare each with all.
    fn add(&mut self, observed: impl IntoIterator<Item = Observed>) {
        for observed in observed {
            let is_new = match self.departed {
                true => self.hashes.insert(Hash::of("observed", &observed)),
                false => !self.all.contains(&observed),
            };
            self.all.extend(is_new.then_some(observed));
        }
    }

    fn message(&mut self, message: &Message) {
        let observed = match message {
            Message::Configuration(round, Configuration::Config(entry) | Configuration::Member(entry)) => {
                Observed::Entry(*round, *entry)
            }
            Message::Configuration(round, Configuration::Entries(committee, entries)) => {
                return self.entries(*round, *committee, entries);
            }
            Message::Commitment(slot, Commitment::SemiCommitment(list) | Commitment::Amendment(list)) => {
                return self.entries(slot.round, slot.committee, &list.body.entries);
            }
            Message::Commitment(slot, Commitment::Crosscheck { missing, .. }) => {
                return self.entries(slot.round, slot.committee, missing);
            }
            Message::Lists(round, lists, decision) => {
                Observed::Lists(*round, lists.clone(), decision.clone())
            }
            Message::Committee(slot, message) => return self.in_committee(*slot, message),
            Message::CrossShard(list) => Observed::Certified(list.certified.clone()),
            Message::Result(delivery) => Observed::Certified(delivery.certified.clone()),
            Message::Impeach(slot, accusation, votes) => Observed::Impeachment(Impeachment {
                slot: *slot,
                charge: accusation.charge,
                votes: votes.clone(),
                witness: accusation
                    .witness
                    .as_ref()
                    .map(|witness| witness.signed_digests())
                    .unwrap_or_default(),
            }),
            Message::New(eviction, _) => Observed::New(*eviction),
            Message::Evicted(evicted) => Observed::Evicted(evicted.clone()),
            Message::Register(round, registrations) => return self.registrations(*round, registrations),
            Message::Agreement(round, topic, message) => return self.among_referees(*round, *topic, message),
            Message::Block(it) if self.departed => {
                let all = it.links.iter().cloned().chain([(it.header.link(), it.decision.clone())]);
                return self.add(all.map(|(link, decision)| Observed::Link(link, decision)));
            }
            Message::Block(it) => {
                Observed::Decision(it.header.round, Topic::Block, it.header.hash(), it.decision.clone())
            }
            Message::CommitteeBlock(block, permit) => Observed::CommitteeBlock(block.clone(), permit.clone()),
            _ => return,
        };
        self.add([observed]);
    }

    fn in_committee(&mut self, slot: Slot, message: &Committee) {
        let observed = match message {
            Committee::TxList(list) => Some(Observed::TxList(slot, Listing::of(&list.body))),
            Committee::Propose(proposal) => {
                // A leader may show a certificate nowhere else. Members also serve proposals that they have refused.
                if self.departed || self.key_seat == Some((slot.committee, slot.term)) {
                    self.add(proposal.body.backing.results.iter().cloned().map(Observed::Certified));
                }
                self.add([Observed::Proposal(slot, proposal.body.claim.clone())]);
                let tally = proposal.body.backing.tallies.first().filter(|_| slot.step.has_vote());
                tally.map(|tally| Observed::Tally(slot, tally.clone()))
            }
            Committee::Echo(proposed, own) => Some(Observed::Echo(slot.into(), *proposed, *own)),
            Committee::Back(charge, _) => Some(Observed::Back(slot, *charge)),
            Committee::Confirm(signed) => Some(Observed::Confirm(slot.into(), *signed)),
            Committee::Certified(certified) => Some(Observed::Certified(certified.clone())),
            _ => None,
        };
        self.add(observed);
    }

    fn among_referees(&mut self, round: Round, topic: Topic, message: &Agreement) {
        let in_view = |number| Scope::View(View { round, topic, number });
        let (observed, items): (_, &[Hashed<Item>]) = match message {
            Agreement::Report(report) => (Some(Observed::Report(round, topic, report.items.clone())), &[]),
            Agreement::Echo { view, value, signature } => {
                (Some(Observed::Echo(in_view(*view), *value, *signature)), &[])
            }
            Agreement::Confirm { view, outcome } => (Some(Observed::Confirm(in_view(*view), *outcome)), &[]),
            Agreement::Decided { decision, link, .. } if self.departed && topic == Topic::Block => {
                (link.clone().map(|link| Observed::Link(link, decision.clone())), &[])
            }
            Agreement::Decided { outcome, decision, .. } => {
                (Some(Observed::Decision(round, topic, *outcome, decision.clone())), &[])
            }
            Agreement::Lock(lock) => (Some(Observed::Lock(round, topic, lock.clone())), &[]),
            Agreement::EarlierLock { lock, items } => {
                (Some(Observed::Lock(round, topic, lock.clone())), items)
            }
            Agreement::Propose { reports, lock, .. } => {
                (lock.clone().map(|lock| Observed::Lock(round, topic, lock)), reports.as_slice())
            }
            Agreement::Contribute(item) => (None, std::slice::from_ref(item)),
            Agreement::Items(items) | Agreement::Pass { items, .. } => (None, items),
            _ => return,
        };
        self.add(observed);
        items.iter().for_each(|item| self.item(round, topic, item));
    }

    fn item(&mut self, round: Round, topic: Topic, item: &Hashed<Item>) {
        let observed = match &**item {
            Item::Entries(committee, entries) => return self.entries(round, *committee, entries),
            Item::Registrations(registrations) => return self.registrations(round, registrations),
            Item::Result(delivery) => Observed::Certified(delivery.certified.clone()),
            Item::Evicted(evicted) => Observed::Evicted(evicted.clone()),
            Item::Reports(reports) => Observed::Value(round, topic, item.hash(), reports.clone()),
            Item::Deal(dealer, deal) if self.may_depart => {
                Observed::Deal(round, topic, item.hash(), *dealer, deal.clone())
            }
            Item::Deal(..) | Item::Share(..) => return,
        };
        self.add([observed]);
    }

    /// Besides its own, a node that keeps to the protocol sends only entries that were seen as their owners sent them.
    fn entries(&mut self, round: Round, committee: CommitteeId, entries: &[Entry]) {
        let (me, departed) = (self.me, self.departed);
        self.add(entries.iter().filter(|it| departed || it.node == me).map(|&it| Observed::Entry(round, it)));
        if !departed && !entries.is_empty() {
            self.add([Observed::Entries(round, committee, entries.to_vec())]);
        }
    }

    /// The same goes for registrations.
    fn registrations(&mut self, round: Round, registrations: &[Registration]) {
        let (me, departed) = (self.me, self.departed);
        let new = registrations.iter().filter(|it| departed || it.node == me);
        self.add(new.map(|it| Observed::Registration(round, it.clone())));
    }
}

impl Listing {
    fn of(list: &TxList) -> Listing {
        let ids = |transactions: &[Transaction]| transactions.iter().map(Transaction::id).collect();
        match list {
            TxList::Intra(transactions, sifted) => Listing::Intra {
                transactions: ids(transactions),
                advice: sifted.advice.clone(),
                set_aside: ids(&sifted.set_aside),
            },
            TxList::Inter(lists) => {
                Listing::Inter(lists.iter().map(|it| (it.certified.clone(), ids(&it.transactions))).collect())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::claim::{Backing, Finding, Proposal};

    use super::*;

    #[test]
    fn an_answer_is_reported_once_however_many_have_asked_for_it() {
        let slot = Slot { round: 1, committee: 0, step: cycledger_protocol::Step::Inter, term: 0 };
        let body = Proposal::new(Finding::Inter { answers: Vec::new() }, Backing::default());
        let (claim, signature) = (body.claim.clone(), Signature([0; 64]));
        let answer = Message::Committee(slot, Committee::Propose(Signed { body, signature }));
        let mut picked = Picked::default();

        (0..50).for_each(|_| picked.message(&answer.clone()));

        assert_eq!(picked.all, [Observed::Proposal(slot, claim)]);
    }
}
