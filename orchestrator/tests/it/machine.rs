//! Ordinary life on a user's machine: limits, signals, other users, and binaries that come and go.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command, Stdio};

use cycledger::engine::EngineKind;
use cycledger::event::{Event, Happening};
use cycledger::testnet::{Options, Testnet};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BINARY, Finished, SMALL, Sandbox, on, parse};

const TINY: &str = "network.nodes = 8\nworkload.transactions = 2\nprotocol.difficulty = 0\n";

/// Runs shell text in the sandbox, in which `$0` is the binary.
fn shell(sandbox: &Sandbox, script: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, BINARY]).current_dir(sandbox.path("")).env("TMPDIR", sandbox.path(""));
    shell.env_remove("RUST_LOG").stdin(Stdio::null());
    shell
}

/// A script that goes on, with both its outputs. It is killed when the test ends.
struct Background(Child, std::io::Lines<BufReader<std::io::PipeReader>>);

impl Background {
    fn start(sandbox: &Sandbox, script: &str) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        let child =
            shell(sandbox, script).stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        Self(child, BufReader::new(reader).lines())
    }

    /// What follows `phrase` in the next line that has it.
    fn after(&mut self, phrase: &str) -> String {
        let rest = self.1.find_map(|line| Some(line.unwrap().split_once(phrase)?.1.to_owned()));
        rest.unwrap_or_else(|| panic!("it ended without saying {phrase:?}"))
    }

    fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
    }

    fn exit_code(&mut self) -> Option<i32> {
        self.0.wait().unwrap().code()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_too_large_for_sim_is_refused_up_front_with_the_key_to_change() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", "rounds = 1\nnetwork = { nodes = 5000, committees = 2400, partial_set = 1 }");
    for (command, code) in [("run my.toml --engine sim", 4), ("campaign my.toml", 4), ("check my.toml", 0)] {
        let script = format!("ulimit -v 4000000; TOKIO_WORKER_THREADS=2 exec \"$0\" {command}");
        let finished = Finished::of(shell(&sandbox, &script)).expect(code);
        assert!(finished.stderr.contains("MB; use fewer `committees`"), "{}", finished.stderr);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn sim_and_replay_raise_the_limit_on_descriptors_for_a_class() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", TINY);
    for command in ["up my.toml --engine sim --paused --out run", "replay run"] {
        let mut server =
            Background::start(&sandbox, &format!("ulimit -S -n 64; exec \"$0\" {command} --listen 0"));
        let address = server.after("dashboard: http://").replace('/', "");
        let class: Vec<_> = (0..100).map(|_| std::net::TcpStream::connect(&address).unwrap()).collect();
        let state = minreq::get(format!("http://{address}/api/state")).with_timeout(60).send().unwrap();
        assert_eq!((state.status_code, class.len()), (200, 100));
        server.signal(Signal::INT);
        assert_eq!(server.exit_code(), Some(0));
    }
}

#[test]
fn a_second_ctrl_c_ends_a_run_that_is_stuck() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", "rounds = 1\nnetwork.nodes = 8\nworkload.transactions = 0");
    // Opening this pipe for the report blocks, since nobody reads it a second time.
    let script =
        "mkfifo junit.xml; cat junit.xml >/dev/null & exec \"$0\" run my.toml --engine sim --junit junit.xml";
    let mut run = Background::start(&sandbox, script);
    run.after("round 1: block");
    run.signal(Signal::TERM);
    run.after("press Ctrl-C to end at once");
    run.signal(Signal::INT);
    assert_eq!(run.exit_code(), Some(130));
}

#[test]
fn under_nohup_a_run_outlives_its_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", format!("rounds = 5\n{TINY}"));
    let mut run = Background::start(&sandbox, "exec nohup \"$0\" run my.toml");
    run.after("round 1: block");
    run.signal(Signal::HUP);
    run.after("5 blocks");
    assert_eq!(run.exit_code(), Some(0));
}

#[test]
fn a_testnet_restarts_nodes_after_its_binary_is_removed_or_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", TINY);
    let mut up =
        Background::start(&sandbox, "cp \"$0\" copy; exec ./copy up my.toml --paused --listen 0 --out run");
    up.after("dashboard: ");
    std::fs::remove_file(sandbox.path("copy")).unwrap();
    sandbox.write("copy", "another build");

    for node in ["node:3", "node:4"] {
        assert!(sandbox.cycledger(&["inject", "restart", node]).expect(0).stdout.contains("restart"));
    }
    up.signal(Signal::INT);
    assert_eq!(up.exit_code(), Some(0));
    assert!(!sandbox.path("run/disks").exists());
}

#[test]
fn a_campaign_is_resumed_by_a_copy_of_its_binary_and_not_by_another_build_of_the_same_date() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", format!("rounds = 1\n{TINY}"));
    let after = |change: &str| {
        Finished::of(shell(&sandbox, &format!("cp \"$0\" copy; {change}; ./copy campaign my.toml --out out")))
    };
    after("printf a >> copy; touch -t 202001010000 copy").expect(0);
    after("printf a >> copy; touch -t 202101010000 copy").complains(0, "1 of 1 runs are already done");
    after("printf b >> copy; touch -t 202001010000 copy").complains(2, "another build");
}

/// The size of node 0's journal after its last restart, which rewrites it, and the run's events.
async fn journal_and_events(scenario: &str, keep_rounds: Option<u32>) -> (u64, Vec<Event>) {
    let sandbox = Sandbox::new();
    let options = Options { keep_rounds, out: Some(sandbox.path("run")), ..on(EngineKind::Processes) };
    let (mut size, mut events) = (0, Vec::new());
    let watch = |event: &Event| match event.what {
        Happening::Spawned { node: 0, .. } => {
            size = sandbox.path("run/disks/node-0.journal").metadata().unwrap().len()
        }
        Happening::Spawned { .. } | Happening::Finished(_) => {}
        _ => events.push(event.clone()),
    };
    Testnet::run(parse(scenario), options, watch).await.unwrap();
    (size, events)
}

#[tokio::test]
async fn keep_rounds_shortens_journals_and_a_newcomer_still_gets_every_link_from_restarted_nodes() {
    let faults = "fault = [
        { round = 4, phase = 'block', kind = 'restart', nodes = [1], disk = 'stale' },
        { round = 5, kind = 'restart', nodes = [2], disk = 'torn' },
        { round = 5, kind = 'restart', nodes = [3], disk = 'wiped' },
        { round = 7, kind = 'restart', share = 1.0 },
        { round = 8, kind = 'join' },
    ]";
    let scenario = format!("rounds = 9\n{TINY}{faults}");
    let (whole, unbounded) = journal_and_events(&scenario, None).await;
    let (short, bounded) = journal_and_events(&scenario, Some(1)).await;

    // Three links or more are left out, each with two signatures or more.
    assert!(short + 3 * 2 * 64 < whole, "{short} of {whole} bytes");
    assert!(bounded == unbounded);
    assert!(
        bounded.iter().any(|event| matches!(&event.what, Happening::Block(block) if block.participants == 9))
    );
}

#[test]
fn a_run_copied_without_its_log_is_told_so() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", TINY);
    let mut up =
        Background::start(&sandbox, "exec \"$0\" up my.toml --engine sim --paused --listen 0 --out run");
    up.after("dashboard: ");
    drop(up);
    sandbox.write("early/run.sqlite", std::fs::read(sandbox.path("run/run.sqlite")).unwrap());
    for _ in 0..2 {
        sandbox.cycledger(&["export", "early", "events"]).complains(2, "no run.sqlite-wal beside it");
    }
    assert_eq!(sandbox.cycledger(&["export", "run", "events"]).expect(0).stderr, "");

    // Its last writer folds the log into the file, as a long run does every few rounds.
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        use sqlx::Connection;
        let mut writer =
            sqlx::SqliteConnection::connect(sandbox.path("run/run.sqlite").to_str().unwrap()).await.unwrap();
        sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut writer).await.unwrap();
    });
    sandbox.write("late/run.sqlite", std::fs::read(sandbox.path("run/run.sqlite")).unwrap());
    sandbox.cycledger(&["export", "late", "events"]).complains(0, "the last rounds may be missing");
}

/// Linux lists the links here. Each would take a port of its own on macOS.
#[cfg(target_os = "linux")]
#[test]
fn a_testnet_keeps_within_its_share_of_few_ports_also_with_its_half_closed_links() {
    let sandbox = Sandbox::new();
    sandbox
        .write("my.toml", "rounds = 9\nnetwork = { nodes = 80, committees = 8 }\nworkload.transactions = 8");
    let mut run = Background::start(&sandbox, "CYCLEDGER_PORTS=6200 exec \"$0\" run my.toml --out run");
    run.after("round 3: block");
    run.signal(Signal::STOP);
    let events = sandbox.export("run", "events");
    let ports: Vec<_> =
        events.iter().filter_map(|event| Some(format!("0100007F:{:04X}", event["port"].as_u64()?))).collect();
    let table = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let links =
        table.lines().filter(|line| ports.iter().any(|port| line.split_whitespace().nth(2) == Some(port)));

    let held = links.count() + ports.len();
    assert!((1000..=3720).contains(&held), "{held} ports");
    Finished::of(shell(&sandbox, "CYCLEDGER_PORTS=900 exec \"$0\" run my.toml"))
        .complains(4, "the system has 900");
}

#[test]
fn open_hands_the_browser_no_token_that_other_users_could_see() {
    let sandbox = Sandbox::new();
    sandbox.write("my.toml", SMALL);
    for opener in ["bin/xdg-open", "bin/open"] {
        sandbox.write(opener, "#!/bin/sh\necho \"opened $*\" >&3");
        std::fs::set_permissions(sandbox.path(opener), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let script =
        "PATH=$PWD/bin:$PATH exec \"$0\" up my.toml --engine sim --paused --listen 0.0.0.0:0 --open 3>&1";
    let mut up = Background::start(&sandbox, script);
    let (link, page) = (up.after("presenter: "), up.after("opened "));

    assert!(!page.contains(link.split_once("#token=").unwrap().1));
    assert!(std::fs::read_to_string(&page).unwrap().contains(&format!("url={link}\"")));
    assert_eq!(std::fs::metadata(&page).unwrap().permissions().mode() & 0o777, 0o600);
    up.signal(Signal::INT);
    assert_eq!(up.exit_code(), Some(0));
    assert!(!std::path::Path::new(&page).exists());
}
