//! The command line: exit codes, reports, and manners in a pipe.

use std::fs::File;
use std::io::Read;
use std::process::{Command, Stdio};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use crate::support::{SMALL, Sandbox};

#[test]
fn a_bad_scenario_exits_2_and_starts_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("typo.toml", "[network]\nnodez = 30\n");
    sandbox.write("huge.toml", vec![b'#'; (1 << 20) + 1]);
    sandbox.cycledger(&["run", "typo.toml"]).complains(2, "typo.toml:2:1: unknown key `nodez`");
    sandbox.cycledger(&["run", "huge.toml"]).complains(2, "limit of 1 MB");
    sandbox.cycledger(&["run", "clasroom"]).complains(2, "did you mean the preset `classroom`?");
    sandbox.cycledger(&["run", "campaigns/smoke"]).complains(2, "use `cycledger campaign campaigns/smoke`");
    sandbox.cycledger(&["run", "large", "--nodes", "20"]).complains(2, "with --nodes, 20 nodes are too few");
    sandbox.cycledger(&["run", "crash", "--rounds", "0"]).complains(2, "--rounds");
    sandbox.cycledger(&["run", "crash", "--junit", "typo.toml/report.xml"]).complains(2, "JUnit");
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn check_prints_the_settings_in_force_as_a_scenario() {
    let sandbox = Sandbox::new();
    let preset = sandbox.cycledger(&["presets", "Crash"]).expect(0).stdout;
    sandbox.write("mes scénarios/un essai.toml", preset);
    let settings = sandbox.cycledger(&["check", "mes scénarios/un essai.toml"]).expect(0).stdout;
    assert!(
        settings.contains("committees = 3\n") && settings.contains("confirm_wait = true\n"),
        "{settings}"
    );

    sandbox.write("again.toml", &settings);
    assert_eq!(sandbox.cycledger(&["check", "again.toml"]).expect(0).stdout, settings);
    assert!(sandbox.cycledger(&["presets"]).expect(0).stdout.contains("classroom"));
}

#[test]
fn a_failed_expectation_exits_1_and_the_scenarios_name_stays_text() {
    let sandbox = Sandbox::new();
    let name = r#"name = "<b>\"&\u001b[2J""#;
    sandbox.write(
        "my.toml",
        format!("{name}\nrounds = 1\n{SMALL}expect = [{{ metric = 'evictions', min = 1 }}]"),
    );
    let run =
        sandbox.cycledger(&["run", "my.toml", "--engine", "sim", "--junit", "out/report.xml"]).expect(1);
    assert!(run.stdout.contains("expected: evictions at least 1\n  actual:   0"), "{}", run.stdout);
    assert!(!run.stdout.contains('\u{1b}') && !run.stderr.contains(['\u{1b}', '\r']));

    let report = std::fs::read_to_string(sandbox.path("out/report.xml")).unwrap();
    assert!(report.contains(r#"classname="&lt;b&gt;&quot;&amp;\u{1b}[2J""#), "{report}");
    assert!(report.contains(r#"tests="1" failures="1" errors="0""#), "{report}");
    assert!(report.contains(r#"<failure message="expected evictions at least 1; actual: 0">"#), "{report}");
}

#[test]
fn a_promise_that_breaks_after_an_assumption_exits_3_and_is_an_error_in_junit() {
    let sandbox = Sandbox::new();
    let fault = "fault = [{ round = 2, kind = 'crash', target = 'referee', count = 3 }]";
    sandbox.write("my.toml", format!("rounds = 2\n{SMALL}{fault}"));
    let run = sandbox.cycledger(&["run", "my.toml", "--engine", "sim", "--junit", "report.xml"]).expect(3);
    assert!(run.stdout.contains("stalled: only 2 of the 5 referees"), "{}", run.stdout);
    let report = std::fs::read_to_string(sandbox.path("report.xml")).unwrap();
    assert!(report.contains(r#"<error message="inconclusive: expected the promise of liveness"#), "{report}");
}

/// What a command writes when both of its outputs are a terminal.
fn at_a_terminal(mut command: Command) -> String {
    let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
    let name = pty::ptsname(&screen, Vec::new()).unwrap();
    let terminal =
        rustix::fs::open(name, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).unwrap();
    let mut child = command.stdout(terminal.try_clone().unwrap()).stderr(terminal).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal that nobody holds any more ends with an error.
    File::from(screen).read_to_end(&mut shown).ok();
    child.wait().unwrap();
    String::from_utf8(shown).unwrap()
}

#[test]
fn a_terminal_gets_colour_and_the_story_unless_no_color_is_set_and_a_pipe_gets_neither() {
    let sandbox = Sandbox::new();
    let args = ["run", "faults/silence", "--engine", "sim", "--rounds", "1"];
    let shown = |no_color: &str| {
        let mut command = sandbox.command(&args);
        command.env("TERM", "xterm").env("NO_COLOR", no_color);
        at_a_terminal(command)
    };
    let has_colour = |text: &str| text.contains("\u{1b}[0m");
    let (coloured, plain) = (shown(""), shown("1"));
    assert!(has_colour(&coloured) && !has_colour(&plain), "{plain:?}");
    assert!(plain.contains("is evicted") && plain.contains("pass: "), "{plain:?}");

    let piped = sandbox.cycledger(&args).expect(0);
    assert!(!piped.stderr.contains("is evicted") && !(piped.stdout + &piped.stderr).contains('\u{1b}'));
}

#[test]
fn fewer_rounds_drop_the_later_fault_with_a_note() {
    let run = Sandbox::new().cycledger(&["run", "crash", "--engine", "sim", "--rounds", "1", "--json"]);
    assert_eq!((&run.json()["verdict"], &run.json()["blocks"]), (&"pass".into(), &1.into()));
    run.complains(0, "note: dropped the fault \"crash on leader:0 in round 3");
}

#[test]
fn a_closed_pipe_is_no_error_and_hides_no_failure() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", format!("rounds = 1\n{SMALL}expect = [{{ metric = 'blocks', min = 2 }}]"));
    let into_closed_pipe = |args: &[&str]| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let both = Stdio::from(writer.try_clone().unwrap());
        sandbox.command(args).stdout(both).stderr(writer).status().unwrap().code()
    };
    assert_eq!(into_closed_pipe(&["run", "my.toml", "--engine", "sim", "--out", "run"]), Some(1));
    for args in
        [&["export", "run", "events"][..], &["presets"], &["schema"], &["completions", "bash"], &["--help"]]
    {
        assert_eq!(into_closed_pipe(args), Some(0), "{args:?}");
    }
}

#[test]
fn every_command_has_help_with_an_example_and_a_completion() {
    let sandbox = Sandbox::new();
    let help = sandbox.cycledger(&["--help"]).expect(0).stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let completions = sandbox.cycledger(&["completions", "zsh"]).expect(0).stdout;
    let commands: Vec<_> = listed.filter(|command| *command != "help").collect();
    assert!(commands.contains(&"run"));
    for command in commands {
        assert!(sandbox.cycledger(&[command, "--help"]).expect(0).stdout.contains("Example"), "{command}");
        assert!(completions.contains(&format!("({command})")), "{command}");
    }
    let version = sandbox.cycledger(&["--version"]).expect(0).stdout;
    assert_eq!(version, format!("cycledger {}\n", env!("CARGO_PKG_VERSION")));
}
