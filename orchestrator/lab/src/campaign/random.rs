//! Random fault schedules, drawn from a budget. Each is an ordinary scenario.

mod aim;
mod refine;
mod room;

use cycledger_protocol::{DELTA, Phase, Round};
use cycledger_scenario::names::Named;
use cycledger_scenario::random;
use cycledger_scenario::{DEFAULT_ROUNDS, Drawn, Fault, FaultKind, Problem, Scenario, Target, Trigger};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use serde::{Deserialize, Serialize};

use self::room::Room;

/// The most faults in one schedule.
pub const MAX_FAULTS: u32 = 1_000;
/// The draws that each fault gets to find room in the budget.
const TRIES: u32 = 20;
/// How often a leader's offence comes with accomplices among its members.
const CONSPIRACY: f64 = 0.3;

/// What a random schedule may hold: the `[random]` table of a campaign.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Budget {
    /// The fewest and most faults. A schedule has fewer only if the rest of the budget leaves no room.
    pub faults: [u32; 2],
    /// The kinds to draw from. Empty means all that the budget allows.
    pub kinds: Vec<FaultKind>,
    /// The largest share of the nodes that are hostile, down or idle in any one round.
    pub hostile_share: f64,
    /// Whether to leave every group an honest majority and an honest successor, and every message on time.
    pub inside_assumptions: bool,
    /// The chance of each refinement that fits a fault: an event, ticks, some links, a disk or a clock.
    pub refine: f64,
}

impl Default for Budget {
    fn default() -> Self {
        Self { faults: [1, 8], kinds: Vec::new(), hostile_share: 0.33, inside_assumptions: true, refine: 0.4 }
    }
}

impl Budget {
    /// `base` with this seed and a schedule of optional faults after its own. `base` must be valid.
    pub fn draw(&self, base: &Scenario, seed: u64) -> Scenario {
        self.redraw(base, seed, 0)
    }

    /// As [`draw`](Self::draw), with another schedule for each `attempt`.
    pub fn redraw(&self, base: &Scenario, seed: u64, attempt: u32) -> Scenario {
        let rounds = base.rounds.unwrap_or(DEFAULT_ROUNDS);
        let mut dice = random::stream(seed, "schedule", attempt.into());
        let wanted = dice.random_range(self.faults[0]..=self.faults[1].max(self.faults[0])) as usize;
        let allowed = self.allowed(base);
        // Rare mixes come up far more often if each schedule favours a few kinds (swarm testing).
        let mut favoured = allowed.clone();
        favoured.shuffle(&mut dice);
        favoured.truncate(dice.random_range(0..=allowed.len()).max(3));

        let mut room = Room::new(self, base);
        let mut faults = Vec::new();
        for turn in 0..wanted * TRIES as usize {
            let kinds = if turn < 2 * wanted { &favoured } else { &allowed };
            let Some(&kind) = kinds.choose(&mut dice).filter(|_| faults.len() < wanted) else { break };
            let fault = self.fault(kind, base, rounds, &mut dice);
            if !room.take(&fault) {
                continue;
            }
            let helpers = accomplices(&fault, &mut dice)
                .filter(|_| faults.len() + 1 < wanted && allowed.contains(&FaultKind::Collude));
            faults.extend(helpers.filter(|helpers| room.take(helpers)));
            faults.push(fault);
        }
        faults.sort_by_key(|fault| (fault.start_round(), fault.start_phase()));
        // With dice of its own, so that `refine` does not change which faults a seed draws.
        refine::schedule(&mut faults, self, base, random::stream(seed, "refinements", attempt.into()));
        let mut scenario = Scenario { seed, rounds: Some(rounds), ..base.clone() };
        scenario.faults.extend(faults);
        scenario
    }

    /// Why no useful schedule can be drawn for `base`, with keys as in a campaign file.
    pub fn problems(&self, base: &Scenario) -> Vec<Problem> {
        let [fewest, most] = self.faults;
        let barred = self.kinds.iter().find(|&&kind| !self.may_draw(kind));
        let (key, message) = if fewest > most || !(1..=MAX_FAULTS).contains(&most) {
            ("faults", format!("`faults` is a range up to {MAX_FAULTS} with the lowest first, as in [1, 8]"))
        } else if !(0.0..=1.0).contains(&self.hostile_share) {
            (
                "hostile_share",
                format!(
                    "`hostile_share` is a share from 0 to 1, not {}; for 30% write 0.3",
                    self.hostile_share
                ),
            )
        } else if !(0.0..=1.0).contains(&self.refine) {
            ("refine", format!("`refine` is a chance from 0 to 1, not {}", self.refine))
        } else if let Some(kind) = barred.filter(|kind| kind.traits().drawn == Drawn::Never) {
            ("kinds", format!("`{kind}` is never drawn at random; write it as a `[[fault]]`"))
        } else if let Some(kind) = barred {
            ("kinds", format!("`{kind}` breaks synchrony; leave it out, or set `inside_assumptions = false`"))
        } else if (0..8).all(|seed| self.draw(base, seed).faults.len() == base.faults.len()) {
            let cure = "raise `hostile_share`, or use more nodes or other kinds";
            ("hostile_share", format!("this budget has no room for any fault; {cure}"))
        } else {
            return Vec::new();
        };
        vec![Problem { key: format!("random.{key}"), message }]
    }

    fn may_draw(&self, kind: FaultKind) -> bool {
        match kind.traits().drawn {
            Drawn::Always => true,
            Drawn::OutsideAssumptions => !self.inside_assumptions,
            Drawn::Never => false,
        }
    }

    pub(super) fn allowed(&self, base: &Scenario) -> Vec<FaultKind> {
        // Unless it is asked for by name, a skew comes up as a refinement of a delay.
        let asked = |kind: &FaultKind| {
            self.kinds.contains(kind) || (self.kinds.is_empty() && *kind != FaultKind::Skew)
        };
        let fits = |&kind: &FaultKind| self.may_draw(kind) && aim::can_act(kind, base);
        FaultKind::VALUES.iter().copied().filter(asked).filter(fits).collect()
    }

    fn fault(&self, kind: FaultKind, base: &Scenario, rounds: Round, dice: &mut ChaCha8Rng) -> Fault {
        let inside = self.inside_assumptions;
        // A run without a block fails, so a schedule that may stall the chain spares the first round.
        let first = if inside { 1 } else { rounds.min(2) };
        let mut fault = aim::at_a_seat(kind, &base.network, inside, dice);
        fault.round = Some(dice.random_range(first..=rounds));
        fault.optional = true;
        // Seats change with the round, so a longer fault could land in any group.
        let lasting = !inside && dice.random_bool(0.25);
        if !kind.traits().once {
            fault.rounds = if lasting { Some(2) } else { kind.traits().until_healed.then_some(1) };
        }
        match kind {
            FaultKind::Delay => {
                let longest = if inside { DELTA - 1 } else { 8 * DELTA };
                fault.ticks = Some(dice.random_range(1..=longest as u32));
                fault.reorder = dice.random();
            }
            FaultKind::Skew => fault.skew = Some(refine::skew(inside, dice)),
            FaultKind::Drop => fault.loss = [0.02, 0.1, 0.3, 0.7].choose(dice).copied(),
            _ if fault.after == Some(Trigger::List) && base.protocol.parallel_blocks && dice.random() => {
                fault.after = Some(Trigger::Publish);
            }
            FaultKind::Slow => fault.capacity = Some(dice.random_range(0..=8)),
            _ => {}
        }
        fault
    }
}

fn accomplices(offence: &Fault, dice: &mut ChaCha8Rng) -> Option<Fault> {
    let Target::Leader(committee) = offence.target else { return None };
    (offence.kind.is_leaders() && dice.random_bool(CONSPIRACY)).then(|| Fault {
        round: offence.round,
        phase: Some(Phase::Configuration),
        count: Some(dice.random_range(1..=2)),
        optional: true,
        ..Fault::new(FaultKind::Collude, Target::Member(committee))
    })
}

#[cfg(test)]
mod tests;
