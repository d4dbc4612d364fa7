//! Signals that nodes get from another terminal.

use cycledger::event::Source;
use cycledger::scenario::FaultKind;

use super::*;

fn fault(node: NodeId, kind: FaultKind) -> Happening {
    Happening::Fault { node, kind, source: Source::Outside }
}

fn evicted(run: &Stepped) -> Vec<NodeId> {
    let leader = |event: &Event| match &event.what {
        Happening::Eviction(eviction) => Some(eviction.leader),
        _ => None,
    };
    run.events.iter().filter_map(leader).collect()
}

#[tokio::test]
async fn a_killed_leader_is_a_crash_and_is_replaced() {
    for ending in [Signal::KILL, Signal::TERM] {
        let mut run = Stepped::start(SMALL, EngineKind::Processes).await;
        run.run_to(1, Phase::Intra).await;
        let leader = run.leader(0);
        signal(run.pid(leader), ending);
        run.run_to(2, Phase::Configuration).await;

        assert!(run.saw(&fault(leader, FaultKind::Crash)));
        assert!(!exists(run.pid(leader)), "it is reaped while the testnet runs");
        assert_eq!(evicted(&run), [leader]);
        assert_eq!(run.run_out().await.verdict, Verdict::Pass);
    }
}

#[tokio::test]
async fn a_stopped_leader_is_frozen_until_it_is_continued() {
    let mut run = Stepped::start(&SMALL.replace("rounds = 2", "rounds = 3"), EngineKind::Processes).await;
    run.run_to(1, Phase::Intra).await;
    let leader = run.leader(1);
    signal(run.pid(leader), Signal::STOP);
    run.run_to(2, Phase::Configuration).await;
    assert!(run.saw(&fault(leader, FaultKind::Freeze)));
    assert_eq!(evicted(&run), [leader]);

    signal(run.pid(leader), Signal::CONT);
    assert_eq!(run.run_out().await.verdict, Verdict::Pass);
    assert!(run.saw(&Happening::Healed { node: leader, kind: FaultKind::Freeze }));
}

/// The signals race with the ticks on purpose. Whichever node they catch in whichever state, the run ends.
#[tokio::test]
async fn signals_in_the_middle_of_ticks_with_large_frames_hang_nothing() {
    let heavy = SMALL.replace("transactions = 20", "transactions = 600");
    let mut run = Stepped::start(&heavy, EngineKind::Processes).await;
    let (stopped, killed) =
        ([run.leader(0), run.seats.referees[0]].map(|node| run.pid(node)), run.pid(run.leader(1)));
    let (running, over) = mpsc::channel::<()>();
    let meddler = std::thread::spawn(move || {
        let send = |pid: u32, signal| kill_process(Pid::from_raw(pid as i32).unwrap(), signal);
        for (turn, &signal) in [Signal::STOP, Signal::CONT].iter().cycle().take(200).enumerate() {
            if over.recv_timeout(Duration::from_millis(7)) != Err(mpsc::RecvTimeoutError::Timeout) {
                return;
            }
            stopped.into_iter().try_for_each(|pid| send(pid, signal)).unwrap();
            if turn == 20 {
                send(killed, Signal::KILL).unwrap();
            }
        }
    });
    run.run_to(2, Phase::Selection).await;
    drop(running);
    meddler.join().unwrap();

    let summary = run.run_out().await;
    assert_eq!((summary.verdict, summary.blocks), (Verdict::Pass, 2), "{summary:?}");
}

#[test]
fn a_node_stopped_or_killed_while_the_network_starts_hangs_nothing() {
    let mut run = Running::start(SMALL, "", &[]);
    for ending in [Signal::STOP, Signal::KILL] {
        let known = run.pids.clone();
        run.wait_for("listening");
        let newest = run.pids.iter().find(|(node, _)| !known.contains_key(node)).unwrap();
        signal(*newest.1, ending);
    }

    assert_eq!(run.end().summary().blocks, 2);
}
