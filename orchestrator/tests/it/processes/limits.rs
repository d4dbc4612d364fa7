//! Limits of the machine, and logs.

use super::*;

#[test]
fn a_low_soft_limit_on_descriptors_is_raised() {
    assert_eq!(Running::start(SMALL, "ulimit -S -n 40", &[]).end().summary().blocks, 2);
}

#[test]
fn a_low_hard_limit_is_refused_with_a_cure_that_works() {
    let Ended { status, stderr, .. } = Running::start(SMALL, "ulimit -n 40", &[]).end();
    assert_eq!(status.code(), Some(4), "{stderr}");
    assert!(!stderr.contains("listening"), "no node is started: {stderr}");

    let cure = stderr.split('`').find(|words| words.starts_with("ulimit -n ")).unwrap();
    assert_eq!(Running::start(SMALL, cure, &[]).end().summary().blocks, 2);
}

#[test]
fn nodes_log_only_when_asked() {
    let log = |prelude| Running::start(SMALL, prelude, &["--rounds", "1"]).end().stderr;

    assert!(!log("unset RUST_LOG").contains("node 20:"));
    let detailed = log("export RUST_LOG=cycledger_node=debug");
    assert!(
        detailed.lines().any(|line| line.starts_with("node 20:") && line.contains("tick=0")),
        "{detailed}"
    );
}
