//! Who gets which seat in the next round.

use std::collections::BTreeSet;

use cycledger_protocol::seating::{Candidate, select, ticket};
use cycledger_protocol::{Hash, LeaderChoice, NodeId, Params, PublicKey};

const RANDOMNESS: Hash = Hash([7; 32]);

/// The higher a node's number, the higher its reputation.
fn candidates(count: NodeId) -> Vec<Candidate> {
    (0..count).map(|node| Candidate { node, key: key(node), reputation: node.into() }).collect()
}

fn key(node: NodeId) -> PublicKey {
    PublicKey([node as u8; 32])
}

#[test]
fn the_best_reputed_lead_unless_leaders_are_random() {
    let leaders = |leaders| {
        let roster = select(&Params { leaders, ..Params::new(3, 2, 5) }, 2, RANDOMNESS, &candidates(60));
        BTreeSet::from_iter(roster.unwrap().leaders)
    };
    assert_eq!(leaders(LeaderChoice::Reputation), [57, 58, 59].into());
    assert_ne!(leaders(LeaderChoice::Random), [57, 58, 59].into());
}

#[test]
fn just_enough_nodes_fill_every_seat_once_and_one_fewer_fill_none() {
    let params = Params::new(3, 4, 5);
    let roster = select(&params, 2, RANDOMNESS, &candidates(20)).unwrap();

    assert!(roster.partial_sets.iter().all(|set| set.len() == 4));
    assert_eq!(BTreeSet::from_iter([roster.all_key_members(), roster.referees].concat()).len(), 20);
    assert_eq!(select(&params, 2, RANDOMNESS, &candidates(19)), None);
}

#[test]
fn a_partial_set_succeeds_in_ticket_order() {
    let roster = select(&Params::new(3, 4, 5), 2, RANDOMNESS, &candidates(60)).unwrap();
    for set in &roster.partial_sets {
        assert!(set.is_sorted_by_key(|&node| ticket(2, RANDOMNESS, &key(node), "PARTIAL_SET_MEMBER")));
    }
    assert_eq!(roster.leader(1, 2), Some(roster.partial_sets[1][1]));
    assert_eq!(roster.leader(1, 5), None);
}

#[test]
fn new_randomness_draws_new_referees() {
    let referees =
        |randomness| select(&Params::new(3, 2, 5), 2, randomness, &candidates(60)).unwrap().referees;
    assert_ne!(referees(RANDOMNESS), referees(Hash([8; 32])));
}
