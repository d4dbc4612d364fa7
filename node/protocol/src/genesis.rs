//! Block 0: the settings, the founding nodes' keys, the first coins and the first roster.

use std::collections::BTreeMap;
use std::io::Read;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::block::Header;
use crate::crypto::{Hash, Hashed, PublicKeys, Secret};
use crate::ledger::{Coin, Output, Part, Shard, ShardState, shard_of};
use crate::seating::{self, Candidate};
use crate::{Binding, CommitteeId, MAX_NODES, NodeId, Params};

/// All that a node knows before the first tick.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
pub struct Genesis {
    pub params: Params,
    /// By node.
    pub keys: Vec<PublicKeys>,
    /// Its `parent` is the hash of the settings and keys, so its own hash names the chain.
    pub header: Hashed<Header>,
    pub shards: BTreeMap<CommitteeId, Shard>,
    /// No hash covers it.
    #[borsh(deserialize_with = "never_if_absent")]
    pub bind_to_block: Binding,
}

/// Records before format 3 end without it.
fn never_if_absent(reader: &mut impl Read) -> std::io::Result<Binding> {
    Binding::deserialize_reader(&mut reader.chain(&crate::encode(&Binding::Never)[..]))
}

impl Genesis {
    /// A chain of `nodes` nodes with keys from `seed`. `None` if they cannot fill the seats of `params`.
    pub fn new(params: Params, seed: u64, nodes: u16, coins: &[Output]) -> Option<Genesis> {
        let sizes_work = params.committees > 0 && params.referees > 0 && params.partial_set < u8::MAX;
        if !sizes_work || usize::from(nodes) > MAX_NODES {
            return None;
        }
        let keys: Vec<PublicKeys> = (0..nodes).map(|node| Secret::derive(seed, node).public()).collect();
        let randomness = Hash::of("genesis randomness", &seed);
        let candidate = |(keys, node): (&PublicKeys, _)| Candidate { node, key: keys.signing, reputation: 0 };
        let candidates: Vec<Candidate> = keys.iter().zip(0..).map(candidate).collect();

        let mut parts = vec![Part::default(); usize::from(params.committees)];
        for coin in Coin::minted(randomness, coins) {
            parts[usize::from(shard_of(&coin.owner, params.committees))].created.push(coin);
        }
        let shards: BTreeMap<CommitteeId, Shard> =
            (0..).zip(parts.iter().map(|part| ShardState::default().apply(part))).collect();

        let header = Header {
            round: 0,
            parent: Hash::of("settings", &(&params, &keys)),
            randomness,
            body: Hash::default(),
            roots: shards.values().map(|shard| shard.root()).collect(),
            parts: Vec::new(),
            reputation: vec![0; keys.len()],
            balances: vec![0; keys.len()],
            evictions: Vec::new(),
            reporters: Vec::new(),
            newcomers: BTreeMap::new(),
            next: seating::select(&params, 1, randomness, &candidates)?,
        };
        Some(Genesis {
            params,
            keys,
            header: Hashed::new(header),
            shards,
            bind_to_block: Binding::KeepHashes,
        })
    }

    /// The chain's name, which every signature covers.
    pub fn hash(&self) -> Hash {
        self.header.hash()
    }

    /// The first coins, shard by shard.
    pub fn coins(&self) -> impl Iterator<Item = &Coin> {
        self.shards.values().flat_map(|shard| shard.coins.iter())
    }

    /// The shards that `node` starts with: all for a referee, its own for a key member. Others fetch theirs.
    pub fn shards_for(&self, node: NodeId) -> BTreeMap<CommitteeId, Shard> {
        let roster = &self.header.next;
        let own = roster.key_seat(node).map(|(committee, _)| committee);
        let mut shards = self.shards.clone();
        shards.retain(|&committee, _| roster.is_referee(node) || own == Some(committee));
        shards
    }

    /// A copy without the coins that `node` has no use for, to keep its process light.
    pub fn trimmed_for(&self, node: NodeId) -> Genesis {
        Genesis { shards: self.shards_for(node), ..self.clone() }
    }
}
