//! `cycledger audit`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use super::{output, verdict};
use crate::audit::stored::{self, Audit};
use crate::names::{counted, printable};
use crate::terminal::mistaken::open_run;

const EXAMPLES: &str = "\
Examples:
  cycledger audit runs/crash-1
  cycledger audit runs/crash-1 --json

Exit codes:
  0 the chain is whole and valid   1 it was tampered with, or breaks a promise
  2 not a run   3 it has no block, or not those from genesis on";

/// Check a recorded chain again from genesis: hashes, certificates, proofs, ballots, ledger and formulas
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The run's folder
    run: PathBuf,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub async fn audit(args: Args) -> Result<ExitCode> {
    let audit = stored::audit(&open_run(&args.run).await?).await?;
    let text = if args.json { serde_json::to_string(&audit)? } else { describe(&audit) };
    output::conclude(text, audit.verdict.exit_code().into())
}

fn describe(audit: &Audit) -> String {
    let headline = match &audit.tampered {
        Some(tampering) => {
            let place =
                if tampering.round == 0 { "genesis".into() } else { format!("block {}", tampering.round) };
            format!("{place} was tampered with: {}", printable(&tampering.detail))
        }
        None if !audit.violations.is_empty() => {
            "nothing was tampered with, but the chain breaks a promise".into()
        }
        None if audit.blocks == 0 => "the run has no block to check".into(),
        None if audit.first_round > 1 => format!(
            "the record starts at round {}, so its coins cannot be checked; all else holds. \
             Run it again without --keep-rounds",
            audit.first_round
        ),
        None => "hashes, certificates, proofs, ledger and formulas hold from genesis".into(),
    };
    let verdict = verdict::style(audit.verdict).paint(audit.verdict, &std::io::stdout());
    let mut lines = vec![format!("{verdict}: {headline}")];
    for violation in &audit.violations {
        lines.push(format!("  {} broken in round {}: {}", violation.name, violation.round, violation.detail));
    }
    let blocks = counted(audit.blocks.into(), "block");
    lines.push(format!("  {blocks} with {} checked", counted(audit.transactions, "transaction")));
    // Without a genesis that holds, the audit has not come as far as the evidence.
    lines.extend(audit.head.map(|_| format!("  {}", describe_evidence(audit))));
    lines.extend(audit.head.map(|head| format!("  head {head}")));
    lines.join("\n")
}

fn describe_evidence(audit: &Audit) -> String {
    let Some(checked) = audit.evidence else {
        return "this record has format 1, without ballots, committees' certificates or sortition proofs, so it \
                cannot show that a score was earned or an eviction deserved"
            .into();
    };
    let holds = audit.tampered.is_none() && audit.violations.is_empty() && checked.certificates > 0;
    format!(
        "{}, {}, {} and {} checked{}",
        counted(checked.ballots, "ballot"),
        counted(checked.certificates, "certificate"),
        counted(checked.evictions, "eviction"),
        counted(checked.sortitions, "sortition proof"),
        if holds { ": every score and every eviction rests on them" } else { "" }
    )
}
