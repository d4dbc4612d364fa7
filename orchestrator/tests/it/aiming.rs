//! Faults hit whom their targets name, at the moment that they name.

use std::collections::BTreeSet;

use cycledger::engine::EngineKind;
use cycledger::event::Happening;
use cycledger::names::Named;
use cycledger::scenario::{FaultKind, Trigger};
use cycledger::testnet::Testnet;
use cycledger_protocol::{MessageKind, NodeId, Phase};

use crate::support::{Story, on, small};

/// The nodes that a fault aimed with `keys` hits in round 1, and the testnet at that moment.
async fn aim(keys: &str) -> (Vec<NodeId>, Testnet) {
    aim_after("", keys).await
}

async fn aim_after(earlier: &str, keys: &str) -> (Vec<NodeId>, Testnet) {
    let protocol = format!("protocol.parallel_blocks = {}", keys.contains("publish"));
    let scenario = small(&format!("rounds = 1\n{protocol}\nfault = [{earlier}{{ kind = 'lazy', {keys} }}]"));
    let mut testnet = Testnet::start(scenario, on(EngineKind::Sim)).await.unwrap();
    loop {
        assert!(testnet.summary().is_none(), "{keys} never started");
        let events = testnet.advance().await.unwrap();
        let hit = events.iter().filter_map(|event| match event.what {
            Happening::Fault { node, kind: FaultKind::Lazy, .. } => Some(node),
            _ => None,
        });
        let hit: Vec<_> = hit.collect();
        if !hit.is_empty() {
            return (hit, testnet);
        }
    }
}

#[tokio::test]
async fn each_target_hits_the_holders_of_its_role() {
    let (_, testnet) = aim("target = 'any'").await;
    let roster = &testnet.genesis().header.next;
    let set = |nodes: &[NodeId]| nodes.iter().copied().collect::<BTreeSet<_>>();
    let hit = async |keys: &str| set(&aim(keys).await.0);

    assert_eq!(hit("target = 'node:17'").await, set(&[17]));
    assert_eq!(hit("target = 'leader:1'").await, set(&roster.leaders[1..]));
    assert_eq!(hit("target = 'leader:*'").await, set(&roster.leaders));
    assert_eq!(hit("target = 'partial:1', count = 2").await, set(&roster.partial_sets[1][..2]));
    assert_eq!(hit("target = 'referee', share = 1.0").await, set(&roster.referees));
    assert_eq!(hit("target = 'referee'").await.len(), 1);
    assert_eq!(hit("target = 'any', share = 0.25").await.len(), 6);

    let common = hit("target = 'member:1', share = 1.0").await;
    assert_eq!(&hit("target = 'committee:1'").await - &common, set(&roster.key_members(1)));
    let others = &hit("target = 'committee:0'").await | &set(&roster.referees);
    assert!(others.is_disjoint(&common) && others.len() + common.len() + 4 == 24);
}

#[tokio::test]
async fn a_leader_is_whoever_leads_when_the_fault_starts() {
    let crash = "{ kind = 'crash', target = 'leader:0' }, ";
    let (hit, testnet) = aim_after(crash, "target = 'leader:0', phase = 'inter'").await;
    assert_eq!((hit[0], testnet.phase()), (testnet.genesis().header.next.partial_sets[0][0], Phase::Inter));
}

#[tokio::test]
async fn each_trigger_waits_for_its_targets_step() {
    for &trigger in Trigger::VALUES {
        let (earlier, target, step) = match trigger {
            Trigger::Commit => ("", "leader:0", MessageKind::SemiCommitment),
            Trigger::List => ("", "leader:0", MessageKind::TxList),
            Trigger::Vote => ("", "member:0", MessageKind::Vote),
            Trigger::Propose => ("", "leader:0", MessageKind::Propose),
            Trigger::Echo => ("", "member:0", MessageKind::Echo),
            Trigger::Confirm => ("", "member:0", MessageKind::Confirm),
            Trigger::Report => ("", "referee", MessageKind::Report),
            Trigger::Publish => ("", "leader:0", MessageKind::CommitteeBlock),
            Trigger::Accuse => (
                "{ kind = 'crash', target = 'leader:0', phase = 'intra' }, ",
                "partial:0",
                MessageKind::Accuse,
            ),
        };
        let (hit, testnet) = aim_after(earlier, &format!("target = '{target}', after = '{trigger}'")).await;
        assert!(
            testnet.traffic().iter().any(|(node, sent)| [*node] == *hit && sent.kind == step),
            "{trigger}"
        );
    }
}

#[tokio::test]
async fn a_leaders_kind_waits_until_its_node_leads() {
    let story = Story::of(small(
        "rounds = 1
        fault = [{ kind = 'forge-scores', target = 'partial:0' }, { phase = 'inter', kind = 'crash', target = 'leader:0' }]
        expect = [{ evicted = 'fault:0', charge = 'bad-scores' }]",
    ));
    assert_eq!(story.await.passed().summary.evictions, 2);
}

#[tokio::test]
async fn a_recurring_fault_hits_each_rounds_holder() {
    let story =
        Story::of(small("rounds = 3\nfault = [{ kind = 'silence', target = 'leader:0', every = 2 }]"));
    let story = story.await.passed();
    assert_eq!(
        story.pick(|event| matches!(event.what, Happening::Eviction(_)).then_some(event.round)),
        [1, 3]
    );
}
