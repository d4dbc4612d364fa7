//! The quick form of each study.

use std::fs;

use crate::support::Sandbox;

/// Runs a study, and returns the verdict on each claim with the rows of its CSV.
fn quick(study: &str) -> (Vec<String>, Sheet) {
    let sandbox = Sandbox::new();
    let findings = sandbox.cycledger(&["study", study, "--quick", "--json", "--out", "out"]).expect(0).json();
    let read = |extension| fs::read_to_string(sandbox.path(&format!("out/{study}.{extension}"))).unwrap();
    let page = read("html");
    assert!(page.contains("<svg") && !page.contains("NaN"), "{page}");
    let claims = findings["studies"][0]["claims"].as_array().unwrap();
    let verdicts = claims.iter().map(|claim| claim["verdict"].as_str().unwrap().to_owned()).collect();
    (verdicts, Sheet(read("csv").lines().map(|row| row.split(',').map(String::from).collect()).collect()))
}

struct Sheet(Vec<Vec<String>>);

impl Sheet {
    /// The number in `column` of the first row that has all the `wanted` cells.
    fn value(&self, column: &str, wanted: &[(&str, &str)]) -> f64 {
        let place = |name: &str| self.0[0].iter().position(|heading| heading == name).unwrap();
        let row = self.0.iter().find(|row| wanted.iter().all(|(name, cell)| row[place(name)] == *cell));
        row.unwrap_or_else(|| panic!("no {wanted:?} in {:?}", self.0))[place(column)].parse().unwrap()
    }
}

#[test]
fn reselection_keeps_the_throughput_that_the_baseline_loses() {
    let (verdicts, sheet) = quick("faulty-leaders");
    assert_eq!(verdicts, ["holds", "holds"]);
    let committed = |reselection| {
        let run =
            [("failing_percent", "33.333333"), ("offered_per_round", "75"), ("reselection", reselection)];
        sheet.value("committed_per_round", &run)
    };
    assert!(committed("0") < 0.7 * committed("1"));
}

#[test]
fn more_shards_commit_more_while_a_member_judges_as_many() {
    let (verdicts, sheet) = quick("scalability");
    assert_eq!(verdicts[0], "holds");
    let growth =
        |column| sheet.value(column, &[("committees", "5")]) / sheet.value(column, &[("committees", "2")]);
    assert!(growth("committed_per_round") > 2.2 && growth("judgements_per_member") < 1.2);
}

#[test]
fn a_members_messages_and_storage_grow_with_its_committee_and_a_referees_with_their_number() {
    let (_, sheet) = quick("complexity");
    let intra =
        |column, role, c, m| sheet.value(column, &[("role", role), ("phase", "intra"), ("c", c), ("m", m)]);
    let member = |column, c, m| intra(column, "common members", c, m);
    assert!(member("messages", "16", "2") > 2.0 * member("messages", "6", "2"));
    assert!(member("stored_bytes", "16", "2") > member("stored_bytes", "6", "2"));
    assert!(intra("stored_bytes", "referees", "6", "5") > 2.0 * intra("stored_bytes", "referees", "6", "2"));
}

#[test]
fn honest_speed_pays_and_an_eviction_costs() {
    let (verdicts, sheet) = quick("incentives");
    assert_eq!(verdicts[..2], ["holds", "holds"]);
    assert!(sheet.value("income", &[("group", "lying")]) < 0.5);
    assert!((0.4..0.95).contains(&sheet.value("income", &[("group", "evicted")])));
}

#[test]
fn sortition_follows_the_exact_odds_which_the_papers_figure_does_not() {
    let (verdicts, sheet) = quick("safety");
    assert_eq!(verdicts, ["holds", "holds", "does not hold", "does not hold", "holds in part"]);
    assert!(sheet.value("committees_captured", &[("committees", "4")]) > 0.0);
}

#[test]
fn a_pre_query_saves_judgements_under_a_flood() {
    let (_, sheet) = quick("pre-query");
    let flooded = |column, asks| sheet.value(column, &[("flood_percent", "80"), ("pre_query", asks)]);
    assert!(flooded("judgements_per_round", "1") < 0.6 * flooded("judgements_per_round", "0"));
    assert_eq!(flooded("committed_per_round", "1"), flooded("committed_per_round", "0"));
}

#[test]
fn parallel_blocks_shorten_the_wait_within_a_shard() {
    let (verdicts, sheet) = quick("parallel-blocks");
    assert_eq!(verdicts[0], "holds");
    let delay =
        |parallel| sheet.value("delay_ticks", &[("cross_shard_percent", "0"), ("parallel_blocks", parallel)]);
    assert!(delay("1") < 0.7 * delay("0"));
}

#[test]
fn a_typo_gets_the_nearest_study_and_earlier_findings_are_not_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.cycledger(&["study", "safty"]).complains(2, "did you mean `safety`?");
    sandbox.write("out/safety.html", "mine");
    sandbox.cycledger(&["study", "all", "--out", "out"]).complains(2, "out already holds safety.html");
}
