//! A node's disk kept in memory, which a fault can damage just as it can a journal file.

use std::sync::Arc;

use cycledger_protocol::{Disk, Write};

/// What happens to the disk of a node that is down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    /// It is empty.
    Wiped,
    /// It is as it was when the round opened.
    Stale,
    /// The last writes of the process that is down did not reach it whole, and so count for nothing.
    Torn,
}

/// The disk of a node in `sim`.
#[derive(Clone, Default)]
pub struct MemoryDisk {
    /// What only wiping can take back.
    settled: Arc<Disk>,
    /// The writes since, tick by tick.
    recent: Vec<Arc<[Write]>>,
    /// How many of those came before the round opened.
    before_round: usize,
    /// Whether the last of those is the present process's, and undamaged.
    can_tear: bool,
}

impl MemoryDisk {
    /// What a process that starts now finds.
    pub fn reopen(&mut self) -> Disk {
        self.can_tear = false;
        let mut disk = Disk::clone(&self.settled);
        self.recent.iter().for_each(|writes| apply(writes, &mut disk));
        disk
    }

    /// Stores a tick's writes.
    pub fn store(&mut self, writes: Vec<Write>) {
        if !writes.is_empty() {
            self.recent.push(writes.into());
            self.can_tear = true;
        }
    }

    /// Notes the state to which [`Damage::Stale`] goes back.
    pub fn open_round(&mut self) {
        for writes in self.recent.drain(..self.recent.len().saturating_sub(1)) {
            apply(&writes, Arc::make_mut(&mut self.settled));
        }
        self.before_round = self.recent.len();
    }

    pub fn damage(&mut self, damage: Damage) {
        match damage {
            Damage::Wiped => *self = Self::default(),
            Damage::Stale => self.recent.truncate(self.before_round),
            Damage::Torn => self.recent.truncate(self.recent.len() - usize::from(self.can_tear)),
        }
        self.before_round = self.before_round.min(self.recent.len());
        self.can_tear = false;
    }
}

fn apply(writes: &[Write], disk: &mut Disk) {
    writes.iter().cloned().for_each(|write| write.apply(disk));
}
