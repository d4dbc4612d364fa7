// Draws a sequence diagram: a lane for each node, a column for each kind of message in each tick.

import { html, svg } from "../dom.js";
import { ALARMING } from "../draw/traffic.js";
import { count, spaced } from "../format.js";
import { MESSAGES } from "../words.js";

/** @import { MessageLine } from "../types.js" */

/** @typedef {"arrived" | "late" | "refused" | "flying" | "lost"} Fate */
/** @typedef {Partial<MessageLine> & Pick<MessageLine, "id" | "tick" | "from" | "to" | "kind">} Line */
/** @typedef {{ node: number, name: string, role: string, downSince: number | null }} Lane */
/** @typedef {{ from: number, to: number, fate: Fate, rival: boolean, line: Line }} Arrow */
/** @typedef {{ tick: number, kind: string, arrows: Arrow[], sameTick: boolean }} Column */
/**
 * @typedef {{ lane: (node: number) => void, column: (column: Column) => void, arrow: (arrow: Arrow) => void,
 *   chosen?: Column }} Clicks
 */
/** @typedef {typeof USUAL} Size lengths in sixteenths of a rem */

export const USUAL = { lane: 30, column: 36, widest: 130, names: 104, head: 92, foot: 30, target: 1100, mark: 3 };

/** How near a click must come to a line. */
const REACH = 6;

/** Where a message's name says too little. @type {Record<string, string>} */
const LABELS = {
  announce: "what I hold",
  "tx-list": "transactions",
  back: "vote to evict",
  impeach: "to the referees",
  new: "new leader",
  witness: "evidence",
  config: "ticket",
  "mem-list": "member list",
  member: "greeting",
};
/** @param {string} kind */
export const kindInWords = (kind) => LABELS[kind] ?? spaced(kind);
/** @type {Record<Fate, string>} */
const FATES = { arrived: "arrived", late: "arrived late", refused: "refused", flying: "under way", lost: "lost" };

/** The path of the mark at a line's end. @param {Fate} fate @param {number} x @param {number} y @param {number} size */
function mark(fate, x, y, size) {
  if (fate === "lost")
    return `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`;
  if (fate === "flying") return "";
  if (fate === "refused") return `M${x - size} ${y - size}h${2 * size}v${2 * size}h${-2 * size}z`;
  return `M${x - size} ${y}a${size} ${size} 0 1 0 ${2 * size} 0a${size} ${size} 0 1 0 ${-2 * size} 0`;
}

/** @param {Lane[]} lanes @param {Column[]} columns @param {Size} size @param {Clicks} [clicks] */
export function diagram(lanes, columns, size, clicks) {
  const step = Math.min(size.widest, Math.max(size.column, (size.target - size.names) / (columns.length + 1.2)));
  const width = size.names + (columns.length + 1.2) * step;
  const height = size.head + (lanes.length - 1) * size.lane + size.foot + 6;
  const rows = new Map(lanes.map(({ node }, index) => [node, size.head + index * size.lane]));
  const leftOf = (/** @type {number} */ index) => size.names + 6 + index * step;
  const lane = (/** @type {Lane} */ { node, name, role, downSince }) => {
    const y = rows.get(node);
    const stopped = columns.findIndex(({ tick }) => tick + 1 >= (downSince ?? Infinity));
    const end = stopped < 0 ? width : leftOf(stopped);
    const colour = ["leader", "referee"].includes(role) ? role : "muted";
    return svg(
      "g",
      { "data-lane": node },
      svg(
        "text",
        {
          class: "lane",
          x: size.names - 10,
          y,
          fill: `var(--${colour})`,
          onclick: clicks && (() => clicks.lane(node)),
        },
        name,
      ),
      svg("path", { class: "lifeline", d: `M${size.names} ${y}H${end}` }),
      stopped >= 0 && svg("path", { class: "stopped", d: `M${end} ${y}H${width}` }),
    );
  };
  return svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      style: `width:${width / 16}rem`,
      role: "img",
      "aria-label": "Sequence diagram",
    },
    lanes.map(lane),
    svg("text", { class: "lane", x: size.names - 10, y: height - 12, fill: "var(--muted)" }, "tick"),
    columns.map((one, index) => column(one, rows, { left: leftOf(index), width: step - 8, height }, size, clicks)),
  );
}

/**
 * @param {Column} whole @param {Map<number, number>} rows
 * @param {{ left: number, width: number, height: number }} box @param {Size} size @param {Clicks} [clicks]
 */
function column(whole, rows, { left, width, height }, size, clicks) {
  const { tick, kind, arrows, sameTick } = whole;
  const alarming = ALARMING.includes(kind);
  const fates = /** @type {Fate[]} */ (Object.keys(FATES)).filter((fate) => arrows.some((one) => one.fate === fate));
  const bundle = (/** @type {Fate} */ fate, /** @type {boolean} */ rival) => {
    const lines = arrows
      .filter((arrow) => arrow.fate === fate && arrow.rival === rival)
      .map(({ from, to }) => ({ start: rows.get(from), x: left + width, y: rows.get(to) ?? 0 }));
    if (lines.length === 0) return null;
    return svg(
      "g",
      { class: alarming || rival ? "alarming" : "usual", "data-fate": fate, "data-messages": lines.length },
      svg("path", {
        class: `arrow ${arrows.length > 24 ? "crowded" : ""} ${rival ? "rival" : ""}`,
        d: lines.map(({ start, x, y }) => `M${left} ${start}L${x} ${y}`).join(""),
      }),
      svg("path", {
        class: "heads",
        d: lines
          .map(({ x, y }) => mark(fate, x, y, fate === "lost" || fate === "refused" ? 1.3 * size.mark : size.mark))
          .join(""),
      }),
    );
  };
  const tally = fates.map((fate) => `${arrows.filter((arrow) => arrow.fate === fate).length} ${FATES[fate]}`);
  const transform = `translate(${left + width * 0.3} ${size.head - size.lane / 2}) rotate(-35)`;
  const onclick = (/** @type {MouseEvent & { currentTarget: SVGGElement }} */ event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      event.currentTarget.getScreenCTM()?.inverse(),
    );
    const hit = arrowAt(arrows, rows, width, { x: x - left, y });
    return hit ? clicks?.arrow(hit) : clicks?.column(whole);
  };
  const top = size.head - size.lane / 2;
  return svg(
    "g",
    { "data-kind": kind, onclick: clicks && onclick },
    clicks &&
      svg("rect", {
        class: clicks.chosen === whole ? "band chosen" : "band",
        x: left - 2,
        y: top,
        width: width + 8,
        height: height - top,
      }),
    svg("title", {}, `Tick ${tick}, ${MESSAGES[kind] ?? kind}: ${tally.join(", ")}`),
    svg("text", { class: alarming ? "kind alarming" : "kind", transform }, kindInWords(kind)),
    svg("text", { class: "moment", x: left + width / 2, y: height - 12 }, sameTick ? null : tick),
    fates.map((fate) => [bundle(fate, false), bundle(fate, true)]),
  );
}

/**
 * The one arrow that is clearly nearest to a point of its column, if any is.
 * @param {Arrow[]} arrows @param {Map<number, number>} rows @param {number} width @param {{ x: number, y: number }} point
 */
function arrowAt(arrows, rows, width, { x, y }) {
  const distance = (/** @type {Arrow} */ { from, to }) => {
    const [start, rise] = [rows.get(from) ?? 0, (rows.get(to) ?? 0) - (rows.get(from) ?? 0)];
    const along = Math.min(1, Math.max(0, (x * width + (y - start) * rise) / (width ** 2 + rise ** 2)));
    return Math.hypot(x - along * width, y - start - along * rise);
  };
  const [nearest, next] = arrows.toSorted((left, right) => distance(left) - distance(right));
  return distance(nearest) < REACH && (!next || distance(next) > distance(nearest) + 1) ? nearest : null;
}

/** What the marks mean, for those that occur. @param {Lane[]} lanes @param {Column[]} columns */
export function diagramKey(lanes, columns) {
  const arrows = columns.flatMap((one) => one.arrows);
  const fate = (/** @type {Fate} */ name) => {
    const number = arrows.filter((arrow) => arrow.fate === name).length;
    const sample = svg(
      "svg",
      { class: "sample usual", viewBox: "0 0 20 10", "aria-hidden": true, "data-fate": name },
      svg("path", { class: "arrow", d: "M0 5H15" }),
      svg("path", { class: "heads", d: mark(name, 15, 5, 3) }),
    );
    return number > 0 && html("li", {}, sample, `${count(number, "message")} ${FATES[name]}`);
  };
  return [
    /** @type {Fate[]} */ (Object.keys(FATES)).map(fate),
    lanes.some(({ downSince }) => downSince !== null) && html("li", {}, html("i.swatch.stopped"), "Node is down"),
    arrows.some(({ rival }) => rival) && html("li", {}, html("i.swatch.alarming.rival"), "A rival proposal"),
    columns.some(({ kind }) => ALARMING.includes(kind)) &&
      html("li", {}, html("i.swatch.alarming"), "The case against a leader"),
  ];
}
