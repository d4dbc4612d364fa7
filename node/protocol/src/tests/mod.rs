//! The checks that nodes make, each against something forged. Whole runs are tested with the orchestrator.

mod attacks;
mod certificates;
mod extensions;
mod gate;
mod ledger;
mod mangled;
mod network;
mod ranks;
mod safety;
mod witnesses;
