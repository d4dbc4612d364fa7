//! The runs under `tests/stored/` were recorded by earlier versions, and must open in this one.

use std::fs;
use std::path::Path;

use cycledger::event::Event;
use cycledger::record::FORMAT_VERSION;

use crate::chain::verified_evidence;
use crate::live::{Served, messages_in};
use crate::support::Sandbox;

#[test]
fn a_stored_run_of_every_format_is_exported_audited_and_replayed() {
    for format in 1..=FORMAT_VERSION {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/stored/format-{format}/run.sqlite"));
        let stored = fs::read(path).expect("a new format needs a stored run: see tests/stored/make.sh");
        let sandbox = Sandbox::new();
        sandbox.write("run/run.sqlite", &stored);

        let (events, chain) = (sandbox.export("run", "events"), sandbox.export("run", "chain"));
        let summary = events.last().unwrap();
        assert_eq!((&summary["head"], &summary["evictions"]), (&chain[3]["hash"], &1.into()));
        for event in &events {
            serde_json::from_value::<Event>(event.clone()).unwrap();
        }
        let reputation = sandbox.cycledger(&["export", "run", "reputation"]).expect(0).stdout;
        assert!(reputation.lines().last().unwrap().starts_with("3,12,"), "the joiner has the last row");
        sandbox.write("again.toml", sandbox.cycledger(&["export", "run", "scenario"]).expect(0).stdout);
        assert_eq!(
            sandbox.cycledger(&["check", "again.toml"]).expect(0).stdout.matches("[[command]]").count(),
            2
        );
        sandbox.cycledger(&["run", "again.toml", "--engine", "sim", "--out", "again"]).expect(0);
        let certified = |run| {
            let events = sandbox.export(run, "events").into_iter().filter(|it| it["type"] == "certificate");
            events.map(|it| it["digest"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
        };
        assert_eq!(certified("again"), certified("run"), "its scenario is signed as it was");

        let audit = sandbox.cycledger(&["audit", "run"]).expect(0).stdout;
        assert_eq!(audit.contains("cannot show that a score was earned"), format == 1, "{audit}");
        assert_eq!(verified_evidence(&sandbox).is_empty(), format == 1);

        let replay = Served::start(&sandbox, &["replay", "run"]);
        assert_eq!(replay.get("api/state")["seq"], summary["seq"]);
        let last_message = messages_in(&replay).as_array().unwrap().last().unwrap()["tick"].as_u64();
        let last_block = events.iter().rfind(|event| event["type"] == "block").unwrap();
        assert!(last_message > last_block["tick"].as_u64(), "format {format}: {last_message:?}");
        assert_eq!(fs::read(sandbox.path("run/run.sqlite")).unwrap(), stored, "reading changed the file");
    }
}
