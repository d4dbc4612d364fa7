//! `cycledger inject`, `heal` and `pay`

use std::process::ExitCode;

use anyhow::{Result, bail};
use cycledger_protocol::{CommitteeId, MessageKind, NodeId, Phase, Round, Tick};

use super::client::Which;
use crate::command::{Command, Flaw, Heal, Pay};
use crate::event::{Event, Happening, PaymentStatus};
use crate::names::Named;
use crate::scenario::{Direction, DiskState, Fault, FaultKind, Invalid, Pattern, Peers, Target, Trigger};
use crate::terminal::fault_kinds::FaultKinds;
use crate::terminal::output::{self, Style};
use crate::terminal::sentences;

const INJECT_EXAMPLES: &str = "\
Examples:
  cycledger inject crash leader:0
  cycledger inject equivocate leader:1 --phase intra
  cycledger inject lie member:2 --share 0.3 --rounds 5
  cycledger inject restart node:17 --disk wiped
  cycledger inject crash event:successor --on eviction,committee=1
  cycledger inject drop leader:0 --loss 1 --direction out --messages propose --lasts 40";

/// Start a fault in a live testnet
#[derive(clap::Args)]
#[command(after_help = INJECT_EXAMPLES)]
pub struct InjectArgs {
    /// What goes wrong
    #[arg(value_parser = FaultKinds)]
    kind: FaultKind,
    /// node:N, leader:K, leader:*, partial:K, member:K, committee:K, referee, honest, any or event:FIELD; `join` needs none
    target: Option<Target>,
    /// Start in this round instead of at once
    #[arg(long, value_name = "N")]
    round: Option<Round>,
    /// Start when this phase next begins
    #[arg(long, value_parser = Phase::from_word)]
    phase: Option<Phase>,
    /// Start in the tick after the next event that matches, such as `eviction,committee=1`
    #[arg(long, value_name = "PATTERN")]
    on: Option<Pattern>,
    /// Start so many ticks later still
    #[arg(long, value_name = "TICKS")]
    wait: Option<u32>,
    /// Wait until the target has taken this step, such as `propose`
    #[arg(long, value_name = "STEP")]
    after: Option<Trigger>,
    /// Last this many rounds [default: to the end of this one; a crash, until a restart]
    #[arg(long, value_name = "N")]
    rounds: Option<u32>,
    /// Last this many ticks, instead of rounds
    #[arg(long, value_name = "TICKS")]
    lasts: Option<u32>,
    /// Hit the nodes one after another, so many ticks apart
    #[arg(long, value_name = "TICKS")]
    stagger: Option<u32>,
    /// Start again every so many rounds, on whoever is the target then, until `heal`
    #[arg(long, value_name = "N")]
    every: Option<u32>,
    /// Hit exactly these nodes, between commas, instead of a target
    #[arg(long, value_name = "NUMBERS", value_delimiter = ',', conflicts_with_all = ["target", "count", "share"])]
    nodes: Option<Vec<NodeId>>,
    /// Hit this many of the target's nodes
    #[arg(long, value_name = "N")]
    count: Option<u32>,
    /// Hit this share of the target's nodes, from 0 to 1
    #[arg(long)]
    share: Option<f64>,
    /// For `delay`: the ticks added to each message. For `skew`: the ticks behind, or ahead if negative
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    ticks: Option<i32>,
    /// For `delay`: add from 0 to --ticks at random, so that messages overtake each other
    #[arg(long)]
    reorder: bool,
    /// For `drop`: the share of messages lost
    #[arg(long)]
    loss: Option<f64>,
    /// For a fault on links: in, out or both
    #[arg(long)]
    direction: Option<Direction>,
    /// Only the links with these targets or node numbers, between commas
    #[arg(long, value_name = "TARGETS")]
    peers: Option<Peers>,
    /// Only these kinds of message, between commas, such as `propose,echo`
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = MessageKind::from_word)]
    messages: Option<Vec<MessageKind>>,
    /// For `drop` and `delay`: only what was sent in this tick and is still under way
    #[arg(long, value_name = "TICK")]
    sent: Option<Tick>,
    /// For `restart` and `crash`: the disk that it comes back with: kept, wiped, stale or torn
    #[arg(long, value_name = "STATE")]
    disk: Option<DiskState>,
    /// For `tamper`: what else a message must have, such as "step = intra"; may be repeated
    #[arg(long, value_name = "CONDITION")]
    only: Vec<String>,
    /// For `tamper`: pass on what it hears, instead of acting on its own messages
    #[arg(long)]
    relay: bool,
    /// For `tamper`: do not send them
    #[arg(long)]
    withhold: bool,
    /// For `tamper`: send them so many ticks late
    #[arg(long, value_name = "TICKS")]
    hold: Option<u32>,
    /// For `tamper`: send each so many times
    #[arg(long, value_name = "N")]
    copies: Option<u32>,
    /// For `tamper`: change each, as in "remove ballots.0"; may be repeated
    #[arg(long, value_name = "EDIT")]
    edit: Vec<String>,
    /// For `tamper`: send them to these targets or node numbers instead
    #[arg(long, value_name = "TARGETS")]
    to: Option<Peers>,
    /// For `tamper`: send the true message as well
    #[arg(long)]
    also: bool,
    /// For `slow` and `twin`: the transactions judged per vote
    #[arg(long, value_name = "N")]
    capacity: Option<u32>,
    /// Succeed even if the target matches nobody
    #[arg(long)]
    optional: bool,
    #[command(flatten)]
    which: Which,
}

pub fn inject(args: InjectArgs) -> Result<()> {
    let InjectArgs { kind, target, round, phase, after, rounds, count, share, ticks, loss, capacity, .. } =
        args;
    let InjectArgs { on, wait, lasts, stagger, direction, peers, messages, disk, which, .. } = args;
    let InjectArgs { every, nodes, reorder, optional, sent, .. } = args;
    if target.is_none() && nodes.is_none() && kind != FaultKind::Join {
        bail!(Invalid::because(format!("say whom it hits, as in `cycledger inject {kind} leader:0`")));
    }
    let aimed = Fault::new(kind, target.unwrap_or_default()).with_ticks(ticks);
    let fault = Fault { round, phase, after, rounds, count, share, loss, capacity, ..aimed };
    let fault = Fault { on, wait, lasts, stagger, direction, peers, messages, disk, ..fault };
    let fault = Fault { every, nodes, reorder, optional, sent, ..fault };
    let InjectArgs { only, relay, withhold, hold, copies, edit, to, also, .. } = args;
    let fault = Fault { only, relay, withhold, hold, copies, edit, to, also, ..fault };
    let events = which.client()?.command(&Command::Fault(fault.clone()))?;
    let outcome = if optional { "has hit nobody so far" } else { "is set, and waits for its moment" };
    tell(&events, &format!("{fault} {outcome}"))
}

/// End faults in a live testnet: restart, thaw, mend links and behaviours
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cycledger heal\n  cycledger heal node:17\n  cycledger heal --kind partition"
)]
pub struct HealArgs {
    /// Only this target's nodes [default: all but the standing adversary's]
    target: Option<Target>,
    /// Only faults of this kind
    #[arg(long, value_parser = FaultKinds, hide_possible_values = true)]
    kind: Option<FaultKind>,
    #[command(flatten)]
    which: Which,
}

pub fn heal(HealArgs { target, kind, which }: HealArgs) -> Result<()> {
    let events = which.client()?.command(&Command::Heal(Heal { target, kind, nodes: None }))?;
    tell(&events, "the fault that was waiting is called off")
}

/// Make a payment in a live testnet, and follow it to its block
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cycledger pay --from 0 --to 2 --amount 50\n  cycledger pay --invalid double-spend"
)]
pub struct PayArgs {
    /// A name for its events to carry
    #[arg(long)]
    name: Option<String>,
    /// The payer's shard [default: 0]
    #[arg(long, value_name = "SHARD")]
    from: Option<CommitteeId>,
    /// The payee's shard [default: the one after the payer's]
    #[arg(long, value_name = "SHARD")]
    to: Option<CommitteeId>,
    /// How much [default: 100]
    #[arg(long, value_name = "N")]
    amount: Option<u64>,
    /// Spoil it, to see it rejected: bad-signature, double-spend, overspend or no-such-coin
    #[arg(long, value_name = "FLAW")]
    invalid: Option<Flaw>,
    /// Return once it is sent. This is also what happens while the testnet is paused
    #[arg(long)]
    no_wait: bool,
    #[command(flatten)]
    which: Which,
}

/// Exits 1 if a payment that was meant to be valid is not committed.
pub async fn pay(PayArgs { name, from, to, amount, invalid, no_wait, which }: PayArgs) -> Result<ExitCode> {
    let client = which.client()?;
    let events = client.command(&Command::Pay(Pay { name, from, to, amount, invalid }))?;
    tell(&events, "the payment is sent")?;
    let ours = events.iter().rev().find_map(|event| Some((event.seq, payment(event)?.0)));
    let Some((seq, id)) = ours.filter(|_| !no_wait) else { return Ok(ExitCode::SUCCESS) };
    if client.state()?.paused {
        output::notice(Style::Quiet, "note", "the testnet is paused; follow the payment on the dashboard");
        return Ok(ExitCode::SUCCESS);
    }
    let mut feed = client.follow(seq).await?;
    'feed: while let Some(batch) = feed.next().await {
        for event in &batch {
            let status = payment(event).filter(|(other, _)| *other == id).map(|(_, status)| status);
            if status.is_some() {
                sentences::print(event)?;
            }
            match (status, &event.what) {
                (Some(PaymentStatus::Committed), _) => return Ok(ExitCode::SUCCESS),
                (Some(PaymentStatus::Rejected), _) => return Ok(u8::from(invalid.is_none()).into()),
                (_, Happening::Finished(_)) => break 'feed,
                _ => {}
            }
        }
    }
    output::notice(Style::Doubtful, "note", "the run ended before the payment was decided");
    Ok(ExitCode::FAILURE)
}

fn payment(event: &Event) -> Option<(&str, PaymentStatus)> {
    match &event.what {
        Happening::Payment { id, status, .. } => Some((id, *status)),
        _ => None,
    }
}

fn tell(events: &[Event], otherwise: &str) -> Result<()> {
    if events.is_empty() { output::line(otherwise) } else { events.iter().try_for_each(sentences::print) }
}
