//! Looking inside a run, changing one message, and going on differently.

use std::collections::BTreeSet;

use cycledger::event::Event;
use cycledger::testnet::{Options, Testnet};
use rustix::process::{Pid, Signal};
use serde_json::{Value, json};

use crate::live::Served;
use crate::support::{Sandbox, parse};

/// One committee of nine and three referees.
const TINY: &str = "rounds = 1\nworkload = { transactions = 6 }\n\
                    network = { nodes = 12, committees = 1, partial_set = 2, referees = 3 }\n";

fn fault(kind: &str, target: &str, keys: &str) -> String {
    format!("[[fault]]\nphase = 'intra'\nkind = '{kind}'\ntarget = '{target}'\n{keys}\n")
}

/// A sandbox with a finished run of the tiny network in `run`.
fn recorded(faults: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.toml", format!("{TINY}{faults}"));
    assert!(sandbox.cycledger(&["run", "tiny.toml", "--engine", "sim", "--out", "run"]).code != 2);
    sandbox
}

fn up(sandbox: &Sandbox, faults: &str, flags: &[&str]) -> Served {
    sandbox.write("tiny.toml", format!("{TINY}{faults}"));
    let usual = ["up", "tiny.toml", "--paused", "--speed", "max", "--out", "run"];
    Served::start(sandbox, &[&usual, flags].concat())
}

fn run_to(testnet: &Served, until: &str) -> Value {
    assert_eq!(testnet.post(json!({ "type": "step", "until": until })).0, 200);
    std::iter::repeat_with(|| testnet.get("api/state")).find(|state| state["stepping"] == false).unwrap()
}

fn first<'a>(lines: &'a [Value], field: &str, value: &str) -> &'a Value {
    lines.iter().find(|line| line[field] == value).unwrap_or_else(|| panic!("no {field} is {value}"))
}

fn messages(sandbox: &Sandbox, run: &str, flags: &[&str]) -> Vec<Value> {
    let export = sandbox.cycledger(&[&["export", run, "messages"], flags].concat()).expect(0);
    export.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn inspect(sandbox: &Sandbox, node: &Value, tick: &Value) -> Value {
    let (node, tick) = (node.to_string(), tick.to_string());
    sandbox.cycledger(&["inspect", "run", "--node", &node, "--tick", &tick]).expect(0).json()
}

#[track_caller]
fn assert_says(text: &Value, phrase: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(phrase)), "no {phrase:?} in {text}");
}

#[tokio::test]
async fn exactly_the_messages_that_a_node_was_handed_count_as_arrived() {
    // A node that only lends its key remembers what it hears.
    let faults = [
        "[[fault]]\nkind = 'tamper'\nnodes = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]\n".into(),
        fault("delay", "member:0", "ticks = 4\nreorder = true"),
        fault("delay", "leader:0", "messages = ['echo', 'vote']"),
        fault("drop", "partial:0", "loss = 0.5"),
        fault("partition", "member:0", "lasts = 25"),
        fault("freeze", "member:0", "after = 'echo'\nwait = 1\nlasts = 9"),
    ];
    let mut testnet =
        Testnet::start(parse(&format!("{TINY}{}", faults.concat())), Options::sim()).await.unwrap();
    let mut heard = BTreeSet::new();
    let mut listen = |testnet: &Testnet, _: &[Event]| {
        for node in 0..12 {
            let seen =
                testnet.host(node).into_iter().flat_map(|host| host.seen()).filter(|it| it.to.is_none());
            heard.extend(seen.map(|it| json!([it.tick, it.from, node, it.message.kind()]).to_string()));
        }
    };
    testnet.drive(&mut listen).await.unwrap();

    let lines = messages(&recorded(&faults.concat()), "run", &[]);
    let arrivals = lines.iter().filter(|line| !line["arrived"].is_null());
    let arrivals = arrivals.map(|it| json!([it["arrived"], it["from"], it["to"], it["kind"]]).to_string());
    assert_eq!(arrivals.collect::<BTreeSet<_>>(), heard);
    let lost = lines.iter().filter(|line| line["arrived"].is_null());
    let causes: BTreeSet<_> = lost.map(|line| line["fault"]["kind"].as_str().unwrap()).collect();
    assert_eq!(causes, BTreeSet::from(["drop", "freeze", "partition"]));
}

#[test]
fn a_refusal_names_its_message_whether_the_check_came_at_once_or_in_a_batch() {
    let spoil = |kind: &str, edit: &str| {
        fault("tamper", "member:0", &format!("messages = ['{kind}']\nedit = ['{edit}']"))
    };
    let sandbox =
        recorded(&(spoil("vote", "spoil ballot.signature") + &spoil("confirm", "add slot.round 1")));
    let lines = messages(&sandbox, "run", &["--kind", "vote,confirm", "--round", "1"]);
    let (vote, confirm) = (first(&lines, "refused", "bad-ballot"), first(&lines, "refused", "other-round"));
    assert_eq!((&vote["kind"], &confirm["body"]["slot"]["round"]), (&json!("vote"), &json!(2)));

    let leader = inspect(&sandbox, &confirm["to"], &confirm["arrived"]);
    let refused: Vec<_> = leader["refused"].as_array().unwrap().iter().map(|it| &it["id"]).collect();
    assert_eq!((refused.first(), refused.last()), (Some(&&vote["id"]), Some(&&confirm["id"])));
    assert_eq!(leader["seat"], "leader");
    let replay = Served::start(&sandbox, &["replay", "run"]);
    assert_eq!(&replay.get(&format!("api/messages/{}", vote["id"].as_str().unwrap())), vote);
}

#[test]
fn a_step_runs_to_the_first_message_that_is_refused() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, &fault("forge-tally", "leader:0", ""), &["--engine", "sim"]);
    let tick = testnet.step("refused")["tick"].take();
    let refused = testnet.get(&format!("api/fates?from=0&to={tick}&refused=true"))["messages"].take();
    assert_eq!((&refused[0]["refused"], &refused[0]["arrived"]), (&json!("bad-tally"), &tick));
    assert_eq!(testnet.get("api/find?pattern=witness")["event"]["tick"], tick);
    assert_eq!(testnet.get(&format!("api/find?pattern=witness&after={tick}"))["event"], Value::Null);
}

#[test]
fn a_node_behind_a_partition_says_why_it_has_not_confirmed_on_processes_and_from_the_record() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, &fault("partition", "member:0", "direction = 'in'"), &[]);
    let tick = run_to(&testnet, "certificate")["tick"].take();
    let events = testnet.get("api/events");
    let cut = first(events.as_array().unwrap(), "type", "fault");
    assert_eq!(cut["direction"], "in");

    let present = testnet.get(&format!("api/nodes/{}", cut["node"]));
    assert_says(&present["why"], "it has not voted, echoed or confirmed: it has no TXList");
    assert_says(&present["why"], &format!("was lost to the partition on node {}", cut["node"]));
    assert_eq!((&present["seat"], &present["waiting_for"][0]["kind"]), (&json!("member"), &json!("tx-list")));

    // Whichever way the debugger comes to a tick, it finds the same.
    run_to(&testnet, "block");
    for tick in [json!(700), tick.clone(), json!(1), json!(400)] {
        let served = testnet.get(&format!("api/nodes/{}?tick={tick}", cut["node"]));
        assert_eq!(served, inspect(&sandbox, &cut["node"], &tick));
    }
    assert_eq!(testnet.get(&format!("api/nodes/{}?tick={tick}", cut["node"])), present);
}

#[test]
fn what_the_run_does_not_have_is_refused_by_name() {
    let sandbox = recorded("");
    for (args, cause) in [
        ("inspect run --node 12 --tick 5", "no node 12; its nodes go from 0 to 11"),
        ("inspect run --node 1 --tick 99999", "no tick 99999"),
        ("inspect run --message 2-0-7-1", "in tick 2"),
        ("inspect run --transaction 0123abcd", "no vote or block"),
        ("export run messages --node 12", "no node 12"),
        ("export run messages --round 2", "no round 2"),
        ("export run messages --kind ecko", "did you mean `echo`?"),
        ("export run events --round 1", "only `export RUN messages`"),
        ("up --from run --tick 99999", "no tick 99999"),
    ] {
        sandbox.cycledger(&args.split(' ').collect::<Vec<_>>()).complains(2, cause);
    }
    sandbox.write("bad.toml", format!("{TINY}{}", fault("drop", "any", "sent = 300\nlasts = 9")));
    sandbox.cycledger(&["check", "bad.toml"]).complains(2, "with `sent` it acts once");
    let replay = Served::start(&sandbox, &["replay", "run"]);
    for (path, code, cause) in [
        ("nodes/12", 404, "no node 12"),
        ("nodes/seven", 400, "whole number"),
        ("nodes/1?tick=99999", 404, "no tick 99999"),
        ("nodes/1?tik=4", 400, "did you mean `tick`?"),
        ("messages/7", 404, "such as 412-7-0-9"),
        ("messages/99999-1-0-2", 404, "no tick 99999"),
        ("find?pattern=evicton", 400, "did you mean `eviction`?"),
        ("find?pattern=tally,committee=1", 400, "no committee 1"),
        ("transactions/xyz", 400, "in hex"),
        ("comparison", 404, "no branch"),
    ] {
        let (status, reply) = replay.ask(&format!("api/{path}"));
        assert_says(&reply["error"], cause);
        assert_eq!(status, code, "{path}");
    }
}

#[test]
fn a_branch_has_the_same_past_on_the_other_engine_and_then_another_future() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, "", &["--engine", "sim"]);
    run_to(&testnet, "committee");
    testnet.post(json!({ "type": "fault", "kind": "equivocate", "target": "leader:0" }));
    run_to(&testnet, "eviction");
    let before = sandbox.export("run", "events");
    let accusation = first(&before, "type", "accusation");
    let tick = accusation["tick"].as_u64().unwrap() - 3;
    let rivals = testnet.get(&format!("api/rivals?node={}&tick={tick}", accusation["leader"]));
    assert_says(&rivals["differences"][0]["path"], ".votes");

    let (_, branch) = testnet.post(json!({ "type": "branch", "tick": tick, "engine": "processes" }));
    assert_eq!((&branch["tick"], &branch["paused"]), (&json!(tick), &json!(true)));
    testnet.post(json!({ "type": "fault", "kind": "crash", "nodes": [accusation["accuser"]] }));
    run_to(&testnet, "eviction");

    assert_eq!(
        sandbox.export("run", "events")[..before.len()],
        before,
        "the run that is left keeps its record"
    );
    let diff =
        sandbox.cycledger(&["diff", "run", branch["folder"].as_str().unwrap(), "--json"]).expect(1).json();
    assert_eq!(diff["first"]["events"][1]["kind"], "crash");
    let comparison = testnet.get("api/comparison");
    let accuser =
        |run: usize| first(comparison["runs"][run]["events"].as_array().unwrap(), "type", "accusation");
    assert_ne!(accuser(0)["says"], accuser(1)["says"]);
    assert_eq!(comparison["differs_at"], tick + 1);
}

#[test]
fn a_branch_that_is_left_alone_ends_as_its_original_did() {
    let sandbox = recorded(&fault("crash", "leader:0", ""));
    let from = ["up", "--from", "run", "--tick", "300", "--speed", "max", "--out", "again"];
    let branch = Served::start(&sandbox, &from);
    let state = branch.get("api/state");
    assert_eq!((&state["tick"], &state["paused"]), (&json!(300), &json!(true)));
    run_to(&branch, "finished");
    sandbox.cycledger(&["diff", "run", "again"]).expect(0);
}

#[test]
fn messages_that_were_dropped_delayed_and_edited_by_hand_export_as_faults_that_replay() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, "", &[]);
    let tick = run_to(&testnet, "tally")["tick"].take();
    let in_flight = testnet.get(&format!("api/fates?from={tick}"))["messages"].take();
    let echoes: Vec<_> = in_flight.as_array().unwrap().iter().filter(|it| it["kind"] == "echo").collect();
    let by_hand = |nth: usize, key: &str, value: Value| {
        testnet.post(json!({ "type": "message", "id": echoes[nth]["id"], key: value }))
    };
    assert_eq!((by_hand(0, "drop", json!(true)).0, by_hand(1, "delay", json!(2)).0), (200, 200));
    assert_says(&by_hand(0, "delay", json!(1)).1["error"], "is lost");
    assert_says(&by_hand(2, "edit", json!(["remove ballots.0"])).1["error"], "as it is");
    let branch = by_hand(2, "edit", json!(["add slot.round 1"])).1["folder"].take();
    // By now the delayed one waits at its receiver.
    testnet.post(json!({ "type": "step" }));
    assert_eq!(by_hand(1, "delay", json!(3)).0, 200);
    assert_says(&by_hand(3, "drop", json!(true)).1["error"], "has arrived");
    let state = run_to(&testnet, "finished");
    assert_eq!(state["assumptions_broken"], json!([]), "nothing is assumed of a hostile sender's links");

    let branch = branch.as_str().unwrap();
    sandbox.write("again.toml", sandbox.cycledger(&["export", branch, "scenario"]).expect(0).stdout);
    sandbox.cycledger(&["run", "again.toml", "--engine", "sim", "--out", "again"]).expect(0);
    sandbox.cycledger(&["diff", branch, "again"]).expect(0);
    let lines = messages(&sandbox, "again", &["--kind", "echo"]);
    let line = |to: &Value| {
        lines.iter().find(|it| (&it["tick"], &it["from"], &it["to"]) == (&tick, &echoes[0]["from"], to))
    };
    let [dropped, delayed, edited] = [0, 1, 2].map(|nth| line(&echoes[nth]["to"]).unwrap());
    assert_eq!((&dropped["arrived"], &dropped["fault"]["kind"]), (&Value::Null, &json!("drop")));
    assert_eq!(delayed["arrived"], tick.as_u64().unwrap() + 6);
    assert_eq!(edited["refused"], "other-round");
}

#[test]
fn a_message_that_is_dropped_by_hand_is_missed_by_its_receiver_and_breaks_synchrony() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, "", &["--engine", "sim"]);
    run_to(&testnet, "phase,phase=intra");
    let sent = std::iter::repeat_with(|| {
        let tick = testnet.post(json!({ "type": "step" })).1["tick"].take();
        testnet.get(&format!("api/fates?from={tick}"))["messages"][0].take()
    });
    let list = sent.take(5).find(|line| line["kind"] == "tx-list").unwrap();
    testnet.post(json!({ "type": "message", "id": list["id"], "drop": true }));
    testnet.post(json!({ "type": "step" }));

    assert_says(&testnet.get(&format!("api/nodes/{}", list["to"]))["why"], "it has no TXList");
    let again = json!({ "type": "fault", "kind": "drop", "nodes": [list["from"]], "sent": list["tick"] });
    assert_says(&testnet.post(again).1["error"], "no such message from tick");
    assert_eq!(testnet.get("api/state")["assumptions_broken"], json!(["synchrony"]));
    let drawn = testnet
        .get(&format!("api/messages?from={0}&to={0}&nodes={1},{2}", list["tick"], list["from"], list["to"]));
    assert_eq!(drawn["ticks"][0]["dispatches"][0]["lost"], json!([list["to"]]));
}

#[test]
fn nothing_is_shown_or_branched_from_past_a_kill_from_outside() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, "", &[]);
    let state = run_to(&testnet, "phase,phase=commitment");
    let (before, leader) = (&state["tick"], &state["leaders"][0]);
    let events = testnet.get("api/events");
    let spawned = events.as_array().unwrap().iter().find(|event| event["node"] == *leader).unwrap();
    rustix::process::kill_process(
        Pid::from_raw(spawned["pid"].as_i64().unwrap() as i32).unwrap(),
        Signal::KILL,
    )
    .unwrap();
    let after = run_to(&testnet, "eviction")["tick"].take();

    let cause = format!("node {leader} was killed from outside");
    let (status, reply) = testnet.ask("api/nodes/0");
    assert_says(&reply["error"], &cause);
    assert_eq!(
        (status, &testnet.get(&format!("api/nodes/{leader}?tick={before}"))["seat"]),
        (410, &json!("leader"))
    );
    assert_says(&testnet.post(json!({ "type": "branch", "tick": after })).1["error"], &cause);
    assert_eq!(
        std::fs::read_dir(sandbox.path("runs")).unwrap().count(),
        0,
        "the failed branch left a folder"
    );

    let export = sandbox.cycledger(&["export", "run", "messages"]);
    let last: Value = serde_json::from_str(export.stdout.lines().last().unwrap()).unwrap();
    assert!(last["arrived"].as_u64().unwrap() <= before.as_u64().unwrap());
    export.complains(2, &cause);
}

#[test]
fn a_record_that_no_longer_comes_out_the_same_is_shown_only_as_far_as_it_does() {
    let sandbox = recorded(&fault("crash", "leader:0", ""));
    // As if this version's rules were others: the stored scenario now leads elsewhere.
    let path = sandbox.path("run/run.sqlite");
    let mut bytes = std::fs::read(&path).unwrap();
    let at = bytes.windows(15).position(|text| text == br#"phase = "intra""#).unwrap();
    bytes[at..at + 15].copy_from_slice(br#"phase = "inter""#);
    std::fs::write(path, bytes).unwrap();

    assert_eq!(inspect(&sandbox, &json!(0), &json!(20))["life"], "running");
    sandbox
        .cycledger(&["inspect", "run", "--node", "0", "--tick", "400"])
        .complains(2, "no longer comes out as recorded");
    sandbox
        .cycledger(&["up", "--from", "run", "--engine", "sim", "--listen", "127.0.0.1:0"])
        .complains(2, "cannot be rebuilt");
}

#[tokio::test]
async fn the_past_is_the_same_whether_its_signatures_are_read_from_the_record_or_made_again() {
    use sqlx::Connection;
    let sandbox = recorded(&fault("equivocate", "leader:0", ""));
    let with_evidence = messages(&sandbox, "run", &[]);
    let path = sandbox.path("run/run.sqlite");
    let mut record = sqlx::SqliteConnection::connect(path.to_str().unwrap()).await.unwrap();
    let damaged = sqlx::query("UPDATE evidence SET bytes = x'ff'").execute(&mut record).await.unwrap();
    record.close().await.unwrap();

    assert!(damaged.rows_affected() > 0);
    assert_eq!(messages(&sandbox, "run", &[]), with_evidence);
}

#[test]
fn a_viewer_without_the_token_can_look_but_neither_branch_nor_touch_a_message() {
    let sandbox = Sandbox::new();
    let testnet = up(&sandbox, "", &["--engine", "sim", "--listen", "0.0.0.0:0"]);
    assert_eq!(testnet.get("api/nodes/0")["life"], "running");
    assert_eq!(testnet.post(json!({ "type": "branch", "tick": 0 })).0, 403);
    assert_eq!(testnet.post(json!({ "type": "message", "id": "2-0-0-1", "drop": true })).0, 403);
}

#[test]
fn any_transaction_is_traced_through_its_committees_to_its_block() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "two.toml",
        "rounds = 1\nnetwork.nodes = 20\nworkload = { transactions = 12, cross_shard = 1.0, invalid = 0.3 }",
    );
    sandbox.cycledger(&["run", "two.toml", "--engine", "sim", "--out", "run"]).expect(0);
    let block = sandbox.export("run", "chain").remove(1);
    let trace = |it: &Value| {
        sandbox
            .cycledger(&["inspect", "run", "--transaction", &it["id"].as_str().unwrap()[..8]])
            .expect(0)
            .json()
    };

    let (committed, rejected) = (trace(&block["transactions"][0]), trace(&block["rejected"][0]));
    let votes: Vec<_> =
        committed["votes"].as_array().unwrap().iter().map(|it| json!([it["step"], it["decision"]])).collect();
    assert_eq!(votes, [json!(["intra", "Y"]), json!(["inter", "Y"])]);
    assert_ne!(committed["votes"][0]["committee"], committed["votes"][1]["committee"]);
    assert_eq!(committed["transaction"], block["transactions"][0]);
    assert_eq!(
        rejected["outcome"],
        json!({ "round": 1, "committed": false, "by": block["rejected"][0]["by"] })
    );
}

#[test]
fn a_fault_that_waited_for_the_auditor_is_rebuilt_too() {
    let waiting = "[[fault]]\nkind = 'crash'\ntarget = 'referee'\non = { type = 'assumption_broken' }\n";
    let sandbox = recorded(&(fault("partition", "member:0", "") + waiting));
    let events = sandbox.cycledger(&["export", "run", "events"]).expect(0).stdout;
    let events: Vec<Value> = events.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let (crash, block) = (first(&events, "kind", "crash"), first(&events, "type", "block"));

    assert_eq!(inspect(&sandbox, &crash["node"], &block["tick"])["life"], "dead");
}
