//! Finds a folder for a new run, and never takes one that holds a run already.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cycledger_scenario::Invalid;

use super::FILE_NAME;

const RUNS: &str = "runs";

/// Makes a new folder under `./runs/`, named after the scenario and numbered from 1.
pub fn new_folder(name: &str) -> Result<PathBuf> {
    let cure = || format!("cannot make a folder under ./{RUNS}; choose another place with --out DIR");
    fs::create_dir_all(RUNS).with_context(cure)?;
    let stem = slug(name);
    let taken = fs::read_dir(RUNS).with_context(cure)?.flatten().filter_map(|entry| {
        entry.file_name().to_str()?.strip_prefix(&stem)?.strip_prefix('-')?.parse::<u32>().ok()
    });
    // Testnets that start together race for a number, and the losers take the next.
    for number in u64::from(taken.max().unwrap_or(0)) + 1.. {
        let folder = Path::new(RUNS).join(format!("{stem}-{number}"));
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            made => return made.map(|()| folder).with_context(cure),
        }
    }
    bail!(cure())
}

/// Creates `folder` and an empty database file in it. A folder that has one is refused as [`Invalid`].
pub fn claim_folder(folder: &Path) -> Result<PathBuf> {
    let shown = folder.display();
    if folder.exists() && !folder.is_dir() {
        bail!(Invalid::because(format!("{shown} is a file; --out needs a folder")));
    }
    let path = folder.join(FILE_NAME);
    let cure = || format!("cannot write to {shown}; choose another place with --out DIR");
    fs::create_dir_all(folder).with_context(cure)?;
    match File::create_new(&path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            bail!(Invalid::because(format!(
                "{shown} already holds a run; choose another folder, or delete this one"
            )))
        }
        made => made.map(|_| path).with_context(cure),
    }
}

/// A name as a short file name that needs no quoting.
pub fn slug(name: &str) -> String {
    let words =
        name.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut slug = words.take(5).collect::<Vec<_>>().join("-").to_lowercase();
    slug.truncate(40);
    if slug.is_empty() { "run".into() } else { slug }
}

#[cfg(test)]
mod tests {
    use super::slug;

    #[test]
    fn a_name_cannot_lead_out_of_the_runs_folder() {
        assert_eq!(slug("../../Two-faced leader!"), "two-faced-leader");
        assert_eq!(slug("/.."), "run");
    }
}
