//! `cycledger watch`

use anyhow::Result;

use super::client::{Client, State, Which};
use crate::event::Happening;
use crate::names::printable;
use crate::terminal::output::{self, Style};
use crate::terminal::sentences;

/// Tell a live testnet's story in the terminal, a line for each event that matters
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cycledger watch\n  cycledger watch --new --url http://127.0.0.1:7701/")]
pub struct Args {
    /// Leave out what has already happened
    #[arg(long)]
    new: bool,
    #[command(flatten)]
    which: Which,
}

/// Follows the testnet until its run ends or it stops.
pub async fn watch(args: Args) -> Result<()> {
    let client = args.which.client()?;
    let mut state = client.state()?;
    let mut after = if args.new { state.seq } else { 0 };
    loop {
        output::line(format_args!(
            "watching {}: {} nodes, in round {}",
            printable(&state.name),
            state.nodes,
            state.round
        ))?;
        if (state.finished && after == state.seq) || tell(&client, after).await? {
            return Ok(());
        }
        match client.state() {
            Ok(next) if next.run != state.run => (state, after) = (next, 0),
            Ok(next @ State { seq, .. }) => {
                output::notice(
                    Style::Quiet,
                    "note",
                    "some events are no longer kept; going on from the present",
                );
                (state, after) = (next, seq);
            }
            Err(_) => return output::line("the testnet has stopped"),
        }
    }
}

/// Prints events until the feed ends. Returns whether the run did too.
async fn tell(client: &Client, after: u64) -> Result<bool> {
    let mut feed = client.follow(after).await?;
    while let Some(batch) = feed.next().await {
        batch.iter().try_for_each(sentences::print)?;
        if batch.iter().any(|event| matches!(event.what, Happening::Finished(_))) {
            return Ok(true);
        }
    }
    Ok(false)
}
