//! A leader that overrules the votes: it accepts what its committee did not, or else rejects what it did.

use cycledger_protocol::claim::Vote;

use super::Proxy;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_proposal(|proxy, slot, proposal| {
        proxy.retally(slot, proposal, |tally| {
            let all_accepted = tally.decision.iter().all(|&vote| vote == Vote::Yes);
            tally.decision.fill(if all_accepted { Vote::No } else { Vote::Yes });
        })
    });
}
