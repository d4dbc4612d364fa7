//! One wrong signature by an honest node is caught, long before it could add up to a fork or an eviction.

use cycledger::scenario::Promise::*;
use cycledger::scenario::Scenario;
use cycledger_node::{Listing, Observed, Report, Sent};
use cycledger_protocol::block::{Eviction, Roster};
use cycledger_protocol::claim::{Advice, Backing, Proposal, Sifted, Tally, TxList, Vote};
use cycledger_protocol::crypto::{Digest, Hashed, Secret};
use cycledger_protocol::ledger::Payment;
use cycledger_protocol::statement::{Scope, Signed, SignedDigest, Slot, Tag, View};
use cycledger_protocol::{Charge, Hash, MessageKind, NodeId, Signature, Step};

use super::doctor::{Found, Shadow};
use crate::support::parse;

const SEED: u64 = 1;
const BLANK: Signature = Signature([0; 64]);
/// A hostile node that does nothing.
pub const IDLE: &str = "kind = 'tamper', target = 'leader:1'";

/// Two small committees and three referees, for one round.
fn with(faults: &[&str]) -> Scenario {
    let faults: Vec<String> = faults.iter().map(|fault| format!("{{ {fault} }}")).collect();
    parse(&format!(
        "seed = {SEED}\nrounds = 1\nnetwork = {{ nodes = 13, committees = 2, referees = 3 }}
        workload = {{ transactions = 8, cross_shard = 0.5 }}\nprotocol = {{ difficulty = 1, list_size = 8 }}
        fault = [{}]",
        faults.join(", ")
    ))
}

/// Who sits where, and the means to sign for the leader of committee 0.
pub struct Cast {
    chain: Hash,
    pub roster: Roster,
}

impl Cast {
    pub fn partial_member(&self) -> NodeId {
        self.roster.partial_sets[0][0]
    }

    fn as_leader(&self, tag: Tag, slot: Slot, digest: Hash) -> SignedDigest {
        let key = Secret::derive(SEED, self.roster.leaders[0]).signing;
        SignedDigest { digest, signature: key.sign(&tag.on(slot, digest).bytes(self.chain)) }
    }
}

pub async fn hearing(faults: &[&str], mut doctor: impl FnMut(&Cast, NodeId, &mut Report)) -> Found {
    let shadow = Shadow::of(with(faults)).await;
    let cast = Cast { chain: shadow.genesis().hash(), roster: shadow.genesis().header.next.clone() };
    shadow.hearing_from(|node, report| doctor(&cast, node, report)).await
}

async fn seeing(faults: &[&str], edit: impl Fn(&mut Observed)) -> Found {
    hearing(faults, |_, _, report| report.observed.iter_mut().for_each(&edit)).await
}

/// Each node that does one thing does what `then` makes of that too.
pub async fn adding(faults: &[&str], then: impl Fn(&Cast, &Observed) -> Option<Observed>) -> Found {
    hearing(faults, |cast, _, report| {
        report.observed.extend(report.observed.iter().filter_map(|it| then(cast, it)).collect::<Vec<_>>());
    })
    .await
}

#[tokio::test]
async fn an_honest_member_must_echo_no_proposal_with_a_defect() {
    let edited = |step, edit| {
        format!("kind = 'tamper', only = ['step = {step}'], edit = ['{edit}'], messages = ['propose']")
    };
    for (fault, defect) in [
        (edited("intra", "repeat ballots.0"), "counts a ballot that no member signed"),
        (edited("intra", "set decision.0 unknown"), "does not follow from its ballots"),
        (edited("intra", "spoil list.signature"), "a TXList that its leader did not sign"),
        (edited("intra", "keep tallies 0"), "rests on no vote"),
        (edited("scores", "spoil rests_on.0"), "rests on a result that was not certified"),
        ("kind = 'forge-scores'".into(), "has scores that do not follow"),
        ("kind = 'forge-handover'".into(), "hands over another shard"),
        ("kind = 'forge-cross-shard'".into(), "answers a list that no committee certified"),
    ] {
        let mut echo = None;
        let fault = [&format!("target = 'leader:0', {fault}")[..]];
        let found = hearing(&fault, |cast, node, report| {
            if node == cast.partial_member() {
                report.observed.extend(echo.take());
            }
            for observed in report.observed.iter().filter(|_| node == cast.roster.leaders[0]) {
                if let Observed::Proposal(slot, claim) = observed {
                    echo = Some(Observed::Echo(
                        (*slot).into(),
                        cast.as_leader(Tag::Propose, *slot, claim.hash()),
                        BLANK,
                    ));
                }
            }
        })
        .await;
        found.fails(Agreement, defect);
    }
}

#[tokio::test]
async fn nor_one_on_a_list_that_is_too_long_repeats_itself_or_brings_unsigned_advice() {
    let slot = Slot { round: 1, committee: 0, step: Step::Intra, term: 0 };
    let payment = Hashed::new(Payment { inputs: Vec::new(), outputs: Vec::new(), signatures: Vec::new() });
    let unsigned = vec![Signed { body: Advice { slot, coins: Default::default() }, signature: BLANK }];
    for (copies, advice, defect) in
        [(9, vec![], "too long"), (2, vec![], "repeats itself"), (1, unsigned, "advice")]
    {
        let sifted = Sifted { advice: advice.clone(), set_aside: Vec::new() };
        let list = TxList::Intra(vec![payment.clone(); copies], sifted).digest();
        let listing =
            Listing::Intra { transactions: vec![payment.id(); copies], advice, set_aside: Vec::new() };
        let found = hearing(&[IDLE], |cast, node, report| {
            if node == cast.partial_member() && report.sent.iter().any(|it| it.kind == MessageKind::Vote) {
                let list = cast.as_leader(Tag::TxList, slot, list);
                let tally = Hashed::new(Tally { list, decision: Vec::new(), ballots: Vec::new() });
                let finding = cycledger_protocol::claim::Finding::Inter { answers: Vec::new() };
                let claim = Proposal::new(finding, Backing::of(tally.clone())).claim;
                let echo =
                    Observed::Echo(slot.into(), cast.as_leader(Tag::Propose, slot, claim.hash()), BLANK);
                let shown = [Observed::TxList(slot, listing.clone()), Observed::Tally(slot, tally)];
                report.observed.extend(shown.into_iter().chain([Observed::Proposal(slot, claim), echo]));
            }
        });
        found.await.fails(Agreement, defect);
    }
}

#[tokio::test]
async fn nor_an_unsigned_one_nor_a_second() {
    let unsigned = seeing(&[IDLE], |observed| {
        if let Observed::Echo(_, proposed, _) = observed {
            proposed.signature = BLANK;
        }
    });
    unsigned.await.fails(Agreement, "that its proposer did not sign");
    let second = adding(&[], |_, observed| {
        let &Observed::Echo(scope, proposed, own) = observed else { return None };
        Some(Observed::Echo(scope, SignedDigest { digest: Hash::default(), ..proposed }, own))
    });
    second.await.fails(Agreement, "is the rival of one that it has echoed");
}

#[tokio::test]
async fn a_confirmation_needs_a_majority_of_echoes_and_the_wait() {
    let is_echo = |it: &Observed| matches!(it, Observed::Echo(..));
    let alone = hearing(&[], |cast, node, report| {
        report.observed.retain(|it| !is_echo(it) || node == cast.partial_member());
    });
    alone.await.fails(Agreement, "on 1 valid echoes of");

    let mut kept = Vec::new();
    let hasty = hearing(&[], |cast, node, report| {
        if node == cast.partial_member() {
            if report.observed.iter().any(|it| matches!(it, Observed::Confirm(..))) {
                report.observed.splice(..0, kept.drain(..));
            } else {
                kept.extend(report.observed.extract_if(.., |it| is_echo(it)));
            }
        }
    });
    hasty.await.fails(Agreement, "without waiting 2Δ for a rival");
}

#[tokio::test]
async fn a_referee_that_has_confirmed_echoes_no_other_value_in_a_later_view() {
    let then_echoing = async |is_other: bool| {
        adding(&[], |_, observed| {
            let Observed::Lock(round, topic, lock) = observed else { return None };
            let view = View { round: *round, topic: *topic, number: lock.view + 1 };
            let digest = if is_other { Hash::default() } else { lock.value };
            Some(Observed::Echo(Scope::View(view), SignedDigest { digest, signature: BLANK }, BLANK))
        })
        .await
    };
    then_echoing(true).await.fails(Agreement, "goes against its lock");
    assert_eq!(then_echoing(false).await.0, []);
}

#[tokio::test]
async fn an_honest_node_passes_on_no_false_lock_entry_report_or_deal() {
    let found = seeing(&[IDLE], |observed| match observed {
        Observed::Lock(_, _, lock) => lock.view += 1,
        Observed::Entries(_, _, entries) => entries[0].proof.response[0] ^= 1,
        _ => {}
    })
    .await;
    found.fails(Agreement, "passes on a lock that does not hold");
    found.fails(Agreement, "passes on a proof that does not place");

    let too_few = seeing(&[IDLE], |observed| {
        if let Observed::Value(.., reports) = observed {
            reports.clear();
        }
    });
    too_few.await.fails(Agreement, "is not the signed reports of more than half");

    let spoiled = "kind = 'tamper', target = 'referee', messages = ['deal'], edit = ['spoil signature']";
    for (fault, defect) in
        [("kind = 'bad-deal', target = 'referee'", "do not fit"), (spoiled, "did not sign")]
    {
        let mut dealt = Vec::new();
        let found = hearing(&[fault], |_, _, report| {
            for observed in &mut report.observed {
                match observed {
                    Observed::Deal(_, _, id, ..) => dealt.push(*id),
                    Observed::Report(_, _, ids) => ids.extend(&dealt),
                    _ => {}
                }
            }
        })
        .await;
        found.fails(Agreement, defect);
    }
}

#[tokio::test]
async fn honest_signatures_must_not_be_enough_to_evict_a_leader_that_did_nothing() {
    let backing = |committee| {
        move |_: &Cast, observed: &Observed| match observed {
            Observed::Echo(Scope::Slot(slot), ..) if slot.committee == committee => {
                Some(Observed::Back(*slot, Charge::Silence))
            }
            _ => None,
        }
    };
    adding(&[IDLE], backing(0)).await.fails(Soundness, "backs a charge of silence");
    assert_eq!(
        adding(&[IDLE], backing(1)).await.0,
        [],
        "nothing is owed to a hostile leader before it is evicted"
    );

    let signed = adding(&[IDLE], |cast, observed| {
        let eviction = Eviction { round: 1, committee: 0, term: 0, leader: cast.roster.leaders[0] };
        matches!(observed, Observed::Report(..)).then_some(Observed::New(eviction))
    });
    signed.await.fails(Soundness, "signs NEW");
}

#[tokio::test]
async fn an_honest_node_gives_one_peer_only_so_many_answers() {
    let answers = vec![Sent { kind: MessageKind::Certificate, to: vec![0], bytes: 1 }; 500];
    let found = hearing(&[], |cast, node, report| {
        report.sent.extend(answers.iter().filter(|_| node == cast.partial_member()).cloned());
    });
    found.await.fails(Liveness, "500 `certificate` messages in one tick");
}

#[tokio::test]
async fn junk_from_a_hostile_leader_does_not_keep_its_true_results_from_the_auditor() {
    let slot = Slot { round: 1, committee: 1, step: Step::Intra, term: 0 };
    let list = SignedDigest { digest: Hash::default(), signature: BLANK };
    let junk = Hashed::new(Tally { list, decision: vec![Vote::No; 1 << 20], ballots: Vec::new() });
    let mut flood = vec![Observed::Tally(slot, junk); 256];
    let found = hearing(&[IDLE], |cast, node, report| {
        if node == cast.roster.leaders[1] && report.sent.iter().any(|it| it.kind == MessageKind::Announce) {
            report.observed.append(&mut flood);
        }
    });
    assert_eq!(found.await.0, []);
}

#[tokio::test]
async fn an_honest_member_passes_on_no_block_whose_certificate_does_not_hold() {
    let found = hearing(&[], |cast, node, report| {
        for observed in report.observed.iter_mut().filter(|_| !cast.roster.is_referee(node)) {
            if let Observed::Decision(.., decision) = observed {
                decision.certificate.0.pop_first();
            }
        }
    });
    found.await.fails(Agreement, "passes on a decision that is not certified");
}
