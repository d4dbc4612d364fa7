//! Commands given to a live testnet, and their exact replay.

use cycledger::command::Refusal;
use cycledger::engine::EngineKind;
use cycledger::event::{Event, Happening, PaymentStatus};
use cycledger::testnet::{Options, Testnet};
use cycledger_protocol::{Phase, Round};
use serde_json::{Value, json};

use crate::support::{Sandbox, on, small};

struct Live {
    testnet: Testnet,
    events: Vec<Event>,
}

impl Live {
    async fn start(options: Options) -> Self {
        let testnet = Testnet::start(small(""), Options { endless: true, ..options }).await.unwrap();
        Self { testnet, events: Vec::new() }
    }

    async fn run_to(&mut self, round: Round, phase: Phase) {
        while (self.testnet.round(), self.testnet.phase()) < (round, phase) {
            assert!(!self.testnet.is_stuck());
            self.events.extend(self.testnet.advance().await.unwrap());
        }
    }

    async fn give(&mut self, command: Value) -> Result<(), Refusal> {
        self.events.extend(self.testnet.command(serde_json::from_value(command).unwrap()).await?);
        Ok(())
    }
}

#[tokio::test]
async fn an_exported_scenario_repeats_a_live_run_on_the_other_engine() {
    let sandbox = Sandbox::new();
    let mut live = Live::start(Options { out: Some(sandbox.path("live")), ..on(EngineKind::Sim) }).await;
    live.give(json!({"type": "fault", "kind": "lie", "target": "member:0"})).await.unwrap();
    live.run_to(1, Phase::Inter).await;
    live.give(json!({"type": "fault", "kind": "crash", "target": "leader:0"})).await.unwrap();
    live.give(json!({"type": "fault", "kind": "equivocate", "target": "leader:1", "phase": "intra"}))
        .await
        .unwrap();
    live.give(json!({"type": "pay", "amount": u64::MAX})).await.unwrap_err();
    live.give(json!({"type": "pay", "from": 1, "amount": 7})).await.unwrap();
    live.run_to(2, Phase::Commitment).await;
    live.give(json!({"type": "heal", "kind": "crash"})).await.unwrap();
    live.give(json!({"type": "fault", "kind": "join"})).await.unwrap();
    live.give(json!({"type": "fault", "kind": "drop", "target": "member:1", "loss": 0.4})).await.unwrap();
    live.run_to(4, Phase::Intra).await;
    let so_far = live.testnet.scenario_so_far();
    live.testnet.finish().await.unwrap();

    let exported = sandbox.cycledger(&["export", "live", "scenario"]).expect(0).stdout;
    assert_eq!(exported, so_far);
    sandbox.write("again.toml", exported);
    let again = sandbox.cycledger(&["run", "again.toml", "--json"]).expect(0).json();
    let first = live.testnet.summary().unwrap();
    assert_eq!((&again["head"], &again["evictions"]), (&json!(first.head), &json!(2)));
}

#[tokio::test]
async fn a_payment_is_followed_to_its_block_or_to_the_reason_for_its_rejection() {
    let mut live = Live::start(on(EngineKind::Sim)).await;
    live.give(json!({"type": "pay"})).await.unwrap();
    live.give(json!({"type": "pay", "from": 1, "invalid": "overspend"})).await.unwrap();
    live.run_to(2, Phase::Configuration).await;

    let steps = |shard| {
        let own = live.events.iter().filter_map(|event| match &event.what {
            Happening::Payment { home, status, reason, .. } if *home == shard => {
                Some((*status, reason.as_deref()))
            }
            _ => None,
        });
        own.collect::<Vec<_>>()
    };
    use PaymentStatus::*;
    assert_eq!(steps(0), [(Sent, None), (Accepted, None), (Committed, None)]);
    let reason = "committee 1 voted No: it pays out more than it takes in";
    assert_eq!(steps(1), [(Sent, None), (Listed, None), (Rejected, Some(reason))]);
}

#[tokio::test]
async fn a_refused_command_says_why() {
    let mut live = Live::start(on(EngineKind::Sim)).await;
    live.run_to(1, Phase::Intra).await;
    live.give(json!({"type": "fault", "kind": "crash", "target": "node:3"})).await.unwrap();
    let refusals = [
        (json!({"type": "fault", "kind": "lie", "target": "node:3"}), "node 3 is not running"),
        (json!({"type": "fault", "kind": "lie", "target": "leader:9"}), "there is no committee 9"),
        (json!({"type": "fault", "kind": "lie", "nodes": [999]}), "there is no `node:999`"),
        (
            json!({"type": "fault", "kind": "lie", "round": 1, "phase": "commitment"}),
            "that moment has passed",
        ),
        (json!({"type": "fault", "kind": "join", "count": 4990}), "limit of 5000 nodes"),
        (json!({"type": "heal", "target": "node:4"}), "nothing to heal"),
        (json!({"type": "pay", "to": 2}), "there is no committee 2"),
    ];
    for (command, reason) in refusals {
        let refusal = live.give(command).await.unwrap_err().to_string();
        assert!(refusal.contains(reason), "{refusal}");
    }
}

#[tokio::test]
async fn a_watched_chain_that_stalls_waits_to_be_healed() {
    let mut live = Live::start(on(EngineKind::Sim)).await;
    live.give(json!({"type": "fault", "kind": "crash", "target": "referee", "count": 3})).await.unwrap();
    while !live.testnet.is_stuck() {
        live.testnet.advance().await.unwrap();
    }
    assert!(live.testnet.summary().is_none());

    live.give(json!({"type": "heal"})).await.unwrap();
    live.run_to(2, Phase::Configuration).await;
    assert!(live.events.iter().any(|event| matches!(event.what, Happening::Block(_))));
}
