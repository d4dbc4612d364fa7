//! A testnet for the CycLedger sharded ledger.
