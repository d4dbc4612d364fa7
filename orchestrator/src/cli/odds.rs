//! `cycledger odds`

use anyhow::{Result, bail};
use clap::value_parser;
use serde_json::{Value, json};

use crate::campaign::report::aligned;
use crate::chart::figure;
use crate::odds::{self, paper};
use crate::scenario::{Invalid, Network};
use crate::terminal::output;

/// Up to here the logarithms keep seven digits of a tail.
const MAX_NODES: i64 = 10_000_000;

const EXAMPLES: &str = "\
Examples:
  cycledger odds --nodes 2000 --hostile 666 --size 240 --partial-set 40
  cycledger odds --nodes 2000 --hostile 666 --risk 1e-6";

/// Give the exact odds that a committee is captured, beside the paper's bounds
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Nodes in the network (n)
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_NODES))]
    nodes: u32,
    /// How many of them are hostile (t): a number of nodes, not a share
    #[arg(long, value_name = "T")]
    hostile: u32,
    /// Nodes in a committee (c) [default: the size that --risk needs]
    #[arg(long, value_name = "C", value_parser = value_parser!(u32).range(1..))]
    size: Option<u32>,
    /// Nodes in a partial set (λ) [default: as in a scenario with that many nodes]
    #[arg(long, value_name = "K", value_parser = value_parser!(u32).range(1..))]
    partial_set: Option<u32>,
    /// Committees (m) [default: as many as the nodes fill]
    #[arg(long, value_name = "M", value_parser = value_parser!(u32).range(1..))]
    committees: Option<u32>,
    /// Find the sizes that keep a round's odds of a captured committee, and of a captured partial set, each within this [default: 1e-9]
    #[arg(long, value_name = "ODDS", value_parser = probability)]
    risk: Option<f64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn probability(text: &str) -> Result<f64, &'static str> {
    let odds = text.trim().parse().ok().filter(|odds| (1e-300..1.0).contains(odds));
    odds.ok_or("give odds from 1e-300 to below 1, such as 1e-9")
}

/// The question, with its defaults filled in.
struct Question {
    nodes: u32,
    hostile: u32,
    size: u32,
    partial_set: u32,
    committees: u32,
    risk: f64,
    size_needed: Option<u32>,
    partial_set_needed: Option<u32>,
}

pub fn odds(args: &Args) -> Result<()> {
    let question = Question::new(args)?;
    output::line(if args.json { question.to_json().to_string() } else { question.describe() })
}

impl Question {
    fn new(args: &Args) -> Result<Self> {
        let (nodes, hostile, risk) = (args.nodes, args.hostile, args.risk.unwrap_or(1e-9));
        let counts = [
            ("hostile", Some(hostile)),
            ("size", args.size),
            ("partial-set", args.partial_set),
            ("committees", args.committees),
        ];
        if let Some((flag, Some(count))) = counts.into_iter().find(|(_, count)| *count > Some(nodes)) {
            bail!(Invalid::because(format!("--{flag} is {count}, but there are only {nodes} nodes")));
        }
        let size_needed = odds::size_for_risk(nodes, hostile, args.committees, risk);
        let Some(size) = args.size.or(size_needed) else {
            bail!(Invalid::because(
                "no committee size is that safe with half of the nodes hostile; lower --hostile"
            ));
        };
        let by_default = Network { nodes, ..Network::default() }.partial_set();
        let committees = args.committees.unwrap_or(nodes / size);
        Ok(Self {
            nodes,
            hostile,
            size,
            partial_set: args.partial_set.unwrap_or(size.min(by_default.into())),
            committees,
            risk,
            size_needed,
            partial_set_needed: odds::partial_set_for_risk(nodes, hostile, committees, risk),
        })
    }

    /// For one committee, one partial set, and any of a round's by the union bound.
    fn exact(&self) -> [f64; 3] {
        let committee = odds::committee_fails(self.nodes, self.hostile, self.size);
        let partial_set = odds::partial_set_fails(self.nodes, self.hostile, self.partial_set);
        [committee, partial_set, (f64::from(self.committees) * (committee + partial_set)).min(1.0)]
    }

    fn table_one(&self) -> [paper::Entry; 4] {
        paper::table_one(self.committees, self.size, self.partial_set)
    }

    fn tolerates(&self, entry: &paper::Entry) -> bool {
        self.hostile * entry.tolerates_one_in < self.nodes
    }

    fn to_json(&self) -> Value {
        let [committee_fails, partial_set_fails, round_fails] = self.exact();
        let protocols = self.table_one().map(|entry| {
            let paper::Entry { protocol, formula, round_fails, .. } = entry;
            json!({ "protocol": protocol, "formula": formula, "round_fails": round_fails, "tolerates": self.tolerates(&entry) })
        });
        json!({
            "nodes": self.nodes,
            "hostile": self.hostile,
            "size": self.size,
            "partial_set": self.partial_set,
            "committees": self.committees,
            "committee_fails": committee_fails,
            "partial_set_fails": partial_set_fails,
            "round_fails": round_fails,
            "paper": {
                "committee_bound": paper::committee_bound(self.size),
                "divergence_bound": paper::divergence_bound(self.nodes, self.hostile, self.size),
                "partial_set_bound": paper::partial_set_bound(self.partial_set),
            },
            "protocols": protocols,
            "risk": self.risk,
            "size_needed": self.size_needed,
            "partial_set_needed": self.partial_set_needed,
        })
    }

    fn describe(&self) -> String {
        let Self { nodes, hostile, size, partial_set, committees, .. } = *self;
        let [committee, partial, round] = self.exact();
        let can_capture = [2 * hostile >= size, hostile >= partial_set];
        let row = |what: &str, exact: f64, is_possible: bool, formula: &str, bound: f64| {
            let holds = if 3 * hostile >= nodes {
                "needs t < n/3"
            } else if exact <= bound {
                "yes"
            } else {
                "NO"
            };
            vec![
                what.into(),
                shown(exact, is_possible),
                formula.into(),
                shown(bound, hostile > 0),
                holds.into(),
            ]
        };
        let [.., ours] = self.table_one();
        let divergence = paper::divergence_bound(nodes, hostile, size);
        let exact = [
            ["odds that", "exact", "the paper's bound", "value", "holds"].map(String::from).to_vec(),
            row(
                "a committee is half hostile",
                committee,
                can_capture[0],
                "e^(-c/12)",
                paper::committee_bound(size),
            ),
            row("", committee, can_capture[0], "e^(-c D(1/2||t/n))", divergence),
            row(
                "a partial set is all hostile",
                partial,
                can_capture[1],
                "(1/3)^λ",
                paper::partial_set_bound(partial_set),
            ),
            row(
                "a round has either, at most",
                round,
                can_capture.contains(&true),
                ours.formula,
                ours.round_fails,
            ),
        ];
        let mut protocols =
            vec![["Table I", "tolerates", "odds that a round fails", "value"].map(String::from).to_vec()];
        protocols.extend(self.table_one().map(|entry| {
            let limit = format!(
                "t < n/{}{}",
                entry.tolerates_one_in,
                if self.tolerates(&entry) { "" } else { ", exceeded" }
            );
            vec![entry.protocol.into(), limit, entry.formula.into(), shown(entry.round_fails, true)]
        }));
        let needed =
            |size: Option<u32>| size.map_or("no size is enough".into(), |size| format!("{size} nodes"));
        format!(
            "n = {nodes} nodes, t = {hostile} hostile, m = {committees} committees of c = {size}, partial sets of λ = {partial_set}\n\n\
             {}\n\n{}\n\nFor a risk of {} a round, each:\n  committee:   {}\n  partial set: {}",
            aligned(&exact),
            aligned(&protocols),
            figure(self.risk),
            needed(self.size_needed),
            needed(self.partial_set_needed),
        )
    }
}

/// Odds too small for a floating-point number are not shown as impossible.
fn shown(odds: f64, is_possible: bool) -> String {
    if is_possible && odds < 1e-300 { "below 1e-300".into() } else { figure(odds) }
}
