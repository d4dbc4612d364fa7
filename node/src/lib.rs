//! One CycLedger node: transport, control link, disk and Byzantine behaviours.

mod allowance;
mod byzantine;
mod clock;
mod frame;
mod held;
mod host;
mod limits;
mod memory_disk;
mod observer;
pub mod process;
pub mod tamper;
#[cfg(test)]
mod tests;
pub mod tree;
mod turn;
mod twin;

pub use byzantine::{Behaviour, Conduct};
pub use clock::Clock;
pub use frame::Dispatch;
pub use held::{Held, Split};
pub use host::Host;
pub use memory_disk::{Damage, MemoryDisk};
pub use observer::{Impeachment, Listing, Observed};
pub use turn::{Order, Report, Sent, Setup, Turn};
pub use twin::Sides;
