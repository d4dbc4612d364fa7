//! A committee member, for a debugger: how far it has come in the step, and what stands in its way.

use super::Member;
use super::session::Session;
use crate::claim::Vote;
use crate::schedule::slot::{DEADLINE, ECHO_BY, LIST_BY, PROPOSE};
use crate::status::{Status, counted, others, short};
use crate::{Context, MessageKind, Phase, Step, Tick, Topic};

impl Member {
    pub(crate) fn describe(&self, context: &Context, now: Tick, status: &mut Status) {
        let (committee, term) = (self.committee, context.terms.term(self.committee));
        (status.committee, status.leader) = (Some(committee), context.leader(committee));
        status.seat = match self.place {
            Some(place) if place == term => "leader",
            Some(place) if place > term => "partial",
            _ => "member",
        };
        if context.lists.is_some() {
            status.hold_from("members", "agreed member", context.members(committee).to_vec());
        } else {
            status.hold_from(
                "entries",
                "sortition proof",
                self.gathering.known.nodes().into_iter().collect(),
            );
        }
        if let waiting @ 1.. = self.work.pending.waiting().len() {
            status.hold("transactions", format!("{} for the TXList", counted(waiting, "transaction")));
        }
        self.describe_round(context, now, status);
        if !context.shards.contains_key(&committee) {
            let says = format!("shard {committee}, without which it votes Unknown");
            status.wait(MessageKind::Shard, says, [], None);
        }
    }

    fn describe_round(&self, context: &Context, now: Tick, status: &mut Status) {
        let asks_at = |topic| context.at(self.asks_at(context, topic));
        if context.lists.is_none() && context.block().is_none() {
            status.progress = "It takes part in no step until it has the agreed member lists.".into();
            let says = "the member lists that the referees agree on";
            return status.wait(MessageKind::Lists, says, self.contacts(context), asks_at(Topic::Lists));
        }
        let ends = |step: &Step| context.at(context.schedule.end_of(*step));
        let step = context.params().counted_steps().chain([Step::Handover]).find(|step| now < ends(step));
        let is_stalled =
            context.is_overdue() && step.is_none_or(|step| self.open_slot(context, step).is_none());
        let is_late = now >= context.at(context.schedule.start(Phase::Selection));
        match step {
            _ if context.block().is_none() && (is_late || is_stalled) => {
                status.progress = "Its committee's steps are over, and it has no block yet.".into();
                let says = format!("block {}", context.round());
                status.wait(MessageKind::Block, says, self.contacts(context), asks_at(Topic::Block));
            }
            Some(step) => self.describe_step(context, step, now, status),
            None => status.progress = "Its round is over.".into(),
        }
    }

    fn describe_step(&self, context: &Context, step: Step, now: Tick, status: &mut Status) {
        let slot = context.slot(self.committee, step);
        let start = context.start_of(slot);
        let (Some(leader), Some(_)) = (status.leader, self.open_slot(context, step)) else {
            let cause = match status.leader {
                None => "its committee has no leader left",
                _ if context.lists.is_none() => "it never got the agreed member lists",
                _ if !context.members(self.committee).contains(&context.me) => "it is not on the agreed list",
                _ if context.awake_since > start => "it was not running when the leader's slot began",
                _ => "the step belongs to an earlier period",
            };
            status.progress = format!("It sits out the {step} step, since {cause}.");
            return status.wait_until("the end of this step", context.at(context.schedule.end_of(step)));
        };
        match self.session.as_ref().filter(|session| session.slot == slot) {
            Some(session) => session.describe(context, now, status),
            None if now < start => {
                status.progress = format!("The {step} step under leader {leader} has not begun.");
                status.wait_until(format!("the slot of leader {leader}"), start);
            }
            None => Session::new(context, slot, leader, self.place, self.ready_since)
                .describe(context, now, status),
        }
    }
}

impl Session {
    fn describe(&self, context: &Context, now: Tick, status: &mut Status) {
        self.list_holdings(status);
        let progress = self.progress(context, now, status);
        status.progress = format!("In the {} step under leader {}, {progress}.", self.slot.step, self.leader);
    }

    fn list_holdings(&self, status: &mut Status) {
        let (voting, consensus) = (&self.voting, &self.consensus);
        if let Some(list) = &voting.list {
            let length = counted(list.body.in_voting_order().len(), "transaction");
            status.hold("tx-list", format!("TXList {} of {length}", short(list.body.hash())));
        }
        if let Some(ballot) = &voting.own {
            let [yes, no, unknown] = [Vote::Yes, Vote::No, Vote::Unknown]
                .map(|vote| ballot.votes.iter().filter(|it| **it == vote).count());
            status.hold("ballot", format!("its own votes: {yes} Yes, {no} No, {unknown} Unknown"));
        }
        status.hold_from("ballots", "ballot", voting.voters());
        if let Some(signed) = consensus.signed {
            let part = if consensus.proposal.is_some() { "" } else { "only the leader's signature on " };
            status.hold("proposal", format!("{part}proposal {}", short(signed.digest)));
            status.hold_from("echoes", "echo", consensus.echoes.signers_of(signed.digest));
            status.hold_from("confirmations", "confirmation", consensus.confirms.signers_of(signed.digest));
        }
        if let Some(certified) = &consensus.certified {
            status.hold("certificate", format!("the certificate of {}", short(certified.claim.hash())));
        }
        if let Some((charge, _)) = &self.case.proved {
            status.hold("witness", format!("the leader's own signatures, which prove {charge}"));
        }
    }

    /// Says how far the member has come, and notes what it waits for.
    fn progress(&self, context: &Context, now: Tick, status: &mut Status) -> String {
        let (consensus, members) = (&self.consensus, context.members(self.slot.committee));
        let (leader, deadline) = ([self.leader], self.start + DEADLINE);
        let has_confirmed = consensus.echo == Some(Ok(())) && consensus.confirm_at.is_none();
        let confirmed = if has_confirmed { "it has confirmed" } else { "it has not confirmed" };
        if let Some((accusation, backers)) = &self.case.brought {
            let (backers, counts_at) = (backers.senders(), status.next_deadline.unwrap_or(now));
            status.hold_from("backing", "vote", backers.clone());
            if !status.wait_for_quorum(MessageKind::Back, "vote", members, &backers, counts_at) {
                status.wait_until("the count of the votes", counts_at);
            }
            return format!("it has accused the leader of {}", accusation.charge);
        }
        if let Some(charge) = self.case.proved.as_ref().map(|(charge, _)| *charge).or(self.case.seen) {
            if context.params().reselection {
                let says = "the referees' NEW, which follows an accusation and the committee's vote";
                status.wait(MessageKind::New, says, context.roster().referees.clone(), None);
            }
            return format!("{confirmed}, and goes no further: it has caught the leader at {charge}");
        }
        if consensus.certified.is_some() {
            status.wait_until("the next step", context.at(context.schedule.end_of(self.slot.step)));
            return format!("{confirmed}, and holds the certificate");
        }
        let Some(proposal) = &consensus.proposal else {
            return self.before_the_proposal(context, now, status);
        };
        let digest = proposal.body.claim.hash();
        match (consensus.echo, consensus.confirm_at) {
            (Some(Err(reason)), _) => {
                status.wait(MessageKind::Certificate, "the certificate", leader, deadline);
                format!("it has neither echoed nor confirmed, since it refused the proposal as `{reason}`")
            }
            (_, Some(confirm_at)) => {
                let echoes = consensus.echoes.signers_of(digest);
                if status.wait_for_quorum(MessageKind::Echo, "echo", members, &echoes, confirm_at) {
                    return "it has echoed, and not confirmed: too few others have echoed".into();
                }
                status.wait_until(
                    "2Δ to pass after its echo, in which a rival proposal would show",
                    confirm_at,
                );
                "it has echoed, and may not confirm yet".into()
            }
            _ => {
                let confirms = consensus.confirms.signers_of(digest);
                let lacks = |status: &mut Status| {
                    status.wait_for_quorum(MessageKind::Confirm, "confirmation", members, &confirms, deadline)
                };
                if !(self.leads() && lacks(status)) {
                    status.wait(MessageKind::Certificate, "the certificate", leader, deadline);
                }
                format!("{confirmed}, and has no certificate")
            }
        }
    }

    fn before_the_proposal(&self, context: &Context, now: Tick, status: &mut Status) -> String {
        let lacks_list = self.slot.step.has_vote() && self.voting.list.is_none();
        let proposes_at = self.start + PROPOSE;
        if self.leads() {
            let lacking = others(context.members(self.slot.committee), &self.voting.voters());
            if self.voting.list.is_some() && !lacking.is_empty() && now < proposes_at {
                status.wait(MessageKind::Vote, counted(lacking.len(), "more ballot"), lacking, proposes_at);
            } else if now < proposes_at {
                status.wait_until("its time to propose", proposes_at);
            }
            return if now == proposes_at { "it has just proposed" } else { "it has not proposed" }.into();
        }
        if lacks_list {
            status.wait(MessageKind::TxList, "the leader's TXList", [self.leader], self.start + LIST_BY);
        }
        status.wait(MessageKind::Propose, "the leader's proposal", [self.leader], self.start + ECHO_BY);
        match (lacks_list, self.voting.own.is_some()) {
            (true, _) => "it has not voted, echoed or confirmed: it has no TXList",
            (_, true) => "it has voted, and not echoed or confirmed: it has no proposal",
            _ => "it has not echoed or confirmed: it has no proposal",
        }
        .into()
    }
}
