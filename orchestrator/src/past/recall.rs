//! Reads a record's evidence a round ahead of the second run, which then need not sign and prove it again.

use cycledger_protocol::Round;

use crate::audit::evidence::Evidence;
use crate::record::Record;
use crate::testnet::Testnet;

const PAGE: u32 = 64;

/// A place in a record's evidence.
#[derive(Clone, Copy, Default)]
pub struct Recall {
    after: u64,
    /// The last round that has been looked for.
    round: Round,
}

impl Recall {
    /// Evidence only saves time, so the run goes on without what is missing or cannot be read.
    pub async fn keep_ahead(&mut self, record: &Record, testnet: &Testnet) {
        // Sortition happens in the very tick that opens a round.
        let round = testnet.round().saturating_add(1);
        if std::mem::replace(&mut self.round, round) == round {
            return;
        }
        let mut parent = (0, None);
        loop {
            let page = record.evidence(self.after, PAGE).await.unwrap_or_default();
            let due = page.iter().take_while(|row| row.round <= round).count();
            for row in &page[..due] {
                self.after = row.id;
                if parent.0 != row.round {
                    parent = (row.round, record.parent_of(row.round).await.unwrap_or_default());
                }
                if let (Ok(evidence), Some(parent)) = (Evidence::decode(&row.bytes), parent.1) {
                    testnet.recall(&evidence, parent);
                }
            }
            if due < PAGE as usize {
                return;
            }
        }
    }
}
