//! A leader that swaps an incoming list for a payment to itself, which the other committee never certified.

use cycledger_protocol::claim::TxList;
use cycledger_protocol::ledger::{Coin, Output, Payment};
use cycledger_protocol::{Hash, SigningKey};

use super::Proxy;

const LOOT: u64 = 1_000_000;

pub(super) fn act(proxy: &mut Proxy<'_>) {
    proxy.rewrite_list(|proxy, list| {
        let TxList::Inter(incoming) = list else { return None };
        let invented = Hash::of("forged", &(proxy.context.me(), proxy.context.round()));
        let thief = SigningKey::from_seed(invented.0);
        let input = Coin { id: invented, owner: thief.public(), amount: LOOT };
        let output = Output { owner: thief.public(), amount: LOOT };
        let mut forged = incoming.clone();
        forged.first_mut()?.transactions =
            vec![Payment::sign(proxy.context.chain_id(), vec![input], vec![output], &[&thief])];
        Some(TxList::Inter(forged))
    });
}
