//! What the subcommands share: flags, printing, and signals.

pub mod fault_kinds;
pub mod mistaken;
pub mod output;
pub mod sentences;
pub mod signals;
pub mod testnet_args;
pub mod verdict;

pub use self::testnet_args::TestnetArgs;
