//! Hostile nodes that are written in a scenario: each key of `tamper`, and twins.

use cycledger::engine::EngineKind;
use cycledger::event::{Event, Happening, PaymentStatus};
use cycledger::scenario::{self, FaultKind, Overrides, Promise, Target};
use cycledger::summary::Verdict;
use cycledger::testnet::Testnet;
use cycledger_protocol::{Charge, MAX_FRAME, MessageKind, NodeId, Tick};

use crate::support::{Story, on, parse};

const NETWORK: &str = "rounds = 1\n[network]\nnodes = 20\n[workload]\ntransactions = 12\n";

fn tamper(keys: &str) -> String {
    format!("{NETWORK}[[fault]]\nkind = 'tamper'\n{keys}\n")
}

/// When the leader of committee 0 sends a kind of message, and to how many. Both engines must pass.
async fn sent_by_leader(text: &str, kind: MessageKind) -> Vec<(Tick, usize)> {
    Story::on_both_engines(parse(text)).await.passed();
    let mut testnet = Testnet::start(parse(text), on(EngineKind::Sim)).await.unwrap();
    let (leader, mut sent): (NodeId, _) = (testnet.matches(Target::Leader(Some(0)))[0], Vec::new());
    let mut watch = |testnet: &Testnet, _: &[Event]| {
        let own = testnet.traffic().iter().filter(|(from, it)| *from == leader && it.kind == kind);
        sent.extend(own.map(|(_, it)| (testnet.tick(), it.to.len())));
    };
    testnet.drive(&mut watch).await.unwrap();
    sent.dedup_by(|next, first| (next.0 == first.0).then(|| first.1 += next.1).is_some());
    sent
}

#[tokio::test]
async fn a_message_is_withheld_held_repeated_or_sent_elsewhere() {
    let true_ones = sent_by_leader(NETWORK, MessageKind::TxList).await;
    let ((tick, members), inter) = (true_ones[0], true_ones[1]);
    let aim = "target = 'leader:0'\nmessages = ['tx-list']\nonly = ['step = intra']";
    let with = async |keys| sent_by_leader(&tamper(&format!("{aim}\n{keys}")), MessageKind::TxList).await;

    assert_eq!(with("withhold = true\npeers = 'partial:0'").await, [(tick, members - 2), inter]);
    assert_eq!(with("hold = 1").await, [(tick + 1, members), inter]);
    assert_eq!(with("hold = 1\nalso = true").await, [(tick, members), (tick + 1, members), inter]);
    assert_eq!(with("copies = 3").await, [(tick, 3 * members), inter]);
    assert_eq!(with("to = 'referee'\nalso = true").await, [(tick, members + 5), inter]);
}

#[tokio::test]
async fn a_flood_ends_at_the_nodes_allowance_which_a_round_renews_and_a_restart_does_not() {
    let text = tamper(
        "target = 'member:0'\nmessages = ['config', 'register']\nto = 'any'\nalso = true\ncopies = 1000\n\
         rounds = 2\nedit = ['set type shard', 'pad coins 2000']\n\
         [[fault]]\nkind = 'restart'\ntarget = 'fault:0'\nphase = 'reputation'",
    )
    .replace("rounds = 1", "rounds = 2");
    let mut testnet = Testnet::start(parse(&text), on(EngineKind::Sim)).await.unwrap();
    let mut flood = [0; 2];
    let mut watch = |testnet: &Testnet, _: &[Event]| {
        let large = testnet.traffic().iter().map(|(_, it)| it).filter(|it| it.bytes > 100_000);
        flood[testnet.round() as usize - 1] += large.map(|it| it.bytes as usize * it.to.len()).sum::<usize>();
    };
    testnet.drive(&mut watch).await.unwrap();

    assert!(flood.iter().all(|it| (MAX_FRAME / 2..=MAX_FRAME).contains(it)), "{flood:?}");
    assert_eq!(testnet.summary().unwrap().verdict, Verdict::Pass);
}

#[tokio::test]
async fn what_is_heard_can_be_passed_on() {
    let text = tamper(
        "target = 'leader:0'\nmessages = ['confirm']\nrelay = true\npeers = 'partial:0'\nto = 'referee'",
    );
    let sent = sent_by_leader(&text, MessageKind::Confirm).await;
    assert_eq!(sent.iter().map(|(_, copies)| copies).sum::<usize>(), 4 * 2 * 5, "{sent:?}");
}

#[tokio::test]
async fn a_node_stays_hostile_until_what_it_holds_has_left() {
    let keys =
        "target = 'leader:0'\nphase = 'intra'\nlasts = 20\nmessages = ['tx-list']\nhold = 200\nalso = true";
    let sent = sent_by_leader(&tamper(keys), MessageKind::TxList).await;
    let story = Story::of(parse(&tamper(keys))).await;
    let healed = story.pick(|event| matches!(event.what, Happening::Healed { .. }).then_some(event.tick));
    assert!(sent.contains(&(sent[0].0 + 200, sent[0].1)), "{sent:?}");
    assert_eq!(healed, [sent[0].0 + 201]);

    let slow = tamper(keys) + "[[fault]]\nkind = 'skew'\ntarget = 'leader:0'\nticks = 2";
    let late = sent_by_leader(&slow, MessageKind::TxList).await;
    assert!(late.contains(&(sent[0].0 + 202, sent[0].1)), "also by a slow clock: {late:?}");
}

#[tokio::test]
async fn an_edit_is_signed_again_and_so_proves_the_offence() {
    let keys = "target = 'leader:0'\nmessages = ['propose']\nedit = ['set decision.* unknown']";
    let story = Story::on_both_engines(parse(&tamper(keys))).await.passed();
    assert_eq!(story.evictions().iter().map(|it| it.charge).collect::<Vec<_>>(), [Charge::BadTally]);
}

#[tokio::test]
async fn a_leader_answers_for_what_an_accomplice_signs_with_its_key() {
    let forge = "target = 'partial:0'\nmessages = ['propose']\nonly = ['step = intra']\nrelay = true\n\
        to = 'committee:0'\nedit = ['reverse ballots']";
    let alone = Story::of(parse(&tamper(forge))).await.passed();
    let lender = "[[fault]]\nkind = 'tamper'\ntarget = 'leader:0'";
    let together = Story::of(parse(&(tamper(forge) + lender))).await.passed();
    assert_eq!((alone.summary.evictions, together.summary.evictions), (0, 1));
}

#[tokio::test]
async fn accomplices_sign_new_in_private_but_need_a_majority_of_their_own() {
    let plot = |referees: u32| {
        let forge = "target = 'partial:0'\nmessages = ['vote']\nonly = ['step = intra']\nalso = true\nto = 'any'\n\
            edit = ['set type evicted', 'cosign certificate']";
        parse(&format!("{}[[fault]]\nkind = 'tamper'\ntarget = 'referee'\ncount = {referees}", tamper(forge)))
    };
    let punished = |story: Story| {
        story.pick(
            |event| if let Happening::Block(block) = &event.what { Some(block.punished.len()) } else { None },
        )
    };
    assert_eq!(punished(Story::on_both_engines(plot(2)).await.passed()), [0]);
    assert_eq!(punished(Story::on_both_engines(plot(3)).await), [1]);
}

#[tokio::test]
async fn twins_fork_a_committee_only_without_the_confirm_wait() {
    let mut seats = Testnet::start(parse(NETWORK), on(EngineKind::Sim)).await.unwrap();
    seats.drive(&mut |_: &Testnet, _: &[Event]| {}).await.unwrap();
    let committee = seats.matches(Target::Committee(0));
    let (mut hostile, mut honest) = (vec![committee[0]], committee[1..].to_vec());
    hostile.extend(honest.split_off(committee.len() / 2 + 1));
    let (one_half, other_half) = honest.split_at(honest.len() / 2);
    let text = |confirm_wait: bool| {
        format!(
            "{NETWORK}[protocol]\nconfirm_wait = {confirm_wait}\n\
             [[fault]]\nphase = 'intra'\nkind = 'twin'\nnodes = {hostile:?}\npeers = {one_half:?}\n\
             [[fault]]\nphase = 'intra'\nkind = 'delay'\nnodes = {other_half:?}\npeers = {one_half:?}"
        )
    };
    let forked = Story::on_both_engines(parse(&text(false))).await.summary;
    assert!(
        forked.violations.contains(&Promise::Agreement) && forked.assumptions_broken.is_empty(),
        "{forked:?}"
    );
    Story::on_both_engines(parse(&text(true))).await.passed();
}

#[tokio::test]
async fn a_key_signs_for_the_next_round_only_once_the_block_is_made_and_is_then_hostile_in_it() {
    let text = include_str!("../../../testnets/finds/signed-ahead.toml");
    let (text, _) = text.split_once("[[expect]]").unwrap();
    let outcome = async |text: &str| {
        let summary = Story::of(parse(text)).await.summary;
        (summary.evictions, summary.verdict)
    };

    assert_eq!(outcome(text).await, (0, Verdict::Pass));
    assert_eq!(outcome(&text.replace("step = scores", "step = handover")).await, (1, Verdict::Pass));
    let unbound =
        text.replace("protocol.difficulty", "protocol.bind_to_block = 'never'\nprotocol.difficulty");
    assert_eq!(outcome(&unbound).await, (1, Verdict::Fail));
}

#[tokio::test]
async fn a_key_that_signs_ahead_counts_even_if_a_later_move_disguises_that() {
    let text =
        include_str!("../../../testnets/finds/signed-ahead.toml").replace("step = scores", "step = handover");
    let (text, _) = text.split_once("[[expect]]").unwrap();
    let again = "[[fault]]\nkind = 'tamper'\ntarget = 'fault:0'\nonly = ['slot.round = 2']\nedit = ['spoil signature']";
    let disguised = format!("{text}edit = ['spoil signature']\n{again}");

    assert_eq!(Story::of(parse(&disguised)).await.passed().summary.evictions, 1);
}

#[tokio::test]
async fn a_committee_blocks_list_can_be_signed_ahead_unless_its_hash_may_change() {
    let outcome = async |binding: &str| {
        let text = format!(
            "seed = 1\nrounds = 2\nnetwork = {{ nodes = 16, committees = 1, partial_set = 2, referees = 3 }}
            workload.transactions = 4\nprotocol = {{ difficulty = 1, parallel_blocks = true, bind_to_block = '{binding}' }}
            [[fault]]\nkind = 'tamper'\ntarget = 'leader:0'\nmessages = ['tx-list']\nonly = ['step = block-1']
            also = true\nto = 'node:8'\nedit = ['add slot.round 1']
            [[fault]]\nkind = 'tamper'\ntarget = 'node:8'\nmessages = ['tx-list']\nonly = ['slot.round = 2']
            relay = true\nto = 'any'\nhold = 3534"
        );
        let summary = Story::of(parse(&text)).await.summary;
        (summary.evictions, summary.verdict)
    };

    assert_eq!(outcome("keep-hashes").await, (1, Verdict::Fail));
    assert_eq!(outcome("always").await, (0, Verdict::Pass));
}

#[tokio::test]
async fn a_move_that_finds_no_message_fails_the_run() {
    let second = "[[fault]]\nkind = 'tamper'\ntarget = 'fault:0'\nmessages = ['echo']\ncopies = 2";
    let text = tamper("target = 'member:0'\nmessages = ['tx-list']\nwithhold = true") + second;
    let story = Story::of(parse(&text)).await;
    assert_eq!(story.summary.verdict, Verdict::Fail);
    assert_eq!(story.summary.failures().map(|check| &check.id[..]).collect::<Vec<_>>(), ["fault.0"]);
    assert!(story.summary.coverage.iter().any(|cell| cell.kind == FaultKind::Tamper && cell.fired == 1));
}

#[test]
fn a_wrong_move_is_refused_with_its_cure() {
    for (keys, cure) in [
        ("edit = ['remvoe ballots.0']", "`remove`"),
        ("edit = ['remove balots.0']", "`ballots`"),
        ("edit = ['spoil ballots.signature']", "a list needs a number"),
        ("withhold = true\nonly = ['step = itra']", "`intra`"),
        ("withhold = true\nhold = 3", "use a second [[fault]]"),
        ("messages = ['vote']", "say what happens"),
        ("relay = true\nhold = 1", "say with `to`"),
        ("copies = 0", "from 2 to"),
        ("to = 'leader:7'", "committee"),
    ] {
        let refusal =
            scenario::parse("my.toml", &tamper(keys), &Overrides::default()).unwrap_err().to_string();
        assert!(refusal.contains(cure), "{keys}: {refusal}");
    }
}

#[tokio::test]
async fn a_forged_tally_does_not_show_a_payment_as_accepted() {
    let forgery =
        "target = 'leader:0'\nmessages = ['propose']\nonly = ['step = intra']\nedit = ['set decision.* yes']";
    let payment = "[[payment]]\nfrom = 0\nto = 0\ninvalid = 'bad-signature'";
    let story = Story::of(parse(&tamper(&format!("{forgery}\n{payment}")))).await;

    let status =
        |event: &Event| if let Happening::Payment { status, .. } = event.what { Some(status) } else { None };
    let steps: Vec<_> = story.events.iter().filter_map(status).collect();
    assert_eq!(steps, [PaymentStatus::Sent, PaymentStatus::Listed, PaymentStatus::Rejected]);
}
