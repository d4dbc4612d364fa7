//! The memory that a run takes in `sim`, where running out would end the whole process.

use std::path::Path;

use anyhow::{Result, bail};
use cycledger_scenario::{Scenario, Shape};
use rustix::process::{Resource, getrlimit};

use super::room::{Room, number};

const MEGABYTE: u64 = 1 << 20;

/// What grows with a scenario, in bytes, each with what to change if it is the largest. The factors are fitted to
/// the peak resident memory of runs that each stress one part.
fn parts(scenario: &Scenario) -> [(u64, &'static str); 5] {
    let network = &scenario.network;
    let (nodes, committees) = (u64::from(scenario.most_nodes()), u64::from(network.committees()));
    let (size, referees) = (nodes / committees.max(1), u64::from(network.referees()));
    let weight = if scenario.workload.shape == Shape::Bitcoin { 3 } else { 1 };
    let transactions = weight * u64::from(scenario.workload.transactions);
    [
        (40_000 * nodes, "use fewer nodes"),
        (600 * nodes * size, "use more `committees`, which are then smaller, or fewer nodes"),
        (committees * (1_500 * nodes + (11_000 + 420 * referees) * committees), "use fewer `committees`"),
        (referees * referees * (800 * referees + 50 * nodes), "use fewer `referees`"),
        (transactions * (13_000 + 800 * size + 2_200 * referees), "offer fewer `transactions`"),
    ]
}

/// About the most memory that one run of a valid scenario takes in `sim`.
pub fn sim_bytes(scenario: &Scenario) -> u64 {
    parts(scenario).iter().map(|(bytes, _)| bytes).sum()
}

/// How many runs of a valid scenario fit in this process at once, as far as is known. Fails with the cure if none does.
pub fn sim_runs_that_fit(scenario: &Scenario) -> Result<usize> {
    let needed = sim_bytes(scenario);
    tracing::info!(megabytes = needed / MEGABYTE, "estimated needs");
    let Some((free, source)) = free_bytes() else { return Ok(usize::MAX) };
    if free < needed {
        let (_, cure) = parts(scenario).into_iter().max().unwrap_or_default();
        let (needed, free) = (needed / MEGABYTE, free / MEGABYTE);
        bail!(
            "in `sim` this scenario needs about {needed} MB of memory, and {source} leaves {free} MB; {cure}"
        );
    }
    Ok((free / needed.max(1)) as usize)
}

/// What this process can still take, and what sets that bound.
fn free_bytes() -> Option<(u64, &'static str)> {
    let under = |resource, label, source| {
        let used = number(Path::new("/proc/self/status"), label).unwrap_or(0) as u64 * 1024;
        Some((getrlimit(resource).current?.saturating_sub(used), source))
    };
    let in_machine = Room::here().bytes.map(|bytes| (bytes as u64, "this machine or container"));
    let limits =
        [under(Resource::As, "VmSize:", "`ulimit -v`"), under(Resource::Data, "VmData:", "`ulimit -d`")];
    limits.into_iter().chain([in_machine]).flatten().min()
}
