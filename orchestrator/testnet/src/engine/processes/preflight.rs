//! What a testnet of processes needs from the machine, checked before the first one starts.

use std::fs;

use anyhow::{Result, bail, ensure};
use cycledger_node::process::MAX_STRANGERS;
use cycledger_protocol::Genesis;
use rustix::process::{Resource, Rlimit, getrlimit, getuid, setrlimit};

/// The links that a whole testnet keeps open, unless its committees need more. Outside Linux each one
/// takes an ephemeral port to itself, and there are about 16,000.
const LINK_BUDGET: usize = if cfg!(target_os = "linux") { 100_000 } else { 10_000 };

/// The kernel's memory for both ends of a link.
const LINK_BYTES: usize = 8_400;

/// A node's memory apart from the ledger, with the kernel's for its process.
const NODE_BYTES: usize = 2_000_000;

/// Coins grow with the transactions of a round. With its lists, blocks and old copies, a shard takes this many
/// times the bytes of its coins.
const LEDGER_OVERHEAD: usize = 12;

/// Beyond the links: standard streams, the runtime, the journal, the database and viewers.
const SPARE_DESCRIPTORS: usize = 128;

/// More than any testnet needs, and less than the `unlimited` that macOS refuses.
const AMPLE: u64 = 65_536;

const SMALLER: &str = "use fewer --nodes, or --engine sim";

/// An estimate for one testnet.
#[derive(Debug)]
pub struct Needs {
    processes: usize,
    /// In one process. The orchestrator has two for each node, and a node at most two for each peer.
    descriptors: usize,
    /// By each node.
    pub kept_links: usize,
    links: usize,
    bytes: usize,
}

impl Needs {
    pub fn of(nodes: usize, genesis: &Genesis) -> Self {
        let shards = usize::from(genesis.params.committees).max(1);
        let ledger = borsh::object_length(&genesis.shards).unwrap_or(0);
        let copies = nodes / shards + usize::from(genesis.params.referees);
        Self::estimate(nodes, nodes / shards, ledger * copies * LEDGER_OVERHEAD)
    }

    fn estimate(nodes: usize, committee: usize, ledger_bytes: usize) -> Self {
        // Sortition makes some committees larger than the mean.
        let kept_links = (LINK_BUDGET / nodes.max(1)).max(committee * 5 / 4);
        let links = nodes * kept_links.min(nodes);
        Self {
            processes: nodes,
            descriptors: 2 * nodes + MAX_STRANGERS + SPARE_DESCRIPTORS,
            kept_links,
            links,
            bytes: nodes * NODE_BYTES + ledger_bytes + links * LINK_BYTES,
        }
    }

    /// Raises this process's soft limits, which nodes inherit. Fails with the cure if that is not enough.
    pub fn secure(&self) -> Result<()> {
        let Self { processes, descriptors, links, bytes, .. } = *self;
        tracing::info!(processes, descriptors, links, megabytes = bytes >> 20, "estimated needs");
        if let Err(limit) = raise(Resource::Nofile, descriptors) {
            bail!(
                "{processes} nodes need {descriptors} open files in one process, and the limit is {limit}. \
                 Type `ulimit -n {descriptors}` (raising a hard limit takes root), {SMALLER}"
            );
        }
        let with_threads = processes + 32;
        if let Err(limit) = raise(Resource::Nproc, with_threads) {
            ensure!(
                getuid().is_root(),
                "{processes} nodes need {with_threads} processes, and the limit is {limit}. \
                 Type `ulimit -u {with_threads}` (raising a hard limit takes root), {SMALLER}"
            );
        }
        self.fit(&Room::here())
    }

    fn fit(&self, room: &Room) -> Result<()> {
        let Self { processes, links, bytes, .. } = *self;
        if let Some(free) = room.processes.filter(|&free| free < processes) {
            bail!(
                "{processes} nodes need as many processes, and this container has room for {free}. \
                 Raise its limit (pids.max), {SMALLER}"
            );
        }
        let sockets = 2 * links;
        if let Some(most) = room.open_files.filter(|&most| most < sockets) {
            bail!(
                "{processes} nodes keep about {links} connections, and the system allows {most} open files. \
                 Type `sudo sysctl fs.file-max={}`, {SMALLER}",
                2 * sockets
            );
        }
        if let Some(free) = room.bytes.filter(|&free| free < bytes) {
            bail!(
                "{processes} nodes and their {links} connections need about {} MB of memory, and {} MB are \
                 available. Close other programs, {SMALLER}",
                bytes >> 20,
                free >> 20
            );
        }
        Ok(())
    }
}

/// Raises a soft limit as far as is of use. Fails with the limit that remains if it is below `needed`.
fn raise(resource: Resource, needed: usize) -> Result<(), u64> {
    let (needed, limits) = (needed as u64, getrlimit(resource));
    let (soft, hard) = (limits.current.unwrap_or(u64::MAX), limits.maximum.unwrap_or(u64::MAX));
    // Several testnets may share this process, so the first try is for more than this one needs.
    let raised = [hard.min(AMPLE), hard.min(needed)].into_iter().find(|&wanted| {
        wanted > soft && setrlimit(resource, Rlimit { current: Some(wanted), ..limits }).is_ok()
    });
    let limit = raised.unwrap_or(soft);
    if limit >= needed { Ok(()) } else { Err(limit) }
}

/// What the machine has left, where it says so. These files are Linux's; elsewhere nothing is known.
#[derive(Default)]
struct Room {
    processes: Option<usize>,
    open_files: Option<usize>,
    bytes: Option<usize>,
}

impl Room {
    fn here() -> Self {
        let left = |limit, used| Some(number(limit, "")?.saturating_sub(used?));
        let in_container = left("/sys/fs/cgroup/memory.max", number("/sys/fs/cgroup/memory.stat", "anon "));
        let in_machine = number("/proc/meminfo", "MemAvailable:").map(|kilobytes| kilobytes << 10);
        Self {
            processes: left("/sys/fs/cgroup/pids.max", number("/sys/fs/cgroup/pids.current", "")),
            open_files: number("/proc/sys/fs/file-max", ""),
            bytes: in_container.into_iter().chain(in_machine).min(),
        }
    }
}

/// The number after `label`, on the first line of a file that starts with it.
fn number(path: &str, label: &str) -> Option<usize> {
    let text = fs::read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(room: Room) -> String {
        Needs::estimate(2000, 100, 100_000).fit(&room).unwrap_err().to_string()
    }

    #[test]
    fn a_machine_that_says_nothing_or_has_room_is_not_refused() {
        let roomy = Room { processes: Some(4000), open_files: Some(1 << 20), bytes: Some(12 << 30) };
        for room in [Room::default(), roomy] {
            Needs::estimate(2000, 100, 100_000).fit(&room).unwrap();
        }
    }

    #[test]
    fn each_shortage_is_refused_with_its_cure() {
        assert!(refusal(Room { processes: Some(512), ..Room::default() }).contains("pids.max"));
        assert!(
            refusal(Room { open_files: Some(90_000), ..Room::default() }).contains("sysctl fs.file-max=")
        );
        let memory = refusal(Room { bytes: Some(2 << 30), ..Room::default() });
        assert!(memory.contains("2048 MB are available") && memory.contains("--engine sim"), "{memory}");
    }
}
