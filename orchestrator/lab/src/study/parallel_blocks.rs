//! The second extension: what committees' own blocks do for delay and for the referees.

use cycledger_protocol::MessageKind;

use super::statistics::{Curve, at, curve, mean, percent};
use super::traffic::Role;
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::{Axis, Series, figure};

pub(super) const DESIGN: Design = Design {
    title: "Extension: parallel blocks",
    method: "The workload has Bitcoin's shape, so about a fifth of the transactions are children: they spend an output \
        made in their own round, and their wallet sends them once it sees the parent published. Delay runs from the \
        start of the round in which a transaction is made until it is final, for those of the first half of the run. \
        It is in ticks, because the committees' blocks make the round longer. A referee's traffic is the bytes that it \
        sends and receives in a round. Much of it hands whole shards to the next round's seats, and these wallets keep \
        over 2,000 coins in each, so the bytes with which it announces the block are also shown apart.",
    campaigns,
    conclude,
};

fn campaigns(scale: Scale) -> Vec<String> {
    let (nodes, committees, offered, rounds) = scale.pick((41, 3, 120, 6), (15, 2, 30, 2));
    let shares = scale.pick("0, 0.3, 0.6, 0.9", "0, 0.9");
    vec![format!(
        "seeds = 3\nrounds = {rounds}\nnetwork = {{ nodes = {nodes}, committees = {committees}, referees = 5 }}\n\
         workload = {{ transactions = {offered}, shape = \"bitcoin\", invalid = 0 }}\n\n\
         [matrix]\nparallel_blocks = [true, false]\ncross_shard = [{shares}]\n"
    )]
}

fn cross_percent(trace: &Trace) -> f64 {
    100.0 * trace.scenario.workload.cross_shard
}

fn delay(trace: &Trace) -> f64 {
    mean(trace.early_journeys().map(|journey| trace.delay(journey).1))
}

/// The share of the children that are committed in their parent's round, in percent.
fn prompt_children(trace: &Trace) -> f64 {
    let children = trace.journeys.values().filter(|journey| journey.is_child);
    100.0 * mean(children.map(|child| f64::from(trace.delay(child).0 == 1.0)))
}

fn referee_kilobytes(trace: &Trace) -> f64 {
    trace.traffic.in_round(Role::Referee).bytes() / 1000.0
}

fn block_kilobytes(trace: &Trace) -> f64 {
    trace.traffic.sent_as(Role::Referee, MessageKind::Block) / 1000.0
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = Findings::by_run(
        traces,
        &[
            ("cross_shard_percent", cross_percent),
            ("parallel_blocks", |trace| trace.scenario.protocol.parallel_blocks.into()),
            ("round_ticks", |trace| trace.period as f64),
            ("delay_ticks", delay),
            ("children_in_parents_round_percent", prompt_children),
            ("committed_per_round", Trace::throughput),
            ("referee_sent_bytes", |trace| trace.traffic.in_round(Role::Referee).sent_bytes),
            ("referee_block_bytes", |trace| trace.traffic.sent_as(Role::Referee, MessageKind::Block)),
            ("referee_handover_bytes", |trace| trace.traffic.sent_as(Role::Referee, MessageKind::Shard)),
            ("referee_received_bytes", |trace| trace.traffic.in_round(Role::Referee).received_bytes),
        ],
    );
    let with_and_without = |measure: fn(&Trace) -> f64| {
        [true, false].map(|parallel| {
            let runs = traces.iter().filter(|trace| trace.scenario.protocol.parallel_blocks == parallel);
            curve(runs.map(|trace| (cross_percent(trace), measure(trace))))
        })
    };
    let [delay, children, load, period] =
        [delay, prompt_children, referee_kilobytes, |trace: &Trace| trace.period as f64]
            .map(with_and_without);
    let announcing = with_and_without(block_kilobytes);
    let ratios = |[with, without]: &[Curve; 2]| [0.0, 90.0].map(|share| at(with, share) / at(without, share));
    let compared = |curves| {
        let [local, crossing] = ratios(curves).map(percent);
        format!(
            "is {local} of the plain protocol's when no transaction crosses shards, and {crossing} when 90% do."
        )
    };
    let [with, without] = children.each_ref().map(|curve| at(curve, 0.0));
    findings.claim(
        "A transaction and one that spends its output can be accepted in the same round (Future Works).",
        Holds::when(with > 0.0 && without == 0.0),
        format!(
            "Within a shard, {}% of the children are, against {}% in the plain protocol.",
            figure(with),
            figure(without)
        ),
    );
    findings.claim(
        "Blocks within the round make the protocol more efficient. Taken as: transactions are final sooner.",
        Holds::of(&ratios(&delay).map(|ratio| ratio < 0.95)),
        format!(
            "The mean delay {} A round takes {} ticks instead of {}.",
            compared(&delay),
            at(&period[0], 0.0),
            at(&period[1], 0.0)
        ),
    );
    findings.claim(
        "Having committees broadcast the blocks takes load off the referees.",
        Holds::of(&[&announcing, &load].map(|curves| ratios(curves)[0] < 0.95)),
        format!(
            "What a referee sends of the block {} Its whole traffic {}",
            compared(&announcing),
            compared(&load)
        ),
    );
    let axes = |y| [Axis::linear("cross-shard transactions (%)"), Axis::linear(y)];
    let series = |[with, without]: [Curve; 2]| {
        [Series::measured("with parallel blocks", with), Series::measured("without", without)]
    };
    findings.plot("delay", "Delay until final", axes("ticks"), series(delay));
    findings.plot("block", "What a referee sends of the block", axes("kB per round"), series(announcing));
    findings.plot(
        "referees",
        "A referee's whole traffic",
        axes("kB sent and received per round"),
        series(load),
    );
    findings.plot(
        "children",
        "Children committed in their parent's round",
        axes("% of children"),
        series(children),
    );
    findings
}
