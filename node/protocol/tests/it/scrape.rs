//! The beacon's secret sharing, among five holders of whom three are enough.

use cycledger_protocol::Hash;
use cycledger_protocol::crypto::scrape::{Deal, Opening, Point, SecretKey, reconstruct, summed_share};

const THRESHOLD: usize = 3;

fn keys() -> Vec<SecretKey> {
    (0..5u8).map(|holder| SecretKey::from_seed(Hash([holder; 32]))).collect()
}

fn holders() -> Vec<Point> {
    keys().iter().map(SecretKey::public).collect()
}

fn dealer(number: u8) -> Hash {
    Hash::of("dealer", &number)
}

fn deal(number: u8, threshold: usize) -> Deal {
    Deal::new(dealer(number), Hash([number; 32]), &holders(), threshold).unwrap()
}

fn open_all(deals: &[&Deal]) -> Vec<Opening> {
    let open = |(index, key): (usize, &SecretKey)| key.open(summed_share(deals, index).unwrap()).unwrap();
    keys().iter().enumerate().map(open).collect()
}

fn secret(openings: &[Opening], from: &[usize]) -> Option<Point> {
    reconstruct(&from.iter().map(|&index| (index, &openings[index])).collect::<Vec<_>>(), THRESHOLD)
}

#[test]
fn a_deal_holds_only_for_its_own_dealer_and_holders() {
    let honest = deal(0, THRESHOLD);
    assert!(honest.verify(dealer(0), &holders(), THRESHOLD));
    assert!(!honest.verify(dealer(1), &holders(), THRESHOLD));
    assert!(!honest.verify(dealer(0), &holders()[..4], THRESHOLD));
    assert!(!honest.verify(dealer(0), &holders().into_iter().rev().collect::<Vec<_>>(), THRESHOLD));
}

#[test]
fn a_deal_with_one_wrong_share_is_rejected() {
    let mut bad = deal(0, THRESHOLD);
    bad.shares[2].encrypted = bad.shares[3].encrypted;
    assert!(!bad.verify(dealer(0), &holders(), THRESHOLD));
}

#[test]
fn a_deal_with_sound_proofs_is_rejected_if_its_polynomial_is_too_high() {
    let bad = deal(0, THRESHOLD + 1);
    assert!(bad.verify(dealer(0), &holders(), THRESHOLD + 1));
    assert!(!bad.verify(dealer(0), &holders(), THRESHOLD));
}

#[test]
fn withheld_shares_change_nothing_while_a_threshold_is_opened() {
    let openings = open_all(&[&deal(0, THRESHOLD), &deal(1, THRESHOLD), &deal(2, THRESHOLD)]);
    let first = secret(&openings, &[0, 1, 2]).unwrap();

    assert_eq!(secret(&openings, &[2, 3, 4]), Some(first));
    assert_eq!(secret(&openings, &[4, 0, 3]), Some(first));
    assert_eq!(secret(&openings, &[0, 1]), None);
}

#[test]
fn every_dealer_has_a_say_in_the_secret() {
    let with = |last| secret(&open_all(&[&deal(0, THRESHOLD), &deal(last, THRESHOLD)]), &[0, 1, 2]);
    assert_ne!(with(1), with(2));
}

#[test]
fn a_holder_cannot_open_its_share_as_another() {
    let deal = deal(0, THRESHOLD);
    let (openings, encrypted) = (open_all(&[&deal]), deal.shares[0].encrypted);

    assert!(openings[0].verify(holders()[0], encrypted));
    assert!(!openings[0].verify(holders()[1], encrypted));
    assert!(!Opening { share: openings[1].share, ..openings[0].clone() }.verify(holders()[0], encrypted));
}
