// The words around the map: its heading, its labels and its legend.

import { html, svg } from "../dom.js";
import { LINES } from "../draw/curves.js";
import { glyph } from "../draw/glyphs.js";
import { count, spaced, whole } from "../format.js";
import { BEHAVIOURS, seatOf } from "../model/nodes.js";
import { MESSAGES, ROLES } from "../words.js";
import { switcher } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Box, Layout } from "../draw/layout.js" */
/** @import { Traffic } from "../types.js" */

/** @param {App} app */
export function networkHead({ network: { nodes, settings }, traffic, live }) {
  const what = settings?.engine === "sim" ? "simulated nodes" : "processes";
  const caption = live.mode === "replay" ? "A recorded run keeps no single messages" : traffic && describe(traffic);
  return [
    html("h2", {}, "Network"),
    html("span.note.fixed", {}, `${whole(nodes.length)} ${what}`),
    html("span.note.caption", {}, caption),
  ];
}

/** @param {Traffic} traffic */
function describe({ flows }) {
  const [most, ...others] = flows.toSorted((left, right) => right.messages - left.messages);
  const rest = others.reduce((sum, { messages }) => sum + messages, 0);
  const perDot = Math.round(most.messages / most.pairs.length);
  const what = most.messages === 1 ? `${spaced(most.kind)} message` : (MESSAGES[most.kind] ?? spaced(most.kind));
  return [
    `Sent: ${whole(most.messages)} ${what}`,
    rest > 0 && `, and ${count(rest, "other message")}`,
    perDot > 1 && ` (1 in ${whole(perDot)} drawn)`,
  ];
}

/** Real buttons over the canvas, which the keyboard and screen readers can reach. @param {App} app @param {Layout} layout */
export function mapLabels(app, { bench, sideline, discs, spots, roomy }) {
  const { network } = app;
  const benchLabel = (/** @type {Box | null} */ box, /** @type {string} */ text, /** @type {string} */ title) =>
    html(
      "span.bench-label",
      { hidden: !box, title, style: box && `left:${box.x}px;top:${box.y + box.height / 2}px` },
      text,
    );
  const committees = discs.flatMap(({ x, y, radius }, index) => {
    const { leader } = network.committees[index];
    const spot = leader === null ? undefined : spots[leader];
    const name = roomy || radius > 56 ? `Committee ${index}` : `C${index}`;
    return [
      html(
        "button.committee-label",
        {
          style: `left:${x}px;top:${y + radius}px`,
          class: !roomy && "tight",
          title: `Open committee ${index}: its votes and messages`,
          onclick: () => app.show({ detail: `votes:${index}` }),
        },
        html("b", {}, name),
        roomy && html("span", {}, leader === null ? " no leader" : ` led by ${leader}`),
      ),
      leader === null || !spot ? html("button.seat", { hidden: true }) : seat(app, leader, spot),
    ];
  });
  return [
    benchLabel(bench, "Referees", ROLES.referee.says),
    benchLabel(sideline, network.sorted ? "No seat" : "Waiting", ROLES.none.says),
    committees,
  ];
}

/** @param {App} app @param {number} node @param {{ x: number, y: number, radius: number }} spot */
function seat(app, node, { x, y, radius }) {
  return html("button.seat", {
    style: `left:${x}px;top:${y}px;width:${2 * radius}px;height:${2 * radius}px`,
    "aria-label": `Node ${node}, ${seatOf(app.network.nodes[node])}`,
    "data-node": node,
  });
}

/** @param {string} colour @param {number[]} dash @param {boolean} dot */
function lineSample(colour, dash = [], dot = false) {
  return svg(
    "svg",
    { class: "sample", viewBox: "0 0 20 10", "aria-hidden": true },
    svg("path", {
      d: "M0 5H20",
      stroke: `var(--${colour})`,
      "stroke-width": dot ? 1 : 2,
      "stroke-dasharray": dash.join(" "),
    }),
    dot && svg("circle", { cx: 14, cy: 5, r: 3, fill: `var(--${colour})` }),
  );
}

export function legend() {
  const roles = /** @type {const} */ (["leader", "partial", "member", "referee"]);
  return [
    roles.map((role) => html("li", { title: ROLES[role].says }, glyph(role), ROLES[role].title)),
    html("li.apart", { title: "Breaks the rules on purpose." }, glyph("member", "hostile"), "Hostile"),
    html("li", { title: "Slow, lazy, leaving, or behind a bad link." }, glyph("member", "impaired"), "Impaired"),
    html("li", { title: "Crashed or frozen." }, glyph("member", "down"), "Down"),
    html("li", { title: "Lost the leader's seat in this round." }, glyph("leader", "evicted"), "Evicted"),
    html("li.apart", {}, lineSample("traffic", [], true), "Message"),
    html("li", {}, lineSample("cross", [], true), "Cross-shard"),
  ];
}

/** @param {App} app */
export function reputationHead(app) {
  const shown = BEHAVIOURS.filter((behaviour) => app.network.nodes.some((node) => node.behaviour === behaviour));
  /** @type {[App["view"]["measure"], string][]} */
  const measures = [
    ["reputation", "Reputation"],
    ["balances", "Rewards"],
  ];
  return [
    switcher(measures, app.view.measure, (measure) => app.show({ measure })),
    html(
      "ul.legend",
      { title: "A curve shows the gravest fault that its node has had." },
      shown.map((behaviour) => html("li", {}, lineSample(LINES[behaviour].colour, LINES[behaviour].dash), behaviour)),
    ),
  ];
}
