//! Spares a second run of a record the signatures and proofs that the first has stored.

use cycledger_protocol::statement::Tag;
use cycledger_protocol::{Genesis, Hash, NodeId, Signature, Verifier};

use super::Evidence;
use super::results::ballot_digest;
use crate::keyring::Setting;

impl Evidence {
    /// Gives `verifier` the kinds of which a round has many. They are not checked, so no audit may use it afterwards.
    #[doc(hidden)]
    pub fn recall(&self, genesis: &Genesis, parent: Hash, verifier: &Verifier) {
        let keyed = |node: NodeId, signature: Signature| {
            Some((genesis.keys.get(usize::from(node))?.signing, signature))
        };
        match self {
            Self::Sortition { committee, entry, key, input } => {
                verifier.recall_placement(*key, input, genesis.params.committees, (*committee, entry.proof));
            }
            Self::Result(certified, vote) => {
                let bytes = |tag, digest| Setting::of(genesis, parent).bytes(tag, certified.slot, digest);
                let confirms = certified.certificate.0.iter().filter_map(|(&node, &it)| keyed(node, it));
                verifier.recall_signatures(&bytes(Tag::Confirm, certified.claim.hash()), confirms);
                let Some((_, tally)) = vote else { return };
                for ballot in &tally.ballots {
                    let message = bytes(Tag::Vote, ballot_digest(tally, ballot));
                    verifier.recall_signatures(&message, keyed(ballot.voter, ballot.signature).into_iter());
                }
            }
            Self::Lists(..) | Self::New(..) | Self::EvictedByBlock(..) => {}
        }
    }
}
