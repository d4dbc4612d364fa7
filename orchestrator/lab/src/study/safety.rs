//! How often real sortition hands a committee or a partial set to the adversary.

use cycledger_protocol::NodeId;
use cycledger_scenario::odds::{self, paper};

use super::statistics::{Curve, frequency, mean, percent};
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::{Axis, Series, figure};

pub(super) const DESIGN: Design = Design {
    title: "Committee safety",
    method: "Just under a third of the nodes belong to an adversary that only waits to collude, so that the chain goes on \
        whoever is seated. Every round draws its seats from the real beacon and VRF, and leaders are drawn at random \
        too. A committee is captured if at least half of its agreed list is the adversary's, and a partial set if all of \
        it is. Committees vary in size, so the exact odds are the mean of the hypergeometric tail over the sizes that \
        came up. Whiskers here are Wilson's intervals of 99% over all seeds. The odds at the paper's own sizes are too \
        small to sample, and are computed.",
    campaigns,
    conclude,
};

/// The paper's example.
const NODES: u32 = 2000;
const HOSTILE: u32 = 666;

fn campaigns(scale: Scale) -> Vec<String> {
    let (nodes, layouts): (_, &[(u32, u32, u32)]) =
        scale.pick((61, &[(2, 1, 40), (3, 2, 30), (5, 3, 25), (8, 4, 25)]), (22, &[(2, 1, 4), (4, 2, 4)]));
    let campaign = |&(committees, partial_set, rounds): &(u32, u32, u32)| {
        format!(
            "seeds = 4\nrounds = {rounds}\n\
             network = {{ nodes = {nodes}, committees = {committees}, referees = 3, partial_set = {partial_set} }}\n\
             workload = {{ transactions = 0 }}\nprotocol = {{ leaders = \"random\", difficulty = 0 }}\n\
             adversary = {{ share = 0.33, behaviours = [\"collude\"] }}\n"
        )
    };
    layouts.iter().map(campaign).collect()
}

/// A group that sortition drew.
struct Draw {
    size: u32,
    is_captured: bool,
    /// That a group of its size is.
    odds: f64,
}

fn hostile(trace: &Trace, group: &[NodeId]) -> usize {
    group.iter().filter(|node| trace.faults.contains_key(node)).count()
}

fn committees(trace: &Trace) -> Vec<Draw> {
    let draw = |group: &Vec<NodeId>| {
        let size = group.len() as u32;
        let odds = odds::committee_fails(trace.scenario.network.nodes, trace.faults.len() as u32, size);
        Draw { size, is_captured: 2 * hostile(trace, group) >= group.len(), odds }
    };
    trace.rounds.iter().flat_map(|round| &round.committees).map(draw).collect()
}

fn partial_sets(trace: &Trace) -> Vec<Draw> {
    let draw = |group: &Vec<NodeId>| {
        let size = group.len() as u32;
        let odds = odds::partial_set_fails(trace.scenario.network.nodes, trace.faults.len() as u32, size);
        Draw { size, is_captured: hostile(trace, group) == group.len(), odds }
    };
    trace.rounds.iter().flat_map(|round| &round.partial_sets).map(draw).collect()
}

fn captured(draws: &[Draw]) -> usize {
    draws.iter().filter(|draw| draw.is_captured).count()
}

fn expected(draws: &[Draw]) -> f64 {
    draws.iter().map(|draw| draw.odds).sum()
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = Findings::by_run(
        traces,
        &[
            ("nodes", Trace::nodes),
            ("hostile", |trace| trace.faults.len() as f64),
            ("committees", Trace::committees),
            ("partial_set", |trace| trace.scenario.network.partial_set().into()),
            ("groups_drawn", |trace| committees(trace).len() as f64),
            ("committees_captured", |trace| captured(&committees(trace)) as f64),
            ("committees_expected", |trace| expected(&committees(trace))),
            ("partial_sets_captured", |trace| captured(&partial_sets(trace)) as f64),
            ("partial_sets_expected", |trace| expected(&partial_sets(trace))),
        ],
    );
    sampled(&mut findings, traces, "committees", committees, ("e^(-c/12)", paper::committee_bound));
    sampled(&mut findings, traces, "partial sets", partial_sets, ("(1/3)^λ", paper::partial_set_bound));
    computed(&mut findings);
    findings
}

fn sampled(
    findings: &mut Findings,
    traces: &[Trace],
    groups: &str,
    draws: fn(&Trace) -> Vec<Draw>,
    (formula, bound): (&str, fn(u32) -> f64),
) {
    let layouts = traces.chunk_by(|one, next| one.scenario.network == next.scenario.network);
    let layouts: Vec<Vec<Draw>> = layouts.map(|runs| runs.iter().flat_map(draws).collect()).collect();
    let size = |draws: &[Draw]| mean(draws.iter().map(|draw| draw.size.into()));
    let seen: Curve =
        layouts.iter().map(|draws| (size(draws), frequency(captured(draws), draws.len()))).collect();
    let exact: Vec<_> =
        layouts.iter().map(|draws| (size(draws), expected(draws) / draws.len() as f64)).collect();
    let agrees =
        seen.iter().zip(&exact).map(|((_, seen), (_, exact))| (seen.low..=seen.high).contains(exact));
    let agrees: Vec<_> = agrees.collect();
    let all: Vec<Draw> = layouts.into_iter().flatten().collect();
    findings.claim(
        &format!("Sortition draws {groups} uniformly, so their capture follows the hypergeometric odds."),
        Holds::of(&agrees),
        format!(
            "{} of {} were captured ({}), where the exact odds give {}. They lie within the interval at {} of {} sizes.",
            captured(&all),
            all.len(),
            percent(captured(&all) as f64 / all.len() as f64),
            figure(expected(&all)),
            agrees.iter().filter(|&&agrees| agrees).count(),
            agrees.len(),
        ),
    );
    let bounds = exact.iter().map(|(size, _)| (size.round(), bound(size.round() as u32))).collect::<Vec<_>>();
    let series = [
        Series::measured("real sortition", seen),
        Series::formula("exact", exact),
        Series::formula(formula, bounds),
    ];
    let axes = [Axis::linear("mean size"), Axis::linear("share captured, with 99% interval")];
    findings.plot(&groups.replace(' ', "-"), &format!("Captured {groups}"), axes, series);
}

fn computed(findings: &mut Findings) {
    let exact = |size| odds::committee_fails(NODES, HOSTILE, size);
    let sizes = || (2..=300).step_by(2);
    let broken: Vec<u32> = sizes().filter(|&size| exact(size) > paper::committee_bound(size)).collect();
    findings.claim(
        "A committee is captured with odds of at most e^(-c/12) (Equation 4).",
        Holds::when(broken.is_empty()),
        format!(
            "With {HOSTILE} of {NODES} nodes hostile, the exact odds are higher at {} of the even sizes up to 300, from c = {}.",
            broken.len(),
            broken.first().unwrap_or(&0)
        ),
    );
    let needed = sizes().find(|&size| exact(size) < 2.1e-9).unwrap_or(0);
    findings.claim(
        "At c = 240 those odds are below 2.1e-9.",
        Holds::when(exact(240) < 2.1e-9),
        format!("They are {}. The first even size that meets the figure is {needed}.", figure(exact(240))),
    );
    let partial_set = odds::partial_set_fails(NODES, HOSTILE, 40);
    findings.claim(
        "A partial set of 40 is all hostile with odds of at most (1/3)^40, which is below 8e-20.",
        Holds::of(&[partial_set < 8e-20, paper::partial_set_bound(40) < 8e-20]),
        format!(
            "The exact odds are {}, but (1/3)^40 is {}.",
            figure(partial_set),
            figure(paper::partial_set_bound(40))
        ),
    );
    let line = |name, odds: &dyn Fn(u32) -> f64| {
        Series::formula(name, sizes().map(|size| (size.into(), odds(size))))
    };
    let series = [
        line("exact", &exact),
        line("e^(-c/12)", &paper::committee_bound),
        line("e^(-c D(1/2||t/n))", &|size| paper::divergence_bound(NODES, HOSTILE, size)),
    ];
    let axes = [Axis::linear("committee size c"), Axis::log("odds of capture")];
    findings.plot("bounds", "The paper's example: 666 of 2000 nodes hostile", axes, series);
}
