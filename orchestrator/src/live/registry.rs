//! Which testnets this user is running. Each `up` holds a lock on a small file with its address; the
//! system drops the lock however the process ends, so a leftover file fools nobody.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::PathBuf;

const EXTENSION: &str = "url";

/// This process's entry, until it is dropped.
pub struct Entry {
    path: PathBuf,
    _locked: File,
}

fn folder() -> io::Result<PathBuf> {
    let user = rustix::process::geteuid().as_raw();
    let folder = std::env::temp_dir().join(format!("cycledger-live-{user}"));
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    match fs::symlink_metadata(&folder)?.uid() == user {
        true => Ok(folder),
        false => Err(io::Error::other(format!("{} belongs to another user", folder.display()))),
    }
}

/// Announces a dashboard's address.
pub fn register(url: &str) -> io::Result<Entry> {
    // Written and locked under another name, so that no reader finds it empty or takes it for a leftover.
    let draft = folder()?.join(std::process::id().to_string());
    let mut file = File::create(&draft)?;
    file.lock()?;
    file.write_all(url.as_bytes())?;
    let path = draft.with_extension(EXTENSION);
    fs::rename(draft, &path)?;
    Ok(Entry { path, _locked: file })
}

impl Drop for Entry {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

/// The addresses of the running testnets, in order. Leftover entries are removed.
pub fn running() -> io::Result<Vec<String>> {
    let mut urls = Vec::new();
    for path in fs::read_dir(folder()?)?.flatten().map(|entry| entry.path()) {
        let Ok(file) = File::open(&path) else { continue };
        if path.extension().is_none_or(|extension| extension != EXTENSION) {
            continue;
        }
        match file.try_lock_shared() {
            Ok(()) => drop(fs::remove_file(&path)),
            Err(_) => urls.push(io::read_to_string(file)?),
        }
    }
    urls.sort();
    Ok(urls)
}
