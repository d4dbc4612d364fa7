//! Links between nodes, over real sockets, and what strangers can do to a port.

use std::io::{ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpStream};

use super::control::Address;
use super::inbound::Inbound;
use super::listener::{Listener, MAX_STRANGERS};
use super::outbound::Outbound;
use super::ready;
use super::wire::{self, FrameId, Handshake, Identity, MAX_FRAME};

const SENDER: Identity = Identity { run: [7; 16], node: 0, incarnation: 0 };
const RECEIVER: Identity = Identity { node: 1, ..SENDER };

struct Pair {
    sender: Outbound,
    receiver: Inbound,
    port: u16,
}

fn frame(tick: u64) -> FrameId {
    FrameId { from: SENDER.node, incarnation: 0, tick }
}

impl Pair {
    fn keeping(links: usize) -> Self {
        let listener = Listener::open(RECEIVER).unwrap();
        let port = listener.port().unwrap();
        let mut sender = Outbound::new(SENDER, links);
        sender.readdress(RECEIVER.node, Some(Address { port, incarnation: 0 }));
        Self { sender, receiver: Inbound::new(listener), port }
    }

    /// Returns the peers that have to collect.
    fn send(&mut self, tick: u64, messages: &[&[u8]]) -> Vec<u16> {
        for message in messages {
            self.sender.post(tick, &[RECEIVER.node], message.to_vec());
        }
        self.sender.send().unwrap()
    }

    fn receive(&mut self, tick: u64) -> Vec<u8> {
        loop {
            self.sender.flush().unwrap();
            self.receiver.admit().unwrap();
            if let Some(body) = self.receiver.take(frame(tick)) {
                return body;
            }
            ready::first(&self.receiver.sockets([SENDER.node]), &self.sender.sockets(), None).unwrap();
        }
    }

    fn stranger(&self, bytes: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).unwrap();
        stream.write_all(bytes).unwrap();
        stream
    }
}

fn greeting_and_frame(from: Identity, to: Identity, body: &[u8]) -> Vec<u8> {
    [
        borsh::to_vec(&Handshake { from, to }).unwrap(),
        wire::header(1, body.len()).unwrap().to_vec(),
        body.to_vec(),
    ]
    .concat()
}

fn assert_hung_up(mut stream: TcpStream) {
    let outcome = stream.read(&mut [0]).map_err(|error| error.kind());
    assert!(matches!(outcome, Ok(0) | Err(ErrorKind::ConnectionReset)), "{outcome:?}");
}

#[test]
fn a_delayed_frame_waits_while_a_later_one_is_handled() {
    let mut pair = Pair::keeping(1);
    pair.send(1, &[b"early", b" bird"]);
    pair.send(2, &[b"late"]);

    assert_eq!(pair.receive(2), b"late");
    assert_eq!(pair.receive(1), b"early bird");
}

#[test]
fn a_frame_too_large_for_the_socket_is_collected_and_never_blocks_its_sender() {
    let mut pair = Pair::keeping(1);
    let block: Vec<u8> = (0..=255).cycle().take(20 << 20).collect();

    assert_eq!(pair.send(1, &[&block]), [RECEIVER.node]);
    assert!(!pair.sender.flush().unwrap());
    assert!(pair.receive(1) == block);
}

#[test]
fn small_frames_that_add_up_are_collected_too() {
    let mut pair = Pair::keeping(1);
    pair.send(0, &[b"opens the link"]);
    pair.receive(0);

    let backlogs: Vec<usize> = (1..=5).map(|tick| pair.send(tick, &[&[0; 10_000]]).len()).collect();
    assert_eq!(backlogs, [0, 0, 0, 1, 0]);
}

#[test]
fn frames_outlive_their_link_and_their_sender() {
    let mut pair = Pair::keeping(0);
    for tick in 1..=2 {
        pair.send(tick, &[&[tick as u8]]);
        while !pair.sender.flush().unwrap() {}
        pair.sender.close_spare_links();
    }
    pair.sender = Outbound::new(SENDER, 0);

    assert_eq!((pair.receive(1), pair.receive(2)), (vec![1], vec![2]));
}

#[test]
fn an_accepted_link_closes_with_a_reset_without_inheriting_that_from_the_listener() {
    let mut pair = Pair::keeping(1);
    pair.send(1, &[b"opens the link"]);
    pair.receive(1);

    let sockets = pair.receiver.sockets([SENDER.node]);
    let lingers: Vec<_> =
        sockets.iter().map(|socket| socket2::SockRef::from(socket).linger().unwrap()).collect();
    assert_eq!(lingers, [Some(std::time::Duration::ZERO), None]);
}

#[test]
fn a_sender_is_released_when_its_peer_goes_down() {
    let mut pair = Pair::keeping(1);
    pair.send(1, &[&vec![0; 20 << 20]]);
    pair.sender.readdress(RECEIVER.node, None);

    assert!(pair.sender.flush().unwrap());
    assert!(pair.send(2, &[&vec![0; 20 << 20]]).is_empty());
}

#[test]
fn a_thawed_node_has_lost_what_it_was_sent_before() {
    let mut pair = Pair::keeping(1);
    pair.send(1, &[b"before"]);
    pair.receiver.forget_before(2);
    pair.send(2, &[b"after"]);

    assert_eq!(pair.receive(2), b"after");
    assert!(!pair.receiver.has(frame(1)));
}

#[test]
fn only_this_testnet_and_this_incarnation_get_in() {
    let mut pair = Pair::keeping(1);
    let elsewhere = |identity| Identity { run: [8; 16], ..identity };
    let strangers = [
        b"GET / HTTP/1.1\r\nHost: localhost\r\nAccept: */*\r\n\r\n".to_vec(),
        greeting_and_frame(elsewhere(SENDER), elsewhere(RECEIVER), b"forged"),
        greeting_and_frame(elsewhere(SENDER), RECEIVER, b"forged"),
        greeting_and_frame(SENDER, Identity { incarnation: 1, ..RECEIVER }, b"forged"),
        greeting_and_frame(SENDER, Identity { node: 2, ..RECEIVER }, b"forged"),
    ];
    let strangers = strangers.map(|bytes| pair.stranger(&bytes));
    pair.send(2, &[b"real"]);

    assert_eq!(pair.receive(2), b"real");
    assert!(!pair.receiver.has(frame(1)));
    strangers.into_iter().for_each(assert_hung_up);
}

#[test]
fn an_oversized_frame_ends_its_link_and_no_other() {
    let mut pair = Pair::keeping(1);
    let greeting = borsh::to_vec(&Handshake { from: SENDER, to: RECEIVER }).unwrap();
    let glutton = pair.stranger(&[greeting, borsh::to_vec(&(MAX_FRAME as u32 + 1, 1u64)).unwrap()].concat());
    pair.send(1, &[b"real"]);

    assert_eq!(pair.receive(1), b"real");
    assert_hung_up(glutton);
    assert!(wire::header(1, MAX_FRAME + 1).is_err());
}

#[test]
fn idle_connections_make_room_for_a_peer() {
    let mut pair = Pair::keeping(1);
    let mut idle: Vec<_> = (0..MAX_STRANGERS + 10).map(|_| pair.stranger(b"")).collect();
    pair.send(1, &[b"real"]);

    assert_eq!(pair.receive(1), b"real");
    assert_eq!(pair.receiver.sockets([]).len(), MAX_STRANGERS + 1);
    idle.drain(..10).for_each(assert_hung_up);
}

#[test]
fn a_peer_that_is_slow_with_its_handshake_is_waited_for() {
    let mut pair = Pair::keeping(1);
    let bytes = greeting_and_frame(SENDER, RECEIVER, b"slow");
    let mut peer = pair.stranger(&bytes[..10]);
    pair.receiver.admit().unwrap();
    peer.write_all(&bytes[10..]).unwrap();

    assert_eq!(pair.receive(1), b"slow");
}
