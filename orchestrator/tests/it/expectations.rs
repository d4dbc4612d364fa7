//! Every kind of expectation can fail, and no run passes without having tested something.

use cycledger::names::Named;
use cycledger::scenario::Metric;
use cycledger::summary::{Summary, Verdict};

use crate::support::{Story, small};

/// The leader of committee 0 is killed in round 3 of 3, and a member lies throughout.
const PLOT: &str = "rounds = 3
    fault = [
        { round = 3, phase = 'intra', kind = 'crash', target = 'leader:0' },
        { kind = 'lie', target = 'member:1', rounds = 3 },
    ]";

/// Each pair is a claim that is true of the plot, and a nearby one that is not.
const CLAIMS: &[(&str, &str)] = &[
    ("metric = 'blocks', equals = 3", "metric = 'blocks', min = 4"),
    ("metric = 'transactions', min = 50", "metric = 'transactions', round = 1, min = 50"),
    (
        "metric = 'transactions', each = 'committee', min = 20",
        "metric = 'transactions', each = 'round-and-committee', min = 20",
    ),
    ("metric = 'cross_shard', min = 10", "metric = 'cross_shard', max = 0"),
    ("metric = 'rejected', max = 20", "metric = 'rejected', min = 20"),
    ("metric = 'fees', each = 'round', min = 1000", "metric = 'fees', max = 1000"),
    ("metric = 'evictions', committee = 0, equals = 1", "metric = 'evictions', committee = 1, equals = 1"),
    ("metric = 'evictions', by_round = 2, max = 0", "metric = 'evictions', each = 'round', min = 1"),
    (
        "metric = 'accusations', charge = 'silence', min = 1",
        "metric = 'accusations', charge = 'bad-tally', min = 1",
    ),
    ("metric = 'early', max = 0", "metric = 'early', min = 1"),
    ("metric = 'set_aside', max = 0", "metric = 'set_aside', min = 1"),
    ("metric = 'remaining', max = 0", "metric = 'remaining', min = 1"),
    ("metric = 'participants', equals = 23", "metric = 'participants', round = 2, equals = 23"),
    ("metric = 'reputation', target = 'leader:1', min = 1", "metric = 'reputation', target = 'any', min = 1"),
    ("metric = 'rewards', target = 'referee', min = 1", "metric = 'rewards', target = 'referee', max = 0"),
    ("metric = 'violations', max = 0", "metric = 'violations', min = 1"),
    ("metric = 'assumptions_broken', max = 0", "metric = 'assumptions_broken', min = 1"),
    ("metric = 'nodes', equals = 24", "metric = 'nodes', max = 23"),
    ("metric = 'seconds', min = 0", "metric = 'seconds', max = -1"),
    ("metric = 'first_block_seconds', min = 0", "metric = 'first_block_seconds', max = -1"),
    ("evicted = 'leader:0', round = 3", "evicted = 'leader:*', round = 3"),
    ("evicted = 'fault:0', charge = 'silence'", "evicted = 'fault:0', charge = 'equivocation'"),
    ("evicted = 'fault:0', within_ticks = 200", "evicted = 'fault:0', within_ticks = 2"),
    ("evicted = 'leader:0'", "evicted = 'leader:1'"),
    ("not_evicted = 'leader:1'", "not_evicted = 'leader:0'"),
    ("not_evicted = 'leader:1', round = 3", "not_evicted = 'leader:0', round = 3"),
    (
        "reputation = 'falls', target = 'fault:0', round = 3",
        "reputation = 'rises', target = 'fault:0', round = 3",
    ),
    (
        "reputation = 'rises', target = 'leader:1', round = 1",
        "reputation = 'falls', target = 'leader:1', round = 1",
    ),
    ("commits = 0, round = 3", "violation = 'agreement'"),
    ("commits = 1, by_round = 1", "assumption_broken = 'synchrony'"),
];

async fn judged(plot: &str, claims: impl IntoIterator<Item = &str>) -> Summary {
    let tables: Vec<_> = claims.into_iter().map(|claim| format!("{{ {claim} }}")).collect();
    Story::of(small(&format!("{plot}\nexpect = [{}]", tables.join(", ")))).await.summary
}

fn failures(summary: &Summary) -> Vec<&str> {
    summary.failures().map(|check| check.actual.as_str()).collect()
}

#[test]
fn every_metric_has_a_false_claim() {
    for metric in Metric::VALUES {
        assert!(
            CLAIMS.iter().any(|(_, claim)| claim.starts_with(&format!("metric = '{metric}'"))),
            "{metric}"
        );
    }
}

#[tokio::test]
async fn a_violation_is_excused_only_in_the_rounds_for_which_it_is_expected() {
    let plot = "rounds = 2
        protocol = { reselection = false }
        fault = [{ phase = 'intra', kind = 'silence', target = 'leader:0', every = 1 }]";
    let summary = judged(plot, ["violation = 'completeness', round = 1", "violation = 'liveness'"]).await;
    assert_eq!(failures(&summary), ["broken again in round 2, which no expectation covers"]);
}

#[tokio::test]
async fn true_claims_pass() {
    let summary = judged(PLOT, CLAIMS.iter().map(|(claim, _)| *claim)).await;
    assert_eq!(summary.verdict, Verdict::Pass, "{:#?}", summary.failures().collect::<Vec<_>>());
}

#[tokio::test]
async fn each_false_claim_fails_with_expected_against_actual() {
    let summary = judged(PLOT, CLAIMS.iter().map(|(_, claim)| *claim)).await;
    assert_eq!(
        (summary.verdict, summary.failures().count()),
        (Verdict::Fail, CLAIMS.len()),
        "{:#?}",
        summary.checks
    );
    let first = summary.failures().next().unwrap();
    assert_eq!((first.expected.as_str(), first.actual.as_str()), ("blocks at least 4", "3"));
}

#[tokio::test]
async fn a_shard_that_commits_nothing_fails_its_expectation() {
    let mut scenario = small("rounds = 1\nexpect = [{ commits = 0 }]");
    scenario.workload.transactions = 0;
    assert_eq!(failures(&Story::of(scenario).await.summary), ["no transaction in round 1"]);
}

#[tokio::test]
async fn an_expectation_that_measured_nothing_fails() {
    let stalls = "rounds = 3\nfault = [{ round = 2, kind = 'crash', target = 'referee', count = 3 }]";
    let claims = [
        "metric = 'evictions', round = 3, max = 0",
        "metric = 'rejected', round = 2, max = 99",
        "not_evicted = 'referee', round = 1",
        "violation = 'liveness'",
    ];
    let summary = judged(stalls, claims).await;
    let failures = failures(&summary);
    assert!(
        failures.len() == 3 && failures.iter().all(|actual| actual.contains("measured nothing")),
        "{failures:?}"
    );
}

#[tokio::test]
async fn an_optional_expectation_may_measure_nothing_but_not_the_wrong_thing() {
    let stalls = "rounds = 3\nfault = [{ round = 2, kind = 'crash', target = 'referee', count = 3 }]";
    let claims = [
        "metric = 'evictions', round = 3, min = 9",
        "metric = 'transactions', each = 'round', max = 0",
        "violation = 'liveness'",
        "violation = 'validity'",
    ];
    let claims = claims.map(|claim| format!("{claim}, optional = true"));
    let summary = judged(stalls, claims.iter().map(String::as_str)).await;
    assert_eq!(summary.failures().map(|check| &check.id).collect::<Vec<_>>(), ["expect.1"]);
}

#[tokio::test]
async fn a_run_without_a_block_fails_unless_the_scenario_expects_that() {
    let plot = "rounds = 1\nfault = [{ kind = 'crash', target = 'referee', count = 3 }]";
    let summary = judged(plot, []).await;
    assert_eq!(summary.verdict, Verdict::Fail);
    assert!(failures(&summary)[0].starts_with("none made: only 2 of the 5 referees"));
    assert_eq!(judged(plot, ["violation = 'liveness'"]).await.verdict, Verdict::Pass);
}

#[tokio::test]
async fn a_fault_that_never_took_effect_fails_the_run_unless_it_is_optional() {
    let duds = [
        ("kind = 'lie', target = 'fault:0'", "matched nobody"),
        ("kind = 'bad-deal', target = 'member:0'", "no chance"),
        ("kind = 'crash', target = 'member:1', after = 'propose'", "never took the step"),
    ];
    let plot = |optional: bool| {
        let tables = duds.map(|(fault, _)| format!("{{ {fault}, optional = {optional} }}")).join(", ");
        format!("rounds = 1\nfault = [{{ kind = 'crash', target = 'member:0' }}, {tables}]")
    };
    let summary = judged(&plot(false), []).await;
    assert_eq!(summary.failures().count(), duds.len());
    assert!(
        failures(&summary).iter().zip(duds).all(|(actual, (_, cause))| actual.contains(cause)),
        "{summary:#?}"
    );

    let summary = judged(&plot(true), []).await;
    assert_eq!(summary.verdict, Verdict::Pass);
    let coverage: Vec<_> =
        summary.coverage.iter().map(|cell| (cell.kind.to_string(), cell.started, cell.fired)).collect();
    assert_eq!(coverage, [("crash".to_owned(), 1, 1), ("bad-deal".to_owned(), 1, 0)]);
}
