//! How a node goes from one round to the next, in step with the others or after them.

use super::{Node, Role};
use crate::committee::Member;
use crate::context::Terms;
use crate::message::Extension;
use crate::phases::handover;
use crate::reason::Checked;
use crate::referee::Referee;
use crate::timers::Timer;
use crate::{Disk, Message, Tick, Topic, propagation};

impl Node {
    /// Moves the clock to `now`. At a new period, or after timers that it slept through, the node takes its bearings.
    pub(super) fn wake(&mut self, now: Tick) {
        let context = &mut self.context;
        let overslept = context.timers.earliest().is_none_or(|due| due < now);
        let period_before = context.period();
        context.now = now;
        if overslept {
            context.awake_since = now;
        } else if context.period() == period_before {
            return;
        }
        if context.period() != period_before {
            self.unplaced.clear();
        }
        // Referees that have lost their disks can decide a round again, long after the chain has gone on.
        let has_stalled = context.period() > context.first_period.saturating_add(1);
        if self.is_round_over() {
            self.open_round(&Disk::new());
        }
        self.arm();
        if has_stalled || self.context.may_be_behind() || (overslept && now > 0) {
            propagation::catch_up(&mut self.context);
        }
    }

    /// Goes on to the round after a block that came when its period was over, and says whether there was one.
    pub(super) fn move_on(&mut self) -> bool {
        if !self.is_round_over() {
            return false;
        }
        self.open_round(&Disk::new());
        self.arm();
        if self.context.may_be_behind() {
            propagation::catch_up(&mut self.context);
        }
        self.take_unplaced();
        true
    }

    /// The period in which the round after the tip opens.
    fn period_after_tip(&self) -> u64 {
        self.context
            .chain
            .tip_view()
            .map_or(0, |view| self.context.schedule.period_of_view(view).saturating_add(1))
    }

    fn is_round_over(&self) -> bool {
        let (tip, round) = (self.context.chain.tip().round, self.context.round());
        tip > round || (tip == round && self.context.period() >= self.period_after_tip())
    }

    pub(super) fn open_round(&mut self, disk: &Disk) {
        let first_period = self.period_after_tip();
        self.gate.open_round();
        let context = &mut self.context;
        if let Role::Member(member) = std::mem::replace(&mut self.role, Role::Unseated)
            && let Some(part) = context.parts.get(&member.committee)
        {
            self.leftovers = member.work.leftovers(context, part);
        }
        self.copies.retain(|(round, _), _| *round == context.tip().round);
        // A node that had to catch up may have taken NEW from signers that had turned by then.
        let evicted = std::mem::replace(&mut context.terms, Terms::first(context.now))
            .learned_before(first_period.saturating_mul(context.schedule.period()));
        context.basis = context.chain.tip().clone();
        context.first_period = first_period;
        context.lists = None;
        context.parts.clear();
        handover::open_round(context, disk);
        if let Some(referee) = Referee::open(context, evicted, disk) {
            self.role = Role::Referee(Box::new(referee));
        } else if let Some(member) = Member::open(context) {
            self.role = Role::Member(Box::new(member));
        }
    }

    /// A decision that the node has refused may well be the real one, if its certificate holds.
    pub(super) fn doubt(&mut self, message: &Message) {
        let decided = message.decision_after(&self.context.basis);
        let Some((topic, outcome, _)) = decided.filter(|it| self.context.is_decided(it.0, it.1, it.2)) else {
            return;
        };
        if let Role::Referee(referee) = &mut self.role {
            referee.keep_to(&self.context, topic, outcome);
        } else if topic == Topic::Block && self.gate.note_doubt(&self.context) {
            propagation::ask_everyone(&mut self.context);
        }
    }

    pub(super) fn on_block(&mut self, extension: &Extension) -> Checked {
        let context = &mut self.context;
        if let Role::Referee(referee) = &mut self.role
            && extension.header.round == context.round()
        {
            // If it took the bare header while it can still decide, it would never hold the block's contents.
            let can_decide = context.schedule.period_of_view(extension.decision.view) >= context.period();
            if referee.take_header(context, extension) || can_decide {
                return Ok(());
            }
        }
        if context.extend_chain(extension)? {
            if self.move_on() {
                return Ok(());
            }
            match &mut self.role {
                Role::Member(member) => member.get_ready(&mut self.context),
                _ => self.context.cancel(Timer::AskBlock),
            }
        }
        match (&self.role, &extension.part) {
            (Role::Member(member), Some(part)) => propagation::on_part(&mut self.context, member, part),
            _ => Ok(()),
        }
    }
}
