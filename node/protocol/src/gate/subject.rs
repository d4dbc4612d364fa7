//! What a message says that it is about. The gate's table speaks of seats and windows in these terms.

use crate::message::{Agreement, Ask, Committee, Configuration};
use crate::statement::Slot;
use crate::{CommitteeId, Context, Message, NodeId, Round, Step, Term, Topic};

/// What is counted apart. Since each part must exist, a sender has a bounded number of counts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct About {
    pub committee: Option<CommitteeId>,
    pub step: Option<Step>,
    pub term: Option<Term>,
    pub topic: Option<Topic>,
}

#[derive(Default)]
pub(super) struct Subject {
    /// `None` if it has a use in any round.
    pub round: Option<Round>,
    pub about: About,
    pub view: Option<u64>,
    /// Whose entry or ballot it is.
    pub author: Option<NodeId>,
}

impl About {
    pub fn exists(&self, context: &Context) -> bool {
        let params = context.params();
        self.committee.is_none_or(|committee| committee < params.committees)
            && self.term.is_none_or(|term| term <= params.partial_set)
            && (params.parallel_blocks || self.step.and_then(Step::committee_block).is_none())
    }
}

impl Subject {
    fn in_round(round: Round) -> Subject {
        Subject { round: Some(round), ..Subject::default() }
    }

    fn in_slot(Slot { round, committee, step, term }: Slot) -> Subject {
        let about = About { committee: Some(committee), step: Some(step), term: Some(term), topic: None };
        Subject { about, ..Subject::in_round(round) }
    }

    fn on(mut self, committee: Option<CommitteeId>, step: Option<Step>, term: Option<Term>) -> Subject {
        self.about = About { committee, step, term, topic: None };
        self
    }

    pub fn of(message: &Message) -> Subject {
        match message {
            Message::Configuration(round, Configuration::Config(entry) | Configuration::Member(entry)) => {
                Subject { author: Some(entry.node), ..Subject::in_round(*round) }
            }
            Message::Configuration(round, Configuration::Entries(committee, _)) => {
                Subject::in_round(*round).on(Some(*committee), None, None)
            }
            Message::Committee(slot, Committee::OfferVote(ballot)) => {
                Subject { author: Some(ballot.voter), ..Subject::in_slot(*slot) }
            }
            Message::Commitment(slot, _)
            | Message::Committee(slot, _)
            | Message::Impeach(slot, ..)
            | Message::Permit(slot, _) => Subject::in_slot(*slot),
            Message::CrossShard(list) => Subject::in_slot(list.certified.slot),
            Message::Result(delivery) => Subject::in_slot(delivery.certified.slot),
            Message::Advice(advice) => Subject::in_slot(advice.body.slot),
            Message::CommitteeBlock(block, _) => Subject::in_slot(block.slot),
            Message::New(eviction, _) | Message::Evicted(crate::message::Evicted { eviction, .. }) => {
                Subject::in_round(eviction.round).on(Some(eviction.committee), None, Some(eviction.term))
            }
            Message::Agreement(round, topic, message) => Subject {
                about: About { topic: Some(*topic), ..About::default() },
                view: view_of(message),
                ..Subject::in_round(*round)
            },
            Message::Ask(_, Ask::Block(_))
            | Message::Transactions(_)
            | Message::Leftovers(..)
            | Message::Block(_) => Subject::default(),
            Message::Ask(_, Ask::Shard(committee)) | Message::Shard(committee, _) => {
                Subject::default().on(Some(*committee), None, None)
            }
            Message::Ask(round, Ask::Result(committee, step, _)) => {
                Subject::in_round(*round).on(Some(*committee), Some(*step), None)
            }
            Message::Ask(round, Ask::Entries | Ask::Lists | Ask::CrossShard(_) | Ask::Evictions)
            | Message::Configuration(round, Configuration::MemList(_))
            | Message::Lists(round, ..)
            | Message::Register(round, _)
            | Message::Query(round, _)
            | Message::Undecided(round, _) => Subject::in_round(*round),
        }
    }
}

fn view_of(message: &Agreement) -> Option<u64> {
    match message {
        Agreement::Pass { view, .. }
        | Agreement::Propose { view, .. }
        | Agreement::Echo { view, .. }
        | Agreement::Confirm { view, .. } => Some(*view),
        _ => None,
    }
}
