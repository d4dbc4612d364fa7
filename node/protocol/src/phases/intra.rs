//! Phase 3: how a home committee judges its TXList, and what follows from the votes.

use std::collections::{BTreeMap, BTreeSet};

use crate::claim::{Ballot, Finding, Vote};
use crate::crypto::{Check, Digest, Hash};
use crate::extensions::pre_query::Sifted;
use crate::ledger::{Flaw, ShardState, Transaction, shard_of};
use crate::{CommitteeId, Context, quorum};

/// How many transactions with a foreign coin a vote accepts that start with one coin.
const MOST_USES: u32 = 3;

/// The paper's function V, as far as the home shard can tell, for each transaction in order.
///
/// One with a coin of another shard holds no coin against those after it. It may yet be rejected, and anyone who has
/// seen such a one could otherwise list it again to block its owner. The block lets only the first of two spend.
pub(crate) fn judge(
    context: &Context,
    committee: CommitteeId,
    shard: &ShardState,
    transactions: &[&Transaction],
) -> Vec<Result<(), Flaw>> {
    let mut spent: BTreeSet<Hash> = BTreeSet::new();
    let judge_one = |(transaction, flaw): (&&Transaction, Result<(), Flaw>)| {
        flaw?;
        if transaction.inputs.iter().any(|coin| spent.contains(&coin.id)) {
            return Err(Flaw::DoubleSpend);
        }
        if transaction.inputs.len() == 1
            || has_only_own_coins(context.params().committees, committee, transaction)
        {
            spent.extend(transaction.inputs.iter().map(|coin| coin.id));
        }
        Ok(())
    };
    transactions.iter().zip(flaws(context, committee, shard, transactions)).map(judge_one).collect()
}

/// The votes that follow from `judge`. One coin could send any number of transactions with a foreign coin to take the
/// other shard's capacity, so all but its first few stay undecided.
pub(crate) fn votes(
    context: &Context,
    committee: CommitteeId,
    shard: &ShardState,
    transactions: &[&Transaction],
) -> Vec<Vote> {
    let (shards, mut uses) = (context.params().committees, BTreeMap::<Hash, u32>::new());
    let vote = |(it, verdict): (&&Transaction, Result<(), Flaw>)| match verdict {
        Err(_) => Vote::No,
        Ok(()) if has_only_own_coins(shards, committee, it) => Vote::Yes,
        Ok(()) => {
            let used = it
                .inputs
                .first()
                .map_or(0, |coin| *uses.entry(coin.id).and_modify(|it| *it += 1).or_insert(1));
            if used <= MOST_USES { Vote::Yes } else { Vote::Unknown }
        }
    };
    transactions.iter().zip(judge(context, committee, shard, transactions)).map(vote).collect()
}

/// What the home shard finds wrong with each transaction on its own.
pub(crate) fn flaws(
    context: &Context,
    committee: CommitteeId,
    shard: &ShardState,
    transactions: &[&Transaction],
) -> Vec<Result<(), Flaw>> {
    let shards = context.params().committees;
    let but_for_signatures = |it: &&Transaction| {
        it.fee()?;
        let has_coins = it.home(shards) == Some(committee) && has_own_coins(shards, committee, shard, it);
        has_coins.then_some(()).ok_or(Flaw::NoSuchCoin)
    };
    let mut flaws: Vec<Result<(), Flaw>> = transactions.iter().map(but_for_signatures).collect();
    // Signatures cost the most, so they are checked only where the vote depends on them.
    let (open, rest): (Vec<&mut _>, Vec<&Transaction>) =
        flaws.iter_mut().zip(transactions.iter().copied()).filter(|it| it.0.is_ok()).unzip();
    for (flaw, _) in open.into_iter().zip(are_signed(context, &rest)).filter(|(_, signed)| !signed) {
        *flaw = Err(Flaw::BadSignature);
    }
    flaws
}

/// Whether every input lives in this shard.
pub(crate) fn has_only_own_coins(shards: u16, committee: CommitteeId, it: &Transaction) -> bool {
    it.inputs.iter().all(|coin| shard_of(&coin.owner, shards) == committee)
}

/// Whether every input that lives in this shard is unspent.
pub(crate) fn has_own_coins(
    shards: u16,
    committee: CommitteeId,
    shard: &ShardState,
    it: &Transaction,
) -> bool {
    it.inputs.iter().all(|coin| shard.holds(coin) || shard_of(&coin.owner, shards) != committee)
}

pub(crate) fn are_signed(context: &Context, transactions: &[&Transaction]) -> Vec<bool> {
    let messages: Vec<Vec<u8>> = transactions.iter().map(|it| it.signed_bytes(context.chain_id())).collect();
    let mut signed: Vec<bool> =
        transactions.iter().map(|it| it.signatures.len() == it.inputs.len()).collect();
    let (mut checks, mut owners, mut pairs) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (transaction, message)) in transactions.iter().zip(&messages).enumerate() {
        pairs.extend(transaction.inputs.iter().map(|coin| coin.owner).zip(&transaction.signatures));
        pairs.sort_unstable();
        pairs.dedup();
        for (key, &signature) in pairs.drain(..) {
            checks.push(Check { key, message, signature });
            owners.push(index);
        }
    }
    for (index, valid) in owners.into_iter().zip(context.verifier.verify_each(&checks)) {
        signed[index] &= valid;
    }
    signed
}

/// Yes or No wherever more than half of a committee of `size` says so, and otherwise Unknown.
pub fn decide(ballots: &[Ballot], transactions: usize, size: usize) -> Vec<Vote> {
    let mut counts = vec![[0u32; 2]; transactions];
    for ballot in ballots {
        for (&vote, [yes, no]) in ballot.votes.iter().zip(&mut counts) {
            *yes += u32::from(vote == Vote::Yes);
            *no += u32::from(vote == Vote::No);
        }
    }
    let decide_one = |[yes, no]: [u32; 2]| match quorum(size) as u32 {
        needed if yes >= needed => Vote::Yes,
        needed if no >= needed => Vote::No,
        _ => Vote::Unknown,
    };
    counts.into_iter().map(decide_one).collect()
}

/// By destination: the transactions that `home` accepted and that touch that other shard.
pub fn outgoing(
    shards: u16,
    home: CommitteeId,
    list: &[Transaction],
    decision: &[Vote],
) -> Vec<Vec<Transaction>> {
    let mut lists = vec![Vec::new(); usize::from(shards)];
    for (transaction, _) in list.iter().zip(decision).filter(|(_, vote)| **vote == Vote::Yes) {
        for destination in transaction.shards(shards).into_iter().filter(|&shard| shard != home) {
            lists[usize::from(destination)].push(transaction.clone());
        }
    }
    lists
}

pub(crate) fn finding(
    shards: u16,
    home: CommitteeId,
    list: &[Transaction],
    sifted: &Sifted,
    decision: &[Vote],
) -> Finding {
    let outgoing = outgoing(shards, home, list, decision).iter().map(|list| list.digest()).collect();
    Finding::Intra { list: list.digest(), sifted: sifted.digest(), decision: decision.digest(), outgoing }
}
