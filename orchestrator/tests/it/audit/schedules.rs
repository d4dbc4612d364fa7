//! Random fault schedules on small networks. No promise may break without an assumption to explain it.

use std::ops::Range;

use cycledger::campaign::random::Budget;
use cycledger::scenario::Scenario;
use cycledger::summary::Verdict;

use crate::support::{Story, parse, preset};

const NETWORKS: [&str; 4] = [
    "nodes = 16, committees = 1, partial_set = 2, referees = 5",
    "nodes = 19, committees = 2, partial_set = 2, referees = 3",
    "nodes = 24, committees = 2, partial_set = 3, referees = 5",
    "nodes = 26, committees = 3, partial_set = 2, referees = 4, capacity = [2, 12]",
];

/// The seed's digits pick the network, the extensions, and whether the faults spare the assumptions.
fn schedule(seed: u64) -> Scenario {
    let network = NETWORKS[(seed / 2 % 4) as usize];
    let (pre_query, parallel_blocks) = (seed % 3 == 1, seed % 5 == 1);
    let base = parse(&format!(
        "rounds = 3
        network = {{ {network} }}
        workload = {{ transactions = 10, cross_shard = 0.5, invalid = 0.15 }}
        protocol = {{ pre_query = {pre_query}, parallel_blocks = {parallel_blocks}, difficulty = 1 }}"
    ));
    Budget { faults: [2, 10], inside_assumptions: seed.is_multiple_of(2), ..Budget::default() }
        .draw(&base, seed)
}

/// Leaves each failing scenario in a file that `cycledger run` replays.
async fn search(seeds: Range<u64>) {
    let (mut within, mut inconclusive, mut failures) = (0, 0, Vec::new());
    for seed in seeds.clone() {
        let summary = Story::of(schedule(seed)).await.summary;
        within += usize::from(summary.assumptions_broken.is_empty());
        inconclusive += usize::from(summary.verdict == Verdict::Inconclusive);
        let unexplained = summary.verdict == Verdict::Inconclusive && summary.assumptions_broken.is_empty();
        if summary.verdict == Verdict::Fail || unexplained {
            let file = format!("{}/schedule-{seed}.toml", env!("CARGO_TARGET_TMPDIR"));
            std::fs::write(&file, schedule(seed).to_toml()).unwrap();
            let worst = summary.failures().max_by_key(|check| check.verdict).unwrap();
            eprintln!("{file}: {} {}", worst.id, worst.actual);
            failures.push(seed);
        }
    }
    eprintln!("seeds {seeds:?}: {within} within the assumptions, {inconclusive} inconclusive");
    assert!(failures.is_empty(), "these seeds failed: {failures:?}");
    assert!(within > 0 && within < seeds.count(), "the schedules must fall on both sides of the assumptions");
}

#[tokio::test]
async fn random_schedules_break_no_promise_that_is_owed() {
    search(0..32).await;
}

/// `SCHEDULES=2000..3000` picks other seeds.
#[tokio::test]
#[ignore = "takes minutes"]
async fn many_random_schedules_break_no_promise_that_is_owed() {
    let seeds = std::env::var("SCHEDULES").unwrap_or("32..1000".into());
    let (first, end) = seeds.split_once("..").expect("SCHEDULES is a range, as in 2000..3000");
    search(first.parse().unwrap()..end.parse().unwrap()).await;
}

/// Each file's description says what it once showed, and its expectations that it still gets that far.
#[tokio::test]
async fn what_the_search_has_found_stays_mended() {
    let finds = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../testnets/finds")).unwrap();
    let finds: Vec<_> = finds.map(|entry| entry.unwrap().path()).collect();
    assert!(!finds.is_empty());
    for file in finds {
        let summary = Story::of(preset(file.to_str().unwrap())).await.summary;
        let failures: Vec<_> = summary.failures().collect();
        assert!(failures.is_empty(), "{}: {failures:#?}", file.display());
    }
}
