//! What the tests share: a folder to run the binary in, and small networks in this process.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, Stdio};

use cycledger::engine::EngineKind;
use cycledger::event::{Event, Eviction, Happening};
use cycledger::scenario::{self, Overrides, Scenario};
use cycledger::summary::{Summary, Verdict};
use cycledger::testnet::{Options, Testnet};
use rustix::process::{Pid, Signal};
use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_cycledger");

/// Top-level keys for two committees of about ten, with partial sets of three and five referees.
pub const SMALL: &str = "network = { nodes = 24 }\nworkload = { transactions = 24, cross_shard = 0.5 }\n";

/// A scratch folder in which the binary runs.
pub struct Sandbox(TempDir);

/// What a command left behind.
pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// The binary, ready to run here.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(BINARY);
        command.args(args).current_dir(self.0.path()).env_remove("RUST_LOG").stdin(Stdio::null());
        // With a temporary folder of its own, it finds no other test's live testnet.
        command.env("TMPDIR", self.0.path()).env_remove("CYCLEDGER_TOKEN");
        command
    }

    /// Runs the binary to its end.
    pub fn cycledger(&self, args: &[&str]) -> Finished {
        Finished::of(self.command(args))
    }

    /// Starts the binary, to be followed on its standard error.
    pub fn spawn(&self, args: &[&str]) -> Running {
        let mut child = self.command(args).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        Running { stderr: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// `export RUN events` or `export RUN chain`.
    pub fn export(&self, run: &str, what: &str) -> Vec<Value> {
        let export = self.cycledger(&["export", run, what]).expect(0);
        export.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

impl Finished {
    pub fn of(mut command: Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().unwrap_or(-1),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn expect(self, code: i32) -> Self {
        assert_eq!(self.code, code, "stdout: {}\nstderr: {}", self.stdout, self.stderr);
        self
    }

    /// Asserts the exit code and a phrase on standard error.
    #[track_caller]
    pub fn complains(self, code: i32, phrase: &str) {
        assert!(self.stderr.contains(phrase), "no {phrase:?} in: {}", self.stderr);
        self.expect(code);
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// A command that is still going. It is killed when the test ends.
pub struct Running {
    child: Child,
    stderr: BufReader<ChildStderr>,
}

impl Running {
    /// Reads standard error up to the first line with `phrase` in it.
    pub fn wait_for(&mut self, phrase: &str) -> String {
        let mut lines = (&mut self.stderr).lines().map(Result::unwrap);
        lines
            .find(|line| line.contains(phrase))
            .unwrap_or_else(|| panic!("it ended without saying {phrase:?}"))
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Waits for it to end by itself, and returns the exit code.
    pub fn finish(&mut self) -> Option<i32> {
        std::io::copy(&mut self.stderr, &mut std::io::sink()).unwrap();
        self.child.wait().unwrap().code()
    }

    /// Sends a signal, and returns the exit code.
    pub fn stop_with(&mut self, signal: Signal) -> Option<i32> {
        rustix::process::kill_process(Pid::from_child(&self.child), signal).unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// A scenario on the [`SMALL`] network.
pub fn small(text: &str) -> Scenario {
    parse(&format!("{SMALL}{text}"))
}

pub fn parse(text: &str) -> Scenario {
    scenario::parse("test", text, &Overrides::default()).unwrap_or_else(|error| panic!("{error}")).scenario
}

pub fn preset(name: &str) -> Scenario {
    scenario::load(Path::new(name), &Overrides::default()).unwrap_or_else(|error| panic!("{error}")).scenario
}

/// Options for a run in this process that records nothing.
pub fn on(engine: EngineKind) -> Options {
    Options { engine, program: Some(BINARY.into()), ..Options::default() }
}

/// A whole run.
pub struct Story {
    pub summary: Summary,
    pub events: Vec<Event>,
}

impl Story {
    pub async fn on(engine: EngineKind, scenario: Scenario) -> Self {
        let mut events = Vec::new();
        let summary = Testnet::run(scenario, on(engine), |event| events.push(event.clone())).await.unwrap();
        Self { summary, events }
    }

    pub async fn of(scenario: Scenario) -> Self {
        Self::on(EngineKind::Sim, scenario).await
    }

    /// Runs a scenario on both engines, and asserts that they make the same chain.
    pub async fn on_both_engines(scenario: Scenario) -> Self {
        let real = Self::on(EngineKind::Processes, scenario.clone()).await;
        assert_eq!(Self::of(scenario).await.summary.head, real.summary.head, "the engines differ");
        real
    }

    #[track_caller]
    pub fn passed(self) -> Self {
        assert_eq!(self.summary.verdict, Verdict::Pass, "{:#?}", self.summary.failures().collect::<Vec<_>>());
        self
    }

    /// For a run beyond the assumptions, which may be inconclusive.
    #[track_caller]
    pub fn met_its_expectations(self) -> Self {
        assert_ne!(self.summary.verdict, Verdict::Fail, "{:#?}", self.summary.failures().collect::<Vec<_>>());
        self
    }

    pub fn evictions(&self) -> Vec<&Eviction> {
        self.pick(|event| if let Happening::Eviction(eviction) = &event.what { Some(eviction) } else { None })
    }

    pub fn pick<'a, T>(&'a self, choose: impl Fn(&'a Event) -> Option<T>) -> Vec<T> {
        self.events.iter().filter_map(choose).collect()
    }
}
