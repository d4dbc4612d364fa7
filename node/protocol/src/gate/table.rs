//! One row for each message: who may send it to whom, when, how often and how large.

use super::limits::{Most, Size, Who, Window};
use super::limits::{Most::*, Size::*, Who::*, Window::*};
use crate::Message as M;
use crate::message::{Agreement as A, Ask, Commitment as C, Committee as In, Configuration as Cf};
use crate::schedule::slot::{ATTEMPTS, DEADLINE, LIST, LIST_BY, PASS_BY, PASS_VOTE_BY, PROPOSE};

pub(super) struct Row {
    pub kind: Kind,
    pub from: &'static [Who],
    pub to: &'static [Who],
    pub window: Window,
    /// From one sender in one window, about one committee, slot or topic.
    pub most: Most,
    pub size: Size,
}

macro_rules! table {
    ($($kind:ident: $message:pat $(if $guard:expr)? => $($from:ident)|+, $($to:ident)|+, $window:expr, $most:expr, $size:expr;)+) => {
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub(super) enum Kind { $($kind,)+ }

        pub(super) fn row(message: &M) -> Row {
            match message {
                $($message $(if $guard)? => Row {
                    kind: Kind::$kind,
                    from: &[$($from),+],
                    to: &[$($to),+],
                    window: $window,
                    most: $most,
                    size: $size,
                },)+
            }
        }
    };
}

table! {
    //                                                           From                          To                      When                 How many             How large
    // Algorithm 2
    Config:         M::Configuration(_, Cf::Config(_))        => Author,                       KeyMember,              Period,              Times(4),            Fixed;
    MemList:        M::Configuration(_, Cf::MemList(_))       => KeyMember,                    Common,                 Period,              Times(2),            Nodes;
    Greeting:       M::Configuration(_, Cf::Member(_))        => Author,                       Common,                 Period,              Times(2),            Fixed;
    Entries:        M::Configuration(_, Cf::Entries(..))      => Common | KeyMember | Referee, KeyMember | Referee,    Period,              PerNode,             Nodes;
    // Algorithm 4
    SemiCommitment: M::Commitment(_, C::SemiCommitment(_))    => Leader,                       KeyMember | Referee,    Period,              Times(2),            Nodes;
    Crosscheck:     M::Commitment(_, C::Crosscheck { .. })    => Supervisor,                   Referee,                Period,              Times(2),            Nodes;
    Amendment:      M::Commitment(_, C::Amendment(_))         => Leader,                       Referee,                Period,              Times(1),            Nodes;
    Lists:          M::Lists(..)                              => KeyMember | Referee,          Seated,                 Period,              Times(4),            Nodes;
    // Algorithm 5, and the omission rule
    Transactions:   M::Transactions(_)                        => Anyone,                       AnyKeyMember,           AfterUsers,          Times(64),           Waiting;
    Leftovers:      M::Leftovers(..)                          => Anyone,                       Anyone,                 Period,              Times(1),            Waiting;
    Holdings:       M::Committee(_, In::Holdings(_))          => Leader,                       Supervisor,             Slot,                Times(1),            Ids;
    Offer:          M::Committee(_, In::Offer(_))             => Supervisor,                   Member,                 Until(PASS_BY),      Times(1),            List;
    Pass:           M::Committee(_, In::Pass(_))              => Member,                       Leader,                 Slot,                PerSupervisor(1),    List;
    First:          M::Committee(_, In::First(_))             => Supervisor,                   Member,                 Until(PASS_BY),      Times(1),            Ids;
    PassFirst:      M::Committee(_, In::PassFirst(_))         => Member,                       Leader,                 Slot,                PerSupervisor(1),    Ids;
    TxList:         M::Committee(_, In::TxList(_))            => Member,                       Member,                 After(LIST),         Times(2),            List;
    AskList:        M::Committee(_, In::AskList)              => Member,                       Member,                 After(LIST_BY),      Times(1),            Fixed;
    Vote:           M::Committee(_, In::Vote(_))              => Member,                       Leader,                 Slot,                PerMember,           Ballot;
    Voters:         M::Committee(_, In::Voters(_))            => Leader,                       Member,                 Slot,                Times(1),            Nodes;
    OfferVote:      M::Committee(_, In::OfferVote(_))         => Author,                       Member,                 Until(PASS_VOTE_BY), Times(1),            Ballot;
    // Algorithm 3
    Propose:        M::Committee(_, In::Propose(_))           => Member,                       Member,                 After(PROPOSE),      Times(2),            Proposal;
    AskProposal:    M::Committee(_, In::AskProposal)          => Member,                       Member,                 Slot,                Times(1),            Fixed;
    Echo:           M::Committee(_, In::Echo(..))             => Member,                       Member,                 Slot,                Times(2),            Fixed;
    Confirm:        M::Committee(_, In::Confirm(_))           => Member,                       Leader,                 Slot,                Times(2),            Fixed;
    Certified:      M::Committee(_, In::Certified(_))         => Member,                       Member,                 Slot,                Times(ATTEMPTS + 3), Claim;
    AskCertificate: M::Committee(_, In::AskCertificate)       => Member,                       KeyMember,              After(DEADLINE),     Times(1),            Fixed;
    // Results
    CrossShard:     M::CrossShard(_)                          => KeyMember,                    AnyKeyMember,           Period,              Times(3),            Delivery;
    Result:         M::Result(_)                              => AnyKeyMember,                 AnyKeyMember | Referee, Period,              Times(3),            Delivery;
    // Algorithm 6
    Witness:        M::Committee(_, In::Witness(_))           => Member,                       Member,                 Slot,                Times(5),            Proof;
    Accuse:         M::Committee(_, In::Accuse(_))            => Supervisor,                   Member,                 Slot,                Times(ATTEMPTS),     Proof;
    Back:           M::Committee(_, In::Back(..))             => Member,                       Supervisor,             Slot,                Times(ATTEMPTS),     Fixed;
    Impeach:        M::Impeach(..)                            => Supervisor,                   Referee,                BeforeEnd,           Times(ATTEMPTS),     Proof;
    New:            M::New(..)                                => Referee,                      Referee,                BeforeEnd,           PerSupervisor(4),    Fixed;
    Evicted:        M::Evicted(_)                             => Anyone,                       Anyone,                 BeforeEnd,           Times(8),            Nodes;
    // Selection, and agreement among the referees
    Register:       M::Register(..)                           => Anyone,                       AnyKeyMember | Referee, Period,              Times(4),            Registrations;
    Contribute:     M::Agreement(_, _, A::Contribute(_))      => Referee,                      Referee,                Period,              Times(2),            Deal;
    Report:         M::Agreement(_, _, A::Report(_))          => Referee,                      Referee,                Period,              PerView(1),          Reports;
    Fetch:          M::Agreement(_, _, A::Fetch(_))           => Referee,                      Referee,                Period,              PerView(8),          Reports;
    Items:          M::Agreement(_, _, A::Items(_))           => Referee,                      Referee,                Period,              PerView(8),          Frame;
    PassReports:    M::Agreement(_, _, A::Pass { .. })        => Referee,                      Proposer,               View,                Times(1),            Frame;
    Lock:           M::Agreement(_, _, A::Lock(_))            => Referee,                      Referee,                Period,              PerView(2),          Nodes;
    EarlierLock:    M::Agreement(_, _, A::EarlierLock { .. }) => Referee,                      Referee,                Period,              PerView(1),          Frame;
    ProposeValue:   M::Agreement(_, _, A::Propose { .. })     => Proposer,                     Referee,                View,                Times(2),            Reports;
    EchoValue:      M::Agreement(_, _, A::Echo { .. })        => Referee,                      Referee,                View,                Times(2),            Fixed;
    ConfirmOutcome: M::Agreement(_, _, A::Confirm { .. })     => Referee,                      Referee,                View,                Times(1),            Fixed;
    Decided:        M::Agreement(_, _, A::Decided { .. })     => Referee,                      Referee,                Period,              PerView(3),          Decision;
    Recall:         M::Agreement(_, _, A::Recall)             => Referee,                      Referee,                Period,              Times(8),            Fixed;
    Undecided:      M::Undecided(..)                          => Referee,                      Anyone,                 EachTick,            Times(4),            Fixed;
    // Blocks and shards
    Chain:          M::Block(it) if it.part.is_none()         => Anyone,                       Anyone,                 EachTick,            Times(4),            Frame;
    Block:          M::Block(_)                               => Anyone,                       Anyone,                 Period,              Times(20),           Frame;
    Shard:          M::Shard(..)                              => Anyone,                       Anyone,                 Period,              Times(10),           Frame;
    // Requests. Each is answered at most once, so these bound the answers too.
    AskEntries:     M::Ask(_, Ask::Entries)                   => Referee,                      AnyKeyMember,           Period,              Times(2),            Fixed;
    AskLists:       M::Ask(_, Ask::Lists)                     => Anyone,                       AnyKeyMember | Referee, Period,              Times(2),            Fixed;
    AskCrossShard:  M::Ask(_, Ask::CrossShard(_))             => AnyKeyMember,                 AnyKeyMember,           Period,              Times(2),            Fixed;
    AskResult:      M::Ask(_, Ask::Result(..))                => Referee,                      AnyKeyMember,           Period,              Times(2),            Fixed;
    AskEvictions:   M::Ask(_, Ask::Evictions)                 => Referee,                      AnyKeyMember,           Period,              Times(2),            Fixed;
    AskChain:       M::Ask(_, Ask::Block(None))               => Anyone,                       Anyone,                 EachTick,            Times(2),            Fixed;
    AskBlock:       M::Ask(_, Ask::Block(Some(_)))            => Anyone,                       Anyone,                 Period,              Times(16),           Fixed;
    AskShard:       M::Ask(_, Ask::Shard(_))                  => Anyone,                       Anyone,                 Period,              Times(8),            Fixed;
    // Extensions
    Query:          M::Query(..)                              => AnyKeyMember,                 AnyKeyMember,           Period,              Times(1),            Coins;
    Advice:         M::Advice(_)                              => Leader,                       AnyKeyMember,           Period,              Times(1),            Coins;
    Permit:         M::Permit(..)                             => Referee,                      KeyMember,              Period,              Times(1),            Fixed;
    CommitteeBlock: M::CommitteeBlock(..)                     => KeyMember,                    Member,                 Period,              Times(2),            Ids;
}
