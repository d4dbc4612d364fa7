//! The two extensions of the paper's Future Works.

use std::collections::BTreeSet;

use cycledger::event::{BlockFacts, Happening};
use cycledger::scenario::FaultKind;
use cycledger_protocol::Step;

use crate::support::{Sandbox, Story, preset, small};

fn blocks(story: &Story) -> Vec<&BlockFacts> {
    story.pick(|event| if let Happening::Block(block) = &event.what { Some(&**block) } else { None })
}

fn voted_on(story: &Story) -> usize {
    let lengths = story.pick(|event| match &event.what {
        Happening::Tally { decision, .. } => Some(decision.len()),
        _ => None,
    });
    lengths.into_iter().sum()
}

#[tokio::test]
async fn a_pre_query_spares_votes_and_fines_nobody_who_told_the_truth() {
    let mut scenario = preset("pre-query");
    (scenario.rounds, scenario.faults, scenario.expectations) = (Some(1), Vec::new(), Vec::new());
    let asking = Story::of(scenario.clone()).await.passed();
    scenario.protocol.pre_query = false;
    let plain = Story::of(scenario).await.passed();

    let (with, without) = (blocks(&asking)[0], blocks(&plain)[0]);
    assert!(with.set_aside > 0 && with.fined.is_empty());
    assert!(with.transactions >= without.transactions);
    assert!(voted_on(&asking) + with.set_aside as usize <= voted_on(&plain));
}

#[tokio::test]
async fn only_the_leader_that_lied_is_fined() {
    let story = Story::of(preset("pre-query")).await.passed();
    let liars = story.pick(|event| match event.what {
        Happening::Deviation { node, kind: FaultKind::LiePreQuery } => Some(node),
        _ => None,
    });
    let fined: Vec<_> = blocks(&story).iter().flat_map(|block| block.fined.clone()).collect();
    assert_eq!((fined.len(), fined), (1, liars));
}

#[tokio::test]
async fn a_successor_goes_on_from_the_block_that_its_leader_published() {
    let mut scenario = preset("parallel-blocks");
    scenario.rounds = Some(2);
    let story = Story::on_both_engines(scenario).await.passed();

    assert_eq!(story.evictions()[0].step, Some(Step::SecondBlock));
    let published = story.pick(|event| match event.what {
        Happening::CommitteeBlock { committee: 1, number, term, .. } if event.round == 2 => {
            Some((number, term))
        }
        _ => None,
    });
    assert_eq!(published, [(1, 0), (2, 1), (3, 1)]);
}

#[test]
fn the_rounds_block_commits_to_every_block_that_was_published() {
    let sandbox = Sandbox::new();
    sandbox
        .cycledger(&["run", "parallel-blocks", "--engine", "sim", "--rounds", "2", "--out", "run"])
        .expect(0);
    let chain = sandbox.export("run", "chain");
    let mut events = sandbox.export("run", "events");
    events.retain(|event| event["type"] == "committee_block");

    assert!(events.len() >= 12);
    for published in events {
        let block = &chain[published["round"].as_u64().unwrap() as usize];
        let list = |value: &serde_json::Value| value.as_array().unwrap().clone();
        let own = list(&block["committee_blocks"]).into_iter().find(|own| own["hash"] == published["hash"]);
        assert_eq!(own.unwrap()["transactions"], published["transactions"]);
        let committed: BTreeSet<_> =
            list(&block["transactions"]).iter().map(|it| it["id"].to_string()).collect();
        assert!(list(&published["transactions"]).iter().all(|id| committed.contains(&id.to_string())));
    }
}

#[tokio::test]
async fn a_leaders_offence_in_a_committee_block_costs_it_the_seat_and_nobody_else() {
    let kinds = ["equivocate", "silence", "forge-tally", "omit-votes", "omit-transactions", "forge-scores"];
    for kind in kinds.into_iter().chain(["forge-handover", "false-accusation"]) {
        let mut scenario = preset(&format!("faults/{kind}"));
        (scenario.protocol.parallel_blocks, scenario.protocol.pre_query) = (true, true);
        Story::of(scenario).await.passed();
    }
}

#[tokio::test]
async fn committee_blocks_keep_the_hashes_of_the_first_release_unless_every_statement_is_bound() {
    let head = async |keys: &str| {
        let text = format!("seed = 1\nrounds = 2\n[protocol]\nparallel_blocks = true\n{keys}");
        Story::of(small(&text)).await.passed().summary.head
    };
    let released = "a891d98cd712fe214b9a758d850149643156b12a036751aeef978fdd3f7a1c58";

    assert_eq!(head("").await, released);
    assert_ne!(head("bind_to_block = 'Always'").await, released);
}
