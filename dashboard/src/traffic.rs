//! The messages that nodes really sent in the last ticks. They are too many for the event log.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::RangeInclusive;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Serialize;

/// Older ticks are forgotten beyond this.
const MOST_BYTES: usize = 24 << 20;
/// A tick's summary names this many messages of each kind, so that a rare kind shows beside a flood.
const SAMPLES_PER_KIND: usize = 160;

/// One message from one node to some others.
#[derive(Clone, Debug, Serialize, JsonSchema)]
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

/// A message, with those of its recipients that do not get it in the next tick.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Routed {
    /// What was sent.
    #[serde(flatten)]
    pub dispatch: Dispatch,
    /// The recipients that never get it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost: Vec<u16>,
    /// Those that get it later, each with its tick.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub late: Vec<(u16, u64)>,
}

impl From<Dispatch> for Routed {
    fn from(dispatch: Dispatch) -> Self {
        Self { dispatch, lost: Vec::new(), late: Vec::new() }
    }
}

impl Routed {
    /// A node that stops before `tick` runs loses what was still on its way to it.
    fn note_stop(&mut self, sent: u64, node: u16, tick: u64) {
        let due = self.late.iter().find(|(to, _)| *to == node).map_or(sent + 1, |(_, due)| *due);
        if tick <= due && self.dispatch.to.contains(&node) && !self.lost.contains(&node) {
            self.late.retain(|(to, _)| *to != node);
            self.lost.push(node);
        }
    }

    fn among(&self, nodes: &BTreeSet<u16>) -> Option<Self> {
        let kept = |list: &[u16]| list.iter().copied().filter(|node| nodes.contains(node)).collect();
        let dispatch = nodes
            .contains(&self.dispatch.from)
            .then(|| Dispatch { to: kept(&self.dispatch.to), ..self.dispatch })?;
        let late = self.late.iter().copied().filter(|(node, _)| nodes.contains(node)).collect();
        (!dispatch.to.is_empty()).then(|| Self { dispatch, lost: kept(&self.lost), late })
    }
}

/// Messages and bytes of one kind, each recipient counted.
#[derive(Clone, Copy, Default, Serialize, JsonSchema)]
pub struct Volume {
    pub messages: usize,
    pub bytes: u64,
}

/// All that was sent in one tick.
#[derive(Clone, Serialize, JsonSchema)]
pub struct Burst {
    pub tick: u64,
    dispatches: Vec<Routed>,
    /// In a part of a burst: each dispatch's place among all that its sender sent, as in a message's id.
    places: Vec<usize>,
}

/// The ticks of a stretch in which something was sent.
#[derive(Serialize, JsonSchema)]
pub struct Bursts<T> {
    pub kept_from: Option<u64>,
    pub ticks: Vec<T>,
}

/// A burst in brief.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Traffic")]
pub struct Summary {
    tick: u64,
    flows: Vec<Flow>,
}

#[derive(Serialize, JsonSchema)]
struct Flow {
    kind: &'static str,
    #[serde(flatten)]
    volume: Volume,
    /// Senders and recipients, of all the messages or of an even sample.
    pairs: Vec<[u16; 2]>,
    /// How many of the messages never arrive.
    #[serde(skip_serializing_if = "is_zero")]
    lost: usize,
    /// Those of `pairs` that are among them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    lost_pairs: Vec<[u16; 2]>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Burst {
    fn footprint(&self) -> usize {
        let each = self.dispatches.iter().map(|Routed { dispatch, lost, late, .. }| {
            size_of::<Routed>()
                + 16
                + size_of_val(&*dispatch.to)
                + size_of_val(&**lost)
                + size_of_val(&**late)
        });
        size_of::<Burst>() + each.sum::<usize>()
    }

    fn volumes(&self) -> BTreeMap<&'static str, Volume> {
        let mut volumes = BTreeMap::<_, Volume>::new();
        for Routed { dispatch, .. } in &self.dispatches {
            let volume = volumes.entry(dispatch.kind).or_default();
            volume.messages += dispatch.to.len();
            volume.bytes += u64::from(dispatch.bytes) * dispatch.to.len() as u64;
        }
        volumes
    }

    pub fn summary(&self) -> Summary {
        let flows = self.volumes().into_iter().map(|(kind, volume)| self.flow(kind, volume));
        Summary { tick: self.tick, flows: flows.collect() }
    }

    fn flow(&self, kind: &'static str, volume: Volume) -> Flow {
        let wanted = volume.messages.min(SAMPLES_PER_KIND);
        let mut picks = (0..wanted).map(|sample| sample * volume.messages / wanted).peekable();
        let mut flow =
            Flow { kind, volume, pairs: Vec::with_capacity(wanted), lost: 0, lost_pairs: Vec::new() };
        let mut passed = 0;
        for Routed { dispatch, lost, .. } in self.dispatches.iter().filter(|one| one.dispatch.kind == kind) {
            while let Some(pick) = picks.next_if(|pick| *pick < passed + dispatch.to.len()) {
                let to = dispatch.to[pick - passed];
                flow.pairs.push([dispatch.from, to]);
                flow.lost_pairs.extend(lost.contains(&to).then_some([dispatch.from, to]));
            }
            passed += dispatch.to.len();
            flow.lost += lost.len();
        }
        flow
    }

    /// The part of the burst that stayed among `nodes`, if any did.
    pub fn among(&self, nodes: &BTreeSet<u16>) -> Option<Burst> {
        let by_sender = self.dispatches.chunk_by(|one, next| one.dispatch.from == next.dispatch.from);
        let placed = by_sender.flat_map(|own| own.iter().enumerate());
        let (places, dispatches): (_, Vec<_>) =
            placed.filter_map(|(place, routed)| Some((place, routed.among(nodes)?))).unzip();
        (!dispatches.is_empty()).then_some(Burst { tick: self.tick, dispatches, places })
    }
}

#[derive(Default)]
pub struct Traffic {
    bursts: VecDeque<Arc<Burst>>,
    bytes: usize,
    /// The ticks before which nodes were killed or frozen.
    stops: BTreeSet<(u64, u16)>,
    /// Since the start of the run, by kind.
    pub totals: BTreeMap<&'static str, Volume>,
}

impl Traffic {
    pub fn push(&mut self, tick: u64, dispatches: Vec<Routed>) {
        let burst = Burst { tick, dispatches, places: Vec::new() };
        for (kind, volume) in burst.volumes() {
            let total = self.totals.entry(kind).or_default();
            total.messages += volume.messages;
            total.bytes += volume.bytes;
        }
        self.bytes += burst.footprint();
        self.bursts.push_back(Arc::new(burst));
        while self.bursts.len() > 1 && self.bytes > MOST_BYTES {
            self.bytes -= self.bursts.pop_front().map_or(0, |oldest| oldest.footprint());
            self.stops = self.stops.split_off(&(self.kept_from().unwrap_or(0), 0));
        }
    }

    pub fn postpone(&mut self, tick: u64, [from, to]: [u16; 2], kind: &str, due: Option<u64>) {
        let Some(burst) = self.bursts.iter_mut().rfind(|burst| burst.tick == tick) else { return };
        self.bytes -= burst.footprint();
        for Routed { dispatch, lost, late, .. } in &mut Arc::make_mut(burst).dispatches {
            if (dispatch.from, dispatch.kind) == (from, kind)
                && dispatch.to.contains(&to)
                && !lost.contains(&to)
            {
                late.retain(|(node, _)| *node != to);
                match due {
                    Some(due) => late.push((to, due)),
                    None => lost.push(to),
                }
            }
        }
        self.bytes += burst.footprint();
    }

    pub fn note_stop(&mut self, tick: u64, node: u16) {
        self.stops.insert((tick, node));
    }

    /// A burst as it turned out. A replay learns of stops before messages, so this is worked out on reading.
    fn settled(&self, burst: &Arc<Burst>) -> Arc<Burst> {
        let (mut burst, sent) = (burst.clone(), burst.tick);
        let dues = burst.dispatches.iter().flat_map(|routed| &routed.late).map(|(_, due)| *due);
        let last_due = dues.fold(sent + 1, u64::max);
        for &(tick, node) in self.stops.range((sent + 1, 0)..=(last_due, u16::MAX)) {
            Arc::make_mut(&mut burst)
                .dispatches
                .iter_mut()
                .for_each(|routed| routed.note_stop(sent, node, tick));
        }
        burst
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
        let wanted = self.bursts.range(first..).take_while(|burst| ticks.contains(&burst.tick));
        wanted.map(|burst| self.settled(burst)).collect()
    }
}
