//! How many tries a search makes on all cores, what it reaches, and the memory that it takes.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::cases::Bench;
use crate::table::{Target, figure};
use crate::{BINARY, system};

/// The whole command with no argument but its time.
pub fn tries_a_minute(_: &mut Bench) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let began = Instant::now();
    let mut command = Command::new(BINARY);
    command.args(["explore", "--time", "3m", "--out", "search"]).current_dir(&folder);
    let mut search = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    let mut most = 0f64;
    let status = loop {
        most = most.max(system::megabytes(search.id()));
        match search.try_wait()? {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(250)),
        }
    };
    let minutes = began.elapsed().as_secs_f64() / 60.0;
    let report: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("search/report.json"))?)?;
    ensure!(status.success(), "the search did not pass:\n{:#}", report["finds"]);
    let checks = report["checks"].as_array().context("the report has no checks")?;
    let reached = checks.iter().filter(|check| check["refused"] != 0).count();
    println!("  Three minutes on 20 nodes, with and without the extensions");
    figure("tries a minute", report["tries"].as_f64().unwrap_or(0.0) / minutes, Target::AtLeast(3000.0));
    figure("% of checks that refused", 100.0 * reached as f64 / checks.len() as f64, Target::AtLeast(80.0));
    figure("most MB", most, Target::AtMost(2000.0));
    Ok(())
}
