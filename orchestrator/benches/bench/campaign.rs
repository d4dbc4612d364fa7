//! How many runs a campaign gets through, on all cores.

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};

use crate::BINARY;
use crate::cases::Bench;
use crate::table::{Target, figure};

const RUNS: u32 = 100;

/// The whole command, from reading the file to the reports, with the default workload and budget.
pub fn runs_a_minute(_: &mut Bench) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let campaign = format!("seeds = {RUNS}\nrounds = 4\nnetwork.nodes = 32\n[random]\n");
    std::fs::write(folder.path().join("bench.toml"), campaign)?;
    let began = Instant::now();
    let mut command = Command::new(BINARY);
    let output =
        command.args(["campaign", "bench.toml"]).current_dir(&folder).stderr(Stdio::null()).output()?;
    let minutes = began.elapsed().as_secs_f64() / 60.0;
    ensure!(
        output.status.success(),
        "the campaign did not pass:\n{}",
        String::from_utf8_lossy(&output.stdout)
    );
    println!("  {RUNS} runs of 32 nodes and 4 rounds, 200 transactions a round, 1 to 8 random faults");
    figure("runs a minute", f64::from(RUNS) / minutes, Target::AtLeast(300.0));
    Ok(())
}
