//! However the orchestrator ends, no node is left.

use std::os::unix::process::ExitStatusExt;

use super::*;

const ENDINGS: [Signal; 4] = [Signal::INT, Signal::TERM, Signal::HUP, Signal::KILL];

fn assert_ends_cleanly(mut run: Running, ending: Signal) {
    signal(run.process.id(), ending);
    let status = run.end().status;
    if ending == Signal::KILL {
        assert_eq!(status.signal(), Some(ending.as_raw()));
    } else {
        assert_eq!(status.code(), Some(128 + ending.as_raw()));
        assert!(!run.pids.values().any(|&pid| exists(pid)), "a node was not reaped after {ending:?}");
        assert!(!run.folder.path().join("run/disks").exists());
    }
}

#[test]
fn a_signal_at_start_up_leaves_no_node() {
    for ending in ENDINGS {
        let mut run = Running::start("", "", &["--nodes", "400"]);
        run.wait_for("listening");
        assert_ends_cleanly(run, ending);
    }
}

#[test]
fn a_signal_in_mid_round_leaves_no_node_not_even_a_frozen_one() {
    let frozen =
        format!("{SMALL} fault = [{{ round = 1, kind = 'freeze', target = 'referee', rounds = 50 }}]");
    for ending in ENDINGS {
        let mut run = Running::start(&frozen, "", &["--rounds", "100"]);
        run.wait_for("round 1: block");
        assert_eq!(run.pids.len(), 21);
        assert_ends_cleanly(run, ending);
    }
}

#[test]
fn a_node_that_aborts_is_named_and_the_run_exits_4() {
    let mut run = Running::start(SMALL, "ulimit -c 0", &["--rounds", "100"]);
    run.wait_for("round 1: block");
    signal(run.pids[&7], Signal::ABORT);

    let Ended { status, stderr, .. } = run.end();
    assert_eq!(status.code(), Some(4), "{stderr}");
    let (_, last_output) =
        stderr.split_once(&format!("node 7 (pid {}) died by itself (SIGABRT)", run.pids[&7])).unwrap();
    assert!(last_output.contains("listening"), "{stderr}");
}

#[test]
fn a_node_that_cannot_use_its_disk_says_so() {
    let mut run = Running::start(SMALL, "mkdir -p run/disks/node-4.draft", &[]);

    let Ended { status, stderr, .. } = run.end();
    assert_eq!(status.code(), Some(4), "{stderr}");
    assert!(
        stderr.contains("node 4 (pid") && stderr.contains("cannot open run/disks/node-4.journal"),
        "{stderr}"
    );
}

#[tokio::test]
async fn a_death_just_before_a_scripted_crash_does_not_pass_as_that_crash() {
    use cycledger::command::Command;
    use cycledger::scenario::{Fault, FaultKind, Target};

    let mut run = Stepped::start(SMALL, EngineKind::Processes).await;
    signal(run.pid(2), Signal::SYS);
    while exists(run.pid(2)) {
        std::thread::yield_now();
    }

    let crash = Command::Fault(Fault::new(FaultKind::Crash, Target::Node(2)));
    let error = format!("{:?}", run.testnet.command(crash).await.unwrap_err());
    assert!(error.contains("died by itself (SIGSYS)"), "{error}");
}

#[test]
fn a_node_is_not_started_by_hand() {
    let output = Command::new(BINARY).arg("node").stdin(Stdio::null()).output().unwrap();
    assert_eq!(output.status.code(), Some(4));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cycledger up"));
}
