//! Real processes give the blocks that `sim` gives, whatever happens to them and to the machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use cycledger::command::Command;
use cycledger::scenario::{Fault, FaultKind, Target};

use super::*;

const ROUGH: &str = r#"
    seed = 5
    rounds = 4
    network = { nodes = 36, committees = 2, partial_set = 3, referees = 7 }
    workload = { transactions = 40 }
    fault = [
        { round = 1, phase = "intra", kind = "crash", target = "leader:0", after = "propose", rounds = 1 },
        { round = 1, kind = "delay", target = "any", count = 6, ticks = 2, rounds = 3 },
        { round = 2, phase = "inter", kind = "freeze", target = "referee" },
        { round = 2, kind = "drop", target = "member:1", loss = 0.3 },
        { round = 2, kind = "join" },
        { round = 3, phase = "intra", kind = "equivocate", target = "leader:1" },
    ]
"#;

/// Lists and blocks that are larger than a socket's buffer.
const BULKY: &str = r#"
    seed = 3
    rounds = 2
    network = { nodes = 13, committees = 1, partial_set = 2, referees = 3 }
    workload = { transactions = 900 }
    fault = [
        { round = 1, kind = "delay", target = "leader:0", ticks = 2 },
        { round = 1, phase = "intra", kind = "crash", target = "leader:0", after = "propose" },
        { round = 2, kind = "freeze", target = "member:0" },
    ]
"#;

async fn head_on_processes(text: &str) -> String {
    Stepped::start(text, EngineKind::Processes).await.run_out().await.head
}

#[tokio::test]
async fn kills_freezes_restarts_and_bad_links_while_every_core_is_taken() {
    let expected = head_in_sim(ROUGH).await;
    // The threads end when the test lets go of this, also by a panic.
    let busy = Arc::new(AtomicBool::new(true));
    for _ in 0..std::thread::available_parallelism().unwrap().get() {
        let busy = Arc::downgrade(&busy);
        std::thread::spawn(move || while busy.upgrade().is_some_and(|busy| busy.load(Ordering::Relaxed)) {});
    }

    assert_eq!(head_on_processes(ROUGH).await, expected);
}

#[tokio::test]
async fn large_frames_outlive_a_killed_sender_and_never_wait_for_a_frozen_receiver() {
    assert_eq!(head_on_processes(BULKY).await, head_in_sim(BULKY).await);
}

#[tokio::test]
async fn one_node_is_restarted_a_hundred_times() {
    let mut heads = Vec::new();
    for engine in [EngineKind::Sim, EngineKind::Processes] {
        let mut run = Stepped::start(&SMALL.replace("rounds = 2", "rounds = 4"), engine).await;
        let node = run.seats.referees[0];
        for _ in 0..100 {
            let before = run.processes.get(&node).copied();
            for kind in [FaultKind::Crash, FaultKind::Restart] {
                let command = Command::Fault(Fault::new(kind, Target::Node(node)));
                let events = run.testnet.command(command).await.unwrap();
                run.note(events);
            }
            assert!(before.is_none_or(|(pid, _)| pid != run.pid(node) && !exists(pid)));
            run.step().await;
        }
        let summary = run.run_out().await;
        assert_eq!((summary.verdict, summary.blocks), (Verdict::Pass, 4));
        heads.push(summary.head);
    }
    assert_eq!(heads[0], heads[1]);
}

#[tokio::test]
async fn equal_testnets_run_side_by_side() {
    let runs = [(); 3].map(|()| Running::start(SMALL, "", &[]));

    let expected = head_in_sim(SMALL).await;
    for mut run in runs {
        assert_eq!(run.end().summary().head, expected);
        assert!(!run.folder.path().join("run/disks").exists(), "the nodes' disks are removed");
    }
}

#[tokio::test]
async fn a_suspended_orchestrator_carries_on() {
    let mut run = Running::start(SMALL, "", &[]);
    run.wait_for("round 1: block");
    signal(run.process.id(), Signal::STOP);
    let expected = head_in_sim(SMALL).await;
    signal(run.process.id(), Signal::CONT);

    assert_eq!(run.end().summary().head, expected);
}
