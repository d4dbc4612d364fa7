//! Copies of a run at some ticks, within a budget of memory: many near the tick in view, and fewer further off.

use std::collections::BTreeMap;

use cycledger_protocol::Tick;

/// Each copy counts as a whole run in `sim` does.
pub const BUDGET: u64 = 512 << 20;
const MOST: usize = 48;
/// Within about this many ticks of the one in view, distance hardly counts.
const NEAR: Tick = 1000;

pub struct Snapshots<T> {
    budget: u64,
    /// By the first tick that has not run, each with its size.
    kept: BTreeMap<Tick, (u64, T)>,
}

impl<T> Default for Snapshots<T> {
    fn default() -> Self {
        Self::within(0)
    }
}

impl<T> Snapshots<T> {
    pub fn within(budget: u64) -> Self {
        Self { budget, kept: BTreeMap::new() }
    }

    pub fn clear(&mut self) {
        self.kept.clear();
    }

    /// The earliest first.
    pub fn all(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.kept.values().map(|(_, it)| it)
    }

    /// Keeps a `copy` of the run at `tick`, and drops those that questions about `focus` will miss least.
    pub fn keep(&mut self, tick: Tick, bytes: u64, focus: Tick, copy: impl FnOnce() -> Option<T>) {
        if bytes > self.budget || self.kept.contains_key(&tick) {
            return;
        }
        self.kept.extend(copy().map(|it| (tick, (bytes, it))));
        while self.kept.len() > MOST || self.kept.values().map(|(bytes, _)| bytes).sum::<u64>() > self.budget
        {
            let ticks: Vec<Tick> = self.kept.keys().copied().collect();
            let worth = |place: usize| {
                let before = place.checked_sub(1).map_or(0, |before| ticks[before]);
                let gap = ticks.get(place + 1).map_or(ticks[place].max(focus), |&after| after) - before;
                gap as f64 / ((ticks[place].abs_diff(focus) + NEAR) as f64).sqrt()
            };
            let least = (0..ticks.len()).min_by(|&one, &other| worth(one).total_cmp(&worth(other)));
            self.kept.remove(&ticks[least.unwrap_or(0)]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_stays_within_the_budget_and_is_densest_where_one_looks() {
        let mut snapshots = Snapshots::within(100);
        for tick in (0..=1000).map(|round| round * 3000) {
            snapshots.keep(tick, 10, 3_000_000, || Some(tick));
        }
        let kept: Vec<_> = snapshots.all().copied().collect();
        let gaps: Vec<_> = kept.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert_eq!(kept.len(), 10);
        assert!(gaps[8] * 5 < gaps[0] && gaps[0] < 1_000_000, "{kept:?}");

        snapshots.keep(1, 101, 1, || panic!("one that cannot fit is not even made"));
    }
}
