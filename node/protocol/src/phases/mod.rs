//! The rules of each phase, in the paper's order. `committee` and `referee` run them.

pub(crate) mod block;
pub(crate) mod commitment;
pub(crate) mod configuration;
pub(crate) mod handover;
pub(crate) mod inter;
pub mod intra;
pub(crate) mod rank;
pub(crate) mod scores;
pub(crate) mod selection;
