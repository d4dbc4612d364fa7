use std::collections::BTreeSet;

use super::*;

fn network_of(nodes: u32) -> Scenario {
    let mut base = Scenario { rounds: Some(3), ..Scenario::default() };
    base.network.nodes = nodes;
    base
}

#[test]
fn every_schedule_is_a_valid_scenario_that_depends_only_on_the_seed() {
    for (nodes, inside_assumptions) in
        [(3, false), (7, true), (16, true), (32, true), (32, false), (200, false)]
    {
        let budget = Budget { faults: [1, 20], inside_assumptions, ..Budget::default() };
        for seed in 0..100 {
            let scenario = budget.draw(&network_of(nodes), seed);
            assert_eq!(scenario.validate(), Ok(()), "{}", scenario.to_toml());
            assert_eq!(scenario, budget.draw(&network_of(nodes), seed));
        }
    }
}

#[test]
fn an_open_budget_draws_every_kind_and_a_narrow_one_only_its_own() {
    let kinds = |budget: Budget| -> BTreeSet<_> {
        let mut base = network_of(48);
        base.protocol.pre_query = true;
        (0..300).flat_map(|seed| budget.draw(&base, seed).faults).map(|fault| fault.kind).collect()
    };
    assert_eq!(
        kinds(Budget { inside_assumptions: false, ..Budget::default() }).len(),
        FaultKind::VALUES.iter().filter(|kind| kind.traits().drawn != Drawn::Never).count()
    );
    assert!(!kinds(Budget::default()).contains(&FaultKind::Partition));
    let narrow = vec![FaultKind::Crash, FaultKind::Silence];
    assert_eq!(kinds(Budget { kinds: narrow.clone(), ..Budget::default() }), narrow.into_iter().collect());
}

#[test]
fn no_round_has_more_faulty_nodes_than_the_share_or_half_of_the_referees() {
    let budget = Budget { faults: [30, 30], hostile_share: 0.125, ..Budget::default() };
    for seed in 0..100 {
        let faults = budget.draw(&network_of(32), seed).faults;
        let faulty = |wanted: fn(&Fault) -> bool| -> u32 {
            let spoils = |kind: FaultKind| {
                !kind.is_link() && !matches!(kind, FaultKind::Skew | FaultKind::Join | FaultKind::Leave)
            };
            let counted =
                faults.iter().filter(|fault| fault.round == Some(2) && spoils(fault.kind) && wanted(fault));
            counted.map(|fault| fault.count.unwrap_or(1)).sum()
        };
        assert!(faulty(|_| true) <= 4 && faulty(|fault| fault.target == Target::Referee) <= 2, "seed {seed}");
    }
}

#[test]
fn a_budget_that_would_test_nothing_is_a_problem() {
    let budget = Budget { kinds: vec![FaultKind::Crash], hostile_share: 0.01, ..Budget::default() };
    assert!(budget.problems(&network_of(32))[0].message.contains("no room for any fault"));
    assert_eq!(Budget::default().problems(&network_of(32)), []);
}

#[test]
fn refinements_use_every_key_and_leave_the_drawn_faults_in_their_rounds() {
    let mut keys = BTreeSet::new();
    for seed in 0..200 {
        let draw = |refine| {
            Budget { refine, inside_assumptions: false, ..Budget::default() }.draw(&network_of(32), seed)
        };
        let (plain, refined) = (draw(0.0).faults, draw(0.5).faults);
        let moments =
            |faults: &[Fault]| faults.iter().map(|it| (it.round, it.phase, it.count)).collect::<Vec<_>>();
        assert_eq!(moments(&plain), moments(&refined));
        assert!(
            plain
                .iter()
                .all(|fault| fault.on.is_none() && fault.wait.is_none() && fault.kind != FaultKind::Skew)
        );
        keys.extend(
            refined
                .iter()
                .flat_map(|fault| serde_json::json!(fault).as_object().unwrap().clone())
                .map(|(key, _)| key),
        );
    }
    for key in ["on", "wait", "lasts", "stagger", "direction", "peers", "messages", "disk"] {
        assert!(keys.contains(key), "{key}");
    }
}
