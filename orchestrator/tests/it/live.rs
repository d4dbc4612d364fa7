//! `up` and `replay`, and the commands that reach them from another terminal.

use std::io::{BufRead, BufReader, Lines};
use std::net::TcpListener;
use std::process::{Child, ChildStdout, Stdio};

use rustix::process::{Pid, Signal};
use serde_json::{Value, json};

use crate::support::{Finished, SMALL, Sandbox};

/// A command that is followed on its standard output, and killed when the test ends.
struct Talking {
    child: Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Talking {
    fn start(sandbox: &Sandbox, args: &[&str]) -> Self {
        let mut child = sandbox.command(args).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        Self { lines: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }

    /// What follows `phrase` in the next line that has it.
    fn after(&mut self, phrase: &str) -> String {
        let rest = self.lines.find_map(|line| Some(line.unwrap().split_once(phrase)?.1.to_owned()));
        rest.unwrap_or_else(|| panic!("it ended without saying {phrase:?}"))
    }

    fn stop_with(&mut self, signal: Signal) -> Option<i32> {
        rustix::process::kill_process(Pid::from_child(&self.child), signal).unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Talking {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

pub struct Served {
    process: Talking,
    url: String,
}

impl Served {
    pub fn start(sandbox: &Sandbox, args: &[&str]) -> Self {
        let listen: &[&str] = if args.contains(&"--listen") { &[] } else { &["--listen", "127.0.0.1:0"] };
        let mut process = Talking::start(sandbox, &[args, listen].concat());
        Self { url: process.after("dashboard: "), process }
    }

    /// A paused testnet on the small network, with `keys` added to its scenario.
    pub fn up(sandbox: &Sandbox, keys: &str, flags: &[&str]) -> Self {
        sandbox.write("small.toml", format!("{SMALL}{keys}"));
        let engine: &[&str] = if flags.contains(&"--engine") { &[] } else { &["--engine", "sim"] };
        Self::start(sandbox, &[&["up", "small.toml", "--paused", "--speed", "max"], engine, flags].concat())
    }

    pub fn get(&self, path: &str) -> Value {
        self.ask(path).1
    }

    pub fn ask(&self, path: &str) -> (u16, Value) {
        let reply = minreq::get(format!("{}{path}", self.url)).send().unwrap();
        (reply.status_code, serde_json::from_slice(reply.as_bytes()).unwrap())
    }

    pub fn post(&self, command: Value) -> (u16, Value) {
        let reply =
            minreq::post(format!("{}api/commands", self.url)).with_body(command.to_string()).send().unwrap();
        (reply.status_code, serde_json::from_slice(reply.as_bytes()).unwrap())
    }

    /// The state in which the step ends.
    pub fn step(&self, to: &str) -> Value {
        assert_eq!(self.post(json!({ "type": "step", "to": to })).0, 200);
        std::iter::repeat_with(|| self.get("api/state")).find(|state| state["stepping"] == false).unwrap()
    }

    fn resume(&self) {
        assert_eq!(self.post(json!({ "type": "resume" })).0, 200);
    }
}

#[test]
fn a_paused_testnet_holds_its_first_tick_and_each_step_is_done_before_its_reply() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, "", &[]);
    let before = testnet.get("api/state");
    assert_eq!((&before["paused"], &before["round"], &before["tick"]), (&json!(true), &json!(1), &json!(0)));
    assert!(testnet.get("api/events").as_array().unwrap().iter().all(|event| event["type"] != "joined"));

    let ticks: Vec<_> = (0..4).map(|_| testnet.post(json!({ "type": "step" })).1["tick"].as_u64()).collect();
    assert!(ticks.is_sorted_by(|earlier, later| earlier < later), "{ticks:?}");
    assert_eq!(testnet.get("api/state")["tick"].as_u64(), ticks[3]);
}

#[test]
fn a_step_runs_to_the_tick_of_the_next_event_that_matches_and_refuses_one_that_cannot_come() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, "", &[]);
    let step = |until: Value| testnet.post(json!({ "type": "step", "until": until }));
    assert_eq!(step(json!({ "type": "certificate", "committee": 1, "step": "inter" })).0, 200);
    let state =
        std::iter::repeat_with(|| testnet.get("api/state")).find(|it| it["stepping"] == false).unwrap();

    let events = testnet.get("api/events");
    let is_it = |it: &&Value| it["type"] == "certificate" && it["committee"] == 1 && it["step"] == "inter";
    let certificate = events.as_array().unwrap().iter().find(is_it).unwrap();
    assert_eq!((&state["paused"], &state["tick"]), (&json!(true), &certificate["tick"]));
    for (until, cause) in [("block, tick=3", "tick 3 has passed"), ("tally, committee=2", "no committee 2")] {
        let (code, reply) = step(json!(until));
        assert!(code == 400 && reply["error"].as_str().unwrap().contains(cause), "{reply}");
    }
}

#[test]
fn another_terminal_crashes_a_leader_watches_its_eviction_and_heals_it() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, "", &[]);
    let state = testnet.get("api/state");
    let (leader, successor) = (&state["leaders"][0], &state["partial_sets"][0][0]);
    let injected = sandbox.cycledger(&["inject", "Crash", "leader:0"]).expect(0);
    assert_eq!(injected.stdout, format!("round 1: fault crash on node {leader}\n"));

    let mut watch = Talking::start(&sandbox, &["watch"]);
    testnet.resume();
    let eviction = watch.after(&format!("node {leader} is evicted from committee 0 for "));
    assert_eq!(eviction, format!("silence; node {successor} takes over"));

    assert!(
        sandbox.cycledger(&["heal"]).expect(0).stdout.contains(&format!("node {leader} is healed of crash"))
    );
    sandbox.cycledger(&["heal"]).complains(2, "nothing to heal");
    sandbox.cycledger(&["inject", "crash", "leader:9"]).complains(2, "leader:9");
    sandbox.cycledger(&["inject", "crash"]).complains(2, "say whom it hits");
}

#[test]
fn inject_has_flags_for_events_ticks_links_disks_and_clocks() {
    let sandbox = Sandbox::new();
    let _testnet = Served::up(&sandbox, "", &["--out", "live"]);
    let inject =
        |args: &str| sandbox.cycledger(&[&["inject"], &args.split(' ').collect::<Vec<_>>()[..]].concat());
    inject("crash event:successor --on eviction,committee=1 --wait 3 --lasts 40 --disk torn").expect(0);
    inject("drop leader:0 --direction out --peers referee,3 --messages propose,Echo").expect(0);
    inject("skew referee --ticks -2 --count 2 --stagger 9").expect(0);
    inject("crash leader:0 --on evicton").complains(2, "did you mean `eviction`?");
    inject("drop leader:0 --messages ecko").complains(2, "did you mean `echo`?");

    let exported = sandbox.cycledger(&["export", "live", "scenario"]).expect(0).stdout;
    let keys = ["wait = 3", "lasts = 40", "\"torn\"", "committee = 1", "\"out\"", "\"node:3\"", "\"echo\""];
    for key in keys.into_iter().chain(["ticks = -2", "stagger = 9"]) {
        assert!(exported.contains(key), "no {key} in {exported}");
    }
}

#[test]
fn pay_follows_a_payment_to_its_block_or_its_rejection() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, "", &[]);
    assert!(sandbox.cycledger(&["pay"]).expect(0).stderr.contains("paused"));
    testnet.resume();
    assert!(
        sandbox.cycledger(&["pay", "--from", "1", "--to", "0"]).expect(0).stdout.ends_with("is committed\n")
    );
    assert!(sandbox.cycledger(&["pay", "--invalid", "overspend"]).expect(0).stdout.contains("is rejected: "));
}

#[test]
fn without_a_url_the_only_testnet_is_meant_and_a_killed_one_does_not_count() {
    let sandbox = Sandbox::new();
    sandbox.cycledger(&["watch"]).complains(2, "no testnet is running");
    let (mut first, second) = (Served::up(&sandbox, "", &[]), Served::up(&sandbox, "", &[]));
    let refused = sandbox.cycledger(&["inject", "lazy", "any"]).expect(2);
    assert!(
        refused.stderr.contains(&first.url) && refused.stderr.contains(&second.url),
        "{}",
        refused.stderr
    );
    sandbox.cycledger(&["inject", "lazy", "node:1", "--url", &first.url]).expect(0);

    first.process.stop_with(Signal::KILL);
    sandbox.cycledger(&["inject", "lazy", "node:2"]).expect(0);
    assert_eq!(second.get("api/state")["faults"], json!({ "2": ["lazy"] }));
}

#[test]
fn beyond_loopback_commands_need_the_token_which_is_stored_nowhere() {
    let sandbox = Sandbox::new();
    let mut testnet = Served::up(&sandbox, "", &["--listen", "0.0.0.0:0", "--out", "run"]);
    let link = testnet.process.after("presenter: ");
    let token = link.split_once("#token=").unwrap().1;
    assert_eq!(testnet.post(json!({ "type": "resume" })).0, 403);
    sandbox.cycledger(&["inject", "lazy", "any"]).complains(2, "CYCLEDGER_TOKEN");
    sandbox.cycledger(&["inject", "lazy", "any", "--url", &link]).expect(0);
    let mut heal = sandbox.command(&["heal"]);
    heal.env("CYCLEDGER_TOKEN", token);
    Finished::of(heal).expect(0);

    let folders = std::fs::read_dir(sandbox.path("")).unwrap().flatten();
    for file in folders.flat_map(|folder| std::fs::read_dir(folder.path())).flatten().flatten() {
        let contents = std::fs::read(file.path()).unwrap_or_default();
        assert!(!String::from_utf8_lossy(&contents).contains(token), "{file:?}");
    }
}

#[test]
fn a_port_in_use_is_refused_before_anything_starts() {
    let sandbox = Sandbox::new();
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    sandbox.cycledger(&["up", "--listen", &address]).complains(2, "choose another with --listen");
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn a_name_cannot_drive_the_terminal_that_watches() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, "name = \"\\u001b[2Jhello\"\nrounds = 1\n", &[]);
    testnet.resume();
    let story = sandbox.cycledger(&["watch"]).expect(0).stdout;
    assert!(story.contains("[2Jhello") && !story.contains('\u{1b}'), "{story:?}");
    assert!(story.contains("finished: pass"), "{story}");
}

#[test]
fn up_serves_past_its_last_round_and_replay_serves_the_same_events() {
    let sandbox = Sandbox::new();
    let mut testnet = Served::up(&sandbox, "rounds = 2\n", &["--out", "run"]);
    testnet.resume();
    sandbox.cycledger(&["watch"]).expect(0);
    let (events, block) = (testnet.get("api/events"), testnet.get("api/blocks/2"));
    assert_eq!(testnet.post(json!({ "type": "step" })), (400, json!({ "error": "the run is over" })));
    assert_eq!(testnet.process.stop_with(Signal::INT), Some(0));

    let replay = Served::start(&sandbox, &["replay", "run"]);
    assert_eq!((replay.get("api/events"), replay.get("api/blocks/2")), (events, block));
    assert_eq!(replay.post(json!({ "type": "fault", "kind": "crash" })).0, 400);
}

/// The messages that a replay has found once it has stopped looking.
pub fn messages_in(replay: &Served) -> Value {
    while replay.get("api/state")["rerunning"] == true {}
    replay.get("api/traffic?from=0&to=50000")["ticks"].take()
}

#[test]
fn a_replay_finds_the_messages_that_the_processes_sent() {
    let sandbox = Sandbox::new();
    let mut testnet = Served::up(&sandbox, "", &["--engine", "processes", "--out", "run"]);
    sandbox.cycledger(&["inject", "equivocate", "leader:0"]).expect(0);
    testnet.step("eviction");
    let sent = testnet.get("api/traffic?from=0&to=50000")["ticks"].take();
    assert!(sent.to_string().contains("impeach"));
    assert_eq!(testnet.process.stop_with(Signal::INT), Some(0));
    assert_eq!(messages_in(&Served::start(&sandbox, &["replay", "run"])), sent);
}

#[test]
fn a_replay_shows_no_messages_past_a_kill_that_it_cannot_repeat() {
    let sandbox = Sandbox::new();
    let mut testnet = Served::up(&sandbox, "", &["--engine", "processes", "--out", "run"]);
    let killed_at = testnet.step("phase")["tick"].as_u64();
    let (events, leader) = (testnet.get("api/events"), testnet.get("api/state")["leaders"][0].take());
    let spawned = events.as_array().unwrap().iter().find(|event| event["node"] == leader).unwrap();
    let pid = Pid::from_raw(spawned["pid"].as_i64().unwrap() as i32).unwrap();
    rustix::process::kill_process(pid, Signal::KILL).unwrap();
    testnet.step("round");
    assert_eq!(testnet.process.stop_with(Signal::INT), Some(0));

    let found = messages_in(&Served::start(&sandbox, &["replay", "run"]));
    assert!(found.as_array().unwrap().last().unwrap()["tick"].as_u64() <= killed_at);
}

#[test]
fn a_replay_keeps_up_with_a_run_that_is_still_going() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, "rounds = 2\n", &["--out", "run"]);
    testnet.step("round");
    let replay = Served::start(&sandbox, &["replay", "run"]);
    assert_eq!(replay.get("api/state")["blocks"], 1);
    testnet.resume();
    assert!(sandbox.cycledger(&["watch", "--url", &replay.url]).expect(0).stdout.contains("finished: pass"));
    assert_eq!(replay.get("api/state")["head"], testnet.get("api/state")["head"]);
}

#[test]
fn a_run_that_kept_only_its_last_rounds_replays_from_there() {
    let sandbox = Sandbox::new();
    sandbox.write("small.toml", SMALL);
    sandbox
        .cycledger(&[
            "run",
            "small.toml",
            "--engine",
            "sim",
            "--rounds",
            "4",
            "--keep-rounds",
            "2",
            "--out",
            "run",
        ])
        .expect(0);
    let replay = Served::start(&sandbox, &["replay", "run"]);
    let past = replay.get(&format!("api/past?tick={}", replay.get("api/state")["first_tick"]));
    assert_eq!((&past["history"][0]["type"], &past["events"][0]["round"]), (&json!("started"), &json!(3)));
}

#[test]
fn ctrl_c_stops_every_node_and_ends_the_record() {
    let sandbox = Sandbox::new();
    let mut testnet = Served::up(&sandbox, "", &["--engine", "processes", "--out", "run"]);
    testnet.resume();
    assert_eq!(testnet.process.stop_with(Signal::INT), Some(0));
    let events = sandbox.export("run", "events");
    let pids: Vec<_> =
        events.iter().filter_map(|event| Pid::from_raw(event["pid"].as_i64()? as i32)).collect();
    assert_eq!(pids.len(), 24);
    assert!(pids.into_iter().all(|pid| rustix::process::test_kill_process(pid).is_err()));
    assert_eq!(events.last().unwrap()["ending"], "stopped");
}
