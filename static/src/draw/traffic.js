// Messages on the map. Each is a faint trail with an arrowhead that travels along it. Many between the same
// two groups are summed up as one broad arrow from rim to rim, which leaves the nodes readable.

/** @import { Network } from "../model/network.js" */
/** @import { Flow, Traffic } from "../types.js" */
/** @import { Layout, Spot } from "./layout.js" */
/** @import { Palette } from "./palette.js" */

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {{ from: Point, control: Point, to: Point }} Arc */

/** Kinds of message that belong to the case against a leader. */
export const ALARMING = ["witness", "accuse", "back", "impeach", "new"];
/** Kinds that go from one shard to another. */
const CROSSING = ["cross-shard", "query", "advice"];

/** How far a trail bows, as a share of its length. Going and coming bow to opposite sides. */
const BOW = 0.13;
/** Up to this many messages of a kind are drawn singly between groups too. */
const FEW = 30;
/** More than this many of a kind within one group are thinned out. */
const MOST_IN_A_GROUP = 48;
/** The referees' number among the groups. */
const BENCH = -1;

/** @param {string} kind @returns {"hostile" | "cross" | "traffic"} */
export function toneOf(kind) {
  if (ALARMING.includes(kind)) return "hostile";
  return CROSSING.includes(kind) ? "cross" : "traffic";
}

/** Whether there are too many discs for arcs to keep clear of them. @param {Pick<Layout, "discs">} layout */
export const isCrowded = ({ discs }) => discs.length > 6;

/** @param {Point} from @param {Point} to @param {number} bow @returns {Arc} */
function arcBetween(from, to, bow) {
  const control = { x: (from.x + to.x) / 2 + (to.y - from.y) * bow, y: (from.y + to.y) / 2 - (to.x - from.x) * bow };
  return { from, control, to };
}

/** The point of a disc's rim that faces `point`. @param {Spot} disc @param {Point} point */
function rim(disc, point) {
  const share = disc.radius / Math.hypot(point.x - disc.x, point.y - disc.y);
  return { x: disc.x + (point.x - disc.x) * share, y: disc.y + (point.y - disc.y) * share };
}

/** An arc from one group's edge to another's. @param {Layout} layout @param {number} from @param {number} to */
function arcBetweenGroups({ discs, bench }, from, to) {
  if (from !== BENCH && to !== BENCH) {
    // It bows upwards, clear of the labels. Among few discs it also passes over those in between.
    const [start, end] = [discs[from], discs[to]];
    const bow = isCrowded({ discs })
      ? 0.08
      : 0.16 + (0.95 * start.radius) / Math.hypot(end.x - start.x, end.y - start.y);
    const { control } = arcBetween(start, end, end.x >= start.x ? bow : -bow);
    return { from: rim(start, control), control, to: rim(end, control) };
  }
  const disc = discs[Math.max(from, to)];
  const { x, y, width, height } = bench ?? { x: 0, y: 0, width: 0, height: 0 };
  const seat = { x: x + width / 2 + ((disc.x - x - width / 2) * width * 0.8) / (2 * x + width), y: y + height };
  const top = { x: disc.x, y: disc.y - disc.radius };
  const control = { x: disc.x, y: (3 * seat.y + top.y) / 4 };
  return from === BENCH ? { from: seat, control, to: top } : { from: top, control, to: seat };
}

/** @param {CanvasRenderingContext2D} pen @param {Arc} arc */
function trace(pen, { from, control, to }) {
  pen.moveTo(from.x, from.y);
  pen.quadraticCurveTo(control.x, control.y, to.x, to.y);
}

/** An open arrowhead, which no node looks like. @param {CanvasRenderingContext2D} pen @param {Arc} arc @param {number} progress @param {number} size */
function traceHead(pen, { from, control, to }, progress, size) {
  const rest = 1 - progress;
  const x = rest * rest * from.x + 2 * rest * progress * control.x + progress * progress * to.x;
  const y = rest * rest * from.y + 2 * rest * progress * control.y + progress * progress * to.y;
  const heading = Math.atan2(
    rest * (control.y - from.y) + progress * (to.y - control.y),
    rest * (control.x - from.x) + progress * (to.x - control.x),
  );
  pen.moveTo(x - size * Math.cos(heading - 0.55), y - size * Math.sin(heading - 0.55));
  pen.lineTo(x, y);
  pen.lineTo(x - size * Math.cos(heading + 0.55), y - size * Math.sin(heading + 0.55));
}

/**
 * Parts what arrives of a flow into single messages, and counts by pair of groups.
 * @param {Network} network @param {Flow} flow
 */
function sumUp({ nodes }, { pairs, messages, lost_pairs: lost = [] }) {
  const missing = new Set(lost.map(String));
  const groupOf = (/** @type {number} */ id) =>
    nodes[id]?.role === "referee" ? BENCH : (nodes[id]?.committee ?? null);
  /** @type {Map<string, Flow["pairs"]>} */ const routes = new Map();
  for (const pair of pairs) {
    if (missing.has(String(pair))) continue;
    const route = `${groupOf(pair[0])} ${groupOf(pair[1])}`;
    if (!routes.get(route)?.push(pair)) routes.set(route, [pair]);
  }
  /** @type {Flow["pairs"]} */ const singles = [];
  const bundles = [];
  for (const along of routes.values()) {
    const [from, to] = along[0].map(groupOf);
    const stride = Math.ceil(along.length / MOST_IN_A_GROUP);
    if (messages > FEW && from !== to && from !== null && to !== null) bundles.push({ from, to, count: along.length });
    else singles.push(...along.filter((_, index) => index % stride === 0));
  }
  return { singles, bundles };
}

/**
 * A lost message gets half way, and ends in a cross.
 * @param {CanvasRenderingContext2D} pen @param {Arc[]} arcs @param {number} size
 */
function drawLosses(pen, arcs, size) {
  const ends = arcs.map(({ from, control, to }) => ({
    x: (from.x + 2 * control.x + to.x) / 4,
    y: (from.y + 2 * control.y + to.y) / 4,
  }));
  [pen.globalAlpha, pen.lineWidth] = [0.3, 1];
  pen.beginPath();
  arcs.forEach(({ from, control }, index) =>
    trace(pen, { from, control: { x: (from.x + control.x) / 2, y: (from.y + control.y) / 2 }, to: ends[index] }),
  );
  pen.stroke();
  [pen.globalAlpha, pen.lineWidth] = [0.9, Math.max(1, size / 2)];
  pen.beginPath();
  for (const { x, y } of ends) {
    for (const slope of [size, -size]) {
      pen.moveTo(x - size, y - slope);
      pen.lineTo(x + size, y + slope);
    }
  }
  pen.stroke();
}

/**
 * Broad arcs between groups, widening with their counts. Returns them.
 * @param {CanvasRenderingContext2D} pen @param {Layout} layout @param {{ from: number, to: number, count: number }[]} bundles
 */
function drawBands(pen, layout, bundles) {
  const most = Math.max(1, ...bundles.map(({ count }) => count));
  const crowding = Math.sqrt(1 + bundles.length / 16);
  const widest = Math.min(9, Math.max(3, (layout.discs[0]?.radius ?? 0) / 9)) / crowding;
  pen.globalAlpha = 0.5 / crowding;
  return bundles.map(({ from, to, count }) => {
    const arc = arcBetweenGroups(layout, from, to);
    pen.lineWidth = 1 + (widest * count) / most;
    pen.beginPath();
    trace(pen, arc);
    pen.stroke();
    return arc;
  });
}

/**
 * @param {CanvasRenderingContext2D} pen @param {{ palette: Palette, network: Network }} scene @param {Traffic} traffic
 * @param {Layout} layout @param {(Spot | undefined)[]} spots where the nodes are just now @param {number} progress
 */
export function drawTraffic(pen, { palette, network }, traffic, layout, spots, progress) {
  const head = Math.min(0.45 * palette.rem, Math.max(3, (layout.discs[0]?.radius ?? 0) / 16));
  const drawHeads = (/** @type {Arc[]} */ arcs, /** @type {number} */ size) => {
    pen.globalAlpha = 0.9;
    pen.lineWidth = Math.max(1, size / 3.5);
    pen.beginPath();
    for (const arc of arcs) traceHead(pen, arc, progress, size);
    pen.stroke();
  };
  const arcsOf = (/** @type {Flow["pairs"]} */ pairs) =>
    pairs.flatMap(([from, to]) => (spots[from] && spots[to] ? arcBetween(spots[from], spots[to], BOW) : []));
  for (const flow of traffic.flows) {
    const { singles, bundles } = sumUp(network, flow);
    const arcs = arcsOf(singles);
    pen.strokeStyle = palette[toneOf(flow.kind)];
    drawHeads(drawBands(pen, layout, bundles), bundles.length > 30 ? head : 2 * head);
    pen.globalAlpha = Math.max(0.25, 0.7 / Math.sqrt(1 + arcs.length / 24));
    pen.lineWidth = Math.max(1, palette.rem / 16);
    pen.beginPath();
    for (const arc of arcs) trace(pen, arc);
    pen.stroke();
    // Along the narrow bench, arrowheads would only hide the referees.
    const floor = (layout.bench?.y ?? 0) + (layout.bench?.height ?? 0);
    drawHeads(
      arcs.filter(({ from, to }) => flow.messages <= FEW || from.y > floor || to.y > floor),
      head,
    );
    pen.strokeStyle = palette.muted;
    drawLosses(pen, arcsOf(flow.lost_pairs?.slice(0, MOST_IN_A_GROUP) ?? []), 0.7 * head);
  }
  pen.globalAlpha = 1;
}

/**
 * The round's cross-shard lists, as one band for each pair of committees that widens with their transactions.
 * @param {CanvasRenderingContext2D} pen @param {{ palette: Palette, network: Network }} scene @param {Layout} layout
 */
export function drawCrossShardLists(pen, { palette, network }, layout) {
  /** @type {Map<string, { from: number, to: number, count: number }>} */ const bands = new Map();
  for (const list of network.crossShard) {
    const [from, to] = [Math.min(list.from, list.to), Math.max(list.from, list.to)];
    const count = (bands.get(`${from} ${to}`)?.count ?? 0) + list.transactions;
    if (count > 0 && from !== to && layout.discs[to]) bands.set(`${from} ${to}`, { from, to, count });
  }
  pen.strokeStyle = palette.cross;
  drawBands(pen, layout, [...bands.values()]);
  pen.globalAlpha = 1;
}
