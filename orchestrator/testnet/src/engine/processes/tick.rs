//! One tick across the processes. It ends when every woken node has reported or has been found killed or
//! stopped, and every frame is with its receiver, so that no later kill or freeze can race with one.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::Result;
use cycledger_node::Report;
use cycledger_node::process::bodies::Withheld;
use cycledger_node::process::control::{Answer, Instruction};
use cycledger_protocol::block::Body;
use cycledger_protocol::{Hash, NodeId, Tick};

use super::supervisor::{News, Supervisor};
use crate::engine::{FrameId, Life, Outside, TickResult, Wake};

pub async fn run(supervisor: &mut Supervisor, wakes: Vec<Wake>) -> Result<TickResult> {
    let frozen = supervisor.nodes.values_mut().filter(|node| node.child.life() == Life::Frozen);
    frozen.for_each(|node| node.child.look_for_thaw());
    supervisor.check_all().await?;
    let mut open = OpenTick { tick: wakes.first().map(|wake| wake.order.tick), ..OpenTick::default() };
    open.release_fallen(supervisor)?;
    open.readmit_continued(supervisor)?;
    for Wake { node, order, deliver, discard } in wakes {
        if supervisor.instruct(node, Some(&Instruction::Tick { order, deliver, discard }))? {
            open.working.insert(node);
        }
    }
    while !(open.working.is_empty() && open.collecting.is_empty() && open.withheld.is_empty()) {
        match supervisor.news().await? {
            News::Answer(node, answer) => open.hear(supervisor, node, answer)?,
            News::Signal => open.release_fallen(supervisor)?,
        }
        open.complete_reports(supervisor)?;
    }
    supervisor.next_tick = open.tick.map_or(supervisor.next_tick, |tick| tick + 1);
    Ok(TickResult { reports: open.reports.into_iter().collect(), outside: open.outside })
}

#[derive(Default)]
struct OpenTick {
    tick: Option<Tick>,
    /// Nodes whose reports are missing.
    working: BTreeSet<NodeId>,
    /// Receivers, each with the sender of a frame that it has to collect.
    collecting: BTreeSet<(NodeId, NodeId)>,
    reports: BTreeMap<NodeId, Report>,
    /// What those reports still lack.
    withheld: BTreeMap<NodeId, Withheld>,
    bodies: BTreeMap<Hash, Arc<Body>>,
    /// Who was last asked for its bodies.
    asked: Option<NodeId>,
    outside: Vec<Outside>,
}

impl OpenTick {
    /// Answers for other ticks come from nodes that were stopped in the middle of one, and are ignored.
    fn hear(&mut self, supervisor: &mut Supervisor, node: NodeId, answer: Answer) -> Result<()> {
        match answer {
            Answer::Done(tick, report) if self.tick == Some(tick) && self.working.remove(&node) => {
                self.reports.insert(node, *report);
            }
            Answer::Backlog(tick, peers) if self.tick == Some(tick) && self.working.contains(&node) => {
                let incarnation = supervisor.nodes[&node].address.incarnation;
                let collect = Instruction::Collect(FrameId { from: node, incarnation, tick });
                for peer in peers {
                    if supervisor.instruct(peer, Some(&collect))? {
                        self.collecting.insert((peer, node));
                    }
                }
            }
            Answer::Collected(frame) if self.tick == Some(frame.tick) => {
                self.collecting.remove(&(node, frame.from));
            }
            Answer::Withheld(tick, withheld) if self.tick == Some(tick) && self.working.contains(&node) => {
                self.withheld.insert(node, withheld);
            }
            Answer::Bodies(tick, bodies) if self.tick == Some(tick) => {
                let digests = self.withheld.get(&node).into_iter().flat_map(|withheld| &withheld.0);
                self.bodies.extend(digests.copied().zip(bodies));
            }
            _ => {}
        }
        Ok(())
    }

    /// Puts the bodies at hand back in the reports, and asks one node at a time for any others.
    fn complete_reports(&mut self, supervisor: &mut Supervisor) -> Result<()> {
        self.withheld.retain(|node, withheld| {
            let restore = |report| withheld.restore(report, |digest| self.bodies.get(digest).cloned());
            !self.reports.get_mut(node).is_some_and(restore)
        });
        if self.asked.is_none_or(|node| !self.withheld.contains_key(&node)) {
            self.asked = self.withheld.keys().copied().find(|node| self.reports.contains_key(node));
            self.asked.map(|node| supervisor.instruct(node, Some(&Instruction::SendBodies))).transpose()?;
        }
        Ok(())
    }

    /// Gives up on nodes that were killed or stopped from outside, and releases whoever waits for them.
    fn release_fallen(&mut self, supervisor: &mut Supervisor) -> Result<()> {
        let mut waiting = BTreeSet::new();
        for (node, life) in differences(supervisor) {
            match life {
                Life::Dead => self.outside.push(Outside::Killed(node)),
                Life::Frozen => self.outside.push(Outside::Stopped(node)),
                Life::Running => continue,
            }
            supervisor.declare(node, life)?;
            waiting.extend(
                self.working.iter().chain(self.collecting.iter().map(|(receiver, _)| receiver)).copied(),
            );
            self.working.remove(&node);
            self.collecting.retain(|&(receiver, sender)| receiver != node && sender != node);
            // Some of its frames may never arrive, so none of them counts.
            self.reports.remove(&node);
            self.withheld.remove(&node);
        }
        waiting.into_iter().try_for_each(|node| supervisor.instruct(node, None).map(drop))
    }

    /// Done only before a tick starts, so that all senders agree on whether such a node is there.
    fn readmit_continued(&mut self, supervisor: &mut Supervisor) -> Result<()> {
        for (node, _) in differences(supervisor).into_iter().filter(|(_, life)| *life == Life::Running) {
            supervisor.declare(node, Life::Running)?;
            self.outside.push(Outside::Continued(node));
        }
        Ok(())
    }
}

/// The nodes that are not in the state that the clock takes them to be in, with their real one.
fn differences(supervisor: &Supervisor) -> Vec<(NodeId, Life)> {
    let changed = supervisor.nodes.iter().filter(|(_, node)| node.child.life() != node.life);
    changed.map(|(&id, node)| (id, node.child.life())).collect()
}
