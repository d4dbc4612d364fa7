//! A scenario asserted in a test of your own. Copy this file into your `tests/`.
//!
//!     cargo test --example in_a_test

#![cfg(test)]

use cycledger::{Options, Scenario};

#[test]
fn a_two_faced_leader_loses_its_seat_and_the_round_still_has_its_block() -> anyhow::Result<()> {
    // `Scenario::load` reads a file or a preset instead.
    let scenario: Scenario = r#"
        rounds = 2
        network = { nodes = 20 }
        workload = { transactions = 20 }

        [[fault]]
        round = 2
        kind = "equivocate"
        target = "leader:0"

        [[expect]]
        round = 2
        evicted = "leader:0"
        charge = "equivocation"
    "#
    .parse()?;

    let summary = cycledger::run(scenario, Options::sim())?;

    summary.assert_passed();
    assert_eq!((summary.blocks, summary.evictions), (2, 1));
    Ok(())
}
