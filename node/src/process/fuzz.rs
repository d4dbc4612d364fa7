//! Seeded fuzzing of everything that a node decodes, with mutants of a real round's traffic.
//!
//! `FUZZ_SEEDS=1000 cargo test fuzz` goes further than the default.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::{Event, Genesis, Message, Params, encode};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::control::{self, Answer, Instruction};
use super::wire::{self, FrameId, FrameReader};
use crate::tests::{NODES, SEED, play_round};
use crate::{Order, Turn};

fn seeds() -> impl Iterator<Item = ChaCha8Rng> {
    let count = std::env::var("FUZZ_SEEDS").map_or(3, |count| count.parse().unwrap());
    (0..count).map(ChaCha8Rng::seed_from_u64)
}

/// One small change, most often near the front, where the tags, numbers and lengths are.
fn mutate(bytes: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let reach = if random.random() { bytes.len() } else { bytes.len().min(24) };
    let place = random.random_range(0..reach);
    match random.random_range(0..8) {
        0 => bytes.truncate(place),
        1 => bytes.insert(place, random.random()),
        2 => bytes[place..].iter_mut().take(4).for_each(|byte| *byte = 0xff),
        3 => bytes[place..].iter_mut().take(4).for_each(|byte| *byte = 0),
        4 => bytes[place] = random.random_range(0..20),
        _ => bytes[place] ^= 1 << random.random_range(0..8),
    }
    bytes
}

/// Runs a small network for one round. `network` decides what arrives of each message.
fn play(mut observe: impl FnMut(&Turn), mut network: impl FnMut(&Arc<Message>) -> Vec<Arc<Message>>) {
    let genesis = Genesis::new(Params::new(2, 1, 3), SEED, NODES, &[]).unwrap();
    play_round(genesis, &[], |_, turn| observe(turn), |_, message| network(message));
}

/// The encodings that `pick` finds in an honest round.
fn corpus(pick: impl Fn(&Turn) -> Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    let mut corpus = Vec::new();
    play(|turn| corpus.extend(pick(turn)), |message| vec![Arc::clone(message)]);
    assert!(corpus.len() > 100, "a round is more than {} samples", corpus.len());
    corpus
}

/// A mutant is refused, or it is the one encoding of the value that it decodes to.
fn assert_canonical<T: BorshSerialize + BorshDeserialize>(corpus: &[Vec<u8>]) {
    let (mut accepted, mut refused) = (0, 0);
    for mut random in seeds() {
        for mutant in corpus.iter().cycle().take(5000).map(|sample| mutate(sample, &mut random)) {
            match borsh::from_slice::<T>(&mutant) {
                Ok(value) => {
                    assert_eq!(encode(&value), mutant);
                    accepted += 1;
                }
                Err(_) => refused += 1,
            }
        }
    }
    assert!(accepted > 100 && refused > 100, "{accepted} accepted, {refused} refused");
}

#[test]
fn a_message_has_one_encoding() {
    let corpus = corpus(|turn| turn.dispatches.iter().map(|dispatch| encode(&dispatch.message)).collect());
    assert_canonical::<Message>(&corpus);
}

#[test]
fn answers_and_instructions_have_one_encoding() {
    assert_canonical::<Answer>(&corpus(|turn| vec![encode(&Answer::Done(1, Box::new(turn.report.clone())))]));
    let frame = FrameId { from: 1, incarnation: 2, tick: 3 };
    let order = Order { tick: 4, conduct: Some(Default::default()), ..Order::default() };
    assert_canonical::<Instruction>(&[
        encode(&Instruction::Tick { order, deliver: vec![frame; 2], discard: vec![frame] }),
        encode(&Instruction::Addresses(vec![
            (1, None),
            (2, Some(control::Address { port: 3, incarnation: 4 })),
        ])),
        encode(&Instruction::Collect(frame)),
    ]);
}

#[test]
fn mutants_that_decode_panic_no_node() {
    for mut random in seeds() {
        let mut placed = 0;
        let with_mutant = |message: &Arc<Message>| {
            let mutants = wire::messages(&mutate(&encode(message), &mut random)).unwrap_or_default();
            // After the real one most mutants are harmless repeats, and before it they may stall the round.
            let mut arriving = [vec![Arc::clone(message)], mutants].concat();
            if random.random_ratio(1, 8) {
                arriving.reverse();
            }
            arriving
        };
        let joined = |event: &&Event| matches!(event, Event::Joined { .. });
        play(|turn| placed += turn.report.events.iter().filter(joined).count(), with_mutant);
        assert!(placed > 0);
    }
}

#[test]
fn frames_are_the_same_however_the_stream_is_cut_or_mangled() {
    let frames_of = |stream: &[u8], piece: usize| {
        let (mut reader, mut frames) = (FrameReader::default(), Vec::new());
        let fed = stream
            .chunks(piece)
            .try_for_each(|bytes| reader.feed(bytes, |tick, body| frames.push((tick, body))));
        (frames, fed.is_ok())
    };
    for mut random in seeds() {
        let frames: Vec<_> = (0..8).map(|tick| (tick, vec![7; random.random_range(0..3) * 20])).collect();
        let framed =
            |(tick, body): &(u64, Vec<u8>)| [&wire::header(*tick, body.len()).unwrap(), &body[..]].concat();
        let stream: Vec<u8> = frames.iter().flat_map(framed).collect();
        for piece in 1..200 {
            assert_eq!(frames_of(&stream, piece), (frames.clone(), true));
            let mutant = mutate(&stream, &mut random);
            assert_eq!(frames_of(&mutant, piece), frames_of(&mutant, usize::MAX));
        }
    }
}

#[test]
fn a_mangled_control_link_ends_without_a_panic_or_a_wait() {
    let mut stream = Vec::new();
    (0..4).for_each(|tick| control::encode(&Instruction::Resume(tick), &mut stream).unwrap());
    let mut errors = 0;
    for mut random in seeds() {
        for _ in 0..1000 {
            let mutant = mutate(&stream, &mut random);
            let mut reader = control::Reader::default();
            assert_eq!(reader.fill(&mutant[..]).unwrap(), !mutant.is_empty());
            let mut reads = std::iter::from_fn(|| reader.take::<Instruction>().transpose());
            errors += usize::from(reads.any(|read| read.is_err()));
        }
    }
    assert!(errors > 100);
}

#[test]
fn control_messages_are_the_same_however_the_stream_is_cut() {
    for mut random in seeds() {
        let sent: Vec<Vec<u8>> = (0..40).map(|byte| vec![byte; random.random_range(0..10_000)]).collect();
        let mut stream = Vec::new();
        sent.iter().for_each(|value| control::encode(value, &mut stream).unwrap());
        let (mut reader, mut rest, mut received) = (control::Reader::default(), &stream[..], Vec::new());
        while reader.fill(std::io::Read::take(&mut rest, random.random_range(1..9000))).unwrap() {
            received.extend(std::iter::from_fn(|| reader.take::<Vec<u8>>().unwrap()));
        }
        assert!(received == sent);
    }
}
