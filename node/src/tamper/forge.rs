//! Carries out edits on a message, and then makes all that follows from them fit again.

use std::cell::RefCell;
use std::collections::BTreeSet;

use cycledger_protocol::ledger::{Coin, Payment, shard_of};
use cycledger_protocol::statement::{Certificate, Scope, Tag};
use cycledger_protocol::{CommitteeId, Hash, Message, Node, NodeId, PublicKey, Signature, Step, encode};

use super::derived;
use super::edit::{Edit, Signers, Verb, value_of};
use super::memory::{Memory, values_in};
use super::signing::{KeyUse, Keyring, signatures};
use crate::tree::{Form, Listing, Shape, Tree};

/// The most values in an edited message, which bounds the memory that a hostile node takes.
const MAX_VALUES: usize = 1_500_000;

/// No message that brings one signature is longer, so others are not searched for one.
pub(crate) fn is_short(message: &Message) -> bool {
    borsh::object_length(message).is_ok_and(|bytes| bytes <= 512)
}

/// All that a hostile node has to make a message from.
pub(super) struct Forger<'a> {
    pub node: &'a Node,
    pub keys: &'a Keyring,
    pub memory: &'a Memory,
    /// A later edit may disguise these in the message.
    pub used: &'a RefCell<Vec<KeyUse>>,
}

impl Forger<'_> {
    /// The edited message, unless the edits change nothing in this one. Whoever's key signs again is added to `signers`.
    pub fn forge(
        &self,
        message: &Message,
        edits: &[Edit],
        signers: &mut BTreeSet<NodeId>,
    ) -> Option<Message> {
        let original = Tree::of(message);
        let mut tree = original.clone();
        for edit in edits {
            let (before, places) = (tree.clone(), edit.path.places(&tree));
            let room = MAX_VALUES.saturating_sub(tree.size()) / places.len().max(1);
            // From the back, so that taking out an item moves none that is still to come.
            for place in places.iter().rev() {
                self.apply(&edit.verb, &mut tree, place, room);
            }
            tree.tidy();
            derived::follow(self.node, &before, &mut tree);
        }
        if tree == original {
            return None;
        }
        let before = tree.clone();
        self.keys.register_newcomers(self.node, &mut tree);
        derived::follow(self.node, &before, &mut tree);
        let signed = signatures(self.node, &original);
        let signed = signed.iter().filter_map(|it| it.identity(&original, self.node)).collect();
        // A digest may cover signatures, and a signature that digest.
        for _ in 0..4 {
            let before = tree.clone();
            let used = self.keys.sign_again(self.node, &mut tree, &signed);
            signers.extend(used.iter().map(|(signer, _)| signer));
            self.used.borrow_mut().extend(used);
            if !derived::follow(self.node, &before, &mut tree) {
                break;
            }
        }
        tree.tidy();
        tree.to().filter(|_| tree != original)
    }

    /// Changes the value at `place`, unless the verb does not suit it, or it would grow by more than `room`.
    fn apply(&self, verb: &Verb, message: &mut Tree, place: &[usize], room: usize) -> Option<()> {
        let mut value = message.at(place)?.clone();
        let (list, most) = match *value.shape.form() {
            Form::List(item, Listing::Optional) => (Some(item), 1),
            Form::List(item, Listing::Free | Listing::Set | Listing::Map) => (Some(item), usize::MAX),
            _ => (None, 0),
        };
        match verb {
            Verb::Set(text) => {
                let new = value_of(value.shape, text)?;
                if new.variant().is_none() || new.variant() != value.variant() {
                    value = self.filled(message, new);
                }
            }
            Verb::Add(amount) if matches!(value.shape.form(), Form::Number { .. }) => {
                add(&mut value, *amount)
            }
            Verb::Reverse if matches!(value.shape.form(), Form::List(..)) => value.parts.reverse(),
            Verb::Add(_) | Verb::Reverse => return None,
            Verb::Pin => pin(&mut value),
            Verb::Spoil => *value.bytes.first_mut()? ^= 1,
            Verb::Remove | Verb::Repeat => {
                let (&index, above) = place.split_last()?;
                let list = message.at_mut(above)?;
                match (list.shape.form(), verb) {
                    (Form::List(_, Listing::Fixed(_)), _) => return None,
                    (Form::List(..), Verb::Remove) => drop(list.parts.remove(index)),
                    (Form::List(_, Listing::Free), _) if value.size() <= room => {
                        list.parts.insert(index, value)
                    }
                    _ => return None,
                }
                list.edited = true;
                return Some(());
            }
            Verb::Keep(items) => value.parts.truncate(list.map(|_| *items as usize)?),
            Verb::Pad(items) => {
                let (item, lacking) = (list?, most.min(*items as usize).saturating_sub(value.parts.len()));
                let model = value.parts.last().cloned().unwrap_or_else(|| self.made_up(message, item, ""));
                let (first, lacking) = (usize::from(most > 1), lacking.min(room / model.size()));
                value.parts.extend((first..first + lacking).map(|number| varied(&model, number)));
            }
            Verb::Borrow(nth) => value = self.seen(value.shape, std::slice::from_ref(&value), *nth)?,
            Verb::Insert(nth) => {
                let item = self.seen(list?, &value.parts, *nth)?;
                value.parts.truncate(most - 1);
                value.parts.push(item);
            }
            Verb::Cosign(signers) => {
                let certificate = self.cosign(message, place, *signers)?;
                value = Tree::read(value.shape, &mut &encode(&certificate)[..]);
            }
        }
        value.edited = true;
        let old = message.at_mut(place).filter(|old| value.size() <= old.size() + room)?;
        *old = value;
        Some(())
    }

    /// The `nth` latest value of this type that the node has seen, not counting those `had`. Users' payments come last.
    fn seen(&self, shape: Shape, had: &[Tree], nth: u32) -> Option<Tree> {
        let mut counted: BTreeSet<Tree> = had.iter().cloned().collect();
        let waiting = self.node.waiting().iter().filter(|_| shape.name() == "Payment");
        let all =
            self.memory.values(shape, None).chain(waiting.map(|it| Tree::read(shape, &mut &encode(it)[..])));
        let mut others = all.filter(|it| counted.insert(it.clone()));
        others.nth(nth.checked_sub(1)? as usize)
    }

    fn filled(&self, message: &Tree, mut blank: Tree) -> Tree {
        for (index, (name, shape)) in blank.fields().iter().enumerate() {
            blank.parts[index] = self.made_up(message, *shape, name);
        }
        blank
    }

    /// A likely value for a new field: one from the message, or one that was seen, or one made of such.
    fn made_up(&self, message: &Tree, shape: Shape, name: &str) -> Tree {
        let context = self.node.context();
        let from = |bytes: Vec<u8>| Tree::read(shape, &mut &bytes[..]);
        let is_plain = matches!(shape.form(), Form::Number { .. } | Form::Flag | Form::Bytes(_));
        let named = Some(name).filter(|name| is_plain && !name.is_empty());
        let own = match (shape.name(), name) {
            ("Signature", _) => Some(Tree::blank(shape)),
            ("PublicKeys", _) => Some(from(encode(&self.keys.own_public_keys()))),
            (_, "round") => Some(from(encode(&context.round()))),
            _ => None,
        };
        let in_message = || values_in(message, shape, named).into_iter().next();
        let seen = || self.memory.values(shape, named).next();
        let likely = || {
            let slot = context.slot(context.committee().unwrap_or_default(), Step::Intra);
            match shape.name() {
                "Slot" => Some(from(encode(&slot))),
                "Payment" => Some(from(encode(&rubbish(context.params().committees, slot.committee)?))),
                "Eviction" => Some(from(encode(&context.eviction(slot)?))),
                _ => None,
            }
        };
        let found = own.or_else(in_message).or_else(seen).or_else(likely);
        found.unwrap_or_else(|| self.filled(message, Tree::blank(shape)))
    }

    /// The certificate at `place`, from what the node has overheard and what its accomplices can sign.
    fn cosign(&self, message: &Tree, place: &[usize], signers: Signers) -> Option<Certificate> {
        let context = self.node.context();
        let all = signatures(self.node, message);
        let wanted = all.iter().find(|it| it.is_certificate && it.place == place)?.statement;
        let bytes = context.signed_bytes(wanted);
        let group = match wanted.scope {
            Scope::Slot(slot) if wanted.tag != Tag::Permit => context.members(slot.committee),
            _ => &context.roster().referees,
        };
        let mut certificate = Certificate::default();
        for seen in self.memory.all().filter(|seen| is_short(&seen.message)) {
            let tree = Tree::of(&seen.message);
            for it in signatures(self.node, &tree) {
                let signer = it.signer.unwrap_or(seen.from);
                let is_wanted = !it.is_certificate && it.statement == wanted;
                let signature = tree.at(&it.place).filter(|_| is_wanted).and_then(Tree::to::<Signature>);
                if let Some(signature) = signature.filter(|_| group.contains(&signer)) {
                    certificate.0.entry(signer).or_insert(signature);
                }
            }
        }
        let gang = self.keys.holders().filter(|node| signers == Signers::Outsiders || group.contains(node));
        let sign = |node| {
            self.used.borrow_mut().push((node, wanted));
            self.keys.sign(node, &bytes)
        };
        certificate.0.extend(gang.filter_map(|node| Some((node, sign(node)?))));
        if signers == Signers::Forged {
            let own = sign(context.me())?;
            group.iter().for_each(|&node| _ = certificate.0.entry(node).or_insert(own));
        }
        Some(certificate)
    }
}

/// An unsigned payment that has its home in `committee`.
fn rubbish(shards: u16, committee: CommitteeId) -> Option<Payment> {
    let mut owners = (0..=u16::MAX).map(|number| PublicKey(Hash::of("owner", &number).0));
    let owner = owners.find(|owner| shard_of(owner, shards) == committee)?;
    let inputs = vec![Coin { id: Hash::default(), owner, amount: 1 }];
    Some(Payment { inputs, outputs: Vec::new(), signatures: Vec::new() })
}

fn pin(value: &mut Tree) {
    value.edited = true;
    value.parts.iter_mut().for_each(pin);
}

fn add(value: &mut Tree, amount: i64) {
    let sum = value.number + i128::from(amount);
    value.number = Tree::read(value.shape, &mut &sum.to_le_bytes()[..]).number;
}

/// A copy of `model` whose first number or hash is another for each `number` but 0.
fn varied(model: &Tree, number: usize) -> Tree {
    fn vary(tree: &mut Tree, number: usize) -> bool {
        match tree.shape.form() {
            Form::Number { .. } => add(tree, number as i64),
            Form::Bytes(_) => {
                let noise = Hash::of("padding", &(number as u64, &tree.bytes)).0;
                tree.bytes.iter_mut().zip(noise).for_each(|(byte, noise)| *byte = noise);
            }
            _ => return tree.parts.iter_mut().any(|part| vary(part, number)),
        }
        true
    }
    let mut copy = model.clone();
    if number > 0 {
        vary(&mut copy, number);
    }
    copy
}
