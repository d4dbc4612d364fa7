//! The coins, kept from the blocks' transactions alone: validity, atomicity and conservation.

use std::collections::{BTreeMap, BTreeSet};

use cycledger_protocol::block::Block;
use cycledger_protocol::crypto::{Check, Digest};
use cycledger_protocol::ledger::{Coin, ShardRoot, Transaction};
use cycledger_protocol::{CommitteeId, Genesis, Hash, PublicKey, Verifier};
use cycledger_scenario::{Promise, cores};

use super::Flaw;
use crate::{Group, short};

#[derive(Clone)]
pub(crate) struct Ledger {
    chain: Hash,
    /// The unspent coins by shard, and then by id.
    shards: Vec<BTreeMap<Hash, Coin>>,
    /// What coins and paid rewards must add up to.
    supply: u128,
    /// The shards whose root has been found wrong. It will never be right again.
    wrong_roots: BTreeSet<CommitteeId>,
    verifier: Verifier,
}

impl Ledger {
    pub fn open(genesis: &Genesis, verifier: Verifier) -> Self {
        let mut ledger = Self {
            chain: genesis.hash(),
            shards: vec![BTreeMap::new(); usize::from(genesis.params.committees.max(1))],
            supply: total(genesis.coins().map(|coin| coin.amount)),
            wrong_roots: BTreeSet::new(),
            verifier,
        };
        genesis.coins().for_each(|&coin| ledger.mint(coin));
        ledger
    }

    fn shard_of(&self, owner: &PublicKey) -> CommitteeId {
        shard_of(owner, self.shards.len())
    }

    pub fn shards(&self) -> usize {
        self.shards.len()
    }

    pub fn shards_of(&self, transaction: &Transaction) -> Vec<CommitteeId> {
        shards_of(transaction, self.shards.len())
    }

    fn mint(&mut self, coin: Coin) {
        let shard = usize::from(self.shard_of(&coin.owner));
        self.shards[shard].insert(coin.id, coin);
    }

    fn holds(&self, coin: &Coin) -> bool {
        self.holds_in(self.shard_of(&coin.owner), coin)
    }

    pub fn holds_in(&self, shard: CommitteeId, coin: &Coin) -> bool {
        self.shards.get(usize::from(shard)).and_then(|coins| coins.get(&coin.id)) == Some(coin)
    }

    /// Whether the transaction could be committed now.
    pub fn admits(&self, transaction: &Transaction) -> bool {
        self.fee(transaction).is_ok() && self.are_signed(std::slice::from_ref(transaction)) == [true]
    }

    /// The fee of a transaction whose coins and sums are in order, or what is wrong with it.
    fn fee(&self, transaction: &Transaction) -> Result<u128, String> {
        let inputs = &transaction.inputs;
        if let Some(coin) = inputs.iter().find(|coin| !self.holds(coin)) {
            return Err(format!("spends coin {}, which does not exist or is spent", short(coin.id)));
        }
        if inputs.iter().map(|coin| coin.id).collect::<BTreeSet<_>>().len() < inputs.len() {
            return Err("spends one coin twice".into());
        }
        let taken = total(inputs.iter().map(|coin| coin.amount));
        let paid = total(transaction.outputs.iter().map(|output| output.amount));
        match taken.checked_sub(paid) {
            _ if inputs.is_empty() => Err("has no input".into()),
            Some(fee) => Ok(fee),
            None => Err(format!("takes in {taken} and pays out {paid}")),
        }
    }

    /// Which of the transactions have every owner's signature. They are checked as one batch.
    fn are_signed(&self, transactions: &[Transaction]) -> Vec<bool> {
        let messages: Vec<Vec<u8>> = transactions.iter().map(|it| it.signed_bytes(self.chain)).collect();
        let (mut signed, mut checks, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (place, (transaction, message)) in transactions.iter().zip(&messages).enumerate() {
            signed.push(transaction.signatures.len() == transaction.inputs.len());
            let owners = transaction.inputs.iter().map(|coin| coin.owner);
            for (key, &signature) in owners.zip(&transaction.signatures).collect::<BTreeSet<_>>() {
                checks.push(Check { key, message, signature });
                places.push(place);
            }
        }
        places
            .into_iter()
            .zip(self.verifier.verify_each(&checks))
            .for_each(|(place, valid)| signed[place] &= valid);
        signed
    }

    /// Applies every transaction of the block, valid or not, as the nodes will have.
    pub fn apply(&mut self, block: &Block) -> Vec<Flaw> {
        let transactions = &block.body.transactions;
        let signed = cores::in_parts(transactions, |part| self.are_signed(part));
        let (mut flaws, mut fees) = (Vec::new(), 0);
        for (place, transaction) in transactions.iter().enumerate() {
            let mut invalid = |keeper, what: &str| {
                let detail = format!("transaction {place} ({}) {what}", short(transaction.id()));
                flaws.push(Flaw { promise: Promise::Validity, keeper, detail });
            };
            if !signed[place] {
                // Referees check coins and sums, but leave signatures to the home committee.
                let home = self.shards_of(transaction).first().copied();
                invalid(home.map_or(Group::Referees, Group::Committee), "is not signed by its coins' owners");
            }
            match self.fee(transaction) {
                Ok(fee) => fees += fee,
                Err(what) => invalid(Group::Referees, &what),
            }
            for coin in &transaction.inputs {
                let shard = usize::from(self.shard_of(&coin.owner));
                self.shards[shard].remove(&coin.id);
            }
            transaction.coins().for_each(|coin| self.mint(coin));
        }
        if fees != u128::from(block.body.fees) {
            let detail =
                format!("the block counts {} in fees, and its transactions pay {fees}", block.body.fees);
            flaws.push(Flaw::of_referees(Promise::Conservation, detail));
        }
        flaws.extend(self.check_roots(block));
        flaws.extend(self.check_supply(block));
        flaws
    }

    /// The shards whose root is not that of the coins kept here.
    pub fn mismatched(&self, roots: &[ShardRoot]) -> Vec<CommitteeId> {
        let differs = |(shard, coins): &(CommitteeId, &BTreeMap<Hash, Coin>)| {
            let own = coins.values().copied().collect::<Vec<Coin>>().digest();
            roots.get(usize::from(*shard)).is_none_or(|root| root.utxo != own)
        };
        (0..).zip(&self.shards).filter(differs).map(|(shard, _)| shard).collect()
    }

    fn check_roots(&mut self, block: &Block) -> Vec<Flaw> {
        let mut mismatched = self.mismatched(&block.header.roots);
        mismatched.retain(|&shard| self.wrong_roots.insert(shard));
        let flaw = |shard| {
            let crosses = |transaction| {
                let touched = self.shards_of(transaction);
                touched.len() > 1 && touched.contains(&shard)
            };
            let (promise, cause) = match block.body.transactions.iter().any(crosses) {
                true => (Promise::Atomicity, "the block's transactions, cross-shard ones among them,"),
                false => (Promise::Conservation, "the block's transactions"),
            };
            Flaw::of_referees(promise, format!("shard {shard} does not hold the coins that {cause} leave it"))
        };
        mismatched.into_iter().map(flaw).collect()
    }

    fn check_supply(&mut self, block: &Block) -> Option<Flaw> {
        let coins = total(self.shards.iter().flat_map(BTreeMap::values).map(|coin| coin.amount));
        let found = coins + total(block.header.balances.iter().copied());
        let supply = std::mem::replace(&mut self.supply, found);
        let detail = || format!("coins and paid rewards add up to {found}, and the supply was {supply}");
        (found != supply).then(|| Flaw::of_referees(Promise::Conservation, detail()))
    }
}

fn shard_of(owner: &PublicKey, shards: usize) -> CommitteeId {
    Hash::of("shard", owner).modulo(shards as u16)
}

/// The shards that a transaction touches, its home first.
pub(crate) fn shards_of(transaction: &Transaction, shards: usize) -> Vec<CommitteeId> {
    let spenders = transaction.inputs.iter().map(|coin| &coin.owner);
    let mut touched = Vec::new();
    for owner in spenders.chain(transaction.outputs.iter().map(|output| &output.owner)) {
        touched.extend(Some(shard_of(owner, shards)).filter(|shard| !touched.contains(shard)));
    }
    touched
}

fn total(amounts: impl Iterator<Item = u64>) -> u128 {
    amounts.map(u128::from).sum()
}
