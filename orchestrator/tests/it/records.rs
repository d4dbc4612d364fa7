//! A run's record survives what happens to the run, and reading never harms a file.

use std::fs;
use std::process::Command;

use rustix::process::{Pid, Signal, test_kill_process};
use serde_json::Value;

use crate::live::Served;
use crate::support::{BINARY, Finished, SMALL, Sandbox};

/// Where SQLite's file header holds these two numbers.
const USER_VERSION: usize = 60;
const APPLICATION_ID: usize = 68;

fn with_scenario(rounds: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", format!("rounds = {rounds}\n{SMALL}"));
    sandbox
}

fn has_block(chain: &[Value], progress: &str) -> bool {
    chain.iter().any(|block| progress.contains(&block["hash"].as_str().unwrap()[..8]))
}

fn assert_audited_and_replayed(sandbox: &Sandbox, round: u64) {
    sandbox.cycledger(&["audit", "run"]).expect(0);
    assert!(Served::start(sandbox, &["replay", "run"]).get("api/state")["round"].as_u64() >= Some(round));
}

#[test]
fn a_block_that_was_shown_can_be_read_during_the_run_and_after_a_sigkill() {
    let sandbox = with_scenario(100_000);
    let mut run = sandbox.spawn(&["run", "my.toml", "--engine", "sim", "--out", "run"]);
    let first = run.wait_for("round 1: block");
    assert!(has_block(&sandbox.export("run", "chain"), &first));
    assert_audited_and_replayed(&sandbox, 1);

    let third = run.wait_for("round 3: block");
    run.stop_with(Signal::KILL);
    assert!(has_block(&sandbox.export("run", "chain"), &third));
    assert!(sandbox.export("run", "events").iter().enumerate().all(|(seq, event)| event["seq"] == seq));
    assert!(sandbox.cycledger(&["export", "run", "scenario"]).expect(0).stdout.contains("nodes = 24"));
    assert_audited_and_replayed(&sandbox, 3);
}

#[test]
fn ctrl_c_stops_every_node_and_the_record_says_that_the_run_was_cut_short() {
    let sandbox = with_scenario(100_000);
    let mut run = sandbox.spawn(&["run", "my.toml", "--out", "run"]);
    run.wait_for("round 1: block");
    assert_eq!(run.stop_with(Signal::INT), Some(130));

    let events = sandbox.export("run", "events");
    let pids: Vec<_> =
        events.iter().filter_map(|event| Pid::from_raw(event["pid"].as_i64()? as i32)).collect();
    assert!(pids.len() == 24 && pids.into_iter().all(|pid| test_kill_process(pid).is_err()));
    let last = events.last().unwrap();
    assert_eq!((&last["ending"], &last["verdict"]), (&"stopped".into(), &"fail".into()));
    assert_eq!(fs::read_dir(sandbox.path("run")).unwrap().count(), 1, "only the database is left");
}

#[test]
fn a_folder_that_holds_a_run_is_refused_and_default_folders_never_clash() {
    let sandbox = with_scenario(1);
    for folder in ["runs/my-1", "runs/my-2"] {
        sandbox.cycledger(&["run", "my.toml", "--engine", "sim"]).complains(0, folder);
    }
    let before = fs::read(sandbox.path("runs/my-1/run.sqlite")).unwrap();
    sandbox.cycledger(&["run", "my.toml", "--out", "runs/my-1"]).complains(2, "already holds a run");
    assert_eq!(fs::read(sandbox.path("runs/my-1/run.sqlite")).unwrap(), before);
}

#[test]
fn a_newer_damaged_or_foreign_file_gets_a_clear_message_and_is_left_untouched() {
    let sandbox = with_scenario(1);
    sandbox.cycledger(&["run", "my.toml", "--engine", "sim", "--out", "good"]).expect(0);
    let good = fs::read(sandbox.path("good/run.sqlite")).unwrap();
    let with_number = |offset: usize| [&good[..offset], &99u32.to_be_bytes(), &good[offset + 4..]].concat();
    let cases = [
        (with_number(USER_VERSION), "has format 99, newer"),
        (with_number(APPLICATION_ID), "not a cycledger run"),
        (b"a shopping list, long enough to fill a header. ".repeat(9), "not a cycledger run"),
        (Vec::new(), "not a cycledger run"),
        (good[..good.len() / 2].to_vec(), "damaged"),
        ([&good[..4096], &vec![0x55; good.len() - 4096]].concat(), "damaged"),
    ];
    for (contents, message) in cases {
        sandbox.write("bad/run.sqlite", &contents);
        for args in [
            &["export", "bad", "events"][..],
            &["audit", "bad"],
            &["replay", "bad", "--listen", "127.0.0.1:0"],
        ] {
            sandbox.cycledger(args).complains(2, message);
        }
        assert_eq!(fs::read(sandbox.path("bad/run.sqlite")).unwrap(), contents);
        assert_eq!(fs::read_dir(sandbox.path("bad")).unwrap().count(), 1);
    }
    sandbox.cycledger(&["export", "nowhere", "events"]).complains(2, "no run here");
}

#[test]
fn a_full_disk_ends_the_run_with_the_cause_and_what_was_written_stays_readable() {
    let sandbox = with_scenario(100_000);
    // A limit on file size makes writes fail as a full disk does.
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 3000 && exec \"$0\" run my.toml --engine sim --out run", BINARY]);
    limited.current_dir(sandbox.path(""));
    let run = Finished::of(limited);
    let last_shown = run.stderr.lines().rfind(|line| line.contains(": block")).unwrap().to_owned();
    run.complains(4, "is the disk full");
    assert!(has_block(&sandbox.export("run", "chain"), &last_shown));
}

#[test]
fn a_folder_that_cannot_be_written_is_named_before_any_node_starts() {
    with_scenario(1)
        .cycledger(&["run", "my.toml", "--out", "my.toml/run"])
        .complains(4, "cannot write to my.toml/run");
}

#[test]
fn keep_rounds_bounds_the_record_and_the_scenario_still_reproduces_the_run() {
    let sandbox = with_scenario(4);
    let sim = ["--engine", "sim", "--json"];
    let run = sandbox
        .cycledger(&[&["run", "my.toml", "--out", "run", "--keep-rounds", "2"], &sim[..]].concat())
        .expect(0);
    let rounds: Vec<_> = sandbox.export("run", "chain").iter().map(|block| block["round"].clone()).collect();
    assert_eq!(rounds, [0, 3, 4]);
    assert!(sandbox.export("run", "events")[1..].iter().all(|event| event["round"].as_u64() >= Some(3)));

    sandbox.write("again.toml", sandbox.cycledger(&["export", "run", "scenario"]).stdout);
    assert_eq!(
        sandbox.cycledger(&[&["run", "again.toml"], &sim[..]].concat()).json()["head"],
        run.json()["head"]
    );
}
