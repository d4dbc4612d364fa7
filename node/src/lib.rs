//! One CycLedger node: transport, control link, disk and Byzantine behaviours.

mod byzantine;
mod host;
mod observer;
pub mod process;
mod turn;

pub use byzantine::{Behaviour, Conduct};
pub use host::Host;
pub use observer::{Impeachment, Listing, Observed};
pub use turn::{Dispatch, Order, Report, Sent, Setup, Turn};
