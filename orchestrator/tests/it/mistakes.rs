//! Nothing that a user wrote is silently without effect, and a refusal names its true cause.

use cycledger::campaign::{Choices, Plan};
use cycledger::command::{Command, Heal};
use cycledger::engine::EngineKind;
use cycledger::event::Happening;
use cycledger::scenario::{self, Overrides, presets};
use cycledger::testnet::Testnet;

use crate::support::{SMALL, Sandbox, Story, on, small};

fn warnings(text: &str) -> Vec<String> {
    scenario::parse("my.toml", text, &Overrides::default()).unwrap_or_else(|error| panic!("{error}")).warnings
}

#[test]
fn a_key_without_effect_is_a_warning_at_its_place() {
    let cases = [
        ("fault = [{ kind = 'crash', target = 'leader:0', nodes = [3] }]", "1:37: `target` has no effect"),
        ("fault = [{ kind = 'crash', count = 2, nodes = [3] }]", "`count` has no effect"),
        ("fault = [{ kind = 'crash', share = 0.5, nodes = [3] }]", "`share` has no effect"),
        ("fault = [{ kind = 'crash', nodes = [3, 3] }]", "lists a node twice"),
        ("fault = [{ kind = 'join', nodes = [3] }]", "has no effect on `join`"),
        ("fault = [{ kind = 'drop', target = 'node:3', share = 0.5 }]", "a target that is one node"),
        ("fault = [{ kind = 'restart', target = 'referee', stagger = 9 }]", "no effect on one node"),
        ("fault = [{ kind = 'drop', messages = ['echo', 'advice'] }]", "only with `pre_query = true`"),
        ("fault = [{ kind = 'drop', loss = 0 }]", "nothing is lost"),
        ("rounds = 3\nfault = [{ kind = 'lie', every = 3 }]", "ends before the fault comes again"),
        (
            "fault = [{ kind = 'delay', nodes = [1] }, { kind = 'delay', nodes = [1], ticks = 5 }]",
            "by `fault:1`",
        ),
        ("command = [{ tick = 999999, type = 'heal' }]", "`tick` is after the end"),
        ("command = [{ tick = 1, type = 'heal', nodes = [] }]", "nothing is healed"),
        ("network.nodes = 8\nworkload.cross_shard = 0.5", "with a single committee"),
        ("workload = { transactions = 0, shape = 'bitcoin' }", "since `transactions` is 0"),
        ("workload = { cross_shard = 0, invalid_at_destination = 0.5 }", "without cross-shard transactions"),
        ("workload.cross_shard = 0\nprotocol.pre_query = true", "`pre_query` has no effect"),
        ("adversary = { share = 0.02, behaviours = ['lie-pre-query'] }", "without `pre_query = true`"),
        ("rounds = 1\nadversary = { share = 0.02, hunt_leaders = true }", "no effect in one round"),
        ("expect = [{ metric = 'evictions', min = 0 }]", "cannot fail"),
        ("expect = [{ metric = 'early', max = 0 }]", "is always 0"),
        ("expect = [{ commits = 0, by_round = 20 }]", "is after round 10"),
        ("protocol.reselection = false\nexpect = [{ not_evicted = 'leader:0' }]", "cannot fail"),
        ("network = { nodes = 5000, committees = 1 }", "a committee of 4959"),
    ];
    for (text, expected) in cases {
        let warnings = warnings(text);
        assert!(matches!(&warnings[..], [only] if only.contains(expected)), "{text}\n{warnings:#?}");
    }
}

#[test]
fn a_campaigns_key_without_effect_is_a_warning_and_so_is_its_scenarios() {
    let cases = [
        ("network.nodes = 16\nmatrix.nodes = [24]", "is also set outside `[matrix]`"),
        ("matrix.nodes = [24, 32, 24]", "lists 24 twice"),
        ("seeds = 2\n[matrix]", "is empty"),
        ("seeds = 2\non_processes = 3", "`seeds` is only 2"),
        ("scenarios = ['smoke']\nseeds = 99", "every listed file has its own"),
        ("random.kinds = ['lie', 'lie-pre-query']", "`lie-pre-query` is never drawn"),
        ("random.kinds = []", "means all of them"),
        (
            "matrix.nodes = [24, 32]\nfault = [{ kind = 'crash', count = 2, nodes = [3] }]",
            "`count` has no effect",
        ),
    ];
    for (text, expected) in cases {
        let warnings = Plan::parse("my.toml", text, &Choices::default()).unwrap().warnings;
        assert!(matches!(&warnings[..], [only] if only.contains(expected)), "{text}\n{warnings:#?}");
    }
}

#[test]
fn no_preset_has_a_key_without_effect() {
    assert_eq!(warnings(&presets::text(presets::DEFAULT).unwrap()), [""; 0]);
    for name in presets::all_names() {
        let plan = Plan::parse(&name, &presets::text(&name).unwrap(), &Choices::default()).unwrap();
        let unused = plan.warnings.iter().filter(|it| it.contains("no effect") || it.contains("cannot fail"));
        assert_eq!(unused.collect::<Vec<_>>(), [""; 0]);
    }
}

#[tokio::test]
async fn what_only_the_run_can_tell_is_noted_in_its_summary() {
    let story = Story::of(small(
        "rounds = 1
        fault = [
            { kind = 'crash', nodes = [3] },
            { kind = 'lazy', nodes = [3, 4], phase = 'commitment', optional = true },
            { kind = 'censor', target = 'leader:0', optional = true },
            { kind = 'crash', nodes = [4], disk = 'wiped', optional = true, phase = 'block' },
        ]
        command = [
            { tick = 1, type = 'pay', amount = 999999999999999 },
            { tick = 2, type = 'fault', kind = 'bad-deal', target = 'leader:1' },
            { tick = 999999, type = 'heal' },
        ]
        expect = [{ commits = 0, optional = true }, { not_evicted = 'node:3', optional = true }]",
    ))
    .await
    .passed();

    let notes: Vec<_> =
        story.summary.notes.iter().map(|note| format!("{}: {}", note.id, note.text)).collect();
    for expected in [
        "command.0: the command at tick 1 (pay) was refused: the wallets of shard 0",
        "command.2: the command at tick 999999 (heal) was never given",
        "command: bad-deal on leader:1: it never took effect",
        "fault.1: lazy on nodes [3, 4] (commitment): it hit 1 of 2 nodes",
        "fault.2: censor on leader:0: it never took effect",
        "fault.3: crash on nodes [4] (block): node 4 never came back",
        "expect.1: node:3 not evicted (optional) measured nothing",
    ] {
        assert!(notes.iter().any(|note| note.starts_with(expected)), "no {expected:?} in {notes:#?}");
    }
    assert!(!notes.iter().any(|note| note.starts_with("fault.0") || note.starts_with("expect.0")));
}

#[test]
fn a_refused_command_shows_in_every_report() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", format!("rounds = 1\n{SMALL}command = [{{ tick = 1, type = 'heal' }}]"));
    let run = sandbox.cycledger(&["run", "my.toml", "--engine", "sim", "--junit", "junit.xml"]).expect(0);
    let campaign = sandbox.cycledger(&["campaign", "my.toml"]).expect(0);

    for report in [run.stdout, campaign.stdout, std::fs::read_to_string(sandbox.path("junit.xml")).unwrap()] {
        assert!(
            report.contains("command.0: the command at tick 1 (heal) was refused: there is nothing"),
            "{report}"
        );
    }
}

#[test]
fn too_many_nodes_are_the_only_complaint() {
    let text = "network.nodes = 1000000000\nfault = [{ kind = 'lie', target = 'leader:20000' }]";
    let refusal = scenario::parse("my.toml", text, &Overrides::default()).unwrap_err();
    assert!(matches!(&refusal.0[..], [only] if only.contains("`nodes` is 1000000000")), "{refusal}");
}

#[test]
fn a_campaigns_own_keys_get_their_cures_too() {
    let cases = [
        ("seeds = 1,000", "write 1000"),
        ("[random]\nfaults = 1-8", "write [1, 8]"),
        ("seeds = 5.0", "write 5"),
        ("scenarios = 'smoke'", "write [\"smoke\"]"),
        ("[random]\nhostile_share = 20%", "write 0.2"),
        ("[random]\nkinds = [crash, freeze]", "write [\"crash\", \"freeze\"]"),
        ("[matrix]\nnodes = [24.0]", "write 24"),
        ("[matrix]\nadversary.share = [10%, 20%]", "write [0.1, 0.2]"),
    ];
    for (text, expected) in cases {
        let shown = Plan::parse("my.toml", text, &Choices::default()).unwrap_err().to_string();
        assert!(shown.contains(expected), "{text}\n{shown}");
    }
}

#[test]
fn a_slip_on_the_command_line_is_told_the_command_that_works() {
    let sandbox = Sandbox::new();
    sandbox.write("many/my.toml", "seeds = 3\n[matrix]\nnodes = [16]");
    sandbox.write("runs/old/run.sqlite", "");
    let campaign = sandbox.cycledger(&["run", "many/my.toml"]).expect(2).stderr;
    assert_eq!(
        campaign,
        "error: many/my.toml is a campaign of many runs, since it has `matrix`: use `cycledger campaign many/my.toml`\n"
    );
    sandbox.cycledger(&["up", "smoke"]).complains(2, "use `cycledger campaign smoke`");
    sandbox.cycledger(&["run", "many"]).complains(2, "`cycledger campaign many`");
    sandbox.cycledger(&["up", "runs/old"]).complains(2, "`cycledger replay runs/old`");
    sandbox.cycledger(&["replay", "many/my.toml"]).complains(2, "is a scenario, not a recorded run");
    sandbox.cycledger(&["check", "many/my.toml", "--nodes", "24"]).complains(0, "no effect on a campaign");
    sandbox.cycledger(&["run", "crash", "--nodes", "1,000"]).complains(2, "write 1000");
    sandbox.cycledger(&["inject", "lie", "any", "--share", "20%"]).complains(2, "write 0.2");
    sandbox.cycledger(&["inject", "crash", "leader-1"]).complains(2, "write `leader:1`");
}

#[test]
fn odds_need_neither_a_size_nor_a_risk() {
    let odds = |more: &[&str]| {
        let question = ["odds", "--json", "--nodes", "2000", "--hostile", "666"];
        Sandbox::new().cycledger(&[&question, more].concat()).expect(0).json()
    };
    assert_eq!(odds(&[]), odds(&["--risk", "1e-9"]));
}

#[tokio::test]
async fn a_command_repeats_with_every_until_it_is_healed_and_may_be_optional() {
    let scenario = small(
        "rounds = 4
        command = [
            { tick = 0, type = 'fault', kind = 'lazy', nodes = [3], every = 1 },
            { tick = 0, type = 'fault', kind = 'crash', nodes = [4] },
            { tick = 0, type = 'fault', kind = 'lie', nodes = [4], optional = true },
        ]",
    );
    let mut testnet = Testnet::start(scenario, on(EngineKind::Sim)).await.unwrap();
    let mut rounds = Vec::new();
    while testnet.summary().is_none() {
        for event in testnet.advance().await.unwrap() {
            rounds.extend(matches!(event.what, Happening::Fault { node: 3, .. }).then_some(event.round));
            if event.round == 3 && matches!(event.what, Happening::Block(_)) {
                testnet.command(Command::Heal(Heal::default())).await.unwrap();
            }
        }
    }

    assert_eq!(rounds, [1, 2, 3]);
    assert!(
        testnet
            .summary()
            .unwrap()
            .notes
            .iter()
            .any(|note| note.text == "lie on nodes [4]: it never took effect")
    );
}

#[test]
fn beats_that_will_not_be_shown_get_a_note() {
    let sandbox = Sandbox::new();
    let beats = "beat = [{ say = 'One' }, { say = 'Two', until = { type = 'block', round = 2 } }]";
    sandbox.write("my.toml", format!("rounds = 2\n{SMALL}{beats}"));
    let run = sandbox.cycledger(&["run", "my.toml", "--engine", "sim", "--rounds", "1"]);
    assert!(run.stderr.contains("dropped the beats from number 2 on"), "{}", run.stderr);
    run.complains(0, "neither shows nor checks a lesson's beats");
}
