//! Faults in combination, the adversary, and what happens beyond the assumptions.

use std::collections::{BTreeMap, BTreeSet};

use cycledger::event::{Happening, Source};
use cycledger::scenario::{self, FaultKind, Overrides, Promise};
use cycledger::summary::{Ending, Verdict};
use cycledger_protocol::{Charge, Phase};

use crate::support::{Story, parse, preset, small};

#[tokio::test]
async fn the_presets_of_the_first_lesson_pass() {
    for name in ["crash", "equivocation"] {
        assert_eq!(Story::of(preset(name)).await.passed().summary.evictions, 1);
    }
}

#[tokio::test]
async fn three_leaders_in_a_row_are_replaced_and_the_fourth_finishes_the_round() {
    let story = Story::on_both_engines(parse(
        "rounds = 1
        network = { nodes = 36, committees = 2 }
        workload = { transactions = 24 }
        fault = [
            { phase = 'intra', kind = 'equivocate', target = 'leader:0' },
            { phase = 'intra', kind = 'crash', target = 'partial:0' },
            { phase = 'intra', kind = 'forge-tally', target = 'partial:0' },
        ]
        expect = [{ metric = 'transactions', each = 'committee', min = 1 }]",
    ));
    let story = story.await.passed();
    let evictions = story.evictions();
    let charges: Vec<_> = evictions.iter().map(|eviction| eviction.charge).collect();
    assert_eq!(charges, [Charge::Equivocation, Charge::Silence, Charge::BadTally]);
    assert!(evictions.windows(2).all(|pair| pair[0].successor == Some(pair[1].leader)));
}

#[tokio::test]
async fn every_committee_replaces_its_leader_at_once_in_any_phase() {
    for phase in Phase::ALL {
        let fault = format!("fault = [{{ phase = '{phase}', kind = 'crash', target = 'leader:*' }}]");
        let expect =
            "expect = [{ evicted = 'leader:*' }, { metric = 'transactions', each = 'committee', min = 1 }]";
        let story = Story::of(small(&format!("rounds = 1\n{fault}\n{expect}"))).await.passed();
        assert_eq!(story.summary.evictions, 2, "{phase}");
    }
}

#[tokio::test]
async fn overlapping_faults_on_one_node_heal_in_either_order() {
    for (first, second) in [(1, 2), (2, 1)] {
        let story = Story::of(small(&format!(
            "rounds = 4
            fault = [
                {{ kind = 'freeze', target = 'member:0', rounds = {first} }},
                {{ kind = 'freeze', target = 'fault:0', rounds = {second} }},
                {{ kind = 'delay', target = 'fault:0', rounds = 3 }},
            ]
            expect = [{{ metric = 'participants', equals = 24 }}]"
        )));
        let healed = story.await.passed().pick(|event| match event.what {
            Happening::Healed { kind, .. } => Some((kind, event.round)),
            _ => None,
        });
        assert!(matches!(healed[..], [(FaultKind::Freeze, 2 | 3), (FaultKind::Delay, 3 | 4)]), "{healed:?}");
    }
}

#[tokio::test]
async fn with_a_whole_committee_killed_the_other_shard_goes_on_and_the_coins_are_there_afterwards() {
    let story = Story::of(parse(
        "rounds = 4
        network = { nodes = 36, committees = 2 }
        workload = { transactions = 24 }
        fault = [{ round = 2, kind = 'crash', target = 'committee:0', rounds = 1 }]
        expect = [
            { commits = 1, round = 2 }, { commits = 0, from_round = 3 },
            { metric = 'transactions', committee = 0, round = 2, max = 0 },
        ]",
    ));
    story.await.met_its_expectations();
}

#[tokio::test]
async fn with_most_referees_down_the_chain_halts_says_why_and_goes_on_when_they_return() {
    let crash = "{ round = 2, kind = 'crash', target = 'referee', count = 3";
    let by_the_clock = format!("{crash}, rounds = 2 }}");
    let by_restart = format!("{crash} }}, {{ round = 3, kind = 'restart', target = 'fault:0' }}");
    for faults in [by_the_clock, by_restart] {
        let story = Story::on_both_engines(small(&format!("rounds = 3\nfault = [{faults}]"))).await;
        let stalls = story
            .pick(|event| if let Happening::Stalled { reason } = &event.what { Some(reason) } else { None });
        assert!(stalls[0].contains("only 2 of the 5 referees"), "{stalls:?}");
        assert_eq!((story.summary.ending, story.summary.blocks), (Ending::Completed, 3));
    }
}

#[tokio::test]
async fn a_stall_hastens_only_the_restarts_and_joins_that_can_end_it() {
    let story = Story::of(small(
        "rounds = 3
        fault = [
            { kind = 'freeze', target = 'referee', count = 3, rounds = 4 },
            { round = 2, kind = 'crash', target = 'leader:0' },
            { round = 3, kind = 'restart', target = 'fault:1' },
            { round = 3, kind = 'join' },
        ]",
    ));
    let rounds = story.await.met_its_expectations().pick(|event| {
        matches!(event.what, Happening::Fault { kind: FaultKind::Restart | FaultKind::Join, .. })
            .then_some(event.round)
    });
    assert_eq!(rounds, [3, 3]);
}

#[tokio::test]
async fn with_too_few_nodes_for_the_seats_the_chain_waits_for_joiners() {
    let story = Story::on_both_engines(small(
        "rounds = 2\nfault = [{ kind = 'leave', target = 'any', count = 13 }, { round = 2, kind = 'join', count = 3 }]",
    ));
    let story = story.await.met_its_expectations();
    let stalls =
        story.pick(|event| if let Happening::Stalled { reason } = &event.what { Some(reason) } else { None });
    assert!(stalls[0].contains("it takes 13 to fill the seats"), "{stalls:?}");
    assert_eq!(story.summary.blocks, 2);
}

#[tokio::test]
async fn a_run_that_can_make_no_more_progress_ends_by_itself_with_the_reason() {
    for (target, reason) in [
        ("'referee', count = 3", "2 of the 5 referees"),
        ("'referee', count = 4, rounds = 1000000", "1 of the 5 referees"),
        ("'any', share = 1.0", "0 of the 5"),
    ] {
        let scenario =
            small(&format!("rounds = 9\nfault = [{{ round = 2, kind = 'crash', target = {target} }}]"));
        let summary = Story::of(scenario).await.summary;
        assert_eq!((summary.ending, summary.blocks), (Ending::Stalled, 1));
        assert!(summary.reason.unwrap().contains(reason));
        assert!(summary.violations.contains(&Promise::Liveness) && summary.verdict != Verdict::Pass);
    }
}

#[tokio::test]
async fn a_hunting_adversary_holds_the_last_rounds_leaders_and_stays_within_its_share() {
    let adversary = "adversary = { share = 0.13, behaviours = ['equivocate'], hunt_leaders = true }";
    let story = Story::of(small(&format!("rounds = 2\n{adversary}"))).await;
    let (mut held, mut leaders) = (BTreeSet::new(), Vec::new());
    for event in &story.events {
        match &event.what {
            Happening::Fault { node, source: Source::Adversary, .. } => assert!(held.insert(*node)),
            Happening::Healed { node, .. } => assert!(held.remove(node)),
            Happening::Round { leaders: first, .. } if event.round == 1 => leaders.clone_from(first),
            _ => assert!(held.len() <= 3),
        }
    }
    assert!(held.len() == 3 && leaders.iter().all(|leader| held.contains(leader)), "{held:?} {leaders:?}");
}

/// The most digests certified for one committee, term and step.
fn most_certificates(story: &Story) -> usize {
    let mut slots = BTreeMap::new();
    for event in &story.events {
        if let Happening::Certificate { committee, step, term, .. } = event.what {
            *slots.entry((event.round, committee, step, term)).or_insert(0) += 1;
        }
    }
    slots.into_values().max().unwrap_or(0)
}

#[tokio::test]
async fn algorithm_3_as_printed_certifies_two_results_and_with_the_wait_it_does_not() {
    let mut scenario = preset("no-confirm-wait");
    assert_eq!(most_certificates(&Story::on_both_engines(scenario.clone()).await.passed()), 2);

    scenario.protocol.confirm_wait = true;
    let patient = Story::of(scenario).await;
    assert_eq!((most_certificates(&patient), patient.summary.evictions), (1, 1));
    assert_eq!(patient.summary.violations, []);
}

#[tokio::test]
async fn a_captured_committee_is_reported_as_a_broken_assumption() {
    let summary = Story::of(preset("hostile-majority")).await.passed().summary;
    assert!(!summary.assumptions_broken.is_empty());
}

#[tokio::test]
async fn names_rounds_and_later_faults_do_not_change_earlier_blocks() {
    let plain = Story::of(small("rounds = 1")).await;
    let dressed = Story::of(small("name = 'x'\nrounds = 2\nfault = [{ round = 2, kind = 'join' }]")).await;
    let hashes = dressed
        .pick(|event| if let Happening::Block(block) = &event.what { Some(&block.hash) } else { None });
    assert_eq!(*hashes[0], plain.summary.head);
    assert_ne!(Story::of(small("rounds = 1\nseed = 2")).await.summary.head, plain.summary.head);
}

#[tokio::test]
async fn the_classroom_sees_a_leader_equivocate_and_another_crash_even_on_a_dozen_nodes() {
    let overrides = Overrides { nodes: Some(12), rounds: Some(4), seed: None };
    let story = Story::of(scenario::load("classroom".as_ref(), &overrides).unwrap().scenario).await.passed();
    let charges: Vec<_> = story.evictions().iter().map(|eviction| eviction.charge).collect();
    assert_eq!(charges, [Charge::Equivocation, Charge::Silence]);
}

#[tokio::test]
#[ignore = "starts 256 processes; run by `make test-long`"]
async fn the_large_preset_loses_exactly_its_two_faulty_leaders_on_both_engines() {
    assert_eq!(Story::on_both_engines(preset("large")).await.passed().summary.evictions, 2);
}
