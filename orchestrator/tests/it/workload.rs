//! The workload's shapes, on whole testnets.

use crate::support::{Story, parse};

#[tokio::test]
async fn only_with_parallel_blocks_does_a_child_commit_in_its_parents_round() {
    let bitcoin = "rounds = 1\nnetwork = { nodes = 16 }\n\
                   workload = { transactions = 30, cross_shard = 0, invalid = 0, shape = \"bitcoin\" }\n";
    let plain = Story::of(parse(bitcoin)).await.passed().summary;
    let parallel = parse(&format!("{bitcoin}protocol = {{ parallel_blocks = true }}"));
    let parallel = Story::on_both_engines(parallel).await.passed().summary;
    assert!(plain.transactions < 28, "{} were sent at once", plain.transactions);
    assert!(parallel.transactions > plain.transactions + 2, "{parallel:?}");
    assert_eq!((plain.rejected, parallel.rejected), (0, 0));
}
