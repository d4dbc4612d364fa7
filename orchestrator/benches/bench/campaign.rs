//! How many runs a campaign gets through, on all cores.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::BINARY;
use crate::cases::Bench;
use crate::table::{Target, figure};

const RUNS: u32 = 100;

pub fn runs_a_minute(bench: &mut Bench) -> Result<()> {
    println!("  {RUNS} runs of 32 nodes and 4 rounds, 200 transactions a round, 1 to 8 random faults");
    figure("runs a minute", measure(BINARY.as_ref())?, Target::AtLeast(300.0));
    let Some(other) = &bench.other else { return Ok(()) };
    other.in_turns([("runs a minute", Target::AtLeast(1.8))], |binary| Ok([measure(binary)?]))
}

/// The whole command, from reading the file to the reports, with the default workload and budget.
fn measure(binary: &Path) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    let campaign = format!("seeds = {RUNS}\nrounds = 4\nnetwork.nodes = 32\n[random]\n");
    std::fs::write(folder.path().join("bench.toml"), campaign)?;
    let began = Instant::now();
    let mut command = Command::new(binary);
    let output =
        command.args(["campaign", "bench.toml"]).current_dir(&folder).stderr(Stdio::null()).output()?;
    let minutes = began.elapsed().as_secs_f64() / 60.0;
    ensure!(
        output.status.success(),
        "the campaign did not pass:\n{}",
        String::from_utf8_lossy(&output.stdout)
    );
    Ok(f64::from(RUNS) / minutes)
}
