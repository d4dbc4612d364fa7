//! The two extensions of the paper's Future Works. Each is off unless its switch in `Params` is on.

pub mod committee_block;
pub(crate) mod permit;
pub mod pre_query;
