//! The ways in which one fault can be plainer: on fewer nodes, with fewer keys, or with smaller numbers.

use cycledger_scenario::{DiskState, Fault};

const EDITS: [fn(&mut Fault); 19] = [
    |fault| fault.count = fault.count.map(|_| 1),
    |fault| fault.count = fault.count.map(|count| (count - 1).max(1)),
    |fault| fault.after = None,
    |fault| fault.every = None,
    |fault| fault.reorder = false,
    |fault| fault.on = None,
    |fault| fault.on = fault.on.take().map(|on| on.without("round")),
    |fault| fault.wait = None,
    |fault| fault.stagger = None,
    |fault| fault.lasts = None,
    // A crash is for good without `rounds`.
    |fault| fault.rounds = fault.lasts.take().map(|_| 1).or(fault.rounds),
    |fault| fault.direction = None,
    |fault| fault.peers = None,
    |fault| fault.messages = None,
    |fault| fault.disk = None,
    |fault| fault.disk = fault.disk.map(|_| DiskState::Wiped),
    |fault| fault.wait = fault.wait.map(|ticks| ticks.div_ceil(2)),
    |fault| fault.lasts = fault.lasts.map(|ticks| ticks.div_ceil(2)),
    |fault| fault.skew = fault.skew.map(|ticks| ticks - ticks / 2),
];

/// Each differs from `fault` in one way, and none leads back to it.
pub(super) fn variants(fault: &Fault) -> Vec<Fault> {
    let edited = |edit: &dyn Fn(&mut Fault)| {
        let mut copy = fault.clone();
        edit(&mut copy);
        copy
    };
    let mut variants = Vec::from(EDITS.map(|edit| edited(&edit)));
    // A list that is left empty is no valid scenario, and so is not tried.
    for index in 0..fault.messages.as_ref().map_or(0, Vec::len) {
        variants.push(edited(&|copy| copy.messages.iter_mut().for_each(|kinds| _ = kinds.remove(index))));
    }
    for index in 0..fault.peers.as_ref().map_or(0, |peers| peers.0.len()) {
        variants.push(edited(&|copy| copy.peers.iter_mut().for_each(|peers| _ = peers.0.remove(index))));
    }
    variants.retain(|variant| variant != fault);
    variants
}
