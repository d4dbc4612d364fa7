//! What no honest node should put its name to, tested before there is any certificate.
//!
//! Each defect is worded to follow "a proposal that" or "a deal that".

use std::collections::{BTreeMap, BTreeSet};

use cycledger_node::Listing;
use cycledger_protocol::claim::{Finding, Tally};
use cycledger_protocol::crypto::scrape::Deal;
use cycledger_protocol::message::Report;
use cycledger_protocol::statement::{Scope, Signed, SignedDigest, Slot, Tag};
use cycledger_protocol::{Hash, NodeId, Step, Topic};

use super::Verified;
use super::results::miscount;
use crate::chain::formulas::Cosine;
use crate::majority;

type Defect = Option<&'static str>;

impl Verified {
    pub fn is_signed_by(
        &self,
        node: NodeId,
        tag: Tag,
        scope: impl Into<Scope>,
        signed: SignedDigest,
    ) -> bool {
        let message = self.keyring.bytes(tag, scope, signed.digest);
        self.keyring.verify([(node, &message[..], signed.signature)]) == [true]
    }

    /// Whose turn it is to propose.
    pub fn proposer(&self, scope: Scope) -> Option<NodeId> {
        let referees = &self.roster().referees;
        match scope {
            Scope::Slot(slot) => self.roster().leader(slot.committee, slot.term),
            Scope::View(view) => {
                let turn = view.number.wrapping_add(view.round.into()).checked_rem(referees.len() as u64)?;
                Some(referees[turn as usize])
            }
            Scope::Round(_) => None,
        }
    }

    fn is_leaders(&self, tag: Tag, slot: Slot, signed: SignedDigest) -> bool {
        self.proposer(slot.into()).is_some_and(|leader| self.is_signed_by(leader, tag, slot, signed))
    }

    /// As `member` should find it. Only key members check the certificates of incoming lists.
    pub fn defect_of_vote(
        &self,
        member: NodeId,
        slot: Slot,
        finding: &Finding,
        (listing, tally): (&Listing, &Tally),
    ) -> Defect {
        if !self.is_leaders(Tag::TxList, slot, tally.list) {
            return Some("is on a TXList that its leader did not sign");
        }
        let is_key_member = self.roster().key_members(slot.committee).contains(&member);
        (self.defect_of_list(slot, listing))
            .or_else(|| miscount(finding, listing, tally, &self.recount(slot, listing, tally)))
            .or_else(|| is_key_member.then(|| self.forged_list(slot, listing))?)
    }

    fn defect_of_list(&self, slot: Slot, listing: &Listing) -> Defect {
        let is_well_formed = match listing {
            Listing::Intra { transactions, advice, set_aside } => {
                if !advice.iter().all(|it| self.is_leaders(Tag::Advice, it.body.slot, it.signed_digest())) {
                    return Some("rests on advice that no leader signed");
                }
                let mut ids = BTreeSet::new();
                slot.step != Step::Inter && transactions.iter().chain(set_aside).all(|id| ids.insert(id))
            }
            Listing::Inter(lists) => {
                slot.step == Step::Inter
                    && lists.is_sorted_by(|(one, _), (next, _)| one.slot.committee < next.slot.committee)
            }
        };
        (!is_well_formed).then_some("is on a TXList that repeats itself or is of another step")
    }

    pub fn defect_of_scores(&self, slot: Slot, finding: &Finding) -> Defect {
        let Finding::Scores { rests_on, scores } = finding else { return Some("has no scores") };
        let find = |digest: &Hash| self.results_of(slot.committee).find(|it| it.digest() == *digest);
        let Some(counted) = rests_on.iter().map(find).collect::<Option<Vec<_>>>() else {
            return Some("rests on a result that was not certified");
        };
        let score = |&member: &NodeId| {
            let mut cosine = Cosine::default();
            counted.iter().for_each(|it| cosine.add(it.votes.ballot(member), &it.votes.decision));
            (member, cosine.score())
        };
        let follow = counted.is_sorted_by(|one, next| one.slot().step < next.slot().step)
            && self.members(slot.committee).iter().map(score).eq(scores.iter().copied());
        (!follow).then_some("has scores that do not follow from the certified ballots")
    }

    pub fn defect_of_value(&self, topic: Topic, reports: &BTreeMap<NodeId, Report>) -> Defect {
        let referees = &self.roster().referees;
        let is_signed = |(&node, report): (&NodeId, &Report)| {
            let (digest, signature) = (Hash::of("report", &(topic, &report.items)), report.signature);
            referees.contains(&node)
                && self.is_signed_by(
                    node,
                    Tag::Report,
                    Scope::Round(self.round()),
                    SignedDigest { digest, signature },
                )
        };
        (reports.len() < majority(referees.len()) || !reports.iter().all(is_signed))
            .then_some("is not the signed reports of more than half of the referees")
    }

    pub fn defect_of_deal(&self, dealer: NodeId, deal: &Signed<Deal>) -> Defect {
        let (referees, signed) = (&self.roster().referees, deal.signed_digest());
        if !referees.contains(&dealer)
            || !self.is_signed_by(dealer, Tag::Deal, Scope::Round(self.round()), signed)
        {
            return Some("its dealer did not sign");
        }
        let holders: Vec<_> = referees.iter().filter_map(|&it| Some(self.keyring.keys(it)?.beacon)).collect();
        let bound_to = Hash::of("deal", &(self.keyring.setting.chain, self.round(), dealer));
        let question = Hash::of("audited deal", &(bound_to, &holders, signed.digest));
        let fits = || deal.body.verify(bound_to, &holders, majority(referees.len()));
        (!self.keyring.verifier.holds(question, fits))
            .then_some("has shares which do not fit its commitments")
    }
}
