//! A referee, for a debugger: the results that it has, and how far the agreement has come.

use super::Referee;
use crate::schedule::slot::DEADLINE;
use crate::status::Status;
use crate::{Context, MessageKind, Tick, Topic};

impl Referee {
    pub(crate) fn describe(&self, context: &Context, now: Tick, status: &mut Status) {
        status.seat = "referee";
        for step in context.params().counted_steps() {
            let has_it = |committee: &_| self.received.results.get(*committee, step).is_some();
            let (held, lacking): (Vec<_>, Vec<_>) = context.committees().partition(has_it);
            if !held.is_empty() {
                let all = context.params().committees;
                status.hold("results", format!("the {step} results of {} of {all} committees", held.len()));
            }
            for slot in lacking.into_iter().map(|committee| context.slot(committee, step)) {
                let start = context.start_of(slot);
                if context.lists.is_some()
                    && (start..context.at(context.schedule.end_of(step))).contains(&now)
                {
                    let says = format!("the {step} result of committee {}", slot.committee);
                    let leader = Vec::from_iter(context.leader(slot.committee));
                    status.wait(MessageKind::Result, says, leader, start + DEADLINE);
                }
            }
        }
        for topic in &Topic::ALL[..self.present()] {
            status.hold("decision", format!("the referees' decision on the {topic}"));
        }
        match self.deliberations.get(self.present()) {
            Some(deliberation) => deliberation.describe(context, now, status),
            None => status.progress = "The referees have decided the block.".into(),
        }
    }
}
