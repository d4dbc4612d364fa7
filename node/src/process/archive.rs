//! Keeps a journal from growing with the chain.
//!
//! A node only ever appends to its file of links, and all nodes append nearly the same. So a bounded journal
//! holds that file's end, and the orchestrator's [`Archive`] one copy of all of it. A restarted node gets
//! back exactly the bytes that it wrote, so the bound changes no result.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{Disk, NodeId, Write, encode};

/// For each file that is appended to, how many of its first bytes the journal leaves out.
const INDEX_FILE: &str = "archived";

/// Bytes that a node has appended to a file.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Piece {
    file: String,
    offset: usize,
    bytes: Vec<u8>,
}

/// What all nodes have appended, with equal pieces held once.
#[derive(Default)]
pub struct Archive {
    pieces: BTreeSet<Arc<[u8]>>,
    files: BTreeMap<NodeId, BTreeMap<String, File>>,
}

#[derive(Default)]
struct File {
    pieces: Vec<Arc<[u8]>>,
    length: usize,
}

impl Archive {
    /// Adds a piece, in place of whatever the node had put at or after its offset.
    pub fn add(&mut self, node: NodeId, Piece { file, offset, bytes }: Piece) {
        let file = self.files.entry(node).or_default().entry(file).or_default();
        while let Some(last) = file.pieces.pop_if(|_| file.length > offset) {
            file.length -= last.len();
            if file.length < offset {
                file.pieces.push(last[..offset - file.length].into());
                file.length = offset;
            }
        }
        let shared = self.pieces.get(&bytes[..]).cloned().unwrap_or_else(|| bytes.into());
        self.pieces.insert(shared.clone());
        file.length += shared.len();
        file.pieces.push(shared);
    }

    /// The files that `node` has appended to.
    pub fn of(&self, node: NodeId) -> Disk {
        let files = self.files.get(&node).into_iter().flatten();
        files.map(|(name, file)| (name.clone(), file.pieces.concat())).collect()
    }
}

/// Tells a node to bound its journal.
#[derive(BorshSerialize, BorshDeserialize)]
pub struct Bound {
    /// A file keeps from this many of its latest pieces to twice as many. A round adds one.
    pub pieces: u32,
    /// What the archive holds for this node.
    pub archived: Disk,
}

/// Rewrites a node's writes so that its journal stays within a [`Bound`].
pub(super) struct Trimmer {
    kept: usize,
    tails: BTreeMap<String, Tail>,
    /// Files that are written whole, and so do not grow.
    whole: BTreeSet<String>,
}

#[derive(Default)]
struct Tail {
    left_out: usize,
    length: usize,
    pieces: Vec<Vec<u8>>,
}

impl Trimmer {
    /// Makes `disk` whole again. Also returns its ends for the archive, which a kill may have cut off from them.
    pub fn restore(bound: Bound, disk: &mut Disk) -> io::Result<(Self, Vec<Piece>)> {
        let index = disk.remove(INDEX_FILE).map(|bytes| borsh::from_slice(&bytes)).transpose()?;
        let index: BTreeMap<String, usize> = index.unwrap_or_default();
        let whole = disk.keys().filter(|file| !index.contains_key(*file)).cloned().collect();
        let (mut tails, mut ends) = (BTreeMap::new(), Vec::new());
        for (file, left_out) in index {
            let start = bound.archived.get(&file).map_or(&[][..], Vec::as_slice).get(..left_out);
            let start = start.ok_or_else(|| io::Error::other(format!("the start of `{file}` is lost")))?;
            let end = disk.remove(&file).unwrap_or_default();
            disk.insert(file.clone(), [start, &end].concat());
            ends.push(Piece { file: file.clone(), offset: left_out, bytes: end.clone() });
            tails.insert(file, Tail { left_out, length: left_out + end.len(), pieces: vec![end] });
        }
        Ok((Self { kept: bound.pieces.max(1) as usize, tails, whole }, ends))
    }

    /// Adds to a tick's writes those that shorten files, and returns what the archive must be given. Only
    /// pieces of earlier ticks are left out, since the archive is sure to have those.
    pub fn trim(&mut self, writes: &mut Vec<Write>) -> Vec<Piece> {
        let (index_before, mut pieces, mut grown) = (self.index(), Vec::new(), BTreeMap::new());
        for Write { file, append, bytes } in writes.iter() {
            if !append {
                self.tails.remove(*file);
                self.whole.insert((*file).to_owned());
            } else if !self.whole.contains(*file) {
                let tail = self.tails.entry((*file).to_owned()).or_default();
                grown.entry(*file).or_insert(tail.pieces.len());
                pieces.push(Piece { file: (*file).to_owned(), offset: tail.length, bytes: bytes.clone() });
                tail.length += bytes.len();
                tail.pieces.push(bytes.clone());
            }
        }
        for (file, earlier) in grown {
            if let Some(tail) = self.tails.get_mut(file).filter(|_| earlier >= 2 * self.kept) {
                tail.left_out += tail.pieces.drain(..self.kept).map(|piece| piece.len()).sum::<usize>();
                writes.push(Write { file, append: false, bytes: tail.pieces.concat() });
            }
        }
        if self.index() != index_before {
            writes.push(Write { file: INDEX_FILE, append: false, bytes: encode(&self.index()) });
        }
        pieces
    }

    fn index(&self) -> BTreeMap<String, usize> {
        self.tails.iter().map(|(file, tail)| (file.clone(), tail.left_out)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A node that keeps two pieces, and its stored disk.
    struct Bounded {
        trimmer: Trimmer,
        stored: Disk,
    }

    impl Bounded {
        /// Also returns the disk that the node sees.
        fn start(stored: Disk, archive: &mut Archive, node: NodeId) -> (Self, Disk) {
            let mut seen = stored.clone();
            let bound = Bound { pieces: 2, archived: archive.of(node) };
            let (trimmer, ends) = Trimmer::restore(bound, &mut seen).unwrap();
            ends.into_iter().for_each(|piece| archive.add(node, piece));
            (Self { trimmer, stored }, seen)
        }

        fn play(&mut self, round: u8) -> Vec<Piece> {
            let write = |file, append| Write { file, append, bytes: vec![round] };
            let mut writes = vec![write("links", true), write("tip", false)];
            let pieces = self.trimmer.trim(&mut writes);
            writes.into_iter().for_each(|write| write.apply(&mut self.stored));
            pieces
        }
    }

    #[test]
    fn a_journal_stays_short_and_a_restart_finds_every_byte_though_a_kill_lost_the_last_piece() {
        let mut archive = Archive::default();
        let (mut node, mut seen) = Bounded::start(Disk::new(), &mut archive, 0);
        for round in 0..=99 {
            let pieces = node.play(round);
            if round % 11 == 0 {
                (node, seen) = Bounded::start(node.stored, &mut archive, 0);
            } else {
                pieces.into_iter().for_each(|piece| archive.add(0, piece));
            }
            assert!(node.stored["links"].len() <= 8, "{:?}", node.stored);
        }

        assert_eq!(seen, Disk::from([("links".into(), (0..=99).collect()), ("tip".into(), vec![99])]));
    }

    #[test]
    fn what_many_nodes_append_is_held_once() {
        let mut archive = Archive::default();
        for id in 0..50 {
            let (mut node, _) = Bounded::start(Disk::new(), &mut archive, id);
            (0..10).flat_map(|round| node.play(round)).for_each(|piece| archive.add(id, piece));
        }

        assert_eq!((archive.pieces.len(), archive.of(49)["links"].len()), (10, 10));
    }
}
