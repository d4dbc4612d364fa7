//! A campaign's folder. Each result is appended to a journal as it comes, so that an interrupted
//! campaign loses only the runs in progress.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cycledger_record as record;
use cycledger_scenario::EngineKind;
use cycledger_scenario::Invalid;
use serde::{Deserialize, Serialize};

use super::sources::shown;
use super::{Find, Plan, Report, Run, Shard};

pub(super) const MANIFEST: &str = "campaign.json";
const JOURNAL: &str = "results.jsonl";
/// Written last, and only by a campaign that has finished.
const DONE: &str = "report.json";

/// Which campaign a folder holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub name: String,
    pub description: String,
    pub engine: EngineKind,
    pub shard: Shard,
    /// In the whole campaign, over all its parts.
    pub total: usize,
    /// Whether it goes on beyond `total` runs for as long as its `--time` allows.
    #[serde(default)]
    pub timed: bool,
    /// A hash of every case and seed.
    pub plan: String,
    /// A hash of the program, since results of another build prove nothing.
    pub build: String,
}

impl Manifest {
    pub fn new(plan: &Plan, shard: Shard) -> Self {
        Self {
            name: plan.name.clone(),
            description: plan.description.clone(),
            engine: plan.engine,
            shard,
            // Every part owes a run, so that a merge notices a part that is missing.
            total: plan.time.map_or(plan.runs(), |_| plan.runs().max(shard.parts())),
            timed: plan.time.is_some(),
            plan: plan.fingerprint(),
            build: cycledger_testnet::machine::build_id(),
        }
    }

    /// The most runs that it can have.
    pub(super) fn limit(&self) -> usize {
        if self.timed { super::plan::MAX_RUNS as usize } else { self.total }
    }

    fn read(folder: &Path) -> io::Result<Self> {
        Ok(serde_json::from_reader(BufReader::new(File::open(folder.join(MANIFEST))?))?)
    }

    /// Why the results under `self` cannot count for `wanted`.
    fn conflict(&self, wanted: &Self) -> Option<String> {
        if self.plan != wanted.plan {
            Some("a campaign with other scenarios, seeds or engine".into())
        } else if self.shard != wanted.shard {
            Some(format!("part {} of this campaign", self.shard))
        } else {
            (self.build != wanted.build).then(|| "results from another build of cycledger".into())
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Entry {
    Run(Run),
    Find(Find),
}

/// An open campaign folder, which no other process can open.
pub struct Store {
    folder: PathBuf,
    journal: File,
    report: Report,
}

impl Store {
    /// The folder under `./runs/` in which this campaign was interrupted, or else a new one.
    pub fn default_folder(manifest: &Manifest) -> Result<PathBuf> {
        let folders = fs::read_dir("runs").into_iter().flatten().flatten().map(|entry| entry.path());
        let is_free =
            |folder: &Path| File::open(folder.join(JOURNAL)).is_ok_and(|file| file.try_lock().is_ok());
        let interrupted = folders.filter(|folder| {
            let is_ours = Manifest::read(folder).is_ok_and(|held| held.conflict(manifest).is_none());
            is_ours && !folder.join(DONE).exists() && is_free(folder)
        });
        interrupted.max().map_or_else(|| record::new_folder(&format!("campaign {}", manifest.name)), Ok)
    }

    /// Opens the folder with the results that it has. One that holds anything else is [`Invalid`].
    pub fn open(folder: &Path, manifest: Manifest) -> Result<Self> {
        let refuse = |cause: String| {
            Invalid::because(format!("{} {cause}; choose another folder with --out", shown(folder)))
        };
        let cannot = |error: io::Error| refuse(format!("cannot be written to ({error})"));
        if !folder.join(MANIFEST).exists() {
            if let Some(name) = [JOURNAL, DONE, "report.html", record::FILE_NAME]
                .iter()
                .find(|name| folder.join(name).exists())
            {
                bail!(refuse(format!("already holds {name}")));
            }
            save(&folder.join(MANIFEST), serde_json::to_string_pretty(&manifest)?).map_err(cannot)?;
        }
        let held =
            Manifest::read(folder).map_err(|error| refuse(format!("has a damaged {MANIFEST} ({error})")))?;
        if let Some(other) = held.conflict(&manifest) {
            bail!(refuse(format!("already holds {other}")));
        }
        let journal = File::options().create(true).append(true).open(folder.join(JOURNAL)).map_err(cannot)?;
        if matches!(journal.try_lock(), Err(TryLockError::WouldBlock)) {
            bail!(refuse("is in use by a campaign that is still running".into()));
        }
        let (report, whole) = read_journal(folder, manifest)?;
        journal.set_len(whole).map_err(cannot)?;
        Ok(Self { folder: folder.into(), journal, report })
    }

    /// The results in a folder, which is left as it is.
    pub(super) fn read(folder: &Path) -> Result<Report, Invalid> {
        let manifest = Manifest::read(folder).map_err(|error| {
            Invalid::because(format!("{}: cannot read it: {error}", shown(&folder.join(MANIFEST))))
        })?;
        read_journal(folder, manifest).map(|(report, _)| report)
    }

    /// The results so far.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The runs of this shard that have no result yet.
    pub fn pending(&self) -> Vec<usize> {
        self.report.not_among(self.report.manifest.limit())
    }

    pub(super) fn add_run(&mut self, run: Run) -> Result<()> {
        if let Some(scenario) = &run.scenario {
            self.save(&run.file(), scenario)?;
        }
        self.append(&Entry::Run(run.clone()))?;
        self.report.runs.push(run);
        Ok(())
    }

    pub(super) fn add_find(&mut self, find: Find) -> Result<()> {
        self.save(&find.file, &find.scenario)?;
        self.append(&Entry::Find(find.clone()))?;
        self.report.finds.push(find);
        Ok(())
    }

    /// Writes the reports. `finished` is false if the campaign was stopped.
    pub(super) fn close(mut self, finished: bool) -> Result<Report> {
        self.report.sort();
        self.report.finds.sort_by_key(|find| find.run);
        self.save("report.html", &self.report.to_html())?;
        self.save("junit.xml", &self.report.to_junit())?;
        if finished {
            self.save(DONE, &self.report.to_json().to_string())?;
        }
        Ok(self.report)
    }

    fn append(&mut self, entry: &Entry) -> Result<()> {
        let line = serde_json::to_string(entry)? + "\n";
        self.journal
            .write_all(line.as_bytes())
            .with_context(|| format!("cannot write to {}", shown(&self.folder)))
    }

    fn save(&self, name: &str, text: &str) -> Result<()> {
        let path = self.folder.join(name);
        save(&path, text).with_context(|| format!("cannot write {}", shown(&path)))
    }
}

/// Writes by rename, so that a kill leaves no half of a file.
fn save(path: &Path, text: impl AsRef<[u8]>) -> io::Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    fs::write(&draft, text).and_then(|()| fs::rename(&draft, path))
}

/// The results, and the length of the journal without a last line that was cut short.
fn read_journal(folder: &Path, manifest: Manifest) -> Result<(Report, u64), Invalid> {
    let path = folder.join(JOURNAL);
    let refuse = |cause: String| Invalid::because(format!("{}: {cause}", shown(&path)));
    let unreadable = |error: io::Error| refuse(format!("cannot read it: {error}"));
    let mut journal = BufReader::new(File::open(&path).map_err(unreadable)?);
    let mut report = Report { manifest, runs: Vec::new(), finds: Vec::new() };
    let (mut whole, mut line, mut seen) = (0, Vec::new(), BTreeSet::new());
    for number in 1.. {
        line.clear();
        journal.read_until(b'\n', &mut line).map_err(unreadable)?;
        if !line.ends_with(b"\n") {
            break;
        }
        match serde_json::from_slice(&line) {
            Ok(Entry::Run(run)) if run.index < report.manifest.limit() && seen.insert(run.index) => {
                report.runs.push(run)
            }
            Ok(Entry::Find(find)) if seen.contains(&find.run) => report.finds.push(find),
            _ => {
                return Err(refuse(format!(
                    "line {number} is damaged; delete that line, and run the campaign again"
                )));
            }
        }
        whole += line.len() as u64;
    }
    Ok((report, whole))
}
