//! The checks that nodes make, each against something forged. Whole runs are tested with the orchestrator.

mod certificates;
mod extensions;
mod ledger;
mod mangled;
mod network;
mod witnesses;
