//! `cycledger diff`

use serde_json::json;

use crate::support::Sandbox;

const TINY: &str = "rounds = 2\nnetwork.nodes = 8\nworkload.transactions = 4\n";

fn record(sandbox: &Sandbox, name: &str, keys: &str, flags: &str) {
    sandbox.write(&format!("{name}.toml"), format!("{TINY}{keys}"));
    let args = format!("run {name}.toml --out {name} {flags}");
    sandbox.cycledger(&args.split_whitespace().collect::<Vec<_>>()).expect(0);
}

#[test]
fn runs_are_the_same_whatever_their_name_and_engine_and_part_at_the_first_fault() {
    let sandbox = Sandbox::new();
    record(&sandbox, "calm", "", "--engine sim");
    record(&sandbox, "real", "", "");
    assert!(sandbox.cycledger(&["diff", "calm", "real"]).expect(0).stdout.starts_with("same: "));

    record(&sandbox, "crash", "fault = [{ round = 2, kind = 'crash', target = 'leader:0' }]", "--engine sim");
    let diff = sandbox.cycledger(&["diff", "real", "crash", "--json"]).expect(1).json();
    let first = &diff["first"]["events"][1];
    assert_eq!((&first["type"], &first["round"]), (&json!("fault"), &json!(2)));
    assert_eq!(diff["outcome"]["evictions"], json!([0, 1]));
    let told = sandbox.cycledger(&["diff", "real", "crash"]).expect(1).stdout;
    assert!(told.contains("fault crash on node") && told.contains("evictions: 0 → 1"), "{told}");
    sandbox.cycledger(&["diff", "calm", "nowhere"]).complains(2, "no run here");
}

#[test]
fn a_shorter_run_differs_where_it_ends_and_dropped_rounds_are_left_out() {
    let sandbox = Sandbox::new();
    record(&sandbox, "whole", "", "--engine sim");
    record(&sandbox, "short", "", "--engine sim --rounds 1");
    let diff = sandbox.cycledger(&["diff", "short", "whole", "--json"]).expect(1).json();
    assert_eq!(diff["first"]["events"][0]["type"], "finished");
    assert_eq!(diff["outcome"]["blocks"], json!([1, 2]));

    record(&sandbox, "bounded", "", "--engine sim --keep-rounds 1");
    sandbox.cycledger(&["diff", "whole", "bounded"]).complains(0, "rounds before 2");
}
