//! Table I's headline: does throughput survive dishonest leaders?

use super::statistics::{Curve, at, curve, mean, percent};
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::{Axis, Series, figure};

pub(super) const DESIGN: Design = Design {
    title: "Faulty leaders",
    method: "In every round a share of that round's leaders fall silent from the intra phase on. \
        `reselection = false` stands for the earlier protocols, which keep such a leader for the round. Throughput is \
        measured with more on offer than the lists hold, so that no lost round can be made up for. Delay is measured \
        at half of that limit, for the transactions of the first half of the run; 1 means that the block of their own \
        round has them. Rounds are equally long in both settings, since each step has a slot for every possible \
        successor: re-selection is paid for in the length of every round, not in throughput per round.",
    campaigns,
    conclude,
};

const LIST_SIZE: u32 = 20;
/// The share of the healthy throughput that counts as keeping it.
const KEPT: f64 = 0.95;

fn campaigns(scale: Scale) -> Vec<String> {
    let (committees, size, rounds) = scale.pick((6, 10, 8), (3, 5, 2));
    let (nodes, room) = (5 + committees * size, committees * LIST_SIZE);
    let campaign = |failing: u32, reselection: bool| {
        let mut text = format!(
            "seeds = 4\nrounds = {rounds}\n\
             network = {{ nodes = {nodes}, committees = {committees}, referees = 5, partial_set = 2 }}\n\
             workload = {{ cross_shard = 0.3, invalid = 0 }}\n\
             protocol = {{ list_size = {LIST_SIZE}, reselection = {reselection} }}\n\n\
             [matrix]\ntransactions = [{}, {}]\n",
            room / 2,
            room * 5 / 4,
        );
        if failing > 0 {
            text += &format!("\n[[fault]]\nkind = \"silence\"\ntarget = \"leader:*\"\ncount = {failing}\n");
            text += "phase = \"intra\"\nevery = 1\n";
            text += if reselection { "" } else { "\n[[expect]]\nviolation = \"completeness\"\n" };
        }
        text
    };
    (0..=committees / 2).flat_map(|failing| [campaign(failing, true), campaign(failing, false)]).collect()
}

fn failing_percent(trace: &Trace) -> f64 {
    100.0 * f64::from(trace.scenario.faults.first().and_then(|fault| fault.count).unwrap_or(0))
        / trace.committees()
}

fn is_saturated(trace: &Trace) -> bool {
    f64::from(trace.scenario.workload.transactions) > f64::from(LIST_SIZE) * trace.committees()
}

fn cross_shard_delay(trace: &Trace) -> f64 {
    mean(
        trace.early_journeys().filter(|journey| journey.is_cross_shard).map(|journey| trace.delay(journey).0),
    )
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = Findings::by_run(
        traces,
        &[
            ("failing_percent", failing_percent),
            ("reselection", |trace| trace.scenario.protocol.reselection.into()),
            ("offered_per_round", |trace| trace.scenario.workload.transactions.into()),
            ("committed_per_round", Trace::throughput),
            ("cross_shard_delay_rounds", cross_shard_delay),
            ("evictions_per_round", |trace| trace.per_round(|round| round.evictions.len() as f64)),
        ],
    );
    let with_and_without = |saturated: bool, measure: fn(&Trace) -> f64| {
        [true, false].map(|reselection| {
            let runs = traces.iter().filter(|it| {
                it.scenario.protocol.reselection == reselection && is_saturated(it) == saturated
            });
            curve(runs.map(|trace| (failing_percent(trace), measure(trace))))
        })
    };
    let (throughput, delay) =
        (with_and_without(true, Trace::throughput), with_and_without(false, cross_shard_delay));
    let third = 100.0 / 3.0;
    let [kept, kept_without] = throughput.each_ref().map(|curve| at(curve, third) / at(curve, 0.0));
    findings.claim(
        "Efficiency stays high with dishonest leaders (Table I). Taken as: with a third of them failing, 95% of the healthy throughput remains.",
        Holds::when(kept >= KEPT),
        format!("{} remains with re-selection, and {} without.", percent(kept), percent(kept_without)),
    );
    let (healthy, [with, without]) = (at(&delay[0], 0.0), delay.each_ref().map(|curve| at(curve, third)));
    findings.claim(
        "Re-selection keeps dishonest leaders from holding up cross-shard transactions.",
        Holds::when(with * KEPT <= healthy && with < without),
        format!(
            "With a third failing, the mean delay in rounds is {} with re-selection and {} without; healthy, it is {}.",
            figure(with),
            figure(without),
            figure(healthy)
        ),
    );
    let axes = |y| [Axis::linear("leaders failing in each round (%)"), Axis::linear(y)];
    let series = |[with, without]: [Curve; 2]| {
        [Series::measured("with re-selection", with), Series::measured("without", without)]
    };
    findings.plot(
        "throughput",
        "Throughput with full lists",
        axes("transactions per round"),
        series(throughput),
    );
    findings.plot("delay", "Cross-shard delay at half load", axes("rounds until committed"), series(delay));
    findings
}
