//! Who leads each committee: the evictions that a node knows of, and since when.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::block::Eviction;
use crate::message::Evicted;
use crate::reason::require;
use crate::statement::Slot;
use crate::{CommitteeId, Context, Disk, Phase, Reason, Step, Term, Tick};

/// NEW, with when each came. A next referee must report one from the hand-over even if it restarts before its round.
const EVICTED_FILE: &str = "evicted";

#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Terms {
    current: BTreeMap<CommitteeId, (Term, Tick)>,
    /// When the node opened the round, and so learned of the first terms.
    #[borsh(skip)]
    opened: Tick,
    pub evicted: BTreeMap<Eviction, Evicted>,
    /// When each of those came. No result of this round depends on it.
    #[borsh(skip)]
    learned: BTreeMap<Eviction, Tick>,
}

impl Terms {
    pub fn first(now: Tick) -> Terms {
        Terms { opened: now, ..Terms::default() }
    }

    /// What a node knew of its last round's evictions before it restarted.
    pub fn load(disk: &Disk) -> Terms {
        let stored = disk.get(EVICTED_FILE).and_then(|bytes| BorshDeserialize::try_from_slice(bytes).ok());
        let (evicted, learned) = stored.unwrap_or_default();
        Terms { evicted, learned, ..Terms::default() }
    }

    pub fn opened(&self) -> Tick {
        self.opened
    }

    pub fn term(&self, committee: CommitteeId) -> Term {
        self.current.get(&committee).map_or(0, |&(term, _)| term)
    }

    /// When the node learned of the present term.
    pub fn since(&self, committee: CommitteeId) -> Tick {
        self.current.get(&committee).map_or(self.opened, |&(_, since)| since)
    }

    /// The NEW that came before `tick`.
    pub fn learned_before(mut self, tick: Tick) -> Vec<Evicted> {
        self.evicted.retain(|eviction, _| self.learned.get(eviction).is_some_and(|&at| at < tick));
        self.evicted.into_values().collect()
    }

    pub fn advance(&mut self, eviction: &Eviction, now: Tick) {
        if eviction.term >= self.term(eviction.committee) {
            self.current.insert(eviction.committee, (eviction.term.saturating_add(1), now));
        }
    }
}

impl Context {
    /// The slot in which the present leader of `committee` does `step`.
    pub fn slot(&self, committee: CommitteeId, step: Step) -> Slot {
        Slot { round: self.round(), committee, step, term: self.terms.term(committee) }
    }

    /// The tick at which `slot` starts, in the present period.
    pub fn start_of(&self, slot: Slot) -> Tick {
        self.at(self.schedule.slot(slot.step, slot.term))
    }

    /// The eviction of the leader of `slot`.
    pub fn eviction(&self, slot: Slot) -> Option<Eviction> {
        let leader = self.roster().leader(slot.committee, slot.term)?;
        Some(Eviction { round: self.round(), committee: slot.committee, term: slot.term, leader })
    }

    /// Whether `eviction` is of this round, and names the node that leads in its term.
    pub(crate) fn fits_roster(&self, eviction: &Eviction) -> bool {
        eviction.round == self.round()
            && self.roster().leader(eviction.committee, eviction.term) == Some(eviction.leader)
    }

    /// Takes in the referees' NEW, and says whether it was news.
    pub(crate) fn learn(&mut self, evicted: &Evicted) -> Result<bool, Reason> {
        let eviction = evicted.eviction;
        if self.terms.evicted.contains_key(&eviction) {
            return Ok(false);
        }
        require(
            self.fits_roster(&eviction) && self.referees_certify(eviction.statement(), &evicted.certificate),
            Reason::BadEviction,
        )?;
        self.terms.advance(&eviction, self.now);
        self.terms.learned.insert(eviction, self.now);
        self.terms.evicted.insert(eviction, evicted.clone());
        if self.schedule.phase_at(self.now) == Phase::Block {
            self.write(EVICTED_FILE, &(self.terms.evicted.clone(), self.terms.learned.clone()));
        }
        Ok(true)
    }
}
