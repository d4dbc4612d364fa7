//! Coins, and the transactions that move them.

use std::cell::Cell;
use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use crate::CommitteeId;
use crate::crypto::{Digest, Hash, Hashed, PublicKey, Signature, SigningKey};

/// Most inputs in one transaction.
pub const MAX_INPUTS: usize = 2048;
/// Most outputs in one transaction.
pub const MAX_OUTPUTS: usize = 4096;
/// The encoding of the largest transaction.
pub const MAX_TRANSACTION_BYTES: usize = bytes(MAX_INPUTS, MAX_OUTPUTS, MAX_INPUTS);

const fn bytes(inputs: usize, outputs: usize, signatures: usize) -> usize {
    12 + 72 * inputs + 40 * outputs + 64 * signatures
}

/// The shard in which the coins of `owner` live: H(key) mod m.
pub fn shard_of(owner: &PublicKey, shards: u16) -> CommitteeId {
    // Every rule about a transaction asks for its owners' shards, so the latest answers are kept.
    type Answer = Cell<Option<(PublicKey, u16, CommitteeId)>>;
    thread_local!(static LATEST: [Answer; 256] = const { [const { Cell::new(None) }; 256] });
    LATEST.with(|latest| {
        let answer = &latest[usize::from(owner.0[0])];
        let known = answer.get().filter(|&(key, among, _)| (key, among) == (*owner, shards));
        known.map(|(.., shard)| shard).unwrap_or_else(|| {
            let shard = Hash::of("shard", owner).modulo(shards);
            answer.set(Some((*owner, shards, shard)));
            shard
        })
    })
}

/// An unspent output. As an input it names owner and amount too, so any shard can check signatures and sums.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct Coin {
    pub id: Hash,
    pub owner: PublicKey,
    pub amount: u64,
}

/// A coin to be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Output {
    pub owner: PublicKey,
    pub amount: u64,
}

/// What a transaction says, with one signature for each input.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, BorshSchema)]
pub struct Payment {
    pub inputs: Vec<Coin>,
    pub outputs: Vec<Output>,
    pub signatures: Vec<Signature>,
}

/// A payment with its id. The id covers the signatures, so a spoiled copy cannot get the real one rejected.
pub type Transaction = Hashed<Payment>;

/// Why a transaction is invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    BadSignature,
    Overspend,
    NoSuchCoin,
    DoubleSpend,
}

impl Digest for Payment {
    fn digest(&self) -> Hash {
        Hash::of("transaction", self)
    }
}

impl Payment {
    /// Signs with `keys`, one for each input in order.
    pub fn sign(chain: Hash, inputs: Vec<Coin>, outputs: Vec<Output>, keys: &[&SigningKey]) -> Transaction {
        Payment::sign_with(SigningKey::sign, chain, inputs, outputs, keys)
    }

    /// The same through `sign`, such as a `Verifier`'s.
    pub fn sign_with(
        sign: impl Fn(&SigningKey, &[u8]) -> Signature,
        chain: Hash,
        inputs: Vec<Coin>,
        outputs: Vec<Output>,
        keys: &[&SigningKey],
    ) -> Transaction {
        let mut payment = Payment { inputs, outputs, signatures: Vec::with_capacity(keys.len()) };
        let message = payment.signed_bytes(chain);
        for (index, key) in keys.iter().enumerate() {
            let same_owner = index > 0 && keys[index - 1].public() == key.public();
            let signature = if same_owner { payment.signatures[index - 1] } else { sign(key, &message) };
            payment.signatures.push(signature);
        }
        Hashed::new(payment)
    }

    /// The exact bytes that each owner signs.
    pub fn signed_bytes(&self, chain: Hash) -> Vec<u8> {
        let contents = Hash::of("payment", &(&self.inputs, &self.outputs));
        [b"payment".as_slice(), &chain.0, &contents.0].concat()
    }

    /// The length of its encoding.
    pub fn bytes(&self) -> usize {
        bytes(self.inputs.len(), self.outputs.len(), self.signatures.len())
    }

    /// The shard of the first input. A transaction without inputs, or past the size limits, has no home.
    pub fn home(&self, shards: u16) -> Option<CommitteeId> {
        let fits = self.inputs.len().max(self.signatures.len()) <= MAX_INPUTS;
        let first = self.inputs.first().filter(|_| fits && self.outputs.len() <= MAX_OUTPUTS)?;
        Some(shard_of(&first.owner, shards))
    }

    /// Every shard that holds an input or gets an output.
    pub fn shards(&self, shards: u16) -> BTreeSet<CommitteeId> {
        let owners = self.inputs.iter().map(|coin| &coin.owner);
        let receivers = self.outputs.iter().map(|output| &output.owner);
        // Change goes back to the first spender, whose shard need not be worked out twice.
        let first = self.inputs.first().map(|coin| &coin.owner);
        let others = owners.chain(receivers).filter(|&owner| Some(owner) != first);
        let mut touched = BTreeSet::new();
        touched.extend(first.into_iter().chain(others).map(|owner| shard_of(owner, shards)));
        touched
    }

    /// Inputs less outputs, unless an input repeats or value would be created.
    pub fn fee(&self) -> Result<u64, Flaw> {
        let distinct = || self.inputs.iter().map(|coin| coin.id).collect::<BTreeSet<_>>().len();
        if self.inputs.len() > 1 && distinct() < self.inputs.len() {
            return Err(Flaw::DoubleSpend);
        }
        let spent: u128 = self.inputs.iter().map(|coin| u128::from(coin.amount)).sum();
        let made: u128 = self.outputs.iter().map(|output| u128::from(output.amount)).sum();
        spent.checked_sub(made).and_then(|fee| u64::try_from(fee).ok()).ok_or(Flaw::Overspend)
    }
}

impl Transaction {
    pub fn id(&self) -> Hash {
        self.hash()
    }

    /// The coins that the outputs become.
    pub fn coins(&self) -> impl Iterator<Item = Coin> + '_ {
        Coin::minted(self.id(), &self.outputs)
    }
}

impl Coin {
    /// The coins made from `outputs` by `source`, which is a transaction or genesis.
    pub fn minted(source: Hash, outputs: &[Output]) -> impl Iterator<Item = Coin> + '_ {
        outputs.iter().zip(0u32..).map(move |(output, index)| Coin {
            id: Hash::of("coin", &(source, index)),
            owner: output.owner,
            amount: output.amount,
        })
    }
}
