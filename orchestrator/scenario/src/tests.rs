use std::path::Path;

use crate::decode::decode;
use crate::names::Named;
use crate::*;

fn read(text: &str) -> Loaded {
    parse("my.toml", text, &Overrides::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(text: &str) -> String {
    parse("my.toml", text, &Overrides::default()).expect_err(text).to_string()
}

#[test]
fn an_empty_file_is_a_scenario_and_every_size_has_seats_that_fit() {
    assert_eq!(read("").scenario, Scenario::default());
    assert!(read("# nothing").warnings[0].contains("no settings"));
    for nodes in 3..=MAX_NODES {
        let network = Network { nodes, ..Network::default() };
        assert!(network.seats() <= nodes.into(), "{nodes} nodes");
    }
}

#[test]
fn every_preset_is_valid_and_reads_back_from_its_own_print() {
    assert!(presets::names().contains(&presets::DEFAULT.to_owned()));
    for name in presets::names() {
        let scenario =
            load(Path::new(&name), &Overrides::default()).unwrap_or_else(|error| panic!("{error}")).scenario;
        assert_eq!(read(&scenario.to_toml()).scenario, scenario, "{name}");
    }
}

#[test]
fn a_problem_is_shown_at_its_line_and_column() {
    let shown =
        refusal("# é\n[network]\ncommittees = 3\n[[fault]]\nkind = \"crash\"\ntarget = \"leader:9\"\n");
    let expected = "my.toml:6:10: `leader:9`: there is no committee 9: the 3 committees are numbered 0 to 2
    target = \"leader:9\"
             ^^^^^^^^^^";
    assert_eq!(shown, expected);
}

#[test]
fn each_mistake_gets_its_cause_and_cure() {
    let cases = [
        ("[network]\nnodez = 9", "2:1: unknown key `nodez` under `[network]`; did you mean `nodes`?"),
        ("nodes = 9", "it belongs under `[network]`"),
        ("[network]\nseed = 9", "it belongs at the top of the file"),
        ("[[faults]]\nkind = 'lie'", "did you mean `fault`?"),
        ("[fault]\nkind = 'lie'", "write this table as `[[fault]]`"),
        ("seed = 1\nSeed = 2", "`seed` is given twice"),
        ("seed = -1", "1:8: invalid value: integer `-1`, expected a whole number from 0"),
        ("seed = ", "my.toml:1:8:"),
        ("name = “Mine”", "curly quotes"),
        ("seed\u{a0}= 1", "no-break"),
        ("rounds = 0", "at least one round"),
        ("[network]\nnodes = 12\ncommittees = 4", "12 nodes are too few for the seats"),
        ("[network]\nnodes = 5001", "the limit is from 3 to 5000"),
        ("[network]\nnodes = 1_000_000_000_000", "the limit is from 3 to 5000"),
        ("{\"rounds\": 3}", "TOML, not JSON or YAML"),
        ("rounds: 3", "TOML, not JSON or YAML"),
        ("[[fault]]\nkind = 'lie'\ntarget = '17'", "write \"node:17\""),
        ("[network]\ncapacity = [9, 2]", "lowest first"),
        ("[workload]\ntransactions = 100001", "the limit is from 0 to 100000"),
        ("[workload]\ninvalid = nan", "a share from 0 to 1"),
        ("[adversary]\nshare = 40", "for 40% write 0.4"),
        ("[adversary]\nbehaviours = ['lie', 'crash']", "2:22: `crash` is not a behaviour"),
        ("[[fault]]\nround = 2", "this table needs the key `kind`"),
        ("[[fault]]\nkind = 'crsh'", "2:8: unknown fault kind `crsh`; did you mean `crash`?"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'leader'", "needs a number from 0, as in `leader:1`"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'node:64'", "nodes are numbered 0 to 63"),
        ("[[fault]]\nkind = 'lie'\ntarget = 'referee'\ncount = 10", "matches at most 9"),
        ("[[fault]]\nkind = 'crash'\nticks = 3", "`ticks` is for the kind `delay`"),
        ("[[fault]]\nkind = 'join'\ncount = 4990", "passes the limit of 5000 nodes"),
        ("rounds = 3\n[[fault]]\nkind = 'lie'\nround = 4", "4:9: round 4 is after the last round, 3"),
        ("[[fault]]\nkind = 'restart'\ntarget = 'fault:0'", "has hit nobody when this fault starts"),
        ("[[fault]]\nkind = 'lie'\nnodes = []", "picks nobody"),
        ("network.nodes = 3\n[[fault]]\nkind = 'lie'\ntarget = 'member:0'", "there is no common member"),
        ("[[command]]\ntick = 5\ntype = 'pay'\nfrom = 7", "there is no committee 7"),
        ("[[command]]\ntick = 5\ntype = 'pay'\nkind = 'lie'", "unknown field `kind`"),
        ("[[expect]]\nmin = 1", "needs exactly one of"),
        ("[[expect]]\nmetric = 'blocks'", "needs a bound"),
        ("[[expect]]\nmetric = 'blocks'\nmin = 2\nmax = 1", "`min` is above `max`"),
        ("[[expect]]\nmetric = 'blocks'\nmin = 1\ncommittee = 0", "`committee` does not apply"),
        ("[[expect]]\nreputation = 'rises'", "say whose with `target`"),
        ("[[expect]]\nevicted = 'fault:0'", "the scenario has 0 faults"),
    ];
    for (text, expected) in cases {
        let shown = refusal(text);
        assert!(shown.contains(expected), "{text}\n{shown}");
    }
}

#[test]
fn letter_case_and_spaces_change_nothing() {
    let tidy = read("[[fault]]\nkind = 'forge-tally'\nphase = 'intra'\ntarget = 'leader:1'");
    let typed = read("[[Fault]]\nKind = 'Forge_Tally'\nphase = ' INTRA'\ntarget = 'Leader: 1'");
    assert_eq!(typed.scenario, tidy.scenario);
    assert_eq!("Leader 1".parse(), Ok(Target::Leader(Some(1))));
}

#[test]
fn files_as_people_save_them_read_the_same() {
    let text = "# café\nname = \"Zoë’s\"\n";
    let utf16 =
        |order: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
    let saved = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{text}")),
        utf16(u16::to_be_bytes, &format!("\u{feff}{text}")),
        utf16(u16::to_le_bytes, text),
        b"# caf\xe9\r\nname = \"Zo\xeb\x92s\"\r\n".to_vec(),
    ];
    for bytes in saved {
        assert_eq!(decode(&bytes).as_deref(), Some(text), "{bytes:?}");
    }
    assert_eq!(decode(b"PK\x03\x04\0\0binary"), None);
}

#[test]
fn a_likely_capture_is_a_warning_with_the_exact_odds() {
    let hostile = read("[network]\nnodes = 64\nreferees = 16\ncommittees = 3\n[adversary]\nshare = 0.33");
    assert!(hostile.warnings[0].contains("my.toml:6:9:"), "{:?}", hostile.warnings);
    assert!(hostile.warnings[0].contains("8.50% for a committee of 16"), "{:?}", hostile.warnings);
    assert!(read("[adversary]\nshare = 0.05").warnings.is_empty());
}

#[test]
fn what_can_run_but_will_surprise_is_a_warning() {
    let cases = [
        ("fault = [{ kind = 'censor', target = 'leader:0' }]", "needs a referee as its target"),
        ("fault = [{ kind = 'lie', target = 'referee' }]", "needs a target that votes"),
        ("fault = [{ kind = 'false-accusation', target = 'member:0' }]", "needs a partial member"),
        ("workload.cross_shard = 0\nfault = [{ kind = 'frame-leader' }]", "cross-shard transactions"),
        ("fault = [{ kind = 'omit-members', target = 'leader:0', phase = 'intra' }]", "start by the phase"),
        ("fault = [{ kind = 'crash', round = 11 }]", "`run` stops after round 10"),
        (
            "fault = [{ kind = 'crash', target = 'leader:0' }, { kind = 'restart', target = 'leader:0', round = 2 }]",
            "to restart what crashed",
        ),
        ("network.capacity = [1, 9]", "a backlog will build up"),
        (
            "fault = [{ kind = 'crash', target = 'leader:0', round = 2 }]
            expect = [{ reputation = 'falls', target = 'leader:0' }]",
            "this `leader:0` is round 1's",
        ),
    ];
    for (text, expected) in cases {
        assert!(read(text).warnings.concat().contains(expected), "{text}");
    }
    assert!(read("fault = [{ kind = 'censor', target = 'leader:0', rounds = 9 }]").warnings.is_empty());
}

#[test]
fn fewer_rounds_drop_later_faults_and_what_rests_on_them() {
    let text = "rounds = 6
        fault = [{ kind = 'crash', round = 5 }, { kind = 'silence', round = 2, target = 'leader:0' }]
        expect = [
            { evicted = 'fault:0' }, { evicted = 'fault:1' },
            { metric = 'evictions', min = 2 }, { metric = 'evictions', max = 2 }, { metric = 'blocks', equals = 6 },
        ]";
    let loaded = parse("my.toml", text, &Overrides { rounds: Some(3), ..Overrides::default() }).unwrap();
    let kept: Vec<_> = loaded.scenario.expectations.iter().map(ToString::to_string).collect();
    assert_eq!(kept, ["fault:0 evicted", "evictions at most 2"]);
    assert_eq!(loaded.scenario.faults[0].kind, FaultKind::Silence);
    assert_eq!(loaded.notes.len(), 4);
}

#[test]
fn an_export_is_valid_though_its_commands_named_faults_that_it_drops() {
    let scenario =
        read("fault = [{ kind = 'join', round = 3 }, { kind = 'lie', target = 'node:5' }]").scenario;
    let given = read(
        "fault = [{ kind = 'join' }, { kind = 'lie' }]
        command = [
            { tick = 9, type = 'fault', kind = 'crash', target = 'fault:1', nodes = [5] },
            { tick = 9000, type = 'fault', kind = 'crash', target = 'node:64', nodes = [64] },
        ]",
    );
    let exported = read(&scenario.replaying(&given.scenario.commands, 2).to_toml()).scenario;
    assert_eq!((exported.faults.len(), exported.commands.len()), (1, 1));
}

#[test]
fn the_schema_offers_the_keys_and_their_values() {
    let schema = schema();
    let fault = &schema["properties"]["fault"]["items"];
    assert_eq!(fault["required"], serde_json::json!(["kind"]));
    assert_eq!(fault["properties"]["kind"]["enum"], serde_json::json!(FaultKind::VALUES));
    assert_eq!(fault["properties"]["phase"]["enum"][2], "intra");
    assert_eq!(schema["properties"]["network"]["additionalProperties"], false);
}
