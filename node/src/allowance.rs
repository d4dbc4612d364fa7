//! What a hostile node may send besides the messages of its honest machine. The rest is not sent: its own loss.
//!
//! This bounds the memory that it can take from all its peers together, and lets the auditor see all that any of them gets.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use cycledger_protocol::{MAX_FRAME, Message, NodeId, weight};

use crate::Dispatch;

/// The bytes that it may add in a round, counting each receiver.
const IN_A_ROUND: usize = MAX_FRAME;
/// The bytes of different false messages in one tick. What the auditor is shown of them must fit in one report.
pub(crate) const IN_A_TICK: usize = MAX_FRAME / 4;

/// A message takes about this much once it is decoded, however short it is.
const LEAST_MESSAGE: usize = 256;

/// What one node has used.
#[derive(Clone, Default)]
pub(crate) struct Allowance {
    /// The clock keeps this from tick to tick, so that a restart does not renew it.
    pub in_round: usize,
    in_tick: usize,
}

impl Allowance {
    pub fn in_new_tick(in_round: usize) -> Allowance {
        Allowance { in_round, in_tick: 0 }
    }

    /// Takes out of `sent` what does not fit. Whatever it withholds of `intended` makes room for something in its place.
    pub fn apply(&mut self, intended: &[Dispatch], sent: &mut Vec<Dispatch>) {
        let mut weights = BTreeMap::new();
        let mut weigh = |it: &Arc<Message>| {
            *weights.entry(Arc::as_ptr(it)).or_insert_with(|| weight::of(it).max(LEAST_MESSAGE))
        };
        let mut unsent: BTreeMap<_, _> =
            intended.iter().map(|it| (Arc::as_ptr(&it.message), it.clone())).collect();
        let true_receivers: Vec<Vec<NodeId>> = (sent.iter())
            .map(|it| {
                unsent
                    .get_mut(&Arc::as_ptr(&it.message))
                    .map_or(Vec::new(), |due| take_common(&mut due.to, &it.to))
            })
            .collect();
        let withheld =
            unsent.values().filter(|it| !it.to.is_empty()).map(|it| it.to.len() * weigh(&it.message));
        let mut room = IN_A_ROUND.saturating_sub(self.in_round) + withheld.sum::<usize>();
        let mut counted: BTreeSet<_> = unsent.into_keys().collect();
        for (Dispatch { to, message }, true_ones) in sent.iter_mut().zip(true_receivers) {
            if to.len() == true_ones.len() {
                continue;
            }
            let added = (to.len() - true_ones.len()) * weigh(message);
            let new = if counted.contains(&Arc::as_ptr(message)) { 0 } else { weigh(message) };
            if added <= room && self.in_tick + new <= IN_A_TICK {
                (room, self.in_tick) = (room - added, self.in_tick + new);
                counted.insert(Arc::as_ptr(message));
            } else {
                *to = true_ones;
            }
        }
        self.in_round = self.in_round.max(IN_A_ROUND.saturating_sub(room));
        sent.retain(|it| !it.to.is_empty());
    }
}

/// Removes from `due` each that is also in `to`, once for each time that it is.
fn take_common(due: &mut Vec<NodeId>, to: &[NodeId]) -> Vec<NodeId> {
    if due.is_empty() {
        return Vec::new();
    }
    let take = |node: &NodeId| due.iter().position(|it| it == node).map(|place| due.swap_remove(place));
    to.iter().filter_map(take).collect()
}

#[cfg(test)]
mod tests {
    use cycledger_protocol::message::{Agreement, Ask};
    use cycledger_protocol::{Hash, Topic};

    use super::*;

    /// A little over a megabyte.
    fn large() -> Arc<Message> {
        let ids = (0..1u32 << 15).map(|number| Hash(std::array::from_fn(|at| number.to_be_bytes()[at % 4])));
        Arc::new(Message::Agreement(1, Topic::Block, Agreement::Fetch(ids.collect())))
    }

    fn to(receivers: NodeId, message: &Arc<Message>) -> Dispatch {
        Dispatch { to: (0..receivers).collect(), message: Arc::clone(message) }
    }

    fn deliveries(allowance: &mut Allowance, intended: &[Dispatch], mut sent: Vec<Dispatch>) -> usize {
        allowance.apply(intended, &mut sent);
        sent.iter().map(|it| it.to.len()).sum()
    }

    #[test]
    fn copies_to_many_peers_share_one_allowance_in_all_ticks_of_a_round() {
        let (mut allowance, flood) = (Allowance::default(), vec![to(100, &large()); 1000]);

        assert_eq!(deliveries(&mut allowance, &[], flood.clone()), 200);
        allowance = Allowance::in_new_tick(allowance.in_round);
        assert_eq!(deliveries(&mut allowance, &[], flood), 0);
    }

    #[test]
    fn a_tiny_message_counts_as_what_it_takes_to_hold() {
        let flood = vec![to(1024, &Arc::new(Message::Ask(1, Ask::Lists))); 2000];
        assert_eq!(deliveries(&mut Allowance::default(), &[], flood), 1 << 20);
    }

    #[test]
    fn true_messages_and_what_takes_their_place_cost_nothing() {
        let (mut allowance, ask) = (Allowance::default(), Arc::new(Message::Ask(1, Ask::Lists)));
        let (true_one, false_one) = (to(300, &large()), to(300, &large()));
        let intended = [true_one.clone(), to(1, &ask)];

        assert_eq!(
            deliveries(&mut allowance, &intended, vec![false_one.clone(), true_one, to(1, &ask)]),
            301
        );
        assert_eq!(deliveries(&mut allowance, &intended, vec![false_one, to(1, &ask)]), 301);
        assert_eq!(allowance.in_round, 0);
    }

    #[test]
    fn a_tick_has_only_so_many_different_false_messages() {
        let (mut allowance, model) = (Allowance::default(), large());
        let different: Vec<_> = (0..70).map(|_| to(1, &Arc::new((*model).clone()))).collect();

        assert_eq!(deliveries(&mut allowance, &[], different.clone()), 63);
        allowance = Allowance::in_new_tick(allowance.in_round);
        assert_eq!(deliveries(&mut allowance, &[], different), 63);
    }
}
