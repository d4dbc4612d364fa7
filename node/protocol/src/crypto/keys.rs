//! A node's three key pairs: one to sign, one for sortition, one for the beacon.

use borsh::{BorshDeserialize, BorshSchema, BorshSerialize};

use super::{Hash, PublicKey, SigningKey, scrape, vrf};
use crate::NodeId;

/// A node's entry in the public-key infrastructure.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, BorshSchema,
)]
pub struct PublicKeys {
    pub signing: PublicKey,
    pub sortition: PublicKey,
    pub beacon: scrape::Point,
}

/// All that a node keeps secret.
#[derive(Clone)]
pub struct Secret {
    pub signing: SigningKey,
    pub sortition: vrf::SecretKey,
    pub beacon: scrape::SecretKey,
    /// Whatever else must be unpredictable derives from this, the round and a purpose.
    pub entropy: Hash,
}

impl Secret {
    /// Keys come from the scenario's seed so that runs repeat, which makes them worthless outside a testnet.
    pub fn derive(seed: u64, node: NodeId) -> Secret {
        let draw = |purpose| Hash::of(purpose, &(seed, node));
        Secret {
            signing: SigningKey::from_seed(draw("signing key").0),
            sortition: vrf::SecretKey::from_seed(draw("sortition key").0),
            beacon: scrape::SecretKey::from_seed(draw("beacon key")),
            entropy: draw("node entropy"),
        }
    }

    pub fn public(&self) -> PublicKeys {
        PublicKeys {
            signing: self.signing.public(),
            sortition: self.sortition.public(),
            beacon: self.beacon.public(),
        }
    }
}
