//! What a leader's own signatures prove against it.

use std::collections::BTreeSet;

use super::{full_list, omission, order, voting};
use crate::claim::{Backing, Matter, Proposal, TxList};
use crate::crypto::{Hash, Hashed};
use crate::ledger::Shard;
use crate::message::Witness;
use crate::phases::rank::Ranking;
use crate::phases::{handover, intra, scores};
use crate::statement::{Signed, SignedDigest, Slot, Tag};
use crate::{Charge, Context, Refusal, Step};

/// What a member makes of a proposal.
pub(super) enum Verdict {
    Sound,
    Offence(Charge),
    /// The member lacks the TXList or the block that the proposal speaks of.
    CannotTell,
}

/// Whether a whole proposal follows from its backing. Every member checks every vote's signature.
pub(super) fn examine(
    context: &Context,
    slot: Slot,
    proposal: &Proposal,
    list: Option<&Hashed<TxList>>,
) -> Verdict {
    let (finding, backing) = (&proposal.claim.finding, &proposal.backing);
    let members = context.members(slot.committee);
    let (sound, charge) = match slot.step {
        Step::FirstBlock | Step::SecondBlock | Step::ThirdBlock | Step::Intra | Step::Inter => {
            // A tally on a rival list must show that the leader signed it, or it could not be held against anyone.
            let leader = context.roster().leader(slot.committee, slot.term);
            let is_signed =
                |list| leader.is_some_and(|leader| context.is_signed_by(leader, Tag::TxList, slot, list));
            let tally = match (&backing.tallies[..], &backing.results[..]) {
                ([tally], []) if is_signed(tally.list) => tally,
                _ => return Verdict::Offence(Charge::BadTally),
            };
            let Some(list) = list.filter(|list| list.hash() == tally.list.digest) else {
                return Verdict::CannotTell;
            };
            let length = list.in_voting_order().len();
            let voters: BTreeSet<_> = tally.ballots.iter().map(|ballot| ballot.voter).collect();
            let sound = voters.len() == tally.ballots.len()
                && voters.len() <= members.len()
                && tally.decision == intra::decide(&tally.ballots, length, members.len())
                && *finding == voting::finding(context, slot, list, &tally.decision)
                && !voting::which_count(context, slot, list.hash(), length, &tally.ballots).contains(&false);
            (sound, Charge::BadTally)
        }
        Step::Scores => {
            let sound = scores::rest_on_certificates(context, slot, backing)
                && *finding == scores::finding(members, backing);
            (sound, Charge::BadScores)
        }
        Step::Handover => {
            let Some(due) = handover::finding(context, slot.committee) else { return Verdict::CannotTell };
            (*finding == due && *backing == Backing::default(), Charge::BadHandover)
        }
        Step::Commitment => return Verdict::CannotTell,
    };
    if sound { Verdict::Sound } else { Verdict::Offence(charge) }
}

impl Witness {
    /// All that the leader is said to have signed.
    pub fn signed_digests(&self) -> Vec<(Tag, SignedDigest)> {
        match self {
            Witness::Rivals(tag, first, second) => vec![(*tag, *first), (*tag, *second)],
            Witness::BadList(list) => vec![(Tag::TxList, list.signed_digest())],
            Witness::LeftOut(holdings, list) | Witness::PushedOut(holdings, list, _) => {
                vec![(Tag::Holdings, holdings.signed_digest()), (Tag::TxList, list.signed_digest())]
            }
            Witness::BadProposal(proposal, _) => vec![(Tag::Propose, proposal.signed_digest())],
            Witness::VotesLeftOut(voters, proposal) => {
                vec![(Tag::Voters, voters.signed_digest()), (Tag::Propose, proposal.signed_digest())]
            }
        }
    }

    /// The digests that the leader is said to have signed.
    pub(super) fn digests(&self) -> Vec<Hash> {
        self.signed_digests().into_iter().map(|(_, signed)| signed.digest).collect()
    }

    /// Whether the leader of `slot` signed all of it, for that very slot.
    pub(crate) fn is_signed(&self, context: &Context, slot: Slot) -> bool {
        let whole = match self {
            Witness::BadProposal(proposal, _) | Witness::VotesLeftOut(_, proposal) => {
                proposal.body.is_whole()
            }
            _ => true,
        };
        let leader = context.roster().leader(slot.committee, slot.term).filter(|_| whole);
        leader.is_some_and(|leader| {
            self.signed_digests()
                .into_iter()
                .all(|(tag, signed)| context.is_signed_by(leader, tag, slot, signed))
        })
    }

    /// The charge that this proves against the leader of `slot`, in which votes are judged against `shard`.
    pub(crate) fn proves(
        &self,
        context: &Context,
        slot: Slot,
        shard: Option<&Shard>,
    ) -> Result<Charge, Refusal> {
        if !self.is_signed(context, slot) {
            return Err(Refusal::NotSigned);
        }
        // Only the form bounds what a list costs to judge, and `BadList` is the proof against one without it.
        if let Witness::LeftOut(_, Signed { body: list, .. })
        | Witness::PushedOut(_, Signed { body: list, .. }, _)
        | Witness::BadProposal(_, Some(list)) = self
            && !list.is_well_formed(context, slot)
        {
            return Err(Refusal::NoOffence);
        }
        // Elsewhere the shard changes with the certificate, so members would differ on the same witness.
        let shard = shard.filter(|_| omission::must_be_complete(slot.step));
        let ranking = shard.map(|shard| Ranking { context, home: slot.committee, shard });
        let charge = match self {
            // A leader rightly signs several statements of other kinds, such as its vote and its echo.
            Witness::Rivals(tag, first, second) => (matches!(tag, Tag::Propose | Tag::TxList)
                && first.digest != second.digest)
                .then_some(Charge::Equivocation),
            Witness::BadList(list) => {
                voting::check_list(context, slot, &list.body).err().map(|_| voting::charge(slot))
            }
            Witness::PushedOut(holdings, list, transaction) => {
                let due = std::slice::from_ref(transaction);
                let ranking = ranking.filter(|_| holdings.body.covers(Matter::Transaction(transaction.id())));
                ranking
                    .and_then(|it| full_list::pushed_out(it, &list.body, due))
                    .map(|_| omission::charge(slot))
            }
            Witness::LeftOut(holdings, list) => {
                let overtakes = |ranking| order::overtakes(ranking, &list.body, &holdings.body);
                let offends = omission::leaves_out(context, &list.body, &holdings.body)
                    || ranking.is_some_and(overtakes);
                offends.then(|| omission::charge(slot))
            }
            Witness::BadProposal(proposal, list) => {
                match examine(context, slot, &proposal.body, list.as_ref()) {
                    Verdict::Offence(charge) => Some(charge),
                    Verdict::Sound | Verdict::CannotTell => None,
                }
            }
            Witness::VotesLeftOut(voters, proposal) => {
                let tally = proposal.body.backing.tallies.first().filter(|_| slot.step.has_vote());
                tally.is_some_and(|tally| !tally.has_all(&voters.body.0)).then_some(Charge::OmittedVotes)
            }
        };
        charge.ok_or(Refusal::NoOffence)
    }
}
