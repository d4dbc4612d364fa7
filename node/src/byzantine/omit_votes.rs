//! A leader that tallies its accomplices' votes and one honest one, so that nothing gets a majority.

use std::collections::BTreeSet;

use cycledger_protocol::NodeId;
use cycledger_protocol::claim::Voters;
use cycledger_protocol::message::Committee;
use cycledger_protocol::schedule::slot::VOTERS;
use cycledger_protocol::statement::Tag;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_at(VOTERS, |proxy, slot, message| {
        let Committee::Voters(voters) = message else { return None };
        let kept = Voters(kept(proxy, voters.body.0.iter().copied()));
        proxy.hides_announcement().then(|| Committee::Voters(proxy.context.signed(Tag::Voters, slot, kept)))
    });
    proxy.rewrite_proposal(|proxy, slot, proposal| {
        proxy.retally(slot, proposal, |tally| {
            let kept = kept(proxy, tally.ballots.iter().map(|ballot| ballot.voter));
            tally.ballots.retain(|ballot| kept.contains(&ballot.voter));
            proxy.recount(slot, tally);
        })
    });
}

fn kept(proxy: &Proxy<'_>, voters: impl Iterator<Item = NodeId>) -> BTreeSet<NodeId> {
    let (hostile, honest): (Vec<NodeId>, Vec<NodeId>) = voters.partition(|&voter| proxy.is_hostile(voter));
    hostile.into_iter().chain(honest.first().copied()).collect()
}
