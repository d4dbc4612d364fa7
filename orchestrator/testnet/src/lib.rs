//! One run: a [`Testnet`] plays a scenario on an [`engine`], tick by tick, offers its [`workload`], and
//! judges what happened by its [`expect`]ations.

pub mod engine;
pub mod expect;
pub mod machine;
mod run;
pub mod workload;

pub use cycledger_audit::{Life, Mishap, Nodes, Observation};
pub use cycledger_scenario::in_force::{Active, Cause, Faults};

pub use self::run::{Driver, Intercepted, Options, Testnet};
