//! The chain as one node knows it: the last header, and the links that lead there from genesis.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::block::{Decision, Header, Link};
use crate::crypto::{Check, Digest, Hash, Hashed, Verifier};
use crate::message::Extension;
use crate::reason::require;
use crate::statement::Certificate;
use crate::{Disk, Genesis, NodeId, Reason, Round, Topic, Write, encode, quorum};

const LINKS_FILE: &str = "links";
const TIP_FILE: &str = "tip";

#[derive(Clone, BorshSerialize)]
pub(crate) struct Chain {
    /// By round. Genesis has an empty decision.
    links: Vec<(Link, Decision)>,
    tip: Hashed<Header>,
}

impl Chain {
    /// The chain on `disk`, or just genesis if nothing whole is there.
    pub fn load(genesis: &Genesis, disk: &Disk) -> Chain {
        let mut links = vec![(genesis.header.link(), Decision::default())];
        let mut bytes = disk.get(LINKS_FILE).map_or(&[][..], Vec::as_slice);
        while let Ok(entry) = <(Link, Decision)>::deserialize(&mut bytes) {
            if entry.0.round as usize == links.len() {
                links.push(entry);
            }
        }
        let stored = disk.get(TIP_FILE).and_then(|bytes| Hashed::<Header>::try_from_slice(bytes).ok());
        let linked =
            |tip: &Hashed<Header>| links.get(tip.round as usize).is_some_and(|it| it.0 == tip.link());
        let tip = stored.filter(linked).unwrap_or_else(|| genesis.header.clone());
        links.truncate(tip.round as usize + 1);
        Chain { links, tip }
    }

    pub fn tip(&self) -> &Hashed<Header> {
        &self.tip
    }

    /// The hash of the block before `round`, or of the tip if that block has yet to come.
    pub fn parent_of(&self, round: Round) -> Hash {
        self.links.get(round as usize).map_or(self.tip.hash(), |(link, _)| link.parent)
    }

    /// The view in which the block of `round` was certified. Genesis has none.
    pub fn view(&self, round: Round) -> Option<u64> {
        self.links.get(round as usize).filter(|_| round > 0).map(|(_, decision)| decision.view)
    }

    pub fn tip_view(&self) -> Option<u64> {
        self.view(self.tip.round)
    }

    /// The referees of `round`. Those of round 1 also stand in for round 0.
    pub fn referees(&self, round: Round) -> &[NodeId] {
        self.links.get(round.saturating_sub(1) as usize).map_or(&[], |(link, _)| &link.referees)
    }

    /// What takes a node that is in `round` to the tip.
    pub fn extension_from(&self, round: Round) -> Option<Extension> {
        let ((_, decision), links) = self.links.get(round.max(1) as usize..)?.split_last()?;
        Some(Extension {
            links: links.to_vec(),
            header: self.tip.clone(),
            decision: decision.clone(),
            part: None,
        })
    }

    /// Follows `extension` if each new block is certified by the referees that its parent names. Old news
    /// leads to no writes.
    pub fn extend(
        &mut self,
        extension: &Extension,
        genesis: &Genesis,
        verifier: &Verifier,
    ) -> Result<Vec<Write>, Reason> {
        let header = &extension.header;
        if header.round <= self.tip.round {
            return Ok(Vec::new());
        }
        let mut fresh: Vec<_> =
            extension.links.iter().filter(|it| it.0.round > self.tip.round).cloned().collect();
        fresh.push((header.link(), extension.decision.clone()));
        let mut parent = &self.links.last().ok_or(Reason::BadDecision)?.0;
        for (link, decision) in &fresh {
            let message = decision.statement(link.round, Topic::Block, link.digest()).bytes(genesis.hash());
            let checks = decision.certificate.0.iter().map(|(&node, &signature)| {
                let keys = genesis.keys.get(usize::from(node)).or_else(|| parent.newcomers.get(&node))?;
                Some(Check { key: keys.signing, message: &message, signature })
            });
            let follows = link.round == parent.round + 1 && link.parent == parent.digest();
            require(follows, Reason::BrokenChain)?;
            let are_signed = |checks: Vec<_>| !verifier.verify_each(&checks).contains(&false);
            let is_certified = is_quorum_of(&parent.referees, &decision.certificate)
                && checks.collect::<Option<_>>().is_some_and(are_signed);
            require(is_certified, Reason::BadDecision)?;
            parent = link;
        }
        require(header.is_well_formed(&genesis.params), Reason::IllFormedDecision)?;
        let bytes = fresh.iter().flat_map(encode).collect();
        self.links.extend(fresh);
        self.tip = header.clone();
        Ok(vec![
            Write { file: LINKS_FILE, append: true, bytes },
            Write { file: TIP_FILE, append: false, bytes: encode(header) },
        ])
    }
}

pub(crate) fn is_quorum_of(group: &[NodeId], certificate: &Certificate) -> bool {
    certificate.0.len() >= quorum(group.len()) && certificate.0.keys().all(|signer| group.contains(signer))
}
