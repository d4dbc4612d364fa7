//! What a testnet of processes needs from the machine, checked before the first one starts.

use anyhow::{Context, Result, bail, ensure};
use cycledger_node::process::{MAX_STRANGERS, SWEEP_AFTER};
use cycledger_protocol::Genesis;
use rustix::process::{Resource, getuid};

use crate::machine::{Room, raise};

/// The links that a whole testnet keeps open where ports are no concern, unless its committees need more.
const LINK_BUDGET: usize = 100_000;

/// The share of the system's ports, in percent, that a testnet keeps within unless its committees need more.
const PORT_SHARE: usize = 60;
const PORTS_VARIABLE: &str = "CYCLEDGER_PORTS";

/// The kernel's memory for both ends of a link.
const LINK_BYTES: usize = 8_400;

/// A node's memory apart from the ledger, with the kernel's for its process.
const NODE_BYTES: usize = 2_000_000;

/// Coins grow with the transactions of a round. With its lists, blocks and old copies, a shard takes this many
/// times the bytes of its coins.
const LEDGER_OVERHEAD: usize = 12;

/// Beyond the links: standard streams, the runtime, the journal, the database and viewers.
const SPARE_DESCRIPTORS: usize = 128;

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
    /// What the system has, if each link takes one.
    ports: Option<usize>,
    bytes: usize,
}

impl Needs {
    pub fn of(nodes: usize, genesis: &Genesis) -> Result<Self> {
        let shards = usize::from(genesis.params.committees).max(1);
        let ledger = borsh::object_length(&genesis.shards).unwrap_or(0);
        let copies = nodes / shards + usize::from(genesis.params.referees);
        Ok(Self::estimate(nodes, nodes / shards, ledger * copies * LEDGER_OVERHEAD, ports()?))
    }

    fn estimate(nodes: usize, committee: usize, ledger_bytes: usize, ports: Option<usize>) -> Self {
        // Besides those that it keeps, a node has its listener, and closed links that their receivers still hold.
        let affordable = ports.map_or(LINK_BUDGET / nodes.max(1), |ports| {
            (ports / 100 * PORT_SHARE / nodes.max(1)).saturating_sub(1 + SWEEP_AFTER)
        });
        // Sortition makes some committees larger than the mean.
        let kept_links = affordable.max(committee * 5 / 4);
        let links = nodes * kept_links.min(nodes);
        Self {
            processes: nodes,
            descriptors: 2 * nodes + MAX_STRANGERS + SPARE_DESCRIPTORS,
            kept_links,
            links,
            ports,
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
        let held = links + processes * (1 + SWEEP_AFTER / 2);
        if let Some(ports) = self.ports.filter(|&ports| ports < held) {
            bail!(
                "{processes} nodes hold about {held} ports, and the system has {ports}. \
                 Widen its range and say so in {PORTS_VARIABLE}, {SMALLER}"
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

/// How many ports the system has for outgoing links, where each takes one to itself. Linux shares them.
fn ports() -> Result<Option<usize>> {
    let Some(set) = std::env::var_os(PORTS_VARIABLE).filter(|set| !set.is_empty()) else {
        return Ok((!cfg!(target_os = "linux")).then_some(16_384));
    };
    let ports = set.to_str().and_then(|set| set.trim().parse().ok());
    ports.map(Some).with_context(|| format!("{PORTS_VARIABLE} must be a number, such as 16384"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(room: Room) -> String {
        Needs::estimate(2000, 100, 100_000, None).fit(&room).unwrap_err().to_string()
    }

    #[test]
    fn a_machine_that_says_nothing_or_has_room_is_not_refused() {
        let roomy = Room { processes: Some(4000), open_files: Some(1 << 20), bytes: Some(12 << 30) };
        for room in [Room::default(), roomy] {
            Needs::estimate(2000, 100, 100_000, None).fit(&room).unwrap();
        }
    }

    #[test]
    fn with_the_ports_of_a_mac_the_classroom_stays_within_ten_thousand_and_a_large_network_is_refused() {
        let on_a_mac = |nodes, committee| Needs::estimate(nodes, committee, 0, Some(16_384));
        assert!(128 * (on_a_mac(128, 25).kept_links + 1 + SWEEP_AFTER) <= 10_000);
        on_a_mac(256, 32).fit(&Room::default()).unwrap();
        let refusal = on_a_mac(1000, 50).fit(&Room::default()).unwrap_err().to_string();
        assert!(refusal.contains("the system has 16384") && refusal.contains("--engine sim"), "{refusal}");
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
