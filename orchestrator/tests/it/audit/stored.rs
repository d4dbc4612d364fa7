//! `cycledger audit` on records that are whole, and on ones that somebody has changed.

use std::collections::BTreeSet;
use std::sync::Arc;

use cycledger::audit::evidence::Evidence;
use cycledger::record::{Record, StoredEvidence, chain};
use cycledger_node::{Impeachment, Listing};
use cycledger_protocol::block::{Block, Body, Header};
use cycledger_protocol::claim::Vote;
use cycledger_protocol::crypto::Hashed;
use cycledger_protocol::{Charge, Genesis, encode};
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection};
use sqlx::{AssertSqlSafe, Connection};

use super::doctor::recertified;
use crate::chain::verified_evidence;
use crate::support::{SMALL, Sandbox};

/// A recorded run of three blocks, with an eviction and a newcomer.
struct Run {
    sandbox: Sandbox,
    genesis: Genesis,
    second: Block,
    evidence: Vec<StoredEvidence>,
}

impl Run {
    async fn new() -> Self {
        let sandbox = Sandbox::new();
        let faults = "fault = [{ kind = 'join' }, { round = 2, phase = 'intra', kind = 'equivocate', target = 'leader:0' }]";
        sandbox.write("s.toml", format!("seed = 1\nrounds = 3\n{SMALL}{faults}"));
        sandbox.cycledger(&["run", "s.toml", "--engine", "sim", "--out", "run"]).expect(0);
        let record = Record::open(&sandbox.path("run")).await.unwrap();
        let genesis = record.block(0).await.unwrap().unwrap().decode_genesis().unwrap();
        let second = record.block(2).await.unwrap().unwrap().decode().unwrap();
        Self { sandbox, genesis, second, evidence: record.evidence(0, 1000).await.unwrap() }
    }

    /// Asserts what the audit says of a copy on which `sql` has run.
    async fn after(&self, sql: &str, code: i32, phrase: &str) {
        self.sandbox.write("copy/run.sqlite", std::fs::read(self.sandbox.path("run/run.sqlite")).unwrap());
        let options = SqliteConnectOptions::new().filename(self.sandbox.path("copy/run.sqlite"));
        let mut connection = SqliteConnection::connect_with(&options).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(sql.to_owned())).execute(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        let said = self.sandbox.cycledger(&["audit", "copy"]).expect(code).stdout;
        assert!(said.contains(phrase), "no {phrase:?} in: {said}");
    }

    /// SQL that replaces block 2 in every column.
    fn store(&self, block: &Block) -> String {
        let row = chain::block(block, &self.genesis);
        let (bytes, certificate) = (hex::encode(row.bytes), hex::encode(row.certificate));
        format!(
            "REPLACE INTO blocks VALUES (2, '{}', x'{certificate}', x'{bytes}', '{}')",
            row.hash, row.json
        )
    }

    /// SQL that changes the first piece of evidence on which `edit` has anything to do.
    fn with_evidence(&self, edit: impl Fn(&mut Evidence) -> Option<()>) -> String {
        let change = |row: &StoredEvidence| {
            let mut piece = Evidence::decode(&row.bytes).unwrap();
            edit(&mut piece)?;
            Some(format!(
                "UPDATE evidence SET bytes = x'{}' WHERE id = {}",
                hex::encode(encode(&piece)),
                row.id
            ))
        };
        self.evidence.iter().find_map(change).unwrap()
    }

    fn edited(&self, edit: impl Fn(&mut Header, &mut Body)) -> String {
        let (mut header, mut body) = ((*self.second.header).clone(), (*self.second.body).clone());
        edit(&mut header, &mut body);
        self.store(&Block { header: Hashed::new(header), body: Arc::new(body), ..self.second.clone() })
    }
}

#[tokio::test]
async fn a_whole_run_passes_and_each_change_to_a_block_is_named() {
    let run = Run::new().await;
    let audit = run.sandbox.cycledger(&["audit", "run", "--json"]).expect(0).json();
    assert_eq!(audit["blocks"], 3);
    assert_eq!(audit["head"], run.sandbox.export("run", "chain")[3]["hash"]);

    let richer = run.edited(|_, body| {
        let mut payment = (*body.transactions[4]).clone();
        payment.outputs[0].amount += 1;
        body.transactions[4] = Hashed::new(payment);
    });
    run.after(
        &richer,
        1,
        "block 2 was tampered with: its body is not the one that its header names: transaction 4",
    )
    .await;
    run.after(&run.edited(|header, _| header.reputation[7] += 1), 1, "the reputation of node 7").await;
    run.after(&run.edited(|header, _| header.parent.0[0] ^= 1), 1, "as its parent").await;

    let mut forged = run.second.clone();
    let mut first = forged.decision.certificate.0.first_entry().unwrap();
    first.get_mut().0[0] ^= 1;
    let referee = *first.key();
    run.after(&run.store(&forged), 1, &format!("the signature of referee {referee}")).await;
    forged.decision.certificate.0.remove(&referee);
    run.after(&run.store(&forged), 1, "has 2 signatures, and it takes 3").await;

    // With the referees' keys the certificate can be forged too, but not the next block's link to it.
    let rival = recertified(&run.second, run.genesis.hash(), 1, |header, _| header.parts.reverse());
    let relogged =
        format!("UPDATE events SET json = replace(json, '{}', '{}')", run.second.hash(), rival.hash());
    run.after(&format!("{}; {relogged}", run.store(&rival)), 1, "block 3 was tampered with: it names").await;
}

#[tokio::test]
async fn changes_to_genesis_the_export_and_the_log_are_named() {
    let run = Run::new().await;
    let mut genesis = run.genesis.clone();
    genesis.keys.swap(0, 1);
    let swapped = format!("UPDATE blocks SET bytes = x'{}' WHERE round = 0", hex::encode(encode(&genesis)));
    let amount = "'$.transactions[1].outputs[0].amount'";
    let richer = format!("UPDATE blocks SET json = json_set(json, {amount}, 5) WHERE round >= 2");
    for (sql, phrase) in [
        (swapped.as_str(), "genesis was tampered with: the settings or the nodes' keys"),
        (
            &richer,
            "block 2 was tampered with: its line of `export chain` differs from its bytes at `transactions[1]",
        ),
        ("UPDATE blocks SET hash = 'ab' WHERE round = 1", "block 1 was tampered with: its stored hash"),
        ("UPDATE blocks SET bytes = substr(bytes, 1, 99) WHERE round = 1", "do not decode"),
        ("DELETE FROM blocks WHERE round = 1", "block 1 was tampered with: it is missing"),
        ("DELETE FROM blocks WHERE round = 3", "block 3 was tampered with: it is missing"),
        ("DELETE FROM events WHERE seq = 40", "event 40 is missing"),
        ("DELETE FROM events WHERE round = 3", "block 3 was tampered with: the event log does not have it"),
        ("UPDATE events SET json = json_set(json, '$.fees', 1) WHERE json ->> 'type' = 'block'", "at `fees`"),
    ] {
        run.after(sql, 1, phrase).await;
    }
}

#[tokio::test]
async fn each_change_to_the_evidence_is_named() {
    let run = Run::new().await;
    let other_vote = run.with_evidence(|piece| {
        let Evidence::Result(_, Some((_, tally))) = piece else { return None };
        let mut new = (**tally).clone();
        new.ballots[0].votes[0] = Vote::Unknown;
        *tally = Hashed::new(new);
        Some(())
    });
    let other_list = run.with_evidence(|piece| {
        let Evidence::Result(_, Some((Listing::Intra { transactions, .. }, _))) = piece else { return None };
        transactions.pop().map(drop)
    });
    let other_committee = run.with_evidence(|piece| {
        let Evidence::Sortition { committee, .. } = piece else { return None };
        *committee ^= 1;
        Some(())
    });
    let impeachment = |edit: fn(&mut Impeachment)| {
        run.with_evidence(
            |piece| if let Evidence::New(_, _, it) = piece { it.as_mut().map(edit) } else { None },
        )
    };
    let without_votes = run
        .with_evidence(|piece| if let Evidence::New(_, _, it) = piece { it.take().map(drop) } else { None });
    let last = run.evidence.len();
    for (sql, phrase) in [
        (other_vote, "block 1 was tampered with: the intra result of committee 0 does not hold: its ballots"),
        (other_list, "its TXList is not the one that was voted on"),
        (other_committee, "it does not place that node there"),
        (impeachment(|it| it.charge = Charge::Silence), "block 2 was tampered with: the eviction of node"),
        (impeachment(|it| it.witness[1].1.digest.0[0] ^= 1), "the leader did not sign its witness"),
        ("DELETE FROM evidence WHERE id = 3".into(), "piece 3 of the evidence is missing"),
        ("UPDATE evidence SET bytes = x'00' WHERE id = 3".into(), "do not decode"),
        ("DELETE FROM evidence WHERE round = 3".into(), "had no scores certified"),
        (without_votes, "a piece of the evidence is not as the run stored it"),
        (format!("UPDATE evidence SET round = 9 WHERE id = {last}"), "is not as the run stored it"),
        (format!("DELETE FROM evidence WHERE id = {last}"), "pieces of evidence, and"),
        ("INSERT INTO evidence (round, bytes) VALUES (9, x'00')".into(), "pieces of evidence, and"),
    ] {
        run.after(&sql, 1, phrase).await;
    }
}

#[tokio::test]
async fn exported_evidence_can_be_checked_with_other_tools() {
    let run = Run::new().await;
    let lines = verified_evidence(&run.sandbox);
    let checked = run.sandbox.cycledger(&["audit", "run", "--json"]).expect(0).json()["evidence"].take();
    for kind in ["ballot", "certificate", "eviction", "sortition"] {
        let exported = lines.iter().filter(|line| line["kind"] == kind).count();
        assert!(exported > 0 && checked[format!("{kind}s")] == exported, "{kind}: {exported} and {checked}");
    }
    let eviction = lines.iter().find(|line| line["kind"] == "eviction").unwrap();
    assert_eq!(
        (&eviction["charge"], eviction["witness"].as_array().unwrap().len()),
        (&"equivocation".into(), 2)
    );
}

#[test]
fn a_true_record_of_a_captured_committee_fails_without_being_called_tampered() {
    let sandbox = Sandbox::new();
    sandbox.cycledger(&["run", "hostile-majority", "--engine", "sim", "--out", "run"]).expect(0);
    let audit = sandbox.cycledger(&["audit", "run", "--json"]).expect(1).json();
    assert!(audit["tampered"].is_null());
    assert_eq!(
        (&audit["violations"][0]["name"], &audit["violations"][0]["round"]),
        (&"validity".into(), &2.into())
    );
}

#[test]
fn a_record_that_goes_on_along_another_branch_fails_and_names_the_fork() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", include_str!("../../../../testnets/finds/every-disk-wiped.toml"));
    sandbox.cycledger(&["run", "s.toml", "--engine", "sim", "--out", "run"]).expect(0);
    assert!(sandbox.cycledger(&["audit", "run"]).expect(1).stdout.contains("the fork that the log tells of"));
}

#[test]
fn a_record_without_its_first_rounds_is_inconclusive_and_no_record_is_bad_input() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", format!("rounds = 3\n{SMALL}"));
    sandbox.cycledger(&["run", "s.toml", "--engine", "sim", "--out", "run", "--keep-rounds", "2"]).expect(0);
    assert!(sandbox.cycledger(&["audit", "run"]).expect(3).stdout.contains("starts at round 2"));
    let rounds: BTreeSet<_> = verified_evidence(&sandbox).iter().map(|it| it["round"].as_u64()).collect();
    assert_eq!(rounds, [Some(2), Some(3)].into());
    sandbox.cycledger(&["audit", "nowhere"]).complains(2, "no run here");
}
