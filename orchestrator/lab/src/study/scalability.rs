//! Throughput and work against the number of nodes, at a fixed committee size.

use cycledger_scenario::names::Named;

use super::statistics::{curve, ends, exponent};
use super::traffic::Role;
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::{Axis, Series, figure};

pub(super) const DESIGN: Design = Design {
    title: "Scalability",
    method: "Committees keep their mean size and the referees their number, so the network grows by adding shards. \
        Every node can judge the same number of transactions in a vote, and each shard is offered a quarter more than \
        that, of which 30% cross shards. Throughput is thus set by what the nodes can do. It is counted per round, in \
        the protocol's own time, and not in the seconds of the one machine that simulates them all.",
    campaigns,
    conclude,
};

const CAPACITY: u32 = 32;
/// A fitted exponent this near to a whole number counts as that number.
const TOLERANCE: f64 = 0.15;

fn campaigns(scale: Scale) -> Vec<String> {
    let (shards, size, rounds): (&[u32], _, _) = scale.pick((&[2, 4, 8, 16, 32], 16, 3), (&[2, 5], 7, 1));
    let campaign = |committees: &u32| {
        let (nodes, offered) = (5 + committees * size, committees * CAPACITY * 5 / 4);
        format!(
            "seeds = 3\nrounds = {rounds}\n\
             network = {{ nodes = {nodes}, committees = {committees}, referees = 5, partial_set = 2, \
             capacity = [{CAPACITY}, {CAPACITY}] }}\n\
             workload = {{ transactions = {offered}, cross_shard = 0.3, invalid = 0 }}\n"
        )
    };
    shards.iter().map(campaign).collect()
}

fn judgements_per_member(trace: &Trace) -> f64 {
    trace.per_round(|round| round.judgements as f64) / (trace.committees() * trace.committee_size())
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = Findings::by_run(
        traces,
        &[
            ("nodes", Trace::nodes),
            ("committees", Trace::committees),
            ("committed_per_round", Trace::throughput),
            ("judgements_per_member", judgements_per_member),
            ("common_member_bytes", |trace| trace.traffic.in_round(Role::Common).bytes()),
            ("key_member_bytes", |trace| trace.traffic.in_round(Role::Key).bytes()),
            ("referee_bytes", |trace| trace.traffic.in_round(Role::Referee).bytes()),
        ],
    );
    let against_nodes =
        |measure: &dyn Fn(&Trace) -> f64| curve(traces.iter().map(|it| (it.nodes(), measure(it))));
    let bytes = |role| against_nodes(&|trace| trace.traffic.in_round(role).bytes() / 1000.0);
    let (throughput, judgements) = (against_nodes(&Trace::throughput), against_nodes(&judgements_per_member));
    let [(few, slow), (many, fast)] = ends(&throughput);
    findings.claim(
        "The transactions in a round grow quasi-linearly with n (Problem Definition).",
        Holds::when(exponent(&throughput) >= 1.0 - TOLERANCE),
        format!(
            "From {} at {few} nodes to {} at {many}: n^{:.2}.",
            figure(slow),
            figure(fast),
            exponent(&throughput)
        ),
    );
    let [common, key, referee] = [Role::Common, Role::Key, Role::Referee].map(|role| exponent(&bytes(role)));
    findings.claim(
        "Sharding spreads the work: a common member judges no more as the network grows.",
        Holds::when(exponent(&judgements) <= TOLERANCE),
        format!("Its judgements go as n^{:.2}.", exponent(&judgements)),
    );
    findings.claim(
        "The complexity is O(n) (Table I). Taken as: no role's bytes in a round grow faster.",
        Holds::of(&[common, key, referee].map(|growth| growth <= 1.0 + TOLERANCE)),
        format!("Bytes go as n^{common:.2} for a common member, n^{key:.2} for a key member and n^{referee:.2} for a referee."),
    );
    let linear = Series::formula("in proportion to n", [(few, slow), (many, slow * many / few)]);
    let axes = [Axis::linear("nodes"), Axis::linear("transactions per round")];
    findings.plot(
        "throughput",
        "Throughput against nodes",
        axes,
        [Series::measured("committed", throughput), linear],
    );
    let axes = [Axis::log("nodes"), Axis::log("kB sent and received per round")];
    findings.plot(
        "work",
        "Work of one node",
        axes,
        Role::VALUES.iter().map(|&role| Series::measured(role.word(), bytes(role))),
    );
    findings
}
