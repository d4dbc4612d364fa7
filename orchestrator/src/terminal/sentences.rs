//! Events as sentences, for the terminal.

use std::io;

use anyhow::Result;

use crate::event::{Event, Eviction, Evidence, Happening, PaymentStatus, Source};
use crate::names::printable;
use crate::scenario::FaultKind;
use crate::terminal::output::{self, Style};
use crate::terminal::verdict;

/// Prints a line on standard output if the event matters.
pub fn print(event: &Event) -> Result<()> {
    line(event, &io::stdout()).map_or(Ok(()), output::line)
}

/// The line for an event that matters, coloured if `stream` wants that.
pub fn line(event: &Event, stream: &impl io::IsTerminal) -> Option<String> {
    let text = printable(&sentence(&event.what)?);
    let text = style(&event.what).map(|style| style.paint(&text, stream)).unwrap_or(text);
    Some(format!("round {}: {text}", event.round))
}

fn style(what: &Happening) -> Option<Style> {
    match what {
        Happening::Eviction(_) | Happening::Stalled { .. } | Happening::AssumptionBroken { .. } => {
            Some(Style::Doubtful)
        }
        Happening::Violation { .. } => Some(Style::Bad),
        Happening::Round { .. } | Happening::Healed { .. } => Some(Style::Quiet),
        Happening::Finished(summary) => Some(verdict::style(summary.verdict)),
        _ => None,
    }
}

pub fn sentence(what: &Happening) -> Option<String> {
    Some(match what {
        Happening::Round { leaders, .. } => {
            format!(
                "the leaders are nodes {}",
                leaders.iter().map(u16::to_string).collect::<Vec<_>>().join(", ")
            )
        }
        Happening::Fault { source: Source::Adversary, kind, .. } if kind.is_behaviour() => return None,
        Happening::Fault { node, kind, source } => fault(*node, *kind, *source),
        Happening::Healed { node, kind } => format!("node {node} is healed of {kind}"),
        Happening::Left { node } => format!("node {node} has left"),
        Happening::Witness { committee, leader, node, charge, .. } => {
            format!("node {node} witnesses {charge} by leader {leader} of committee {committee}")
        }
        Happening::Accusation { committee, leader, accuser, charge, evidence, .. } => {
            format!(
                "node {accuser} accuses leader {leader} of committee {committee} of {charge}{}",
                grounds(evidence)
            )
        }
        Happening::Refusal { committee, accuser, reason, .. } => {
            format!("members of committee {committee} will not back node {accuser}: {reason}")
        }
        Happening::Impeachment { committee, leader, votes, quorum, size, carried, .. } => {
            let outcome = if *carried { "carried" } else { "failed" };
            format!(
                "{} of {size} in committee {committee} vote against leader {leader}, {quorum} needed: {outcome}",
                votes.len()
            )
        }
        Happening::Eviction(Eviction { committee, leader, successor, charge, .. }) => {
            let heir = successor.map_or("nobody".into(), |node| format!("node {node}"));
            format!("node {leader} is evicted from committee {committee} for {charge}; {heir} takes over")
        }
        Happening::CommitteeBlock { committee, number, transactions, .. } => {
            format!(
                "committee {committee} publishes its block {number} with {} transactions",
                transactions.len()
            )
        }
        Happening::Block(block) => {
            let fines =
                block.fined.iter().map(|node| format!("; node {node} is fined for a lie in a pre-query"));
            format!(
                "block {} with {} transactions, {} cross-shard{}",
                short(&block.hash),
                block.transactions,
                block.cross_shard,
                fines.collect::<String>()
            )
        }
        Happening::Payment { id, name, status, home, reason, .. } => {
            format!(
                "payment {} {}",
                name.as_deref().unwrap_or(short(id)),
                progress(*status, *home, reason.as_deref())
            )
        }
        Happening::Stalled { reason } => format!("stalled: {reason}"),
        Happening::AssumptionBroken { name, detail, .. } => format!("{name} is broken: {detail}"),
        Happening::Violation { name, detail, .. } => format!("{name} is violated: {detail}"),
        Happening::Finished(summary) => {
            let (blocks, transactions, evictions) = (summary.blocks, summary.transactions, summary.evictions);
            format!(
                "finished: {}; blocks {blocks}, transactions {transactions}, evictions {evictions}",
                summary.verdict
            )
        }
        Happening::Started(_)
        | Happening::Spawned { .. }
        | Happening::Phase { .. }
        | Happening::Joined { .. }
        | Happening::Committee { .. }
        | Happening::Tally { .. }
        | Happening::Certificate { .. }
        | Happening::Scores { .. }
        | Happening::CrossShard { .. }
        | Happening::PreQuery { .. }
        | Happening::Agreed { .. }
        | Happening::Deviation { .. } => return None,
    })
}

fn short(hex: &str) -> &str {
    hex.get(..8).unwrap_or(hex)
}

fn fault(node: u16, kind: FaultKind, source: Source) -> String {
    let cause = if source == Source::Outside { ", by a signal from outside" } else { "" };
    format!("fault {kind} on node {node}{cause}")
}

fn grounds(evidence: &Evidence) -> String {
    match (evidence.deadline, evidence.digests.iter().map(|digest| short(digest)).collect::<Vec<_>>()) {
        (Some(deadline), _) => format!(": no certificate by tick {deadline}"),
        (None, digests) if digests.is_empty() => String::new(),
        (None, digests) => format!(", showing {}", digests.join(" and ")),
    }
}

fn progress(status: PaymentStatus, home: u16, reason: Option<&str>) -> String {
    match status {
        PaymentStatus::Sent => format!("is sent to committee {home}, its home"),
        PaymentStatus::Listed => format!("was voted on, and committee {home} did not accept it"),
        PaymentStatus::Accepted => format!("is accepted by committee {home}"),
        PaymentStatus::Committed => "is committed".into(),
        PaymentStatus::Rejected => format!("is rejected: {}", reason.unwrap_or("a committee voted No")),
    }
}
