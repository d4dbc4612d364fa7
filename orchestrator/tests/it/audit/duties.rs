//! A sound node that is late, or keeps something to itself, is caught before any hostile node makes use of that.

use cycledger::scenario::Promise::Agreement;
use cycledger_node::{Observed, Report};
use cycledger_protocol::statement::{Scope, SignedDigest, View};
use cycledger_protocol::{Charge, Event, Hash, MessageKind, Signature, Topic};

use super::doctor::Shadow;
use super::endorsements::{IDLE, adding, hearing};
use crate::support::small;

const SILENT: &str = "kind = 'silence', target = 'leader:0', phase = 'intra'";

fn sends(report: &Report, kind: MessageKind) -> bool {
    report.sent.iter().any(|it| it.kind == kind)
}

#[tokio::test]
async fn an_echo_a_vote_on_silence_and_a_referees_confirmation_each_have_their_time() {
    let mut echo = None;
    let late = hearing(&[], |cast, node, report| {
        if node == cast.partial_member() {
            report.observed.extend(echo.take_if(|_| sends(report, MessageKind::Confirm)));
            echo =
                report.observed.iter().find(|it| matches!(it, Observed::Echo(..))).cloned().or(echo.take());
        }
    });
    late.await.fails(Agreement, "echoes after the deadline");

    let early = adding(&[], |_, observed| match *observed {
        Observed::Confirm(Scope::Slot(slot), _) => Some(Observed::Back(slot, Charge::Silence)),
        _ => None,
    });
    early.await.fails(Agreement, "backs a charge of silence before the deadline");

    let long_after = adding(&[], |_, observed| {
        let view = View { round: 1, topic: Topic::Lists, number: 1 };
        let signed = SignedDigest { digest: Hash::default(), signature: Signature([0; 64]) };
        matches!(observed, Observed::Report(_, Topic::Block, _))
            .then_some(Observed::Confirm(view.into(), signed))
    });
    long_after.await.fails(Agreement, "confirms too late");
}

#[tokio::test]
async fn a_member_passes_new_on_and_echoes_no_successor_that_it_learned_of_late() {
    let is_new = |it: &Observed| matches!(it, Observed::Evicted(_));
    let kept = hearing(&[SILENT], |cast, node, report| {
        report.observed.retain(|it| !is_new(it) || node != cast.partial_member());
    });
    kept.await.fails(Agreement, "has not passed on the NEW");

    let mut held = Vec::new();
    let late = hearing(&[SILENT], |cast, node, report| {
        if node == cast.roster.partial_sets[0][1] {
            held.extend(report.observed.extract_if(.., |it| is_new(it)));
            if sends(report, MessageKind::Vote) {
                report.observed.append(&mut held);
            }
        }
    });
    late.await.fails(Agreement, "echoes a leader that it learned of too late");
}

#[tokio::test]
async fn every_ready_member_gets_the_certificates_of_a_leader_that_keeps_its_seat() {
    let found = hearing(&[IDLE], |cast, node, report| {
        report.events.retain(|it| !matches!(it, Event::Certificate { .. }) || node != cast.partial_member());
    });
    found.await.fails(Agreement, "never got the certificate of the intra step");
}

#[tokio::test]
async fn nobody_confirms_once_a_sound_member_has_echoed_a_rival() {
    let found = hearing(&[], |cast, node, report| {
        for observed in report.observed.iter_mut().filter(|_| node == cast.partial_member()) {
            if let Observed::Echo(_, proposed, _) = observed {
                proposed.digest = Hash::default();
            }
        }
        report.observed.retain(|it| !matches!(it, Observed::Confirm(..)) || node != cast.partial_member());
    });
    found.await.fails(Agreement, "though it has been sent an echo of a rival");
}

#[tokio::test]
async fn a_committee_block_is_taken_only_with_a_permit_that_holds() {
    let shadow = Shadow::of(small("rounds = 1\nprotocol.parallel_blocks = true")).await;
    let found = shadow.without(|it| matches!(it, Observed::CommitteeBlock(..)));
    found.await.fails(Agreement, "takes a committee block for permitted");
}
