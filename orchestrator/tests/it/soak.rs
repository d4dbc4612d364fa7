//! A run of 2,000 rounds under faults does not grow, headers aside. It reads `/proc`, and so needs Linux.
#![cfg(target_os = "linux")]

use std::fs;

use cycledger::summary::Verdict;

use crate::support::{Running, Sandbox};

/// What a node may keep for each round: its header with the referees' certificate.
const HEADER_KB: u64 = 3;
/// The rounds between which growth is measured. Caches have filled by the first.
const WATCHED: [u64; 2] = [500, 1980];

/// The most that one process of a kind holds.
#[derive(Clone, Copy, Debug, Default)]
struct Holdings {
    memory_kb: u64,
    descriptors: usize,
}

impl Holdings {
    /// `None` for a process that has just ended.
    fn of(pid: &str) -> Option<Self> {
        let status = fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
        let memory = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
        Some(Self {
            memory_kb: memory.trim_end_matches("kB").trim().parse().ok()?,
            descriptors: fs::read_dir(format!("/proc/{pid}/fd")).ok()?.count(),
        })
    }

    fn max(self, other: Self) -> Self {
        Self {
            memory_kb: self.memory_kb.max(other.memory_kb),
            descriptors: self.descriptors.max(other.descriptors),
        }
    }
}

#[derive(Debug)]
struct Sample {
    orchestrator: Holdings,
    node: Holdings,
    record_bytes: u64,
}

fn sample(sandbox: &Sandbox, run: &mut Running, round: u64) -> Sample {
    run.wait_for(&format!("round {round}: block"));
    let threads = fs::read_dir(format!("/proc/{}/task", run.pid())).unwrap().flatten();
    let children: String =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
    Sample {
        orchestrator: Holdings::of(&run.pid().to_string()).unwrap(),
        node: children.split_whitespace().filter_map(Holdings::of).reduce(Holdings::max).unwrap(),
        record_bytes: fs::metadata(sandbox.path("run/run.sqlite")).unwrap().len(),
    }
}

#[test]
#[ignore = "takes minutes; run by `make test-long`"]
fn memory_descriptors_and_a_bounded_record_stay_level_over_2000_rounds_of_faults() {
    let sandbox = Sandbox::new();
    sandbox.write("soak.toml", include_str!("soak.toml"));
    let mut run = sandbox.spawn(&["run", "soak.toml", "--out", "run", "--keep-rounds", "100"]);
    let [early, late] = WATCHED.map(|round| sample(&sandbox, &mut run, round));
    println!("{early:?}\n{late:?}");
    run.wait_for("round 2000: block");
    // Leaders that are cut off lose their seats, which a broken assumption excuses.
    assert_eq!(run.finish(), Some(Verdict::Inconclusive.exit_code().into()));

    let headers_kb = HEADER_KB * (WATCHED[1] - WATCHED[0]);
    assert!(late.orchestrator.memory_kb <= early.orchestrator.memory_kb + 1024);
    assert!(late.node.memory_kb <= early.node.memory_kb + headers_kb);
    // Links come and go with the faults.
    assert!(late.orchestrator.descriptors <= early.orchestrator.descriptors + 8);
    assert!(late.node.descriptors <= early.node.descriptors + 8);
    assert!(late.record_bytes <= early.record_bytes * 11 / 10);
}
