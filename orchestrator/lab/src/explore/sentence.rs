//! A find in words.

use cycledger_protocol::NodeId;
use cycledger_scenario::names::counted;
use cycledger_scenario::{Fault, FaultKind, Peers, Seat, Target};

use super::start::Start;
use super::trial::Breach;

/// The width of the comment that heads a find.
const WIDTH: usize = 110;

/// Who did what, and which promise broke.
pub(super) fn tell(start: &Start, faults: &[Fault], breach: &Breach) -> String {
    let deeds: Vec<String> = faults.iter().map(|it| format!("{} {}", who(start, it), what(it))).collect();
    let cause = match deeds[..] {
        [] => "With no move at all".into(),
        _ => format!("In round {}, {}", start.round, deeds.join("; ")),
    };
    let detail = breach.detail.lines().next().unwrap_or_default();
    match breach.promise {
        Some(promise) => format!("{cause}, and `{promise}` breaks: {detail}."),
        None => format!("{cause}, and the run ends with an error: {detail}."),
    }
}

/// The sentence as lines of a TOML comment.
pub(super) fn as_comment(sentence: &str) -> String {
    let mut lines = vec![String::from("#")];
    for word in sentence.split(|letter: char| letter.is_whitespace() || letter.is_control()) {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("# {word}")),
        }
    }
    lines.join("\n")
}

fn who(start: &Start, fault: &Fault) -> String {
    match (&fault.nodes, fault.target) {
        (Some(nodes), _) => listed(nodes.iter().map(|&node| seat(start, node)).collect()),
        (None, Target::Leader(Some(committee))) => format!("the leader of committee {committee}"),
        (None, Target::Partial(Some(committee))) => {
            format!("the first partial member of committee {committee}")
        }
        _ => "a new node".into(),
    }
}

fn seat(start: &Start, node: NodeId) -> String {
    let committee = start.group_of(node).and_then(|group| group.committee).unwrap_or_default();
    match start.seat_of(node) {
        Some(Seat::Leader) => format!("node {node} (leader of committee {committee})"),
        Some(Seat::Partial) => format!("node {node} (partial member of committee {committee})"),
        Some(Seat::Member) => format!("node {node} (member of committee {committee})"),
        Some(Seat::Referee) => format!("node {node} (referee)"),
        _ => format!("node {node}"),
    }
}

fn what(fault: &Fault) -> String {
    let several = fault.nodes.as_ref().is_some_and(|nodes| nodes.len() > 1);
    let verb = |one: &'static str, more: &'static str| if several { more } else { one };
    let peers = |word: &str, peers: &Option<Peers>| {
        peers.as_ref().map_or(String::new(), |it| format!(" {word} {}", nodes(it)))
    };
    let from = fault.phase.map_or(String::new(), |phase| format!(" from the {phase} phase"));
    match fault.kind {
        FaultKind::Tamper if !fault.as_move().acts() => verb("lends its key", "lend their keys").into(),
        FaultKind::Tamper => {
            let kinds = fault.messages.iter().flatten().map(|kind| format!("`{kind}`")).collect();
            let kinds = if fault.messages.is_some() { listed(kinds) } else { "every message".into() };
            let only =
                if fault.only.is_empty() { String::new() } else { format!(" ({})", fault.only.join(", ")) };
            if fault.withhold {
                return format!(
                    "{} {kinds}{only}{}",
                    verb("withholds", "withhold"),
                    peers("from", &fault.peers)
                );
            }
            let mut words = match fault.relay {
                true => format!("{} on {kinds}{only}{}", verb("passes", "pass"), peers("from", &fault.peers)),
                false => format!(
                    "{}{} {kinds}{only}",
                    if fault.also { "also " } else { "" },
                    verb("sends", "send")
                ),
            };
            words += &peers("to", if fault.to.is_some() { &fault.to } else { &fault.peers });
            words.extend(fault.hold.map(|hold| format!(" {} late", counted(hold.into(), "tick"))));
            words.extend(fault.copies.map(|copies| format!(" {}", counted(copies.into(), "time"))));
            words.extend(
                (!fault.edit.is_empty()).then(|| format!(" edited by `{}`", fault.edit.join("`, `"))),
            );
            words
        }
        FaultKind::Twin => {
            format!("{} a second machine{}{from}", verb("runs", "each run"), peers("for", &fault.peers))
        }
        FaultKind::Delay => format!("{} slow links{}{from}", verb("has", "have"), peers("to", &fault.peers)),
        FaultKind::Join => "joins".into(),
        kind => format!("{} the fault `{kind}`{from}", verb("has", "have")),
    }
}

fn nodes(peers: &Peers) -> String {
    let numbers: Vec<String> = peers.0.iter().map(|peer| peer.to_string().replace("node:", "")).collect();
    match numbers.len() {
        1 => format!("node {}", numbers[0]),
        2..=6 => format!("nodes {}", listed(numbers)),
        many => format!("{many} nodes"),
    }
}

fn listed(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
