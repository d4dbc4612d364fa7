//! A branch beside the run that it left, from the tick at which they parted.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use cycledger_dashboard::answers::{Comparison, Future, Told};
use cycledger_protocol::{Hash, Round, Tick};

use super::Visit;
use super::original::last_until;
use super::recorded::after_seq;
use crate::event::{Event, Happening};
use crate::record::Record;
use crate::terminal::sentences::sentence;

/// How much of each run is compared.
const MOST_ROUNDS: Round = 10;
const MOST_TOLD: usize = 400;

/// Where a branch comes from.
#[derive(Clone)]
pub struct Origin {
    pub folder: PathBuf,
    /// The first tick that the branch did not take over.
    pub from: Tick,
}

/// A run's name for those who need not know where it is kept.
pub fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy().into_owned()
}

/// The tick and fingerprint of each event.
type Marks = Vec<(Tick, Hash)>;

impl Visit<'_> {
    pub async fn comparison(&mut self, origin: &Origin, own_folder: &Path) -> Result<Comparison> {
        let (left, own) = (Record::open(&origin.folder).await?, self.original.record.clone());
        let mut runs = [
            self.future(&left, &origin.folder, origin.from).await?,
            self.future(&own, own_folder, origin.from).await?,
        ];
        let reach = runs[0].0.tick.min(runs[1].0.tick);
        let mark = |run: usize, place: usize| runs[run].1.get(place).filter(|(tick, _)| *tick <= reach);
        let places = 0..runs[0].1.len().max(runs[1].1.len());
        let first = places.map(|place| [mark(0, place), mark(1, place)]).find(|[one, other]| one != other);
        let differs_at = first.and_then(|marks| marks.into_iter().flatten().map(|(tick, _)| *tick).min());
        let told = runs.each_ref().map(|(future, _)| {
            future.events.iter().map(|it| (it.tick, it.says.clone())).collect::<BTreeSet<_>>()
        });
        for ((future, _), others) in runs.iter_mut().zip(told.iter().rev()) {
            future.events.iter_mut().for_each(|it| it.shared = others.contains(&(it.tick, it.says.clone())));
        }
        Ok(Comparison { from: origin.from, differs_at, runs: runs.map(|(future, _)| future) })
    }

    async fn future(&mut self, record: &Record, folder: &Path, from: Tick) -> Result<(Future, Marks)> {
        let shared = match from.checked_sub(1) {
            Some(tick) => last_until(record, tick).await?,
            None => None,
        };
        let round = shared.as_ref().map_or(1, |head| head.round);
        let (name, tick) = (name_of(folder), from.saturating_sub(1));
        let (mut future, mut marks) =
            (Future { name, round, tick, more: false, events: Vec::new() }, Marks::new());
        let see = |json: &str| {
            let Ok(event) = serde_json::from_str::<Event>(json) else { return ControlFlow::Continue(()) };
            let is_full = future.events.len() >= MOST_TOLD && event.tick > future.tick;
            if event.round >= round + MOST_ROUNDS || is_full {
                return ControlFlow::Break(());
            }
            match &event.what {
                Happening::Started(_) | Happening::Spawned { .. } => {}
                // It bears a tick that did not run.
                Happening::Finished(_) => future.tick = future.tick.max(event.tick.saturating_sub(1)),
                what => {
                    (future.round, future.tick) = (event.round, event.tick);
                    marks.push((event.tick, Hash::of("event", after_seq(json))));
                    let says = sentence(what).filter(|_| !matches!(what, Happening::Round { .. }));
                    let Event { round, tick, .. } = event;
                    future.events.extend(says.map(|says| Told {
                        round,
                        tick,
                        kind: what.name(),
                        says,
                        shared: false,
                    }));
                }
            }
            ControlFlow::Continue(())
        };
        let more = self.scan(record, shared.map(|head| head.seq), see).await?.is_some();
        Ok((Future { more, ..future }, marks))
    }
}
