//! Everything that nodes send each other. The link names the sender; whatever is passed on is signed.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use crate::block::{Decision, Eviction, Header, Link};
use crate::claim::{
    Advice, Ballot, Certified, CommitteeBlock, CrossShardList, Delivery, Holdings, Proposal, TxList, Voters,
};
use crate::crypto::scrape::{Deal, Opening};
use crate::crypto::{Digest, Hash, Hashed, PublicKeys, Signature, vrf};
use crate::ledger::{Coin, Part, Shard, Transaction};
use crate::seating::Entry;
use crate::statement::{Certificate, Scope, Signed, SignedDigest, Slot, Statement, Tag};
use crate::{Charge, CommitteeId, MessageKind, NodeId, Round, Step, Term, Topic};

/// A message between nodes.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Message {
    /// Algorithm 2.
    Configuration(Round, Configuration),
    /// Algorithm 4.
    Commitment(Slot, Commitment),
    /// The agreed member lists.
    Lists(Round, Hashed<Lists>, Decision),
    /// Algorithms 3 and 5, and accusations: all that stays inside a committee.
    Committee(Slot, Committee),
    /// Users' transactions, on their way to key members.
    Transactions(Vec<Transaction>),
    CrossShard(CrossShardList),
    Result(Arc<Delivery>),
    /// Algorithm 6: an accuser brings the committee's votes to the referees.
    Impeach(Slot, Accusation, Certificate),
    /// Algorithm 6: one referee's NEW.
    New(Eviction, Signature),
    /// NEW from more than half of the referees.
    Evicted(Evicted),
    Register(Round, Vec<Registration>),
    Agreement(Round, Topic, Agreement),
    Block(Box<Extension>),
    Shard(CommitteeId, Shard),
    Ask(Round, Ask),
    /// `pre_query`: from leader to leader, the coins asked about.
    Query(Round, BTreeSet<Coin>),
    Advice(Signed<Advice>),
    /// `parallel_blocks`: one referee's permission.
    Permit(Slot, SignedDigest),
    /// With the permission of more than half of the referees.
    CommitteeBlock(CommitteeBlock, Certificate),
    /// A stalled referee's answer to a request for the block: the first topic that it has yet to decide.
    Undecided(Round, Topic),
    /// To the shard's next key members, as the round closes: a copy of what the sender will pass on in the next.
    Leftovers(Round, Vec<Transaction>),
}

/// The messages of Algorithm 2.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Configuration {
    Config(Entry),
    MemList(BTreeSet<NodeId>),
    Member(Entry),
    /// Entries of this committee that the receiver lacks.
    Entries(CommitteeId, Vec<Entry>),
}

/// A leader's member list: the common members' entries, and the hash of everyone's number.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct MemberList {
    pub semi_commitment: Hash,
    pub entries: Vec<Entry>,
}

/// The messages of Algorithm 4.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Commitment {
    SemiCommitment(Signed<MemberList>),
    /// A partial member tells the referees what the leader showed it, and what that lacked.
    Crosscheck {
        shown: Option<SignedDigest>,
        missing: Vec<Entry>,
    },
    Amendment(Signed<MemberList>),
}

/// Each committee's members, in order of number.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Lists(pub Vec<Vec<NodeId>>);

/// The messages of one slot inside a committee.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Committee {
    Holdings(Signed<Holdings>),
    /// To everyone: what the leader lacks.
    Offer(TxList),
    /// To the leader: what was offered.
    Pass(TxList),
    TxList(Signed<Hashed<TxList>>),
    AskList,
    /// To the leader, from the voter or passed on.
    Vote(Ballot),
    Voters(Signed<Voters>),
    /// To everyone: a ballot that the leader lacks.
    OfferVote(Ballot),
    Propose(Signed<Proposal>),
    AskProposal,
    /// The leader's signature, and the sender's own signature.
    Echo(SignedDigest, Signature),
    Confirm(SignedDigest),
    Certified(Certified),
    Witness(Witness),
    Accuse(Accusation),
    Back(Charge, Signature),
    AskCertificate,
    /// To everyone: the transactions that nothing else of lower rank may go before.
    First(Holdings),
    /// To the leader: what was named to go first.
    PassFirst(Holdings),
}

/// The leader's own signatures, which show an offence to anyone in the committee.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Witness {
    /// Two proposals, or two TXLists.
    Rivals(Tag, SignedDigest, SignedDigest),
    /// A TXList that is ill-formed, skips the Remaining TX List, or holds an uncertified incoming list.
    BadList(Signed<Hashed<TxList>>),
    /// A TXList without something that was announced, or with something worse and unannounced before it.
    LeftOut(Signed<Holdings>, Signed<Hashed<TxList>>),
    /// A proposal that does not follow from its backing, and the TXList if it has one.
    BadProposal(Signed<Proposal>, Option<Hashed<TxList>>),
    /// A tally without a ballot that was announced.
    VotesLeftOut(Signed<Voters>, Signed<Proposal>),
    /// A full TXList that has one of lower rank in the place of this announced transaction.
    PushedOut(Signed<Holdings>, Signed<Hashed<TxList>>, Transaction),
}

/// A charge, with the witness unless members must have seen the offence themselves.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Accusation {
    pub charge: Charge,
    pub witness: Option<Box<Witness>>,
}

impl Charge {
    /// What a member signs to back this charge.
    pub fn statement(self, slot: Slot) -> Statement {
        Tag::Impeach.on(slot, Hash::of("charge", &self))
    }
}

impl Eviction {
    /// NEW names neither charge nor accuser, so rival accusers cannot split the referees.
    pub fn statement(&self) -> Statement {
        Tag::New.on(Scope::Round(self.round), Hash::of("eviction", self))
    }
}

/// An eviction with the referees' signatures.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Evicted {
    pub eviction: Eviction,
    pub certificate: Certificate,
}

/// A solved puzzle, which buys a place in the next round.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Registration {
    pub node: NodeId,
    /// Only from a node that the chain does not know yet.
    pub keys: Option<PublicKeys>,
    pub nonce: u64,
    pub signature: Signature,
    /// With `keys`: a VRF proof on the signing key, which shows that the sortition key is the newcomer's own.
    pub ownership: Option<vrf::Proof>,
}

/// A referee's signed list of what it has received: the ids of `Item`s.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Report {
    pub items: BTreeSet<Hash>,
    pub signature: Signature,
}

impl Report {
    /// What a referee signs to report `items`.
    pub fn statement(round: Round, topic: Topic, items: &BTreeSet<Hash>) -> Statement {
        Tag::Report.on(Scope::Round(round), Hash::of("report", &(topic, items)))
    }
}

/// Something that referees hold by id, and fetch from each other.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Item {
    /// What a proposer proposes: the reports of more than half of the referees.
    Reports(BTreeMap<NodeId, Report>),
    Entries(CommitteeId, Vec<Entry>),
    Deal(NodeId, Signed<Deal>),
    Registrations(Vec<Registration>),
    Share(NodeId, Opening),
    Result(Arc<Delivery>),
    Evicted(Evicted),
}

/// Echoes from more than half of the referees for one value in one view.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Lock {
    pub view: u64,
    pub value: Hash,
    pub echoes: Certificate,
}

/// The messages of an agreement among the referees. A value is the id of an `Item::Reports`.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Agreement {
    /// The sender's own deal or share.
    Contribute(Hashed<Item>),
    Report(Report),
    Fetch(BTreeSet<Hash>),
    Items(Vec<Hashed<Item>>),
    Lock(Lock),
    Propose {
        view: u64,
        value: SignedDigest,
        reports: Option<Hashed<Item>>,
        lock: Option<Lock>,
    },
    Echo {
        view: u64,
        value: SignedDigest,
        signature: Signature,
    },
    /// The signature is on the outcome that the value leads to.
    Confirm {
        view: u64,
        outcome: SignedDigest,
    },
    Decided {
        value: Hash,
        outcome: Hash,
        decision: Decision,
        /// For a block. It shows that the outcome follows the last block, and so was not signed before that existed.
        link: Option<Link>,
    },
    /// Asks for the decision, if there is one.
    Recall,
    /// To the view's proposer: the reports that it must not leave out, and those of their items that it may lack.
    Pass {
        view: u64,
        reports: BTreeMap<NodeId, Report>,
        items: Vec<Hashed<Item>>,
    },
    /// A lock from an earlier period, with its value and all that this names.
    EarlierLock {
        lock: Lock,
        items: Vec<Hashed<Item>>,
    },
}

/// What takes a node to a later block: the links in between, the header, and its shard's part.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Extension {
    pub links: Vec<(Link, Decision)>,
    pub header: Hashed<Header>,
    pub decision: Decision,
    pub part: Option<Arc<Part>>,
}

/// A request for something that should have come by now. It carries the round that the asker is in.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize, BorshSchema)]
pub enum Ask {
    Entries,
    Lists,
    /// The receiver's list for the asker's committee, if it is from this term or later.
    CrossShard(Term),
    /// A committee's result, if it is from this term or later.
    Result(CommitteeId, Step, Term),
    Evictions,
    /// This round's block and any after it, with the part for this shard.
    Block(Option<CommitteeId>),
    /// The shard as the asker's round finds it.
    Shard(CommitteeId),
}

impl Digest for Item {
    fn digest(&self) -> Hash {
        match self {
            // The claim covers the rest, which is large. Any certificate will do, so a result has one id.
            Item::Result(it) => Hash::of("result", &(it.certified.slot, it.certified.claim.hash())),
            _ => Hash::of("item", self),
        }
    }
}

crate::crypto::digest_of_encoding!(MemberList, Lists, Deal);

/// Whether `link` is what the decision of `outcome` must come with in the round after `basis`.
pub(crate) fn is_linked(basis: &Hashed<Header>, topic: Topic, outcome: Hash, link: Option<&Link>) -> bool {
    topic != Topic::Block || link.is_some_and(|link| link.parent == basis.hash() && link.digest() == outcome)
}

impl Message {
    /// The topic, outcome and certificate, if it claims that the referees after `basis` have decided something.
    pub(crate) fn decision_after(&self, basis: &Hashed<Header>) -> Option<(Topic, Hash, &Decision)> {
        let round = basis.round + 1;
        match self {
            Message::Lists(of, lists, decision) if *of == round => {
                Some((Topic::Lists, lists.hash(), decision))
            }
            Message::Block(it) if it.header.round == round && it.header.parent == basis.hash() => {
                Some((Topic::Block, it.header.hash(), &it.decision))
            }
            Message::Agreement(of, topic, Agreement::Decided { outcome, decision, link, .. })
                if *of == round && is_linked(basis, *topic, *outcome, link.as_ref()) =>
            {
                Some((*topic, *outcome, decision))
            }
            _ => None,
        }
    }

    pub fn kind(&self) -> MessageKind {
        match self {
            Message::Configuration(_, Configuration::Config(_)) => MessageKind::Config,
            Message::Configuration(_, Configuration::MemList(_)) => MessageKind::MemList,
            Message::Configuration(_, Configuration::Member(_)) => MessageKind::Member,
            Message::Configuration(_, Configuration::Entries(..)) => MessageKind::Entries,
            Message::Commitment(_, Commitment::Crosscheck { .. }) => MessageKind::Crosscheck,
            Message::Commitment(..) => MessageKind::SemiCommitment,
            Message::Lists(..) => MessageKind::Lists,
            Message::Committee(_, message) => message.kind(),
            Message::Transactions(_) | Message::Leftovers(..) => MessageKind::Transactions,
            Message::CrossShard(_) => MessageKind::CrossShard,
            Message::Result(_) => MessageKind::Result,
            Message::Impeach(..) => MessageKind::Impeach,
            Message::New(..) | Message::Evicted(_) => MessageKind::New,
            Message::Register(..) => MessageKind::Register,
            Message::Agreement(_, _, message) => message.kind(),
            Message::Block(_) | Message::Undecided(..) => MessageKind::Block,
            Message::Shard(..) => MessageKind::Shard,
            Message::Ask(..) => MessageKind::Ask,
            Message::Query(..) => MessageKind::Query,
            Message::Advice(_) => MessageKind::Advice,
            Message::Permit(..) => MessageKind::Permit,
            Message::CommitteeBlock(..) => MessageKind::CommitteeBlock,
        }
    }
}

impl Committee {
    fn kind(&self) -> MessageKind {
        match self {
            Committee::Holdings(_) | Committee::Voters(_) => MessageKind::Announce,
            Committee::Offer(_) | Committee::Pass(_) | Committee::OfferVote(_) => MessageKind::Forward,
            Committee::First(_) | Committee::PassFirst(_) => MessageKind::Forward,
            Committee::TxList(_) => MessageKind::TxList,
            Committee::AskList | Committee::AskProposal | Committee::AskCertificate => MessageKind::Ask,
            Committee::Vote(_) => MessageKind::Vote,
            Committee::Propose(_) => MessageKind::Propose,
            Committee::Echo(..) => MessageKind::Echo,
            Committee::Confirm(_) => MessageKind::Confirm,
            Committee::Certified(_) => MessageKind::Certificate,
            Committee::Witness(_) => MessageKind::Witness,
            Committee::Accuse(_) => MessageKind::Accuse,
            Committee::Back(..) => MessageKind::Back,
        }
    }
}

impl Agreement {
    fn kind(&self) -> MessageKind {
        match self {
            Agreement::Contribute(item) if matches!(**item, Item::Deal(..)) => MessageKind::Deal,
            Agreement::Contribute(_) => MessageKind::Share,
            Agreement::Report(_) => MessageKind::Report,
            Agreement::Fetch(_) | Agreement::Recall => MessageKind::Ask,
            Agreement::Items(_) => MessageKind::Items,
            Agreement::Pass { .. } => MessageKind::Forward,
            Agreement::Lock(_) | Agreement::EarlierLock { .. } => MessageKind::Lock,
            Agreement::Propose { .. } => MessageKind::Propose,
            Agreement::Echo { .. } => MessageKind::Echo,
            Agreement::Confirm { .. } => MessageKind::Confirm,
            Agreement::Decided { .. } => MessageKind::Certificate,
        }
    }
}
