//! A hostile peer that sends nonsense.

use std::sync::Arc;

use super::network::Network;
use crate::{Hash, Message, Step, encode};

/// The message with one byte changed, if it still decodes. Small numbers near the front say where it belongs.
fn mangle(message: &Message, dice: Hash) -> Option<Message> {
    let mut bytes = encode(message);
    let reach = if dice.0[0] < 128 { bytes.len().min(24) } else { bytes.len() };
    let place = usize::from(u16::from_le_bytes([dice.0[1], dice.0[2]])) % reach;
    bytes[place] = [0, 1, 2, 255, dice.0[3]][usize::from(dice.0[4]) % 5];
    borsh::from_slice(&bytes).ok()
}

#[test]
fn spoiled_messages_stop_no_round_and_evict_nobody() {
    for seed in 0..6u8 {
        let network = Network::with(|params| (params.pre_query, params.parallel_blocks) = (true, seed < 3));
        let local = network.pay(&[network.coin(0, 0)], 0, 1);
        let wide = network.pay(&[network.coin(0, 1), network.coin(1, 0)], 1, 1);
        let hostile =
            [network.referee(), network.key_member(0, 1), network.key_member(1, 2)][usize::from(seed % 3)].me;
        let mut network = network.offering(&[local.clone(), wide.clone()]);
        let mut spoiled = 0u32;
        while network.now < network.referee().schedule.closing() {
            for (to, inbox) in network.mail.iter_mut().enumerate() {
                let dice = |index| Hash::of("dice", &(seed, network.now, to as u32, index as u32));
                let copies = inbox.iter().enumerate().filter_map(|(index, (_, it))| mangle(it, dice(index)));
                let copies: Vec<_> = copies.map(|message| (hostile, Arc::new(message))).collect();
                spoiled += copies.len() as u32;
                inbox.extend(copies);
            }
            network.tick();
        }

        let block = network.block();
        assert!(spoiled > 1_000 && network.now > network.referee().schedule.slot(Step::Handover, 0));
        assert!([local, wide].iter().all(|it| block.body.transactions.contains(it)), "seed {seed}");
        assert!(block.header.evictions.is_empty() && block.body.lies.is_empty(), "seed {seed}");
    }
}
