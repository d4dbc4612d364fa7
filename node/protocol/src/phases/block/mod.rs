//! Phase 7: the block, as a fixed function of what the referees' reports name.

mod settlement;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use settlement::Settlement;

use borsh::BorshSerialize;

use super::selection::Selection;
use crate::block::{Body, Eviction, Header};
use crate::crypto::{Digest, Hashed};
use crate::ledger::{Part, Shard};
use crate::message::{Evicted, Item};
use crate::reputation::{self, FINE, LEADER_BONUS, Micros, REFEREE_BONUS};
use crate::results::Results;
use crate::seating::{self, Candidate};
use crate::unfolded::Unfolded;
use crate::{CommitteeId, Context, NodeId, Step, quorum};

/// A block as its referees hold it, before its certificate.
#[derive(Clone, BorshSerialize)]
pub(crate) struct Packed {
    pub header: Hashed<Header>,
    pub body: Arc<Body>,
    pub parts: BTreeMap<CommitteeId, Arc<Part>>,
    pub shards: BTreeMap<CommitteeId, Shard>,
    /// The leaders that the block itself evicts.
    pub backstopped: Vec<Eviction>,
    /// NEW for the others that it punishes.
    pub evicted: Vec<Evicted>,
}

/// Whether NEW is of this round, or of the round before and still unpunished.
pub(crate) fn is_due(context: &Context, evicted: &Evicted) -> bool {
    let eviction = &evicted.eviction;
    let from_handover = eviction.round == context.basis.round
        && eviction.is_well_formed(context.params())
        && !context.basis.evictions.contains(eviction);
    (from_handover || context.fits_roster(eviction))
        && context.certifies(
            context.chain.referees(eviction.round),
            eviction.statement(),
            &evicted.certificate,
        )
}

/// Builds the block, or says what is still missing.
pub(crate) fn pack(context: &Context, selection: &Selection, value: &Unfolded) -> Result<Packed, String> {
    if context.shards.len() < usize::from(context.params().committees) {
        return Err("the referees have not been handed every shard".to_owned());
    }
    let (randomness, beacon) = selection.reveal(context, &value.items)?;
    let mut results = Results::default();
    for item in &value.items {
        if let Item::Result(delivery) = &**item {
            results.keep(delivery);
        }
    }
    let evicted = evicted(context, value);
    let mut evictions: BTreeSet<Eviction> = evicted.iter().map(|it| it.eviction).collect();
    let backstopped = backstop(context, &results, &evictions);
    evictions.extend(&backstopped);

    let Settlement { mut body, parts, shards } = Settlement::of(context, &results);
    body.beacon = beacon;

    let mut newcomers = context.basis.newcomers.clone();
    newcomers.extend(selection.registered.iter().filter_map(|(&node, keys)| Some((node, (*keys)?))));
    let nodes =
        context.basis.reputation.len().max(newcomers.keys().last().map_or(0, |&last| usize::from(last) + 1));
    let reputation = update_reputation(context, &results, &evictions, nodes, &mut body);
    body.rewards = share_fees(&context.roster().participants, &reputation, body.fees);
    let balance =
        |node: usize| body.rewards[node].saturating_add(context.basis.balances.get(node).map_or(0, |&it| it));

    let candidates = selection.registered.keys().filter_map(|&node| {
        let key = context.keys(node).or_else(|| newcomers.get(&node))?.signing;
        Some(Candidate { node, key, reputation: *reputation.get(usize::from(node))? })
    });
    let next =
        seating::select(context.params(), context.round() + 1, randomness, &candidates.collect::<Vec<_>>())
            .ok_or("too few nodes have registered to fill the seats")?;
    let header = Header {
        round: context.round(),
        parent: context.basis.hash(),
        randomness,
        body: body.digest(),
        roots: shards.values().map(|shard| shard.root()).collect(),
        parts: parts.iter().map(Part::digest).collect(),
        balances: (0..nodes).map(balance).collect(),
        reputation,
        evictions: evictions.into_iter().collect(),
        reporters: value.reports.keys().copied().collect(),
        newcomers,
        next,
    };
    let parts = (0..).zip(parts.into_iter().map(Arc::new)).collect();
    Ok(Packed { header: Hashed::new(header), body: Arc::new(body), parts, shards, backstopped, evicted })
}

/// The NEW in the reports. The last round's referees may have turned since, so theirs counts only if more than half
/// of this round's report it. One of those is honest, and learned it before that round ended.
fn evicted(context: &Context, value: &Unfolded) -> Vec<Evicted> {
    let (mut all, mut reporters) = (Vec::new(), BTreeMap::<Eviction, BTreeSet<NodeId>>::new());
    for item in &value.items {
        if let Item::Evicted(new) = &**item {
            all.push(new.clone());
            reporters.entry(new.eviction).or_default().extend(value.naming(item));
        }
    }
    let needed = quorum(context.roster().referees.len());
    all.retain(|it| it.eviction.round == context.round() || reporters[&it.eviction].len() >= needed);
    all
}

/// A leader still in its seat, with a result of its committee in no report, is evicted by the block.
fn backstop(context: &Context, results: &Results, evictions: &BTreeSet<Eviction>) -> Vec<Eviction> {
    let round = context.round();
    let evict = |committee| {
        let earlier = evictions.iter().filter(|it| (it.round, it.committee) == (round, committee));
        let term = earlier.map(|eviction| eviction.term + 1).max().unwrap_or(0);
        Some(Eviction { round, committee, term, leader: context.roster().leader(committee, term)? })
    };
    let failed = |&committee: &CommitteeId| {
        [Step::Intra, Step::Inter, Step::Scores].iter().any(|&step| results.get(committee, step).is_none())
    };
    context.committees().filter(|_| context.params().reselection).filter(failed).filter_map(evict).collect()
}

/// Fills in the body's scores and bonuses, and gives the new reputation by node.
fn update_reputation(
    context: &Context,
    results: &Results,
    evictions: &BTreeSet<Eviction>,
    nodes: usize,
    body: &mut Body,
) -> Vec<Micros> {
    let punished: BTreeSet<NodeId> = evictions.iter().map(|eviction| eviction.leader).collect();
    let fined = body.fined();
    let (mut scores, mut bonuses) = (BTreeMap::new(), BTreeMap::new());
    bonuses.extend(context.basis.reporters.iter().map(|&referee| (referee, REFEREE_BONUS)));
    for committee in context.committees() {
        let counted = results.scores(context, committee);
        let finisher = counted.as_ref().and(results.get(committee, Step::Scores));
        let finisher =
            finisher.and_then(|result| context.roster().leader(committee, result.certified.slot.term));
        finisher.into_iter().for_each(|leader| *bonuses.entry(leader).or_default() += LEADER_BONUS);
        body.finishers.push(finisher);
        scores.extend(counted.into_iter().flatten());
    }
    let by_node = |gains: BTreeMap<NodeId, Micros>| {
        let gain = |node| {
            gains
                .get(&node)
                .filter(|_| !punished.contains(&node) && !fined.contains(&node))
                .map_or(0, |&gain| gain)
        };
        (0..nodes as NodeId).map(gain).collect::<Vec<Micros>>()
    };
    (body.scores, body.bonuses) = (by_node(scores), by_node(bonuses));
    let updated = |node: usize| match context.basis.reputation.get(node).map_or(0, |&before| before) {
        before if punished.contains(&(node as NodeId)) => reputation::punished(before),
        before => before.saturating_add(body.scores[node] + body.bonuses[node]),
    };
    let fine = |node: usize| if fined.contains(&(node as NodeId)) { FINE } else { 0 };
    (0..nodes).map(|node| updated(node).saturating_sub(fine(node))).collect()
}

/// The fees go to the round's participants. The result is by node.
fn share_fees(participants: &[NodeId], reputation: &[Micros], fees: u64) -> Vec<u64> {
    let known = participants.iter().map(|&node| usize::from(node)).filter(|&node| node < reputation.len());
    let paid = reputation::rewards(fees, &known.clone().map(|node| reputation[node]).collect::<Vec<_>>());
    let mut rewards = vec![0; reputation.len()];
    known.zip(paid).for_each(|(node, amount)| rewards[node] = amount);
    rewards
}
