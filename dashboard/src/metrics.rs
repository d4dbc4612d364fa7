//! `GET /metrics`, in the Prometheus text format.

use std::collections::BTreeMap;
use std::fmt::{Display, Write};

use crate::feed::Held;

#[derive(Default)]
struct Page(String);

impl Page {
    fn header(&mut self, name: &str, help: &str) {
        let metric_type = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP cycledger_{name} {help}\n# TYPE cycledger_{name} {metric_type}");
    }

    fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.header(name, help);
        let _ = writeln!(self.0, "cycledger_{name} {value}");
    }

    fn labelled<Key: Display, Sample: Display>(
        &mut self,
        name: &str,
        help: &str,
        label: &str,
        samples: impl IntoIterator<Item = (Key, Sample)>,
    ) {
        self.header(name, help);
        for (key, value) in samples {
            let _ = writeln!(self.0, "cycledger_{name}{{{label}={:?}}} {value}", key.to_string());
        }
    }
}

pub fn render(held: &Held, viewers: usize) -> String {
    let (present, mut page) = (&held.present, Page::default());
    page.single("round", "The round under way.", present.round);
    page.single("tick", "The last tick that ran.", held.clock.tick);
    page.single("paused", "1 while the clock is held.", u8::from(held.clock.paused));
    page.single("finished", "1 once the run has ended.", u8::from(present.finished));
    page.single("nodes", "Nodes, running or not.", present.nodes);
    page.single("viewers", "Open websockets.", viewers);
    page.single("events_total", "Events in the log.", present.seq + 1);
    page.single("blocks_total", "Certified blocks.", present.blocks);
    page.single("transactions_total", "Committed transactions.", present.transactions);
    page.single("cross_shard_total", "Committed cross-shard transactions.", present.cross_shard);
    page.single("evictions_total", "Evicted leaders.", present.evictions);
    page.labelled("charges_total", "Evicted leaders, by charge.", "charge", &present.charges);
    page.single("violations", "Promises that have broken.", present.violations.len());
    page.single("assumptions_broken", "Assumptions that have broken.", present.assumptions_broken.len());

    let mut faults = BTreeMap::<&str, usize>::new();
    present.faults.values().flatten().for_each(|kind| *faults.entry(kind).or_default() += 1);
    page.labelled("faults", "Nodes with a fault in force.", "kind", faults);
    let totals = || held.traffic.totals.iter();
    let messages = totals().map(|(kind, total)| (kind, total.messages));
    page.labelled("messages_total", "Messages between nodes.", "kind", messages);
    let bytes = totals().map(|(kind, total)| (kind, total.bytes));
    page.labelled("message_bytes_total", "Bytes of messages between nodes.", "kind", bytes);
    let reputation = present.reputation.iter().map(|&value| serde_json::Value::from(value)).enumerate();
    page.labelled("reputation", "Reputation in the last block.", "node", reputation);
    page.0
}
