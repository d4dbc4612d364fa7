//! What a leader's signatures prove against it, and what they do not.

use super::network::{Network, slot};
use crate::claim::{Ballot, Holdings, Proposal, Tally, TxList, Vote, Voters};
use crate::crypto::Hashed;
use crate::message::{Committee, Witness};
use crate::statement::{Signed, Slot, Tag};
use crate::{Charge, Context, Hash, Refusal, Step, tally_proposal};

/// An honest intra step with one valid transaction, and what its leader signed.
struct Scene {
    network: Network,
    slot: Slot,
    list: Signed<Hashed<TxList>>,
    proposal: Signed<Proposal>,
}

impl Scene {
    fn new() -> Scene {
        let network = Network::new();
        let payment = network.pay(&[network.coin(0, 0)], 0, 1);
        let (network, slot) = (network.offering(&[payment]).before(Step::Inter), slot(Step::Intra));
        let list =
            network.find_in(slot, |it| if let Committee::TxList(it) = it { Some(it.clone()) } else { None });
        let proposal =
            network.find_in(slot, |it| if let Committee::Propose(it) = it { Some(it.clone()) } else { None });
        Scene { network, slot, list, proposal }
    }

    fn leader(&self) -> &Context {
        self.network.key_member(0, 0)
    }

    fn proves(&self, witness: Witness) -> Result<Charge, Refusal> {
        witness.proves(self.network.key_member(0, 1), self.slot, None)
    }

    fn retallied(&self, change: impl FnOnce(&mut Tally)) -> Signed<Proposal> {
        let mut tally = Tally::clone(&self.proposal.body.backing.tallies[0]);
        change(&mut tally);
        let proposal = tally_proposal(self.leader(), self.slot, &self.list.body, tally);
        self.leader().signed(Tag::Propose, self.slot, proposal)
    }

    fn proves_of_tally(&self, change: impl FnOnce(&mut Tally)) -> Result<Charge, Refusal> {
        self.proves(Witness::BadProposal(self.retallied(change), Some(self.list.body.clone())))
    }
}

#[test]
fn equivocation_is_two_proposals_by_the_leader_for_one_slot() {
    let scene = Scene::new();
    let (real, other) = (scene.proposal.signed_digest(), Hash([9; 32]));
    let paired_with = |signed| scene.proves(Witness::Rivals(Tag::Propose, real, signed));
    let echoes = [real.digest, other].map(|digest| scene.leader().sign_digest(Tag::Echo, scene.slot, digest));

    assert_eq!(
        paired_with(scene.leader().sign_digest(Tag::Propose, scene.slot, other)),
        Ok(Charge::Equivocation)
    );
    assert_eq!(paired_with(real), Err(Refusal::NoOffence));
    assert_eq!(
        paired_with(scene.leader().sign_digest(Tag::Propose, slot(Step::Inter), other)),
        Err(Refusal::NotSigned)
    );
    assert_eq!(
        paired_with(scene.network.referee().sign_digest(Tag::Propose, scene.slot, other)),
        Err(Refusal::NotSigned)
    );
    assert_eq!(scene.proves(Witness::Rivals(Tag::Echo, echoes[0], echoes[1])), Err(Refusal::NoOffence));
}

#[test]
fn a_tally_is_bad_unless_it_follows_from_members_own_ballots() {
    let scene = Scene::new();
    let outsider = scene.network.referee();
    let signature = outsider.sign(Ballot::statement(scene.slot, scene.list.body.hash(), &[Vote::Yes]));
    let foreign = Ballot { voter: outsider.me, votes: vec![Vote::Yes], signature };

    assert_eq!(scene.proves_of_tally(|_| {}), Err(Refusal::NoOffence));
    assert_eq!(scene.proves_of_tally(|tally| tally.decision = vec![Vote::No]), Ok(Charge::BadTally));
    assert_eq!(scene.proves_of_tally(|tally| tally.ballots[0].votes = vec![Vote::No]), Ok(Charge::BadTally));
    assert_eq!(
        scene.proves_of_tally(|tally| tally.ballots[0] = tally.ballots[1].clone()),
        Ok(Charge::BadTally)
    );
    assert_eq!(scene.proves_of_tally(|tally| tally.ballots[0] = foreign), Ok(Charge::BadTally));
}

#[test]
fn an_accuser_cannot_swap_the_votes_under_an_honest_signature() {
    let scene = Scene::new();
    let mut framed = scene.proposal.clone();
    framed.body.backing = scene.retallied(|tally| tally.ballots.clear()).body.backing;
    assert_eq!(
        scene.proves(Witness::BadProposal(framed, Some(scene.list.body.clone()))),
        Err(Refusal::NotSigned)
    );
}

#[test]
fn leaving_out_what_was_announced_is_proved() {
    let scene = Scene::new();
    let (leader, slot) = (scene.leader(), scene.slot);
    let holdings: Signed<Holdings> = leader.signed(Tag::Holdings, slot, scene.list.body.holdings());
    let empty = leader.signed(Tag::TxList, slot, Hashed::new(TxList::intra(Vec::new())));
    let voters = leader.signed(Tag::Voters, slot, Voters(scene.network.members(0).into_iter().collect()));
    let one_short = scene.retallied(|tally| drop(tally.ballots.pop()));

    assert_eq!(scene.proves(Witness::LeftOut(holdings.clone(), empty)), Ok(Charge::OmittedTransactions));
    assert_eq!(scene.proves(Witness::LeftOut(holdings, scene.list.clone())), Err(Refusal::NoOffence));
    assert_eq!(scene.proves(Witness::VotesLeftOut(voters.clone(), one_short)), Ok(Charge::OmittedVotes));
    assert_eq!(scene.proves(Witness::VotesLeftOut(voters, scene.proposal.clone())), Err(Refusal::NoOffence));
}

#[test]
fn an_ill_formed_list_is_proof_as_such_and_is_judged_no_further() {
    let scene = Scene::new();
    let twice = scene.network.pay(&[scene.network.coin(0, 1)], 0, 1);
    let list = scene.leader().signed(Tag::TxList, scene.slot, Hashed::new(TxList::intra(vec![twice; 2])));
    let holdings = scene.leader().signed(Tag::Holdings, scene.slot, scene.list.body.holdings());
    let proposal = scene.retallied(|tally| tally.list = list.signed_digest());

    assert_eq!(scene.proves(Witness::BadList(list.clone())), Ok(Charge::OmittedTransactions));
    assert_eq!(scene.proves(Witness::LeftOut(holdings, list.clone())), Err(Refusal::NoOffence));
    assert_eq!(scene.proves(Witness::BadProposal(proposal, Some(list.body))), Err(Refusal::NoOffence));
}
