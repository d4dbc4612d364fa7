//! An agreement under way, for a debugger.

use super::Deliberation;
use crate::referee::view::Turn;
use crate::schedule::agreement::{CONFIRM_BY, ECHO_BY, VIEW};
use crate::status::{Status, short};
use crate::{Context, DELTA, MessageKind, Tick};

impl Deliberation {
    pub(crate) fn describe(&self, context: &Context, now: Tick, status: &mut Status) {
        let (topic, schedule) = (self.topic, context.schedule);
        let opens = context.at(schedule.window(topic));
        let reporters: Vec<_> = self.reports.keys().copied().collect();
        status.hold_from("reports", "report", reporters.clone());
        if let Some(lock) = &self.lock {
            status.hold("lock", format!("a lock on {} from view {}", short(lock.value), lock.view));
        }
        if let Some(turn) = &self.turn {
            let progress = turn.describe(context, status);
            let obstacle = self.obstacle.as_ref().map(|it| format!(" What stands in the way: {it}."));
            let view = turn.view.number;
            status.progress =
                format!("In view {view} on the {topic}, {progress}.{}", obstacle.unwrap_or_default());
        } else if now < opens {
            status.progress = format!("The referees have not turned to the {topic} yet.");
            return status.wait_until(format!("the agreement on the {topic}"), opens);
        } else if now < context.at(schedule.view(topic, schedule.views())) {
            status.progress = format!("It is in no view on the {topic} yet.");
        } else {
            status.progress = format!("This period's views on the {topic} are over, and it has no decision.");
            return status.wait_until("the same point of the next period", opens + schedule.period());
        }
        let first_view = context.at(schedule.view(topic, 0));
        status.wait_for_quorum(
            MessageKind::Report,
            "report",
            &context.roster().referees,
            &reporters,
            first_view,
        );
        if status.waiting_for.is_empty() {
            status.wait_until("the next view", status.next_deadline.unwrap_or(first_view));
        }
    }
}

impl Turn {
    /// Says how far the referee has come, and notes what it waits for.
    fn describe(&self, context: &Context, status: &mut Status) -> &'static str {
        let referees = &context.roster().referees;
        let Some(value) = self.signed.map(|signed| signed.digest) else {
            let proposer = Vec::from_iter(context.proposer(self.view.number));
            status.wait(MessageKind::Propose, "the view's proposal", proposer, self.start + ECHO_BY);
            return "it has not echoed or confirmed: it has no proposal";
        };
        let echoes = self.echoes.signers_of(value);
        status.hold("proposal", format!("proposal {}", short(value)));
        status.hold_from("echoes", "echo", echoes.clone());
        let (echoed_at, outcome) = match self.echoed {
            _ if self.has_rival => return "it goes no further: the proposer has signed two proposals",
            None if !self.allowed => return "it has not echoed: no proposal that it accepts has come",
            None => {
                status.wait(MessageKind::Items, "what the proposal names", [], self.start + ECHO_BY);
                return "it has not echoed: it could not work out the proposal's outcome so far";
            }
            Some(echoed) => echoed,
        };
        let confirms = self.confirms.signers_of(outcome);
        status.hold_from("confirmations", "confirmation", confirms.clone());
        if self.confirmed {
            status.wait_for_quorum(
                MessageKind::Confirm,
                "confirmation",
                referees,
                &confirms,
                self.start + VIEW,
            );
            "it has confirmed"
        } else if status.wait_for_quorum(
            MessageKind::Echo,
            "echo",
            referees,
            &echoes,
            self.start + CONFIRM_BY,
        ) {
            "it has echoed, and not confirmed: too few others have echoed"
        } else {
            let says = "2Δ to pass after its echo, in which a rival proposal would show";
            status.wait_until(says, echoed_at + 2 * DELTA);
            "it has echoed, and not confirmed"
        }
    }
}
