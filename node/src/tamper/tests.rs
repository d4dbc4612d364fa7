use cycledger_protocol::crypto::{Check, Secret};
use cycledger_protocol::ledger::{Coin, Output, Payment, shard_of};
use cycledger_protocol::message::Committee;
use cycledger_protocol::{Genesis, Params, Signature, SigningKey, Step, Verifier, encode};

use super::signing::signatures;
use super::*;
use crate::tests::{NODES, SEED, play_round};

/// Plays a round with both extensions and some payments, in which the first leader of committee 1 proposes
/// nothing. `watch` sees every message with the node that sends it.
fn play(mut watch: impl FnMut(&Node, &Message)) {
    let params = Params { pre_query: true, parallel_blocks: true, ..Params::new(2, 1, 3) };
    let wallets = [0, 1].map(|shard| {
        let mut keys = (0..).map(|seed| SigningKey::from_seed([seed; 32]));
        keys.find(|key| shard_of(&key.public(), 2) == shard).unwrap()
    });
    let outputs = [0, 0, 1, 1].map(|shard| Output { owner: wallets[shard].public(), amount: 9 });
    let genesis = Genesis::new(params, SEED, NODES, &outputs).unwrap();
    let coins: Vec<Coin> = genesis.shards.values().flat_map(|shard| shard.coins.iter().copied()).collect();
    let payments = [
        Payment::sign(genesis.hash(), vec![coins[0]], vec![outputs[0]], &[&wallets[0]]),
        Payment::sign(
            genesis.hash(),
            vec![coins[1], coins[2]],
            vec![outputs[2]],
            &[&wallets[0], &wallets[1]],
        ),
    ];
    let silent = genesis.header.next.leaders[1];
    play_round(
        genesis,
        &payments,
        |node, turn| turn.dispatches.iter().for_each(|it| watch(node, &it.message)),
        |from, it| Vec::from_iter((from != silent || it.kind() != MessageKind::Propose).then(|| it.clone())),
    );
}

/// For each signature of a node in the message: its signer, and whether it fits what the rules say it is on.
fn checked(node: &Node, message: &Tree) -> Vec<(NodeId, bool)> {
    static KEYS: std::sync::LazyLock<Vec<Secret>> =
        std::sync::LazyLock::new(|| (0..NODES).map(|node| Secret::derive(SEED, node)).collect());
    static VERIFIER: std::sync::LazyLock<Verifier> = std::sync::LazyLock::new(Verifier::shared);
    let all = signatures(node, message).into_iter().filter(|it| !it.is_certificate);
    all.map(|it| {
        let signer = it.signer.unwrap_or(node.context().me());
        let signature: Signature = message.at(&it.place).unwrap().to().unwrap();
        let (key, bytes) =
            (KEYS[usize::from(signer)].signing.public(), node.context().signed_bytes(it.statement));
        (signer, VERIFIER.verify(Check { key, message: &bytes, signature }))
    })
    .collect()
}

fn forged(node: &Node, accomplices: &[NodeId], message: &Message, edits: &[&str]) -> Message {
    let keys = Keyring::new(SEED, node.context().me(), accomplices);
    let edits: Vec<Edit> = edits.iter().map(|edit| edit.parse().unwrap()).collect();
    Forger { node, keys: &keys, memory: &Memory::default(), used: &RefCell::default() }
        .forge(message, &edits, &mut BTreeSet::new())
        .unwrap()
}

/// The first message of committee 0's intra step that `wanted` takes, and its sender.
fn first(wanted: fn(&Committee) -> bool) -> (Node, Message) {
    let mut found = None;
    play(|node, message| {
        let is_it = matches!(message, Message::Committee(slot, it)
            if slot.committee == 0 && slot.step == Step::Intra && wanted(it));
        if is_it && found.is_none() {
            found = Some((node.clone(), message.clone()));
        }
    });
    found.unwrap()
}

#[test]
fn every_message_of_a_round_survives_its_tree_and_every_signature_in_it_is_understood() {
    let mut kinds = BTreeSet::new();
    play(|node, message| {
        let tree = Tree::of(message);
        assert_eq!(encode(&tree.to::<Message>().unwrap()), encode(message));
        let mut of_nodes = 0;
        tree.walk(&mut |_, it| match it.shape().name() {
            "Signature" => of_nodes += 1,
            "Payment" => of_nodes -= it.field("signatures").unwrap().parts().len() as i32,
            _ => {}
        });
        let checked = checked(node, &tree);
        assert_eq!(checked.len() as i32, of_nodes, "{message:?}");
        assert!(checked.iter().all(|(_, fits)| *fits), "{checked:?} in {message:?}");
        kinds.insert(message.kind());
    });
    for kind in [MessageKind::Impeach, MessageKind::New, MessageKind::Advice, MessageKind::CommitteeBlock] {
        assert!(kinds.contains(&kind), "the round had no {kind}");
    }
}

#[test]
fn a_message_reads_as_json_with_named_fields() {
    let (_, vote) = first(|it| matches!(it, Committee::Vote(_)));
    let json = serde_json::to_value(Tree::of(&vote)).unwrap();
    assert_eq!(json["slot"], serde_json::json!({"round": 1, "committee": 0, "step": "intra", "term": 0}));
    assert_eq!(json["committee"]["type"], "vote");
    assert_eq!(json["committee"]["ballot"]["votes"][0], "yes");
    assert_eq!(json["committee"]["ballot"]["signature"].as_str().unwrap().len(), 128);
}

#[test]
fn an_edited_proposal_is_signed_with_hostile_keys_and_never_with_honest_ones() {
    let (leader, proposal) = first(|it| matches!(it, Committee::Propose(_)));
    let me = leader.context().me();
    let members = leader.context().members(0);
    let accomplice = *members.iter().find(|&&node| node != me).unwrap();
    let lie = forged(&leader, &[accomplice], &proposal, &["set ballots.*.votes.* no"]);
    let checked = checked(&leader, &Tree::of(&lie));
    assert_eq!(checked.len(), members.len() + 2);
    for (signer, fits) in checked {
        assert_eq!(fits, [me, accomplice].contains(&signer), "node {signer}");
    }
    let Message::Committee(_, Committee::Propose(lie)) = lie else { panic!("it is no proposal") };
    assert!(lie.body.is_whole());
    assert_eq!(lie.body.backing.tallies[0].decision[0].letter(), 'N', "the decision follows the ballots");
}

#[test]
fn a_spoiled_signature_stays_spoiled_under_a_good_one() {
    let (leader, proposal) = first(|it| matches!(it, Committee::Propose(_)));
    let lie = forged(&leader, &[], &proposal, &["spoil list.signature"]);
    let fits: Vec<bool> = checked(&leader, &Tree::of(&lie)).into_iter().map(|(_, fits)| fits).collect();
    assert!(!fits[0] && fits[1..].iter().all(|&fits| fits), "{fits:?}");
}

#[test]
fn a_pinned_claim_keeps_the_hash_of_what_it_no_longer_brings() {
    let (leader, proposal) = first(|it| matches!(it, Committee::Propose(_)));
    let is_whole = |edits: &[&str]| match forged(&leader, &[], &proposal, edits) {
        Message::Committee(_, Committee::Propose(lie)) => lie.body.is_whole(),
        other => panic!("{other:?}"),
    };
    assert!(is_whole(&["remove ballots.0"]) && !is_whole(&["pin claim", "remove ballots.0"]));
}

#[test]
fn a_message_can_be_made_into_one_of_any_other_kind() {
    let (member, vote) = first(|it| matches!(it, Committee::Vote(_)));
    let tree = Tree::of(&vote);
    for variant in tree.shape().variants().into_iter().filter(|it| Some(*it) != tree.variant()) {
        let other = forged(&member, &[], &vote, &[&format!("set type {variant}")]);
        assert_eq!(Tree::of(&other).variant(), Some(variant));
    }
    let backing = forged(&member, &[], &vote, &["set committee.type back", "set charge silence"]);
    assert_eq!(checked(&member, &Tree::of(&backing)), [(member.context().me(), true)]);
}

#[test]
fn a_registration_under_a_new_number_is_whole_and_has_no_other_nodes_keys() {
    let (member, _) = first(|it| matches!(it, Committee::Vote(_)));
    let (context, own) = (member.context(), Secret::derive(SEED, member.context().me()));
    let message = Message::Register(1, vec![context.registration(context.me(), &own)]);
    let made = |edits: &[&str]| match forged(&member, &[], &message, edits) {
        Message::Register(_, mut all) => all.remove(0),
        other => panic!("{other:?}"),
    };
    assert_eq!(made(&["set node 100"]), context.registration(100, &Secret::derive(!SEED, 100)));
    assert_eq!(made(&["set node 100", "pad keys 1"]), context.registration(100, &own));
}

#[test]
fn an_edit_reads_back_as_it_was_written_and_a_wrong_one_says_why() {
    for text in ["add slot.term -1", "pad transactions 9", "cosign certificate forged", "remove ballots.last"]
    {
        assert_eq!(text.parse::<Edit>().unwrap().to_string(), text);
    }
    let unknown = |text: &str| match text.parse::<Edit>() {
        Err(Unreadable::Unknown { name, known, .. }) => (name, known),
        other => panic!("{other:?}"),
    };
    assert_eq!(unknown("set slot.trem 1"), ("trem".into(), vec!["committee", "round", "step", "term"]));
    assert!(unknown("set slot.step itra").1.contains(&"intra"));
    for wrong in ["", "spoil slot", "set slot.term 256", "pad ballots 99999999", "remove ballots", "add term"]
    {
        assert!(wrong.parse::<Edit>().is_err(), "{wrong}");
    }
}

/// A tamperer that has made these moves on one ballot, and its outbox.
fn after(moves: impl IntoIterator<Item = Move>) -> (Tamperer, Vec<Dispatch>) {
    let (node, message) = first(|it| matches!(it, Committee::Vote(_)));
    let moves: Vec<Move> = moves.into_iter().zip(0..).map(|(it, id)| Move { id, ..it }).collect();
    let (mut tamperer, to) = (Tamperer::new(SEED), vec![NODES]);
    let mut outbox = vec![Dispatch { to, message: Arc::new(message) }];
    tamperer.change(&moves, &[]);
    tamperer.act(&node, 0, &[], &mut outbox);
    (tamperer, outbox)
}

#[test]
fn moves_that_each_double_the_outbox_come_to_an_end() {
    let again = Move { also: true, to: Some(vec![NODES]), ..Move::default() };
    let (_, outbox) = after(vec![again; 24]);
    assert!((MAX_OUTBOX..=2 * MAX_OUTBOX).contains(&outbox.len()));
}

#[test]
fn copies_are_edited_once_and_held_up_to_a_frame() {
    let copies = Move { copies: Some(10_000), ..Move::default() };
    let pad = Move { edits: vec!["pad votes 50000".parse().unwrap()], ..Move::default() };
    let (tamperer, outbox) = after([copies, pad, Move { hold: 9, ..Move::default() }]);

    assert_eq!(tamperer.held.len(), MAX_FRAME / weight::of(&outbox[0].message));
    assert!(outbox.iter().all(|it| Arc::ptr_eq(&it.message, &outbox[0].message)));
}
