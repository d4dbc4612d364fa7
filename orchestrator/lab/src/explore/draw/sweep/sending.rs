//! Each way to send a message otherwise: to others, at another time, more often, or as another kind.

use cycledger_node::tamper::{Edit, Verb};
use cycledger_node::tree::Path;
use cycledger_protocol::{DELTA, MessageKind, NodeId, quorum};
use cycledger_scenario::{Fault, Seat};

use super::{Rank, Sweep};
use crate::explore::draw::audience::{hold_until, peers};
use crate::explore::draw::conversion::{Conversion, set};
use crate::explore::draw::edits::SIGNERS;
use crate::explore::draw::tamper::shifts;

/// For each node in the network: more copies than any honest node sends of one kind.
const FLOOD: u32 = 40;

impl Sweep<'_, '_> {
    fn honest_receivers(&self) -> Vec<NodeId> {
        self.spot.start.among(self.spot.seen.to.as_deref().unwrap_or_default(), false)
    }

    /// The message as it was meant, and a copy for everyone.
    pub(super) fn to_everyone(&self) -> Fault {
        let spot = self.spot;
        let from = spot.is_heard().then(|| peers(vec![spot.seen.from]));
        Fault { to: Some(peers(spot.start.everyone())), also: !spot.is_heard(), peers: from, ..spot.fault() }
    }

    fn flood(&self) -> Option<u32> {
        Some(FLOOD * self.spot.start.everyone().len() as u32)
    }

    pub(super) fn audiences(&mut self) {
        let (spot, start, honest) = (self.spot, self.spot.start, self.honest_receivers());
        let (subject, fault, gang) =
            ((spot.subject(), spot.is_redone(), start.timing), spot.fault(), start.gang_of(spot.node));
        let kept_from = |some: &[NodeId]| {
            (!some.is_empty()).then(|| Fault {
                withhold: true,
                peers: Some(peers(some.to_vec())),
                ..fault.clone()
            })
        };
        let (common, others): (Vec<_>, Vec<_>) =
            honest.iter().partition(|&&it| start.seat_of(it) == Some(Seat::Member));
        self.offer(Rank::Plain, (subject, "nobody"), |_| {
            Some(vec![Fault { withhold: true, ..fault.clone() }])
        });
        let is_first = start.group_of(spot.node).is_some_and(|group| group.nodes[0] == spot.node);
        let one_referee = honest.iter().copied().find(|&it| start.seat_of(it) == Some(Seat::Referee));
        let half = &honest[..honest.len() / 2];
        for (name, some) in
            [("half", half), ("common", &common), ("key", &others), ("referee", one_referee.as_slice())]
        {
            self.offer(if is_first { Rank::Plain } else { Rank::Rare }, (subject, name, is_first), |_| {
                Some(vec![kept_from(some).filter(|_| some.len() < honest.len())?])
            });
        }
        let everyone = self.to_everyone();
        self.offer(Rank::Plain, (spot.variant(), "everyone"), |_| Some(vec![everyone]));

        // Only so many are told as the gang needs for a quorum. It may then keep to itself what follows.
        let Some(group) = start
            .group_of(spot.node)
            .filter(|it| it.nodes.iter().all(|it| gang.contains(it) || honest.contains(it)))
        else {
            return;
        };
        let needed = quorum(group.nodes.len()).saturating_sub(gang.len());
        let Some(few) = honest.get(needed..).and_then(kept_from) else { return };
        let leads =
            group.nodes.iter().take(2).map(|it| (*it == spot.node, gang.contains(it))).collect::<Vec<_>>();
        let rank = if leads[0].0 && !spot.is_redone() { Rank::Plain } else { Rank::Rare };
        self.offer(rank, (subject, "few"), |_| Some(vec![few.clone()]));
        for kind in self.draw.kinds_after(spot, &gang).into_iter().filter(|_| leads[0].0) {
            let hidden = Fault {
                nodes: Some(gang.clone()),
                messages: Some(vec![kind]),
                only: spot.turn(),
                withhold: true,
                ..fault.clone()
            };
            let rank = if group.committee.is_none() { rank } else { Rank::Rare };
            self.offer(rank, (subject, "few", kind, &leads), |_| Some(vec![few.clone(), hidden]));
        }
    }

    pub(super) fn times(&mut self) {
        let (spot, tick, honest) = (self.spot, self.spot.seen.tick, self.honest_receivers());
        let (subject, fault, copies) = ((spot.subject(), spot.is_redone()), spot.fault(), self.flood());
        let held = |hold| Some(vec![Fault { hold: Some(hold?), ..fault.clone() }]);
        self.offer(Rank::Invented, (subject, "late"), |_| held(Some(DELTA as u32)));
        self.offer(Rank::Rare, (subject, "next turn"), |draw| held(hold_until(tick, draw.next_turn(tick)?)));
        for (name, ticks) in shifts(spot).into_iter().flatten() {
            let again =
                Fault { also: true, hold: Some(ticks), edit: vec![format!("add {name} 1")], ..fault.clone() };
            self.offer(Rank::Rare, (spot.variant(), "again", name), |_| Some(vec![again]));
        }
        let to_one =
            honest.first().map(|&node| Fault { peers: Some(peers(vec![node])), copies, ..fault.clone() });
        self.offer(Rank::Plain, (spot.variant(), "flood"), |_| Some(vec![to_one?]));
    }

    pub(super) fn relays(&mut self) {
        let (spot, relayed) = (self.spot, self.to_everyone());
        self.offer(Rank::Rare, (spot.subject(), "as it is"), |_| Some(vec![relayed.clone()]));
        self.offer(Rank::Plain, (spot.subject(), "edited"), |draw| {
            Some(vec![Fault { edit: vec![draw.edit(&spot.tree)?.to_string()], ..relayed }])
        });
    }

    /// The message as the occasion for one that the honest machine would never send then.
    pub(super) fn conversions(&mut self) {
        let (spot, everyone, copies) = (self.spot, self.to_everyone(), self.flood());
        let (seat, variant) = (spot.start.seat_of(spot.node).map(|it| it as u8), spot.variant());
        for it in Conversion::all(&spot.tree) {
            let with = |more: Option<Edit>| Fault {
                edit: it.edits.iter().chain(&more).map(Edit::to_string).collect(),
                ..everyone.clone()
            };
            // Within a slot or view the moment matters, and the message that it is made from stands for that.
            let (sort, moment) = ((it.name, seat), it.is_sibling.then_some(&variant));
            let certificate =
                it.field(|(_, shape)| shape.name() == "Certificate").map(|(name, _)| Path::new(name));
            let cosign = |signers| certificate.clone().map(|path| Edit { verb: Verb::Cosign(signers), path });
            for (nth, signers) in SIGNERS.into_iter().enumerate().filter(|_| certificate.is_some()) {
                self.offer(Rank::Invented, (sort, it.is_sibling, nth), |_| Some(vec![with(cosign(signers))]));
                // In place of a proposal, so that there is a later turn in which it may count.
                if it.is_sibling && spot.seen.message.kind() == MessageKind::Propose {
                    let instead = Fault { also: false, ..with(cosign(signers)) };
                    self.offer(Rank::Invented, (sort, "instead", nth), |_| Some(vec![instead]));
                }
            }
            self.offer(Rank::Rare, (sort, moment), |_| Some(vec![with(cosign(SIGNERS[0]))]));
            let can_frame = it.is_sibling && spot.has_honest_leader();
            if let Some((name, shape)) = it.field(|(_, shape)| shape.name() == "Charge").filter(|_| can_frame)
            {
                for charge in shape.variants() {
                    self.offer(Rank::Invented, (sort, charge), |_| Some(vec![with(Some(set(name, charge)))]));
                }
            }
            let to = self.honest_receivers().first().map(|&node| peers(vec![node]));
            self.offer(Rank::Rare, (sort, it.is_sibling, "flood"), |_| {
                Some(vec![Fault { copies, to: Some(to?), ..with(None) }])
            });
        }
    }

    /// What the message carries comes again as the next round opens, as it was or swollen, in a kind that names no round.
    pub(super) fn carry_over(&mut self) {
        let (spot, everyone) = (self.spot, self.to_everyone());
        let (period, full) = (spot.start.schedule.period(), spot.start.scenario.protocol.list_size.min(500));
        let opens = spot.seen.tick.next_multiple_of(period);
        for it in Conversion::all(&spot.tree) {
            let Some((name, shape)) = it.timeless_list() else { continue };
            let mut has_some = false;
            spot.tree.walk(&mut |_, value| has_some |= value.shape() == *shape && !value.parts().is_empty());
            for (arrives, lists) in [opens - 1, opens, opens + 1]
                .into_iter()
                .flat_map(|it| [(it, 0), (it, 2)])
                .filter(|_| has_some)
            {
                let pad = (lists > 0).then(|| Edit { verb: Verb::Pad(lists * full), path: Path::new(name) });
                let edit = it.edits.iter().chain(&pad).map(Edit::to_string).collect();
                let late = hold_until(spot.seen.tick, arrives).map(|hold| Fault {
                    hold: Some(hold),
                    edit,
                    ..everyone.clone()
                });
                self.offer(Rank::Invented, (spot.subject(), it.name, arrives + 1 - opens, lists), |_| {
                    Some(vec![late?])
                });
            }
        }
    }
}
