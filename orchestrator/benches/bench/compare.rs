//! This build beside another binary. They take turns, since one binary can differ from itself by a third.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result};
use cycledger::scenario::Scenario;

use crate::live::Program;
use crate::table::{Target, figure};
use crate::{BINARY, system};

const TURNS: usize = 3;

/// The binary to compare with.
pub struct Other {
    path: PathBuf,
    version: String,
}

impl Other {
    pub fn at(path: &str) -> Result<Self> {
        let cause = || format!("cannot run `{path}`; AGAINST takes the path of a cycledger binary");
        let path = std::fs::canonicalize(path).with_context(cause)?;
        let version = Command::new(&path).arg("--version").output().with_context(cause)?.stdout;
        let version = String::from_utf8_lossy(&version).trim().to_owned();
        version.starts_with("cycledger ").then_some(Self { path, version }).with_context(cause)
    }

    /// Prints each figure's median for both binaries, and their ratio. The targets are for that with the first release.
    pub fn in_turns<const N: usize>(
        &self,
        figures: [(&str, Target); N],
        measure: impl Fn(&Path) -> Result<[f64; N]>,
    ) -> Result<()> {
        let turn = |_| Ok([measure(&self.path)?, measure(BINARY.as_ref())?]);
        let turns = (0..TURNS).map(turn).collect::<Result<Vec<_>>>()?;
        println!("  Against {}, medians of {TURNS} turns each", self.version);
        for (index, (label, target)) in figures.into_iter().enumerate() {
            let [theirs, ours] = [0, 1].map(|side| {
                let mut values: Vec<f64> = turns.iter().map(|turn| turn[side][index]).collect();
                values.sort_by(f64::total_cmp);
                values[TURNS / 2]
            });
            let target = if self.version == "cycledger 0.1.0" { target } else { Target::None };
            figure(&format!("{label}: {ours:.2} over {theirs:.2}"), ours / theirs, target);
        }
        Ok(())
    }

    /// Compares `cycledger run` on real processes.
    pub fn compare(&self, scenario: &Scenario, speed: Target, memory: Target) -> Result<()> {
        if !Program::start(&self.path, "check", scenario, &[])?.process.wait()?.success() {
            println!("  {} cannot run this case", self.version);
            return Ok(());
        }
        let figures = [
            ("committed transactions a second", speed),
            ("CPU seconds a round", Target::None),
            ("PSS of a node, MB", memory),
            ("PSS of all processes, MB", memory),
        ];
        self.in_turns(figures, |binary| between_blocks(binary, scenario))
    }
}

/// From the first block to the scenario's last. The run has a round to spare, so that its nodes are there to be read.
fn between_blocks(binary: &Path, scenario: &Scenario) -> Result<[f64; 4]> {
    let blocks = scenario.rounds.unwrap_or(0).max(2);
    let mut program =
        Program::start(binary, "run", &Scenario { rounds: Some(blocks + 1), ..scenario.clone() }, &[])?;
    let orchestrator = program.process.id();
    let lines =
        BufReader::new(program.process.stderr.as_mut().context("no output")?).lines().map_while(Result::ok);
    let mut sizes = lines.filter_map(|line| {
        line.split_once(": block ")?.1.split_once(" with ")?.1.split(' ').next()?.parse::<f64>().ok()
    });
    let mut next_block = || sizes.next().with_context(|| format!("{} made too few blocks", binary.display()));

    next_block()?;
    let (began, nodes) = (Instant::now(), system::children(orchestrator));
    let cpu = || nodes.iter().chain([&orchestrator]).map(|&pid| system::cpu_seconds(pid)).sum::<f64>();
    let before = cpu();
    let committed = (1..blocks).map(|_| next_block()).sum::<Result<f64>>()?;
    let (wall, spent) = (began.elapsed().as_secs_f64(), cpu() - before);
    let memory: f64 = nodes.iter().copied().map(system::megabytes).sum();
    let all = memory + system::megabytes(orchestrator);
    Ok([committed / wall, spent / f64::from(blocks - 1), memory / nodes.len() as f64, all])
}
