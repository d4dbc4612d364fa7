//! The proofs in a block: its place in the chain, the referees' certificate, and the beacon.

use cycledger_protocol::block::Block;
use cycledger_protocol::crypto::{Check, Digest, scrape};
use cycledger_protocol::{Hash, NodeId};

use super::Chain;
use crate::{majority, short};

impl Chain {
    pub(super) fn check_link_and_certificate(&self, block: &Block) -> Result<(), String> {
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
        self.check_certificate(block)
    }

    fn check_certificate(&self, block: &Block) -> Result<(), String> {
        let (referees, signatures) = (&self.tip.next.referees, &block.decision.certificate.0);
        let message = block.signed_bytes(self.id);
        let mut checks = Vec::new();
        for (&node, &signature) in signatures {
            let keys = self.keys(node, &self.tip).filter(|_| referees.contains(&node));
            let keys =
                keys.ok_or_else(|| format!("node {node} is in its certificate, but was no referee"))?;
            checks.push(Check { key: keys.signing, message: &message, signature });
        }
        let answers = signatures.keys().zip(self.verifier.verify_each(&checks));
        let bad: Vec<NodeId> = answers.filter(|(_, valid)| !valid).map(|(&node, _)| node).collect();
        let (signed, needed) = (signatures.len(), majority(referees.len()));
        match bad.first() {
            Some(_) if bad.len() == signed => Err("no signature in its certificate is on this header".into()),
            Some(node) => Err(format!("the signature of referee {node} in its certificate is not valid")),
            None if signed < needed => {
                Err(format!("its certificate has {signed} signatures, and it takes {needed}"))
            }
            None => Ok(()),
        }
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
