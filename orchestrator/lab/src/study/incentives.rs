//! Does it pay to be fast and honest, and what does an eviction cost?

use cycledger_protocol::NodeId;
use cycledger_protocol::reputation::g;
use cycledger_scenario::{FaultKind, Leaders};

use super::statistics::{Curve, curve, ends, mean, percent};
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::{Axis, Bars, Series, Spread, figure};

pub(super) const DESIGN: Design = Design {
    title: "Incentives",
    method: "For the whole run, a twelfth of the nodes each are slow (they judge 5 of about 20 transactions in a vote), \
        lazy (they vote Unknown) or lying (they invert their votes). The rest are fast and honest. Income is a node's \
        share of the fees, where 100% is an equal share. The first round's leaders are left out, since nobody has a \
        reputation yet. In a second, longer run, one leader falls silent in each of a few rounds; its reward in the \
        block that punishes it is set against the other leader's.",
    campaigns,
    conclude,
};

const GROUPS: [(&str, Option<FaultKind>); 4] = [
    ("fast", None),
    ("slow", Some(FaultKind::Slow)),
    ("lazy", Some(FaultKind::Lazy)),
    ("lying", Some(FaultKind::Lie)),
];
const EVICTIONS: &str = "evictions";

fn campaigns(scale: Scale) -> Vec<String> {
    let (nodes, rounds) = scale.pick((48, 16), (24, 3));
    let mut mixed = format!(
        "seeds = 5\nrounds = {rounds}\nnetwork = {{ nodes = {nodes}, committees = 2, referees = 5 }}\n\
         workload = {{ transactions = 40, invalid = 0.1 }}\n\n[matrix]\nleaders = [\"reputation\", \"random\"]\n"
    );
    for (group, kind) in (0..).zip(GROUPS.iter().filter_map(|(_, kind)| *kind)) {
        let members: Vec<u32> = (group * nodes / 12..(group + 1) * nodes / 12).collect();
        mixed += &format!("\n[[fault]]\nkind = \"{kind}\"\nnodes = {members:?}\nrounds = {rounds}\n");
    }
    let when: &[u32] = scale.pick(&[3, 6, 12, 25, 45, 70], &[3]);
    let mut evictions = format!(
        "name = \"{EVICTIONS}\"\nseeds = 3\nrounds = {}\nnetwork = {{ nodes = 17, committees = 2, referees = 3 }}\n\
         workload = {{ transactions = 8 }}\n",
        when[when.len() - 1]
    );
    for round in when {
        evictions += &format!(
            "\n[[fault]]\nround = {round}\nphase = \"intra\"\nkind = \"silence\"\ntarget = \"leader:0\"\n"
        );
    }
    vec![mixed, evictions]
}

fn members(trace: &Trace, group: Option<FaultKind>) -> impl Iterator<Item = usize> {
    let nodes = 0..trace.scenario.network.nodes as NodeId;
    nodes.filter(move |node| trace.faults.get(node).copied() == group).map(usize::from)
}

fn reputation(trace: &Trace, group: Option<FaultKind>, round: usize) -> f64 {
    mean(members(trace, group).filter_map(|node| trace.rounds[round].block.reputation.get(node).copied()))
}

/// One member's income, where 1 is an equal share.
fn income(trace: &Trace, group: Option<FaultKind>) -> f64 {
    let earned =
        |node: usize| trace.per_round(|round| round.block.rewards.get(node).map_or(0.0, |&paid| paid as f64));
    mean(members(trace, group).map(earned)) * trace.nodes() / trace.per_round(|round| round.block.fees as f64)
}

/// The group's share of the leaders' seats.
fn seats(trace: &Trace, group: Option<FaultKind>) -> f64 {
    let leaders = trace.rounds.iter().skip(1).flat_map(|round| &round.leaders);
    mean(leaders.map(|leader| f64::from(trace.faults.get(leader).copied() == group)))
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = Findings::with_headings(&[
        "seed",
        "leaders",
        "group",
        "round",
        "reputation",
        "income",
        "leader_seats",
    ]);
    let (evicting, mixed): (Vec<&Trace>, Vec<_>) =
        traces.iter().partition(|trace| trace.scenario.name == EVICTIONS);
    for trace in &mixed {
        let (seed, leaders) = (trace.scenario.seed.to_string(), trace.scenario.protocol.leaders.to_string());
        for (name, group) in GROUPS {
            let last = trace.rounds.len();
            let numbers =
                [last as f64, reputation(trace, group, last - 1), income(trace, group), seats(trace, group)];
            findings.row(&[&seed, &leaders, name], numbers);
        }
    }
    let (by_merit, by_lot): (Vec<&Trace>, Vec<_>) =
        mixed.into_iter().partition(|trace| trace.scenario.protocol.leaders == Leaders::Reputation);
    earnings(&mut findings, &by_merit);
    leadership(&mut findings, [&by_merit, &by_lot]);
    punishment(&mut findings, &evicting);
    findings
}

fn earnings(findings: &mut Findings, traces: &[&Trace]) {
    let history = |group| -> Curve {
        curve(traces.iter().flat_map(|trace| {
            (0..trace.rounds.len()).map(move |round| (round as f64 + 1.0, reputation(trace, group, round)))
        }))
    };
    let reputations = GROUPS.map(|(_, group)| ends(&history(group))[1].1);
    let incomes = GROUPS.map(|(_, group)| mean(traces.iter().map(|trace| income(trace, group))));
    let listed = |values: [String; 4]| {
        GROUPS
            .iter()
            .zip(values)
            .map(|((name, _), value)| format!("{name} {value}"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let is_falling = |values: [f64; 4]| values.windows(2).all(|pair| pair[0] > pair[1]);
    findings.claim(
        "Reputation reflects a node's honest computing power, and income follows reputation (Incentive Analysis).",
        Holds::of(&[is_falling(reputations), is_falling(incomes)]),
        format!("Final reputation: {}. Income against an equal share: {}.", listed(reputations.map(figure)), listed(incomes.map(percent))),
    );
    let series = GROUPS.map(|(name, group)| Series::measured(name, history(group)));
    findings.plot(
        "reputation",
        "Reputation by kind of node",
        [Axis::linear("round"), Axis::linear("mean reputation")],
        series,
    );
    let bar = |(name, group): (&str, _)| {
        Some((name.into(), Spread::of(traces.iter().map(|trace| 100.0 * income(trace, group)))?))
    };
    let bars = Bars {
        title: "Income by kind of node".into(),
        unit: "% of an equal share".into(),
        bars: GROUPS.into_iter().filter_map(bar).collect(),
    };
    findings.plots.push(("income".into(), bars.to_svg()));
}

fn leadership(findings: &mut Findings, policies: [&[&Trace]; 2]) {
    let [by_merit, by_lot] = policies.map(|traces| mean(traces.iter().map(|trace| seats(trace, None))));
    let different = |trace: &&Trace| {
        trace
            .rounds
            .iter()
            .skip(1)
            .flat_map(|round| &round.leaders)
            .collect::<std::collections::BTreeSet<_>>()
            .len() as f64
    };
    let [few, many] = policies.map(|traces| figure(mean(traces.iter().map(different))));
    findings.claim(
        "Choosing leaders by reputation puts the most capable honest nodes in charge.",
        Holds::when(by_merit >= 0.95),
        format!(
            "Fast nodes hold {} of the seats by reputation, and {} at random. In a run, {few} different nodes lead by \
             reputation, and {many} at random.",
            percent(by_merit),
            percent(by_lot)
        ),
    );
    let mut bars = Vec::new();
    for (policy, traces) in ["by reputation", "at random"].into_iter().zip(policies) {
        for (name, group) in GROUPS {
            let share = Spread::of(traces.iter().map(|trace| 100.0 * seats(trace, group)));
            bars.extend(share.map(|share| (format!("{policy}: {name}"), share)));
        }
    }
    findings.plots.push((
        "leaders".into(),
        Bars { title: "Who leads".into(), unit: "% of the leaders' seats".into(), bars }.to_svg(),
    ));
}

/// For each eviction: its round, the leader's reputation before it, and its reward against the other leader's.
fn evictions(trace: &Trace) -> impl Iterator<Item = [f64; 3]> {
    (2..).zip(trace.rounds.windows(2)).filter_map(|(number, pair)| {
        let (before, round) = (&pair[0].block, &pair[1]);
        let evicted = round.evictions.first()?.leader;
        let other = *round.leaders.iter().find(|&&leader| leader != evicted)?;
        let reward = |node: NodeId| round.block.rewards.get(usize::from(node)).map(|&paid| paid as f64);
        Some([
            number.into(),
            *before.reputation.get(usize::from(evicted))?,
            reward(evicted)? / reward(other)?,
        ])
    })
}

fn punishment(findings: &mut Findings, traces: &[&Trace]) {
    for trace in traces {
        for numbers in evictions(trace) {
            let [round, reputation, kept] = numbers;
            findings.row(
                &[&trace.scenario.seed.to_string(), "reputation", "evicted"],
                [round, reputation, kept, f64::NAN],
            );
        }
    }
    let by_round =
        |column: usize| curve(traces.iter().flat_map(|trace| evictions(trace)).map(|it| (it[0], it[column])));
    let kept: Curve = by_round(1)
        .into_iter()
        .zip(by_round(2))
        .map(|((_, before), (_, kept))| (before.mean, kept))
        .collect();
    let [(low, most), (high, least)] = ends(&kept);
    findings.claim(
        "An evicted leader's income falls to about a third (Punishment on Reputation).",
        Holds::when(least <= 0.4),
        format!(
            "It keeps {} at a reputation of {}, and {} at {}. The cube root nears a third only in the limit.",
            percent(most),
            figure(low),
            percent(least),
            figure(high)
        ),
    );
    let formula =
        (0..=50).map(|step| 1.0 + (high - 1.0) * f64::from(step) / 50.0).map(|x| (x, g(x.cbrt()) / g(x)));
    let series = [
        Series::measured("against the other leader", kept),
        Series::formula("g(∛x) / g(x)", formula),
        Series::formula("the paper's third", [(0.0, 1.0 / 3.0), (high, 1.0 / 3.0)]),
    ];
    let axes = [Axis::linear("reputation x before the eviction"), Axis::linear("share of the reward kept")];
    findings.plot("eviction", "What an eviction costs", axes, series);
}
