//! Starts and ends faults. All of it happens between ticks, and counts from `now`.

use std::sync::Arc;

use anyhow::Result;
use cycledger_audit::Life;
use cycledger_protocol::NodeId;
use cycledger_scenario::event::{Happening, Source};
use cycledger_scenario::in_force::{Active, Cause};
use cycledger_scenario::{DiskState, Fault, FaultKind, Seat, Target};

use super::Testnet;
use crate::engine::Outside;

impl Testnet {
    /// Puts a fault in force on `nodes`.
    pub(super) async fn inflict(&mut self, cause: &Arc<Cause>, nodes: &[NodeId]) -> Result<()> {
        let kind = cause.fault.kind;
        if matches!(kind, FaultKind::Crash | FaultKind::Restart) {
            self.lift(|active| nodes.contains(&active.node) && ends_with(active.kind(), kind));
        }
        let peers = self.resolve_peers(cause);
        for &node in nodes {
            self.enter(cause, node, peers.clone());
            match kind {
                FaultKind::Crash => self.stop_node(node, Life::Dead).await?,
                FaultKind::Freeze => self.stop_node(node, Life::Frozen).await?,
                _ => {}
            }
            if let Some(damage) = cause.fault.disk.and_then(DiskState::damage) {
                self.stop_node(node, Life::Dead).await?;
                self.engine()?.damage(node, damage).await?;
                self.auditor.iter_mut().for_each(|it| it.note_lost_disk(node));
            }
        }
        if matches!(kind, FaultKind::Restart | FaultKind::Join) {
            // These happen once, and leave nothing to heal.
            self.faults.remove(|active| active.kind() == kind);
            self.spawn(nodes).await?;
        }
        self.start_waiting_faults();
        Ok(())
    }

    /// A fault as it would be in force on `node` from now.
    pub(super) fn activate(&self, cause: &Arc<Cause>, node: NodeId, peers: Option<Arc<[NodeId]>>) -> Active {
        let standing = cause.source == Source::Adversary || cause.source == Source::Outside;
        let waiting = cause.fault.kind.is_leaders() && !standing;
        let until =
            if standing || waiting { None } else { cause.fault.end(self.now, self.calendar.period()) };
        let (since, tampering) = (self.now, None);
        Active { node, cause: cause.clone(), peers, tampering, since, until, waiting, fired: false }
    }

    fn enter(&mut self, cause: &Arc<Cause>, node: NodeId, peers: Option<Arc<[NodeId]>>) {
        let (kind, phase) = (cause.fault.kind, self.calendar.phase());
        let active = self.activate(cause, node, peers);
        self.faults.add(self.equip(active.clone()), phase);
        self.intercept(&active);
        if (kind.is_process() && kind != FaultKind::Leave) || kind == FaultKind::Skew {
            self.faults.fire(node, kind, phase);
        }
        self.faults.last_change = self.now;
        self.emit_narrowed(Happening::Fault { node, kind, source: cause.source }, active.narrowing());
    }

    /// Starts the time of the leaders' faults whose nodes now have the seat for them.
    pub(super) fn start_waiting_faults(&mut self) {
        let (period, now, seats) = (self.calendar.period(), self.now, &self.seats);
        for active in self.faults.waiting() {
            let leads = seats.committees.iter().any(|committee| committee.leader() == Some(active.node));
            let suits_referees = active.kind().traits().seats.contains(&Seat::Referee);
            if leads || (suits_referees && seats.referees.contains(&active.node)) {
                active.waiting = false;
                active.until = active.cause.fault.end(now, period);
            }
        }
    }

    /// Ends the faults that `ends`, and brings back the nodes that nothing else keeps down.
    pub(super) async fn heal(&mut self, ends: impl Fn(&Active) -> bool) -> Result<()> {
        let mut dead = Vec::new();
        for (node, kind) in self.lift(ends) {
            let kept_dead = self.faults.has(node, FaultKind::Crash);
            match (kind, self.nodes.life(node)) {
                (FaultKind::Crash | FaultKind::Leave, Life::Dead) if !kept_dead && !dead.contains(&node) => {
                    dead.push(node)
                }
                (FaultKind::Freeze, Life::Frozen) => {
                    self.engine()?.thaw(node).await?;
                    self.nodes.thaw(node, self.now);
                }
                _ => {}
            }
        }
        self.spawn(&dead).await
    }

    /// Takes faults out of the table. Returns, and logs, the kinds that their nodes are now free of.
    fn lift(&mut self, ends: impl Fn(&Active) -> bool) -> Vec<(NodeId, FaultKind)> {
        let mut freed: Vec<_> =
            self.faults.remove(ends).iter().map(|active| (active.node, active.kind())).collect();
        freed.sort_unstable();
        freed.dedup();
        freed.retain(|&(node, kind)| !self.faults.has(node, kind));
        for &(node, kind) in &freed {
            self.faults.last_change = self.now;
            self.emit(Happening::Healed { node, kind });
        }
        freed
    }

    async fn stop_node(&mut self, node: NodeId, life: Life) -> Result<()> {
        match life {
            Life::Frozen => self.engine()?.freeze(node).await?,
            _ => self.engine()?.kill(node).await?,
        }
        self.nodes.set_life(node, life);
        Ok(())
    }

    /// Starts nodes, new or from their disks.
    pub(super) async fn spawn(&mut self, nodes: &[NodeId]) -> Result<()> {
        if nodes.is_empty() {
            return Ok(());
        }
        let setups = nodes.iter().map(|&node| self.setups.setup(node)).collect();
        for spawned in self.engine()?.spawn(setups).await? {
            self.nodes.started(spawned.node, spawned.incarnation);
            self.auditor
                .iter_mut()
                .for_each(|it| it.note_start(spawned.node, self.setups.capacity(spawned.node)));
            if let Some((pid, port)) = spawned.process {
                self.emit(Happening::Spawned { node: spawned.node, pid, port });
            }
        }
        self.faults.changed = true;
        Ok(())
    }

    /// Shuts down the nodes that chose to leave and have no part in the round that opens.
    pub(super) async fn stop_leavers(&mut self) -> Result<()> {
        let leaving =
            self.faults.all().filter(|active| active.kind() == FaultKind::Leave).map(|active| active.node);
        for node in leaving.collect::<Vec<_>>() {
            if self.nodes.is_running(node) && !self.head.next.participants.contains(&node) {
                self.faults.fire(node, FaultKind::Leave, self.calendar.phase());
                self.stop_node(node, Life::Dead).await?;
                self.emit(Happening::Left { node });
            }
        }
        Ok(())
    }

    /// Records what another program did to a node. The engine has already acted on it.
    pub(super) fn note_outside(&mut self, signal: Outside) {
        let (node, life) = match signal {
            Outside::Killed(node) => (node, Life::Dead),
            Outside::Stopped(node) => (node, Life::Frozen),
            Outside::Continued(node) => (node, Life::Running),
        };
        self.nodes.set_life(node, life);
        self.nodes.missed_order(node);
        self.lift(|active| active.node == node && active.kind() == FaultKind::Freeze);
        let kind = match life {
            Life::Dead => FaultKind::Crash,
            Life::Frozen => FaultKind::Freeze,
            Life::Running => return,
        };
        self.enter(&Cause::new(Fault::new(kind, Target::Node(node)), Source::Outside, None), node, None);
    }

    /// Tells each node of any change to its conduct or its clock, with its next order.
    pub(super) fn update_conduct(&mut self) {
        if std::mem::take(&mut self.faults.changed) {
            for (node, conduct) in self.faults.conducts(self.nodes.count()) {
                self.nodes.set_conduct(node, conduct);
            }
            self.update_clocks();
        }
    }
}

/// Whether a fault of kind `old` is over once its process suffers `new`.
fn ends_with(old: FaultKind, new: FaultKind) -> bool {
    old == FaultKind::Freeze || (new == FaultKind::Restart && old.is_process())
}
