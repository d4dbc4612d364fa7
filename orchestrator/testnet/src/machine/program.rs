//! The binary that nodes run. It is held open, so that a testnet outlives `cargo clean` or a new build.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use sha2::{Digest, Sha256};

/// Opened on first use, which is before the first node starts.
static RUNNING: LazyLock<Option<Program>> = LazyLock::new(|| {
    let path = std::env::current_exe().ok()?;
    let image = File::open("/proc/self/exe").or_else(|_| File::open(&path)).ok().map(Arc::new);
    Some(Program { path, image })
});

#[derive(Clone)]
pub struct Program {
    path: PathBuf,
    /// `None` if it cannot be read, as when it is looked up in `PATH`.
    image: Option<Arc<File>>,
}

/// A hash of this program's contents, which tells builds apart wherever they are copied. Empty if it is unreadable.
pub fn build_id() -> String {
    let mut hash = Sha256::new();
    let read = RUNNING.as_ref().and_then(|program| program.image.as_ref()).map(|image| {
        read_all(image, |bytes| {
            hash.update(bytes);
            Ok(())
        })
    });
    if matches!(read, Some(Ok(()))) { hex::encode(hash.finalize()) } else { String::new() }
}

impl Program {
    /// The program at `path`. Where that is this very program, it is the one that runs, whatever is there now.
    pub fn at(path: &Path) -> Self {
        let is_deleted = |own: &Path| {
            path.as_os_str().as_encoded_bytes().strip_suffix(b" (deleted)")
                == Some(own.as_os_str().as_encoded_bytes())
        };
        let running = RUNNING.clone().filter(|running| running.path == path || is_deleted(&running.path));
        running.unwrap_or_else(|| Self { path: path.to_owned(), image: File::open(path).ok().map(Arc::new) })
    }

    /// A path from which it can be started. If its own holds it no longer, it is first written to `spare`.
    pub fn locate(&mut self, spare: &Path) -> io::Result<&Path> {
        let Some(image) = &self.image else { return Ok(&self.path) };
        let identity = |file: fs::Metadata| (file.dev(), file.ino());
        if fs::metadata(&self.path).map(identity).ok() != Some(identity(image.metadata()?)) {
            fs::remove_file(spare).ok();
            let mut copy = File::options().write(true).create_new(true).mode(0o700).open(spare)?;
            read_all(image, |bytes| copy.write_all(bytes))?;
            *self = Self { path: std::path::absolute(spare)?, image: Some(Arc::new(File::open(spare)?)) };
        }
        Ok(&self.path)
    }

    /// Where it was last found.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

/// Reads by offset, since threads share the file.
fn read_all(file: &File, mut take: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let (mut buffer, mut offset) = (vec![0; 1 << 16], 0);
    loop {
        match file.read_at(&mut buffer, offset)? {
            0 => return Ok(()),
            count => {
                take(&buffer[..count])?;
                offset += count as u64;
            }
        }
    }
}
