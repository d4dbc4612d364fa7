//! What a referee has received in its round, and what that means for each topic.

use std::collections::BTreeMap;
use std::sync::Arc;

use borsh::BorshSerialize;

use super::pool;
use crate::claim::Delivery;
use crate::committee::report_certificate;
use crate::crypto::{Digest, Hash, Hashed};
use crate::message::{Agreement, Ask, Evicted, Item, Lists};
use crate::phases::block::{self, Packed};
use crate::phases::commitment::{self, Registry};
use crate::phases::selection::{self, Register, Selection};
use crate::reason::{Checked, require};
use crate::results::Results;
use crate::unfolded::Unfolded;
use crate::{Context, Message, NodeId, Reason, Step, Topic};

/// What an agreement decides.
#[derive(Clone, BorshSerialize)]
pub(super) enum Outcome {
    Lists(Hashed<Lists>),
    Selection(Selection),
    Block(Packed),
}

impl Digest for Outcome {
    fn digest(&self) -> Hash {
        match self {
            Outcome::Lists(lists) => lists.hash(),
            Outcome::Selection(selection) => selection.digest(),
            Outcome::Block(packed) => packed.header.hash(),
        }
    }
}

#[derive(Clone, BorshSerialize)]
pub(super) struct Received {
    pub registry: Registry,
    pub register: Register,
    pub selection: Option<Selection>,
    pub results: Results,
    /// Each referee's deal, and later its share.
    contributions: BTreeMap<(Topic, NodeId), Hashed<Item>>,
    /// Evictions from the hand-over before this round.
    unpunished: Vec<Evicted>,
}

impl Received {
    pub fn new(context: &Context, mut unpunished: Vec<Evicted>) -> Received {
        unpunished.retain(|evicted| block::is_due(context, evicted));
        Received {
            registry: Registry::new(context),
            register: Register::default(),
            selection: None,
            results: Results::default(),
            contributions: BTreeMap::new(),
            unpunished,
        }
    }

    pub fn take_result(&mut self, context: &mut Context, delivery: &Arc<Delivery>) -> Checked {
        let slot = delivery.certified.slot;
        if self.results.get(slot.committee, slot.step).is_none_or(|held| held.certified != delivery.certified)
        {
            check_result(context, delivery)?;
            report_certificate(context, &delivery.certified);
            self.results.keep(delivery);
        }
        Ok(())
    }

    pub fn take_contribution(
        &mut self,
        context: &Context,
        topic: Topic,
        from: NodeId,
        item: &Hashed<Item>,
    ) -> Checked {
        let is_own = matches!(**item, Item::Deal(author, _) | Item::Share(author, _) if author == from);
        require(is_own, Reason::WrongSender)?;
        if !self.contributions.contains_key(&(topic, from)) {
            self.check(context, topic, item)?;
            self.contributions.insert((topic, from), item.clone());
        }
        Ok(())
    }

    /// Whether anyone loses by a report that is left out: a referee its bonus, or a newcomer its seat.
    pub fn needs_every_report(&self, topic: Topic) -> bool {
        topic == Topic::Block || (topic == Topic::Selection && self.register.has_newcomer())
    }

    /// Whether `item` is a result that a successor has redone.
    pub fn is_redone(&self, item: &Item) -> bool {
        let Item::Result(result) = item else { return false };
        let slot = result.certified.slot;
        self.results.get(slot.committee, slot.step).is_some_and(|held| held.certified.slot.term > slot.term)
    }

    /// At the start of a window: sends this referee's own contribution, and asks for what has not come.
    pub fn gather(&self, context: &mut Context, topic: Topic) {
        let own = match topic {
            Topic::Lists => return self.registry.gather(context),
            Topic::Selection => selection::deal(context),
            Topic::Block => {
                self.ask_for_results(context);
                self.selection.as_ref().and_then(|selection| selection.open(context))
            }
        };
        if let Some(item) = own {
            context.send_to_referees(Message::Agreement(
                context.round(),
                topic,
                Agreement::Contribute(Hashed::new(item)),
            ));
        }
    }

    /// A partial member holds whatever its leader failed to deliver.
    fn ask_for_results(&self, context: &mut Context) {
        if context.awake_since.max(context.terms.opened()) > context.round_start() {
            context.ask(context.roster().all_key_members(), Ask::Evictions);
        }
        context.params().counted_steps().for_each(|step| self.ask_for_step(context, step));
    }

    pub fn ask_for_step(&self, context: &mut Context, step: Step) {
        for committee in context.committees() {
            let lacks_from = self.results.get(committee, step).map_or(0, |held| held.certified.slot.term + 1);
            if lacks_from <= context.terms.term(committee) {
                let mut holders = context.roster().key_members(committee);
                if step == Step::Inter {
                    holders.extend(context.committees().filter_map(|home| context.leader(home)));
                }
                context.ask(holders, Ask::Result(committee, step, lacks_from));
            }
        }
    }

    /// What this referee reports on `topic`.
    pub fn items(&self, context: &Context, topic: Topic) -> Vec<Hashed<Item>> {
        let received: Vec<Item> = match topic {
            Topic::Lists => self.registry.items(),
            Topic::Selection => vec![self.register.item()],
            Topic::Block => {
                let evictions = self.unpunished.iter().chain(context.terms.evicted.values());
                self.results
                    .all()
                    .cloned()
                    .map(Item::Result)
                    .chain(evictions.cloned().map(Item::Evicted))
                    .collect()
            }
        };
        let contributed =
            self.contributions.range((topic, 0)..=(topic, NodeId::MAX)).map(|(_, item)| item.clone());
        received.into_iter().map(Hashed::new).chain(contributed).collect()
    }

    /// Whether an item is valid for `topic`. The answer never depends on what else this referee received.
    pub fn check(&self, context: &Context, topic: Topic, item: &Item) -> Checked {
        match (topic, item) {
            (_, Item::Reports(reports)) => {
                require(pool::is_valid_value(context, topic, reports), Reason::BadReport)
            }
            (Topic::Lists, Item::Entries(committee, entries)) => {
                self.registry.check(context, *committee, entries)
            }
            (Topic::Selection, Item::Deal(dealer, deal)) => {
                require(selection::is_valid_deal(context, *dealer, deal), Reason::BadDeal)
            }
            (Topic::Selection, Item::Registrations(all)) => self.register.check(context, all),
            (Topic::Block, Item::Share(referee, opening)) => {
                let selection = self.selection.as_ref().ok_or(Reason::TooEarly)?;
                require(selection.is_valid_share(context, *referee, opening), Reason::BadShare)
            }
            (Topic::Block, Item::Result(delivery)) => check_result(context, delivery),
            (Topic::Block, Item::Evicted(evicted)) => {
                require(block::is_due(context, evicted), Reason::BadEviction)
            }
            _ => Err(Reason::WrongItem),
        }
    }

    /// The fixed function from reports to an outcome. Its error says what the referees are waiting for.
    pub fn outcome(&self, context: &Context, topic: Topic, value: Unfolded) -> Result<Outcome, String> {
        match topic {
            Topic::Lists => Ok(Outcome::Lists(Hashed::new(commitment::unite(context, &value.items)))),
            Topic::Selection => Selection::of(context, &value).map(Outcome::Selection),
            Topic::Block => {
                let selection = self.selection.as_ref().ok_or("the registrations are not agreed yet")?;
                block::pack(context, selection, &value).map(Outcome::Block)
            }
        }
    }
}

fn check_result(context: &Context, delivery: &Delivery) -> Checked {
    let step = delivery.certified.slot.step;
    require(context.params().counted_steps().any(|counted| counted == step), Reason::WrongItem)?;
    delivery.check(context)
}
