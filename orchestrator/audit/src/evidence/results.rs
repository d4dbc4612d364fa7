//! A committee's certified result, counted again from the signed ballots that it rests on.

use std::collections::BTreeMap;

use cycledger_node::Listing;
use cycledger_protocol::claim::{Answer, Backing, Ballot, Certified, Finding, Tally, Vote};
use cycledger_protocol::crypto::{Digest, Hashed};
use cycledger_protocol::extensions::pre_query::Advice;
use cycledger_protocol::statement::{Signed, Slot, Tag};
use cycledger_protocol::{Hash, NodeId, Step};

use super::Verified;
use crate::majority;

/// A result whose certificate holds.
pub(crate) struct Outcome {
    pub certified: Certified,
    /// Empty for a step without a vote.
    pub votes: Votes,
    /// What no honest member should have confirmed, worded to follow "a result that".
    pub defect: Option<&'static str>,
}

/// One vote on a TXList.
#[derive(Default)]
pub(crate) struct Votes {
    /// In voting order.
    pub transactions: Vec<Hash>,
    /// Those that members really signed.
    pub ballots: BTreeMap<NodeId, Vec<Vote>>,
    /// What follows from those ballots, whatever the leader said.
    pub decision: Vec<Vote>,
    /// `pre_query`: what other leaders said, and what was set aside for it.
    pub advice: Vec<Signed<Advice>>,
    pub set_aside: Vec<Hash>,
}

impl Outcome {
    pub fn slot(&self) -> Slot {
        self.certified.slot
    }

    pub fn digest(&self) -> Hash {
        self.certified.claim.hash()
    }
}

impl Votes {
    /// A member without a ballot voted Unknown on everything.
    pub fn ballot(&self, member: NodeId) -> &[Vote] {
        self.ballots.get(&member).map_or(&[], Vec::as_slice)
    }

    pub fn decided(&self) -> impl Iterator<Item = (Hash, Vote)> {
        self.transactions.iter().copied().zip(self.decision.iter().copied())
    }
}

fn ids_digest(ids: &[Hash]) -> Hash {
    Hash::of("transactions", ids)
}

fn sifted_digest(advice: &[Signed<Advice>], set_aside: &[Hash]) -> Hash {
    Hash::of("sifted", &(advice, ids_digest(set_aside)))
}

/// The digest of the TXList, which its leader and its voters sign.
pub(crate) fn digest_of(listing: &Listing) -> Hash {
    match listing {
        Listing::Intra { transactions, advice, set_aside } => {
            Hash::of("tx list", &(ids_digest(transactions), sifted_digest(advice, set_aside)))
        }
        Listing::Inter(lists) => {
            let lists: Vec<_> = lists.iter().map(|(certified, ids)| (certified, ids_digest(ids))).collect();
            Hash::of("incoming lists", &lists)
        }
    }
}

/// What a voter signs.
pub(super) fn ballot_digest(tally: &Tally, ballot: &Ballot) -> Hash {
    Hash::of("votes", &(tally.list.digest, &ballot.votes))
}

/// Incoming lists take turns. Each transaction comes with the place of its list.
fn in_turns(lists: &[(Certified, Vec<Hash>)]) -> impl Iterator<Item = (usize, Hash)> {
    let longest = lists.iter().map(|(_, ids)| ids.len()).max().unwrap_or(0);
    (0..longest).flat_map(move |turn| {
        lists.iter().enumerate().filter_map(move |(place, (_, ids))| Some((place, *ids.get(turn)?)))
    })
}

pub(super) fn in_voting_order(listing: &Listing) -> Vec<Hash> {
    match listing {
        Listing::Intra { transactions, .. } => transactions.clone(),
        Listing::Inter(lists) => in_turns(lists).map(|(_, id)| id).collect(),
    }
}

impl Verified {
    /// An error means that this is not what the committee certified.
    pub(super) fn outcome(
        &self,
        certified: &Certified,
        vote: Option<&(Listing, Hashed<Tally>)>,
    ) -> Result<Outcome, String> {
        self.check_certified(certified)?;
        let Some((listing, tally)) = vote else {
            let defect = certified.slot.step.has_vote().then_some("rests on no vote");
            return Ok(Outcome { certified: certified.clone(), votes: Votes::default(), defect });
        };
        if certified.claim.backing != Backing::of(tally.clone()).digest() {
            return Err("its ballots are not those that were certified".into());
        }
        if tally.list.digest != digest_of(listing) {
            return Err("its TXList is not the one that was voted on".into());
        }
        let (slot, finding) = (certified.slot, &certified.claim.finding);
        let votes = self.recount(slot, listing, tally);
        let defect = miscount(finding, listing, tally, &votes).or_else(|| self.forged_list(slot, listing));
        Ok(Outcome { certified: certified.clone(), votes, defect })
    }

    pub(super) fn recount(&self, slot: Slot, listing: &Listing, tally: &Tally) -> Votes {
        let (members, transactions) = (self.members(slot.committee), in_voting_order(listing));
        let fits =
            |ballot: &&Ballot| ballot.votes.len() == transactions.len() && members.contains(&ballot.voter);
        let with_bytes = |ballot| (ballot, self.keyring.bytes(Tag::Vote, slot, ballot_digest(tally, ballot)));
        let fitting: Vec<(&Ballot, Vec<u8>)> = tally.ballots.iter().filter(fits).map(with_bytes).collect();
        let answers =
            self.keyring.verify(fitting.iter().map(|(it, bytes)| (it.voter, &bytes[..], it.signature)));
        let signed = fitting.iter().zip(answers).filter(|(_, valid)| *valid);
        let ballots: BTreeMap<_, _> = signed.map(|((it, _), _)| (it.voter, it.votes.clone())).collect();

        let mut counts = vec![(0, 0); transactions.len()];
        for ballot in ballots.values() {
            for (&vote, (yes, no)) in ballot.iter().zip(&mut counts) {
                *yes += usize::from(vote == Vote::Yes);
                *no += usize::from(vote == Vote::No);
            }
        }
        let decide = |(yes, no)| match majority(members.len()) {
            needed if yes >= needed => Vote::Yes,
            needed if no >= needed => Vote::No,
            _ => Vote::Unknown,
        };
        let (advice, set_aside) = match listing {
            Listing::Intra { advice, set_aside, .. } => (advice.clone(), set_aside.clone()),
            Listing::Inter(_) => Default::default(),
        };
        Votes { transactions, ballots, decision: counts.into_iter().map(decide).collect(), advice, set_aside }
    }

    pub(super) fn forged_list(&self, slot: Slot, listing: &Listing) -> Option<&'static str> {
        let Listing::Inter(lists) = listing else { return None };
        let are_certified = lists.iter().all(|(certified, ids)| {
            let Finding::Intra { outgoing, .. } = &certified.claim.finding else { return false };
            let is_known = self.results_of(certified.slot.committee).any(|it| it.certified == *certified);
            certified.slot.step == Step::Intra
                && outgoing.get(usize::from(slot.committee)) == Some(&ids_digest(ids))
                && (is_known || self.check_certified(certified).is_ok())
        });
        (!are_certified).then_some("answers a list that no committee certified")
    }
}

/// How a tally and its finding differ from the `votes` that were counted again.
pub(super) fn miscount(
    finding: &Finding,
    listing: &Listing,
    tally: &Tally,
    votes: &Votes,
) -> Option<&'static str> {
    if votes.ballots.len() < tally.ballots.len() {
        return Some("counts a ballot that no member signed");
    }
    (votes.decision != tally.decision || !follows(finding, listing, &votes.decision))
        .then_some("does not follow from its ballots")
}

/// Whether the finding tells those outside the committee of this very list and decision.
fn follows(finding: &Finding, listing: &Listing, decided: &[Vote]) -> bool {
    match (finding, listing) {
        (
            Finding::Intra { list, sifted, decision, .. },
            Listing::Intra { transactions, advice, set_aside },
        ) => {
            [*list, *sifted, *decision]
                == [ids_digest(transactions), sifted_digest(advice, set_aside), Hash::of("decision", decided)]
        }
        (Finding::Inter { answers }, Listing::Inter(lists)) => {
            let unanswered = |(from, ids): &(Certified, Vec<Hash>)| Answer {
                home: from.slot.committee,
                list: ids_digest(ids),
                decision: Vec::new(),
            };
            let mut due: Vec<Answer> = lists.iter().map(unanswered).collect();
            in_turns(lists).zip(decided).for_each(|((place, _), &vote)| due[place].decision.push(vote));
            *answers == due
        }
        _ => false,
    }
}
