//! Goes through a recorded run from genesis, and stops at the first thing that was tampered with.

mod evidence;

use cycledger_protocol::block::Block;
use cycledger_protocol::{Genesis, Hash, Round};
use cycledger_record::{Record, StoredBlock, chain};
use cycledger_scenario::event::{Event, Happening};
use cycledger_scenario::summary::Verdict;
use cycledger_scenario::{Invalid, Promise};
use serde::Serialize;
use serde_json::Value;

pub use self::evidence::Checked;
use self::evidence::Reader;
use crate::chain::Chain;

/// Events read at a time, so that a run of any length is audited in little memory.
const PAGE: u32 = 500;

/// The result of `cycledger audit`.
#[derive(Debug, Serialize)]
pub struct Audit {
    pub verdict: Verdict,
    /// The blocks found as they were certified, and the transactions in them.
    pub blocks: u32,
    pub transactions: u64,
    /// The hash of the last of them, or of genesis.
    pub head: Option<Hash>,
    /// The first round that the record has kept. After 1, the coins cannot be checked.
    pub first_round: Round,
    /// `None` for a record of format 1, which holds no evidence.
    pub evidence: Option<Checked>,
    /// The first thing in the record that is not as the run made it.
    pub tampered: Option<Tampering>,
    /// For each promise, the first certified block that breaks it.
    pub violations: Vec<Violation>,
}

/// A change to a record.
#[derive(Debug, Serialize)]
pub struct Tampering {
    /// 0 is genesis.
    pub round: Round,
    pub detail: String,
}

/// A promise broken by a block that its referees did certify.
#[derive(Debug, Serialize)]
pub struct Violation {
    pub name: Promise,
    pub round: Round,
    pub detail: String,
}

enum Stop {
    Tampered(Tampering),
    Unreadable(Invalid),
}

impl From<Invalid> for Stop {
    fn from(invalid: Invalid) -> Self {
        Self::Unreadable(invalid)
    }
}

fn tampered(round: Round, detail: impl Into<String>) -> Stop {
    Stop::Tampered(Tampering { round, detail: detail.into() })
}

/// Audits a run, finished or not. Only a database that cannot be read is an error.
pub async fn audit(record: &Record) -> Result<Audit, Invalid> {
    let mut audit = Audit {
        verdict: Verdict::Pass,
        blocks: 0,
        transactions: 0,
        head: None,
        first_round: 1,
        evidence: None,
        tampered: None,
        violations: Vec::new(),
    };
    match walk(record, &mut audit).await {
        Ok(()) => {}
        Err(Stop::Tampered(tampering)) => audit.tampered = Some(tampering),
        Err(Stop::Unreadable(invalid)) => return Err(invalid),
    }
    if audit.tampered.is_some() || !audit.violations.is_empty() {
        audit.verdict = Verdict::Fail;
    } else if audit.blocks == 0 || audit.first_round > 1 {
        audit.verdict = Verdict::Inconclusive;
    }
    Ok(audit)
}

/// The log leads, since each block is stored together with its event. That also holds in a live run.
async fn walk(record: &Record, audit: &mut Audit) -> Result<(), Stop> {
    let last_stored = record.rounds().await?.map_or(0, |(_, last)| last);
    let genesis = read_genesis(record).await?;
    audit.head = Some(genesis.hash());
    let chain = Chain::open(&genesis);
    let evidence = record.has_evidence().await?.then(|| Reader::new(record, &chain));
    audit.evidence = evidence.as_ref().map(|reader| reader.checked);
    let mut walk = Walk { record, chain, evidence, genesis, audit, is_finished: false, has_forked: false };
    let mut last = None;
    loop {
        let lines = record.event_lines(last, PAGE).await?;
        if lines.is_empty() {
            break;
        }
        for (seq, line) in lines {
            walk.follow(last.replace(seq), seq, &line).await?;
        }
    }
    let reached = walk.chain.tip().round;
    if reached < last_stored {
        return Err(tampered(reached + 1, "the event log does not have it"));
    }
    if let Some(reader) = &mut walk.evidence {
        reader.read().await?;
        reader.check_digest(walk.is_finished).await?;
        walk.audit.evidence = Some(reader.checked);
    }
    Ok(())
}

async fn read_genesis(record: &Record) -> Result<Genesis, Stop> {
    let stored = record.block(0).await?.ok_or_else(|| tampered(0, "it is missing"))?;
    let genesis = stored.decode_genesis().map_err(|error| tampered(0, undecodable(error)))?;
    let checked = Chain::check_genesis(&genesis).and_then(|()| compare(&stored, &chain::genesis(&genesis)));
    checked.map_err(|detail| tampered(0, detail))?;
    let scenario = record.scenario().await?;
    if genesis.header.randomness != Hash::of("genesis randomness", &scenario.seed) {
        return Err(tampered(0, "it does not come from the seed of the stored scenario"));
    }
    if genesis.bind_to_block != scenario.protocol.bind_to_block {
        return Err(tampered(0, "its `bind_to_block` is not that of the stored scenario"));
    }
    Ok(genesis)
}

struct Walk<'a> {
    record: &'a Record,
    genesis: Genesis,
    chain: Chain,
    evidence: Option<Reader<'a>>,
    audit: &'a mut Audit,
    is_finished: bool,
    /// Whether the log says so, which nobody has signed.
    has_forked: bool,
}

impl Walk<'_> {
    async fn follow(&mut self, last: Option<u64>, seq: u64, line: &str) -> Result<(), Stop> {
        let next = self.chain.tip().round.saturating_add(1).max(self.audit.first_round);
        let event = serde_json::from_str::<Event>(line).ok().filter(|event| event.seq == seq);
        let event =
            event.ok_or_else(|| tampered(next, format!("event {seq} of the log has been damaged")))?;
        match last.map_or(0, |last| last + 1) {
            expected if expected == seq => {}
            // `--keep-rounds` leaves the first event, and then whole rounds.
            1 if event.round > 1
                && matches!(event.what, Happening::Round { .. } | Happening::Healed { .. }) =>
            {
                self.audit.first_round = event.round
            }
            expected => return Err(tampered(next, format!("event {expected} is missing from the log"))),
        }
        self.is_finished = matches!(event.what, Happening::Finished(_));
        self.has_forked |=
            matches!(event.what, Happening::Violation { name: Promise::Agreement, committee: None, .. });
        match event.what {
            Happening::Block(logged) => {
                let block = self.enter(next).await?;
                let facts = chain::facts(&block, self.genesis.params.committees);
                let [logged, facts] = [&*logged, &facts].map(serde_json::to_string);
                match difference(&logged.unwrap_or_default(), &facts.unwrap_or_default()) {
                    Some(field) => {
                        Err(tampered(next, format!("its event, number {seq}, differs from it {field}")))
                    }
                    None => Ok(()),
                }
            }
            Happening::Finished(summary) if summary.head != self.chain.tip().hash().to_string() => {
                Err(tampered(self.chain.tip().round, "the run's summary names another block as the last"))
            }
            _ => Ok(()),
        }
    }

    async fn enter(&mut self, round: Round) -> Result<Block, Stop> {
        let stored = self.record.block(round).await?.ok_or_else(|| tampered(round, "it is missing"))?;
        let block = stored.decode().map_err(|error| tampered(round, undecodable(error)))?;
        let copies = compare(&stored, &chain::block(&block, &self.genesis));
        let on_trust = round > 1 && round == self.audit.first_round;
        let mut flaws = if on_trust {
            self.chain.skip_to(&block);
            Vec::new()
        } else {
            let may_be_of_fork = self.has_forked && block.header.parent != self.chain.tip().hash();
            let findings = self.chain.enter(&block);
            if let Some(cause) = findings.broken_seal {
                if may_be_of_fork {
                    let doubt =
                        "or else it is of the fork that the log tells of, whose other branch is not stored";
                    return Err(tampered(round, format!("{cause}; {doubt}")));
                }
                // The certificate shows that something was changed; a broken rule or the other copy shows what.
                let field = copies.err().filter(|field| !field.ends_with(".signed`"));
                let what = findings.flaws.first().map(|flaw| flaw.detail.clone()).or(field);
                return Err(tampered(round, what.map_or(cause.clone(), |what| format!("{cause}: {what}"))));
            }
            findings.flaws
        };
        copies.map_err(|detail| tampered(round, detail))?;
        let audit = &mut *self.audit;
        match &mut self.evidence {
            Some(reader) if on_trust => reader.skip_to(&self.chain),
            Some(reader) => {
                flaws.extend(reader.check(&block, &self.chain).await?);
                audit.evidence = Some(reader.checked);
            }
            None => {}
        }
        for flaw in flaws {
            if audit.violations.iter().all(|known| known.name != flaw.promise) {
                audit.violations.push(Violation { name: flaw.promise, round, detail: flaw.detail });
            }
        }
        audit.blocks += 1;
        audit.transactions += block.body.transactions.len() as u64;
        audit.head = Some(block.hash());
        Ok(block)
    }
}

fn undecodable(error: std::io::Error) -> String {
    format!("its bytes do not decode ({error})")
}

/// Whether the stored hash and line of `export chain` are those that the stored bytes give.
fn compare(stored: &StoredBlock, derived: &StoredBlock) -> Result<(), String> {
    if let Some(field) = difference(&stored.json, &derived.json) {
        return Err(format!("its line of `export chain` differs from its bytes {field}"));
    }
    if stored.hash != derived.hash {
        return Err("its stored hash is not the hash of its bytes".into());
    }
    Ok(())
}

/// Where two JSON texts differ, as in "at `transactions[3].outputs[0].amount`".
fn difference(first: &str, second: &str) -> Option<String> {
    if first == second {
        return None;
    }
    let [first, second] = [first, second].map(|text| serde_json::from_str(text).unwrap_or(Value::Null));
    path(&first, &second).map(|path| match path.strip_prefix('.') {
        Some(path) => format!("at `{path}`"),
        None => "altogether".into(),
    })
}

fn path(first: &Value, second: &Value) -> Option<String> {
    match (first, second) {
        (Value::Object(one), Value::Object(other)) => {
            // Any change to a block changes its hash and what was signed, so those say least.
            let mut keys: Vec<&String> = one.keys().chain(other.keys()).collect();
            keys.sort_by_key(|key| matches!(key.as_str(), "hash" | "certificate" | "id" | "signed"));
            keys.into_iter().find_map(|key| Some(format!(".{key}{}", path(&first[key], &second[key])?)))
        }
        (Value::Array(one), Value::Array(other)) => (0..one.len().max(other.len()))
            .find_map(|index| Some(format!("[{index}]{}", path(&first[index], &second[index])?))),
        (Value::Number(one), Value::Number(other)) if one.is_f64() || other.is_f64() => {
            ((one.as_f64()? - other.as_f64()?).abs() > 1e-7).then(String::new)
        }
        _ => (first != second).then(String::new),
    }
}
