//! Damages the journal of a node that is down. The orchestrator does it, as the node is not there to help.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::journal::{self, Journal};
use crate::Damage;

/// A node's journal file, and what it held when the round opened.
pub struct JournalFile {
    path: PathBuf,
    /// How much of the second name's file had been written by then.
    length_before_round: u64,
}

impl JournalFile {
    pub fn at(path: PathBuf) -> Self {
        Self { path, length_before_round: 0 }
    }

    /// A journal is only appended to, or replaced by rename. So a second name and a length keep its present
    /// state, without a copy.
    pub fn open_round(&mut self) -> io::Result<()> {
        let kept = self.second_name();
        remove(&kept)?;
        self.length_before_round = if_there(fs::metadata(&self.path).map(|file| file.len()))?;
        if self.length_before_round > 0 && fs::hard_link(&self.path, &kept).is_err() {
            fs::copy(&self.path, &kept)?;
        }
        Ok(())
    }

    pub fn damage(&mut self, damage: Damage) -> io::Result<()> {
        match damage {
            Damage::Wiped => self.remove(),
            Damage::Stale => {
                let mut bytes = if_there(fs::read(self.second_name()))?;
                bytes.truncate(self.length_before_round as usize);
                Journal::holding(&self.path, &journal::replay(&bytes)).map(drop)
            }
            Damage::Torn => {
                let bytes = if_there(fs::read(&self.path))?;
                let Some(start) = journal::last_append(&bytes) else { return Ok(()) };
                let length = start.midpoint(bytes.len()).max(start + 1) as u64;
                File::options().write(true).open(&self.path)?.set_len(length)
            }
        }
    }

    /// Removes it under all its names.
    pub fn remove(&mut self) -> io::Result<()> {
        [self.second_name(), self.path.with_extension("draft"), self.path.clone()]
            .iter()
            .try_for_each(|it| remove(it))
    }

    fn second_name(&self) -> PathBuf {
        self.path.with_extension("before-round")
    }
}

fn remove(path: &Path) -> io::Result<()> {
    if_there(fs::remove_file(path))
}

/// A file that is not there counts as empty.
fn if_there<T: Default>(result: io::Result<T>) -> io::Result<T> {
    result.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(T::default()) } else { Err(error) })
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::Write;

    use super::*;
    use crate::MemoryDisk;

    #[derive(Clone, Copy, Debug)]
    enum Step {
        Write,
        OpenRound,
        Restart(&'static [Damage]),
    }

    /// Plays the steps on a file and in memory, and returns the ticks whose writes both still have.
    fn survivors(steps: &[Step], size: usize) -> Vec<u8> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("node.journal");
        let (mut journal, mut memory) = (Journal::create(&path).unwrap(), MemoryDisk::default());
        let (mut file, mut found) = (JournalFile::at(path.clone()), Default::default());
        for (tick, step) in (0..).zip(steps) {
            match step {
                Step::Write => {
                    let write = |file, append, size| Write { file, append, bytes: vec![tick; size] };
                    let writes = vec![write("ticks", true, 1), write("lock", false, size)];
                    journal.store(&writes).unwrap();
                    memory.store(writes);
                }
                Step::OpenRound => (file.open_round().unwrap(), memory.open_round()).1,
                Step::Restart(damages) => {
                    for &damage in *damages {
                        file.damage(damage).unwrap();
                        memory.damage(damage);
                    }
                    (journal, found) = Journal::reopen(&path).unwrap();
                    assert!(found == memory.reopen(), "step {tick} of {steps:?}");
                }
            }
        }
        found.remove("ticks").unwrap_or_default()
    }

    #[test]
    fn each_damage_loses_what_it_says() {
        let after = |damage| {
            survivors(&[Step::Write, Step::OpenRound, Step::Write, Step::Write, Step::Restart(damage)], 1)
        };
        assert_eq!(after(&[]), [0, 2, 3]);
        assert_eq!(after(&[Damage::Torn]), [0, 2]);
        assert_eq!(after(&[Damage::Stale]), [0]);
        assert_eq!(after(&[Damage::Wiped]), [0; 0]);
    }

    #[test]
    fn a_file_and_a_disk_in_memory_lose_the_same_in_any_order_and_across_rewrites() {
        use Damage::*;
        let restarts: [&[Damage]; 7] =
            [&[], &[Torn], &[Stale], &[Wiped], &[Torn, Torn], &[Torn, Stale], &[Stale, Torn]];
        let choices = [&[Step::Write; 9][..], &[Step::OpenRound; 3], &restarts.map(Step::Restart)].concat();
        for seed in 0..60u8 {
            let dice = cycledger_protocol::Hash::of("steps", &seed).0;
            let steps = dice.map(|die| choices[usize::from(die) % choices.len()]);
            survivors(&steps, if seed < 10 { 300_000 } else { 9 });
        }
    }
}
