use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::Params;
use cycledger_protocol::block::{Body, Rejection};
use ed25519_dalek::{Signature, VerifyingKey};

use super::*;

const SHARDS: u16 = 4;

/// Users, and a ledger that judges what they offer.
struct World {
    workload: Workload,
    coins: BTreeSet<Hash>,
    ever: BTreeSet<Hash>,
}

impl World {
    fn new(transactions: u32, invalid: f64) -> Self {
        Self::with(scenario::Workload { transactions, invalid, ..Default::default() })
    }

    fn bitcoin(transactions: u32, invalid: f64) -> Self {
        Self::with(scenario::Workload { transactions, invalid, shape: Shape::Bitcoin, ..Default::default() })
    }

    fn with(workload: scenario::Workload) -> Self {
        let mut scenario = Scenario { workload, ..Scenario::default() };
        scenario.network.committees = Some(SHARDS);
        let wallets = Wallets::of(&scenario);
        let coins = Workload::first_coins(&scenario, &wallets);
        let genesis = Genesis::new(Params::new(SHARDS, 1, 1), scenario.seed, 12, &coins).unwrap();
        let coins: BTreeSet<_> = genesis.coins().map(|coin| coin.id).collect();
        Self { workload: Workload::new(&scenario, wallets, &genesis), ever: coins.clone(), coins }
    }

    fn flaw(&self, transaction: &Transaction) -> Option<Flaw> {
        let message = transaction.signed_bytes(self.workload.chain);
        let signed = transaction.inputs.iter().zip(&transaction.signatures).all(|(coin, signature)| {
            let key = VerifyingKey::from_bytes(&coin.owner.0).unwrap();
            key.verify_strict(&message, &Signature::from_bytes(&signature.0)).is_ok()
        });
        let all_in = |coins: &BTreeSet<Hash>| transaction.inputs.iter().all(|coin| coins.contains(&coin.id));
        match transaction.fee() {
            _ if !signed => Some(Flaw::BadSignature),
            _ if !all_in(&self.ever) => Some(Flaw::NoSuchCoin),
            Err(cycledger_protocol::ledger::Flaw::Overspend) => Some(Flaw::Overspend),
            Ok(_) if all_in(&self.coins) => None,
            _ => Some(Flaw::DoubleSpend),
        }
    }

    /// Settles a round's offer, and returns each transaction with its flaw.
    fn play(&mut self, round: Round) -> Vec<(Transaction, Option<Flaw>)> {
        let (mut body, mut judged) = (Body::default(), Vec::new());
        for transaction in self.workload.offer(round).concat() {
            let flaw = self.flaw(&transaction);
            if flaw.is_some() {
                body.rejected.push(Rejection { id: transaction.id(), by: None });
            } else {
                self.coins.retain(|id| transaction.inputs.iter().all(|coin| coin.id != *id));
                self.coins.extend(transaction.coins().map(|coin| coin.id));
                self.ever.extend(transaction.coins().map(|coin| coin.id));
                body.transactions.push(transaction.clone());
            }
            judged.push((transaction, flaw));
        }
        self.workload.settle(&body);
        judged
    }
}

#[test]
fn the_offer_has_every_flaw_and_every_width_in_about_the_shares_asked_for() {
    let mut world = World::new(200, 0.1);
    let judged: Vec<_> = (1..=5).flat_map(|round| world.play(round)).collect();
    assert_eq!(judged.len(), 1000);

    let flaws: Vec<_> = judged.iter().filter_map(|(_, flaw)| *flaw).collect();
    assert!((70..130).contains(&flaws.len()), "{} invalid", flaws.len());
    assert_eq!(flaws.into_iter().collect::<BTreeSet<_>>().len(), 4);

    let mut widths = BTreeMap::new();
    judged
        .iter()
        .for_each(|(transaction, _)| *widths.entry(transaction.shards(SHARDS).len()).or_insert(0) += 1);
    assert!((640..760).contains(&widths[&1]) && widths[&2] > 100 && widths[&3] > 10, "{widths:?}");
}

#[test]
fn the_number_of_coins_stays_level_and_valid_means_valid() {
    let mut world = World::new(40, 0.0);
    let first = world.coins.len();
    for round in 1..=40 {
        let judged = world.play(round);
        assert_eq!(judged.iter().filter(|(_, flaw)| flaw.is_none()).count(), 40);
        assert!(world.coins.len().abs_diff(first) < first / 10, "{} coins from {first}", world.coins.len());
    }
}

#[test]
fn what_no_block_settles_is_sent_again_and_the_backlog_is_bounded_by_the_coins() {
    let mut world = World::new(40, 0.5);
    let lost = world.workload.offer(1).concat();
    assert!(!world.workload.offer(2).concat().contains(&lost[0]));
    let again = world.workload.offer(3).concat();
    assert!(lost.iter().all(|transaction| again.contains(transaction)));

    (4..30).for_each(|round| drop(world.workload.offer(round)));
    assert!(world.workload.in_flight.len() <= world.coins.len());
}

#[test]
fn a_payment_beyond_the_wallets_means_is_refused_and_changes_nothing() {
    let (mut refused, mut untouched) = (World::new(40, 0.0), World::new(40, 0.0));
    let error = refused.workload.pay(&Pay { amount: Some(u64::MAX), ..Pay::default() }, 1).unwrap_err();
    assert!(error.contains("pay less"), "{error}");
    assert_eq!(refused.workload.offer(1), untouched.workload.offer(1));
}

#[test]
fn a_flood_is_valid_at_home_and_spends_a_coin_that_the_destination_lacks() {
    let flood = scenario::Workload {
        invalid: 0.0,
        cross_shard: 0.5,
        invalid_at_destination: 1.0,
        ..Default::default()
    };
    let mut world = World::with(flood);
    let coins = world.coins.clone();
    for (transaction, flaw) in world.play(1) {
        assert_eq!(flaw, (transaction.shards(SHARDS).len() > 1).then_some(Flaw::NoSuchCoin));
        let mut missing = transaction.inputs.iter().filter(|coin| !coins.contains(&coin.id));
        assert!(missing.all(|coin| world.workload.wallets.shard(&coin.owner) != transaction.home(SHARDS)));
    }
}

#[test]
fn the_bitcoin_shape_has_mainnets_sizes_and_same_round_spending() {
    let mut world = World::bitcoin(6042, 0.0);
    world.workload.offer(1);
    let made: Vec<_> = world.workload.in_flight().collect();
    let share =
        |wanted: &dyn Fn(&InFlight) -> bool| made.iter().filter(|it| wanted(it)).count() as f64 / 6042.0;
    let one_into_two = share(&|it| (it.transaction.inputs.len(), it.transaction.outputs.len()) == (1, 2));
    assert!((one_into_two - 0.62).abs() < 0.02, "{one_into_two}");
    assert!((share(&|it| it.parent.is_some()) - 0.214).abs() < 0.02);
    assert!(share(&|it| it.transaction.inputs.len() >= 200) > 0.003);
}

#[test]
fn a_child_is_sent_only_once_its_parent_is_published() {
    let mut world = World::bitcoin(100, 0.0);
    let sent: Vec<_> = world.workload.offer(1).concat().iter().map(Transaction::id).collect();
    let waiting =
        world.workload.in_flight().filter(|it| it.parent.is_some_and(|parent| sent.contains(&parent)));
    let waiting: BTreeSet<_> = waiting.map(|it| it.transaction.id()).collect();
    assert!(waiting.len() > 5 && waiting.iter().all(|child| !sent.contains(child)));

    let released = world.workload.published(&sent);
    assert_eq!(released.iter().map(|(_, child)| child.id()).collect::<BTreeSet<_>>(), waiting);
    assert!(world.workload.published(&sent).is_empty());
}

#[test]
fn bitcoin_wallets_never_run_dry_and_every_child_is_valid_when_it_is_sent() {
    let mut world = World::bitcoin(100, 0.0);
    let first = world.coins.len();
    let judged: Vec<_> = (1..=30).flat_map(|round| world.play(round)).collect();
    assert!(judged.iter().all(|(_, flaw)| flaw.is_none()));
    assert_eq!(judged.len() + world.workload.in_flight().count(), 3000);
    assert!(
        judged.len() > 2900 && world.coins.len() > first * 3 / 4,
        "{} coins of {first}",
        world.coins.len()
    );
}

#[test]
fn the_descendants_of_a_rejected_transaction_are_dropped() {
    let mut world = World::bitcoin(100, 0.0);
    let sent = world.workload.offer(1).concat();
    let rejected = sent.iter().map(|transaction| Rejection { id: transaction.id(), by: None }).collect();
    world.workload.settle(&Body { rejected, ..Body::default() });
    assert_eq!(world.workload.in_flight().count(), 0);
}

#[test]
fn the_payments_come_from_as_many_wallets_as_were_asked_for() {
    for (wallets, expected) in [(None, 32), (Some(1), 4), (Some(41), 44)] {
        let mut world = World::with(scenario::Workload {
            transactions: 500,
            invalid: 0.0,
            wallets,
            ..Default::default()
        });
        let judged = world.play(1);

        assert!(judged.iter().all(|(_, flaw)| flaw.is_none()));
        assert_eq!(judged.iter().map(|(it, _)| it.inputs[0].owner).collect::<BTreeSet<_>>().len(), expected);
    }
}
