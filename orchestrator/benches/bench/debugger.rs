//! How long the debugger takes to open a node at a tick of `classroom`'s first 20 rounds.

use std::time::Instant;

use anyhow::{Result, ensure};
use cycledger::Scenario;

use crate::cases::Bench;
use crate::live::Live;
use crate::system;
use crate::table::{Target, figure};

const ROUNDS: u64 = 20;
const JUMPS: u64 = 40;
const NEIGHBOURS: u64 = 10;

/// The run is on real processes, and nobody has looked into it before.
pub fn opening_a_tick(_: &mut Bench) -> Result<()> {
    let mut live = Live::start(&Scenario::load("classroom")?)?;
    for _ in 0..ROUNDS {
        live.run_a_round()?;
    }
    let state: serde_json::Value = serde_json::from_slice(minreq::get(live.url("state")).send()?.as_bytes())?;
    let (last, before) = (state["tick"].as_u64().unwrap_or(1) - 1, system::megabytes(live.pid()));
    let open = |tick: u64| {
        let began = Instant::now();
        let answer = minreq::get(live.url(&format!("nodes/7?tick={tick}"))).send()?;
        ensure!(answer.status_code == 200, "tick {tick} did not open: {}", answer.as_str()?);
        Ok(began.elapsed().as_secs_f64())
    };
    println!("  `classroom` on 128 processes, paused after {ROUNDS} rounds");
    figure("s for the first question, about the last tick", open(last)?, Target::AtMost(2.0));
    let (mut jumps, mut neighbours) = (Vec::new(), Vec::new());
    // A prime stride scatters the ticks over rounds and phases.
    for tick in (1..=JUMPS).map(|jump| NEIGHBOURS + jump * 48_271 % (last - 2 * NEIGHBOURS)) {
        jumps.push(open(tick)?);
        for near in (1..=NEIGHBOURS).map(|step| tick - step).chain(tick + 1..=tick + NEIGHBOURS) {
            neighbours.push(open(near)?);
        }
    }
    for (what, mut seconds, limit) in
        [("any other tick", jumps, 2.0), ("a neighbouring tick", neighbours, 0.1)]
    {
        seconds.sort_by(f64::total_cmp);
        figure(&format!("ms for {what}, median"), 1e3 * seconds[seconds.len() / 2], Target::None);
        figure(
            &format!("ms for {what}, slowest"),
            1e3 * seconds[seconds.len() - 1],
            Target::AtMost(1e3 * limit),
        );
    }
    figure("MB of snapshots", system::megabytes(live.pid()) - before, Target::None);
    Ok(())
}
