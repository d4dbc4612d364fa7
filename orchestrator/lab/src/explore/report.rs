//! What a search found, and what it did not try.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result, bail};
use cycledger_protocol::Reason;
use cycledger_scenario::Invalid;
use cycledger_scenario::names::{counted, printable};
use cycledger_scenario::summary::Verdict;
use serde::{Deserialize, Serialize};

use super::knowledge::Try;
use super::{Find, Search};
use crate::campaign::Shard;
use crate::campaign::report::aligned;
use crate::junit::{self, Case, Trouble};
use crate::style::Style;

const FILE: &str = "report.json";

/// One check of the protocol.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Check {
    /// Its reason for refusing a message.
    pub name: Reason,
    /// How often an honest node gave that reason.
    pub refused: u64,
}

/// The result of a search. It holds no times, so that the same search gives the same report.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// The scenario's name.
    pub name: String,
    /// The search's seed.
    pub seed: u64,
    /// The part of the search that it covers.
    pub shard: Shard,
    /// Whether it ran to its end.
    pub complete: bool,
    /// The runs that were judged.
    pub tries: u64,
    /// Those of them that broke a promise with no excuse.
    pub breaches: u64,
    /// Those in which an assumption broke. They are not built on.
    pub outside_assumptions: u64,
    /// How many different things they reached: refusals, events, and honest nodes that differ.
    pub reached: usize,
    /// The tries that ended with a fault of each kind.
    pub moves: BTreeMap<String, u64>,
    /// One for each cause.
    pub finds: Vec<Find>,
    /// Every check of the protocol.
    pub checks: Vec<Check>,
}

impl Report {
    pub(super) fn new(search: &Search) -> Report {
        Report {
            name: search.scenario.as_ref().map_or("explore".into(), |scenario| scenario.name.clone()),
            seed: search.seed,
            shard: search.shard,
            complete: false,
            tries: 0,
            breaches: 0,
            outside_assumptions: 0,
            reached: 0,
            moves: BTreeMap::new(),
            finds: Vec::new(),
            checks: Reason::ALL.iter().map(|&name| Check { name, refused: 0 }).collect(),
        }
    }

    pub(super) fn note(&mut self, done: &Try, reached: usize) {
        self.tries += 1;
        self.breaches += u64::from(done.breach.is_some());
        self.outside_assumptions += u64::from(done.broke_assumption);
        self.reached = reached;
        if let Some(last) = done.moves.last() {
            *self.moves.entry(last.kind.to_string()).or_default() += 1;
        }
        for check in &mut self.checks {
            check.refused += done.refusals.get(&check.name).unwrap_or(&0);
        }
    }

    /// Keeps a find, or counts it towards the one of the same cause. Returns it if it is new.
    pub(super) fn add(&mut self, find: Find) -> Option<&Find> {
        if let Some(known) = self.finds.iter_mut().find(|known| known.is_like(&find)) {
            known.times += find.times;
            known.symptoms.extend(find.symptoms);
            return None;
        }
        self.finds.push(find);
        self.finds.last()
    }

    /// A search that was cut short, or tried nothing, does not pass.
    pub fn verdict(&self) -> Verdict {
        match self {
            Report { breaches: 1.., .. } => Verdict::Fail,
            Report { complete: false, .. } | Report { tries: 0, .. } => Verdict::Inconclusive,
            _ => Verdict::Pass,
        }
    }

    /// How many of the checks have refused something.
    pub fn checks_reached(&self) -> usize {
        self.checks.iter().filter(|check| check.refused > 0).count()
    }

    /// What `report.json` holds.
    pub fn to_json(&self) -> serde_json::Value {
        let mut json = serde_json::to_value(self).unwrap_or_default();
        json["verdict"] = self.verdict().to_string().into();
        json
    }

    /// One case for the search, and a failed one for each find.
    pub fn to_junit(&self) -> String {
        let case = |scenario: &str, trouble, output| Case {
            scenario: scenario.into(),
            seed: self.seed,
            seconds: 0.0,
            trouble,
            output,
        };
        let unfinished = (self.verdict() == Verdict::Inconclusive)
            .then(|| Trouble::Error("the search did not finish".into()));
        let finds = (self.finds.iter()).map(|find| {
            case(&find.file, Some(Trouble::Failure(find.sentence.clone())), find.scenario.clone())
        });
        junit::document(
            "explore",
            &[case(&self.name, unfinished, self.totals())].into_iter().chain(finds).collect::<Vec<_>>(),
        )
    }

    fn totals(&self) -> String {
        let tries = if self.tries == 1 { "1 try".into() } else { format!("{} tries", self.tries) };
        let (reached, checks) = (self.checks_reached(), self.checks.len());
        format!(
            "{tries}, {}; {reached} of {checks} checks refused something",
            counted(self.finds.len() as u64, "find")
        )
    }

    /// For a terminal: the checks, the finds and the verdict.
    pub fn describe(&self, folder: &Path, stream: &impl IsTerminal) -> String {
        const COLUMNS: usize = 3;
        let rows = self.checks.len().div_ceil(COLUMNS);
        let mut table =
            vec![["check", "refused"].repeat(COLUMNS).into_iter().map(String::from).collect::<Vec<_>>()];
        for row in 0..rows {
            let checks = self.checks.iter().skip(row).step_by(rows);
            let cells = checks.flat_map(|check| [check.name.to_string(), check.refused.to_string()]);
            table.push(cells.chain(std::iter::repeat(String::new())).take(2 * COLUMNS).collect());
        }
        let mut text = aligned(&table) + "\n";
        let quiet: Vec<_> =
            self.checks.iter().filter(|it| it.refused == 0).map(|it| it.name.name()).collect();
        if !quiet.is_empty() {
            writeln!(text, "\nNever reached, so not tried: {}", quiet.join(", ")).ok();
        }
        for find in &self.finds {
            let (label, file) = (Style::Bad.paint("find:", stream), folder.join(&find.file));
            writeln!(text, "\n{label} {}", printable(&find.sentence)).ok();
            writeln!(
                text,
                "      {}; replay it with `cycledger run {}`",
                printable(&find.on_processes.detail),
                file.display()
            )
            .ok();
        }
        let style = match self.verdict() {
            Verdict::Pass => Style::Good,
            Verdict::Inconclusive => Style::Doubtful,
            Verdict::Fail => Style::Bad,
        };
        format!("{text}\n{} {}", style.paint(format_args!("{}:", self.verdict()), stream), self.totals())
    }

    /// Makes `folder` ready for a search. One that holds a report is refused as [`Invalid`].
    pub fn claim(folder: &Path) -> Result<()> {
        let shown = printable(&folder.to_string_lossy());
        let claimed = fs::create_dir_all(folder).and_then(|()| fs::File::create_new(folder.join(FILE)));
        match claimed {
            Ok(_) => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists && folder.is_dir() => {
                bail!(Invalid::because(format!(
                    "{shown} already holds a report; choose another folder with --out"
                )))
            }
            Err(error) => bail!(Invalid::because(format!(
                "cannot write to {shown} ({error}); choose another folder with --out"
            ))),
        }
    }

    /// Writes `report.json` and the finds.
    pub fn save(&self, folder: &Path) -> Result<()> {
        self.finds.iter().try_for_each(|find| find.save(folder))?;
        let path = folder.join(FILE);
        fs::write(&path, format!("{:#}\n", self.to_json()))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    /// Joins the reports in `folder`'s subfolders. It is complete only if every part is there and complete.
    pub fn merge(folder: &Path) -> Result<Report> {
        let refuse =
            |cause: String| Invalid::because(format!("{}: {cause}", printable(&folder.to_string_lossy())));
        let entries = fs::read_dir(folder).map_err(|error| refuse(error.to_string()))?;
        let mut files: Vec<PathBuf> =
            entries.flatten().map(|it| it.path().join(FILE)).filter(|it| it.exists()).collect();
        files.sort();
        let read = |file: &PathBuf| {
            let report = fs::read(file).ok().and_then(|bytes| serde_json::from_slice::<Report>(&bytes).ok());
            report
                .ok_or_else(|| refuse(format!("{} is not the report of a search that ended", file.display())))
        };
        let mut parts = files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        parts.sort_by_key(|part| part.shard.place());
        let Some(first) = parts.first().cloned() else {
            bail!(refuse("no subfolder holds a search's report".into()))
        };
        let of = first.shard.place().1;
        if parts.iter().any(|it| (&it.name, it.seed, it.shard.place().1) != (&first.name, first.seed, of))
            || parts.windows(2).any(|pair| pair[0].shard == pair[1].shard)
        {
            bail!(refuse("its reports are not different parts of one search".into()));
        }
        let complete = parts.len() as u64 == of && parts.iter().all(|part| part.complete);
        let mut whole = Report { shard: Shard::WHOLE, complete, ..first };
        for part in parts.into_iter().skip(1) {
            whole.tries += part.tries;
            whole.breaches += part.breaches;
            whole.outside_assumptions += part.outside_assumptions;
            whole.reached = whole.reached.max(part.reached);
            part.moves.into_iter().for_each(|(kind, tries)| *whole.moves.entry(kind).or_default() += tries);
            whole.checks.iter_mut().zip(part.checks).for_each(|(check, more)| check.refused += more.refused);
            part.finds.into_iter().for_each(|find| _ = whole.add(find));
        }
        Ok(whole)
    }
}

impl Find {
    /// Writes its scenario under `folder`.
    pub fn save(&self, folder: &Path) -> Result<()> {
        let name = Path::new(&self.file).file_name().context("a find has no file name")?;
        let path = folder.join("finds").join(name);
        let written =
            fs::create_dir_all(folder.join("finds")).and_then(|()| fs::write(&path, &self.scenario));
        written.with_context(|| format!("cannot write {}", path.display()))
    }
}
