//! A run's summary for a person to read.

use std::io::IsTerminal;

use super::output::Style;
use crate::names::{counted, printable};
use crate::summary::{Check, Note, Summary, Verdict};

/// The verdict, the totals, and expected against actual for every check that did not pass.
pub fn describe(summary: &Summary, stream: &impl IsTerminal) -> String {
    let Summary { seed, nodes, engine, blocks, transactions, cross_shard, evictions, seconds, .. } = summary;
    let verdict = style(summary.verdict).paint(summary.verdict, stream);
    let mut lines = vec![
        format!("{verdict}: {} (seed {seed}, {nodes} nodes, {engine})", printable(&summary.name)),
        format!(
            "  {}, {} ({cross_shard} cross-shard), {} in {seconds:.1} s",
            counted((*blocks).into(), "block"),
            counted(*transactions, "transaction"),
            counted(*evictions, "eviction"),
        ),
        format!("  head {}", summary.head),
    ];
    lines.extend(summary.reason.iter().map(|reason| format!("  stalled: {reason}")));
    lines.extend(listed("assumptions broken", &summary.assumptions_broken));
    lines.extend(listed("promises broken", &summary.violations));
    let expectations = summary.checks.iter().filter(|check| check.id.starts_with("expect."));
    let met = expectations.clone().filter(|check| check.verdict == Verdict::Pass).count();
    lines.extend(
        expectations.clone().next().map(|_| format!("  {met} of {} expectations met", expectations.count())),
    );
    lines.extend(
        summary
            .notes
            .iter()
            .map(|note| format!("  {} {}", Style::Doubtful.paint("note:", stream), noted(note))),
    );
    lines.extend(summary.failures().map(|check| failure(check, stream)));
    lines.join("\n")
}

/// A note with what it comes from.
pub fn noted(note: &Note) -> String {
    printable(&format!("{}: {}", note.id, note.text))
}

/// Expected against actual.
pub fn failure(check: &Check, stream: &impl IsTerminal) -> String {
    let heading = style(check.verdict).paint(format_args!("{} {}", check.verdict, check.id), stream);
    format!("{heading}\n  expected: {}\n  actual:   {}", printable(&check.expected), printable(&check.actual))
}

/// The colour of a verdict.
pub fn style(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Pass => Style::Good,
        Verdict::Inconclusive => Style::Doubtful,
        Verdict::Fail => Style::Bad,
    }
}

fn listed(label: &str, names: &[impl ToString]) -> Option<String> {
    let names: Vec<_> = names.iter().map(ToString::to_string).collect();
    (!names.is_empty()).then(|| format!("  {label}: {}", names.join(", ")))
}
