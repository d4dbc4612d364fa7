//! The binary as a user starts it: `up` with a viewer on the websocket, and `run`.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use cycledger::event::{Event, Happening};
use cycledger::scenario::Scenario;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};

use crate::{BINARY, system};

/// A child that is asked to end, and waited for, when this is dropped.
pub struct Program {
    pub process: Child,
    _folder: TempDir,
}

impl Program {
    pub fn start(
        binary: impl AsRef<OsStr>,
        command: &str,
        scenario: &Scenario,
        arguments: &[&str],
    ) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join("bench.toml"), scenario.to_toml())?;
        let mut process = Command::new(binary);
        process.args([command, "bench.toml"]).args(arguments).current_dir(folder.path());
        Ok(Self { process: process.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?, _folder: folder })
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        if let Ok(None) = self.process.try_wait() {
            let _ = kill_process(Pid::from_child(&self.process), Signal::TERM);
            let _ = self.process.wait();
        }
    }
}

fn line_starting(words: &str, output: Option<impl Read>) -> Result<String> {
    let mut lines =
        output.into_iter().flat_map(|output| BufReader::new(output).lines()).map_while(Result::ok);
    lines
        .find_map(|line| Some(line.strip_prefix(words)?.to_owned()))
        .context(format!("no line starts `{words}`"))
}

/// From starting `cycledger run` until it prints its first block.
pub fn seconds_to_first_block(scenario: &Scenario) -> Result<f64> {
    let begun = Instant::now();
    let mut program = Program::start(BINARY, "run", scenario, &[])?;
    line_starting("round 1: block", program.process.stderr.as_mut())?;
    Ok(begun.elapsed().as_secs_f64())
}

/// A paused `cycledger up`, and its viewer.
pub struct Live {
    program: Program,
    address: String,
    viewer: WebSocket<TcpStream>,
    nodes: Vec<u32>,
    round: u32,
}

impl Live {
    pub fn start(scenario: &Scenario) -> Result<Self> {
        let mut program = Program::start(
            BINARY,
            "up",
            scenario,
            &["--paused", "--speed", "max", "--listen", "127.0.0.1:0"],
        )?;
        let address = line_starting("dashboard: http://", program.process.stdout.as_mut())?.replace('/', "");
        let (viewer, _) =
            tungstenite::client(format!("ws://{address}/ws?after=0"), TcpStream::connect(&address)?)?;
        Ok(Self { program, address, viewer, nodes: Vec::new(), round: 1 })
    }

    /// Runs to the start of the next round, and returns the CPU seconds that it took.
    pub fn run_a_round(&mut self) -> Result<f64> {
        let before = self.cpu_seconds();
        self.command(r#"{"type": "step", "to": "round"}"#)?;
        let round = self.round;
        while self.round == round {
            let Message::Text(batch) = self.viewer.read()? else { continue };
            for event in serde_json::from_str::<Vec<Event>>(&batch)? {
                self.round = event.round;
                if let Happening::Spawned { pid, .. } = event.what {
                    self.nodes.push(pid);
                }
            }
        }
        Ok(self.cpu_seconds() - before)
    }

    /// The orchestrator's.
    pub fn pid(&self) -> u32 {
        self.program.process.id()
    }

    pub fn url(&self, route: &str) -> String {
        format!("http://{}/api/{route}", self.address)
    }

    pub fn cpu_seconds(&self) -> f64 {
        self.nodes.iter().copied().chain([self.program.process.id()]).map(system::cpu_seconds).sum()
    }

    pub fn node_megabytes(&self) -> f64 {
        self.nodes.iter().copied().map(system::megabytes).sum::<f64>() / self.nodes.len() as f64
    }

    fn command(&self, body: &str) -> Result<()> {
        let (mut stream, mut response) = (TcpStream::connect(&self.address)?, String::new());
        let headers =
            format!("Host: {}\r\nContent-Type: application/json\r\nConnection: close", self.address);
        write!(
            stream,
            "POST /api/commands HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{body}",
            body.len()
        )?;
        stream.read_to_string(&mut response)?;
        ensure!(response.starts_with("HTTP/1.1 200"), "the dashboard refused a command: {response}");
        Ok(())
    }
}
