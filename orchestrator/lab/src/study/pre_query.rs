//! The first extension: what asking the destination saves under a flood.

use super::statistics::{Curve, at, curve, percent};
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::{Axis, Series, figure};

pub(super) const DESIGN: Design = Design {
    title: "Extension: pre-query",
    method: "Four in five transactions cross shards, and a share of those spend a coin that their destination does not \
        have, which their home committee cannot tell. A judgement is one member's Yes or No on one transaction. Bytes \
        are all that any node sends, the queries and their answers included.",
    campaigns,
    conclude,
};

fn campaigns(scale: Scale) -> Vec<String> {
    let (nodes, committees, offered, rounds) = scale.pick((69, 4, 160, 3), (19, 2, 30, 1));
    let floods = scale.pick("0, 0.2, 0.4, 0.6, 0.8", "0, 0.8");
    vec![format!(
        "seeds = 3\nrounds = {rounds}\nnetwork = {{ nodes = {nodes}, committees = {committees}, referees = 5 }}\n\
         workload = {{ transactions = {offered}, cross_shard = 0.8, invalid = 0 }}\n\n\
         [matrix]\npre_query = [true, false]\ninvalid_at_destination = [{floods}]\n"
    )]
}

fn flood_percent(trace: &Trace) -> f64 {
    100.0 * trace.scenario.workload.invalid_at_destination
}

fn judgements(trace: &Trace) -> f64 {
    trace.per_round(|round| round.judgements as f64)
}

fn kilobytes(trace: &Trace) -> f64 {
    trace.traffic.all_bytes() / 1000.0 / trace.rounds.len() as f64
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = Findings::by_run(
        traces,
        &[
            ("flood_percent", flood_percent),
            ("pre_query", |trace| trace.scenario.protocol.pre_query.into()),
            ("judgements_per_round", judgements),
            ("kilobytes_per_round", kilobytes),
            ("committed_per_round", Trace::throughput),
            ("set_aside_per_round", |trace| trace.per_round(|round| round.block.set_aside.into())),
        ],
    );
    let with_and_without = |measure: fn(&Trace) -> f64| {
        [true, false].map(|asks| {
            let runs = traces.iter().filter(|trace| trace.scenario.protocol.pre_query == asks);
            curve(runs.map(|trace| (flood_percent(trace), measure(trace))))
        })
    };
    let [votes, bytes, committed] = [judgements, kilobytes, Trace::throughput].map(with_and_without);
    let ratio = |[with, without]: &[Curve; 2], flood| at(with, flood) / at(without, flood);
    findings.claim(
        "Asking the destination's leader first saves work when most cross-shard transactions are invalid (Future Works).",
        Holds::of(&[ratio(&votes, 80.0) < 0.95, ratio(&bytes, 80.0) < 0.95]),
        format!(
            "With 80% of them invalid, it takes {} of the judgements and {} of the bytes. With none invalid, it takes {} of the bytes.",
            percent(ratio(&votes, 80.0)),
            percent(ratio(&bytes, 80.0)),
            percent(ratio(&bytes, 0.0))
        ),
    );
    findings.claim(
        "Only invalid transactions are left out.",
        Holds::when(ratio(&committed, 80.0) >= 0.95),
        format!(
            "In that flood a round commits {} with it, and {} without.",
            figure(at(&committed[0], 80.0)),
            figure(at(&committed[1], 80.0))
        ),
    );
    let axes = |y| [Axis::linear("cross-shard transactions invalid at the destination (%)"), Axis::linear(y)];
    let series = |[with, without]: [Curve; 2]| {
        [Series::measured("with pre-query", with), Series::measured("without", without)]
    };
    findings.plot("judgements", "Judging under a flood", axes("judgements per round"), series(votes));
    findings.plot("bytes", "Traffic under a flood", axes("kB sent per round"), series(bytes));
    findings
}
