//! Blocks as users see them: the lines of `export chain`, and the numbers of a `block` event.

use cycledger_protocol::block::{Block, Roster};
use cycledger_protocol::crypto::Digest;
use cycledger_protocol::ledger::{Coin, Transaction, shard_of};
use cycledger_protocol::reputation::{Micros, real};
use cycledger_protocol::{CommitteeId, Genesis, Hash, NodeId, Round, encode};
use cycledger_scenario::cores;
use cycledger_scenario::event::BlockFacts;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::value::RawValue;

use super::StoredBlock;

#[derive(Serialize, JsonSchema)]
struct GenesisLine<'a> {
    round: Round,
    hash: Hash,
    randomness: Hash,
    keys: Vec<String>,
    coins: Vec<CoinJson>,
    reputation: Vec<f64>,
    next: RosterJson<'a>,
}

#[derive(Serialize, JsonSchema)]
struct BlockLine<'a> {
    round: Round,
    hash: Hash,
    parent: Hash,
    randomness: Hash,
    certificate: Vec<Endorsement>,
    #[schemars(with = "Vec<TransactionJson>")]
    transactions: Vec<Box<RawValue>>,
    rejected: Vec<RejectionJson>,
    fees: u64,
    rewards: &'a [u64],
    scores: Vec<f64>,
    bonuses: Vec<f64>,
    reputation: Vec<f64>,
    punished: Vec<NodeId>,
    fined: Vec<NodeId>,
    committee_blocks: Vec<CommitteeBlockJson<'a>>,
    /// The keys of the nodes that joined after genesis.
    newcomers: Vec<Newcomer>,
    next: RosterJson<'a>,
}

#[derive(Serialize, JsonSchema)]
struct Endorsement {
    node: NodeId,
    signed: String,
    signature: String,
}

#[derive(Serialize, JsonSchema)]
struct TransactionJson {
    id: Hash,
    inputs: Vec<Hash>,
    outputs: Vec<CoinJson>,
    signed: String,
    signatures: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct CommitteeBlockJson<'a> {
    committee: CommitteeId,
    hash: Hash,
    parent: Hash,
    transactions: &'a [Hash],
}

#[derive(Serialize, JsonSchema)]
struct RejectionJson {
    id: Hash,
    by: Option<CommitteeId>,
}

#[derive(Serialize, JsonSchema)]
struct Newcomer {
    node: NodeId,
    key: String,
}

#[derive(Serialize, JsonSchema)]
struct CoinJson {
    id: Hash,
    owner: String,
    amount: u64,
    shard: CommitteeId,
}

#[derive(Serialize, JsonSchema)]
struct RosterJson<'a> {
    participants: &'a [NodeId],
    referees: &'a [NodeId],
    leaders: &'a [NodeId],
    partial_sets: &'a [Vec<NodeId>],
}

/// The JSON Schema of a block's line.
pub fn line_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
    generator.subschema_for::<BlockLine<'_>>()
}

/// Genesis as it is stored: `bytes` decode to a [`Genesis`].
pub fn genesis(genesis: &Genesis) -> StoredBlock {
    let line = GenesisLine {
        round: 0,
        hash: genesis.hash(),
        randomness: genesis.header.randomness,
        keys: genesis.keys.iter().map(|keys| keys.signing.to_string()).collect(),
        coins: genesis.coins().map(|&held| coin(held, genesis)).collect(),
        reputation: reals(&genesis.header.reputation),
        next: roster(&genesis.header.next),
    };
    let hash = genesis.hash().to_string();
    StoredBlock { round: 0, hash, bytes: encode(genesis), certificate: Vec::new(), json: text(json(&line)) }
}

/// A block as it is stored: `bytes` decode to its header and body, and `certificate` to its decision.
pub fn block(block: &Block, genesis: &Genesis) -> StoredBlock {
    let (header, body) = (&block.header, &block.body);
    let signed = hex::encode(block.signed_bytes(genesis.hash()));
    let endorse = |(&node, signature): (&NodeId, &_)| Endorsement {
        node,
        signed: signed.clone(),
        signature: format!("{signature}"),
    };
    let line = BlockLine {
        round: header.round,
        hash: block.hash(),
        parent: header.parent,
        randomness: header.randomness,
        certificate: block.decision.certificate.0.iter().map(endorse).collect(),
        transactions: cores::each(&body.transactions, |committed| json(&transaction(committed, genesis))),
        rejected: body
            .rejected
            .iter()
            .map(|rejection| RejectionJson { id: rejection.id, by: rejection.by })
            .collect(),
        fees: body.fees,
        rewards: &body.rewards,
        scores: reals(&body.scores),
        bonuses: reals(&body.bonuses),
        reputation: reals(&header.reputation),
        punished: block.punished(),
        fined: body.fined(),
        committee_blocks: body
            .committee_blocks
            .iter()
            .map(|own| CommitteeBlockJson {
                committee: own.slot.committee,
                hash: own.digest(),
                parent: own.parent,
                transactions: &own.transactions,
            })
            .collect(),
        newcomers: header
            .newcomers
            .iter()
            .map(|(&node, keys)| Newcomer { node, key: keys.signing.to_string() })
            .collect(),
        next: roster(&header.next),
    };
    StoredBlock {
        round: header.round,
        hash: block.hash().to_string(),
        bytes: encode(&(header, body)),
        certificate: encode(&block.decision),
        json: text(json(&line)),
    }
}

impl StoredBlock {
    /// The block that was stored. Genesis is not one: see [`StoredBlock::decode_genesis`].
    pub fn decode(&self) -> std::io::Result<Block> {
        let (header, body) = borsh::from_slice(&self.bytes)?;
        Ok(Block { header, body, decision: borsh::from_slice(&self.certificate)? })
    }

    /// The genesis that was stored as round 0.
    pub fn decode_genesis(&self) -> std::io::Result<Genesis> {
        borsh::from_slice(&self.bytes)
    }
}

/// The numbers of a `block` event.
pub fn facts(block: &Block, shards: u16) -> BlockFacts {
    let (header, body) = (&block.header, &block.body);
    let mut by_shard = vec![0; usize::from(shards)];
    for home in body.transactions.iter().filter_map(|transaction| transaction.home(shards)) {
        by_shard[usize::from(home)] += 1;
    }
    BlockFacts {
        hash: block.hash().to_string(),
        transactions: body.transactions.len() as u32,
        cross_shard: body
            .transactions
            .iter()
            .filter(|transaction| transaction.shards(shards).len() > 1)
            .count() as u32,
        rejected: body.rejected.len() as u32,
        by_shard,
        remaining: body.remaining.clone(),
        fees: body.fees,
        participants: header.next.participants.len() as u32,
        reputation: reals(&header.reputation),
        scores: reals(&body.scores),
        bonuses: reals(&body.bonuses),
        rewards: body.rewards.clone(),
        balances: header.balances.clone(),
        punished: block.punished(),
        early: body.committee_blocks.iter().map(|own| own.transactions.len() as u32).sum(),
        set_aside: body.set_aside,
        fined: body.fined(),
    }
}

fn transaction(transaction: &Transaction, genesis: &Genesis) -> TransactionJson {
    TransactionJson {
        id: transaction.id(),
        inputs: transaction.inputs.iter().map(|input| input.id).collect(),
        outputs: transaction.coins().map(|made| coin(made, genesis)).collect(),
        signed: hex::encode(transaction.signed_bytes(genesis.hash())),
        signatures: transaction.signatures.iter().map(ToString::to_string).collect(),
    }
}

fn coin(coin: Coin, genesis: &Genesis) -> CoinJson {
    let shard = shard_of(&coin.owner, genesis.params.committees);
    CoinJson { id: coin.id, owner: coin.owner.to_string(), amount: coin.amount, shard }
}

fn roster(roster: &Roster) -> RosterJson<'_> {
    let Roster { participants, referees, leaders, partial_sets } = roster;
    RosterJson { participants, referees, leaders, partial_sets }
}

fn reals(values: &[Micros]) -> Vec<f64> {
    values.iter().copied().map(real).collect()
}

fn json(value: &impl Serialize) -> Box<RawValue> {
    serde_json::value::to_raw_value(value).expect("a line holds only text, numbers and lists")
}

fn text(json: Box<RawValue>) -> String {
    Box::<str>::from(json).into()
}
