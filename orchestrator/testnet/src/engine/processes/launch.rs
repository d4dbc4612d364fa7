//! Starting node processes, a few at a time, with progress shown when that takes a while.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use anyhow::Result;
use cycledger_node::Setup;
use cycledger_node::process::control::Answer;
use cycledger_protocol::NodeId;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::preflight::Needs;
use super::supervisor::{News, Supervisor};
use crate::engine::{Life, Spawned};

/// Enough to keep every core busy, and few enough that their copies of genesis take little memory.
const AT_ONCE: usize = 32;

/// A start that is over by then needs no progress bar.
const QUIET: Duration = Duration::from_millis(300);

/// Starts the nodes, and returns when each one listens.
pub async fn launch(supervisor: &mut Supervisor, setups: Vec<Setup>) -> Result<Vec<Spawned>> {
    if let Some(first) = setups.first().filter(|_| supervisor.nodes.is_empty()) {
        let needs = Needs::of(setups.len(), &first.genesis)?;
        needs.secure()?;
        supervisor.kept_links = needs.kept_links as u32;
    }
    let nodes: Vec<NodeId> = setups.iter().map(|setup| setup.node).collect();
    let mut launch = Launch::default();
    let (begun, mut progress) = (Instant::now(), None);
    for setup in setups {
        launch.starting.insert(setup.node);
        supervisor.start(setup).await?;
        // Lets the new node's link send it its setup.
        tokio::task::yield_now().await;
        launch.wait_until(supervisor, AT_ONCE).await?;
        if nodes.len() > AT_ONCE && begun.elapsed() > QUIET {
            progress.get_or_insert_with(|| progress_bar(nodes.len())).set_position(launch.listening);
        }
    }
    launch.wait_until(supervisor, 0).await?;
    Ok(nodes.into_iter().map(|node| spawned(supervisor, node)).collect())
}

#[derive(Default)]
struct Launch {
    starting: BTreeSet<NodeId>,
    /// Stopped from outside while starting. They finish that first, so that a thaw finds them ready.
    owed_a_stop: BTreeSet<NodeId>,
    listening: u64,
}

impl Launch {
    async fn wait_until(&mut self, supervisor: &mut Supervisor, still_starting: usize) -> Result<()> {
        while self.starting.len() > still_starting {
            match supervisor.news().await? {
                News::Answer(node, Answer::Listening(port)) => self.welcome(supervisor, node, port)?,
                News::Answer(..) => {}
                News::Signal => self.follow_signals(supervisor),
            }
        }
        Ok(())
    }

    fn welcome(&mut self, supervisor: &mut Supervisor, id: NodeId, port: u16) -> Result<()> {
        let Some(node) = supervisor.nodes.get_mut(&id).filter(|_| self.starting.remove(&id)) else {
            return Ok(());
        };
        node.address.port = port;
        if self.owed_a_stop.remove(&id) {
            node.child.stop();
        }
        self.listening += 1;
        supervisor.declare(id, Life::Running)
    }

    /// The next tick reports these nodes, like any other that got a signal between ticks.
    fn follow_signals(&mut self, supervisor: &mut Supervisor) {
        for (id, node) in &mut supervisor.nodes {
            match node.child.life() {
                Life::Dead => drop(self.starting.remove(id)),
                Life::Frozen if self.starting.contains(id) => {
                    self.owed_a_stop.insert(*id);
                    node.child.resume();
                }
                _ => {}
            }
        }
    }
}

fn spawned(supervisor: &Supervisor, id: NodeId) -> Spawned {
    let node = &supervisor.nodes[&id];
    let process = Some((node.child.pid(), node.address.port));
    Spawned { node: id, incarnation: node.address.incarnation, process }
}

/// Drawn on standard error, and only if that is a terminal.
fn progress_bar(nodes: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("starting nodes {bar:30} {pos}/{len}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(nodes as u64).with_style(style).with_finish(ProgressFinish::AndClear)
}
