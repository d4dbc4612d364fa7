// How a node looks: its seat gives the shape, and its condition the colour and a mark.
// Shapes are SVG paths of radius about 1, shared by the map and the legend.

import { svg } from "../dom.js";

/** @import { Condition, Peer } from "../model/nodes.js" */
/** @import { Palette } from "./palette.js" */

/** @typedef {{ path: string, fill?: keyof Palette, stroke?: keyof Palette, width?: number }} Stroke */

const circle = (/** @type {number} */ radius) =>
  `M${-radius} 0a${radius} ${radius} 0 1 0 ${2 * radius} 0a${radius} ${radius} 0 1 0 ${-2 * radius} 0`;

const STAR = Array.from({ length: 10 }, (_, corner) => {
  const [radius, angle] = [corner % 2 ? 0.6 : 1.28, (corner * Math.PI) / 5];
  return `${corner ? "L" : "M"}${(radius * Math.sin(angle)).toFixed(3)} ${(0.06 - radius * Math.cos(angle)).toFixed(3)}`;
}).join("");

const SHAPES = {
  leader: `${STAR}Z`,
  partial: "M0 -1.15L1.12 .85H-1.12Z",
  member: circle(0.86),
  referee: "M-.86 -.86H.86V.86H-.86Z",
  none: circle(0.7),
};
const CROSS = "M-.95 -.95L.95 .95M.95 -.95L-.95 .95";
const BAN = `${circle(1.35)}M-.95 .95L.95 -.95`;

/** @param {Peer["role"]} role @param {Condition} condition @returns {Stroke[]} */
function strokesOf(role, condition) {
  const path = SHAPES[role];
  const colour = role === "none" ? "down" : role;
  switch (condition) {
    case "well":
      return [{ path, fill: colour }];
    case "impaired":
      return [{ path, fill: "card", stroke: "impaired", width: 0.4 }];
    case "hostile":
      return [
        { path, fill: "hostile" },
        { path: circle(1.38), stroke: "hostile", width: 0.2 },
      ];
    case "down":
      return [
        { path, fill: "line" },
        { path: CROSS, stroke: "ink", width: 0.34 },
      ];
    case "evicted":
      return [
        { path: circle(1.35), fill: "card" },
        { path: SHAPES.leader, fill: "down" },
        { path: BAN, stroke: "hostile", width: 0.3 },
      ];
    case "evicted-down":
      return [
        { path: circle(1.35), fill: "card" },
        { path: SHAPES.leader, fill: "down" },
        { path: CROSS, stroke: "ink", width: 0.28 },
        { path: circle(1.35), stroke: "hostile", width: 0.3 },
      ];
  }
}

/** @type {Map<string, (Stroke & { shape: Path2D })[]>} */
const prepared = new Map();

/**
 * @param {CanvasRenderingContext2D} pen @param {Palette} palette
 * @param {Peer["role"]} role @param {Condition} condition @param {{ x: number, y: number, radius: number }} spot
 */
export function drawGlyph(pen, palette, role, condition, { x, y, radius }) {
  const look = `${role} ${condition}`;
  const strokes =
    prepared.get(look) ?? strokesOf(role, condition).map((one) => ({ ...one, shape: new Path2D(one.path) }));
  prepared.set(look, strokes);
  const scale = devicePixelRatio;
  pen.setTransform(radius * scale, 0, 0, radius * scale, x * scale, y * scale);
  for (const { shape, fill, stroke, width = 0 } of strokes) {
    if (fill) {
      pen.fillStyle = String(palette[fill]);
      pen.fill(shape);
    }
    if (stroke) {
      pen.strokeStyle = String(palette[stroke]);
      pen.lineWidth = width;
      pen.stroke(shape);
    }
  }
  pen.setTransform(scale, 0, 0, scale, 0, 0);
}

/** The same glyph for use in text. @param {Peer["role"]} role @param {Condition} condition */
export function glyph(role, condition = "well") {
  const paint = (/** @type {string | undefined} */ name) => (name ? `var(--${name})` : "none");
  return svg(
    "svg",
    { class: "glyph", viewBox: "-1.6 -1.6 3.2 3.2", "aria-hidden": true },
    strokesOf(role, condition).map(({ path, fill, stroke, width }) =>
      svg("path", { d: path, fill: paint(fill), stroke: paint(stroke), "stroke-width": width }),
    ),
  );
}
