//! Table II: messages, bytes and storage by role and phase, against c and m.

use cycledger_protocol::Phase;
use cycledger_scenario::names::Named;

use super::statistics::{Curve, curve, ends, exponent, percent};
use super::traffic::{Load, Role};
use super::{Design, Findings, Holds, Scale, Trace};
use crate::chart::page::{self, element};
use crate::chart::{Axis, Series, figure};

pub(super) const DESIGN: Design = Design {
    title: "Table II: complexity",
    method: "One sweep grows the committee size c, and the other the number of committees m. The referees, the partial \
        sets and the transactions per committee stay fixed; half of those cross shards. Figures are for one node of a \
        role in one round. Messages and bytes count both what it sends and what it receives, and the block phase \
        includes the hand-over to the next round's seats. Stored bytes are the most that it holds during a phase, in \
        the wire encoding, with its ledger and headers and without the list of public keys. Growth is the slope of a \
        least-squares line through the logarithms. Constant terms pull it down at \
        these sizes, so a cell that fails is the firmer result. A cell holds if neither exponent is more than 0.3 above \
        the paper's. A node keeps things from phase to phase, so storage is held to the largest entry of its column.",
    campaigns,
    conclude,
};

const TOLERANCE: f64 = 0.3;
const BY_SIZE: &str = "c";
const BY_NUMBER: &str = "m";

type Measure = fn(Load) -> f64;
/// An order of growth, with its exponents of c and m.
type Order = (&'static str, [f64; 2]);
const NONE: Order = ("none", [f64::NEG_INFINITY; 2]);
const C: Order = ("c", [1.0, 0.0]);
const C2: Order = ("c²", [2.0, 0.0]);
const M: Order = ("m", [0.0, 1.0]);
const M2: Order = ("m²", [0.0, 2.0]);
const N: Order = ("n", [1.0, 1.0]);
const MN: Order = ("mn", [1.0, 2.0]);

/// Table II's communication, by phase and then role.
const COMMUNICATION: [[Order; 3]; 7] =
    [[C, C2, NONE], [NONE, C, M2], [C, C, N], [M, N, N], [C, C, N], [NONE, NONE, N], [M, N, MN]];
/// The largest storage in each of its columns.
const STORAGE: [Order; 3] = [C, ("c² + m", [2.0, 1.0]), N];

fn campaigns(scale: Scale) -> Vec<String> {
    let (sizes, numbers): (&[u32], &[u32]) =
        scale.pick((&[12, 24, 48, 96], &[3, 6, 12, 24]), (&[6, 16], &[2, 5]));
    let rounds = scale.pick(2, 1);
    let campaign = |name: &str, size: u32, committees: u32| {
        let (nodes, offered) = (5 + committees * size, 16 * committees);
        format!(
            "name = \"{name}\"\nseeds = 3\nrounds = {rounds}\n\
             network = {{ nodes = {nodes}, committees = {committees}, referees = 5, partial_set = 2 }}\n\
             workload = {{ transactions = {offered}, cross_shard = 0.5, invalid = 0 }}\n"
        )
    };
    let by_size = sizes.iter().map(|&size| campaign(BY_SIZE, size, numbers[0]));
    by_size.chain(numbers.iter().map(|&committees| campaign(BY_NUMBER, sizes[0], committees))).collect()
}

/// A measure against c, and against m.
fn sweeps(traces: &[Trace], measure: impl Fn(&Trace) -> f64) -> [Curve; 2] {
    let sweep = |name: &str, x: fn(&Trace) -> f64| {
        curve(
            traces.iter().filter(|trace| trace.scenario.name == name).map(|trace| (x(trace), measure(trace))),
        )
    };
    [sweep(BY_SIZE, Trace::committee_size), sweep(BY_NUMBER, Trace::committees)]
}

/// One cell of the table, as measured.
struct Cell {
    role: Role,
    phase: Phase,
    paper: Order,
    /// Of c and m. Not numbers if the measure is zero.
    exponents: [f64; 2],
    /// In the smallest network.
    value: f64,
}

impl Cell {
    fn holds(&self) -> bool {
        !self.exponents.iter().zip(self.paper.1).any(|(&measured, paper)| measured > paper + TOLERANCE)
    }

    fn growth(&self) -> String {
        // Rounded first, so that a tiny negative slope does not print as -0.0.
        let [size, number] = self.exponents.map(|exponent| (exponent * 10.0).round() / 10.0 + 0.0);
        if self.value == 0.0 { "none".into() } else { format!("c^{size:.1} m^{number:.1}") }
    }
}

fn cells(traces: &[Trace], measure: Measure, paper: fn(Role, Phase) -> Order) -> Vec<Cell> {
    let cell = |phase, role| {
        let curves = sweeps(traces, |trace| measure(trace.traffic.in_phase(role, phase)));
        Cell {
            role,
            phase,
            paper: paper(role, phase),
            value: ends(&curves[0])[0].1,
            exponents: curves.each_ref().map(exponent),
        }
    };
    Phase::ALL.iter().flat_map(|&phase| Role::VALUES.iter().map(move |&role| cell(phase, role))).collect()
}

/// Adds a table of cells, and the claim that they all hold.
fn judge(findings: &mut Findings, what: &str, cells: &[Cell]) {
    let misses: Vec<_> = cells.iter().filter(|cell| !cell.holds()).collect();
    let named = |role: &Role| {
        let phases: Vec<_> =
            misses.iter().filter(|cell| cell.role == *role).map(|cell| cell.phase.name()).collect();
        (!phases.is_empty()).then(|| format!(" Higher for {role} in: {}.", phases.join(", ")))
    };
    findings.claim(
        &format!("{what} grow no faster than Table II says."),
        Holds::of(&cells.iter().map(Cell::holds).collect::<Vec<_>>()),
        format!("{} of {} cells hold.", cells.len() - misses.len(), cells.len())
            + &Role::VALUES.iter().filter_map(named).collect::<String>(),
    );
    let row = |cells: &[Cell]| {
        let shown = |cell: &Cell| {
            let growth = Holds::when(cell.holds()).badge(&cell.growth());
            format!(
                "{growth} {} paper: {}<br><small>{} in the smallest network</small>",
                if cell.holds() { "✓" } else { "✗" },
                cell.paper.0,
                figure(cell.value)
            )
        };
        [cells[0].phase.to_string()].into_iter().chain(cells.iter().map(shown)).collect()
    };
    let headings = [&["phase"], &Role::words()[..]].concat();
    findings.tables +=
        &(element("h2", what) + &page::table("", &headings, cells.chunks(Role::VALUES.len()).map(row)));
}

fn conclude(traces: &[Trace]) -> Findings {
    let mut findings = sheet(traces);
    let communication = |role, phase| COMMUNICATION[phase as usize][role as usize];
    judge(&mut findings, "Messages", &cells(traces, |load| load.messages, communication));
    judge(&mut findings, "Bytes", &cells(traces, Load::bytes, communication));
    judge(
        &mut findings,
        "Stored bytes",
        &cells(traces, |load| load.stored_bytes, |role, _| STORAGE[role as usize]),
    );
    judge_links(&mut findings, traces);
    let measures: [(&str, &str, Measure); 3] = [
        ("messages", "Messages", |load| load.messages),
        ("bytes", "Traffic in kB", |load| load.bytes() / 1000.0),
        ("stored", "Storage in kB", |load| load.stored_bytes / 1000.0),
    ];
    for (name, what, measure) in measures {
        for (sweep, (letter, x)) in
            [(BY_SIZE, "committee size c"), (BY_NUMBER, "committees m")].into_iter().enumerate()
        {
            let series = |&role: &Role| {
                Series::measured(
                    role.word(),
                    sweeps(traces, |trace| measure(trace.traffic.in_round(role)))[sweep].clone(),
                )
            };
            let (title, axes) =
                (format!("{what} against {letter}"), [Axis::log(x), Axis::log("per node and round")]);
            findings.plot(&format!("{name}-{letter}"), &title, axes, Role::VALUES.iter().map(series));
        }
    }
    findings
}

fn judge_links(findings: &mut Findings, traces: &[Trace]) {
    let grown = || traces.iter().filter(|trace| trace.scenario.name == BY_NUMBER);
    let links = |role| curve(grown().map(|trace| (trace.nodes(), trace.traffic.links(role))));
    let [[_, (nodes, common)], [_, (_, key)], [_, (_, referee)]] =
        [Role::Common, Role::Key, Role::Referee].map(|role| ends(&links(role)));
    let [common, key, referee] = [common, key, referee].map(|peers| peers / (nodes - 1.0));
    findings.claim(
        "The burden on connections is light (Table I). Taken as: no role needs half of a full mesh.",
        Holds::of(&[common, key, referee].map(|share| share < 0.5)),
        format!(
            "Among {nodes} nodes, a common member talks to {} of the others in a round, a key member to {} and a referee to {}.",
            percent(common),
            percent(key),
            percent(referee)
        ),
    );
    let mesh = Series::formula("full mesh", grown().map(|trace| (trace.nodes(), trace.nodes() - 1.0)));
    let series = Role::VALUES.iter().map(|&role| Series::measured(role.word(), links(role))).chain([mesh]);
    findings.plot(
        "links",
        "Links of one node",
        [Axis::linear("nodes"), Axis::linear("peers in a round")],
        series,
    );
}

fn sheet(traces: &[Trace]) -> Findings {
    let mut findings = Findings::with_headings(&[
        "seed",
        "sweep",
        "role",
        "phase",
        "c",
        "m",
        "messages",
        "sent_bytes",
        "received_bytes",
        "stored_bytes",
        "links_in_round",
    ]);
    for trace in traces {
        for (&role, &phase) in
            Role::VALUES.iter().flat_map(|role| Phase::ALL.iter().map(move |phase| (role, phase)))
        {
            let Load { messages, sent_bytes, received_bytes, stored_bytes } =
                trace.traffic.in_phase(role, phase);
            let (size, number, links) =
                (trace.committee_size(), trace.committees(), trace.traffic.links(role));
            findings.row(
                &[&trace.scenario.seed.to_string(), &trace.scenario.name, role.word(), phase.name()],
                [size, number, messages, sent_bytes, received_bytes, stored_bytes, links],
            );
        }
    }
    findings
}
