//! Transactions while they wait with a key member, and the TXLists that a leader makes of them.
//!
//! None is turned away for being invalid, since scores come from voting on those too. When room is short, users go
//! first and peers share the rest equally. If peers have sent different things, their invalid ones go last.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use crate::claim::{Delivery, Holdings, Matter, TxList, Vote};
use crate::crypto::{Digest, Hash};
use crate::extensions::committee_block::{Interim, is_local};
use crate::extensions::pre_query::PreQuery;
use crate::ledger::{Part, Shard, ShardState, Transaction};
use crate::params::PLACE_BYTES;
use crate::phases::rank::{Rank, Ranking};
use crate::room::Room;
use crate::{CommitteeId, Context, NodeId, Params, Step};

#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Pending {
    committee: CommitteeId,
    /// In order of their turns.
    waiting: Vec<Transaction>,
    turns: BTreeMap<Hash, Turn>,
    arrivals: u64,
    /// How much each peer has sent, and a hash of it.
    sent: BTreeMap<Source, (u64, Hash)>,
    pub pre_query: PreQuery,
    /// `None` until there is a committee block.
    pub interim: Option<Interim>,
    /// In a committee block.
    committed: BTreeSet<Hash>,
    /// Voted down for a committee block. Only the intra step rejects.
    refused: BTreeSet<Hash>,
}

/// What has its own share of the room.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, BorshSerialize)]
pub(crate) enum Source {
    Peer(NodeId),
    /// What a peer gave in the round before, and cannot crowd out if it has turned since.
    Copy(NodeId),
}

/// The lowest goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, BorshSerialize)]
struct Turn {
    /// Whether it is a peer's, and was found invalid when room was short.
    gives_way: bool,
    /// How much its sender had sent with it. 0 for a user's.
    sent: u64,
    arrival: u64,
}

impl Pending {
    pub fn new(committee: CommitteeId) -> Pending {
        Pending { committee, ..Pending::default() }
    }

    /// How many TXLists' worth a key member holds. Users send again what is dropped.
    pub fn lists(params: &Params) -> usize {
        2 + params.committee_blocks().len()
    }

    pub fn waiting(&self) -> &[Transaction] {
        &self.waiting
    }

    /// Takes in the transactions of a peer, or without one of users.
    pub fn take(&mut self, context: &Context, peer: Option<Source>, transactions: &[Transaction]) {
        let (params, mut of_users) = (context.params(), Default::default());
        let (sent, hash) = peer.map_or(&mut of_users, |peer| self.sent.entry(peer).or_default());
        if peer.is_some() {
            *hash = Hash::of("sent", &(*hash, transactions.digest()));
        }
        let most = Pending::most_from_a_peer(params);
        for transaction in transactions.iter().filter(|it| it.home(params.committees) == Some(self.committee))
        {
            *sent += peer.map_or(0, |_| transaction.bytes().max(PLACE_BYTES) as u64);
            if *sent > most {
                break;
            }
            self.arrivals += 1;
            let turn = self.turns.entry(transaction.id()).or_insert_with(|| {
                self.waiting.push(transaction.clone());
                Turn { gives_way: false, sent: *sent, arrival: self.arrivals }
            });
            turn.sent = turn.sent.min(*sent);
            turn.gives_way &= peer.is_some();
        }
        self.sort();
        if !self.peers_differ() {
            self.trim(params);
        } else if self.fitting(params, 2 * Pending::lists(params)) < self.waiting.len() {
            // Not at each message, since it checks signatures.
            self.make_room(context);
        }
    }

    /// What fills all that a key member holds, as `Turn::sent` counts it.
    fn most_from_a_peer(params: &Params) -> u64 {
        (Pending::lists(params) * (params.list_bytes() + params.list_size as usize * PLACE_BYTES)) as u64
    }

    /// Honest peers pass on the same leftovers and so get one share among them, while each hostile one gets its own.
    fn peers_differ(&self) -> bool {
        let mut hashes = self.sent.values().map(|(_, hash)| hash);
        hashes.next().is_some_and(|first| hashes.any(|hash| hash != first))
    }

    /// Has peers' invalid ones give way, if need be. Until the shard has come, it keeps what each peer may send.
    pub fn make_room(&mut self, context: &Context) {
        let Some(ranking) = self.ranking(context).filter(|_| self.peers_differ()) else { return };
        let mut room = Room::after(context.params(), &ranking.shard.remaining);
        if !self.fresh(ranking.shard).all(|it| room.as_mut().is_some_and(|room| room.take(it))) {
            self.put_invalid_last(context);
        }
        self.trim(context.params());
    }

    fn put_invalid_last(&mut self, context: &Context) {
        let Some(ranking) = self.ranking(context) else { return };
        let is_open = |turn: &Turn| turn.sent > 0 && !turn.gives_way;
        let open =
            Vec::from_iter(self.waiting.iter().filter(|it| self.turns.get(&it.id()).is_some_and(is_open)));
        for (it, rank) in open.iter().zip(ranking.of_each(&open)) {
            self.turns.entry(it.id()).and_modify(|turn| turn.gives_way = rank == Rank::Invalid);
        }
        self.sort();
    }

    fn sort(&mut self) {
        if !self.sent.is_empty() {
            self.waiting.sort_by_cached_key(|it| self.turns.get(&it.id()).copied());
        }
    }

    /// How many of those that wait fit in so many TXLists.
    fn fitting(&self, params: &Params, lists: usize) -> usize {
        let mut room = Room::of(params, lists);
        self.waiting.iter().take_while(|it| room.take(it)).count()
    }

    fn trim(&mut self, params: &Params) {
        let kept = self.fitting(params, Pending::lists(params));
        for dropped in self.waiting.drain(kept..) {
            self.turns.remove(&dropped.id());
        }
    }

    /// Takes in the results of the committee blocks so far.
    pub fn follow<'a>(&mut self, context: &Context, result: impl Fn(Step) -> Option<&'a Delivery>) {
        self.interim = Interim::after(context, self.committee, &result);
        self.committed = self.interim.as_ref().map(Interim::committed).unwrap_or_default();
        let results = Step::COMMITTEE_BLOCKS.into_iter().filter_map(result);
        let decided = results.flat_map(|result| result.transactions.iter().zip(&result.decision));
        self.refused = decided.filter(|it| *it.1 == Vote::No).map(|it| it.0.id()).collect();
    }

    /// The shard that votes are judged against.
    pub fn shard<'a>(&'a self, context: &'a Context) -> Option<&'a Shard> {
        self.interim.as_ref().map(|interim| &interim.shard).or(context.shards.get(&self.committee))
    }

    pub fn ranking<'a>(&'a self, context: &'a Context) -> Option<Ranking<'a>> {
        Some(Ranking { context, home: self.committee, shard: self.shard(context)? })
    }

    /// What is neither in the Remaining TX List nor in a committee block.
    fn fresh<'a>(&'a self, shard: &ShardState) -> impl Iterator<Item = &'a Transaction> + use<'a> {
        let remaining: BTreeSet<Hash> = shard.remaining.iter().map(Transaction::id).collect();
        self.waiting
            .iter()
            .filter(move |it| !remaining.contains(&it.id()) && !self.committed.contains(&it.id()))
    }

    /// `first`, and then as many of `rest` as fit, in the order in which they came.
    fn fill<'a>(
        &self,
        context: &Context,
        first: &[Transaction],
        rest: impl IntoIterator<Item = &'a Transaction>,
    ) -> Vec<Transaction> {
        let mut room = Room::after(context.params(), first);
        let fits = |it: &&Transaction| room.as_mut().is_some_and(|room| room.take(it));
        let mut rest: Vec<&Transaction> = rest.into_iter().take_while(fits).collect();
        if !self.sent.is_empty() {
            rest.sort_by_cached_key(|it| self.turns.get(&it.id()).map(|turn| turn.arrival));
        }
        first.iter().cloned().chain(rest.into_iter().cloned()).collect()
    }

    /// What belongs in the TXList of the intra step, if nothing is set aside.
    pub fn due(&self, context: &Context) -> Option<Vec<Transaction>> {
        let shard = self.shard(context)?;
        Some(self.fill(context, &shard.remaining, self.fresh(shard)))
    }

    /// The ids of a flood from peers among `transactions`.
    fn flood(&self, context: &Context, transactions: &[Transaction]) -> BTreeSet<Hash> {
        let is_from_peer = |it: &&Transaction| self.turns.get(&it.id()).is_some_and(|turn| turn.sent > 0);
        let from_peers: Vec<_> = transactions.iter().filter(is_from_peer).collect();
        self.ranking(context).map(|ranking| ranking.flood(&from_peers)).unwrap_or_default()
    }

    /// What is due, less any flood.
    pub fn without_flood(&self, context: &Context) -> Option<Holdings> {
        let due = self.due(context)?;
        let flood = self.flood(context, due.get(self.shard(context)?.remaining.len()..)?);
        let ids = due.iter().map(Transaction::id).filter(|id| !flood.contains(id));
        Some(Holdings(ids.map(Matter::Transaction).collect()))
    }

    /// Like `fill`, with any flood last, for members that lack the capacity for all.
    fn fill_for_vote<'a>(
        &self,
        context: &Context,
        first: &[Transaction],
        rest: impl IntoIterator<Item = &'a Transaction>,
    ) -> Vec<Transaction> {
        let mut list = self.fill(context, first, rest);
        let flood = self.flood(context, &list[first.len()..]);
        list[first.len()..].sort_by_key(|it| flood.contains(&it.id()));
        list
    }

    pub fn send_queries(&mut self, context: &mut Context) {
        if let Some(fresh) = self.shard(context).map(|shard| self.fresh(shard).cloned().collect::<Vec<_>>()) {
            self.pre_query.ask(context, self.committee, &fresh);
        }
    }

    /// The TXList of the intra step.
    pub fn list(&self, context: &Context) -> Option<TxList> {
        let shard = self.shard(context)?;
        let mut fresh = self.fresh(shard).collect();
        let sifted = self.pre_query.sift(context, &mut fresh);
        Some(TxList::Intra(self.fill_for_vote(context, &shard.remaining, fresh), sifted))
    }

    /// What stays in this shard and has its coins by now.
    pub fn list_for_committee_block(&self, context: &Context) -> Option<TxList> {
        let shard = self.shard(context)?;
        let ready = self.fresh(shard).filter(|it| {
            !self.refused.contains(&it.id())
                && it.inputs.iter().all(|coin| shard.holds(coin))
                && is_local(context, self.committee, it)
        });
        Some(TxList::intra(self.fill_for_vote(context, &[], ready)))
    }

    /// The transactions that the block with this part did not deal with. A flood from peers among the `undecided` is
    /// not passed on, or it would take votes for many rounds.
    pub fn leftovers(
        mut self,
        context: &Context,
        part: &Part,
        undecided: &[Transaction],
    ) -> Vec<Transaction> {
        let mut known = self.flood(context, undecided);
        known.extend(self.interim.iter().flat_map(Interim::committed));
        known.extend(part.remaining.iter().map(Transaction::id).chain(part.settled.iter().copied()));
        self.waiting.retain(|transaction| !known.contains(&transaction.id()));
        // The next key members get the same from every honest peer, and so cannot tell that the senders differed.
        if self.peers_differ() {
            self.put_invalid_last(context);
        }
        self.waiting
    }
}
