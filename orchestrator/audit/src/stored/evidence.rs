//! A record's evidence, verified in step with its blocks.

use std::collections::VecDeque;

use cycledger_protocol::Round;
use cycledger_protocol::block::Block;
use cycledger_record::{EvidenceDigest, Record, StoredEvidence};
use serde::Serialize;

use super::{PAGE, Stop, tampered, undecodable};
use crate::chain::{Chain, Flaw};
use crate::evidence::{Evidence, Verified};

/// How much evidence was verified.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Checked {
    pub ballots: u64,
    pub certificates: u64,
    pub evictions: u64,
    pub sortitions: u64,
}

pub(super) struct Reader<'a> {
    record: &'a Record,
    page: VecDeque<StoredEvidence>,
    last: u64,
    round: Verified,
    /// A hand-over's evidence comes after its round's block.
    previous: Option<Verified>,
    /// The rounds up to this one cannot be verified, since the block before them is gone.
    trusted_through: Round,
    pub checked: Checked,
}

impl<'a> Reader<'a> {
    pub fn new(record: &'a Record, chain: &Chain) -> Self {
        let (round, page, checked) = (Verified::new(chain.keyring()), VecDeque::new(), Checked::default());
        Self { record, page, last: 0, round, previous: None, trusted_through: 0, checked }
    }

    /// Holds the block, which `chain` has just entered, against the evidence of its round.
    pub async fn check(&mut self, block: &Block, chain: &Chain) -> Result<Vec<Flaw>, Stop> {
        self.read().await?;
        let flaws = self.round.check_block(block, self.previous.as_ref());
        self.previous = Some(std::mem::replace(&mut self.round, Verified::new(chain.keyring())));
        Ok(flaws)
    }

    /// Goes on from a block that `chain` has taken on trust.
    pub fn skip_to(&mut self, chain: &Chain) {
        (self.round, self.trusted_through) = (Verified::new(chain.keyring()), chain.tip().round);
    }

    /// Verifies all that is stored, up to the first piece of a later round.
    pub async fn read(&mut self) -> Result<(), Stop> {
        loop {
            if self.page.is_empty() {
                self.page = self.record.evidence(self.last, PAGE).await?.into();
            }
            let Some(row) = self.page.pop_front_if(|row| row.round <= self.round.round()) else {
                return Ok(());
            };
            let (round, expected) = (row.round, self.last + 1);
            self.last = row.id;
            // `--keep-rounds` leaves gaps where a dropped round and the first kept one overlap.
            if round <= self.trusted_through && round > 0 {
                continue;
            }
            if row.id != expected {
                return Err(tampered(
                    self.round.round(),
                    format!("piece {expected} of the evidence is missing"),
                ));
            }
            self.admit(&row).map_err(|cause| tampered(round, cause))?;
        }
    }

    /// Once the log has ended: nothing may be missing, changed or, in a finished run, added.
    pub async fn check_digest(&self, is_finished: bool) -> Result<(), Stop> {
        let Some(stored) = self.record.evidence_digest().await? else { return Ok(()) };
        let (mut digest, mut last) = (EvidenceDigest::default(), 0);
        while let rows @ [.., newest] = &self.record.evidence(last, PAGE).await?[..] {
            last = newest.id;
            let counted = rows.iter().filter(|row| is_finished || row.id <= stored.pieces);
            counted.for_each(|row| digest.add(row.round, &row.bytes));
        }
        // `--keep-rounds` may have dropped the first rounds since the audit began.
        if digest == stored || self.record.rounds().await?.is_some_and(|(first, _)| first > 1) {
            return Ok(());
        }
        let cause = match digest.pieces == stored.pieces {
            true => "a piece of the evidence is not as the run stored it".into(),
            false => format!(
                "the run stored {} pieces of evidence, and {} are there",
                stored.pieces, digest.pieces
            ),
        };
        Err(tampered(self.round.round() - 1, cause))
    }

    fn admit(&mut self, row: &StoredEvidence) -> Result<(), String> {
        let evidence = Evidence::decode(&row.bytes)
            .map_err(|error| format!("piece {} of its evidence: {}", row.id, undecodable(error)))?;
        let mut rounds = [&mut self.round].into_iter().chain(&mut self.previous);
        let verified =
            rounds.find(|it| it.round() == row.round).ok_or_else(|| format!("{evidence} is out of place"))?;
        verified.admit(&evidence).map_err(|cause| format!("{evidence} does not hold: {cause}"))?;
        let checked = &mut self.checked;
        match evidence {
            Evidence::Sortition { .. } => checked.sortitions += 1,
            Evidence::Lists(..) => checked.certificates += 1,
            Evidence::Result(_, vote) => {
                checked.certificates += 1;
                checked.ballots += vote.map_or(0, |(_, tally)| tally.ballots.len() as u64);
            }
            Evidence::New(..) | Evidence::EvictedByBlock(..) => checked.evictions += 1,
        }
        Ok(())
    }
}
