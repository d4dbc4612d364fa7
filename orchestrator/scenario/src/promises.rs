//! What the auditor checks.

use crate::names::named;

named! {
    /// What the protocol promises while its assumptions hold.
    pub enum Promise is "promise" {
        /// One block per round, one result per committee, term and step.
        Agreement = "agreement",
        /// Only valid transactions reach a block.
        Validity = "validity",
        /// A cross-shard transaction takes effect in all its shards or none.
        Atomicity = "atomicity",
        /// Coins and paid rewards add up to the genesis supply.
        Conservation = "conservation",
        /// An honest leader keeps its seat.
        Soundness = "soundness",
        /// A faulty leader loses its seat in that round.
        Completeness = "completeness",
        /// Rounds end with a block, and valid transactions are committed.
        Liveness = "liveness",
        /// Scores, reputation, rewards and roles follow the formulas.
        Incentives = "incentives",
    }
}

named! {
    /// What the promises rest on.
    pub enum Assumption is "assumption" {
        /// More than half of every committee, and of the referees, are honest and running.
        HonestMajority = "honest-majority",
        /// Every partial set has an honest, running member.
        HonestPartial = "honest-partial",
        /// Messages between honest nodes arrive within Δ or Γ.
        Synchrony = "synchrony",
        /// No more than half of a past round's referees turn hostile while a node has yet to catch up past it.
        HonestHistory = "honest-history",
    }
}
