//! `cycledger inspect`

use std::path::PathBuf;

use anyhow::Result;
use cycledger_protocol::{NodeId, Tick};
use serde_json::to_string;

use crate::past::{Cores, Original, Past};
use crate::terminal::mistaken::open_run;
use crate::terminal::output::{self, Style};

const EXAMPLES: &str = "\
Examples:
  cycledger inspect runs/crash-1 --node 7 --tick 340 | jq .why
  cycledger inspect runs/crash-1 --message 319-3-0-7
  cycledger inspect runs/crash-1 --transaction 9f2c41d0

Nodes and messages are rebuilt by running the scenario again in `sim`.";

/// Look inside a recorded run: a node after a tick, a message or a transaction, as one JSON object
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = clap::ArgGroup::new("subject").required(true))]
pub struct Args {
    /// The run's folder
    run: PathBuf,
    /// The node: its seat, what it holds, what it waits for, and what it has refused
    #[arg(long, value_name = "N", group = "subject", allow_negative_numbers = true)]
    node: Option<NodeId>,
    /// With --node: the tick after which to look [default: the last]
    #[arg(long, value_name = "T", conflicts_with_all = ["message", "transaction"], allow_negative_numbers = true)]
    tick: Option<Tick>,
    /// The message with this id, as `export RUN messages` has it
    #[arg(long, value_name = "ID", group = "subject")]
    message: Option<String>,
    /// Every vote on the transaction whose id begins so, and its block
    #[arg(long, value_name = "ID", group = "subject")]
    transaction: Option<String>,
}

pub async fn inspect(args: Args) -> Result<()> {
    let original = Original::of(open_run(&args.run).await?, None).await?;
    let (is_unrecorded, last) = (args.tick > Some(original.last.tick), original.last.tick);
    let (mut past, mut rest) = (Past::default(), || Ok(Cores::All));
    let mut past = past.visit(original, &mut rest);
    let json = match (args.node, args.message, args.transaction) {
        (Some(node), ..) => to_string(&past.node(node, args.tick).await?)?,
        (_, Some(id), _) => to_string(&past.message(id.parse()?).await?)?,
        (.., id) => to_string(&past.trace(&id.unwrap_or_default()).await?)?,
    };
    if is_unrecorded {
        let note =
            format!("the run has not ended, and its last event is of tick {last}; this follows from there");
        output::notice(Style::Quiet, "note", note);
    }
    output::line(json)
}
