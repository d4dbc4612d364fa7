//! The end of phase 7: each shard's UTXO and Remaining TX lists pass to whoever needs them next.
//!
//! The header holds both roots, so a shard may come from anyone, and no coin depends on a committee's survival.

use std::collections::BTreeMap;

use borsh::BorshDeserialize;

use crate::block::Header;
use crate::claim::Finding;
use crate::ledger::Shard;
use crate::message::Ask;
use crate::reason::{Checked, require};
use crate::schedule::configuration::CONFIG;
use crate::timers::Timer;
use crate::{CommitteeId, Context, Disk, Message, NodeId, Phase, Reason, Round, Topic};

/// Every shard, by committee.
pub(crate) type Ledger = BTreeMap<CommitteeId, Shard>;

/// A referee confirms more than one ledger in a round only while the referees have no sound majority.
const MOST_LEDGERS: usize = 4;
/// So many of a shard's last committee are among those asked in the end, on average.
const FORMER_MEMBERS_ASKED: usize = 8;

/// Whether the shard is as `header` has it.
fn matches(header: &Header, committee: CommitteeId, shard: &Shard) -> bool {
    header.roots.get(usize::from(committee)) == Some(&shard.root())
}

/// What a committee must hand over, once the round has its block.
pub(crate) fn finding(context: &Context, committee: CommitteeId) -> Option<Finding> {
    let block = context.block()?;
    Some(Finding::Handover { block: block.hash(), root: *block.roots.get(usize::from(committee))? })
}

/// A referee keeps the whole ledger of a block on disk from its confirmation on. It then outlives a crash of every
/// node, and a certificate that hostile referees complete in private.
pub(crate) fn store(context: &mut Context, ledger: &Ledger) {
    let roots = |ledger: &Ledger| Vec::from_iter(ledger.values().map(|shard| shard.root()));
    if context.ledgers.iter().all(|stored| roots(stored) != roots(ledger)) {
        context.ledgers.truncate(MOST_LEDGERS - 1);
        context.ledgers.insert(0, ledger.clone());
        context.write(ledger_file(context.round()), &(context.round(), context.ledgers.clone()));
    }
}

/// The ledgers that it has stored in `round`.
pub(crate) fn load(disk: &Disk, round: Round) -> Vec<Ledger> {
    let stored = disk.get(ledger_file(round)).and_then(|bytes| BorshDeserialize::try_from_slice(bytes).ok());
    stored.filter(|(of, _): &(Round, _)| *of == round).map(|(_, ledgers)| ledgers).unwrap_or_default()
}

/// Until a round has its block, the ledger of the round before is needed too.
fn ledger_file(round: Round) -> &'static str {
    if round.is_multiple_of(2) { "ledger-even" } else { "ledger-odd" }
}

/// Starts a round with the shards that the node holds as its basis has them.
pub(crate) fn open_round(context: &mut Context, disk: &Disk) {
    let stored = load(disk, context.round());
    let stored = std::mem::replace(&mut context.ledgers, stored).into_iter().flatten();
    let held = stored.chain(std::mem::take(&mut context.next_shards));
    context.shards = held.filter(|(committee, shard)| matches(&context.basis, *committee, shard)).collect();
}

/// A referee passes one shard to its share of the next referees and key members.
pub(crate) fn pass_on(context: &mut Context, committee: CommitteeId) {
    let (Some(block), Some(shard)) = (context.block(), context.next_shards.get(&committee)) else { return };
    let heirs = [block.next.referees.clone(), block.next.key_members(committee)].concat();
    let to = context.my_share(&context.roster().referees, &heirs, usize::from(committee));
    context.send(to, Message::Shard(committee, shard.clone()));
}

/// Keeps a shard if it has the root that the latest header names, and the node has a use for it.
pub(crate) fn receive(
    context: &mut Context,
    seat: Option<CommitteeId>,
    committee: CommitteeId,
    shard: &Shard,
) -> Checked {
    let tip = context.chain.tip().clone();
    let for_next_round = context.block().is_some();
    let next_seat = tip.next.key_seat(context.me).filter(|_| for_next_round).map(|(own, _)| own);
    let held = if for_next_round { &mut context.next_shards } else { &mut context.shards };
    let wanted = tip.next.is_referee(context.me) || [seat, next_seat].contains(&Some(committee));
    if wanted && !held.contains_key(&committee) {
        require(matches(&tip, committee, shard), Reason::WrongShard)?;
        held.insert(committee, shard.clone());
    }
    if lacking(context, seat).is_empty() {
        context.timers.cancel(|timer| matches!(timer, Timer::AskShard { .. }));
    }
    Ok(())
}

pub(crate) fn serve(context: &mut Context, asker: NodeId, round: Round, committee: CommitteeId) {
    let held = match round.checked_sub(context.round()) {
        Some(0) => &context.shards,
        Some(1) => &context.next_shards,
        _ => return,
    };
    if let Some(shard) = held.get(&committee).cloned() {
        let root = shard.root();
        let is_same =
            |sent: &Message| matches!(sent, Message::Shard(of, it) if *of == committee && it.root() == root);
        context.answer(asker, Message::Shard(committee, shard), is_same);
    }
}

fn lacking(context: &Context, seat: Option<CommitteeId>) -> Vec<CommitteeId> {
    let is_referee = context.roster().is_referee(context.me);
    let needed = context.committees().filter(|&committee| is_referee || seat == Some(committee));
    needed.filter(|committee| !context.shards.contains_key(committee)).collect()
}

pub(crate) fn arm(context: &mut Context, seat: Option<CommitteeId>) {
    if lacking(context, seat).is_empty() {
        return;
    }
    let schedule = context.schedule;
    let points = [
        CONFIG,
        schedule.start(Phase::Commitment),
        schedule.window(Topic::Lists),
        schedule.start(Phase::Selection),
    ];
    for (attempt, position) in (0..).zip(points) {
        context.set_in_period(Timer::AskShard { attempt }, position);
    }
    // It counts as sound, so it must not go into the committee's steps without its shard.
    if context.opened_late() && context.now > context.at(points[2]) {
        context.set(Timer::AskShard { attempt: 2 }, context.now);
    }
}

/// Asks one likely holder first, then all of them, then anyone who might have it.
pub(crate) fn ask(context: &mut Context, seat: Option<CommitteeId>, attempt: u8) {
    for committee in lacking(context, seat) {
        let key_members = context.roster().key_members(committee);
        let former_referees = context.chain.referees(context.basis.round).to_vec();
        let likely =
            if context.roster().is_common_member(context.me) { &key_members } else { &former_referees };
        let whom = match attempt {
            0 => likely
                .iter()
                .cycle()
                .skip(usize::from(context.me) + usize::from(committee))
                .take(1)
                .copied()
                .collect(),
            1 => likely.clone(),
            _ => [key_members, former_referees, context.roster().referees.clone(), others(context, attempt)]
                .concat(),
        };
        context.ask(whom, Ask::Shard(committee));
    }
}

/// The last round's members still hold their shard, but a node that has restarted does not know who they were.
fn others(context: &Context, attempt: u8) -> Vec<NodeId> {
    let all = &context.roster().participants;
    let count = (FORMER_MEMBERS_ASKED * usize::from(context.params().committees)).min(all.len());
    let turn = (2 * context.period() as usize + usize::from(attempt)) * count + usize::from(context.me);
    all.iter().cycle().skip(turn % all.len().max(1)).take(count).copied().collect()
}
