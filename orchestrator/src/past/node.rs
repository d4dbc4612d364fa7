//! One node after one tick: what it says of itself, its mail, and from both why it stands where it does.

use anyhow::{Result, bail};
use cycledger_dashboard::Unanswered;
use cycledger_dashboard::answers::{Blame, Fate, FaultInForce, MessageLine, NodeView};
use cycledger_protocol::status::{Status, Wait};
use cycledger_protocol::{MessageKind, NodeId, Tick};

use super::mail::{Delivery, Letter};
use super::{Rebuilt, Visit};
use crate::names::counted;
use crate::scenario::FaultKind;
use crate::testnet::{Life, Testnet};

/// The latest messages in each list.
const MOST_LINES: usize = 100;

impl Visit<'_> {
    /// The node after `tick`, or at the latest moment.
    pub async fn node(&mut self, node: NodeId, tick: Option<Tick>) -> Result<NodeView> {
        self.original.check_node(node)?;
        self.at(self.original.after(tick)?, |it| it.node(node)).await
    }
}

impl Rebuilt {
    fn node(&self, node: NodeId) -> Result<NodeView> {
        let testnet = &self.rerun.testnet;
        let (seen, tick, round) = (testnet.observation(), testnet.tick(), testnet.round());
        if node >= seen.nodes.count() {
            bail!(Unanswered::Unknown(format!("node {node} has not joined by tick {tick}")));
        }
        let early = testnet.host(node).map_or(&[][..], |host| host.node().held_back());
        let waits = |letter: &Letter, copy: &Delivery| match copy.fate {
            Fate::Arrived => {
                early.iter().any(|(_, _, message)| std::sync::Arc::ptr_eq(message, &letter.message))
            }
            fate => fate == Fate::InFlight,
        };
        let to_it = |fate| self.latest(|it, copy| (it.round, copy.to, copy.fate) == (round, node, fate));
        let fault = |it: &crate::testnet::Active| FaultInForce {
            kind: it.kind(),
            since: it.since,
            until: it.until,
            narrowing: it.narrowing(),
        };
        let mut view = NodeView {
            node,
            tick,
            round,
            life: match seen.nodes.life(node) {
                Life::Running => "running",
                Life::Frozen => "frozen",
                Life::Dead => "dead",
            },
            why: String::new(),
            status: status(testnet, node),
            faults: seen.faults.on(node).iter().map(fault).collect(),
            mailbox: self.latest(|letter, copy| copy.to == node && waits(letter, copy)),
            refused: self.mail.refused_by(node).cloned().collect(),
            missed: to_it(Fate::Lost),
            received: to_it(Fate::Arrived),
            sent: self.latest(|letter, _| (letter.round, letter.from) == (round, node)),
        };
        view.why = self.why(&view).join(" ");
        Ok(view)
    }

    /// The last copies that are `wanted`, oldest first.
    fn latest(&self, wanted: impl Fn(&Letter, &Delivery) -> bool) -> Vec<MessageLine> {
        let mut lines: Vec<_> =
            self.copies(0).filter(|(it, copy)| wanted(it, copy)).take(MOST_LINES).collect();
        lines.reverse();
        lines.into_iter().map(|(letter, copy)| letter.line(copy)).collect()
    }

    /// Those sent from tick `since` on, the latest first.
    fn copies(&self, since: Tick) -> impl Iterator<Item = (&Letter, &Delivery)> {
        let letters = self.mail.during(&(since..=Tick::MAX)).rev();
        letters.flat_map(|letter| letter.copies.iter().rev().map(move |copy| (letter, copy)))
    }

    fn why(&self, view: &NodeView) -> Vec<String> {
        let stop = view.faults.iter().find(|it| [FaultKind::Crash, FaultKind::Freeze].contains(&it.kind));
        let since = stop.map(|it| format!(" since tick {}", it.since)).unwrap_or_default();
        let mut sentences = vec![view.status.progress.clone()];
        match view.life {
            "dead" => {
                return vec![format!("It has been down{since}, and holds nothing but its disk.")];
            }
            "frozen" => {
                return vec![format!("It has been frozen{since}. It stopped here:"), sentences.remove(0)];
            }
            _ => {}
        }
        if let Some(own) = view.status.own_round.filter(|&own| own < view.round) {
            sentences.insert(0, format!("It has fallen behind, and is still in round {own}."));
        }
        let seats = &self.rerun.testnet.observation().seats.committees;
        let seats = view.status.committee.and_then(|committee| seats.get(usize::from(committee)));
        let evicted = seats.map_or(&[][..], |it| &it.key_members[..it.term]);
        let leader = view.status.leader.filter(|_| view.status.own_round == Some(view.round));
        if let Some(leader) = leader.filter(|leader| evicted.contains(leader)) {
            sentences.push(format!("It has not heard that node {leader} is evicted."));
        }
        if let Some(wait) = view.status.waiting_for.first() {
            let due = match (wait.by, wait.kind) {
                (Some(by), None) => format!(", until tick {by}"),
                (Some(by), _) if by < view.tick => format!("; the deadline was tick {by}"),
                (Some(by), _) => format!("; the deadline is tick {by}"),
                (None, _) => String::new(),
            };
            sentences.push(format!("It waits for {}{due}.", wait.says));
            sentences.extend(self.hindrance(view, wait));
        }
        let recent = self.copies(view.tick.saturating_sub(self.mail.horizon()));
        let lost: Vec<_> =
            recent.filter(|(it, copy)| it.from == view.node && copy.fate == Fate::Lost).collect();
        let on_the_way = |(_, copy): &&(&Letter, &Delivery)| copy.fault.is_some_and(|it| it.kind.is_link());
        if let Some((letter, copy)) = lost.iter().find(on_the_way) {
            let (kind, tick) = (letter.message.kind(), letter.tick);
            sentences.push(format!(
                "Its own `{kind}` of tick {tick} to node {} was lost{}.",
                copy.to,
                to(copy.fault)
            ));
        }
        let departs = view.faults.iter().find(|it| it.kind.is_hostile());
        sentences.extend(departs.map(|it| {
            format!("It has the fault `{}`, so what it really sends may differ from this.", it.kind)
        }));
        sentences
    }

    /// What has become of the messages that would end a wait, if that explains it.
    fn hindrance(&self, view: &NodeView, wait: &Wait) -> Option<String> {
        let kind = wait.kind?;
        let spans_steps = [MessageKind::Lists, MessageKind::Block, MessageKind::Shard].contains(&kind);
        let since = if spans_steps { 0 } else { view.tick.saturating_sub(self.mail.horizon()) };
        let is_awaited = |letter: &Letter| {
            letter.message.kind() == kind
                && Some(letter.round) >= view.status.own_round
                && (wait.from.is_empty() || wait.from.contains(&letter.from))
        };
        let copies = self.copies(since).filter(|(letter, copy)| copy.to == view.node && is_awaited(letter));
        let failed: Vec<_> =
            copies.filter(|(_, copy)| copy.fate != Fate::Arrived || copy.refused.is_some()).collect();
        let Some((letter, copy)) = failed.first() else { return self.absence(wait, view.tick) };
        let fate = match (copy.fate, copy.refused) {
            (_, Some(reason)) => format!("arrived, and it refused that as `{reason}`"),
            (Fate::Lost, _) => format!("was lost{}", to(copy.fault)),
            _ if copy.fault.is_some() => format!("is held up until tick {}, due{}", copy.at, to(copy.fault)),
            _ => format!("arrives in tick {}", copy.at),
        };
        let alike =
            failed[1..].iter().filter(|(_, other)| (other.fate, other.refused) == (copy.fate, copy.refused));
        let more = match alike.count() {
            0 => String::new(),
            more => format!(", like {}", counted(more as u64, "other")),
        };
        Some(format!("The `{kind}` that node {} sent it in tick {} {fate}{more}.", letter.from, letter.tick))
    }

    /// Nothing is on its way: says whether the senders could have sent it.
    fn absence(&self, wait: &Wait, tick: Tick) -> Option<String> {
        let nodes = self.rerun.testnet.observation().nodes;
        match (&wait.from[..], wait.from.iter().filter(|&&node| !nodes.is_running(node)).count()) {
            ([only], 1) => Some(format!("Node {only} is not running.")),
            ([only], _) if wait.by.is_some_and(|by| by <= tick) => {
                Some(format!("Node {only} has sent it none."))
            }
            (_, 0) => None,
            (all, down) => Some(format!("Of the {} that it has not heard, {down} do not run.", all.len())),
        }
    }
}

/// Such as " to the partition on node 7".
fn to(fault: Option<Blame>) -> String {
    fault.map(|it| format!(" to the {} on node {}", it.kind, it.node)).unwrap_or_default()
}

/// The node's own account, with its ticks by the run's clock. One that is dead has only its seat.
fn status(testnet: &Testnet, node: NodeId) -> Status {
    let seen = testnet.observation();
    let Some(host) = testnet.host(node) else { return seat(testnet, node) };
    let (clock, runs) = (seen.nodes.clock(node), seen.nodes.is_running(node));
    let last_ran = host.node().context().now();
    let mut status =
        host.node().status(if runs { clock.read(testnet.tick()).max(last_ran) } else { last_ran });
    let deadlines = status.waiting_for.iter_mut().map(|wait| &mut wait.by).chain([&mut status.next_deadline]);
    deadlines.flatten().for_each(|tick| *tick = tick.saturating_add_signed(clock.setting().into()));
    if !runs {
        (status.next_deadline, status.deadline_for) = (None, None);
    }
    status
}

fn seat(testnet: &Testnet, node: NodeId) -> Status {
    let seats = testnet.observation().seats;
    let has_it = |it: &crate::seats::CommitteeSeats| {
        it.key_members.contains(&node) || it.common_members.contains(&node)
    };
    let own = (0..).zip(&seats.committees).find(|(_, it)| has_it(it));
    let seat = match own {
        Some((_, it)) if it.leader() == Some(node) => "leader",
        Some((_, it)) if it.successors().contains(&node) => "partial",
        Some(_) => "member",
        None if seats.referees.contains(&node) => "referee",
        None => "none",
    };
    Status { seat, committee: own.map(|(committee, _)| committee), ..Status::default() }
}
