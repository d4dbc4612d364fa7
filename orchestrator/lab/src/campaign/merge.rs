//! Joins the parts of a campaign that `--shard` split.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cycledger_scenario::Invalid;

use super::plan::MAX_RUNS;
use super::sources::shown;
use super::store::MANIFEST;
use super::{Failure, Find, Manifest, Report, Shard, Store};

/// The most missing parts that a refusal names.
const NAMED: usize = 20;

/// Makes one campaign of the parts in `folders`, or in their subfolders, and returns it with its
/// folder. It is refused unless every run is there.
pub fn merge(folders: &[PathBuf], out: Option<PathBuf>) -> Result<(Report, PathBuf)> {
    let mut parts = Vec::new();
    for folder in folders {
        parts.extend(parts_in(folder, out.as_deref())?);
    }
    let whole = join(&parts)?;
    let folder = out.map_or_else(|| Store::default_folder(&whole.manifest), Ok)?;
    let mut store = Store::open(&folder, whole.manifest)?;
    let pending: BTreeSet<_> = store.pending().into_iter().collect();
    let finds =
        whole.finds.into_iter().filter(|find| store.report().finds.iter().all(|held| held.run != find.run));
    let finds: Vec<_> = finds.collect();
    whole
        .runs
        .into_iter()
        .filter(|run| pending.contains(&run.index))
        .try_for_each(|run| store.add_run(run))?;
    finds.into_iter().try_for_each(|find| store.add_find(find))?;
    Ok((store.close(true)?, folder))
}

fn parts_in(folder: &Path, out: Option<&Path>) -> Result<Vec<PathBuf>, Invalid> {
    if folder.join(MANIFEST).exists() {
        return Ok(vec![folder.into()]);
    }
    let inside = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut parts: Vec<_> =
        inside.filter(|part| part.join(MANIFEST).exists() && Some(&**part) != out).collect();
    parts.sort();
    if parts.is_empty() {
        let cure = "name the folders that the parts were given with --out";
        return Err(Invalid::because(format!("{} holds no campaign's results; {cure}", shown(folder))));
    }
    Ok(parts)
}

fn join(folders: &[PathBuf]) -> Result<Report, Invalid> {
    let parts = folders.iter().map(|folder| Store::read(folder)).collect::<Result<Vec<_>, _>>()?;
    let first = parts.first().ok_or(Invalid::because("name the folders to merge"))?.manifest.clone();
    let differs = |part: &Report| part.manifest.plan != first.plan || part.manifest.total as u64 > MAX_RUNS;
    if let Some(other) = parts.iter().position(differs) {
        let (one, other) = (shown(&folders[0]), shown(&folders[other]));
        let cure = "give every part the same files, seeds, engine and version";
        return Err(Invalid::because(format!("{one} and {other} are parts of different campaigns; {cure}")));
    }
    let (mut runs, mut finds) = (BTreeMap::new(), BTreeMap::new());
    for part in parts {
        for run in part.runs {
            // Of two results for one run, a pass must not hide the other.
            let held = runs.entry(run.index).or_insert_with(|| run.clone());
            if run.outcome > held.outcome {
                *held = run;
            }
        }
        finds.extend(part.finds.into_iter().map(|find| (find.run, find)));
    }
    // Each part shrank its own first failure of a sort. One of each is enough.
    let mut sorts = BTreeSet::new();
    let finds = finds.into_values().filter_map(|find| {
        let run = runs.get(&find.run)?;
        let is_new = sorts.insert((run.case.clone(), Failure::of(run)?.signature()));
        is_new.then(|| Find { file: Find::file_for(run), ..find })
    });
    let finds = finds.collect();
    let manifest = Manifest { shard: Shard::WHOLE, ..first.clone() };
    let whole = Report { manifest, runs: runs.into_values().collect(), finds };
    let missing = whole.missing();
    if missing.is_empty() {
        return Ok(whole);
    }
    let lacking: BTreeSet<_> = missing.iter().map(|&run| first.shard.sibling_with(run).to_string()).collect();
    let lacking = lacking.into_iter().take(NAMED).collect::<Vec<_>>().join(", ");
    let (count, total) = (missing.len(), first.total);
    Err(Invalid::because(format!("{count} of {total} runs are missing; add or finish the parts {lacking}")))
}
