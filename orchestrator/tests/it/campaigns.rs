//! `cycledger campaign`: seeds, matrices, parts, interruptions, and shrinking.

use std::collections::BTreeSet;
use std::fs;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Finished, Sandbox};

/// One committee and one round: for tests of the campaign, not of the protocol.
const TINY: &str = "rounds = 1\nnetwork = { nodes = 7 }\nworkload = { transactions = 2 }\n";
const NEEDS_AN_EVICTION: &str = "[[expect]]\nmetric = \"evictions\"\nmin = 1\n";

fn with(name: &str, text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, text);
    sandbox
}

fn campaign(sandbox: &Sandbox, args: &str, code: i32) -> Value {
    let args: Vec<_> = ["campaign", "--json"].into_iter().chain(args.split(' ')).collect();
    sandbox.cycledger(&args).expect(code).json()
}

/// What each run came to, without its timings.
fn results(report: &Value) -> Vec<[&Value; 4]> {
    let runs = report["runs"].as_array().unwrap().iter();
    runs.map(|run| [&run["case"], &run["seed"], &run["outcome"], &run["summary"]["head"]]).collect()
}

fn read(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap()
}

#[test]
fn the_smoke_campaign_passes_with_one_seed_on_real_processes_and_leaves_only_summaries() {
    let sandbox = Sandbox::new();
    let report = campaign(&sandbox, "smoke --out out", 0);
    assert_eq!((&report["totals"]["pass"], &report["totals"]["on_processes"]), (&8.into(), &1.into()));
    assert!(report["coverage"].as_array().unwrap().iter().filter(|cell| cell["fired"] != 0).count() > 15);

    let mut files: Vec<_> =
        fs::read_dir(sandbox.path("out")).unwrap().map(|it| it.unwrap().file_name()).collect();
    files.sort();
    assert_eq!(files, ["campaign.json", "junit.xml", "report.html", "report.json", "results.jsonl"]);
}

#[test]
#[ignore = "slow"]
fn the_smoke_campaign_gives_the_same_results_twenty_times_over() {
    let sandbox = Sandbox::new();
    let first = campaign(&sandbox, "smoke", 0);
    for jobs in (1..=4).cycle().take(19) {
        assert_eq!(results(&campaign(&sandbox, &format!("smoke --jobs {jobs}"), 0)), results(&first));
    }
}

#[test]
fn a_random_campaign_finds_the_double_certificate_and_shrinks_it() {
    let sandbox = Sandbox::new();
    // The preset has 100 seeds. These two of them keep the test short.
    let report = campaign(&sandbox, "double-certificate --seed 5 --seeds 2 --shrink 1 --out out", 1);
    let find = &report["finds"][0];
    assert_eq!(find["failure"]["id"], "promise.agreement");
    assert!(
        find["before"]["faults"].as_u64() >= Some(10) && find["after"]["faults"].as_u64() <= Some(2),
        "{find}"
    );
    assert!(find["after"]["nodes"].as_u64() < Some(32) && find["after"]["rounds"] == 1, "{find}");
    assert_eq!(find["on_processes"]["confirmed"], true);

    let file = format!("out/{}", find["file"].as_str().unwrap());
    sandbox.cycledger(&["run", &file, "--engine", "sim"]).expect(1);
    sandbox
        .write("mended.toml", read(&sandbox, &file).replace("confirm_wait = false", "confirm_wait = true"));
    sandbox.cycledger(&["run", "mended.toml", "--engine", "sim"]).expect(0);
}

#[test]
fn a_folder_runs_over_seeds_and_a_failure_gets_a_file_a_command_and_a_junit_case() {
    let sandbox = with("my tests/good.toml", TINY);
    sandbox.write("my tests/deeper/bad.TOML", format!("name = \"<b>&\"\n{TINY}{NEEDS_AN_EVICTION}"));
    let args = ["campaign", "my tests", "--seeds", "2", "--junit", "ci/junit.xml", "--out", "my results"];
    let shown = sandbox.cycledger(&args).expect(1).stdout;
    assert!(
        shown.contains("4 runs: 2 pass, 2 fail") && shown.contains("confirmed on real processes"),
        "{shown}"
    );
    assert!(shown.contains("cycledger up 'my results/finds/0-b-seed-1.toml' --open"), "{shown}");
    sandbox.cycledger(&["run", "my results/failures/1-b-seed-2.toml", "--engine", "sim"]).expect(1);

    let (junit, html) = (read(&sandbox, "ci/junit.xml"), read(&sandbox, "my results/report.html"));
    assert!(junit.contains(r#"tests="4" failures="2""#) && junit.contains("good (seed 2)"), "{junit}");
    assert!(html.contains("&lt;b&gt;&amp;") && !html.contains("<b>") && html.contains("<svg"));
}

#[test]
fn shrinking_keeps_the_fault_that_should_have_caused_what_is_missing() {
    let lazy = "[[fault]]\nkind = \"lazy\"\ntarget = \"partial:0\"\n";
    let sandbox = with("a.toml", &format!("{TINY}{lazy}{lazy}optional = true\n{NEEDS_AN_EVICTION}"));
    let report = campaign(&sandbox, "a.toml", 1);
    assert_eq!(report["finds"][0]["after"]["faults"], 1);
}

#[test]
fn a_matrix_runs_every_combination() {
    let matrix = "[matrix]\nNodes = [7, 9]\nprotocol.leaders = [\"reputation\", \"Random\"]\n";
    let sandbox = with("grid.toml", &format!("seeds = 2\n{TINY}{matrix}"));
    let report = campaign(&sandbox, "grid.toml", 0);
    assert_eq!(report["totals"]["pass"], 8);
    assert_eq!(report["cases"][3]["name"], "grid (nodes = 9, leaders = Random)");
    assert_eq!(report["runs"][7]["summary"]["nodes"], 9);
}

#[test]
fn the_parts_of_a_campaign_merge_into_the_whole_but_only_all_of_them() {
    let sandbox = with("a.toml", &format!("seeds = 5\n{TINY}"));
    campaign(&sandbox, "a.toml --shard 1/3 --out parts/1", 0);
    campaign(&sandbox, "a.toml --shard 3/3 --out parts/3", 0);
    sandbox
        .cycledger(&["campaign", "--merge", "parts"])
        .complains(2, "2 of 5 runs are missing; add or finish the parts 2/3");
    campaign(&sandbox, "a.toml --shard 2/3 --seed 9 --out other", 0);
    sandbox
        .cycledger(&["campaign", "--merge", "parts", "other"])
        .complains(2, "parts of different campaigns");

    campaign(&sandbox, "a.toml --shard 2/3 --out parts/2", 0);
    assert_eq!(results(&campaign(&sandbox, "--merge parts", 0)), results(&campaign(&sandbox, "a.toml", 0)));
}

#[test]
fn an_interrupted_campaign_keeps_what_it_finished_and_resumes() {
    let sandbox = with("a.toml", &format!("seeds = 5000\n{TINY}"));
    let mut running = sandbox.spawn(&["campaign", "a.toml", "--shard", "1/100", "--jobs", "1"]);
    running.wait_for("progress");
    assert_eq!(running.stop_with(Signal::INT), Some(130));
    assert!(read(&sandbox, "runs/campaign-a-1/junit.xml").contains("runs did not finish"));
    let kept = read(&sandbox, "runs/campaign-a-1/results.jsonl");
    sandbox.write("runs/campaign-a-1/results.jsonl", format!("{kept}{{\"run\":{{\"index\":49"));

    let resumed = sandbox.cycledger(&["campaign", "a.toml", "--shard", "1/100", "--json"]);
    assert_eq!(resumed.json()["totals"]["pass"], 50);
    resumed.complains(0, &format!("resuming: {} of 50 runs", kept.lines().count()));
    assert!(read(&sandbox, "runs/campaign-a-1/results.jsonl").starts_with(&kept));
}

#[test]
fn old_results_never_count_for_a_changed_scenario() {
    let sandbox = with("a.toml", TINY);
    campaign(&sandbox, "a.toml --out out --junit junit.xml", 0);
    sandbox.write("a.toml", format!("{TINY}{NEEDS_AN_EVICTION}"));
    let again = sandbox.cycledger(&["campaign", "a.toml", "--out", "out", "--junit", "junit.xml"]);
    again.complains(2, "out already holds a campaign with other scenarios");
    assert!(read(&sandbox, "junit.xml").contains("did not finish"));
}

#[test]
fn a_stalled_chain_is_inconclusive_unless_the_budget_allowed_it() {
    let network = "rounds = 2\nnetwork = { nodes = 7 }\nworkload = { transactions = 2 }\n";
    let stall = "[[fault]]\nround = 2\nkind = \"crash\"\ntarget = \"referee\"\ncount = 2\n";
    let budget = "[random]\nfaults = 1\nkinds = [\"delay\"]\ninside_assumptions = false\n";
    let sandbox = with("scripted.toml", &format!("{network}{stall}"));
    sandbox.write("open.toml", format!("{network}{stall}{budget}"));
    assert_eq!(campaign(&sandbox, "scripted.toml --shrink 0", 3)["totals"]["inconclusive"], 1);
    assert_eq!(campaign(&sandbox, "open.toml", 0)["totals"]["excused"], 1);

    // No other schedule can bring this one back inside, so the redraws run out.
    sandbox.write("closed.toml", format!("{network}{stall}{}", budget.replace("false", "true")));
    assert_eq!(campaign(&sandbox, "closed.toml --shrink 0", 3)["runs"][0]["redrawn"], 5);
}

#[test]
fn a_run_that_the_machine_cannot_start_is_an_error_and_the_others_go_on() {
    let sandbox = with("a.toml", &format!("seeds = 2\non_processes = 1\n{TINY}"));
    let mut command = sandbox.command(&["campaign", "a.toml", "--json", "--shrink", "0"]);
    command.env("TMPDIR", sandbox.path("a.toml"));
    let report = Finished::of(command).expect(4).json();
    assert_eq!(
        (&report["runs"][0]["outcome"], &report["runs"][1]["outcome"]),
        (&"error".into(), &"pass".into())
    );
}

#[test]
fn a_bad_campaign_is_refused_at_its_line_before_anything_runs() {
    let refusals = [
        ("# nothing", "a.toml: the file has no settings"),
        ("seeds = 0", "a.toml:1:9: a campaign needs at least one seed"),
        ("seeds = 999999999", "over the limit of 200000 runs"),
        ("[matrx]", "a.toml:1:2: unknown key `matrx`; did you mean `matrix`?"),
        ("[matrix]\nnodez = [8]", "did you mean `nodes`?"),
        ("[matrix]\nnodes = 8", "a.toml:2:9: list the values"),
        ("[matrix]\nnodes = [24, 2]", "a.toml:2:9: in `a (nodes = 2)`: `nodes` is 2"),
        ("[matrix]\nleaders = [\"randm\"]", "did you mean `random`?"),
        ("[random]\nkinds = [\"crsh\"]", "did you mean `crash`?"),
        ("[random]\nkinds = [\"drop\"]", "a.toml:2:9: `drop` breaks synchrony"),
        ("[random]\nhostile_share = 30", "a share from 0 to 1"),
        ("[random]\nseeds = 3", "`seeds` belongs at the top"),
        ("scenarios = [\"a.toml\"]", "does this one list itself?"),
        ("scenarios = [\"gone.toml\"]", "a.toml:1:14: gone.toml: no such file"),
        ("scenarios = [\"crash\"]\nrounds = 2", "`rounds` would have no effect"),
    ];
    for (text, phrase) in refusals {
        let sandbox = with("a.toml", text);
        sandbox.cycledger(&["campaign", "a.toml"]).complains(2, phrase);
        assert!(!sandbox.path("runs").exists());
    }
}

#[test]
fn every_campaign_preset_is_valid_and_a_file_in_utf_16_reads_the_same() {
    let sandbox = Sandbox::new();
    let text = sandbox.cycledger(&["presets", "campaigns/inside"]).expect(0).stdout;
    let saved = format!("\u{feff}{}", text.replace('\n', "\r\n").replace("[random]", "[Random]"));
    sandbox.write("inside.toml", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let listing = |name| sandbox.cycledger(&["campaign", name, "--list"]).expect(0).stdout;
    assert_eq!(sandbox.cycledger(&["check", "inside.toml"]).expect(0).stdout, listing("inside"));
    assert!(listing("nightly").contains("Outside the assumptions (hostile_share = 0.6)"));
}

#[test]
fn with_a_time_each_case_gets_further_seeds_in_turn_and_the_parts_merge() {
    let sandbox = with("a.toml", &format!("seeds = 1\n{TINY}[matrix]\nnodes = [7, 8]"));
    let report = campaign(&sandbox, "a.toml --time 1s --jobs 1 --out whole", 0);
    let runs = report["runs"].as_array().unwrap();
    let played: BTreeSet<_> =
        runs.iter().map(|run| (run["case"].to_string(), run["seed"].as_u64())).collect();
    assert!(played.len() == runs.len() && report["missing"] == 0, "{report}");
    assert_eq!(report["cases"].as_array().unwrap().len(), 2);
    // However slow the machine, a second go adds to the first.
    let more = campaign(&sandbox, "a.toml --time 1s --jobs 1 --out whole", 0);
    assert!(more["runs"].as_array().unwrap().len() > runs.len());

    campaign(&sandbox, "a.toml --time 1ns --shard 1/3 --out parts/1", 0);
    campaign(&sandbox, "a.toml --time 1ns --shard 2/3 --out parts/2", 0);
    sandbox.cycledger(&["campaign", "--merge", "parts"]).complains(2, "3/3");
    campaign(&sandbox, "a.toml --time 1ns --shard 3/3 --out parts/3", 0);
    assert_eq!(campaign(&sandbox, "--merge parts", 0)["totals"]["runs"], 3);
    sandbox.cycledger(&["campaign", "a.toml", "--time", "10"]).complains(2, "as in 90s, 10m");
}

#[test]
fn shrinking_takes_from_a_fault_every_key_that_the_failure_does_not_need() {
    let text = "rounds = 2
        network.nodes = 7
        workload.transactions = 2
        payment = [{ name = 'rent' }]
        expect = [{ event = 'assumption_broken', max = 0 }]
        [[fault]]
        round = 2
        on = { type = 'committee', round = 2 }
        wait = 2
        lasts = 300
        kind = 'partition'
        target = 'leader:0'
        direction = 'out'
        peers = ['partial:0', 'referee']
        messages = ['tx-list', 'echo']";
    let report = campaign(&with("a.toml", text), "a.toml", 1);
    let find = crate::support::parse(report["finds"][0]["scenario"].as_str().unwrap());
    let plain = crate::support::parse("fault = [{ round = 1, kind = 'partition', target = 'leader:0' }]");
    assert_eq!((find.faults, find.payments), (plain.faults, Vec::new()));
}
