//! Phase 6: proof-of-work registration and the SCRAPE beacon. `seating` turns their results into a roster.
//!
//! Deals and registrations are fixed together before any share is opened, or keys could be ground for seats.

use std::collections::{BTreeMap, BTreeSet};

use borsh::BorshSerialize;

use crate::block::Beacon;
use crate::crypto::scrape::{self, Deal, Opening, Point};
use crate::crypto::{Digest, Hash, Hashed, PublicKeys, Secret, vrf};
use crate::message::{Item, Registration};
use crate::reason::{Checked, require};
use crate::statement::{Scope, Signed, Statement, Tag};
use crate::unfolded::Unfolded;
use crate::{Context, MAX_NODES, NodeId, Reason, quorum};

fn solves_puzzle(context: &Context, keys: &PublicKeys, nonce: u64) -> bool {
    let hash = Hash::of("puzzle", &(context.basis.hash(), keys.signing, nonce));
    let leading = hash.0.iter().take(8).fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
    leading.leading_zeros() >= u32::from(context.params().difficulty)
}

fn statement(context: &Context, node: NodeId, keys: Option<PublicKeys>, nonce: u64) -> Statement {
    Tag::Register.on(Scope::Round(context.round()), Hash::of("registration", &(node, keys, nonce)))
}

fn ownership_input(context: &Context, keys: &PublicKeys) -> Vec<u8> {
    [b"NEWCOMER".as_slice(), &context.chain_id().0, &keys.signing.0].concat()
}

/// Without this, a hostile node could copy an honest newcomer's sortition key, and have that one refused.
fn owns_sortition_key(context: &Context, registration: &Registration) -> bool {
    match (&registration.keys, &registration.ownership) {
        (Some(keys), Some(proof)) => {
            vrf::verify(&keys.sortition, &ownership_input(context, keys), proof).is_some()
        }
        (keys, proof) => keys.is_none() && proof.is_none(),
    }
}

/// One signing key would buy two seats with one puzzle, and one sortition key would put both in one committee.
fn share_a_key(one: &PublicKeys, other: &PublicKeys) -> bool {
    one.signing == other.signing || one.sortition == other.sortition
}

impl Context {
    /// Solves this round's puzzle for `node`. The signature stops others from registering a node that has crashed.
    pub fn registration(&self, node: NodeId, secret: &Secret) -> Registration {
        let known = self.keys(node).copied();
        let own = known.unwrap_or_else(|| secret.public());
        let nonce = (0..u64::MAX).find(|&nonce| solves_puzzle(self, &own, nonce)).unwrap_or_default();
        let keys = known.is_none().then_some(own);
        let statement = statement(self, node, keys, nonce);
        Registration {
            node,
            keys,
            nonce,
            signature: self.verifier.sign(&secret.signing, &self.signed_bytes(statement)),
            ownership: keys.map(|keys| secret.sortition.prove(&ownership_input(self, &keys)).1),
        }
    }
}

pub(crate) fn register(context: &Context) -> Registration {
    context.registration(context.me, &context.secret)
}

/// The valid registrations that a referee holds.
#[derive(Clone, Default, BorshSerialize)]
pub(crate) struct Register(BTreeMap<NodeId, Registration>);

impl Register {
    /// A newcomer's number is its link's, so it registers in person. Nobody can then claim the number of another.
    pub fn receive(&mut self, context: &Context, from: NodeId, registrations: &[Registration]) -> Checked {
        let mut seen = BTreeSet::new();
        let fresh = registrations.iter().filter(|it| !self.0.contains_key(&it.node) && seen.insert(it.node));
        let (fresh, by_proxy): (Vec<_>, Vec<_>) = fresh.partition(|it| it.keys.is_none() || it.node == from);
        let mut checked = require(by_proxy.is_empty(), Reason::NotFromNewcomer);
        for (registration, valid) in fresh.iter().zip(check_each(context, &fresh)) {
            if valid.is_ok() {
                self.0.insert(registration.node, (*registration).clone());
            }
            checked = checked.and(valid);
        }
        checked
    }

    pub fn has_newcomer(&self) -> bool {
        self.0.values().any(|registration| registration.keys.is_some())
    }

    pub fn item(&self) -> Item {
        Item::Registrations(self.0.values().cloned().collect())
    }

    pub fn check(&self, context: &Context, registrations: &[Registration]) -> Checked {
        require(registrations.is_sorted_by(|first, second| first.node < second.node), Reason::WrongItem)?;
        let unseen: Vec<_> = registrations.iter().filter(|it| self.0.get(&it.node) != Some(it)).collect();
        check_each(context, &unseen).into_iter().collect()
    }
}

/// The puzzle binds the key, and a key has one number, so one solution buys one seat.
fn check_each(context: &Context, registrations: &[&Registration]) -> Vec<Checked> {
    let signed = context.which_are_signed_with(registrations.iter().map(|it| {
        let keys = match (context.keys(it.node), &it.keys) {
            (Some(known), None) => Some(known),
            (None, Some(new)) if usize::from(it.node) < MAX_NODES && new.beacon.is_key() => Some(new),
            _ => None,
        };
        let keys = keys.filter(|keys| solves_puzzle(context, keys, it.nonce));
        (keys, statement(context, it.node, it.keys, it.nonce), it.signature)
    }));
    let known = || context.genesis.keys.iter().chain(context.basis.newcomers.values());
    let check = |(it, signed): (&&Registration, bool)| {
        require(signed, Reason::BadRegistration)?;
        require(it.keys.is_none_or(|new| !known().any(|keys| share_a_key(keys, &new))), Reason::KeyInUse)?;
        require(owns_sortition_key(context, it), Reason::BadRegistration)
    };
    registrations.iter().zip(signed).map(check).collect()
}

/// Everyone in the reports, with the keys of newcomers. A hostile referee can make up newcomers, so each must be in
/// the reports of more than half of the referees.
fn registered(context: &Context, value: &Unfolded) -> BTreeMap<NodeId, Option<PublicKeys>> {
    let (mut registered, mut newcomers) = (BTreeMap::new(), BTreeMap::<_, BTreeSet<NodeId>>::new());
    for item in &value.items {
        let Item::Registrations(all) = &**item else { continue };
        for registration in all {
            match registration.keys {
                None => drop(registered.insert(registration.node, None)),
                Some(keys) => {
                    newcomers.entry((registration.node, keys)).or_default().extend(value.naming(item))
                }
            }
        }
    }
    let mut taken = Vec::new();
    for ((node, keys), referees) in newcomers {
        if referees.len() >= threshold(context) && !taken.iter().any(|other| share_a_key(other, &keys)) {
            taken.push(keys);
            registered.insert(node, Some(keys));
        }
    }
    registered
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

/// All that the check of a deal depends on.
fn deal_question(bound_to: Hash, holders: &[Point], deal: &Signed<Deal>) -> Hash {
    Hash::of("deal holds", &(bound_to, holders, deal.signed_digest().digest))
}

/// All that the check of an opened share depends on.
fn opening_question(holder: Point, encrypted: Point, opening: &Opening) -> Hash {
    Hash::of("opening holds", &(holder, encrypted, opening))
}

/// This referee's deal. It is the same after a restart.
pub(crate) fn deal(context: &Context) -> Option<Item> {
    let (bound_to, holders) = (deal_context(context, context.me), holders(context));
    let deal = context.verifier.deal(bound_to, context.secret.entropy, &holders, threshold(context))?;
    let deal = context.signed(Tag::Deal, Scope::Round(context.round()), deal);
    context.verifier.note_made(deal_question(bound_to, &holders, &deal), 0);
    Some(Item::Deal(context.me, deal))
}

pub(crate) fn is_valid_deal(context: &Context, dealer: NodeId, deal: &Signed<Deal>) -> bool {
    let (bound_to, holders) = (deal_context(context, dealer), holders(context));
    let question = deal_question(bound_to, &holders, deal);
    context.roster().is_referee(dealer)
        && context.is_signed_by(dealer, Tag::Deal, Scope::Round(context.round()), deal.signed_digest())
        && context.verifier.holds(question, || deal.body.verify(bound_to, &holders, threshold(context)))
}

fn summed_share(context: &Context, deals: &[&Deal], place: usize) -> Option<Point> {
    let shares: Vec<_> = deals.iter().map(|deal| deal.shares.get(place).map(|it| it.encrypted)).collect();
    context.verifier.point_of(Hash::of("sum of shares", &shares), || scrape::summed_share(deals, place))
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
    pub fn of(context: &Context, value: &Unfolded) -> Result<Selection, String> {
        let deals = value.items.iter().filter_map(|item| match &**item {
            Item::Deal(dealer, deal) => Some((*dealer, &deal.body)),
            _ => None,
        });
        let (deals, registered): (BTreeMap<_, _>, _) = (deals.collect(), registered(context, value));
        let (seats, needed) = (context.params().seats(), threshold(context));
        if registered.len() < seats {
            return Err(format!(
                "only {} nodes have registered, and it takes {seats} to fill the seats",
                registered.len()
            ));
        }
        let deals: Vec<&Deal> = deals.into_values().collect();
        let sums = (0..context.roster().referees.len()).map(|place| summed_share(context, &deals, place));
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
        let opening = context.secret.beacon.open(encrypted)?;
        context.verifier.note_made(opening_question(context.secret.beacon.public(), encrypted, &opening), 0);
        Some(Item::Share(context.me, opening))
    }

    pub fn is_valid_share(&self, context: &Context, referee: NodeId, opening: &Opening) -> bool {
        self.share_of(context, referee).zip(context.keys(referee)).is_some_and(|((_, encrypted), keys)| {
            let question = opening_question(keys.beacon, encrypted, opening);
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
        let question = Hash::of("secret of shares", &(&shares, needed));
        let secret = context
            .verifier
            .point_of(question, || scrape::reconstruct(&shares, needed))
            .ok_or_else(|| format!("the beacon has {} opened shares, and needs {needed}", shares.len()))?;
        let openings = shares.into_iter().map(|(place, opening)| (place as u16, opening.clone())).collect();
        let randomness = Hash::of("beacon", &(context.chain_id(), context.round(), secret));
        Ok((randomness, Beacon { encrypted: self.encrypted.clone(), openings }))
    }
}
