//! What the basic operations cost on this machine, and the floor that follows from them.

use std::hint::black_box;
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};
use cycledger::scenario::Scenario;
use cycledger_protocol::crypto::{Check, vrf};
use cycledger_protocol::{SigningKey, Verifier};

use crate::system;

const MESSAGE_BYTES: usize = 200;
const REPEATS: usize = 9;

/// CPU seconds for one operation: the best of several measurements.
pub struct Units {
    pub vrf: f64,
    pub batched: f64,
    pub message: f64,
}

impl Units {
    pub fn measure() -> Result<Self> {
        Ok(Self { vrf: vrf_check(), batched: batched_check(), message: message()? })
    }

    /// The CPU seconds that a round cannot do without. For each other member of its committee, a member checks
    /// one VRF proof and eight signatures and handles seven messages. It checks each transaction of its shard.
    pub fn floor(&self, scenario: &Scenario) -> f64 {
        let members = f64::from(scenario.network.nodes - u32::from(scenario.network.referees()));
        let size = members / f64::from(scenario.network.committees());
        let pair = self.vrf + 8.0 * self.batched + 7.0 * self.message;
        members * size * pair + f64::from(scenario.workload.transactions) * size * self.batched
    }
}

fn best_of(operations: usize, mut work: impl FnMut()) -> f64 {
    let timed = |_| {
        let begun = Instant::now();
        work();
        begun.elapsed().as_secs_f64() / operations as f64
    };
    (0..20 * REPEATS).map(timed).fold(f64::INFINITY, f64::min)
}

fn vrf_check() -> f64 {
    let key = vrf::SecretKey::from_seed([1; 32]);
    let (public, (_, proof)) = (key.public(), key.prove(b"round"));
    best_of(16, || (0..16).for_each(|_| assert!(vrf::verify(&public, black_box(b"round"), &proof).is_some())))
}

/// In a batch of 32, with keys that the verifier has not met.
fn batched_check() -> f64 {
    let message = &[7; 80];
    let keys = (0..32).map(|seed| SigningKey::from_seed([seed; 32]));
    let checks: Vec<_> =
        keys.map(|key| Check { key: key.public(), message, signature: key.sign(message) }).collect();
    best_of(checks.len(), || assert!(Verifier::private().verify_each(&checks).iter().all(|valid| *valid)))
}

/// Sending and receiving one message between two processes, over TCP. Counts the CPU time of both.
fn message() -> Result<f64> {
    const EXCHANGES: usize = 2000;
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let port = listener.local_addr()?.port().to_string();
    let mut partner = Command::new(std::env::current_exe()?).args(["echo", &port]).spawn()?;
    let (mut stream, _) = listener.accept()?;
    stream.set_nodelay(true)?;
    let spent = || system::cpu_seconds(std::process::id()) + system::cpu_seconds(partner.id());
    let mut best = f64::INFINITY;
    for _ in 0..REPEATS {
        let (before, mut bytes) = (spent(), [0; MESSAGE_BYTES]);
        for _ in 0..EXCHANGES {
            stream.write_all(&bytes)?;
            stream.read_exact(&mut bytes)?;
        }
        best = best.min((spent() - before) / (2 * EXCHANGES) as f64);
    }
    drop(stream);
    ensure!(partner.wait()?.success(), "the echoing process failed");
    Ok(best)
}

/// The other process of [`message`].
pub fn echo(port: u16) -> Result<()> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.set_nodelay(true)?;
    let mut bytes = [0; MESSAGE_BYTES];
    while stream.read_exact(&mut bytes).is_ok() {
        stream.write_all(&bytes)?;
    }
    Ok(())
}
