//! Lessons: their beats in `check`, and turning their pages over HTTP.

use cycledger::scenario::{self, Overrides, presets};
use serde_json::{Value, json};

use crate::live::Served;
use crate::support::{SMALL, Sandbox, Story, preset};

const LESSON: &str = r#"
rounds = 2
[[fault]]
phase = "intra"
kind = "equivocate"
target = "leader:0"
[[beat]]
until = { type = "phase", phase = "commitment" }
say = "Phase {phase}."
ask = "Why?"
answer = "Because."
[[beat]]
until = { type = "witness", charge = "equivocation" }
point = "event:leader"
[[beat]]
say = "The same moment."
[[beat]]
until = "block"
sent = "propose"
"#;

/// The state once the page has been turned.
fn turn(testnet: &Served, to: &str) -> Value {
    assert_eq!(testnet.post(json!({ "type": "beat", "to": to })).0, 200);
    std::iter::repeat_with(|| testnet.get("api/state")).find(|state| state["stepping"] == false).unwrap()
}

#[tokio::test]
async fn every_shipped_lesson_passes_and_reaches_all_its_beats() {
    let names: Vec<_> = presets::offered().into_iter().filter(|name| name.starts_with("lessons/")).collect();
    assert!(names.len() >= 3);
    for name in names {
        assert_eq!(Sandbox::new().cycledger(&["check", &name]).expect(0).stderr, "");
        Story::of(preset(&name)).await.passed();
    }
}

#[test]
fn next_runs_to_each_beat_an_answer_waits_and_back_moves_no_node() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, LESSON, &[]);
    let asked = turn(&testnet, "next");
    assert_eq!(
        (&asked["lesson"]["say"], &asked["lesson"]["answer"]),
        (&json!("Phase commitment."), &json!(null))
    );
    assert_eq!(turn(&testnet, "next")["lesson"]["answer"], "Because.");

    let witnessed = turn(&testnet, "next");
    assert_eq!(witnessed["lesson"]["tick"], witnessed["tick"]);
    assert_eq!(witnessed["lesson"]["point"], json!([format!("node:{}", witnessed["leaders"][0])]));

    let back = turn(&testnet, "back");
    assert_eq!((&back["lesson"]["tick"], &back["seq"]), (&asked["tick"], &witnessed["seq"]));
    assert_eq!(turn(&testnet, "next"), witnessed);
}

#[test]
fn a_beat_that_a_teachers_fault_has_spoilt_says_so_and_the_lesson_goes_on() {
    let sandbox = Sandbox::new();
    let testnet = Served::up(&sandbox, &LESSON.replace("rounds = 2", "rounds = 1"), &[]);
    turn(&testnet, "next");
    turn(&testnet, "next");
    assert_eq!(testnet.post(json!({ "type": "fault", "kind": "crash", "target": "committee:0" })).0, 200);
    let before = testnet.get("api/state");

    let spoilt = turn(&testnet, "next");
    assert!(
        spoilt["lesson"]["missed"]
            .as_str()
            .unwrap()
            .contains("by hand, the rest of the run has no event `witness")
    );
    assert_eq!(spoilt["seq"], before["seq"]);
    assert!(turn(&testnet, "next")["lesson"]["missed"].as_str().unwrap().contains("the beat before"));
    let last = turn(&testnet, "next");
    assert_eq!((&last["lesson"]["missed"], &last["blocks"]), (&json!(null), &json!(1)));

    assert_eq!(testnet.post(json!({ "type": "start" })).0, 200);
    assert_eq!(testnet.get("api/state")["lesson"]["beat"], 0);
}

#[test]
fn check_warns_of_a_beat_that_never_comes_and_of_a_field_that_is_not_there() {
    let sandbox = Sandbox::new();
    let lesson = LESSON.replace(r#"kind = "equivocate""#, r#"kind = "crash""#).replace("{phase}", "{leader}");
    sandbox.write("lesson.toml", format!("{SMALL}{lesson}"));
    let warnings = sandbox.cycledger(&["check", "lesson.toml"]).expect(0).stderr;
    assert!(warnings.contains("beat 1 has `{leader}` in `say`"), "{warnings}");
    assert!(warnings.contains("beat 2 is never reached: no event `witness"), "{warnings}");
    assert!(warnings.contains("beat 3 is never reached") && !warnings.contains("beat 4"), "{warnings}");
}

#[test]
fn a_beat_or_an_exercise_that_cannot_work_is_refused() {
    for (keys, cause) in [
        ("[[beat]]\nuntil = 'evicton'", "did you mean `eviction`?"),
        ("[[beat]]\nuntil = { type = 'eviction', committee = 9 }", "there is no committee 9"),
        ("[[beat]]\nshow = 'stroy'", "did you mean `story`?"),
        ("[[beat]]\nsent = 'ecoh'", "did you mean `echo`?"),
        ("[[beat]]\nanswer = 'So.'", "needs its question"),
        ("[[beat]]\npoint = 'event:leader'", "needs an `until`"),
        ("[[beat]]\nuntil = 'eviction'\npoint = 'event:sucessor'", "did you mean `successor`?"),
        ("[[beat]]\npoint = ['referee', 'any']", "cannot point at `any`"),
        ("rounds = 1\n[exercise]\ngoal = ''\nbudget = 1\nkinds = ['crash']", "needs an `[[expect]]`"),
    ] {
        let refusal = scenario::parse("x", &format!("{SMALL}{keys}"), &Overrides::default()).unwrap_err();
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
}
