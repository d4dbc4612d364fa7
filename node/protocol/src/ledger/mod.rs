//! The UTXO ledger: coins, transactions and shards.

mod shard;
mod transaction;

pub use shard::{Part, Shard, ShardRoot, ShardState};
pub use transaction::{
    Coin, Flaw, MAX_INPUTS, MAX_OUTPUTS, MAX_TRANSACTION_BYTES, Output, Payment, Transaction, shard_of,
};
