// Every node's reputation or rewards by round. The curves are drawn once per block, and marks go on a canvas above.

import { compact } from "../format.js";
import { BEHAVIOURS } from "../model/nodes.js";
import { drawGlyph } from "./glyphs.js";
import { drawNumber } from "./numbers.js";
import { Surface } from "./surface.js";

/** @import { Network } from "../model/network.js" */
/** @import { Behaviour, Peer } from "../model/nodes.js" */
/** @import { Palette } from "./palette.js" */

/**
 * @typedef {{ network: Network, palette: Palette, measure: "reputation" | "balances", marked: number[],
 *   pointed: number[], fitted: boolean }} Chart `fitted` leaves no room for rounds to come
 */
/**
 * @typedef {object} Plot
 * @property {number[]} rounds
 * @property {Float64Array} xs by round
 * @property {Float32Array} ys each node's curve in turn, a height for each round
 */

/** Behaviours differ by dash as well as by colour. @type {Record<Behaviour, { colour: "member" | "impaired" | "ink" | "hostile", dash: number[] }>} */
export const LINES = {
  honest: { colour: "member", dash: [] },
  impaired: { colour: "impaired", dash: [7, 3] },
  crashed: { colour: "ink", dash: [2, 3] },
  hostile: { colour: "hostile", dash: [] },
};
const FEWEST_ROUNDS = 5;
/** How far, in pixels, a drawn curve may stray from its points. */
const TOLERANCE = 0.4;

/** A step of 1, 2 or 5 times a power of ten that gives at most so many marks. @param {number} span @param {number} marks */
function roundStep(span, marks) {
  const power = 10 ** Math.floor(Math.log10(span / marks));
  return power * ([1, 2, 5].find((factor) => span / (power * factor) <= marks) ?? 10);
}

/**
 * Traces one node's curve between two of its points, leaving out each point that a straight line already passes.
 * @param {CanvasRenderingContext2D} pen @param {Plot} plot @param {number} node
 */
function traceCurve(pen, { xs, ys }, node, first = 0, last = xs.length - 1) {
  if (first >= last) return;
  const start = node * xs.length;
  let fromX = xs[first];
  let fromY = ys[start + first];
  let lowest = -Infinity;
  let highest = Infinity;
  pen.moveTo(fromX, fromY);
  for (let index = first + 1; index <= last; index++) {
    let rise = ys[start + index] - fromY;
    let run = xs[index] - fromX;
    if (rise < lowest * run || rise > highest * run) {
      fromX = xs[index - 1];
      fromY = ys[start + index - 1];
      rise = ys[start + index] - fromY;
      run = xs[index] - fromX;
      lowest = -Infinity;
      highest = Infinity;
      pen.lineTo(fromX, fromY);
    }
    if (rise - TOLERANCE > lowest * run) lowest = (rise - TOLERANCE) / run;
    if (rise + TOLERANCE < highest * run) highest = (rise + TOLERANCE) / run;
  }
  pen.lineTo(xs[last], ys[start + last]);
}

export class Curves {
  /** @type {Plot | null} */ #plot = null;
  /** @type {unknown[]} */ #pictureOf = [];

  /** @param {HTMLCanvasElement} canvas @param {HTMLCanvasElement} overlay for the marked curves */
  constructor(canvas, overlay) {
    this.surface = new Surface(canvas);
    this.overlay = new Surface(overlay);
  }

  /** @param {Chart} chart */
  draw(chart) {
    const { network, palette, measure } = chart;
    const pen = this.overlay.clear();
    const { width, height } = this.overlay;
    const spells = network.nodes.reduce((sum, node) => sum + 1 + node.spells.length, 0);
    const subject = [network.blocks.at(-1)?.hash, spells, measure, palette, width, height, devicePixelRatio];
    if (!this.#plot || subject.some((part, index) => part !== this.#pictureOf[index])) {
      this.#pictureOf = subject;
      this.#plot = paint(this.surface.clear(), chart, width, height);
    }
    const lit = [...chart.pointed, ...chart.marked];
    for (const node of lit) highlight(pen, palette, this.#plot, node);
    nameCurves(pen, palette, this.#plot, lit);
  }

  /** The node whose curve passes nearest to a point, if any is near. @param {number} x @param {number} y */
  nodeAt(x, y) {
    if (!this.#plot || this.#plot.xs.length < 2) return null;
    const { xs, ys } = this.#plot;
    if (x < xs[0] || x > xs[xs.length - 1] + 6) return null;
    const right = Math.max(1, xs.findLastIndex((left) => left < Math.min(x, xs[xs.length - 1])) + 1);
    const share = Math.min(1, (x - xs[right - 1]) / (xs[right] - xs[right - 1]));
    let [found, least] = [/** @type {number | null} */ (null), 8];
    for (let node = 0, point = right; point < ys.length; node++, point += xs.length) {
      const gap = Math.abs(ys[point] * share + ys[point - 1] * (1 - share) - y);
      if (gap < least) [found, least] = [node, gap];
    }
    return found;
  }
}

/** A node's curve, cut where its behaviour changes. `first` and `last` are places in `rounds`. @param {Peer} node @param {number[]} rounds */
export function stretchesOf(node, rounds) {
  if (node.spells.length === 0) return [{ id: node.id, behaviour: "honest", first: 0, last: rounds.length - 1 }];
  /** @type {{ id: number, behaviour: Behaviour, first: number, last: number }[]} */
  const stretches = [];
  for (let last = 1; last < rounds.length; last++) {
    const [behaviour, before] = [node.behaviourIn(rounds[last]), stretches.at(-1)];
    if (before?.behaviour === behaviour) before.last = last;
    else stretches.push({ id: node.id, behaviour, first: last - 1, last });
  }
  return stretches;
}

/** @param {CanvasRenderingContext2D} pen @param {Chart} chart @param {number} width @param {number} height */
function paint(pen, chart, width, height) {
  const { network, palette } = chart;
  const plot = drawAxes(pen, chart, width, height);
  const stretches = network.nodes.flatMap((node) => stretchesOf(node, plot.rounds));
  pen.lineJoin = "bevel";
  for (const behaviour of BEHAVIOURS) {
    const alike = stretches.filter((stretch) => stretch.behaviour === behaviour);
    const few = alike.length <= 24 && behaviour !== "honest";
    pen.strokeStyle = palette[LINES[behaviour].colour];
    pen.globalAlpha = Math.min(1, Math.max(0.12, 4 / Math.sqrt(alike.length)));
    pen.lineWidth = few ? 1.75 : 1;
    pen.setLineDash(alike.length <= 100 ? LINES[behaviour].dash : []);
    for (const { id, first, last } of alike) {
      pen.beginPath();
      traceCurve(pen, plot, id, first, last);
      pen.stroke();
    }
  }
  pen.globalAlpha = 1;
  pen.setLineDash([]);
  // Where rounds are narrow, marks at the foot of each fall would pile up near zero.
  const narrow = plot.xs.length > 40;
  const radius = palette.rem * (narrow ? 0.17 : 0.3);
  for (const { round, leader } of network.evictions) {
    const index = plot.rounds.indexOf(round) - (narrow ? 1 : 0);
    if (index < 0) continue;
    drawGlyph(pen, palette, "leader", "evicted", {
      x: plot.xs[index],
      y: plot.ys[leader * plot.xs.length + index],
      radius,
    });
  }
  return plot;
}

/** The least and the most of each row, which never changes. @type {WeakMap<number[], [number, number]>} */
const ranges = new WeakMap();

/** @param {number[][]} rows */
function rangeOf(rows) {
  let [least, most] = [0, 1];
  for (const row of rows) {
    const range = ranges.get(row) ?? [Math.min(...row), Math.max(...row)];
    ranges.set(row, range);
    [least, most] = [Math.min(least, range[0]), Math.max(most, range[1])];
  }
  return [least, most];
}

/** A node that a row lacks stands at zero. @param {number[][]} rows @param {number} nodes @param {number} zero @param {number} scale */
function heights(rows, nodes, zero, scale) {
  const ys = new Float32Array(nodes * rows.length).fill(zero);
  rows.forEach((row, index) => {
    for (let node = 0; node < row.length; node++) ys[node * rows.length + index] = zero - row[node] * scale;
  });
  return ys;
}

/** @param {CanvasRenderingContext2D} pen @param {Chart} chart @param {number} width @param {number} height @returns {Plot} */
function drawAxes(pen, { network: { blocks, nodes }, palette, measure, fitted }, width, height) {
  const genesis = (blocks[0]?.round ?? 1) === 1;
  const rounds = [...(genesis ? [0] : []), ...blocks.map(({ round }) => round)];
  const rows = [...(genesis ? [[]] : []), ...blocks.map((block) => block[measure])];
  const [least, most] = rangeOf(rows);
  const [first, last] = [rounds[0], Math.max(rounds[rounds.length - 1], fitted ? 1 : FEWEST_ROUNDS)];
  const { rem } = palette;
  const [left, right, top, bottom] = [2.9 * rem, width - (fitted ? 4 : 0.8) * rem, 0.5 * rem, height - 1.4 * rem];
  const xOf = (/** @type {number} */ round) => left + ((round - first) / (last - first)) * (right - left);
  const scale = (bottom - top) / (most - least);
  const yOf = (/** @type {number} */ value) => bottom - (value - least) * scale;

  pen.font = `${0.75 * rem}px ${palette.font}`;
  pen.textBaseline = "middle";
  pen.textAlign = "right";
  const rise = roundStep(most - least, Math.max(2, (bottom - top) / (1.5 * rem)));
  for (let mark = Math.ceil(least / rise); mark * rise <= most; mark++) {
    pen.fillStyle = palette.line;
    pen.fillRect(left, Math.round(yOf(mark * rise)), right - left, 1);
    pen.fillStyle = palette.muted;
    pen.fillText(compact(mark * rise + 0), left - 0.5 * rem, yOf(mark * rise));
  }
  const baseline = height - 0.45 * rem;
  pen.fillText("round", left - 0.5 * rem, baseline);
  pen.textAlign = "center";
  const run = Math.max(1, roundStep(last - first, Math.max(2, (right - left) / (3 * rem))));
  for (let round = (Math.floor(first / run) + 1) * run; round <= last; round += run) {
    if (xOf(round) > left + rem) pen.fillText(String(round), xOf(round), baseline);
  }
  if (blocks.length === 0)
    pen.fillText("The curves begin with the first block.", (left + right) / 2, (top + bottom) * 0.4);
  return { rounds, xs: Float64Array.from(rounds, xOf), ys: heights(rows, nodes.length, yOf(0), scale) };
}

/** @param {CanvasRenderingContext2D} pen @param {Palette} palette @param {Plot} plot @param {number} node */
function highlight(pen, palette, plot, node) {
  pen.lineJoin = pen.lineCap = "round";
  pen.beginPath();
  traceCurve(pen, plot, node);
  for (const [colour, width] of /** @type {const} */ ([
    [palette.card, 6],
    [palette.accent, 3],
  ])) {
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke();
  }
}

/** Tags the end of each curve; those that end together stand in a row. @param {CanvasRenderingContext2D} pen @param {Palette} palette @param {Plot} plot @param {number[]} nodes */
function nameCurves(pen, palette, { xs, ys }, nodes) {
  const [end, { rem }] = [xs[xs.length - 1], palette];
  const side = end + 2 * rem < pen.canvas.clientWidth ? 1 : -1;
  const ends = [...new Set(nodes)].map((node) => ({ node, y: ys[(node + 1) * xs.length - 1] }));
  ends.forEach(({ node, y }, index) => {
    const before = ends.slice(0, index).filter((other) => Math.abs(other.y - y) < rem).length;
    if (xs.length > 1) drawNumber(pen, palette, node, { x: end + side * (1.1 + 1.5 * before) * rem, y }, true);
  });
}
