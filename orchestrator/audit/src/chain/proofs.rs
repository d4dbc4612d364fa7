//! The proofs in a block: its place in the chain, the referees' certificate, and the beacon.

use cycledger_protocol::block::Block;
use cycledger_protocol::crypto::{Digest, scrape};
use cycledger_protocol::statement::{Tag, View};
use cycledger_protocol::{Hash, Topic};

use super::Chain;
use crate::{majority, short};

impl Chain {
    pub(crate) fn check_link_and_certificate(&self, block: &Block) -> Result<(), String> {
        let (header, tip) = (&block.header, &self.tip);
        if Some(header.round) != tip.round.checked_add(1) {
            return Err(format!("its header says round {}, after round {}", header.round, tip.round));
        }
        if header.parent != tip.hash() {
            let (named, real) = (short(header.parent), short(tip.hash()));
            return Err(format!("it names {named} as its parent, but block {} is {real}", tip.round));
        }
        if header.body != block.body.digest() {
            return Err("its body is not the one that its header names".into());
        }
        let (keyring, decision) = (self.keyring(), &block.decision);
        let view = View { round: header.round, topic: Topic::Block, number: decision.view };
        keyring.referees_certify(
            "header",
            &keyring.bytes(Tag::Confirm, view, block.hash()),
            &decision.certificate,
        )
    }

    /// The randomness must come from shares that more than half of the referees are proved to have opened.
    pub(super) fn check_beacon(&self, block: &Block) -> Result<(), String> {
        let (referees, beacon) = (&self.tip.next.referees, &block.body.beacon);
        let mut shares = Vec::new();
        for (&place, opening) in &beacon.openings {
            let place = usize::from(place);
            let holder = referees.get(place).and_then(|&referee| self.keys(referee, &self.tip));
            match holder.zip(beacon.encrypted.get(place)) {
                Some((keys, &encrypted)) if opening.verify(keys.beacon, encrypted) => {
                    shares.push((place, opening))
                }
                _ => return Err(format!("the proof of beacon share {place} does not hold")),
            }
        }
        let needed = majority(referees.len());
        let secret = scrape::reconstruct(&shares, needed)
            .ok_or_else(|| format!("the beacon has {} shares, and it takes {needed}", shares.len()))?;
        if block.header.randomness != Hash::of("beacon", &(self.id, block.header.round, secret)) {
            return Err("the randomness is not what the beacon's shares give".into());
        }
        Ok(())
    }
}
