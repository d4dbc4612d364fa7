//! Phase 6: proof-of-work registration and the SCRAPE beacon. `seating` turns their results into a roster.
//!
//! Deals and registrations are fixed together before any share is opened, or keys could be ground for seats.

use std::collections::BTreeMap;

use borsh::BorshSerialize;

use crate::block::Beacon;
use crate::crypto::scrape::{self, Deal, Opening, Point};
use crate::crypto::{Digest, Hash, Hashed, PublicKeys};
use crate::message::{Item, Registration};
use crate::statement::{Scope, Signed, Statement, Tag};
use crate::{Context, MAX_NODES, NodeId, quorum};

fn solves_puzzle(context: &Context, keys: &PublicKeys, nonce: u64) -> bool {
    let hash = Hash::of("puzzle", &(context.basis.hash(), keys.signing, nonce));
    let leading = hash.0.iter().take(8).fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
    leading.leading_zeros() >= u32::from(context.params().difficulty)
}

fn statement(context: &Context, node: NodeId, keys: Option<PublicKeys>, nonce: u64) -> Statement {
    Tag::Register.on(Scope::Round(context.round()), Hash::of("registration", &(node, keys, nonce)))
}

/// Solves this round's puzzle. The signature stops others from registering a node that has crashed.
pub(crate) fn register(context: &Context) -> Registration {
    let known = context.keys(context.me).copied();
    let own = known.unwrap_or_else(|| context.secret.public());
    let nonce = (0..u64::MAX).find(|&nonce| solves_puzzle(context, &own, nonce)).unwrap_or_default();
    let keys = known.is_none().then_some(own);
    Registration {
        node: context.me,
        keys,
        nonce,
        signature: context.sign(statement(context, context.me, keys, nonce)),
    }
}

/// The valid registrations that a referee holds.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Register(BTreeMap<NodeId, Registration>);

impl Register {
    pub fn receive(&mut self, context: &Context, registrations: &[Registration]) {
        let fresh = registrations.iter().take(MAX_NODES).filter(|it| !self.0.contains_key(&it.node));
        let fresh: Vec<&Registration> = fresh.collect();
        for (registration, _) in
            fresh.iter().zip(which_are_valid(context, &fresh)).filter(|(_, valid)| *valid)
        {
            self.0.insert(registration.node, (*registration).clone());
        }
    }

    pub fn item(&self) -> Item {
        Item::Registrations(self.0.values().cloned().collect())
    }

    pub fn are_valid(&self, context: &Context, registrations: &[Registration]) -> bool {
        let unseen: Vec<_> = registrations.iter().filter(|it| self.0.get(&it.node) != Some(it)).collect();
        registrations.is_sorted_by(|first, second| first.node < second.node)
            && !which_are_valid(context, &unseen).contains(&false)
    }
}

fn which_are_valid(context: &Context, registrations: &[&Registration]) -> Vec<bool> {
    context.which_are_signed_with(registrations.iter().map(|it| {
        let keys = match (context.keys(it.node), &it.keys) {
            (Some(known), None) => Some(known),
            (None, Some(new)) if usize::from(it.node) < MAX_NODES && new.beacon.is_key() => Some(new),
            _ => None,
        };
        let keys = keys.filter(|keys| solves_puzzle(context, keys, it.nonce));
        (keys, statement(context, it.node, it.keys, it.nonce), it.signature)
    }))
}

fn holders(context: &Context) -> Vec<Point> {
    context.roster().referees.iter().filter_map(|&referee| Some(context.keys(referee)?.beacon)).collect()
}

fn threshold(context: &Context) -> usize {
    quorum(context.roster().referees.len())
}

fn deal_context(context: &Context, dealer: NodeId) -> Hash {
    Hash::of("deal", &(context.chain_id(), context.round(), dealer))
}

/// This referee's deal. It is the same after a restart.
pub(crate) fn deal(context: &Context) -> Option<Item> {
    let entropy = context.secret.entropy;
    let deal = Deal::new(deal_context(context, context.me), entropy, &holders(context), threshold(context))?;
    Some(Item::Deal(context.me, context.signed(Tag::Deal, Scope::Round(context.round()), deal)))
}

pub(crate) fn is_valid_deal(context: &Context, dealer: NodeId, deal: &Signed<Deal>) -> bool {
    let (signed, bound_to, holders) = (deal.signed_digest(), deal_context(context, dealer), holders(context));
    let question = Hash::of("deal holds", &(bound_to, &holders, signed.digest));
    context.roster().is_referee(dealer)
        && context.is_signed_by(dealer, Tag::Deal, Scope::Round(context.round()), signed)
        && context.verifier.holds(question, || deal.body.verify(bound_to, &holders, threshold(context)))
}

/// What the referees fix before any share is opened.
#[derive(Clone, BorshSerialize)]
pub(crate) struct Selection {
    /// The sum of the deals, by referee.
    encrypted: Vec<Point>,
    /// With the keys of newcomers.
    pub registered: BTreeMap<NodeId, Option<PublicKeys>>,
}

impl Digest for Selection {
    fn digest(&self) -> Hash {
        Hash::of("selection", self)
    }
}

impl Selection {
    /// The outcome of the items in the reports, or why there is none yet.
    pub fn of(context: &Context, items: &[Hashed<Item>]) -> Result<Selection, String> {
        let (mut deals, mut registered) = (BTreeMap::new(), BTreeMap::new());
        for item in items {
            match &**item {
                Item::Deal(dealer, deal) => drop(deals.insert(*dealer, &deal.body)),
                Item::Registrations(all) => registered.extend(all.iter().map(|it| (it.node, it.keys))),
                _ => {}
            }
        }
        let (seats, needed) = (context.params().seats(), threshold(context));
        if registered.len() < seats {
            return Err(format!(
                "only {} nodes have registered, and it takes {seats} to fill the seats",
                registered.len()
            ));
        }
        let deals: Vec<&Deal> = deals.into_values().collect();
        let sums = (0..context.roster().referees.len()).map(|place| scrape::summed_share(&deals, place));
        match sums.collect::<Option<Vec<Point>>>().filter(|_| deals.len() >= needed) {
            Some(encrypted) => Ok(Selection { encrypted, registered }),
            None => Err(format!("the beacon has {} valid deals, and needs {needed}", deals.len())),
        }
    }

    fn share_of(&self, context: &Context, referee: NodeId) -> Option<(usize, Point)> {
        let place = context.roster().referees.iter().position(|&other| other == referee)?;
        Some((place, *self.encrypted.get(place)?))
    }

    /// This referee's share, opened.
    pub fn open(&self, context: &Context) -> Option<Item> {
        let (_, encrypted) = self.share_of(context, context.me)?;
        Some(Item::Share(context.me, context.secret.beacon.open(encrypted)?))
    }

    pub fn is_valid_share(&self, context: &Context, referee: NodeId, opening: &Opening) -> bool {
        self.share_of(context, referee).zip(context.keys(referee)).is_some_and(|((_, encrypted), keys)| {
            let question = Hash::of("opening holds", &(keys.beacon, encrypted, opening));
            context.verifier.holds(question, || opening.verify(keys.beacon, encrypted))
        })
    }

    /// The next round's randomness. Any quorum of shares gives the same.
    pub fn reveal(&self, context: &Context, items: &[Hashed<Item>]) -> Result<(Hash, Beacon), String> {
        let shares = items.iter().filter_map(|item| match &**item {
            Item::Share(referee, opening) => Some((self.share_of(context, *referee)?.0, opening)),
            _ => None,
        });
        let needed = threshold(context);
        let shares: Vec<_> = shares.collect::<BTreeMap<_, _>>().into_iter().take(needed).collect();
        let secret = scrape::reconstruct(&shares, needed)
            .ok_or_else(|| format!("the beacon has {} opened shares, and needs {needed}", shares.len()))?;
        let openings = shares.into_iter().map(|(place, opening)| (place as u16, opening.clone())).collect();
        let randomness = Hash::of("beacon", &(context.chain_id(), context.round(), secret));
        Ok((randomness, Beacon { encrypted: self.encrypted.clone(), openings }))
    }
}
