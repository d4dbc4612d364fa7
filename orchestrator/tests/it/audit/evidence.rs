//! The auditor verifies what nodes send, and takes no hostile node's word.

use cycledger::event::Happening;
use cycledger::scenario::Assumption::*;
use cycledger::scenario::Promise::*;
use cycledger_node::{Listing, Observed};
use cycledger_protocol::claim::{Finding, Vote};
use cycledger_protocol::crypto::{Hashed, Secret};
use cycledger_protocol::message::Lists;
use cycledger_protocol::statement::{Certificate, Slot};
use cycledger_protocol::{Charge, Event, Hash, Step, Topic};

use super::doctor::{Found, Shadow};
use crate::support::small;

const FORGER: &str = "rounds = 1\nfault = [{ kind = 'forge-tally', target = 'leader:0' }]";

async fn shadow(scenario: &str) -> Shadow {
    Shadow::of(small(scenario)).await
}

async fn seeing(scenario: &str, mut edit: impl FnMut(&mut Observed)) -> Found {
    shadow(scenario).await.hearing(|report| report.observed.iter_mut().for_each(&mut edit)).await
}

fn spoil(certificate: &mut Certificate) {
    certificate.0.first_entry().unwrap().get_mut().0[40] ^= 1;
}

#[tokio::test]
async fn nothing_that_a_hostile_node_says_of_itself_counts() {
    let shadow = shadow(FORGER).await;
    let (forger, mut has_begun) = (shadow.genesis().header.next.leaders[0], false);
    let slot = Slot { round: 1, committee: 1, step: Step::Intra, term: 0 };
    let found = shadow.hearing_from(|node, report| {
        report.deviations.clear();
        has_begun |= report.observed.contains(&Observed::Departure);
        if node == forger && has_begun {
            report.events = vec![
                Event::Certificate { slot, digest: Hash::default(), signers: Vec::new(), quorum: 0 },
                Event::Witness { slot, leader: 0, charge: Charge::BadTally, digests: vec![Hash::default()] },
            ];
            report.observed.push(Observed::Tip(1, Hash::default()));
            report.observed.push(Observed::Decision(1, Topic::Block, Hash::default(), Default::default()));
        }
    });
    assert_eq!(found.await.0, []);
}

#[tokio::test]
async fn an_honest_node_that_passes_on_a_false_certificate_breaks_agreement() {
    let found = seeing("rounds = 1\nprotocol.parallel_blocks = true", |observed| match observed {
        Observed::Certified(it) if it.slot.committee == 1 => spoil(&mut it.certificate),
        Observed::CommitteeBlock(_, permit) => spoil(permit),
        _ => {}
    });
    let found = found.await;
    found.fails(Agreement, "passes on a result that is not certified: the signature of member");
    found.fails(Agreement, "passes on a committee block");

    let handover = "rounds = 2\nfault = [{ kind = 'forge-handover', target = 'leader:0' }]";
    let short = seeing(handover, |observed| {
        if let Observed::Evicted(it) = observed {
            it.certificate.0.retain(|&node, _| node == 0);
        }
    });
    let short = short.await;
    short.fails(Agreement, "passes on an eviction that is not certified");
    short.fails(Soundness, "an eviction that no referees certified");

    let other_view = seeing("rounds = 1", |observed| {
        if let Observed::Decision(_, Topic::Selection, _, decision) = observed {
            decision.view += 1;
        }
    });
    other_view.await.fails(Agreement, "passes on a decision");
}

#[tokio::test]
async fn a_certificate_holds_for_its_own_term_alone() {
    let found = seeing("rounds = 1", |observed| {
        if let Observed::Certified(certified) = observed {
            certified.slot.term += 1;
        }
    });
    found.await.fails(Agreement, "no signature in its certificate is on this");
}

#[tokio::test]
async fn a_result_that_an_honest_node_accepts_must_have_been_sent() {
    let found = shadow("rounds = 1").await.without(|it| matches!(it, Observed::Certified(_))).await;
    found.fails(Agreement, "for certified, and it is not");
    found.fails(Incentives, "had no scores certified");
}

#[tokio::test]
async fn confirmations_enough_for_two_certificates_break_agreement_though_one_is_never_shown() {
    let found = shadow("rounds = 1").await.hearing(|report| {
        let rival = |observed: &Observed| {
            let Observed::Confirm(scope, mut signed) = observed.clone() else { return None };
            signed.digest = Hash::default();
            Some(Observed::Confirm(scope, signed))
        };
        report.observed.extend(report.observed.iter().filter_map(rival).collect::<Vec<_>>());
    });
    let found = found.await;
    found.fails(Agreement, "the referee committee has confirmed two sets of member lists");
    found.fails(Agreement, "committee 0 has confirmed two intra results");
}

#[tokio::test]
async fn an_eviction_needs_the_votes_of_the_committee() {
    let found = seeing(FORGER, |observed| {
        if let Observed::Impeachment(impeachment) = observed {
            spoil(&mut impeachment.votes);
        }
    });
    found.await.fails(Soundness, "without the votes of more than half of committee 0");
}

#[tokio::test]
async fn a_place_in_a_committee_needs_a_sortition_proof() {
    let found = seeing("rounds = 1", |observed| {
        if let Observed::Entry(_, entry) = observed {
            entry.proof.response[0] ^= 1;
        }
    });
    let found = found.await;
    found.fails(Incentives, "and is in no committee");
    let one = shadow("rounds = 1\nfault = [{ kind = 'lie', nodes = [0, 1, 2, 3] }]").await;
    one.without(|it| matches!(it, Observed::Entry(_, entry) if entry.node < 4))
        .await
        .fails(Incentives, "without a sortition proof");
}

#[tokio::test]
async fn a_list_trimmed_to_a_hostile_majority_excuses_nothing() {
    let shadow = shadow("rounds = 1\nfault = [{ kind = 'lie', target = 'leader:0' }]").await;
    let (leader, forger) = (shadow.genesis().header.next.leaders[0], shadow.forger());
    let found = shadow.hearing(|report| {
        for observed in &mut report.observed {
            if let Observed::Lists(round, lists, decision) = observed {
                *lists = Hashed::new(Lists(vec![vec![leader], lists.0[1].clone()]));
                forger
                    .sign(decision.statement(*round, Topic::Lists, lists.hash()), &mut decision.certificate);
            }
        }
    });
    let found = found.await;
    found.fails(Incentives, "is left out of the agreed list of committee 0");
    assert!(!found.0.iter().any(|it| matches!(it, Happening::AssumptionBroken { name: HonestMajority, .. })));
}

#[tokio::test]
async fn a_leader_must_not_keep_its_seat_with_a_false_result_certified() {
    let unsigned =
        shadow("rounds = 1").await.with_tallies(Step::Intra, |tally| tally.ballots[0].signature.0[40] ^= 1);
    unsigned.await.fails(Completeness, "counts a ballot that no member signed");
    let miscounted =
        shadow("rounds = 1").await.with_tallies(Step::Inter, |tally| tally.decision.fill(Vote::No));
    miscounted.await.fails(Completeness, "does not follow from its ballots");
    let baseless =
        shadow("rounds = 1").await.without(|it| matches!(it, Observed::TxList(_, Listing::Intra { .. })));
    baseless.await.fails(Completeness, "rests on no vote");

    let handover = shadow("rounds = 1").await;
    let forger = handover.forger();
    let found = handover.hearing(|report| {
        forger.edit_claims(report, |claim| {
            if let Finding::Handover { block, .. } = &mut claim.finding {
                *block = Hash::default();
            }
        })
    });
    found.await.fails(Completeness, "handover step certified that is not the block's");
}

#[tokio::test]
async fn an_answer_to_a_list_that_its_home_never_certified_is_an_offence() {
    let shadow = shadow("rounds = 1").await;
    let (forger, mut digests) = (shadow.forger(), Vec::new());
    let found = shadow.hearing(|report| {
        for observed in &mut report.observed {
            if let Observed::TxList(_, Listing::Inter(lists)) = observed {
                let digest = |lists: &[(_, Vec<Hash>)]| {
                    let lists = lists.iter().map(|(from, ids)| (from, Hash::of("transactions", ids)));
                    Hash::of("incoming lists", &lists.collect::<Vec<_>>())
                };
                let before = digest(lists);
                spoil(&mut lists[0].0.certificate);
                digests.push((before, digest(lists)));
            }
        }
        forger.edit_tallies(report, Step::Inter, |tally| {
            tally.list.digest = digests.iter().find(|it| it.0 == tally.list.digest).unwrap().1;
        });
    });
    found.await.fails(Completeness, "answers a list that no committee certified");
}

#[tokio::test]
async fn a_leader_must_not_keep_its_seat_once_a_sound_member_holds_proof() {
    let shadow = shadow("rounds = 1").await;
    let (leader, mut once) = (shadow.genesis().header.next.leaders[1], true);
    let slot = Slot { round: 1, committee: 1, step: Step::Scores, term: 0 };
    let witness = Event::Witness { slot, leader, charge: Charge::BadScores, digests: vec![Hash::default()] };
    let found =
        shadow.hearing(|report| report.events.extend(std::mem::take(&mut once).then(|| witness.clone())));
    found.await.fails(Completeness, "signed proof of bad-scores");
}

#[tokio::test]
async fn a_seat_takes_a_solved_puzzle_and_a_key_of_its_own() {
    let unsolved = seeing("rounds = 1", |observed| {
        if let Observed::Registration(_, registration) = observed {
            registration.nonce += 1;
        }
    });
    unsolved.await.fails(Incentives, "without a signed, solved puzzle");

    let with_newcomer = async |keys| {
        let edit = move |header: &mut cycledger_protocol::block::Header, _: &mut _| {
            header.newcomers.insert(100, keys);
            header.next.participants.push(100);
        };
        shadow("rounds = 1").await.with_blocks(edit).await
    };
    with_newcomer(Secret::derive(77, 100).public())
        .await
        .fails(Incentives, "node 100 is in the next round with keys");
    for copies_signing_key in [true, false] {
        let (copied, mut keys) = (shadow("rounds = 1").await, Secret::derive(77, 100).public());
        match copies_signing_key {
            true => keys.signing = copied.genesis().keys[3].signing,
            false => keys.sortition = copied.genesis().keys[3].sortition,
        }
        let found = copied.with_blocks(|header, _| header.newcomers.extend([(100, keys)])).await;
        found.fails(Incentives, "node 100 is registered with the key of node 3");
    }
}

#[tokio::test]
async fn a_node_on_another_block_breaks_agreement_unless_that_rounds_referees_have_turned() {
    let misled_in_round_2 = async |faults: &str| {
        let shadow = shadow(&format!("rounds = 2\n{faults}")).await;
        let (victim, mut is_misled) = (shadow.genesis().header.next.leaders[0], false);
        let found = shadow.hearing_from(|node, report| {
            if node == victim {
                report.observed.retain(|it| !matches!(it, Observed::Tip(1.., _)));
                let is_time = report.observed.iter().any(|it| matches!(it, Observed::Registration(2, _)));
                if is_time && !std::mem::replace(&mut is_misled, true) {
                    report.observed.push(Observed::Tip(1, Hash::default()));
                }
            }
        });
        found.await
    };
    misled_in_round_2("").await.fails(Agreement, "two blocks for round 1");

    let referees = shadow("rounds = 2").await.genesis().header.next.referees[..3].to_vec();
    let found =
        misled_in_round_2(&format!("fault = [{{ round = 2, kind = 'bad-deal', nodes = {referees:?} }}]"))
            .await;
    let is_excused =
        |it: &Happening| matches!(it, Happening::Violation { name: Agreement, excused: true, .. });
    assert!(found.0.iter().any(|it| matches!(it, Happening::AssumptionBroken { name: HonestHistory, .. })));
    assert!(found.0.iter().any(is_excused), "{found:#?}");
}
