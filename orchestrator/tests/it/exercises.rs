//! Exercises, and marking what students hand in.

use cycledger::scenario::presets;
use serde_json::Value;

use crate::support::Sandbox;

const ANSWERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/answers");

fn crashes(count: u32) -> String {
    format!("[[fault]]\nkind = \"crash\"\ntarget = \"referee\"\ncount = {count}\n")
}

#[test]
fn every_shipped_exercise_has_a_solution_and_a_near_miss_and_needs_a_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("nothing.toml", "");
    let presets: Vec<_> =
        presets::offered().into_iter().filter(|name| name.starts_with("exercises/")).collect();
    assert!(presets.len() >= 5);
    for preset in presets {
        let folder = preset.replace("exercises", ANSWERS);
        let marked =
            sandbox.cycledger(&["mark", &preset, &folder, "nothing.toml", "--json"]).expect(1).stdout;
        let verdict = |line| serde_json::from_str::<Value>(line).unwrap()["verdict"].take();
        let verdicts: Vec<_> = marked.lines().map(verdict).collect();
        assert_eq!(verdicts, ["unsolved", "solved", "unsolved"], "{preset}: {marked}");
    }
}

#[test]
fn each_answer_gets_its_line_and_none_can_change_the_task() {
    let sandbox = Sandbox::new();
    let in_utf_16: Vec<u8> =
        format!("\u{feff}{}", crashes(3)).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let task = presets::text("exercises/stop-the-chain").unwrap();
    let answers = [
        ("a.docx", b"PK\x03\x04\0\0word".to_vec(), "broken", "not a text file"),
        ("b/answer.toml", in_utf_16, "solved", "3 faults, of a budget of 3"),
        ("c.toml", "[[fault]]\nkind = 'crush'".into(), "broken", "did you mean `crash`?"),
        (
            "d.toml",
            (task.replace("budget = 3", "budget = 9") + &crashes(4)).into(),
            "unsolved",
            "4 faults, of a budget of 3",
        ),
        (
            "e.toml",
            (task.replace("referees = 5", "referees = 1") + &crashes(1)).into(),
            "unsolved",
            "[network] was ignored",
        ),
        ("f.toml", crashes(3).replace("crash", "freeze").into(), "unsolved", "may use only: crash"),
        (
            "g.toml",
            "[[fault]]\nkind = 'crash'\ntarget = 'node:99'".into(),
            "unsolved",
            "there is no `node:99`",
        ),
    ];
    for (name, contents, ..) in &answers {
        sandbox.write(&format!("class/{name}"), contents);
    }
    sandbox.write("class/.DS_Store", "");
    sandbox.write("class/task.toml", task);

    let marked = sandbox.cycledger(&["mark", "class/task.toml", "class"]).expect(1).stdout;
    assert_eq!(marked.lines().count(), answers.len(), "{marked}");
    for (line, (name, _, verdict, reason)) in marked.lines().zip(&answers) {
        assert!(line.starts_with(verdict) && line.contains(name) && line.contains(reason), "{line}");
    }
    sandbox.cycledger(&["mark", "class/task.toml", "class/b"]).expect(0);
    sandbox.cycledger(&["mark", "crash", "class"]).complains(2, "has no `[exercise]` table");
    sandbox.cycledger(&["mark", "class/task.toml", "clas"]).complains(2, "no such file or folder");
}
