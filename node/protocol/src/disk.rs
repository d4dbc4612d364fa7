//! The little that a node keeps across a crash. The protocol names the writes, and its host carries them out.

use std::collections::BTreeMap;

/// A node's files, by name.
pub type Disk = BTreeMap<String, Vec<u8>>;

/// A change to one file, which must be made before the same tick's messages are sent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Write {
    pub file: &'static str,
    /// Adds to the file instead of replacing it.
    pub append: bool,
    pub bytes: Vec<u8>,
}

impl Write {
    /// Makes the change to a disk that is held in memory.
    pub fn apply(self, disk: &mut Disk) {
        let file = disk.entry(self.file.to_owned()).or_default();
        if self.append { file.extend(self.bytes) } else { *file = self.bytes }
    }
}
