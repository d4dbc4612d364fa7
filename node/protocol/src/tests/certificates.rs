//! Nothing counts without its proof: certificates, sortition entries, registrations, blocks and shards.

use super::network::{Network, slot};
use crate::block::{Decision, Header};
use crate::claim::{Certified, Delivery};
use crate::crypto::Hashed;
use crate::message::{Accusation, Configuration, Evicted, Extension, Registration};
use crate::phases::configuration::KnownEntries;
use crate::phases::selection::{Register, register};
use crate::seating::Entry;
use crate::statement::{Slot, Tag};
use crate::{Charge, Hash, Message, MessageKind, NodeId, Reason, Step, Topic, quorum};

#[test]
fn a_certificate_takes_more_than_half_of_that_committee_and_holds_for_one_slot() {
    let network = Network::new().before(Step::Inter);
    let real = network.certified(slot(Step::Intra));
    let signed_by = |signers: &[NodeId]| {
        let certificate = network.signatures(signers, Tag::Confirm.on(real.slot, real.claim.hash()));
        network.referee().is_certified(&Certified { certificate, ..real.clone() })
    };
    let members = network.members(0);
    let half = &members[..quorum(members.len()) - 1];

    assert!(signed_by(&members[..quorum(members.len())]));
    assert!(!signed_by(half));
    assert!(!signed_by(&[half, &network.members(1)[..1]].concat()));
    for elsewhere in [slot(Step::Inter), Slot { term: 1, ..real.slot }, Slot { round: 2, ..real.slot }] {
        assert!(!network.referee().is_certified(&Certified { slot: elsewhere, ..real.clone() }));
    }
}

#[test]
fn a_result_must_bring_the_very_transactions_that_were_certified() {
    let network = Network::new();
    let [listed, other] = [0, 1].map(|index| network.pay(&[network.coin(0, index)], 0, 1));
    let network = network.offering(&[listed]).before(Step::Inter);
    let real = network.find(|message| match message {
        Message::Result(it) if it.certified.slot == slot(Step::Intra) => Some(Delivery::clone(it)),
        _ => None,
    });

    let check = |delivery: Delivery| delivery.check(network.referee());
    assert_eq!(check(real.clone()), Ok(()));
    assert_eq!(check(Delivery { transactions: vec![other], ..real.clone() }), Err(Reason::IllFormedResult));
    assert_eq!(
        check(Delivery { decision: vec![crate::claim::Vote::No], ..real }),
        Err(Reason::IllFormedResult)
    );
}

#[test]
fn a_sortition_proof_seats_one_node_in_one_committee() {
    let network = Network::new().before(Step::Intra);
    let entry = network.find(|message| match message {
        Message::Configuration(_, Configuration::Config(entry)) => Some(*entry),
        _ => None,
    });
    let own = network.context(entry.node).committee().unwrap();
    let roster = network.referee().roster();
    let other = (0..).find(|&node| node != entry.node && roster.is_common_member(node)).unwrap();
    let seats =
        |committee, node| KnownEntries::new(committee).is_valid(network.referee(), &Entry { node, ..entry });

    assert!(seats(own, entry.node));
    assert!(!seats(1 - own, entry.node));
    assert!(!seats(own, other) && !seats(own, roster.referees[0]) && !seats(own, 999));
}

#[test]
fn a_registration_takes_the_work_and_the_nodes_own_signature() {
    let network = Network::new();
    let node = network.key_member(0, 0);
    let real = register(node);
    let counts = |it: Registration| Register::default().check(network.referee(), &[it]).is_ok();
    let signed = |nonce: u64, signer: &crate::Context| {
        let digest = Hash::of("registration", &(real.node, real.keys, nonce));
        let signature = signer.sign(Tag::Register.on(crate::statement::Scope::Round(1), digest));
        Registration { nonce, signature, ..real.clone() }
    };

    assert!(counts(signed(real.nonce, node)));
    assert!(!counts(signed(real.nonce - 1, node)));
    assert!(!counts(signed(real.nonce, network.referee())));
}

#[test]
fn a_node_follows_only_a_block_that_its_referees_certified() {
    let network = Network::new().before(Step::Handover);
    let (real, view) = (network.block().header.clone(), network.block().decision.view);
    let follows = |header: &Hashed<Header>, signers: &[NodeId], signed: Hash| {
        let statement = Decision { view, ..Decision::default() }.statement(1, Topic::Block, signed);
        let decision = Decision { view, certificate: network.signatures(signers, statement) };
        let extension = Extension { links: Vec::new(), header: header.clone(), decision, part: None };
        let mut node = network.fresh(network.members(0)[0]);
        node.tick(0, &[(0, Message::Block(Box::new(extension)).into())], &[]);
        node.context().chain.tip().round == 1
    };
    let richer = Hashed::new(Header { balances: vec![1], ..Header::clone(&real) });
    let orphan = Hashed::new(Header { parent: Hash([9; 32]), ..Header::clone(&real) });
    let referees = network.referees();

    assert!(follows(&real, &referees[..2], real.hash()));
    assert!(!follows(&real, &referees[..1], real.hash()));
    assert!(!follows(&real, &network.members(0), real.hash()));
    assert!(!follows(&richer, &referees, real.hash()));
    assert!(!follows(&orphan, &referees, orphan.hash()));
}

#[test]
fn a_member_takes_only_the_shard_that_the_header_names() {
    let seated = Network::new().before(Step::Intra);
    let member = seated.members(0).into_iter().find(|&it| seated.referee().roster().is_common_member(it));
    let (mut network, member) = (Network::new(), member.unwrap());
    let [own, other] = [0, 1].map(|shard| network.genesis.shards[&shard].clone());

    network.tell(0, member, Message::Shard(0, other));
    assert!(network.context(member).shards.is_empty());
    network.tell(0, member, Message::Shard(0, own));
    assert!(network.context(member).shards.contains_key(&0));
}

#[test]
fn a_referee_signs_new_only_for_a_partial_member_with_the_committees_vote() {
    let mut network = Network::new().before(Step::Inter);
    let (slot, members) = (slot(Step::Intra), network.members(0));
    let (accuser, outsider) = (network.key_member(0, 1).me, network.key_member(1, 1).me);
    let mut signs = |from, voters: &[NodeId]| {
        let votes = network.signatures(voters, Charge::Silence.statement(slot));
        let impeach = Message::Impeach(slot, Accusation { charge: Charge::Silence, witness: None }, votes);
        let output = network.tell(from, network.referees()[0], impeach);
        output.sends.iter().any(|(_, message)| message.kind() == MessageKind::New)
    };

    assert!(!signs(accuser, &members[..members.len() / 2]));
    assert!(!signs(outsider, &members));
    assert!(signs(accuser, &members));
}

#[test]
fn a_leader_stays_until_more_than_half_of_the_referees_have_signed_new() {
    let mut network = Network::new().before(Step::Inter);
    let eviction = network.referee().eviction(slot(Step::Intra)).unwrap();
    let (successor, member) = (network.key_member(0, 1).me, network.key_member(0, 2).me);
    let mut leader_after = |referees: usize| {
        let certificate = network.signatures(&network.referees()[..referees], eviction.statement());
        network.tell(0, member, Message::Evicted(Evicted { eviction, certificate }));
        network.context(member).leader(0)
    };

    assert_eq!(leader_after(1), Some(eviction.leader));
    assert_eq!(leader_after(2), Some(successor));
}

#[test]
fn a_second_proof_for_a_known_member_is_checked_only_where_a_leader_answers_for_it() {
    let network = Network::new();
    let (context, header) = (network.referee(), &network.genesis.header);
    let node = *header.next.participants.iter().find(|&&it| header.next.is_common_member(it)).unwrap();
    let (committee, proof) = crate::seating::crypto_sort(
        &network.nodes[usize::from(node)].context().secret,
        1,
        header.randomness,
        2,
    );
    let real = crate::seating::Entry { node, proof };
    let mut spoiled = real;
    spoiled.proof.challenge = [0; 16];
    let mut known = crate::phases::configuration::KnownEntries::new(committee);

    assert!(known.admit_new(context, &[spoiled]).is_err());
    assert!(known.admit_new(context, &[real, spoiled]).is_ok());
    assert!(known.admit_all(context, &[spoiled]).is_err());
    assert_eq!(known.entries(), [real]);
}
