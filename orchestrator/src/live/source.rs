//! What the dashboard reads from and sends to: a run's record, and the driver if the run is live.

use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Weak};

use cycledger_dashboard::{Answer, Preset, Question, Unanswered};
use futures_util::future::BoxFuture;
use serde_json::Value;
use tokio::sync::{mpsc, oneshot};

use super::control::Control;
use super::debugger::Debugger;
use crate::record::Record;
use crate::scenario::{self, Invalid, Overrides, Scenario, presets};

/// A command, and where its result goes.
pub struct Request {
    pub control: Control,
    pub reply: Reply,
}

pub type Reply = oneshot::Sender<Result<Value, String>>;

pub enum Source {
    /// The record is opened for each read: a lasting reader would keep it from closing as a single file.
    Live {
        folder: PathBuf,
        requests: mpsc::Sender<Request>,
        /// The dashboard keeps the sources of earlier runs, but not their snapshots.
        debugger: Weak<Debugger>,
    },
    Stored(Record, Arc<Debugger>),
}

impl Source {
    async fn record(&self) -> Result<Record, String> {
        match self {
            Self::Live { folder, .. } => Record::open(folder).await.map_err(reason),
            Self::Stored(record, _) => Ok(record.clone()),
        }
    }
}

impl cycledger_dashboard::Testnet for Source {
    fn events(&self, first: u64, limit: usize) -> Answer<'_, Vec<String>> {
        Box::pin(async move {
            let limit = u32::try_from(limit).unwrap_or(u32::MAX);
            let lines =
                self.record().await?.event_lines(first.checked_sub(1), limit).await.map_err(reason)?;
            Ok(lines
                .into_iter()
                .zip(first..)
                .map_while(|((seq, json), due)| (seq == due).then_some(json))
                .collect())
        })
    }

    fn block(&self, round: u32) -> Answer<'_, Option<String>> {
        Box::pin(async move { self.record().await?.chain_line(round).await.map_err(reason) })
    }

    fn scenario(&self, rounds: u32) -> Answer<'_, String> {
        Box::pin(async move {
            let record = self.record().await?;
            let commands = record.commands().await.map_err(reason)?;
            Ok(record.scenario().await.map_err(reason)?.replaying(&commands, rounds).to_toml())
        })
    }

    fn command(&self, command: Value) -> Answer<'_, Value> {
        Box::pin(async move {
            let control = Control::parse(command)?;
            let Self::Live { requests, .. } = self else {
                let cure = "`cycledger up --from RUN --tick T` goes on from any of its ticks";
                return Err(format!("this is the replay of a recorded run, which takes no commands; {cure}"));
            };
            let (reply, result) = oneshot::channel();
            // If the driver is gone, the request is dropped, and with it `reply`.
            requests.send(Request { control, reply }).await.ok();
            result.await.unwrap_or_else(|_| Err("the testnet has stopped".into()))
        })
    }

    fn answer(&self, question: Question, presenter: bool) -> BoxFuture<'_, Result<String, Unanswered>> {
        Box::pin(async move {
            let debugger = match self {
                Self::Live { debugger, .. } => debugger.upgrade(),
                Self::Stored(_, debugger) => Some(debugger.clone()),
            };
            let left = || Unanswered::Gone("another run has taken this one's place".into());
            debugger.ok_or_else(left)?.answer(question, presenter).await
        })
    }

    fn presets(&self) -> Vec<Preset> {
        static PRESETS: LazyLock<Vec<Preset>> =
            LazyLock::new(|| presets::offered().into_iter().filter_map(describe).collect());
        if matches!(self, Self::Live { .. }) { PRESETS.clone() } else { Vec::new() }
    }
}

fn reason(error: Invalid) -> String {
    error.to_string()
}

/// A preset by its name. Unlike on the command line, a file of that name does not come first.
pub fn preset(name: &str) -> Result<Scenario, String> {
    let names = presets::offered();
    let unknown =
        || crate::names::unknown("preset", name, &names.iter().map(String::as_str).collect::<Vec<_>>());
    let text = presets::text(name).ok_or_else(unknown)?;
    let mut scenario = scenario::parse(name, &text, &Overrides::default()).map_err(reason)?.scenario;
    if scenario.name.is_empty() {
        scenario.name = name.to_owned();
    }
    Ok(scenario)
}

fn describe(name: String) -> Option<Preset> {
    let Scenario { name: title, description, network, .. } = preset(&name).ok()?;
    Some(Preset { preset: name, name: title, description, nodes: network.nodes as usize })
}
