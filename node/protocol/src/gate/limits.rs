//! What the words in the gate's table mean.

use std::ops::Range;

use super::subject::Subject;
use crate::MAX_FRAME;
use crate::committee::Pending;
use crate::extensions::pre_query::most_coins;
use crate::ledger::MAX_TRANSACTION_BYTES;
use crate::message::Committee;
use crate::params::ID_BYTES;
use crate::referee::most_items;
use crate::schedule::agreement::VIEW;
use crate::{CommitteeId, Context, MAX_NODES, Message, NodeId, Step, Tick, weight};

/// A seat, in the committee that the message names or else in the receiver's own.
#[derive(Clone, Copy)]
pub(super) enum Who {
    Anyone,
    /// The node whose entry or ballot it is.
    Author,
    Referee,
    /// The referee whose turn the view is.
    Proposer,
    /// Whoever leads in the term.
    Leader,
    /// A partial member that would lead in a later term.
    Supervisor,
    KeyMember,
    AnyKeyMember,
    /// On the agreed list.
    Member,
    /// Placed by sortition, in whichever committee.
    Common,
    /// A receiver that has a committee, whether or not it knows the list.
    Seated,
}

impl Who {
    pub fn is(self, node: NodeId, context: &Context, seat: Option<CommitteeId>, subject: &Subject) -> bool {
        let (roster, committee, term) =
            (context.roster(), subject.about.committee.or(seat), subject.about.term);
        let place = || roster.place(committee?, node);
        match self {
            Who::Anyone => true,
            Who::Author => subject.author == Some(node),
            Who::Referee => roster.is_referee(node),
            Who::Proposer => subject.view.and_then(|view| context.proposer(view)) == Some(node),
            Who::Leader => term.is_some() && place() == term,
            Who::Supervisor => place() > term,
            Who::KeyMember => place().is_some(),
            Who::AnyKeyMember => roster.key_seat(node).is_some(),
            Who::Member => committee.is_some_and(|it| context.members(it).binary_search(&node).is_ok()),
            Who::Common => roster.is_common_member(node),
            Who::Seated => seat.is_some(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Window {
    Period,
    /// Each tick on its own. A referee takes silence for a stall, so its requests and their answers must never run out.
    EachTick,
    /// All of a period of the round but its first tick, which is the users'.
    AfterUsers,
    /// All of a period but its last tick, in which a clock that is behind may hear from the next.
    BeforeEnd,
    Slot,
    /// The slot, up to this point.
    Until(Tick),
    /// The slot, after this point. What came sooner would dodge the omission rule, or find nobody with an answer.
    After(Tick),
    /// After its first tick, in which the referee opens it. A clock that is behind may be sent an echo by then.
    View,
}

impl Window {
    pub fn ticks(self, context: &Context, subject: &Subject) -> Range<Tick> {
        let schedule = context.schedule;
        let slot = || {
            let (step, term) = (subject.about.step.unwrap_or(Step::Intra), subject.about.term.unwrap_or(0));
            let start = context.at(schedule.slot(step, term));
            start..start + schedule.slot_length(step)
        };
        match (self, subject.view.zip(subject.about.topic)) {
            (Window::EachTick, _) => context.now..context.now + 1,
            (Window::AfterUsers, _) => {
                context.at(1).max(context.round_start() + 1)..context.at(schedule.period())
            }
            (Window::BeforeEnd, _) => context.at(0)..context.at(schedule.period() - 1),
            (Window::Slot, _) => slot(),
            (Window::Until(point), _) => slot().start..slot().start + point + 1,
            (Window::After(point), _) => slot().start + point + 1..slot().end,
            (Window::View, Some((view, topic))) => {
                let period = schedule.period_of_view(view).saturating_mul(schedule.period());
                let start = period.saturating_add(schedule.view(topic, view % schedule.views()));
                start.saturating_add(1)..start.saturating_add(VIEW)
            }
            (Window::Period | Window::View, _) => context.at(0)..context.at(schedule.period()),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Most {
    Times(u8),
    PerSupervisor(u8),
    /// The report that comes before the first view counts as one more.
    PerView(u8),
    PerMember,
    PerNode,
}

impl Most {
    pub fn count(self, context: &Context, subject: &Subject) -> usize {
        match self {
            Most::Times(times) => times.into(),
            Most::PerSupervisor(times) => {
                usize::from(times) * usize::from(context.params().partial_set.max(1))
            }
            Most::PerView(times) => usize::from(times) * (context.schedule.views() as usize + 1),
            Most::PerMember => members(context, subject) + 1,
            Most::PerNode => context.roster().participants.len(),
        }
    }
}

fn members(context: &Context, subject: &Subject) -> usize {
    subject.about.committee.map_or(0, |committee| context.members(committee).len())
}

/// The largest thing that a message can carry. What an honest node builds from admitted messages fits in turn.
#[derive(Clone, Copy)]
pub(super) enum Size {
    /// Its type has only one.
    Fixed,
    /// An entry and a signature for each node.
    Nodes,
    /// A certificate, and a block's link.
    Decision,
    /// The ids of a TXList.
    Ids,
    /// A key member's pending transactions.
    Waiting,
    /// The coins of a pre-query.
    Coins,
    List,
    Ballot,
    /// A certified claim.
    Claim,
    Proposal,
    /// One committee's certified transactions.
    Delivery,
    /// A witness, which is measured without what wraps it, so that whoever takes one can also accuse with it.
    Proof,
    Registrations,
    Deal,
    /// Every referee's report.
    Reports,
    /// Shards, chains and fetched items, which only their own checks bound.
    Frame,
}

impl Size {
    pub fn fits(self, context: &Context, subject: &Subject, message: &Message) -> bool {
        let weight = match (self, message) {
            (Size::Fixed, _) => return true,
            (_, Message::Impeach(slot, _, votes))
                if votes.0.len() > context.members(slot.committee).len() =>
            {
                return false;
            }
            (_, Message::Committee(_, Committee::Witness(witness))) => weight::of(witness),
            (_, Message::Committee(_, Committee::Accuse(it)) | Message::Impeach(_, it, _)) => {
                it.witness.as_ref().map_or(0, weight::of)
            }
            _ => weight::of(message),
        };
        weight <= self.bytes(context, subject)
    }

    /// Every figure is rounded up from the encoding.
    fn bytes(self, context: &Context, subject: &Subject) -> usize {
        let params = context.params();
        let (committees, referees) = (usize::from(params.committees), usize::from(params.referees));
        let (places, of) = (params.list_size as usize, |size: Size| size.bytes(context, subject));
        let advice = || if params.pre_query { committees * of(Size::Coins) } else { 0 };
        match self {
            Size::Fixed => 256,
            Size::Nodes => 512 + 160 * context.roster().participants.len(),
            Size::Decision => of(Size::Nodes) + 128 * referees,
            Size::Ids => of(Size::Nodes) + ID_BYTES * places,
            Size::Waiting => 256 + Pending::lists(params) * params.list_bytes(),
            Size::Coins => 256 + 73 * most_coins(context),
            Size::List if subject.about.step == Some(Step::Inter) => {
                committees * (params.list_bytes() + of(Size::Nodes))
            }
            Size::List => 256 + 2 * params.list_bytes() + advice(),
            Size::Ballot => 512 + (committees + 4) * places,
            Size::Claim => of(Size::Nodes) + of(Size::Ballot),
            Size::Proposal => (members(context, subject) + 1) * of(Size::Ballot) + 6 * of(Size::Claim),
            Size::Delivery => of(Size::Claim) + 2 * params.list_bytes() + advice(),
            Size::Proof => of(Size::Proposal) + of(Size::List) + 2 * of(Size::Ids) + MAX_TRANSACTION_BYTES,
            Size::Registrations => 256 + 256 * MAX_NODES,
            Size::Deal => 256 + 256 * referees,
            Size::Reports => of(Size::Nodes) + referees * (128 + 32 * most_items(context)),
            Size::Frame => MAX_FRAME,
        }
    }
}
