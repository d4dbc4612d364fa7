//! What a row of the table of fault kinds can say.

use cycledger_protocol::Phase;
use serde::Serialize;

/// All that is known about one kind of fault.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// Its button on the page.
    pub title: &'static str,
    /// One sentence for the page, the schema and `--help`.
    pub says: &'static str,
    pub traits: Traits,
    /// For the manual: what it does in full, who notices, and what follows while the assumptions hold.
    pub does: &'static str,
    pub noticed_by: &'static str,
    pub outcome: &'static str,
}

/// What programs ask of a kind of fault.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    pub class: Class,
    /// The seats in which it can act, the most usual first. Empty means that it needs none.
    pub seats: &'static [Seat],
    /// The keys of a fault that only some kinds take, as far as this one does.
    pub keys: &'static [&'static str],
    pub needs: Needs,
    /// The last phase in which it can start and still act in that round.
    pub last_phase: Phase,
    /// Whether it happens once, and so takes no duration.
    pub once: bool,
    /// Whether it lasts until it is healed, unless it is given a duration. Others last one round.
    pub until_healed: bool,
    pub drawn: Drawn,
}

/// What a fault acts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Which processes run.
    Process,
    /// When frames arrive.
    Link,
    /// What time a node believes it is.
    Clock,
    /// A node's behaviour, within the rules: an honest node may vote Unknown.
    Weak,
    /// A node's behaviour, against the rules.
    Hostile,
}

/// A node's place in a round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Seat {
    Leader,
    Partial,
    Member,
    Referee,
}

/// What a scenario must have for a fault to take effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    TwoCommittees,
    /// Two committees, and transactions between them.
    CrossShard,
    /// Two committees, and `pre_query = true`.
    PreQuery,
}

/// When a random schedule may draw a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drawn {
    Always,
    /// It breaks synchrony, so only with `inside_assumptions = false`.
    OutsideAssumptions,
    Never,
}

/// The keys of a fault that a node is told along with its behaviour.
#[derive(Clone, Copy)]
pub(crate) struct Amounts {
    pub capacity: u32,
}

pub(super) const fn process() -> Traits {
    Traits::new(Class::Process, &[])
}

pub(super) const fn link() -> Traits {
    Traits::new(Class::Link, &[])
}

pub(super) const fn clock() -> Traits {
    Traits::new(Class::Clock, &[])
}

pub(super) const fn weak(seats: &'static [Seat]) -> Traits {
    Traits::new(Class::Weak, seats)
}

pub(super) const fn hostile(seats: &'static [Seat]) -> Traits {
    Traits::new(Class::Hostile, seats)
}

impl Traits {
    const fn new(class: Class, seats: &'static [Seat]) -> Self {
        Self {
            class,
            seats,
            keys: &[],
            needs: Needs::Nothing,
            last_phase: Phase::Block,
            once: false,
            until_healed: false,
            drawn: Drawn::Always,
        }
    }

    pub(super) const fn keys(self, keys: &'static [&'static str]) -> Self {
        Self { keys, ..self }
    }

    pub(super) const fn needs(self, needs: Needs) -> Self {
        Self { needs, ..self }
    }

    pub(super) const fn acts_until(self, last_phase: Phase) -> Self {
        Self { last_phase, ..self }
    }

    pub(super) const fn once(self) -> Self {
        Self { once: true, ..self }
    }

    pub(super) const fn until_healed(self) -> Self {
        Self { until_healed: true, ..self }
    }

    pub(super) const fn drawn(self, drawn: Drawn) -> Self {
        Self { drawn, ..self }
    }
}

/// Declares `FaultKind` from its rows. A row marked `behaviour` is played by the node's `Behaviour` of the same
/// name, whose fields it fills from [`Amounts`]. Either one without the other does not compile.
macro_rules! fault_kinds {
    ($(
        #[doc = $says:literal]
        $kind:ident = $word:literal, $title:literal $(, behaviour { $($field:ident),* })? => {
            $($column:ident: $value:expr,)+
        }
    )+) => {
        crate::names::named! {
            /// What goes wrong.
            pub enum FaultKind is "fault kind" {
                $(#[doc = $says] $kind = $word,)+
            }
        }

        impl FaultKind {
            /// Its row of the table.
            pub fn row(self) -> &'static Row {
                match self {
                    $(Self::$kind => &const { Row { title: $title, says: $says.trim_ascii(), $($column: $value,)+ } },)+
                }
            }

            pub(crate) fn behaviour(self, amounts: Amounts) -> Option<Behaviour> {
                match self {
                    $(FaultKind::$kind => [$(Behaviour::$kind { $($field: amounts.$field),* })?].into_iter().next(),)+
                }
            }
        }

        impl From<Behaviour> for FaultKind {
            fn from(behaviour: Behaviour) -> Self {
                match behaviour {
                    $($(Behaviour::$kind { $($field: _),* } => Self::$kind,)?)+
                }
            }
        }
    };
}
pub(super) use fault_kinds;
