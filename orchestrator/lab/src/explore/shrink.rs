//! Takes from an attack all that it does not need, and names its nodes by their seats.

use anyhow::Result;
use cycledger_protocol::NodeId;
use cycledger_scenario::{Fault, FaultKind, Peers, Target};

use super::find::symptom;
use super::parent::branch;
use super::start::Start;
use super::trial::{Breach, try_until};
use crate::campaign::pool::Pool;

/// The most runs spent on one attack.
const MAX_TRIALS: u32 = 250;

/// An attack on its way down.
pub(super) struct Shrinker<'a> {
    pub start: &'a Start,
    pub pool: &'a Pool,
    pub faults: Vec<Fault>,
    /// As the present faults show it.
    pub breach: Breach,
    pub trials: u32,
}

impl Shrinker<'_> {
    /// Goes on until no single step helps.
    pub async fn shrink(&mut self) -> Result<()> {
        let mut refused = Vec::new();
        'smaller: loop {
            for candidate in candidates(&self.faults) {
                if !refused.contains(&candidate) {
                    if self.accept(&candidate).await? {
                        continue 'smaller;
                    }
                    refused.push(candidate);
                }
            }
            break;
        }
        for index in 0..self.faults.len() {
            if let Some(target) = self.seat_of(&self.faults[index]) {
                let mut candidate = self.faults.clone();
                (candidate[index].nodes, candidate[index].target) = (None, target);
                self.accept(&candidate).await?;
            }
        }
        Ok(())
    }

    /// Takes the candidate if it breaks the same promise in the same way.
    async fn accept(&mut self, candidate: &[Fault]) -> Result<bool> {
        let is_valid = self.start.with(candidate).validate().is_ok();
        if self.trials == MAX_TRIALS || self.pool.is_stopped() || !is_valid {
            return Ok(false);
        }
        self.trials += 1;
        let (mut testnet, mut trace) = branch(&self.start.eve, &self.start.trace, candidate)?;
        try_until(&mut testnet, &mut trace, |testnet, _| testnet.round() > self.breach.round).await;
        let Some(breach) = trace.breach.filter(|it| symptom(it) == symptom(&self.breach)) else {
            return Ok(false);
        };
        (self.faults, self.breach) = (candidate.to_vec(), breach);
        Ok(true)
    }

    /// The target that means just this fault's one node, if there is one.
    fn seat_of(&self, fault: &Fault) -> Option<Target> {
        let &[node] = fault.nodes.as_deref()? else { return None };
        let group = self.start.group_of(node)?;
        let committee = Some(group.committee?);
        match group.nodes.iter().position(|&other| other == node)? {
            0 => Some(Target::Leader(committee)),
            1 if group.keys > 1 => Some(Target::Partial(committee)),
            _ => None,
        }
    }
}

/// The faults with one thing less, the largest steps first.
fn candidates(faults: &[Fault]) -> Vec<Vec<Fault>> {
    let replaced = |index: usize, with: Option<Fault>| {
        let mut faults = faults.to_vec();
        faults.splice(index..=index, with);
        faults
    };
    let without = (0..faults.len()).map(|index| replaced(index, None));
    let plainer = (0..faults.len()).rev().flat_map(|index| {
        let others = plainer(&faults[index]).into_iter().filter(move |it| *it != faults[index]);
        others.map(move |it| replaced(index, Some(it)))
    });
    without.chain(plainer).collect()
}

fn plainer(fault: &Fault) -> Vec<Fault> {
    let with = |change: &dyn Fn(&mut Fault)| {
        let mut copy = fault.clone();
        change(&mut copy);
        copy
    };
    let mut all = vec![
        with(&|it| it.peers = it.peers.take().filter(|_| it.kind != FaultKind::Tamper)),
        with(&|it| it.hold = None),
        with(&|it| it.copies = None),
        with(&|it| it.also = false),
        with(&|it| (it.to, it.relay) = (None, false)),
        with(&|it| it.reorder = false),
    ];
    all.extend((0..fault.edit.len()).map(|index| with(&|it| _ = it.edit.remove(index))));
    let nodes: Vec<NodeId> = fault.nodes.clone().unwrap_or_default();
    all.extend(shorter(&nodes).into_iter().map(|nodes| with(&|it| it.nodes = Some(nodes.clone()))));
    let receivers = fault.to.clone().map_or(Vec::new(), |to| to.0);
    all.extend(shorter(&receivers).into_iter().map(|to| with(&|it| it.to = Some(Peers(to.clone())))));
    let kinds = fault.messages.clone().unwrap_or_default();
    all.extend(shorter(&kinds).into_iter().map(|kinds| with(&|it| it.messages = Some(kinds.clone()))));
    all
}

/// Each half of a list, and then for a short one the list without each item. None is empty.
fn shorter<T: Clone>(list: &[T]) -> Vec<Vec<T>> {
    let (front, back) = list.split_at(list.len() / 2);
    let each = (0..list.len()).filter(|_| (3..=10).contains(&list.len()));
    let each = each.map(|index| [&list[..index], &list[index + 1..]].concat());
    [front.to_vec(), back.to_vec()].into_iter().chain(each).filter(|it| !it.is_empty()).collect()
}
