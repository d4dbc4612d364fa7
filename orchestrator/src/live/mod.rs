//! A testnet with somebody watching: `up` and `replay` serve the dashboard, and `inject`, `heal`, `pay`
//! and `watch` reach it from another terminal.

pub mod act;
mod browser;
mod client;
mod control;
mod driver;
mod exercise;
mod lesson;
mod listen;
mod pace;
mod recorded;
mod registry;
pub mod replay;
mod rerun;
mod source;
mod traffic;
pub mod up;
pub mod watch;
