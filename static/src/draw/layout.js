// Where everything sits on the map: the referees on a bench, and below it each committee as a disc,
// with the leader in the middle, the partial set around it, the members outside and evicted leaders off its rim.

/** @import { Network } from "../model/network.js" */
/** @import { Peer } from "../model/nodes.js" */

/**
 * @typedef {{ x: number, y: number, radius: number }} Spot
 * @typedef {{ x: number, y: number, width: number, height: number }} Box
 * @typedef {object} Layout
 * @property {(Spot | undefined)[]} spots by node
 * @property {Spot[]} discs by committee
 * @property {Box | null} bench
 * @property {Box | null} sideline where nodes without a seat wait
 * @property {boolean} roomy whether labels have room for two lines
 * @property {boolean} wordy whether they have room for the word "Committee"
 */

const TURN = 2 * Math.PI;
/** A node's radius, as a share of the distance between neighbours. */
const FILL = 0.34;
/** The room for a bench's label, in rem. */
const BENCH_LABEL = 5.2;
/** So many nodes without a seat fit beside the referees; more get a row of their own. */
const FEW_IDLE = 24;

/** Whether a network is small enough for each node to have room for its number. @param {Network} network */
export const isNumbered = ({ nodes }) => nodes.length <= 48;

/** @param {Network} network @param {number} width @param {number} height @param {number} rem @returns {Layout} */
export function layOut(network, width, height, rem) {
  /** @type {Layout} */
  const layout = { spots: [], discs: [], bench: null, sideline: null, roomy: false, wordy: false };
  if (network.committees.length === 0) return layout;
  const top = placeBenches(layout, network, width, rem) + 0.5 * rem;
  placeDiscs(layout, network.committees.length, { x: 0, y: top, width, height: height - top }, rem);
  const seats = network.committees.map(() => /** @type {Peer[]} */ ([]));
  for (const node of network.nodes) if (node.committee !== null && !node.evicted) seats[node.committee]?.push(node);
  const pitch = Math.min(...seats.map((nodes) => widestPitch(nodes, layout.discs[0].radius, rem)));
  seats.forEach((nodes, index) => seatCommittee(layout, nodes, layout.discs[index], pitch, isNumbered(network)));
  network.committees.forEach(({ keyMembers, term }, index) =>
    castOut(layout, keyMembers.slice(0, term), layout.discs[index], rem),
  );
  return layout;
}

/** @param {Spot} centre @param {number} distance @param {number} angle @param {number} radius */
function around(centre, distance, angle, radius) {
  return { x: centre.x + distance * Math.sin(angle), y: centre.y - distance * Math.cos(angle), radius };
}

/** Returns the height that they take. @param {Layout} layout @param {Network} network @param {number} width @param {number} rem */
function placeBenches(layout, network, width, rem) {
  const idle = network.nodes.filter((node) => node.role === "none");
  const [narrow, height, gap] = [width < 36 * rem, 2.2 * rem, 0.4 * rem];
  const seat = isNumbered(network) ? 3.1 : 1.5;
  const wanted = (/** @type {number} */ nodes) => (BENCH_LABEL + 0.8 + seat * nodes) * rem;
  const span = Math.min(wanted(network.referees.length), narrow || isNumbered(network) ? width : width * 0.54);
  layout.bench = { x: (width - span) / 2, y: 1, width: span, height };
  fillBench(layout, network.referees, layout.bench, rem, seat);
  if (idle.length === 0) return height;
  const fits = isNumbered(network) ? wanted(idle.length) <= (width - span) / 2 - gap : idle.length <= FEW_IDLE;
  const beside = !narrow && fits;
  const room = Math.min(wanted(idle.length), beside ? (width - span) / 2 - gap : width);
  const tall = Math.min(4.4 * rem, Math.max(height, (idle.length * 1.9 * rem * rem) / room));
  layout.sideline = beside
    ? { x: width - room, y: 1, width: room, height }
    : { x: (width - room) / 2, y: height + gap, width: room, height: tall };
  fillBench(
    layout,
    idle.map(({ id }) => id),
    layout.sideline,
    rem,
    seat,
  );
  return layout.sideline.y + layout.sideline.height;
}

/** @param {Layout} layout @param {number[]} nodes @param {Box} box @param {number} rem @param {number} seat its width in rem */
function fillBench(layout, nodes, box, rem, seat) {
  const [left, width] = [box.x + BENCH_LABEL * rem, box.width - (BENCH_LABEL + 0.8) * rem];
  // What a seat has beyond 1.5 rem is for the number, to the node's right.
  const share = 1.5 / seat;
  const pitchIn = (/** @type {number} */ rows) =>
    Math.min((share * width) / Math.ceil(nodes.length / rows), (box.height * 0.85) / rows);
  let rows = 1;
  while (pitchIn(rows + 1) > pitchIn(rows)) rows++;
  const [pitch, columns] = [pitchIn(rows), Math.ceil(nodes.length / rows)];
  nodes.forEach((id, index) => {
    const x = left + ((index % columns) + share / 2) * (width / columns);
    const y = box.y + box.height / 2 + (Math.floor(index / columns) - (rows - 1) / 2) * pitch;
    layout.spots[id] = { x, y, radius: Math.max(0.5, pitch * FILL) };
  });
}

/** Tries each number of columns for the largest discs. @param {Layout} layout @param {number} committees @param {Box} box @param {number} rem */
function placeDiscs(layout, committees, box, rem) {
  const grids = Array.from({ length: committees }, (_, index) => {
    const [columns, rows] = [index + 1, Math.ceil(committees / (index + 1))];
    const [across, down] = [box.width / columns, box.height / rows];
    const roomy = across > 6.6 * rem && down > 8.6 * rem;
    const label = (roomy ? 2.4 : 1.25) * rem;
    return { columns, across, down, roomy, label, radius: Math.min(across * 0.47, (down - label) / 2 - 2) };
  });
  const { columns, across, down, roomy, label, radius } = grids.reduce((best, grid) =>
    grid.radius > best.radius ? grid : best,
  );
  [layout.roomy, layout.wordy] = [roomy, across > 6.2 * rem];
  for (let index = 0; index < committees; index++) {
    const row = Math.floor(index / columns);
    const inRow = Math.min(columns, committees - row * columns);
    const x = box.width / 2 + ((index % columns) - (inRow - 1) / 2) * across;
    layout.discs.push({ x, y: box.y + row * down + (down - label) / 2, radius: Math.max(4, radius) });
  }
}

/** Evicted leaders go to the free corners beside their disc, the lower ones first. @param {Layout} layout @param {number[]} leaders @param {Spot} disc @param {number} rem */
function castOut(layout, leaders, disc, rem) {
  const radius = Math.min(0.8 * rem, Math.max(0.25 * rem, 0.125 * disc.radius));
  leaders.forEach((id, term) => {
    const angle = (3 * TURN) / 8 + (term * TURN) / 4 + 0.35 * Math.floor(term / 4);
    layout.spots[id] = around(disc, disc.radius + 1.3 * radius, angle, radius);
  });
}

/** The distance of the partial set from the leader. @param {number} partials @param {number} pitch */
const innerRing = (partials, pitch) => pitch * Math.max(1.45, (1.1 * partials) / TURN);

/** The rings that members can sit on, outermost first. @param {number} partials @param {number} radius @param {number} pitch */
function memberRings(partials, radius, pitch) {
  const rings = [];
  for (let ring = radius - 0.7 * pitch; ring >= innerRing(partials, pitch) + pitch; ring -= 0.95 * pitch) {
    rings.push({ ring, seats: Math.floor((TURN * ring) / pitch) });
  }
  return rings;
}

/** @param {Peer[]} nodes @param {number} radius @param {number} rem */
function widestPitch(nodes, radius, rem) {
  const [partials, members] = ["partial", "member"].map((role) => nodes.filter((node) => node.role === role).length);
  const room = (/** @type {number} */ pitch) =>
    memberRings(partials, radius, pitch).reduce((sum, { seats }) => sum + seats, 0);
  let pitch = 2 * rem;
  while (pitch > 0.2 && room(pitch) < Math.max(1, members)) pitch *= 0.96;
  return pitch;
}

/** @param {Layout} layout @param {Peer[]} nodes @param {Spot} disc @param {number} pitch @param {boolean} numbered */
function seatCommittee(layout, nodes, disc, pitch, numbered) {
  const [leaders, partials, members] = ["leader", "partial", "member"].map((role) =>
    nodes.filter((node) => node.role === role),
  );
  const seatRing = (/** @type {Peer[]} */ ring, /** @type {number} */ distance, /** @type {number} */ radius) => {
    // A number is written below its node, so nobody sits straight below the leader, or on the committee's name.
    const first = !numbered ? 0 : ring.length === 1 ? 0.25 : ring.length % 2 ? 0 : 0.5;
    ring.forEach(
      ({ id }, index) => (layout.spots[id] = around(disc, distance, (TURN * (index + first)) / ring.length, radius)),
    );
  };
  seatRing(leaders, 0, pitch * 0.62);
  seatRing(partials, innerRing(partials.length, pitch), pitch * 0.38);

  // Members fill as few rings as they can, each as densely as the others.
  const rings = memberRings(partials.length, disc.radius, pitch);
  let room = 0;
  const used = rings.filter(({ seats }) => room < members.length && (room += seats));
  for (const { ring, seats } of used) {
    seatRing(members.splice(0, Math.ceil((members.length * seats) / room)), ring, pitch * FILL);
    room -= seats;
  }
}
