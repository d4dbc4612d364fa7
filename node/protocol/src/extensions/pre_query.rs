//! `pre_query`: a leader asks other shards' leaders about foreign coins before it packs transactions.
//!
//! What they deny is set aside, so no committee votes on it. The referees hold every shard, and put both kinds
//! of answer to the test. A lie costs its signer a fine, and the transaction that round.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use crate::block::Eviction;
pub use crate::claim::{Advice, Lie, Sifted};
use crate::ledger::{Coin, Transaction, shard_of};
use crate::message::Evicted;
use crate::reason::{Checked, require};
use crate::room::Room;
use crate::statement::{Signed, Tag};
use crate::{CommitteeId, Context, Event, Message, NodeId, Reason, Step};

/// One query names at most this many coins for each place in a TXList.
const COINS_PER_PLACE: usize = 4;

pub(crate) fn most_coins(context: &Context) -> usize {
    COINS_PER_PLACE * context.params().list_size as usize
}

/// A leader answers from its own UTXO list, or not at all.
pub(crate) fn answer(
    context: &mut Context,
    own: CommitteeId,
    asker: NodeId,
    coins: &BTreeSet<Coin>,
) -> Checked {
    require(context.params().pre_query && context.leader(own) == Some(context.me), Reason::WrongReceiver)?;
    require(coins.len() <= most_coins(context), Reason::TooLarge)?;
    let shard = context.shards.get(&own).ok_or(Reason::CannotCheck)?;
    let slot = context.slot(own, Step::Intra);
    let advice = Advice { slot, coins: coins.iter().map(|coin| (*coin, shard.holds(coin))).collect() };
    context.send([asker], Message::Advice(context.signed(Tag::Advice, slot, advice)));
    Ok(())
}

/// Who signed the advice, if a leader of this round did.
fn signer(context: &Context, advice: &Signed<Advice>) -> Option<NodeId> {
    let slot = advice.body.slot;
    let leader = context.roster().leader(slot.committee, slot.term)?;
    (slot.round == context.round() && context.is_signed_by(leader, Tag::Advice, slot, advice.signed_digest()))
        .then_some(leader)
}

/// A leader's questions, and the latest answers, by committee.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct PreQuery {
    asked: BTreeMap<CommitteeId, BTreeSet<Coin>>,
    advice: BTreeMap<CommitteeId, Signed<Advice>>,
}

impl PreQuery {
    /// Asks each other leader about the coins of its shard that `transactions` spend.
    pub fn ask(&mut self, context: &mut Context, home: CommitteeId, transactions: &[Transaction]) {
        for coin in transactions.iter().flat_map(|transaction| &transaction.inputs) {
            let shard = shard_of(&coin.owner, context.params().committees);
            if shard != home && self.asked.get(&shard).map_or(0, BTreeSet::len) < most_coins(context) {
                self.asked.entry(shard).or_default().insert(*coin);
            }
        }
        for (&shard, coins) in &self.asked {
            context.send(context.leader(shard).as_slice(), Message::Query(context.round(), coins.clone()));
        }
    }

    /// Takes an answer to the very question that this leader asked.
    pub fn receive(&mut self, context: &mut Context, home: CommitteeId, advice: &Signed<Advice>) -> Checked {
        let Advice { slot, coins } = &advice.body;
        let fits = *slot == context.slot(slot.committee, Step::Intra)
            && self.asked.get(&slot.committee).is_some_and(|asked| asked.iter().eq(coins.keys()));
        let adviser = fits.then(|| signer(context, advice)).flatten().ok_or(Reason::BadAdvice)?;
        let (asked, denied) = (coins.len() as u32, coins.values().filter(|held| !**held).count() as u32);
        let (to, slot) = (slot.committee, context.slot(home, Step::Intra));
        context.report(Event::Advice { slot, to, adviser, asked, denied });
        self.advice.insert(to, advice.clone());
        Ok(())
    }

    /// Takes out of `fresh` what the advice denies.
    pub fn sift(&self, context: &Context, fresh: &mut Vec<&Transaction>) -> Sifted {
        let mut sifted = Sifted { advice: self.advice.values().cloned().collect(), set_aside: Vec::new() };
        if !sifted.advice.is_empty() {
            let mut room = Room::of(context.params(), 1);
            let denied = fresh.extract_if(.., |it| sifted.denies(context, it) && room.take(it));
            sifted.set_aside = denied.cloned().collect();
        }
        sifted
    }
}

impl Sifted {
    /// The inputs that their own shards' leaders deny, each with its shard.
    pub(crate) fn denied<'a>(
        &'a self,
        context: &Context,
        transaction: &'a Transaction,
    ) -> impl Iterator<Item = (CommitteeId, &'a Coin)> + use<'a> {
        let shards = context.params().committees;
        transaction.inputs.iter().map(move |coin| (shard_of(&coin.owner, shards), coin)).filter(
            |(shard, coin)| {
                let mut advice = self.advice.iter().map(|advice| &advice.body);
                advice.any(|it| it.slot.committee == *shard && it.coins.get(coin) == Some(&false))
            },
        )
    }

    fn denies(&self, context: &Context, transaction: &Transaction) -> bool {
        self.denied(context, transaction).next().is_some()
    }

    pub(crate) fn is_well_formed(&self, context: &Context, step: Step) -> bool {
        *self == Sifted::default()
            || (context.params().pre_query
                && step == Step::Intra
                && Room::after(context.params(), &self.set_aside).is_some()
                && self.advice.len() < usize::from(context.params().committees)
                && self.advice.is_sorted_by(|one, next| one.body.slot.committee < next.body.slot.committee)
                && self.advice.iter().all(|advice| advice.body.coins.len() <= most_coins(context)))
    }

    /// Whether other leaders really signed the advice, and it excuses all that is set aside.
    pub(crate) fn is_justified(&self, context: &Context, home: CommitteeId) -> bool {
        self.advice.iter().all(|it| it.body.slot.committee != home && signer(context, it).is_some())
            && self.set_aside.iter().all(|transaction| self.denies(context, transaction))
    }

    /// Whether all the advice is from terms that are known to have begun. A partial member has none to give.
    pub(crate) fn is_from_leaders(&self, context: &Context) -> bool {
        self.advice.iter().all(|it| it.body.slot.term <= context.terms.term(it.body.slot.committee))
    }

    /// NEW for each adviser that is a successor, since common members hear of no other committee's evictions.
    pub(crate) fn successions(&self, context: &Context) -> Vec<Evicted> {
        let made_way = |evicted: &&Evicted| {
            let Eviction { committee, term, .. } = evicted.eviction;
            let mut slots = self.advice.iter().map(|it| it.body.slot);
            slots.any(|slot| slot.committee == committee && (1..=term.saturating_add(1)).contains(&slot.term))
        };
        context.terms.evicted.values().filter(made_way).cloned().collect()
    }

    /// The referees' test. They check the signature again, so that a captured committee cannot frame anyone.
    pub(crate) fn lies<'a>(&'a self, context: &'a Context) -> impl Iterator<Item = Lie> + 'a {
        self.advice.iter().filter_map(|advice| {
            let shard = context.shards.get(&advice.body.slot.committee)?;
            advice.body.coins.iter().find(|(coin, held)| shard.holds(coin) != **held)?;
            Some(Lie { leader: signer(context, advice)?, advice: advice.clone() })
        })
    }
}
