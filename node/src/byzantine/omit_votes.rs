//! A leader that tallies its accomplices' votes and one honest one, so that nothing gets a majority.

use std::collections::BTreeSet;

use cycledger_protocol::NodeId;
use cycledger_protocol::claim::Voters;
use cycledger_protocol::message::Committee;
use cycledger_protocol::schedule::slot::VOTERS;
use cycledger_protocol::statement::Tag;

use super::Stage;

pub(super) fn act(stage: &mut Stage<'_>) {
    stage.rewrite_at(VOTERS, |stage, slot, message| {
        let Committee::Voters(voters) = message else { return None };
        let kept = Voters(kept(stage, voters.body.0.iter().copied()));
        stage.hides_announcement().then(|| Committee::Voters(stage.context.signed(Tag::Voters, slot, kept)))
    });
    stage.rewrite_proposal(|stage, slot, proposal| {
        stage.retally(slot, proposal, |tally| {
            let kept = kept(stage, tally.ballots.iter().map(|ballot| ballot.voter));
            tally.ballots.retain(|ballot| kept.contains(&ballot.voter));
            stage.recount(slot, tally);
        })
    });
}

fn kept(stage: &Stage<'_>, voters: impl Iterator<Item = NodeId>) -> BTreeSet<NodeId> {
    let (hostile, honest): (Vec<NodeId>, Vec<NodeId>) = voters.partition(|&voter| stage.is_hostile(voter));
    hostile.into_iter().chain(honest.first().copied()).collect()
}
