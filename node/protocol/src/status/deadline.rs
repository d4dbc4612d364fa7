//! What a node does at each deadline, in words that follow "It".

use crate::timers::{AgreementPoint, CommitmentPoint, PermitPoint, StepPoint, Timer};

pub(super) fn purpose(timer: Timer) -> String {
    match timer {
        Timer::Period => "opens the next round, if it has the block",
        Timer::Listen => "listens for a block that it may have missed",
        Timer::CatchUp => "asks again for a block that it may have missed",
        Timer::Leftovers => "passes on the transactions that missed the last block",
        Timer::TakeCopies => "takes in its copies of the last key members' leftovers",
        Timer::CopyLeftovers => "gives the next key members a copy of its leftovers, if it has any",
        Timer::Config => "shows the key members its sortition proof",
        Timer::MemList => "sends its member list to all who applied",
        Timer::AskShard { .. } => "asks for the shards that it lacks",
        Timer::Commitment(_, point) => in_the_exchange(point),
        Timer::Entry => "shows the referees its sortition proof",
        Timer::AskLists => "asks for the agreed member lists",
        Timer::AskCrossShard => "asks for the cross-shard lists that it lacks",
        Timer::Permit(_, PermitPoint::Ask) => "asks for the committees' blocks that it lacks",
        Timer::Permit(_, PermitPoint::Sign) => "permits the committees' blocks",
        Timer::Permit(_, PermitPoint::Publish) => "publishes its committee's block",
        Timer::Step(step, point) => return format!("{}, in the {step} step", in_a_step(point)),
        Timer::Register => "registers for the next round",
        Timer::PassRegistrations => "passes registrations on to the referees",
        Timer::Agreement(topic, point) => return format!("{} on the {topic}", in_an_agreement(point)),
        Timer::AskBlock => "asks for the block",
        Timer::RepeatNew => "tells the next referees again of the evictions that the block lacks",
        Timer::Closing => "passes on the shards that no committee has handed over",
    }
    .into()
}

fn in_the_exchange(point: CommitmentPoint) -> &'static str {
    match point {
        CommitmentPoint::Commit => "commits to its member list",
        CommitmentPoint::Crosscheck => "tells the referees what the leader's list lacks",
        CommitmentPoint::Forward => "sends leaders the entries that their lists lack",
        CommitmentPoint::Amend => "amends its member list, if that lacks anyone",
        CommitmentPoint::Deadline => "judges the leaders' member lists",
    }
}

fn in_a_step(point: StepPoint) -> &'static str {
    match point {
        StepPoint::Query => "asks other leaders about their coins",
        StepPoint::Announce => "announces what it holds",
        StepPoint::Offer => "offers what the leader lacks",
        StepPoint::List => "sends the TXList",
        StepPoint::AskList => "asks for the TXList if it has not come",
        StepPoint::Voters => "announces whose votes it holds",
        StepPoint::OfferVote => "offers its vote to all if the leader lacks it",
        StepPoint::Propose => "proposes",
        StepPoint::AskProposal => "asks for the proposal that others echo",
        StepPoint::Confirm => "confirms if it has enough echoes",
        StepPoint::AskCertificate => "asks for the certificate if it has not come",
        StepPoint::Count => "counts the votes on its accusation",
        StepPoint::Accuse { .. } => "accuses the leader if it has cause or no certificate",
    }
}

fn in_an_agreement(point: AgreementPoint) -> &'static str {
    match point {
        AgreementPoint::Gather => "gathers what it needs for a report",
        AgreementPoint::Report => "reports",
        AgreementPoint::View { .. } => "moves to the next view",
        AgreementPoint::Propose => "proposes",
        AgreementPoint::Confirm => "may confirm the proposal",
    }
}
