//! Files that follow from the Rust code. Each test fails when its file is stale, and `make generate` rewrites them.

mod faults;
mod types;

use std::fs;
use std::path::{Path, PathBuf};

const NOTICE: &str = "Written by `make generate` from";

fn path(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(file)
}

fn keep_current(file: &str, wanted: &str) {
    if fs::read_to_string(path(file)).is_ok_and(|found| found == wanted) {
        return;
    }
    assert!(std::env::var_os("GENERATE").is_some(), "{file} is stale; run `make generate`");
    fs::write(path(file), wanted).unwrap();
}
