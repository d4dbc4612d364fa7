//! What becomes of frames under faults of the links.

use std::collections::{BTreeMap, BTreeSet};

use cycledger::engine::EngineKind;
use cycledger::testnet::{Mishap, Testnet};
use cycledger_protocol::{DELTA, Phase, Tick};

use crate::support::{Story, on, small};

/// The frames that are late or lost before round 1 is over with its intra phase.
async fn mishaps(faults: &str) -> Vec<Mishap> {
    let scenario = small(&format!("rounds = 1\nfault = [{faults}]"));
    let mut testnet = Testnet::start(scenario, on(EngineKind::Sim)).await.unwrap();
    let mut all = Vec::new();
    while testnet.phase() <= Phase::Intra && testnet.summary().is_none() {
        testnet.advance().await.unwrap();
        all.extend(testnet.observation().mishaps);
    }
    all
}

fn fates(mishaps: &[Mishap]) -> BTreeSet<Option<Tick>> {
    mishaps.iter().map(|mishap| mishap.takes).collect()
}

#[tokio::test]
async fn a_delay_holds_frames_to_and_from_its_node_and_reordering_varies_it() {
    let steady = mishaps("{ kind = 'delay', target = 'node:3', ticks = 4 }").await;
    assert_eq!(fates(&steady), [Some(5)].into());
    assert!(steady.iter().all(|frame| frame.from == 3 || frame.to == 3));
    assert!(steady.iter().any(|frame| frame.from == 3) && steady.iter().any(|frame| frame.to == 3));

    let shuffled = mishaps("{ kind = 'delay', target = 'leader:0', reorder = true }").await;
    assert_eq!(fates(&shuffled), [Some(2), Some(3)].into());
}

#[tokio::test]
async fn a_loss_takes_its_share_and_beats_a_delay() {
    let both = "{ kind = 'delay', target = 'any', share = 1.0, ticks = 1 }, \
                { kind = 'drop', target = 'any', share = 1.0, loss = 0.1 }";
    let mut counts = BTreeMap::new();
    mishaps(both).await.iter().for_each(|mishap| *counts.entry(mishap.takes).or_insert(0.0) += 1.0);
    let lost = counts[&None] / (counts[&None] + counts[&Some(2)]);
    assert!(counts.len() == 2 && (0.06..0.14).contains(&lost), "{counts:?}");
}

#[tokio::test]
async fn a_partition_loses_only_the_frames_that_cross_it() {
    let lost = mishaps("{ kind = 'partition', nodes = [0, 1, 2, 3, 4] }").await;
    assert_eq!(fates(&lost), [None].into());
    assert!(lost.iter().all(|frame| (frame.from < 5) != (frame.to < 5)));
}

#[tokio::test]
async fn only_with_colluders_are_an_equivocators_audiences_kept_apart_and_never_beyond_delta() {
    let leader = "{ kind = 'equivocate', target = 'leader:0', phase = 'intra' }";
    assert_eq!(mishaps(leader).await, []);
    let helped = mishaps(&format!("{leader}, {{ kind = 'collude', target = 'member:0' }}")).await;
    assert_eq!(fates(&helped), [Some(DELTA)].into());
}

#[tokio::test]
async fn a_leader_that_is_slower_than_delta_is_taken_for_silent() {
    let slow = "fault = [{ phase = 'intra', kind = 'delay', target = 'leader:0', ticks = 40 }]";
    let story = Story::on_both_engines(small(&format!("rounds = 2\n{slow}"))).await;
    let charges: Vec<_> = story.evictions().iter().map(|eviction| eviction.charge.name()).collect();
    assert_eq!((story.summary.blocks, charges), (2, vec!["silence"]));
}

#[tokio::test]
async fn overlapping_partitions_that_stall_the_chain_heal_in_either_order() {
    for (first, second) in [(1, 2), (2, 1)] {
        let story = Story::on_both_engines(small(&format!(
            "rounds = 3
            fault = [
                {{ phase = 'block', kind = 'partition', target = 'referee', count = 2, rounds = {first} }},
                {{ phase = 'block', kind = 'partition', target = 'referee', count = 2, rounds = {second} }},
            ]
            expect = [{{ metric = 'transactions', round = 3, each = 'committee', min = 1 }}, {{ metric = 'participants', equals = 24 }}]"
        )));
        story.await.met_its_expectations();
    }
}
