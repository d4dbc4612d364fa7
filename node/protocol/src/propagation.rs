//! How the referees' decisions reach everyone else: referees → key members → members, and on request.

use std::sync::Arc;

use crate::block::Decision;
use crate::committee::Member;
use crate::crypto::{Digest, Hash, Hashed};
use crate::ledger::Part;
use crate::message::{Ask, Extension, Lists};
use crate::phases::handover;
use crate::reason::{Checked, require};
use crate::timers::Timer;
use crate::{CommitteeId, Context, Message, NodeId, Reason, Round, Topic};

/// Besides the last referees that it knows, a node that may be behind asks this many others in a period.
const OTHERS_ASKED: usize = 4;
/// In an overdue round it asks this many more, whom nobody can foresee. To ask everyone would make a stall cost n².
const DRAWN: usize = 32;

impl Context {
    /// Follows the extension if it is certified, and says whether the chain grew.
    pub(crate) fn extend_chain(&mut self, extension: &Extension) -> Result<bool, Reason> {
        let mut decisions = extension.links.iter().map(|(_, decision)| decision).chain([&extension.decision]);
        require(decisions.all(|it| self.has_reached(it.view)), Reason::TooEarly)?;
        let writes = self.chain.extend(extension, &self.genesis, &self.verifier)?;
        if writes.is_empty() {
            return Ok(false);
        }
        self.output.writes.extend(writes);
        let round = self.round();
        for eviction in extension.header.evictions.iter().filter(|eviction| eviction.round == round) {
            self.terms.advance(eviction, self.now);
        }
        Ok(true)
    }
}

pub(crate) fn on_lists(
    context: &mut Context,
    member: &mut Member,
    lists: &Hashed<Lists>,
    decision: &Decision,
) -> Checked {
    if context.lists.is_some() {
        return Ok(());
    }
    require(context.is_decided(Topic::Lists, lists.hash(), decision), Reason::BadDecision)?;
    require(lists.is_well_formed(context), Reason::IllFormedDecision)?;
    context.lists = Some((lists.clone(), decision.clone()));
    context.cancel(Timer::AskLists);
    context.send(member.served(context), Message::Lists(context.round(), lists.clone(), decision.clone()));
    member.get_ready(context);
    Ok(())
}

/// Applies the member's part of this round's block, and passes both on.
pub(crate) fn on_part(context: &mut Context, member: &Member, part: &Arc<Part>) -> Checked {
    let (committee, index) = (member.committee, usize::from(member.committee));
    let Some(block) = context.block().filter(|_| !context.parts.contains_key(&committee)).cloned() else {
        return Ok(());
    };
    require(block.parts.get(index) == Some(&part.digest()), Reason::WrongPart)?;
    let shard = member.work.pending.shard(context).map(|shard| shard.apply(part));
    let shard = shard.filter(|shard| block.roots.get(index) == Some(&shard.root()));
    context.next_shards.extend(shard.map(|shard| (committee, shard)));
    context.parts.insert(committee, Arc::clone(part));
    if !ask_for_whole_shard(context, committee) {
        context.cancel(Timer::AskBlock);
    }
    if let Some(extension) = extension(context, context.round(), Some(committee)) {
        context.send(member.served(context), Message::Block(extension));
    }
    Ok(())
}

/// A part leaves out the committee's own blocks, so whoever missed one needs the whole shard. Says whether it asked.
fn ask_for_whole_shard(context: &mut Context, committee: CommitteeId) -> bool {
    let lacks = context.params().parallel_blocks && !context.next_shards.contains_key(&committee);
    if lacks {
        context.send_to_referees(Message::Ask(context.round() + 1, Ask::Shard(committee)));
    }
    lacks
}

/// By now every honest referee has the block, even if the node had its part from a hostile one long before.
pub(crate) fn ask_for_block(context: &mut Context, contacts: Vec<NodeId>, seat: Option<CommitteeId>) {
    match seat.filter(|committee| context.parts.contains_key(committee)) {
        Some(committee) => drop(ask_for_whole_shard(context, committee)),
        None => context.ask(contacts, Ask::Block(seat)),
    }
}

/// What takes a node in `round` to the tip.
fn extension(context: &Context, round: Round, shard: Option<CommitteeId>) -> Option<Box<Extension>> {
    let part = shard.filter(|_| round == context.round()).and_then(|it| context.parts.get(&it).cloned());
    Some(Box::new(Extension { part, ..context.chain.extension_from(round)? }))
}

fn serve_block(context: &mut Context, asker: NodeId, round: Round, shard: Option<CommitteeId>) {
    let Some(extension) = extension(context, round, shard) else { return };
    let name = |it: &Extension| (it.header.round, it.links.len(), it.part.as_ref().map(Arc::as_ptr));
    let wanted = name(&extension);
    context.answer(
        asker,
        Message::Block(extension),
        |sent| matches!(sent, Message::Block(it) if name(it) == wanted),
    );
}

/// Answers what any node can answer.
pub(crate) fn on_ask(context: &mut Context, asker: NodeId, round: Round, ask: Ask) {
    match ask {
        Ask::Block(shard) => serve_block(context, asker, round, shard),
        Ask::Shard(committee) => handover::serve(context, asker, round, committee),
        Ask::Lists | Ask::Evictions => {
            if let (Ask::Lists, Some((lists, decision))) = (ask, context.lists.clone()) {
                context.send([asker], Message::Lists(round, lists, decision));
            }
            for evicted in context.terms.evicted.values().cloned().collect::<Vec<_>>() {
                context.send([asker], Message::Evicted(evicted));
            }
        }
        _ => {}
    }
}

/// A node that started late, slept or saw no block cannot tell a stalled chain from one that left it behind.
pub(crate) fn catch_up(context: &mut Context) {
    let roster = context.roster();
    // If its round has a block, it must hear of that before it helps former referees to a second.
    if roster.is_referee(context.me) && context.may_be_behind() {
        return ask_everyone(context);
    }
    let turn = (context.period() as usize * OTHERS_ASKED + usize::from(context.me))
        % roster.participants.len().max(1);
    let others = roster.participants.iter().cycle().skip(turn).take(OTHERS_ASKED);
    let mut whom: Vec<NodeId> = roster.referees.iter().chain(others).copied().collect();
    if context.is_overdue() {
        let mut all = roster.participants.clone();
        all.sort_by_cached_key(|node| {
            Hash::of("whom to ask", &(context.secret.entropy, context.period(), node))
        });
        whom.extend(all.into_iter().take(DRAWN));
    }
    context.ask(whom, Ask::Block(None));
}

pub(crate) fn ask_everyone(context: &mut Context) {
    context.ask(context.roster().participants.clone(), Ask::Block(None));
}
