//! Which transactions a block commits, rejects or leaves for later.

use std::collections::{BTreeMap, BTreeSet};

use super::Results;
use crate::block::{Body, Rejection};
use crate::claim::{Delivery, Finding, Vote};
use crate::crypto::{Digest, Hash};
use crate::extensions::committee_block::Interim;
use crate::extensions::pre_query::Sifted;
use crate::ledger::{Coin, Part, Shard, Transaction, shard_of};
use crate::phases::intra;
use crate::phases::rank::{Rank, Ranking};
use crate::room::Room;
use crate::{CommitteeId, Context, Step};

pub(super) struct Settlement {
    /// With all that concerns the ledger filled in.
    pub body: Body,
    /// By shard. They leave out the committees' own blocks, which members already have.
    pub parts: Vec<Part>,
    pub shards: BTreeMap<CommitteeId, Shard>,
}

impl Settlement {
    /// Takes the committees' own blocks, then goes through the homes in order, and through each TXList in order.
    pub fn of(context: &Context, results: &Results) -> Settlement {
        let parts = context.committees().map(|_| Part::default()).collect();
        let mut settlement = Settlement { body: Body::default(), parts, shards: BTreeMap::new() };
        context.committees().for_each(|home| settlement.take_committee_blocks(context, results, home));
        let early: BTreeSet<Hash> = settlement.body.transactions.iter().map(Transaction::id).collect();
        for (&home, shard) in &context.shards {
            match results.get(home, Step::Intra) {
                Some(result) => {
                    settlement.settle(context, result, answers(context, results, home, result), &early);
                    settlement.drop_flood(context, home, result);
                    settlement.test_advice(context, home, &result.sifted);
                }
                None => settlement.parts[usize::from(home)].remaining = shard.remaining.clone(),
            }
        }
        let Settlement { body, parts, shards } = &mut settlement;
        shards.values_mut().zip(&*parts).for_each(|(shard, part)| *shard = shard.apply(part));
        body.remaining = parts.iter().map(|part| part.remaining.len() as u32).collect();
        body.lies.sort_by_key(|lie| lie.leader);
        body.lies.dedup_by_key(|lie| lie.leader);
        settlement
    }

    fn take_committee_blocks(&mut self, context: &Context, results: &Results, home: CommitteeId) {
        let Some(interim) = Interim::after(context, home, |step| results.get(home, step).map(|it| &**it))
        else {
            return;
        };
        let fees = interim.transactions.iter().filter_map(|transaction| transaction.fee().ok());
        self.body.fees = fees.fold(self.body.fees, u64::saturating_add);
        self.body.transactions.extend(interim.transactions);
        self.body.committee_blocks.extend(interim.blocks);
        self.shards.insert(home, interim.shard);
    }

    /// The Remaining TX List goes before the users, so rubbish that nobody had the capacity to vote on must not fill
    /// it. Where most of the undecided are invalid, those are left to the key members, who pass them on behind users'.
    fn drop_flood(&mut self, context: &Context, home: CommitteeId, result: &Delivery) {
        let undecided: Vec<_> = result.undecided().collect();
        let Some(shard) = self.shards.get(&home) else { return };
        let flood = Ranking { context, home, shard }.flood(&undecided);
        let part = &mut self.parts[usize::from(home)];
        let dropped = part.remaining.extract_if(.., |it| flood.contains(&it.id()));
        // A vote settles only a few of these for each coin, so key members would pass them on for ever.
        let with_foreign_coin =
            dropped.filter(|it| !intra::has_only_own_coins(context.params().committees, home, it));
        part.settled.extend(with_foreign_coin.map(|it| it.id()));
    }

    /// What was set aside is rejected if its coin really is missing, or its home would reject it. Otherwise it waits
    /// for a vote: one for each coin, in a quarter of the Remaining TX List at most, so that no denial fills a TXList.
    /// Key members pass the rest on as they do whatever missed the block.
    fn test_advice(&mut self, context: &Context, home: CommitteeId, sifted: &Sifted) {
        self.body.lies.extend(sifted.lies(context));
        let part = &mut self.parts[usize::from(home)];
        let Some(shard) = self.shards.get(&home).filter(|_| !sifted.set_aside.is_empty()) else { return };
        let (set_aside, mut waiting) = (Vec::from_iter(&sifted.set_aside), Vec::new());
        for (transaction, flaw) in sifted.set_aside.iter().zip(intra::flaws(context, home, shard, &set_aside))
        {
            let missing =
                |(shard, coin): &(_, &Coin)| self.shards.get(shard).is_some_and(|it| !it.holds(coin));
            let denied_by = sifted.denied(context, transaction).find(missing).map(|(shard, _)| shard);
            if let by @ Some(_) = denied_by.or(flaw.is_err().then_some(home)) {
                self.body.rejected.push(Rejection { id: transaction.id(), by });
                self.body.set_aside += 1;
                part.settled.push(transaction.id());
            } else {
                waiting.push(transaction);
            }
        }
        let (mut room, mut quarter) =
            (Room::after(context.params(), &part.remaining), Room::quarter(context.params()));
        let ranked = waiting.iter().zip(Ranking { context, home, shard }.of_each(&waiting));
        let valid = ranked.filter(|(_, rank)| *rank > Rank::Invalid).map(|(&it, _)| it);
        let fitting = valid.filter(|it| quarter.take(it) && room.as_mut().is_some_and(|room| room.take(it)));
        part.remaining.extend(fitting.cloned());
    }

    fn settle(
        &mut self,
        context: &Context,
        result: &Delivery,
        mut answers: Vec<&[Vote]>,
        early: &BTreeSet<Hash>,
    ) {
        let home = result.certified.slot.committee;
        for (transaction, &at_home) in result.transactions.iter().zip(&result.decision) {
            let mut votes = vec![(home, at_home)];
            if at_home == Vote::Yes {
                let others =
                    transaction.shards(context.params().committees).into_iter().filter(|&it| it != home);
                let mut next_answer = |shard| answers[usize::from(shard)].split_off_first().copied();
                votes.extend(others.map(|shard| (shard, next_answer(shard).unwrap_or(Vote::Unknown))));
            }
            // Listing it a second time must not get a transaction rejected.
            if early.contains(&transaction.id()) {
                continue;
            }
            let by = votes.iter().find(|(_, vote)| *vote == Vote::No).map(|(shard, _)| *shard);
            if by.is_none() && votes.iter().any(|(_, vote)| *vote == Vote::Unknown) {
                self.parts[usize::from(home)].remaining.push(transaction.clone());
                continue;
            }
            if by.is_some() || !self.commit(context, transaction) {
                self.body.rejected.push(Rejection { id: transaction.id(), by });
            }
            self.parts[usize::from(home)].settled.push(transaction.id());
        }
    }

    /// Applies the transaction in all its shards, or in none. Its signatures were the home committee's job.
    fn commit(&mut self, context: &Context, transaction: &Transaction) -> bool {
        let shards = context.params().committees;
        let shard = |coin: &Coin| shard_of(&coin.owner, shards);
        let unspent = |coin: &Coin| {
            let shard = shard(coin);
            self.shards.get(&shard).is_some_and(|state| state.holds(coin))
                && !self.parts[usize::from(shard)].spent.contains(&coin.id)
        };
        let Ok(fee) = transaction.fee() else { return false };
        if !transaction.inputs.iter().all(unspent) {
            return false;
        }
        for coin in &transaction.inputs {
            self.parts[usize::from(shard(coin))].spent.insert(coin.id);
        }
        for coin in transaction.coins() {
            self.parts[usize::from(shard(&coin))].created.push(coin);
        }
        self.body.fees = self.body.fees.saturating_add(fee);
        self.body.transactions.push(transaction.clone());
        true
    }
}

/// By destination: its decisions on what `home` sent it, or none if it answered another list or not at all.
fn answers<'a>(
    context: &Context,
    results: &'a Results,
    home: CommitteeId,
    result: &Delivery,
) -> Vec<&'a [Vote]> {
    let outgoing = intra::outgoing(context.params().committees, home, &result.transactions, &result.decision);
    let answer = |(destination, list): (CommitteeId, Vec<Transaction>)| {
        let Finding::Inter { answers } = &results.get(destination, Step::Inter)?.certified.claim.finding
        else {
            return None;
        };
        let answer = answers.iter().find(|answer| answer.home == home)?;
        (answer.list == list.digest()).then_some(answer.decision.as_slice())
    };
    (0..).zip(outgoing).map(|list| answer(list).unwrap_or_default()).collect()
}
