//! Faults and payments that start at an event, and that count in ticks.

use cycledger::engine::EngineKind;
use cycledger::event::Event;
use cycledger::scenario::{self, Overrides, Pattern, Scenario};
use cycledger::testnet::{Options, Testnet};
use cycledger_protocol::Tick;
use serde_json::json;

use crate::support::{Story, on, parse};

/// Two committees of about five, and five referees.
pub fn tiny(text: &str) -> Scenario {
    parse(&format!("network.nodes = 16\nworkload.transactions = 4\nprotocol.difficulty = 1\n{text}"))
}

/// The ticks of the events that match.
pub fn ticks(events: &[Event], pattern: &str) -> Vec<Tick> {
    let pattern: Pattern = pattern.parse().unwrap();
    events.iter().filter(|event| pattern.matches(event)).map(|event| event.tick).collect()
}

#[tokio::test]
async fn faults_start_and_end_at_the_ticks_that_their_keys_name() {
    let story = Story::on_both_engines(tiny(
        "rounds = 1
        fault = [
            { phase = 'inter', on = 'certificate', wait = 3, lasts = 4, kind = 'freeze', target = 'event:signers', count = 1 },
            { phase = 'reputation', wait = 5, stagger = 7, lasts = 2, kind = 'skew', nodes = [9, 4, 6], ticks = 1 },
            { phase = 'intra', after = 'vote', wait = 2, kind = 'slow', target = 'partial:0', optional = true },
            { phase = 'intra', after = 'vote', kind = 'lazy', target = 'partial:0', optional = true },
            { on = 'block', stagger = 3, kind = 'join', count = 2 },
        ]
        payment = [{ name = 'tip', on = { type = 'healed', kind = 'freeze' }, wait = 1 }, { name = 'rent', phase = 'intra' }]",
    ));
    let events = story.await.passed().events;
    let at = |pattern| ticks(&events, pattern);

    let certified = at("certificate, step=inter")[0];
    assert_eq!([at("fault, kind=freeze"), at("healed, kind=freeze")], [[certified + 4], [certified + 8]]);
    let phase = at("phase, phase=reputation")[0];
    let turns = ["fault,kind=skew,node=9", "fault,kind=skew,node=4", "fault,kind=skew,node=6"].map(at);
    assert_eq!(turns, [[phase + 5], [phase + 12], [phase + 19]]);
    assert_eq!(at("healed, kind=skew"), [phase + 7, phase + 14, phase + 21]);
    assert_eq!(at("fault, kind=slow"), [at("fault, kind=lazy")[0] + 2]);
    assert_eq!([at("fault, node=16"), at("fault, node=17")], [[at("block")[0] + 1], [at("block")[0] + 4]]);
    assert_eq!(at("payment, name=tip, status=sent"), [certified + 10]);
    assert_eq!(at("payment, name=rent, status=sent"), at("phase, phase=intra"));
}

#[tokio::test]
async fn with_every_a_fault_waits_for_its_event_again() {
    let text = "rounds = 3\nfault = [{ on = 'agreed', every = 2, kind = 'skew', target = 'event:signers', lasts = 1 }]";
    let events = Story::of(tiny(text)).await.passed().events;
    for (round, hit) in [(1, true), (2, false), (3, true)] {
        let first = |what: &str| ticks(&events, &format!("{what}, round={round}")).first().copied();
        assert_eq!(first("fault"), first("agreed").map(|tick| tick + 1).filter(|_| hit));
    }
}

#[tokio::test]
async fn what_never_happens_fails_the_run_and_shows_the_nearest_miss() {
    let story = Story::of(tiny(
        "rounds = 1
        fault = [
            { on = 'eviction', kind = 'crash', target = 'event:successor' },
            { on = { type = 'certificate', committee = 1, term = 1 }, kind = 'crash' },
            { kind = 'drop', loss = 1.0, nodes = [3], messages = ['accuse'] },
            { kind = 'drop', loss = 1.0, nodes = [3], messages = ['echo'] },
            { on = 'block', wait = 100_000, kind = 'crash' },
        ]
        payment = [{ name = 'rent' }, { name = 'late', on = 'eviction' }, { amount = 9_000_000_000_000 }]
        expect = [
            { event = { type = 'payment', name = 'rent', status = 'rejected' } },
            { event = 'block', max = 0 },
            { event = 'certificate', min = 99 },
            { event = 'eviction', each = 'round' },
        ]",
    ));
    let summary = story.await.summary;
    let failures: Vec<_> = summary.failures().map(|check| format!("{} {}", check.id, check.actual)).collect();
    let wanted = [
        ("fault.0", "no event matched `eviction`; the run had no event of that type"),
        ("fault.1", "had term=0"),
        ("fault.2", "no message that it covers was late or lost"),
        ("fault.4", "the run ended before its moment"),
        ("payment.1", "no event matched `eviction`"),
        ("payment.2", "it was never made"),
        ("expect.0", "had status=committed"),
        ("expect.1", "1 match, in round 1"),
        ("expect.2", "8 matches"),
        ("expect.3", "no match in round 1"),
    ];
    assert_eq!(failures.len(), wanted.len(), "{failures:#?}");
    for (failure, (id, phrase)) in failures.iter().zip(wanted) {
        assert!(failure.starts_with(id) && failure.contains(phrase), "{failure}");
    }
}

#[tokio::test]
async fn an_event_that_comes_too_late_and_a_reputation_that_dips_fail() {
    let story = Story::of(tiny(
        "rounds = 3
        fault = [{ round = 2, kind = 'lie', target = 'leader:0' }]
        payment = [{ name = 'rent', round = 2 }]
        expect = [
            { event = { type = 'payment', name = 'rent', status = 'committed' }, by_round = 1 },
            { reputation = 'never-falls', target = 'fault:0' },
            { reputation = 'never-falls', target = 'fault:0', from_round = 3 },
            { reputation = 'never-falls', target = 'honest' },
            { reputation = 'falls', target = 'honest' },
        ]",
    ));
    let summary = story.await.summary;
    let failures: Vec<_> = summary.failures().collect();
    assert_eq!(failures.iter().map(|it| &it.id).collect::<Vec<_>>(), ["expect.0", "expect.1", "expect.4"]);
    assert!(failures[0].actual.contains("in round 2") && failures[0].actual.contains("not in time"));
    assert!(failures[1].actual.ends_with("in round 2"), "{}", failures[1].actual);
}

#[tokio::test]
async fn live_faults_with_every_key_replay_from_the_exported_scenario_and_can_be_called_off() {
    let mut live = Testnet::start(tiny(""), Options { endless: true, ..on(EngineKind::Sim) }).await.unwrap();
    let mut events = live.take_events();
    for command in [
        json!({ "type": "fault", "kind": "freeze", "on": "block" }),
        json!({ "type": "heal" }),
        json!({ "type": "fault", "kind": "crash", "target": "event:leader", "on": "eviction", "disk": "torn", "lasts": 9 }),
        json!({ "type": "fault", "kind": "partition", "target": "leader:0", "direction": "out",
                "peers": ["committee:0", 2], "messages": ["propose"], "lasts": 400 }),
        json!({ "type": "fault", "kind": "skew", "nodes": [7, 1], "ticks": -2, "stagger": 30 }),
        json!({ "type": "fault", "kind": "restart", "target": "referee", "wait": 500, "disk": "stale" }),
        json!({ "type": "fault", "kind": "crash", "on": { "type": "block", "round": 9 } }),
        json!({ "type": "pay", "name": "rent" }),
    ] {
        events.extend(live.command(serde_json::from_value(command).unwrap()).await.unwrap());
    }
    while live.round() < 2 {
        events.extend(live.advance().await.unwrap());
    }

    let again = Story::on(EngineKind::Processes, parse(&live.scenario_so_far())).await;
    for pattern in ["fault,kind=crash", "fault,kind=skew,node=1", "fault,kind=restart", "payment,name=rent"] {
        let first = ticks(&events, pattern);
        assert!(!first.is_empty() && first == ticks(&again.events, pattern), "{pattern}");
    }
    assert_eq!(ticks(&events, &format!("block, hash={}", again.summary.head)).len(), 1);
    assert_eq!(ticks(&events, "fault, kind=freeze"), [0; 0]);
}

#[test]
fn keys_that_cannot_work_are_refused_before_the_run() {
    for (table, cure) in [
        ("fault = [{ kind = 'crash', on = 'evicton' }]", "did you mean `eviction`?"),
        ("fault = [{ kind = 'crash', on = 'spawned' }]", "the engines would differ"),
        ("fault = [{ kind = 'crash', round = 3, on = 'block, round=2' }]", "only from round 3 on"),
        ("fault = [{ kind = 'crash', target = 'event:leader' }]", "is for a fault with `on`"),
        (
            "fault = [{ kind = 'crash', on = 'eviction', target = 'event:sucessor' }]",
            "did you mean `successor`?",
        ),
        (
            "fault = [{ kind = 'crash', on = 'witness', target = 'event:successor' }]",
            "use one of: node, leader",
        ),
        ("fault = [{ kind = 'crash', lasts = 5, rounds = 1 }]", "not both"),
        ("fault = [{ kind = 'restart', lasts = 5 }]", "happens once"),
        ("fault = [{ kind = 'crash', stagger = 0 }]", "counts ticks from 1"),
        ("fault = [{ kind = 'drop', messages = ['ecko'] }]", "did you mean `echo`?"),
        ("fault = [{ kind = 'drop', messages = [] }]", "picks no message"),
        ("fault = [{ kind = 'drop', peers = [3, 64] }]", "there is no `node:64`"),
        ("fault = [{ kind = 'drop', peers = 'fault:1' }, { kind = 'crash' }]", "has hit nobody"),
        ("fault = [{ kind = 'crash', direction = 'in' }]", "not `crash`"),
        ("fault = [{ kind = 'freeze', disk = 'wiped' }]", "`crash` or `restart`"),
        ("fault = [{ kind = 'delay', ticks = -1 }]", "from 1 to 1000"),
        ("fault = [{ kind = 'skew', ticks = -201 }]", "from -200 to 200"),
        ("fault = [{ kind = 'skew', ticks = 0 }]", "changes nothing"),
        ("payment = [{ name = 'a' }, { name = 'a' }]", "also named `a`"),
        (
            "payment = [{ name = 'rent' }]\nexpect = [{ event = 'payment, name=rnet' }]",
            "did you mean `rent`?",
        ),
        ("expect = [{ event = 'eviction, committee=9', max = 0 }]", "no committee 9"),
        ("expect = [{ event = 'eviction', min = 0 }]", "cannot fail"),
    ] {
        let error = scenario::parse("test", table, &Overrides::default()).unwrap_err().to_string();
        assert!(error.contains(cure), "{table}: {error}");
    }
}

#[test]
fn cutting_a_scenario_short_drops_what_waits_for_a_later_round() {
    let mut scenario = tiny(
        "rounds = 3
        payment = [{ name = 'rent', round = 3 }]
        fault = [
            { kind = 'crash', on = 'payment, name=rent' }, { kind = 'restart', round = 2, target = 'fault:0' },
            { kind = 'crash' }, { kind = 'drop', peers = 'fault:2' },
        ]
        expect = [{ event = 'payment, name=rent', max = 9 }, { event = 'block, round=3' }, { event = 'left', max = 0 }]",
    );
    scenario.end_after(2);
    let left = "fault = [{ kind = 'crash' }, { kind = 'drop', peers = 'fault:0' }]\nexpect = [{ event = 'left', max = 0 }]";
    assert_eq!(scenario, tiny(&format!("rounds = 2\n{left}")));
}
