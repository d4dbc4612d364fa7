// Messages on the map: a faint trail from sender to recipient, and a dot that travels along it.

/** @import { Network } from "../model/network.js" */
/** @import { Traffic } from "../types.js" */
/** @import { Spot } from "./layout.js" */
/** @import { Palette } from "./palette.js" */

/** Kinds of message that belong to the case against a leader. */
export const ALARMING = ["witness", "accuse", "back", "impeach", "new"];

/** How far a path bows, as a share of its length. Going and coming bow to opposite sides. */
const BOW = 0.13;

/** @param {Spot} from @param {Spot} to */
function bend(from, to) {
  return { x: (from.x + to.x) / 2 + (to.y - from.y) * BOW, y: (from.y + to.y) / 2 - (to.x - from.x) * BOW };
}

/** @param {CanvasRenderingContext2D | Path2D} path @param {Spot} from @param {Spot} to */
function trace(path, from, to) {
  const control = bend(from, to);
  path.moveTo(from.x, from.y);
  path.quadraticCurveTo(control.x, control.y, to.x, to.y);
}

/** @param {Spot} from @param {Spot} to @param {number} progress from 0 to 1 */
function along(from, to, progress) {
  const [control, rest] = [bend(from, to), 1 - progress];
  const mix = (/** @type {"x" | "y"} */ axis) =>
    rest * rest * from[axis] + 2 * rest * progress * control[axis] + progress * progress * to[axis];
  return { x: mix("x"), y: mix("y") };
}

/** @param {Network} network @param {string} kind @param {[number, number]} pair */
function toneOf(network, kind, [sender, recipient]) {
  if (ALARMING.includes(kind)) return "hostile";
  const [home, away] = [network.nodes[sender].committee, network.nodes[recipient].committee];
  return network.phase !== "block" && home !== null && away !== null && home !== away ? "cross" : "traffic";
}

/**
 * @param {CanvasRenderingContext2D} pen @param {Palette} palette @param {Network} network
 * @param {Traffic} traffic @param {(Spot | undefined)[]} spots @param {number} progress
 */
export function drawTraffic(pen, palette, network, traffic, spots, progress) {
  for (const { kind, pairs } of traffic.flows) {
    const trailAlpha = Math.max(0.16, 0.6 / Math.sqrt(1 + pairs.length / 12));
    for (const pair of pairs) {
      const [from, to] = [spots[pair[0]], spots[pair[1]]];
      if (!from || !to) continue;
      const dot = along(from, to, progress);
      const tone = toneOf(network, kind, pair);
      pen.strokeStyle = pen.fillStyle = palette[tone];
      pen.globalAlpha = trailAlpha;
      pen.lineWidth = 1;
      pen.beginPath();
      trace(pen, from, to);
      pen.stroke();
      pen.globalAlpha = 0.85;
      pen.beginPath();
      pen.arc(dot.x, dot.y, Math.max(1, Math.min(from.radius, to.radius) * 0.27), 0, 2 * Math.PI);
      pen.fill();
    }
  }
  pen.globalAlpha = 1;
}

/**
 * The round's cross-shard lists, as bands between committees that widen with their transactions.
 * @param {CanvasRenderingContext2D} pen @param {Palette} palette @param {Network} network @param {Spot[]} discs
 */
export function drawCrossShardLists(pen, palette, { crossShard }, discs) {
  const most = crossShard.reduce((largest, { transactions }) => Math.max(largest, transactions), 1);
  const crowding = Math.sqrt(1 + crossShard.length / 12);
  pen.strokeStyle = palette.cross;
  pen.globalAlpha = 0.4 / crowding;
  for (const { from, to, transactions } of crossShard) {
    if (!discs[from] || !discs[to] || transactions === 0) continue;
    pen.lineWidth = 1 + (6 * transactions) / most / crowding;
    pen.beginPath();
    trace(pen, discs[from], discs[to]);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}
