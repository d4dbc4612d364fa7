//! A testnet with somebody watching: `up` and `replay` serve the dashboard, and `inject`, `heal`, `pay`
//! and `watch` reach it from another terminal.

pub mod act;
mod browser;
mod by_hand;
mod client;
mod control;
mod debugger;
mod driver;
mod exercise;
mod lesson;
mod listen;
mod pace;
mod registry;
pub mod replay;
mod run;
mod source;
mod traffic;
pub mod up;
pub mod watch;
