//! The library as a user's own program meets it. This test binary is one: it cannot be a node.

use std::process::Command;

use cycledger::{EngineKind, Options, Scenario};

use crate::support::{Finished, Sandbox};

const BINARY: &str = env!("CARGO_BIN_EXE_cycledger");

fn small(more: &str) -> Scenario {
    format!("rounds = 1\nnetwork.nodes = 8\nworkload.transactions = 4\n{more}").parse().unwrap()
}

/// The user's program, which the tests below start with a chosen environment.
#[test]
#[ignore = "does nothing unless another test starts it"]
fn a_users_program() {
    if std::env::var_os("AS_A_USERS_PROGRAM").is_some() {
        let summary = cycledger::run(small(""), Options::default()).unwrap();
        assert_eq!((summary.engine, summary.blocks), (EngineKind::Processes, 1));
    }
}

fn users_program_with(variable: &str, value: impl AsRef<std::ffi::OsStr>) -> Finished {
    let mut program = Command::new(std::env::current_exe().unwrap());
    program.args(["--ignored", "--exact", "library::a_users_program"]);
    program.env_clear().env("AS_A_USERS_PROGRAM", "1").env(variable, value);
    Finished::of(program)
}

#[test]
fn the_defaults_start_an_installed_cycledger_as_nodes() {
    let folder = std::path::Path::new(BINARY).parent().unwrap();
    assert!(users_program_with("PATH", folder).expect(0).stdout.contains("1 passed"));
    assert!(users_program_with("CYCLEDGER", BINARY).expect(0).stdout.contains("1 passed"));
}

#[test]
fn without_one_the_defaults_say_what_is_missing() {
    let empty = Sandbox::new();
    let said = users_program_with("PATH", empty.path("")).expect(101).stdout;
    for part in ["no `cycledger` on PATH", "run_if_asked", "Options::program", "Options::sim()"] {
        assert!(said.contains(part), "{said}");
    }
    let said = users_program_with("CYCLEDGER", "true").expect(101).stdout;
    assert!(said.contains("cannot run true: it is not cycledger"), "{said}");
}

#[tokio::test]
#[should_panic = "expect.0: expected"]
async fn an_assertion_names_the_expectation_that_failed_even_inside_a_runtime() {
    cycledger::run(small("expect = [{ metric = 'evictions', min = 1 }]"), Options::sim())
        .unwrap()
        .assert_passed();
}
