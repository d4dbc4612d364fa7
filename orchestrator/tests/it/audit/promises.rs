//! Each promise, broken by a doctored chain or a rule that is switched off.

use cycledger::scenario::Promise::*;
use cycledger::scenario::Scenario;
use cycledger::summary::Verdict;
use cycledger::workload::Wallets;
use cycledger_node::Observed;
use cycledger_protocol::block::{Body, Header, Rejection};
use cycledger_protocol::claim::Vote;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::ledger::{Output, Payment, Transaction};
use cycledger_protocol::{Event, Hash, Step};

use super::doctor::{Found, Shadow, recertified};
use crate::support::{Story, parse, preset, small};

pub async fn block_with(edit: impl Fn(&mut Header, &mut Body)) -> Found {
    Shadow::of(small("rounds = 1")).await.with_blocks(edit).await
}

fn alter(transaction: &mut Transaction, edit: impl Fn(&mut Payment)) {
    let mut payment = (**transaction).clone();
    edit(&mut payment);
    *transaction = Hashed::new(payment);
}

/// A network that nobody else uses, and a valid payment of which only its shadow has heard.
pub async fn lost_payment(rounds: u32) -> (Shadow, Hash) {
    let scenario = parse(&format!("rounds = {rounds}\nnetwork.nodes = 24\nworkload.transactions = 0"));
    let wallets = Wallets::new(scenario.seed, scenario.network.committees());
    let mut shadow = Shadow::of(scenario).await;
    let coin = *shadow.genesis().coins().next().unwrap();
    let (output, key) = (Output { owner: coin.owner, amount: 1 }, wallets.key(&coin.owner).unwrap());
    let payment = Payment::sign(shadow.genesis().hash(), vec![coin], vec![output], &[key]);
    shadow.believe_sent(&payment);
    (shadow, payment.id())
}

#[tokio::test]
async fn a_block_that_is_only_signed_again_raises_nothing() {
    assert_eq!(block_with(|_, _| {}).await.0, []);
}

#[tokio::test]
async fn agreement_breaks_when_the_referees_certify_a_second_block() {
    let scenario = small("rounds = 1");
    let (seed, shadow) = (scenario.seed, Shadow::of(scenario).await);
    let chain = shadow.genesis().hash();
    let found = shadow.hearing(|report| {
        if let Some(Event::Block(block)) = report.events.last() {
            let rival = recertified(block, chain, seed, |_, body| body.remaining[0] += 1);
            report.events.push(Event::Block(rival));
        }
    });
    found.await.fails(Agreement, "two blocks for round 1");
}

#[tokio::test]
async fn agreement_breaks_without_the_confirm_wait_and_nothing_excuses_it() {
    let mut scenario = preset("no-confirm-wait");
    scenario.expectations.clear();
    let story = Story::of(scenario).await;
    assert_eq!(story.violations(), [(Agreement, 2, Some(0), false)]);
    assert_eq!((story.summary.verdict, story.broken()), (Verdict::Fail, vec![]));
}

#[tokio::test]
async fn validity_breaks_on_a_bad_signature_a_double_spend_an_overspend_and_an_unknown_coin() {
    let first = |edit: fn(&mut Payment)| block_with(move |_, body| alter(&mut body.transactions[0], edit));
    first(|it| it.signatures[0].0[40] ^= 1).await.fails(Validity, "not signed by its coins' owners");
    first(|it| it.inputs.push(it.inputs[0])).await.fails(Validity, "spends one coin twice");
    first(|it| it.outputs[0].amount *= 9).await.fails(Validity, "and pays out");
    first(|it| it.inputs[0].id = Hash::default()).await.fails(Validity, "does not exist");
    let replayed = block_with(|_, body| body.transactions.push(body.transactions[0].clone()));
    replayed.await.fails(Validity, "is spent");
}

#[tokio::test]
async fn atomicity_breaks_when_one_shard_does_not_apply_the_block() {
    let shadow = Shadow::of(small("rounds = 1")).await;
    let before = shadow.genesis().header.roots[1];
    shadow.with_blocks(|header, _| header.roots[1] = before).await.fails(Atomicity, "shard 1 does not hold");
}

#[tokio::test]
async fn atomicity_breaks_when_a_destination_said_no() {
    let found = Shadow::of(small("rounds = 1")).await.with_tallies(Step::Inter, |tally| {
        tally.ballots.iter_mut().for_each(|ballot| ballot.votes.fill(Vote::No));
    });
    found.await.fails(Atomicity, "without the Yes of committee");
}

#[tokio::test]
async fn conservation_breaks_when_a_reward_comes_from_nowhere() {
    block_with(|header, _| header.balances[3] += 1).await.fails(Conservation, "the supply was");
    block_with(|_, body| body.fees += 1).await.fails(Conservation, "in fees");
}

#[tokio::test]
async fn soundness_breaks_when_a_leader_is_evicted_that_never_deviated() {
    let shadow =
        Shadow::of(small("rounds = 1\nfault = [{ kind = 'forge-tally', target = 'leader:0' }]")).await;
    shadow.without(|it| *it == Observed::Departure).await.fails(Soundness, "followed the protocol");
}

#[tokio::test]
async fn completeness_breaks_without_reselection() {
    for kind in ["forge-tally", "crash"] {
        let fault = format!("fault = [{{ phase = 'intra', kind = '{kind}', target = 'leader:1' }}]");
        let story = Story::of(small(&format!("rounds = 1\nprotocol.reselection = false\n{fault}"))).await;
        assert_eq!(story.violations(), [(Completeness, 1, Some(1), false)], "{kind}");
        assert_eq!(story.summary.verdict, Verdict::Fail);
    }
}

#[tokio::test]
async fn liveness_breaks_when_a_round_has_no_block_and_no_fault() {
    let found = Shadow::of(small("rounds = 1"))
        .await
        .hearing(|report| report.events.retain(|event| !matches!(event, Event::Block(_))));
    found.await.fails(Liveness, "missed its block");
}

#[tokio::test]
async fn liveness_is_owed_again_one_lap_after_the_referees_return() {
    let without_blocks = async |rounds: u32| {
        let fault = "fault = [{ kind = 'crash', target = 'referee', count = 3, rounds = 1 }]";
        let shadow = Shadow::of(small(&format!("rounds = {rounds}\n{fault}"))).await;
        shadow.hearing(|report| report.events.retain(|event| !matches!(event, Event::Block(_)))).await
    };
    assert_eq!(without_blocks(1).await.0.len(), 1, "only the broken assumption");
    without_blocks(2).await.fails(Liveness, "missed its block");
}

#[tokio::test]
async fn liveness_breaks_when_a_valid_payment_waits_or_is_rejected() {
    let (shadow, _) = lost_payment(2).await;
    shadow.hearing(|_| {}).await.fails(Liveness, "has waited 2 rounds");

    let (shadow, id) = lost_payment(1).await;
    let found = shadow.with_blocks(|_, body| body.rejected.push(Rejection { id, by: Some(0) }));
    found.await.fails(Liveness, "which is valid");
}

#[tokio::test]
async fn a_payment_that_comes_after_the_block_is_owed_in_the_next_round() {
    let text = "rounds = 2\nnetwork.nodes = 24\nworkload.transactions = 0\nprotocol.reselection = false\n\
                payment = [{ on = 'block', from = 0, to = 0 }]\n\
                fault = [{ round = 2, kind = 'omit-transactions', target = 'leader:0' }]";
    assert!(Story::of(parse(text)).await.violations().contains(&(Liveness, 2, Some(0), false)));
}

#[tokio::test]
async fn a_backlog_beyond_capacity_breaks_no_promise() {
    let overloaded = "rounds = 4\nnetwork = { nodes = 24, capacity = [2, 4] }\nworkload.transactions = 40";
    let summary = Story::of(parse(overloaded)).await.passed().summary;
    assert!(summary.transactions < 40, "{}", summary.transactions);
}

#[tokio::test]
async fn incentives_break_on_a_score_for_a_node_that_was_in_no_committee() {
    let roster = Shadow::of(small("")).await.genesis().header.next.clone();
    let node = (0..).find(|&node| roster.is_common_member(node)).unwrap();
    let shadow =
        Shadow::of(small(&format!("rounds = 1\nfault = [{{ kind = 'crash', nodes = [{node}] }}]"))).await;
    let found = shadow.with_blocks(|header, body| {
        (body.scores[usize::from(node)], header.reputation[usize::from(node)]) = (1, 1);
    });
    found.await.fails(Incentives, "is on no member list");
}

#[tokio::test]
async fn incentives_break_on_a_wrong_score_bonus_reputation_or_reward() {
    let voter = |body: &Body| body.scores.iter().position(|&score| score > 0).unwrap();
    let unearned = block_with(|header, body| {
        let node = voter(body);
        body.scores[node] -= 1;
        header.reputation[node] -= 1;
    });
    unearned.await.fails(Incentives, "its votes give");
    block_with(|_, body| body.bonuses[5] += 1).await.fails(Incentives, "the bonus of node 5");
    block_with(|header, _| header.reputation[5] += 1).await.fails(Incentives, "the reputation of node 5");
    let diverted = block_with(|header, body| {
        (body.rewards[0], body.rewards[1]) = (body.rewards[0] + 2, body.rewards[1] - 2);
        header.balances.clone_from(&body.rewards);
    });
    diverted.await.fails(Incentives, "the reward of node");
}

#[tokio::test]
async fn incentives_break_on_a_wrong_seat_or_beacon() {
    block_with(|header, _| header.next.leaders.reverse()).await.fails(Incentives, "the next leaders");
    block_with(|header, _| header.next.referees.reverse()).await.fails(Incentives, "the next referees");
    block_with(|header, _| header.next.partial_sets[1].reverse()).await.fails(Incentives, "partial members");
    block_with(|header, _| header.randomness.0[0] ^= 1).await.fails(Incentives, "the randomness");
    let forged = block_with(|_, body| body.beacon.openings.values_mut().for_each(|it| it.response[0] ^= 1));
    forged.await.fails(Incentives, "the proof of beacon share");
}

#[tokio::test]
async fn incentives_break_when_an_evicted_leader_is_spared() {
    let shadow = Shadow::of(small("rounds = 1\nfault = [{ kind = 'silence', target = 'leader:0' }]")).await;
    shadow.with_blocks(|header, _| header.evictions.clear()).await.fails(Incentives, "no block punishes it");
}

#[tokio::test]
async fn incentives_break_when_the_next_block_spares_a_leader_that_failed_its_hand_over() {
    let shadow =
        Shadow::of(small("rounds = 2\nfault = [{ kind = 'forge-handover', target = 'leader:0' }]")).await;
    let forger = shadow.forger();
    let found = shadow.hearing(|report| {
        if report
            .events
            .iter()
            .any(|it| matches!(it, cycledger_protocol::Event::Block(it) if it.header.round == 2))
        {
            forger.edit_blocks(report, |header, _| header.evictions.clear());
        }
    });
    found.await.fails(Incentives, "evicted in round 1, and no block punishes it");
}

#[tokio::test]
async fn agreement_breaks_when_the_rounds_block_drops_or_reorders_a_committee_block() {
    let parallel = || Shadow::of(small("rounds = 1\nprotocol.parallel_blocks = true"));
    let dropped = parallel().await.with_blocks(|_, body| body.committee_blocks.clear());
    dropped.await.fails(Agreement, "the round's block drops it");
    let reordered = parallel().await.with_blocks(|_, body| body.transactions.reverse());
    reordered.await.fails(Agreement, "is missing or not local");
}

#[tokio::test]
async fn incentives_break_when_a_fine_has_no_proof_or_a_proof_no_fine() {
    let lying = || {
        Shadow::of(Scenario { rounds: Some(1), expectations: Vec::new(), ..preset("faults/lie-pre-query") })
    };
    let framed = lying().await.with_blocks(|_, body| body.lies[0].advice.signature.0[40] ^= 1);
    framed.await.fails(Incentives, "advice that it did not sign");
    let spared =
        lying().await.with_blocks(|header, body| header.reputation[usize::from(body.lies[0].leader)] = 0);
    spared.await.fails(Incentives, "the formulas give -1");
    lying().await.with_blocks(|_, body| body.lies.clear()).await.fails(Incentives, "and is not fined");
}

#[tokio::test]
async fn incentives_break_when_a_registration_is_censored() {
    let censored = block_with(|header, _| {
        let common = header.next.participants.iter().position(|&node| header.next.is_common_member(node));
        header.next.participants.remove(common.unwrap());
    });
    censored.await.fails(Incentives, "is left out of the next round");
}
