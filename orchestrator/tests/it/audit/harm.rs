//! What a sound node or a user is owed in the very round: work, score, bonus and seat.

use cycledger::scenario::Assumption::HonestMajority;
use cycledger::scenario::Promise::*;
use cycledger::summary::Verdict;
use cycledger_node::Observed;
use cycledger_protocol::claim::Vote;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::ledger::{Coin, MAX_INPUTS, MAX_OUTPUTS, Output, Payment};
use cycledger_protocol::{Hash, Step};

use super::doctor::Shadow;
use super::promises::{block_with, lost_payment};
use crate::support::{Story, parse, small};

#[tokio::test]
async fn a_payment_that_waited_when_the_round_began_is_owed_in_that_round() {
    let (shadow, _) = lost_payment(1).await;
    shadow.hearing(|_| {}).await.fails(Liveness, "out of the intra step, with room for it");

    let mut undecided = Shadow::of(small("rounds = 1")).await;
    undecided.believe_users();
    let forger = undecided.forger();
    let found = undecided.hearing(|report| {
        forger.edit_tallies(report, Step::Intra, |tally| tally.ballots.truncate(1));
        forger.edit_blocks(report, |_, body| body.transactions.clear());
    });
    found.await.fails(Liveness, "undecided in the intra step");

    let mut dropped = Shadow::of(small("rounds = 1")).await;
    dropped.believe_users();
    dropped
        .with_blocks(|_, body| body.transactions.clear())
        .await
        .fails(Liveness, "which all its shards accepted");
}

#[tokio::test]
async fn evicting_a_leader_does_not_make_up_for_a_step_that_nobody_redid() {
    let mut shadow =
        Shadow::of(small("rounds = 1\nfault = [{ kind = 'forge-tally', target = 'leader:0' }]")).await;
    shadow.believe_users();
    let forger = shadow.forger();
    let found = shadow.hearing(|report| {
        report.observed.retain(|it| !matches!(it, Observed::Certified(it) if it.slot.committee == 0));
        forger.edit_blocks(report, |_, body| body.transactions.clear());
    });
    found.await.fails(Liveness, "committee 0 certified nothing in the intra step");
}

#[tokio::test]
async fn a_hostile_leader_that_loses_a_payment_must_lose_its_seat() {
    let mut shadow =
        Shadow::of(small("rounds = 1\nfault = [{ kind = 'frame-leader', target = 'leader:1' }]")).await;
    shadow.believe_users();
    let forger = shadow.forger();
    let found = shadow.hearing(|report| {
        forger.edit_tallies(report, Step::Inter, |tally| {
            tally.ballots.iter_mut().for_each(|it| it.votes.fill(Vote::Unknown))
        });
        forger.edit_blocks(report, |_, body| body.transactions.clear());
    });
    found.await.fails(Completeness, "leader of committee 1, though it");

    let omitted = "protocol.reselection = false\nfault = [{ kind = 'frame-leader', target = 'leader:0' }]";
    assert_eq!(Story::of(small(&format!("rounds = 1\n{omitted}"))).await.violations(), [], "it did no harm");
}

#[tokio::test]
async fn a_sound_member_is_owed_its_score_though_the_formulas_fit_the_certified_votes() {
    let shadow = Shadow::of(small("rounds = 1")).await;
    let (forger, victim) = (shadow.forger(), shadow.genesis().header.next.partial_sets[0][0]);
    let found = shadow.hearing(|report| {
        for step in [Step::Intra, Step::Inter] {
            forger.edit_tallies(report, step, |tally| tally.ballots.retain(|ballot| ballot.voter != victim));
        }
        forger.edit_blocks(report, |header, body| {
            (header.reputation[usize::from(victim)], body.scores[usize::from(victim)]) = (0, 0);
        });
    });
    found
        .await
        .fails(Incentives, &format!("node {victim} did all that it should, and scores 0 where it earned 1"));
}

#[tokio::test]
async fn a_sound_referee_and_a_sound_leader_are_owed_their_bonuses() {
    block_with(|header, _| header.reporters.truncate(4)).await.fails(Incentives, "denies it its bonus");
    let unfinished = block_with(|_, body| {
        body.finishers.fill(None);
        body.scores.fill(0);
    });
    unfinished.await.fails(Incentives, "finished its committee's work");
}

#[tokio::test]
async fn the_block_may_not_evict_a_leader_whose_results_it_counts() {
    let shadow =
        Shadow::of(small("rounds = 1\nfault = [{ kind = 'frame-leader', target = 'leader:0' }]")).await;
    let leader = shadow.genesis().header.next.leaders[0];
    let eviction = cycledger_protocol::block::Eviction { round: 1, committee: 0, term: 0, leader };
    let found = shadow.with_blocks(|header, _| header.evictions.push(eviction)).await;
    found.fails(Soundness, "and counts all its committee's results");
}

#[tokio::test]
async fn a_sound_node_is_owed_a_whole_round_to_catch_up_in_and_no_more() {
    let joiner_after = async |rounds: u32| {
        let mut shadow = Shadow::of(small(&format!("rounds = {rounds}"))).await;
        shadow.believe_joined();
        shadow.hearing(|_| {}).await
    };
    assert_eq!(joiner_after(1).await.0, []);
    joiner_after(2).await.fails(Incentives, "has not caught up");
}

#[tokio::test]
async fn nor_is_it_owed_that_if_none_of_the_referees_that_it_knows_of_is_sound() {
    let referees = Shadow::of(small("rounds = 2")).await.genesis().header.next.referees.clone();
    let joiner_with = async |hostile: &[u16]| {
        let fault = format!("fault = [{{ round = 2, kind = 'tamper', nodes = {hostile:?} }}]");
        let mut shadow = Shadow::of(small(&format!("rounds = 2\n{fault}"))).await;
        shadow.believe_joined();
        shadow.hearing(|_| {}).await
    };
    assert_eq!(joiner_with(&referees).await.0, []);
    joiner_with(&referees[1..]).await.fails(Incentives, "has not caught up");
}

#[tokio::test]
async fn a_payment_is_not_owed_while_users_have_more_bytes_waiting_than_a_list_holds() {
    let lost_beside = async |lists: f64| {
        let (mut shadow, _) = lost_payment(1).await;
        let coin = Coin { id: Hash::default(), ..*shadow.genesis().coins().next().unwrap() };
        let largest = |amount| {
            let (inputs, outputs) =
                (vec![coin; MAX_INPUTS], vec![Output { owner: coin.owner, amount }; MAX_OUTPUTS]);
            Hashed::new(Payment { inputs, outputs, signatures: Vec::new() })
        };
        let count = lists * shadow.genesis().params.list_bytes() as f64 / largest(0).bytes() as f64;
        (0..count as u64).for_each(|amount| shadow.believe_sent(&largest(amount)));
        shadow.hearing(|_| {}).await
    };
    assert_eq!(lost_beside(1.0).await.0, []);
    lost_beside(0.5).await.fails(Liveness, "with room for it");
}

#[tokio::test]
async fn nodes_that_join_too_late_to_register_do_not_make_a_block_owed() {
    for phase in ["selection", "block"] {
        let story = Story::of(parse(&format!(
            "rounds = 2
            network.nodes = 8
            fault = [
                {{ round = 2, kind = 'freeze', target = 'committee:0' }},
                {{ round = 2, phase = '{phase}', kind = 'join', count = 10 }},
            ]"
        )));
        assert_ne!(story.await.summary.verdict, Verdict::Fail, "{phase}");
    }
}

#[tokio::test]
async fn nor_do_hostile_nodes_that_the_seats_cannot_be_filled_without() {
    let withheld = "kind = 'tamper', target = 'committee:0', messages = ['register'], withhold = true";
    let story = Story::of(parse(&format!("rounds = 1\nnetwork.nodes = 8\nfault = [{{ {withheld} }}]"))).await;
    assert!(story.broken().contains(&(HonestMajority, 1, None)), "too few could register");
    assert_eq!(story.violations(), []);
}
