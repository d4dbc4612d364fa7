//! What this machine has room for, asked before a run starts.

mod memory;
mod program;
mod room;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub use self::memory::{sim_bytes, sim_runs_that_fit};
pub(crate) use self::program::Program;
pub use self::program::build_id;
pub(crate) use self::room::Room;

/// More than any testnet needs, and less than the `unlimited` that macOS refuses.
const AMPLE: u64 = 65_536;

/// Raises a soft limit as far as is of use. Fails with the limit that remains if it is below `needed`.
pub(crate) fn raise(resource: Resource, needed: usize) -> Result<(), u64> {
    let (needed, limits) = (needed as u64, getrlimit(resource));
    let (soft, hard) = (limits.current.unwrap_or(u64::MAX), limits.maximum.unwrap_or(u64::MAX));
    // Several testnets may share this process, so the first try is for more than this one needs.
    let raised = [hard.min(AMPLE), hard.min(needed)].into_iter().find(|&wanted| {
        wanted > soft && setrlimit(resource, Rlimit { current: Some(wanted), ..limits }).is_ok()
    });
    let limit = raised.unwrap_or(soft);
    if limit >= needed { Ok(()) } else { Err(limit) }
}

/// Makes room for `wanted` descriptors beyond those that are open, and returns how many of them there is room for.
pub fn spare_descriptors(wanted: usize) -> usize {
    let open = std::fs::read_dir("/dev/fd").map_or(0, Iterator::count);
    raise(Resource::Nofile, open + wanted)
        .map_or_else(|limit| (limit as usize).saturating_sub(open), |()| wanted)
}
