//! What other programs can do to a node's port.

use std::io::Write;
use std::net::{Ipv4Addr, TcpStream};

use cycledger_node::process::MAX_STRANGERS;
use cycledger_node::process::wire::{self, Handshake, Identity};

use super::*;

fn connect(port: u16, bytes: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
    stream.write_all(bytes).unwrap();
    stream
}

/// A well-formed call from the same node of another testnet, with a frame for each of the next ticks.
fn from_another_testnet(from: NodeId, to: NodeId, now: u64) -> Vec<u8> {
    let identity = |node| Identity { run: [1; 16], node, incarnation: 0 };
    let handshake = borsh::to_vec(&Handshake { from: identity(from), to: identity(to) }).unwrap();
    handshake.into_iter().chain((now..now + 100).flat_map(|tick| wire::header(tick, 0).unwrap())).collect()
}

#[tokio::test]
async fn strangers_change_nothing_in_the_chain() {
    let mut run = Stepped::start(SMALL, EngineKind::Processes).await;
    let mut strangers = Vec::new();
    for phase in [Phase::Configuration, Phase::Intra, Phase::Block] {
        run.run_to(1, phase).await;
        let leader = run.leader(0);
        for (&node, &(_, port)) in &run.processes {
            strangers.push(connect(port, b"GET / HTTP/1.1\r\nHost: localhost\r\nAccept: */*\r\n\r\n"));
            strangers.push(connect(port, &from_another_testnet(leader, node, run.testnet.tick())));
            drop(connect(port, &[0xff; 4096]));
            drop(connect(port, b"half a hands"));
        }
        strangers.extend((0..MAX_STRANGERS + 8).map(|_| connect(run.processes[&leader].1, b"")));
    }

    assert_eq!(run.run_out().await.head, head_in_sim(SMALL).await);
}

/// Linux answers on all of 127.0.0.0/8, so a node that listened on every interface would be found at the second address.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn nodes_listen_on_127_0_0_1_only() {
    let run = Stepped::start(SMALL, EngineKind::Processes).await;
    for &(_, port) in run.processes.values() {
        TcpStream::connect((Ipv4Addr::LOCALHOST, port)).unwrap();
        let refusal = TcpStream::connect((Ipv4Addr::new(127, 0, 0, 2), port)).unwrap_err();
        assert_eq!(refusal.kind(), std::io::ErrorKind::ConnectionRefused);
    }
}
