//! The search for attacks, and the snapshots that it starts from.

use std::fs;

use cycledger::engine::EngineKind;
use cycledger::event::Event;
use cycledger::testnet::Testnet;
use cycledger_protocol::{Phase, Reason};
use rustix::process::Signal;

use crate::support::{Sandbox, Story, on, parse};

/// One committee of seven, so that tries are quick.
const TINY: &str = "[network]\nnodes = 10\ncommittees = 1\nreferees = 3\n[workload]\ntransactions = 3\n\
    [protocol]\ndifficulty = 1\n";

#[tokio::test]
async fn a_snapshot_given_a_fault_ends_as_the_scenario_with_that_fault_does() {
    let calm = parse(&format!("rounds = 2\n{TINY}"));
    let faulty = parse(&format!(
        "rounds = 2\n{TINY}[[fault]]\nphase = 'inter'\nkind = 'silence'\ntarget = 'leader:0'"
    ));
    let mut first = Testnet::start(calm.clone(), on(EngineKind::Sim)).await.unwrap();
    while first.phase() < Phase::Intra {
        first.advance().await.unwrap();
    }
    let mut second = first.snapshot().unwrap();
    second.replace_faults(0, &faulty.faults);
    for (mut testnet, scenario, evictions) in [(second, faulty, 1), (first, calm, 0)] {
        testnet.drive(&mut |_: &Testnet, _: &[Event]| {}).await.unwrap();
        let (summary, whole) = (testnet.summary().unwrap(), Story::of(scenario).await.passed().summary);
        assert_eq!(
            (&summary.head, summary.evictions, &summary.checks),
            (&whole.head, evictions, &whole.checks)
        );
    }
}

#[test]
fn a_short_search_finds_nothing_and_lists_every_check() {
    let sandbox = Sandbox::new();
    let arguments = ["explore", "--tries", "96", "--out", "search", "--junit", "junit.xml", "--json"];
    let report = sandbox.cycledger(&arguments).expect(0).json();
    assert_eq!((&report["verdict"], &report["tries"]), (&"pass".into(), &96.into()));
    let checks = report["checks"].as_array().unwrap();
    assert!(
        checks.iter().map(|check| check["name"].as_str().unwrap()).eq(Reason::ALL.iter().map(|it| it.name()))
    );
    assert!(checks.iter().filter(|check| check["refused"] != 0).count() >= 10, "{report}");
    let saved: serde_json::Value =
        serde_json::from_slice(&fs::read(sandbox.path("search/report.json")).unwrap()).unwrap();
    assert_eq!(saved, report);
    assert!(fs::read_to_string(sandbox.path("junit.xml")).unwrap().contains(r#"failures="0" errors="0""#));
    sandbox.cycledger(&arguments).complains(2, "already holds a report");
}

#[test]
fn without_the_confirm_wait_it_finds_the_fork_once_and_the_find_replays_on_processes() {
    let sandbox = Sandbox::new();
    sandbox.write("hasty.toml", format!("{TINY}confirm_wait = false"));
    let search = ["explore", "hasty.toml", "--tries", "120", "--out", "search", "--json"];
    let report = sandbox.cycledger(&search).expect(1).json();
    let [find] = &report["finds"].as_array().unwrap()[..] else { panic!("{report:#}") };
    assert_eq!((&find["promise"], &find["on_processes"]["confirmed"]), (&"agreement".into(), &true.into()));
    let file = format!("search/{}", find["file"].as_str().unwrap());
    assert!(fs::read_to_string(sandbox.path(&file)).unwrap().starts_with("# In round "));
    let replayed = sandbox.cycledger(&["run", &file, "--json"]).expect(1).json();
    assert_eq!(
        (&replayed["violations"][0], &replayed["assumptions_broken"]),
        (&"agreement".into(), &serde_json::json!([]))
    );
}

#[test]
fn a_seed_gives_the_same_report_on_any_number_of_workers_and_parts_add_up() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.toml", TINY);
    let part = |shard, jobs, out| {
        let search = [
            "explore",
            "tiny.toml",
            "--tries",
            "61",
            "--json",
            "--shard",
            shard,
            "--jobs",
            jobs,
            "--out",
            out,
        ];
        sandbox.cycledger(&search).expect(0).json()
    };
    let first = part("1/2", "1", "parts/1");
    assert_eq!(first, part("1/2", "3", "again"));
    sandbox.cycledger(&["explore", "--merge", "parts"]).expect(3);
    assert_ne!(first["checks"], part("2/2", "1", "parts/2")["checks"]);
    assert_eq!(sandbox.cycledger(&["explore", "--merge", "parts", "--json"]).expect(0).json()["tries"], 61);
}

#[test]
#[ignore = "it takes enough tries for later ones to build on earlier ones"]
fn a_long_search_is_the_same_on_any_number_of_workers_and_finds_nothing() {
    let sandbox = Sandbox::new();
    let search =
        |jobs| sandbox.cycledger(&["explore", "--tries", "2000", "--jobs", jobs, "--json"]).expect(0).json();
    assert_eq!(search("1"), search("5"));
}

#[test]
fn an_interrupted_search_keeps_its_report_and_does_not_pass() {
    let sandbox = Sandbox::new();
    sandbox.write("tiny.toml", TINY);
    let mut search = sandbox.spawn(&["explore", "tiny.toml", "--time", "1h", "--out", "search"]);
    search.wait_for("explore: search");
    assert_eq!(search.stop_with(Signal::INT), Some(130));
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(sandbox.path("search/report.json")).unwrap()).unwrap();
    assert_eq!(report["verdict"], "inconclusive");
}

#[test]
fn bad_arguments_are_refused_before_any_try() {
    let sandbox = Sandbox::new();
    sandbox.cycledger(&["explore", "--time", "5"]).complains(2, "with its unit");
    sandbox.cycledger(&["explore", "--tries", "0"]).expect(2);
    sandbox.cycledger(&["explore", "missing.toml"]).complains(2, "missing.toml");
    sandbox.cycledger(&["explore", "--merge", "."]).complains(2, "no subfolder holds");
}
