//! Faults on some links and messages, on disks and on clocks.

use std::collections::BTreeSet;

use cycledger::engine::EngineKind;
use cycledger::scenario::{Assumption, Target};
use cycledger::testnet::Testnet;
use cycledger_protocol::{MessageKind, NodeId, Tick};

use crate::support::{Story, on};
use crate::timing::{ticks, tiny};

/// Runs a scenario, and shows `look` the testnet after each tick.
async fn watch(text: &str, mut look: impl FnMut(&Testnet)) {
    let mut testnet = Testnet::start(tiny(text), on(EngineKind::Sim)).await.unwrap();
    testnet.drive(&mut |testnet: &Testnet, _: &[_]| look(testnet)).await.unwrap();
}

/// The links on which the faults lose anything in round 1.
async fn cut(faults: &str) -> BTreeSet<(NodeId, NodeId)> {
    let mut links = BTreeSet::new();
    let look =
        |testnet: &Testnet| links.extend(testnet.observation().mishaps.iter().map(|it| (it.from, it.to)));
    watch(&format!("rounds = 1\nfault = [{faults}]"), look).await;
    links
}

#[tokio::test]
async fn a_link_is_cut_if_any_fault_covers_it_in_that_direction() {
    let testnet = Testnet::start(tiny(""), on(EngineKind::Sim)).await.unwrap();
    let [a, b, c, d, e] = testnet.matches(Target::Referee)[..] else { panic!("five referees") };
    let faults = format!(
        "{{ kind = 'partition', nodes = [{a}], peers = [{c}, {d}] }},
        {{ kind = 'partition', nodes = [{b}], peers = {d}, direction = 'out' }},
        {{ kind = 'drop', loss = 1.0, nodes = [{b}], peers = 'node:{e}', direction = 'in' }}"
    );
    assert_eq!(cut(&faults).await, [(a, c), (c, a), (a, d), (d, a), (b, d), (e, b)].into());
}

#[tokio::test]
async fn a_fault_on_one_kind_leaves_the_rest_of_its_frame_alone() {
    let fault = |keys| format!("rounds = 1\nfault = [{{ target = 'referee', share = 1.0, {keys} }}]");
    // A referee sends its lock and its confirmation together, and needs only the latter for a decision.
    let decided = async |keys| ticks(&Story::on_both_engines(tiny(&fault(keys))).await.events, "agreed")[0];
    let without_locks = decided("kind = 'drop', loss = 1.0, messages = ['lock']").await;
    let late_confirms = decided("kind = 'delay', ticks = 2, messages = ['confirm']").await;

    let calm = Story::of(tiny("rounds = 1")).await;
    let calm = ticks(&calm.events, "agreed")[0];
    assert_eq!((without_locks, late_confirms), (calm, calm + 2));
}

#[tokio::test]
async fn a_node_asks_for_the_chain_from_where_its_disk_leaves_it() {
    // Late in round 2, when every node has stored both blocks.
    let asked_from = async |disk| {
        let text = format!(
            "rounds = 3\nfault = [{{ round = 2, on = 'block', wait = 60, kind = 'restart', target = 'node:3', disk = '{disk}' }}]"
        );
        let (mut restarted, mut fetched) = (false, 0);
        let look = |testnet: &Testnet| {
            restarted |= testnet.matches(Target::Fault(0)) == [3];
            let blocks =
                testnet.traffic().iter().filter(|(_, it)| it.kind == MessageKind::Block && it.to == [3]);
            if restarted && testnet.round() == 2 {
                fetched = blocks.fold(fetched, |most, (_, sent)| most.max(sent.bytes));
            }
        };
        watch(&text, look).await;
        fetched
    };
    let [kept, torn, stale, wiped] = [
        asked_from("kept").await,
        asked_from("torn").await,
        asked_from("stale").await,
        asked_from("wiped").await,
    ];
    // Both lack only the last block. From genesis it takes another answer, with the links that lead there.
    assert!(
        kept == 0 && 0 < torn && torn == stale && ![0, stale].contains(&wiped),
        "{kept} {torn} {stale} {wiped}"
    );
}

#[tokio::test]
async fn referees_that_come_back_with_less_than_they_wrote_leave_the_same_chain_on_both_engines() {
    let restart = |round, disk| {
        format!(
            "{{ round = {round}, phase = 'block', after = 'confirm', kind = 'restart', target = 'referee', disk = '{disk}' }}"
        )
    };
    let faults =
        [restart(1, "torn"), restart(1, "stale"), restart(2, "wiped"), restart(2, "stale")].join(", ");
    let story = Story::on_both_engines(tiny(&format!("rounds = 3\nfault = [{faults}]"))).await.passed();
    assert_eq!(story.summary.blocks, 3);
}

#[tokio::test]
async fn a_clock_that_is_off_moves_what_its_node_sends() {
    let first_list = async |faults: &str| {
        let mut first: Option<Tick> = None;
        let look = |testnet: &Testnet| {
            let leader = testnet.matches(Target::Leader(Some(0)))[0];
            let lists =
                testnet.traffic().iter().any(|(from, it)| *from == leader && it.kind == MessageKind::TxList);
            first = first.or(lists.then_some(testnet.tick()));
        };
        watch(&format!("rounds = 1\nfault = [{faults}]"), look).await;
        first.unwrap()
    };
    let on_time = first_list("").await;
    assert_eq!(first_list("{ kind = 'skew', target = 'leader:0' }").await, on_time + 2);
    assert_eq!(first_list("{ kind = 'skew', target = 'leader:0', ticks = -2 }").await, on_time - 2);
}

#[tokio::test]
async fn synchrony_tolerates_two_ticks_between_clocks_and_on_links_together() {
    let skew =
        |target, ticks| format!("{{ kind = 'skew', target = '{target}', ticks = {ticks}, rounds = 2 }}");
    let delay = "{ kind = 'delay', target = 'leader:0', ticks = 1 }";
    for (faults, holds) in [
        (format!("{}, {delay}", skew("leader:0", 1)), true),
        (format!("{}, {delay}", skew("leader:0", 2)), false),
        (format!("{}, {}", skew("leader:0", 1), skew("partial:0", -1)), true),
        (format!("{}, {}", skew("leader:0", 2), skew("partial:0", -1)), false),
        (skew("member:0", 3), false),
        (skew("member:0", -3), false),
    ] {
        let summary =
            Story::of(tiny(&format!("rounds = 1\nfault = [{faults}]"))).await.met_its_expectations().summary;
        let wanted = if holds { vec![] } else { vec![Assumption::Synchrony] };
        assert!(
            summary.assumptions_broken == wanted && (!holds || summary.evictions == 0),
            "{faults}: {summary:#?}"
        );
    }
}

#[tokio::test]
async fn a_node_that_opens_a_round_early_is_still_seen_to_take_its_seat() {
    let ahead = "rounds = 2\nfault = [{ kind = 'skew', share = 1.0, ticks = -2, rounds = 2 }]";
    let story = Story::on_both_engines(tiny(ahead)).await.passed();
    assert_eq!(ticks(&story.events, "joined, round=2").len(), ticks(&story.events, "joined, round=1").len());
    assert_eq!((story.summary.evictions, story.summary.assumptions_broken), (0, vec![]));
}
