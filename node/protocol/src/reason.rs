//! Why a node refuses a message: one reason for each check of the protocol.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{MessageKind, NodeId, Refusal};

macro_rules! reasons {
    ($($variant:ident = $name:literal, $meaning:literal;)+) => {
        crate::named! {
            /// Why a message had no effect, or not the one that it asked for. A harmless repeat has no reason.
            Reason { $(#[doc = $meaning] $variant = $name,)+ }
        }

        impl Reason {
            /// One sentence for a user.
            pub fn meaning(self) -> &'static str {
                match self {
                    $(Reason::$variant => $meaning,)+
                }
            }
        }
    };
}

reasons! {
    // The gate.
    OtherRound = "other-round", "It belongs to another round than the receiver's.";
    NoSuchScope = "no-such-scope", "It names a committee, step or term that does not exist.";
    WrongSender = "wrong-sender", "The sender's seat may not send it.";
    WrongReceiver = "wrong-receiver", "The receiver's seat has no use for it.";
    TooEarly = "too-early", "Its window has not opened.";
    TooLate = "too-late", "Its window has closed.";
    TooMany = "too-many", "The sender has sent all that it may of this kind.";
    TooLarge = "too-large", "It is larger than any that an honest node sends.";

    // Member lists.
    BadEntry = "bad-entry", "Its sortition proof does not place that node in this committee.";
    UnsignedCommitment = "unsigned-commitment", "The leader did not sign that member list.";
    BadCommitment = "bad-commitment", "The semi-commitment is not the hash of the member list.";
    AmendsNothing = "amends-nothing", "It amends a semi-commitment that never came.";

    // A committee's step.
    OtherTerm = "other-term", "The receiver takes no part in that slot or view.";
    UnsignedAnnouncement = "unsigned-announcement", "The leader did not sign the announcement.";
    UnsignedList = "unsigned-list", "The leader did not sign the TXList.";
    IllFormedList = "ill-formed-list", "The list is too long, repeats itself or holds what does not belong there.";
    SkipsRemaining = "skips-remaining", "The TXList does not begin with the Remaining TX List.";
    BadCrossShard = "bad-cross-shard", "The incoming list is not one that its home certified for this shard.";
    OmitsMatter = "omits-matter", "The TXList leaves out something that was due.";
    BadBallot = "bad-ballot", "The ballot is not a member's signed vote on this TXList.";
    UnsignedProposal = "unsigned-proposal", "Whoever had the turn to propose did not sign it.";
    WrongBacking = "wrong-backing", "The votes that come with the proposal are not those that it names.";
    Rival = "rival", "Its author has signed another for the same turn.";
    BadTally = "bad-tally", "The decision does not follow from the signed votes.";
    OmitsVotes = "omits-votes", "The tally leaves out a vote that was due.";
    BadScores = "bad-scores", "The scores do not follow from the certified tallies.";
    OmitsResult = "omits-result", "The scores leave out a result that the committee certified.";
    BadHandover = "bad-handover", "The shard's roots are not those in the block.";
    CannotCheck = "cannot-check", "The receiver did not get the TXList, block or shard in time to check it.";
    LeaderKnownLate = "leader-known-late", "The receiver learned of this leader too late to have watched it.";
    LeaderAtFault = "leader-at-fault", "The receiver has already caught this leader at fault.";
    BadSignature = "bad-signature", "The sender's own signature is not valid.";
    BadCertificate = "bad-certificate", "More than half of the committee did not sign it.";
    IllFormedResult = "ill-formed-result", "The result does not bring what its claim names, or breaks a bound.";

    // Re-selection.
    UnsignedWitness = "unsigned-witness", "The leader did not sign the witness for this round, term and step.";
    NoOffence = "no-offence", "The leader signed the witness, but it shows no such offence.";
    NotSeen = "not-seen", "The receiver did not see the offence itself.";
    HoldsCertificate = "holds-certificate", "The leader was not silent: the receiver holds its certificate.";
    BeforeDeadline = "before-deadline", "The leader's deadline has not come.";
    NotImpeached = "not-impeached", "More than half of the committee did not back the charge.";
    BadEviction = "bad-eviction", "More than half of the referees did not sign NEW against that leader.";

    // Selection.
    BadRegistration = "bad-registration", "The registration lacks its proof of work, its node's signature, or a newcomer's proof of its sortition key.";
    KeyInUse = "key-in-use", "The newcomer's key already has a number.";
    NotFromNewcomer = "not-from-newcomer", "A newcomer registers in person, and this came from another node.";
    BadDeal = "bad-deal", "The deal is not its dealer's, or its shares do not fit its commitments.";
    BadShare = "bad-share", "It does not open that referee's share of the beacon.";

    // Agreement among the referees.
    BadReport = "bad-report", "A report is not signed or is too long, or the reports are too few.";
    WrongItem = "wrong-item", "The item does not belong to this topic, or is out of order.";
    NotAskedFor = "not-asked-for", "The receiver did not ask the sender for it.";
    BadLock = "bad-lock", "More than half of the referees did not echo that value in that view.";
    LockWithoutBodies = "lock-without-bodies", "An old lock came without the reports and items that it names.";
    AgainstLock = "against-lock", "The receiver is locked on another value.";
    OmitsReport = "omits-report", "The proposal leaves out a report that its proposer was given.";
    WrongOutcome = "wrong-outcome", "The reports lead to no outcome, or to another.";
    BadDecision = "bad-decision", "More than half of the round's referees did not sign it.";
    BrokenChain = "broken-chain", "Its blocks do not follow from the receiver's last one.";
    StillDeciding = "still-deciding", "It was decided in an earlier period, and the referees are still deciding.";
    IllFormedDecision = "ill-formed-decision", "The lists or the header do not fit the network's sizes.";
    WrongPart = "wrong-part", "It is not the shard's part that the header names.";
    WrongShard = "wrong-shard", "The shard does not have the roots that the header names.";

    // Extensions.
    BadAdvice = "bad-advice", "It is not that leader's signed answer to the question that was asked.";
    UnjustifiedSetAside = "unjustified-set-aside", "No signed advice denies a transaction that was set aside.";
    BadPermit = "bad-permit", "More than half of the referees did not permit the committee block.";
    AcceptsUnsigned = "accepts-unsigned", "The committee block would take a transaction that its owners did not sign.";
}

/// What a check comes to.
pub(crate) type Checked = Result<(), Reason>;

/// Passes if `condition` holds.
pub(crate) fn require(condition: bool, otherwise: Reason) -> Checked {
    if condition { Ok(()) } else { Err(otherwise) }
}

impl From<Refusal> for Reason {
    fn from(refusal: Refusal) -> Reason {
        match refusal {
            Refusal::NotSigned => Reason::UnsignedWitness,
            Refusal::NoOffence => Reason::NoOffence,
            Refusal::NotSeen => Reason::NotSeen,
            Refusal::Certified => Reason::HoldsCertificate,
            Refusal::TooEarly => Reason::BeforeDeadline,
        }
    }
}

/// A message that a node refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Refused {
    pub from: NodeId,
    pub kind: MessageKind,
    pub reason: Reason,
    /// Its place in this tick's inbox. `None` if it was checked later than it came, as batched signatures are.
    pub place: Option<u32>,
}
