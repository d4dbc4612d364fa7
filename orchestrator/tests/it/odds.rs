//! `cycledger odds`

use crate::support::{Finished, Sandbox};

fn odds(args: &str) -> Finished {
    Sandbox::new().cycledger(&["odds"].into_iter().chain(args.split(' ')).collect::<Vec<_>>())
}

#[test]
fn the_papers_example_is_four_times_as_likely_as_it_says() {
    let question = "--nodes 2000 --hostile 666 --size 240 --partial-set 40";
    let answer = odds(&format!("{question} --json")).expect(0).json();
    let is_near =
        |value: &serde_json::Value, exact: f64| (value.as_f64().unwrap() / exact - 1.0).abs() < 1e-4;
    assert!(
        is_near(&answer["committee_fails"], 8.5311e-9) && is_near(&answer["partial_set_fails"], 3.5422e-20)
    );
    assert!(is_near(&answer["paper"]["committee_bound"], 2.0612e-9));
    assert!(is_near(&answer["protocols"][2]["round_fails"], 8.0 * 2.0612e-9 + 7.4506e-9));

    let table = odds(question).expect(0).stdout;
    assert!(table.lines().any(|row| row.contains("8.53e-9") && row.ends_with("NO")), "{table}");
}

#[test]
fn a_risk_alone_gives_the_size_that_it_needs() {
    let answer = odds("--nodes 100000 --hostile 33333 --risk 1e-30 --json").expect(0).json();
    assert_eq!(answer["size"], answer["size_needed"]);
    assert!(answer["committee_fails"].as_f64() < Some(1e-30));
}

#[test]
fn a_question_without_an_answer_is_refused() {
    odds("--nodes 64 --hostile 65 --size 16").complains(2, "there are only 64 nodes");
    odds("--nodes 64 --hostile 32 --risk 0.01").complains(2, "lower --hostile");
    odds("--nodes 64 --hostile 3 --risk nan").complains(2, "such as 1e-9");
}
