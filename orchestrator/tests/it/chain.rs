//! The exports, checked as an outsider would: from their JSON alone.

use std::collections::BTreeMap;

use ed25519_dalek::{Signature, VerifyingKey};
use serde_json::Value;

use crate::support::Sandbox;

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn bytes(value: &Value) -> Vec<u8> {
    hex::decode(value.as_str().unwrap()).unwrap()
}

fn amount<'a>(coins: impl IntoIterator<Item = &'a Value>) -> u64 {
    coins.into_iter().map(|coin| coin["amount"].as_u64().unwrap()).sum()
}

fn assert_signed(key: &Value, message: &Value, signature: &Value) {
    let key = VerifyingKey::try_from(bytes(key).as_slice()).unwrap();
    key.verify_strict(&bytes(message), &Signature::from_slice(&bytes(signature)).unwrap()).unwrap();
}

/// The evidence of the run in the folder `run`. Panics unless each signature in it holds.
pub fn verified_evidence(sandbox: &Sandbox) -> Vec<Value> {
    let (chain, lines) = (sandbox.export("run", "chain"), sandbox.export("run", "evidence"));
    let newcomers = list(&chain.last().unwrap()["newcomers"]).iter().map(|it| &it["key"]);
    let keys: Vec<&Value> = list(&chain[0]["keys"]).iter().chain(newcomers).collect();
    for line in &lines {
        for it in
            ["signatures", "votes", "witness"].into_iter().filter_map(|it| line[it].as_array()).flatten()
        {
            assert_signed(keys[it["node"].as_u64().unwrap() as usize], &it["signed"], &it["signature"]);
        }
    }
    lines
}

/// Applies a transaction to `coins`, and returns its fee. Panics if it is invalid.
fn apply(transaction: &Value, coins: &mut BTreeMap<String, Value>) -> u64 {
    let spend = |id: &Value| coins.remove(&id.to_string()).expect("the coin exists, once");
    let spent: Vec<Value> = list(&transaction["inputs"]).iter().map(spend).collect();
    for (index, coin) in spent.iter().enumerate() {
        assert_signed(&coin["owner"], &transaction["signed"], &transaction["signatures"][index]);
    }
    let made = list(&transaction["outputs"]);
    coins.extend(made.iter().map(|coin| (coin["id"].to_string(), coin.clone())));
    amount(&spent).checked_sub(amount(made)).expect("it creates no value")
}

#[test]
fn no_invalid_transaction_reaches_a_block_and_every_block_is_certified() {
    let sandbox = Sandbox::new();
    let workload = "workload = { transactions = 90, invalid = 0.4, cross_shard = 0.6 }";
    let liars = "fault = [{ kind = 'lie', target = 'member:*', count = 2, rounds = 3 }]";
    sandbox.write("my.toml", format!("rounds = 3\nnetwork = {{ nodes = 40 }}\n{workload}\n{liars}"));
    let summary =
        sandbox.cycledger(&["run", "my.toml", "--engine", "sim", "--out", "run", "--json"]).expect(0).json();
    assert!(
        summary["rejected"].as_u64() > Some(70) && summary["transactions"].as_u64() > Some(130),
        "{summary}"
    );

    let chain = sandbox.export("run", "chain");
    let mut coins =
        list(&chain[0]["coins"]).iter().map(|coin| (coin["id"].to_string(), coin.clone())).collect();
    for (parent, block) in chain.iter().zip(&chain[1..]) {
        assert_eq!(block["parent"], parent["hash"]);
        let fees: u64 =
            list(&block["transactions"]).iter().map(|transaction| apply(transaction, &mut coins)).sum();
        assert_eq!(block["fees"], fees);
        assert_eq!(list(&block["rewards"]).iter().map(|reward| reward.as_u64().unwrap()).sum::<u64>(), fees);

        let referees = list(&parent["next"]["referees"]);
        assert!(list(&block["certificate"]).len() * 2 > referees.len());
        for vote in list(&block["certificate"]) {
            assert!(referees.contains(&vote["node"]));
            assert!(vote["signed"].as_str().unwrap().contains(block["hash"].as_str().unwrap()));
            assert_signed(
                &chain[0]["keys"][vote["node"].as_u64().unwrap() as usize],
                &vote["signed"],
                &vote["signature"],
            );
        }
    }
    assert_eq!(chain[3]["hash"], summary["head"]);
}

#[test]
fn the_log_is_numbered_and_the_reputation_export_agrees_with_it() {
    let sandbox = Sandbox::new();
    sandbox.cycledger(&["run", "faults/silence", "--out", "run"]).expect(0);
    let events = sandbox.export("run", "events");
    let of_type = |wanted: &'static str| events.iter().filter(move |event| event["type"] == wanted);
    assert!(events.iter().enumerate().all(|(seq, event)| event["seq"] == seq));
    assert!(events.windows(2).all(|pair| pair[0]["tick"].as_u64() <= pair[1]["tick"].as_u64()));
    let counts = ["started", "spawned", "round", "phase", "committee", "eviction", "block", "finished"];
    assert_eq!(counts.map(|wanted| of_type(wanted).count()), [1, 24, 2, 14, 4, 1, 2, 1]);

    let csv = sandbox.cycledger(&["export", "run", "reputation"]).expect(0).stdout;
    assert_eq!(csv.lines().count(), 1 + 3 * 24);
    let evicted = &of_type("eviction").next().unwrap()["leader"];
    assert!(
        csv.lines().any(|row| row.starts_with(&format!("1,{evicted},0,0,0,")) && row.ends_with(",1")),
        "{csv}"
    );
    let last = of_type("block").next_back().unwrap()["reputation"][23].as_f64().unwrap();
    assert!(csv.lines().last().unwrap().starts_with(&format!("2,23,{last},")), "{csv}");
}
