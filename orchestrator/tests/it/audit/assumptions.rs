//! Each assumption, and how far it excuses.

use cycledger::scenario::Assumption::*;
use cycledger::scenario::Promise::*;
use cycledger::summary::Verdict;
use cycledger::testnet::{Options, Testnet};
use cycledger_node::Observed;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::{Charge, Event};

use super::doctor::Shadow;
use crate::support::{Story, preset, small};

async fn with_faults(rounds: u32, faults: &str) -> Story {
    Story::of(small(&format!("rounds = {rounds}\nfault = [{faults}]"))).await
}

#[tokio::test]
async fn the_referees_keep_their_majority_with_two_of_five_faulty_and_lose_it_with_three() {
    let two = "{ kind = 'censor', target = 'referee', count = 2 }";
    assert_eq!(with_faults(1, two).await.passed().broken(), []);

    let three = with_faults(2, "{ kind = 'freeze', target = 'referee', count = 3 }").await;
    assert_eq!(three.passed().broken(), [(HonestMajority, 1, None)]);
}

#[tokio::test]
async fn a_captured_committee_makes_the_run_inconclusive_in_its_round_alone() {
    let mut scenario = preset("hostile-majority");
    scenario.expectations.clear();
    let story = Story::of(scenario).await;
    assert!(story.broken().contains(&(HonestMajority, 2, Some(0))));
    assert!(story.broken().iter().all(|&(_, round, committee)| (round, committee) == (2, Some(0))));
    assert!(story.violations().contains(&(Validity, 2, Some(0), true)));
    assert_eq!(story.summary.verdict, Verdict::Inconclusive);
}

#[tokio::test]
async fn without_a_running_partial_member_a_forger_keeps_its_seat() {
    let story = with_faults(
        1,
        "{ phase = 'block', kind = 'crash', target = 'partial:1', count = 3 },
        { phase = 'block', kind = 'forge-handover', target = 'leader:1' }",
    );
    let story = story.await;
    assert!(story.broken().contains(&(HonestPartial, 1, Some(1))));
    assert_eq!(story.violations(), [(Completeness, 1, Some(1), true)]);
}

#[tokio::test]
async fn synchrony_holds_up_to_delta_and_no_further() {
    let delayed = |ticks| format!("{{ kind = 'delay', target = 'member:1', ticks = {ticks} }}");
    assert_eq!(with_faults(1, &delayed(2)).await.passed().broken(), []);
    assert_eq!(with_faults(1, &delayed(3)).await.passed().broken(), [(Synchrony, 1, Some(1))]);
}

#[tokio::test]
async fn a_member_that_is_cut_off_does_not_excuse_a_wrongful_eviction() {
    let faults = "{ kind = 'partition', target = 'member:0' }, { kind = 'forge-tally', target = 'leader:0' }";
    let shadow = Shadow::of(small(&format!("rounds = 1\nfault = [{faults}]"))).await;
    shadow.without(|it| *it == Observed::Departure).await.fails(Soundness, "followed the protocol");
}

#[tokio::test]
async fn a_captured_committee_excuses_neither_another_shard_nor_the_referees() {
    let captured = "rounds = 1\nfault = [{ kind = 'lie', target = 'committee:1' }]";
    let found = Shadow::of(small(captured)).await.with_blocks(|header, body| {
        let mut payment = (*body.transactions[0]).clone();
        payment.signatures[0].0[40] ^= 1;
        body.transactions[0] = Hashed::new(payment);
        header.balances[0] += 1;
    });
    let found = found.await;
    found.fails(Validity, "not signed");
    found.fails(Incentives, "the balance of node 0");
}

#[tokio::test]
async fn outnumbered_referees_excuse_the_next_round_only_if_they_may_not_have_spread_their_block() {
    let frozen_in = async |moment: &str| {
        let silence = "{ round = 2, phase = 'intra', kind = 'silence', target = 'leader:0' }";
        let freeze = format!("{{ {moment}, kind = 'freeze', target = 'referee', count = 3, lasts = 1 }}");
        let text = format!("rounds = 2\nprotocol.reselection = false\nfault = [{silence}, {freeze}]");
        Story::of(small(&text)).await.violations()
    };

    assert_eq!(frozen_in("phase = 'intra'").await, [(Completeness, 2, Some(0), false)]);
    assert_eq!(frozen_in("on = 'block'").await, []);
}

#[tokio::test]
async fn a_chain_that_ends_for_want_of_referees_is_inconclusive() {
    let story = with_faults(3, "{ round = 2, kind = 'crash', target = 'referee', count = 3 }").await;
    assert_eq!(story.violations(), [(Liveness, 2, None, true)]);
    assert_eq!(story.summary.verdict, Verdict::Inconclusive);
}

#[tokio::test]
async fn members_that_are_down_explain_a_charge_of_silence_but_not_a_proved_one() {
    let faults = "{ phase = 'intra', kind = 'crash', target = 'member:0', share = 1.0 }, { phase = 'intra', kind = 'crash', target = 'partial:0' }";
    assert!(with_faults(1, faults).await.violations().contains(&(Soundness, 1, Some(0), true)));

    let shadow = Shadow::of(small(&format!("rounds = 1\nfault = [{faults}]"))).await;
    let found = shadow.hearing(|report| {
        for event in &mut report.events {
            if let Event::Eviction { grounds, .. } = event {
                grounds.charge = Charge::BadTally;
            }
        }
    });
    found.await.fails(Soundness, "for bad-tally");
}

#[tokio::test]
async fn a_network_that_loses_every_disk_starts_another_chain_and_is_inconclusive() {
    let nodes: Vec<u16> = (0..24).collect();
    let story =
        with_faults(3, &format!("{{ round = 2, kind = 'restart', disk = 'wiped', nodes = {nodes:?} }}"))
            .await;
    assert!(story.broken().contains(&(HonestHistory, 2, None)));
    assert_eq!(story.summary.verdict, Verdict::Inconclusive, "{:?}", story.violations());
}

#[tokio::test]
async fn a_referee_that_stays_cut_off_from_its_block_counts_with_those_that_have_turned() {
    let referees =
        Testnet::start(small(""), Options::sim()).await.unwrap().genesis().header.next.referees.clone();
    let faults = |rounds| {
        let (cut_off, turned) = (referees[0], &referees[1..3]);
        format!(
            "{{ phase = 'block', kind = 'partition', nodes = [{cut_off}], rounds = {rounds} }}, \
             {{ round = 2, kind = 'tamper', nodes = {turned:?}, optional = true }}"
        )
    };
    let [healed, lasting] = [with_faults(3, &faults(1)).await, with_faults(3, &faults(2)).await];

    assert!(!healed.broken().contains(&(HonestHistory, 2, None)));
    assert!(lasting.broken().contains(&(HonestHistory, 2, None)));
}
