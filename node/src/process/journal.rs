//! A node's disk: one file, to which the writes of each tick are appended as one record.
//!
//! A record that a kill cut short is ignored, so a tick's writes take effect together or not at all.
//! Nothing is synced: a testnet kills processes, and does not outlive its machine.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write as _};
use std::path::{Path, PathBuf};

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{Disk, Write};

/// A journal is rewritten without its replaced contents when they exceed the rest by this much.
const SLACK: usize = 256 << 10;

/// The file that holds a node's [`Disk`].
pub struct Journal {
    path: PathBuf,
    file: File,
    length: usize,
    /// Of the disk's files.
    sizes: BTreeMap<String, usize>,
}

impl Journal {
    /// Starts an empty journal, in place of whatever is at `path`.
    pub fn create(path: &Path) -> io::Result<Self> {
        Self::holding(path, &Disk::new())
    }

    /// Opens the journal of an earlier incarnation, and returns what it holds.
    pub fn reopen(path: &Path) -> io::Result<(Self, Disk)> {
        let disk = match fs::read(path) {
            Ok(bytes) => replay(&bytes),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Disk::new(),
            Err(error) => return Err(error),
        };
        Ok((Self::holding(path, &disk)?, disk))
    }

    /// Stores a tick's writes.
    pub fn store(&mut self, writes: &[Write]) -> io::Result<()> {
        if writes.is_empty() {
            return Ok(());
        }
        // Before the append, so that the last record is always one tick's.
        if self.length >= 2 * self.sizes.values().sum::<usize>() + SLACK {
            (*self, _) = Self::reopen(&self.path)?;
        }
        let record: Vec<_> =
            writes.iter().map(|write| (write.file, write.append, &write.bytes[..])).collect();
        self.length += append(&self.file, &record)?;
        for write in writes {
            let size = self.sizes.entry(write.file.to_owned()).or_default();
            *size = write.bytes.len() + if write.append { *size } else { 0 };
        }
        Ok(())
    }

    /// Replaces the file at `path` in one step.
    pub(super) fn holding(path: &Path, disk: &Disk) -> io::Result<Self> {
        let record: Vec<_> = disk.iter().map(|(file, bytes)| (file, false, bytes)).collect();
        let draft = path.with_extension("draft");
        let file = File::create(&draft)?;
        let length = append(&file, &record)?;
        fs::rename(&draft, path)?;
        let sizes = disk.iter().map(|(name, bytes)| (name.clone(), bytes.len())).collect();
        Ok(Self { path: path.to_owned(), file, length, sizes })
    }
}

/// Returns the record's length. Large contents go to the file without being copied first.
fn append(file: &File, record: &impl BorshSerialize) -> io::Result<usize> {
    let mut writer = BufWriter::new(file);
    record.serialize(&mut writer)?;
    writer.flush()?;
    borsh::object_length(record)
}

type Record = Vec<(String, bool, Vec<u8>)>;

/// Where the last record starts, if it is whole and was appended. The first came by rename.
pub(super) fn last_append(journal: &[u8]) -> Option<usize> {
    let (mut rest, mut start) = (journal, 0);
    while !rest.is_empty() {
        start = journal.len() - rest.len();
        Record::deserialize(&mut rest).ok()?;
    }
    (start > 0).then_some(start)
}

pub(super) fn replay(mut journal: &[u8]) -> Disk {
    let mut disk = Disk::new();
    while let Ok(record) = Record::deserialize(&mut journal) {
        for (file, append, bytes) in record {
            if append {
                disk.entry(file).or_default().extend(bytes);
            } else {
                disk.insert(file, bytes);
            }
        }
    }
    disk
}

#[cfg(test)]
mod tests {
    use super::*;

    fn write(file: &'static str, append: bool, bytes: &[u8]) -> Write {
        Write { file, append, bytes: bytes.to_vec() }
    }

    #[test]
    fn a_tick_cut_short_at_any_byte_leaves_the_ticks_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let mut journal = Journal::create(&path).unwrap();
        journal.store(&[write("lock", false, b"old"), write("chain", true, b"one")]).unwrap();
        let first_tick = journal.length;
        journal.store(&[write("lock", false, b"new"), write("chain", true, b"two")]).unwrap();
        let bytes = fs::read(&path).unwrap();

        for cut in first_tick..bytes.len() {
            let disk = replay(&bytes[..cut]);
            assert_eq!((&disk["lock"][..], &disk["chain"][..]), (&b"old"[..], &b"one"[..]));
        }
        let (_, disk) = Journal::reopen(&path).unwrap();
        assert_eq!((&disk["lock"][..], &disk["chain"][..]), (&b"new"[..], &b"onetwo"[..]));
    }

    #[test]
    fn replaced_contents_do_not_pile_up() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        let mut journal = Journal::create(&path).unwrap();
        for tick in 0..=255 {
            journal.store(&[write("lock", false, &[tick; 10_000]), write("chain", true, &[tick])]).unwrap();
        }

        assert!(fs::metadata(&path).unwrap().len() < 2 * SLACK as u64);
        let (_, disk) = Journal::reopen(&path).unwrap();
        assert_eq!(disk["lock"], [255; 10_000]);
        assert_eq!(disk["chain"], (0..=255).collect::<Vec<u8>>());
    }
}
