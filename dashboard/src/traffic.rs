//! The messages that nodes really sent in the last ticks. They are too many for the event log.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::Serialize;

/// Older ticks are forgotten beyond this.
const MOST_BYTES: usize = 24 << 20;
/// A tick's summary names this many messages of each kind, so that a rare kind shows beside a flood.
const SAMPLES_PER_KIND: usize = 160;

/// One message from one node to some others.
#[derive(Clone, Debug, Serialize)]
pub struct Dispatch {
    /// The sender.
    pub from: u16,
    /// What kind of message it was.
    pub kind: &'static str,
    /// The recipients.
    pub to: Vec<u16>,
    /// The size of one copy.
    pub bytes: u32,
}

/// Messages and bytes of one kind, each recipient counted.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Volume {
    pub messages: usize,
    pub bytes: u64,
}

/// All that was sent in one tick.
#[derive(Serialize)]
pub struct Burst {
    pub tick: u64,
    dispatches: Vec<Dispatch>,
}

/// A burst in brief.
#[derive(Serialize)]
pub struct Summary {
    tick: u64,
    flows: Vec<Flow>,
}

#[derive(Serialize)]
struct Flow {
    kind: &'static str,
    #[serde(flatten)]
    volume: Volume,
    /// Senders and recipients, of all the messages or of an even sample.
    pairs: Vec<[u16; 2]>,
}

impl Burst {
    fn footprint(&self) -> usize {
        let each = self.dispatches.iter().map(|dispatch| size_of::<Dispatch>() + 16 + 2 * dispatch.to.len());
        size_of::<Burst>() + each.sum::<usize>()
    }

    fn volumes(&self) -> BTreeMap<&'static str, Volume> {
        let mut volumes = BTreeMap::<_, Volume>::new();
        for dispatch in &self.dispatches {
            let volume = volumes.entry(dispatch.kind).or_default();
            volume.messages += dispatch.to.len();
            volume.bytes += u64::from(dispatch.bytes) * dispatch.to.len() as u64;
        }
        volumes
    }

    pub fn summary(&self) -> Summary {
        let flow =
            |(kind, volume): (_, Volume)| Flow { kind, volume, pairs: self.sample(kind, volume.messages) };
        Summary { tick: self.tick, flows: self.volumes().into_iter().map(flow).collect() }
    }

    fn sample(&self, kind: &str, messages: usize) -> Vec<[u16; 2]> {
        let wanted = messages.min(SAMPLES_PER_KIND);
        let mut picks = (0..wanted).map(|sample| sample * messages / wanted).peekable();
        let (mut pairs, mut passed) = (Vec::with_capacity(wanted), 0);
        for dispatch in self.dispatches.iter().filter(|dispatch| dispatch.kind == kind) {
            while let Some(pick) = picks.next_if(|pick| *pick < passed + dispatch.to.len()) {
                pairs.push([dispatch.from, dispatch.to[pick - passed]]);
            }
            passed += dispatch.to.len();
        }
        pairs
    }

    /// The part of the burst that stayed among `nodes`, if any did.
    pub fn among(&self, nodes: &BTreeSet<u16>) -> Option<Burst> {
        let dispatches: Vec<_> = (self.dispatches.iter())
            .filter(|dispatch| nodes.contains(&dispatch.from))
            .map(|dispatch| {
                let to = dispatch.to.iter().copied().filter(|node| nodes.contains(node)).collect();
                Dispatch { to, ..*dispatch }
            })
            .filter(|dispatch| !dispatch.to.is_empty())
            .collect();
        (!dispatches.is_empty()).then_some(Burst { tick: self.tick, dispatches })
    }
}

#[derive(Default)]
pub struct Traffic {
    bursts: VecDeque<Arc<Burst>>,
    bytes: usize,
    /// Since the start of the run, by kind.
    pub totals: BTreeMap<&'static str, Volume>,
}

impl Traffic {
    pub fn push(&mut self, tick: u64, dispatches: Vec<Dispatch>) {
        let burst = Burst { tick, dispatches };
        for (kind, volume) in burst.volumes() {
            let total = self.totals.entry(kind).or_default();
            total.messages += volume.messages;
            total.bytes += volume.bytes;
        }
        self.bytes += burst.footprint();
        self.bursts.push_back(Arc::new(burst));
        while self.bursts.len() > 1 && self.bytes > MOST_BYTES {
            self.bytes -= self.bursts.pop_front().map_or(0, |oldest| oldest.footprint());
        }
    }

    /// The oldest tick whose messages are still known.
    pub fn kept_from(&self) -> Option<u64> {
        self.bursts.front().map(|burst| burst.tick)
    }

    /// The newest such tick.
    pub fn kept_until(&self) -> Option<u64> {
        self.bursts.back().map(|burst| burst.tick)
    }

    /// Leaves a margin, since ticks may come several at a time.
    pub fn has_room(&self) -> bool {
        self.bytes < MOST_BYTES - MOST_BYTES / 8
    }

    pub fn during(&self, ticks: RangeInclusive<u64>) -> Vec<Arc<Burst>> {
        let first = self.bursts.partition_point(|burst| burst.tick < *ticks.start());
        self.bursts.range(first..).take_while(|burst| ticks.contains(&burst.tick)).cloned().collect()
    }
}
