//! The process engine against the real binary: equal blocks, signals, strangers on ports, limits.

mod agreement;
mod exits;
mod limits;
mod outside;
mod ports;

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Lines, Read};
use std::process::{Child, ChildStderr, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use cycledger::engine::EngineKind;
use cycledger::event::{Event, Happening};
use cycledger::scenario;
use cycledger::seats::Seats;
use cycledger::summary::{Summary, Verdict};
use cycledger::testnet::{Options, Testnet};
use cycledger_protocol::{NodeId, Phase, Round};
use rustix::process::{Pid, Signal, kill_process, test_kill_process};
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_cycledger");

/// Two committees that each keep their majority when a node or two are down.
const SMALL: &str = "
    seed = 3
    rounds = 2
    network = { nodes = 21, committees = 2, partial_set = 3, referees = 5 }
    workload = { transactions = 20 }
";

fn signal(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid as i32).unwrap(), signal).unwrap();
}

/// A zombie exists too.
fn exists(pid: u32) -> bool {
    test_kill_process(Pid::from_raw(pid as i32).unwrap()).is_ok()
}

/// A testnet whose clock the test holds.
struct Stepped {
    testnet: Testnet,
    events: Vec<Event>,
    seats: Seats,
    /// Each node's pid and port.
    processes: BTreeMap<NodeId, (u32, u16)>,
}

impl Stepped {
    async fn start(text: &str, engine: EngineKind) -> Self {
        let scenario = scenario::parse("test", text, &Default::default()).unwrap().scenario;
        let options = Options { engine, program: Some(BINARY.into()), ..Options::default() };
        let mut testnet = Testnet::start(scenario, options).await.unwrap();
        let events = testnet.take_events();
        let mut stepped =
            Self { testnet, events: Vec::new(), seats: Seats::default(), processes: BTreeMap::new() };
        stepped.note(events);
        stepped
    }

    fn note(&mut self, events: Vec<Event>) {
        for event in &events {
            self.seats.note(&event.what);
            if let Happening::Spawned { node, pid, port } = event.what {
                self.processes.insert(node, (pid, port));
            }
        }
        self.events.extend(events);
    }

    async fn step(&mut self) {
        assert!(self.testnet.summary().is_none(), "the run is over: {:?}", self.testnet.summary());
        let events = self.testnet.advance().await.unwrap();
        self.note(events);
    }

    async fn run_to(&mut self, round: Round, phase: Phase) {
        while (self.testnet.round(), self.testnet.phase()) < (round, phase) {
            self.step().await;
        }
    }

    async fn run_out(&mut self) -> Summary {
        while self.testnet.summary().is_none() {
            self.step().await;
        }
        self.testnet.summary().unwrap().clone()
    }

    fn saw(&self, what: &Happening) -> bool {
        self.events.iter().any(|event| event.what == *what)
    }

    fn leader(&self, committee: usize) -> NodeId {
        self.seats.committees[committee].leader().unwrap()
    }

    fn pid(&self, node: NodeId) -> u32 {
        self.processes[&node].0
    }
}

/// The head hash that `sim` gives for a scenario, which must pass.
async fn head_in_sim(text: &str) -> String {
    let summary = Stepped::start(text, EngineKind::Sim).await.run_out().await;
    assert_eq!(summary.verdict, Verdict::Pass, "{summary:?}");
    summary.head
}

/// `cycledger run` in the background.
struct Running {
    process: Child,
    log: Lines<BufReader<ChildStderr>>,
    /// By node, as far as the log has been read.
    pids: BTreeMap<NodeId, u32>,
    folder: TempDir,
}

/// What a [`Running`] left behind.
struct Ended {
    status: ExitStatus,
    stdout: String,
    stderr: String,
}

impl Running {
    /// `prelude` is shell text to run first, such as a `ulimit`.
    fn start(text: &str, prelude: &str, arguments: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("test.toml"), text).unwrap();
        // Every node inherits descriptor 3, so standard output ends only when the last of them is gone.
        let mut process = Command::new("sh")
            .args(["-c", &format!("{prelude}\nexec \"$@\" 3>&1"), "sh", BINARY])
            .args(["run", "test.toml", "--json", "--out", "run"])
            .args(arguments)
            .env("RUST_LOG", "cycledger_node=info")
            .current_dir(folder.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let log = BufReader::new(process.stderr.take().unwrap()).lines();
        Self { process, log, pids: BTreeMap::new(), folder }
    }

    /// Reads standard error up to a line that holds `words`.
    fn wait_for(&mut self, words: &str) {
        loop {
            let line = self.log.next().unwrap_or_else(|| panic!("the run ended without `{words}`")).unwrap();
            let number_after =
                |label| line.split_once(label)?.1.split([':', ' ']).next()?.parse::<u32>().ok();
            if let (Some(node), Some(pid)) = (number_after("node "), number_after("pid=")) {
                self.pids.insert(node as NodeId, pid);
            }
            if line.contains(words) {
                return;
            }
        }
    }

    /// Waits for the orchestrator, and gives its nodes five more seconds.
    fn end(&mut self) -> Ended {
        let stderr = self.log.by_ref().map(|line| line.unwrap() + "\n").collect();
        let status = self.process.wait().unwrap();
        let (mut pipe, (sender, all_gone)) = (self.process.stdout.take().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            let mut stdout = String::new();
            pipe.read_to_string(&mut stdout).unwrap();
            sender.send(stdout)
        });
        let stdout = all_gone.recv_timeout(Duration::from_secs(5)).expect("a node outlived its orchestrator");
        Ended { status, stdout, stderr }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }
}

impl Ended {
    /// The summary of a run that passed.
    fn summary(&self) -> Summary {
        assert_eq!(self.status.code(), Some(0), "{}\n{}", self.stderr, self.stdout);
        serde_json::from_str(&self.stdout).unwrap()
    }
}
