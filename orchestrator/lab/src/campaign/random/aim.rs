//! Aims a fault at a seat and a moment where it has a chance to act.

use cycledger_protocol::Phase;
use cycledger_scenario::{Fault, FaultKind, Needs, Network, Scenario, Seat, Target, Trigger};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

/// Whether the kind can ever take effect in this scenario.
pub(super) fn can_act(kind: FaultKind, scenario: &Scenario) -> bool {
    let crosses = scenario.network.committees() > 1;
    match kind.traits().needs {
        Needs::Nothing => true,
        Needs::TwoCommittees | Needs::CrossShard => crosses,
        Needs::PreQuery => crosses && scenario.protocol.pre_query,
    }
}

/// A fault with its target, number of nodes, phase and trigger.
pub(super) fn at_a_seat(kind: FaultKind, network: &Network, inside: bool, dice: &mut ChaCha8Rng) -> Fault {
    let mut fault = Fault::new(kind, target(kind, network, inside, dice));
    let phases: Vec<_> =
        Phase::ALL.iter().copied().filter(|&phase| phase <= kind.traits().last_phase).collect();
    fault.phase = phases.choose(dice).copied();
    let most = match fault.target {
        Target::Any if kind == FaultKind::Join => 2,
        Target::Any => {
            fault.share =
                [0.1, 0.3, 0.5, if kind == FaultKind::Delay { 1.0 } else { 0.4 }].choose(dice).copied();
            1
        }
        Target::Referee => network.referees().into(),
        Target::Partial(_) => network.partial_set().into(),
        Target::Member(_) => network.committee_size().saturating_sub(u32::from(network.partial_set()) + 1),
        _ => 1,
    };
    let most = if inside { most / 2 } else { most }.max(1);
    // Mostly few nodes, so that several faults fit in one group.
    let count = dice.random_range(1..=most).min(dice.random_range(1..=most));
    fault.count = (count > 1).then_some(count);
    let stops = matches!(kind, FaultKind::Crash | FaultKind::Freeze | FaultKind::Restart);
    if stops && fault.start_phase() <= Phase::Intra && dice.random_bool(0.5) {
        fault.after = steps(fault.target).choose(dice).copied();
    }
    fault
}

fn target(kind: FaultKind, network: &Network, inside: bool, dice: &mut ChaCha8Rng) -> Target {
    let committee = dice.random_range(0..network.committees());
    let (leader, partial, member) =
        (Target::Leader(Some(committee)), Target::Partial(Some(committee)), Target::Member(Some(committee)));
    let aim = |seat: &Seat| match seat {
        Seat::Leader => leader,
        Seat::Partial => partial,
        Seat::Member => member,
        Seat::Referee => Target::Referee,
    };
    let seats = match kind.traits().seats {
        [only] => vec![aim(only)],
        // The most usual seat counts twice.
        seats @ [usual, ..] => [usual].into_iter().chain(seats).map(aim).collect(),
        _ if kind == FaultKind::Join => vec![Target::Any],
        _ if kind.is_link() || kind == FaultKind::Skew => {
            vec![leader, partial, member, Target::Referee, Target::Any, Target::Any]
        }
        _ if inside || kind == FaultKind::Leave => vec![leader, leader, partial, member, Target::Referee],
        _ => vec![leader, leader, partial, member, Target::Referee, Target::Committee(committee)],
    };
    seats[dice.random_range(0..seats.len())]
}

/// Steps that the seat takes in every round, so that the fault does not wait on into the next.
fn steps(target: Target) -> &'static [Trigger] {
    match target {
        Target::Leader(_) => &[Trigger::List, Trigger::Propose],
        Target::Referee => &[Trigger::Report, Trigger::Echo, Trigger::Confirm],
        Target::Partial(_) | Target::Member(_) => &[Trigger::Vote, Trigger::Echo, Trigger::Confirm],
        _ => &[],
    }
}
