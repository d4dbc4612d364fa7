//! A node's own clock, which a fault can set behind or ahead of the testnet's.

use borsh::{BorshDeserialize, BorshSerialize};
use cycledger_protocol::Tick;

/// What a node reads at each tick. It never runs backwards: set back, it stands still for that long.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Clock {
    /// The ticks that it is meant to be behind; negative if ahead.
    behind: i32,
    /// What it was about to read when it was last set.
    floor: Tick,
}

impl Clock {
    /// The same clock, set just before `tick` to run so many ticks behind.
    pub fn set(self, behind: i32, tick: Tick) -> Self {
        Self { behind, floor: self.read(tick) }
    }

    /// The ticks that it is meant to be behind.
    pub fn setting(self) -> i32 {
        self.behind
    }

    /// What it read when it was last set.
    pub(crate) fn floor(self) -> Tick {
        self.floor
    }

    pub fn read(self, tick: Tick) -> Tick {
        tick.saturating_add_signed(-i64::from(self.behind)).max(self.floor)
    }

    /// How far behind it really is at `tick`; negative if ahead.
    pub fn behind(self, tick: Tick) -> i64 {
        tick as i64 - self.read(tick) as i64
    }

    /// The first tick at which it reads at least `reading`, and does not stand still.
    pub fn reaches(self, reading: Tick) -> Tick {
        reading.max(self.floor).saturating_add_signed(self.behind.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_jumps_forward_and_stands_still_instead_of_going_back() {
        let readings = |clock: Clock| (10..15).map(|tick| clock.read(tick)).collect::<Vec<_>>();
        let slow = Clock::default().set(3, 10);
        assert_eq!(readings(slow), [10, 10, 10, 10, 11]);
        assert_eq!((slow.behind(11), slow.behind(14), slow.reaches(0), slow.reaches(11)), (1, 3, 13, 14));

        let fast = Clock::default().set(-3, 5);
        assert_eq!(readings(fast), [13, 14, 15, 16, 17]);
        assert_eq!(readings(fast.set(0, 10)), [13, 13, 13, 13, 14]);
    }
}
