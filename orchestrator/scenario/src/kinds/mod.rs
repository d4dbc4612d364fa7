//! The kinds of fault. `table.rs` declares each one, and everything else asks its row.

mod row;
mod table;

pub(crate) use self::row::Amounts;
pub use self::row::{Class, Drawn, Needs, Row, Seat, Traits};
pub use self::table::FaultKind;
use crate::names::Named;

impl FaultKind {
    pub fn traits(self) -> &'static Traits {
        &self.row().traits
    }

    /// Every kind with its sentence, which editors show.
    pub(crate) fn described() -> String {
        let line = |kind: &Self| format!("\n- {kind}: {}", kind.row().says);
        "What goes wrong.".to_owned() + &Self::VALUES.iter().map(line).collect::<String>()
    }

    /// Whether it changes which processes run.
    pub fn is_process(self) -> bool {
        self.traits().class == Class::Process
    }

    /// Whether it changes when frames arrive.
    pub fn is_link(self) -> bool {
        self.traits().class == Class::Link
    }

    /// Whether it changes how a running node behaves.
    pub fn is_behaviour(self) -> bool {
        matches!(self.traits().class, Class::Weak | Class::Hostile)
    }

    /// Whether a node with it breaks the protocol on purpose. An honest node may vote Unknown.
    pub fn is_hostile(self) -> bool {
        self.traits().class == Class::Hostile
    }

    /// Whether it needs a leader's seat, and so waits until its node leads.
    pub fn is_leaders(self) -> bool {
        self.traits().seats.first() == Some(&Seat::Leader)
    }
}
