//! What the nodes sent in a tick, and what became of each copy.

use std::collections::HashMap;

use cycledger_audit::Mishap;
use cycledger_dashboard::{Dispatch, Routed};
use cycledger_testnet::Testnet;

/// The messages of the last tick. The feed itself finds those that a later crash cuts off.
pub fn dispatches(testnet: &Testnet) -> Vec<Routed> {
    let seen = testnet.observation();
    let mishaps: HashMap<_, _> =
        seen.mishaps.iter().map(|&Mishap { from, to, takes, kind, .. }| ((from, to, kind), takes)).collect();
    let mut routed = Vec::new();
    for (from, sent) in testnet.traffic() {
        let mut one = Routed::from(Dispatch {
            from: *from,
            kind: sent.kind.name(),
            to: sent.to.clone(),
            bytes: sent.bytes,
        });
        for &to in &sent.to {
            match [Some(sent.kind), None].into_iter().find_map(|kind| mishaps.get(&(*from, to, kind))) {
                _ if !seen.nodes.is_running(to) => one.lost.push(to),
                Some(None) => one.lost.push(to),
                Some(Some(takes)) => one.late.push((to, seen.tick + takes)),
                None => {}
            }
        }
        routed.push(one);
    }
    routed
}
