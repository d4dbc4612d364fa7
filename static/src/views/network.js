// The words around the map: its heading, its labels and its legend.

import { html, svg } from "../dom.js";
import { LINES } from "../draw/curves.js";
import { glyph } from "../draw/glyphs.js";
import { toneOf } from "../draw/traffic.js";
import { count, spaced, whole } from "../format.js";
import { BEHAVIOURS, behaviourOf, seatOf } from "../model/nodes.js";
import { openStory } from "../model/stories.js";
import { MESSAGES, ROLES } from "../words.js";
import { badges, extensionsLegend, hasExtensions } from "./extensions.js";
import { iconButton, switcher } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Box, Layout } from "../draw/layout.js" */
/** @import { Network } from "../model/network.js" */
/** @import { Flow, Traffic } from "../types.js" */

/** @param {App} app */
export function networkHead(app) {
  const { nodes, settings } = app.network;
  const what = settings?.engine === "sim" ? "simulated nodes" : "processes";
  const healable = !app.obstacle && nodes.some((node) => node.faults.size > 0);
  return [
    html("h2", {}, "Network"),
    html("span.note.fixed", {}, `${whole(nodes.length)} ${what}`),
    html("button.link.fixed", { hidden: !healable, onclick: () => app.heal(null) }, "Heal all"),
    html(
      "span.note.caption",
      {},
      app.traffic &&
        html(
          "button.link",
          { title: "List these messages", onclick: () => app.show({ detail: "mail:sent" }) },
          describe(app.traffic),
        ),
    ),
  ];
}

/** Names the most telling kind of message in a tick, in its colour on the map. @param {Traffic} traffic */
function describe({ flows }) {
  const weight = (/** @type {Flow} */ { kind, messages }) => (toneOf(kind) === "traffic" ? messages : messages + 1e9);
  const [most, ...others] = flows.toSorted((left, right) => weight(right) - weight(left));
  const rest = others.reduce((sum, { messages }) => sum + messages, 0);
  const lost = flows.reduce((sum, flow) => sum + (flow.lost ?? 0), 0);
  const what = most.messages === 1 ? `${spaced(most.kind)} message` : (MESSAGES[most.kind] ?? spaced(most.kind));
  return [
    lineSample(toneOf(most.kind), [], true),
    html("b", {}, ` ${whole(most.messages)} ${what}`),
    rest > 0 && `, and ${count(rest, "other message")}`,
    lost > 0 && html("span.negative", {}, ` · ${whole(lost)} lost`),
  ];
}

/** Who leads a committee, and what is afoot. @param {Network} network @param {number} index */
function leadership(network, index) {
  const { leader, keyMembers, term } = network.committees[index];
  const story = openStory(network, index);
  if (story) return { tone: "bad", text: `${leader} ${story.attempts.length ? "is accused" : "is in trouble"}` };
  if (leader === null) return { tone: "bad", text: "no leader" };
  return term > 0
    ? { tone: "fresh", text: `${leader} replaced ${keyMembers[term - 1]}` }
    : { text: `led by ${leader}` };
}

/** Real buttons over the canvas, which the keyboard and screen readers can reach. @param {App} app @param {Layout} layout */
export function mapLabels(app, { bench, sideline, discs, spots, roomy, wordy }) {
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
    const { tone, text } = leadership(network, index);
    return [
      html(
        "button.committee-label",
        {
          style: `left:${x}px;top:${y + radius}px`,
          class: [tone, !roomy && "tight"].filter(Boolean).join(" "),
          "aria-label": `${wordy ? "" : `C${index}${roomy ? ` ${text}` : ""}: `}Committee ${index}, ${text}`,
          title: `Open committee ${index}: its votes and messages`,
          onclick: () => app.show({ detail: `votes:${index}` }),
        },
        html("b", {}, wordy ? `Committee ${index}` : `C${index}`),
        roomy && html("span", {}, ` ${text}`),
      ),
      leader === null || !spot ? html("button.seat", { hidden: true }) : seat(app, leader, spot),
      hasExtensions(network) && badges(app, index, { x, y, radius }),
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

/** @param {string} colour @param {number[]} dash @param {boolean} arrow */
function lineSample(colour, dash = [], arrow = false) {
  return svg(
    "svg",
    { class: "sample", viewBox: "0 0 20 10", "aria-hidden": true, fill: "none", stroke: `var(--${colour})` },
    svg("path", {
      d: arrow ? "M0 5H18M12 1L18 5L12 9" : "M0 5H20",
      "stroke-width": 2,
      "stroke-dasharray": dash.join(" "),
    }),
  );
}

/** @param {App} app */
export function legend({ network, lesson }) {
  const roles = /** @type {const} */ (["leader", "partial", "member", "referee"]);
  // A lesson's large type leaves room only for what is on the map.
  const absent = (/** @type {string} */ look) =>
    lesson.beat !== null && !network.nodes.some(({ condition }) => condition.startsWith(look));
  return [
    roles.map((role) => html("li", { title: ROLES[role].says }, glyph(role), ROLES[role].title)),
    html(
      "li.apart",
      { hidden: absent("hostile"), title: "Breaks the rules on purpose." },
      glyph("member", "hostile"),
      "Hostile",
    ),
    html(
      "li",
      { hidden: absent("impaired"), title: "Slow, lazy, leaving, or behind a bad link." },
      glyph("member", "impaired"),
      "Impaired",
    ),
    html("li", { hidden: absent("down"), title: "Crashed, frozen, or gone." }, glyph("member", "down"), "Down"),
    html(
      "li",
      { hidden: absent("evicted"), title: "Lost the leader's seat in this round." },
      glyph("leader", "evicted"),
      "Evicted",
    ),
    html("li.apart.lines", { title: "A broad arrow sums up many." }, lineSample("traffic", [], true), "Messages"),
    html("li.lines", { title: "Lists of transactions between shards." }, lineSample("cross"), "Cross-shard"),
    extensionsLegend(network),
  ];
}

/** @param {App} app */
export function reputationHead(app) {
  const had = new Set(app.network.nodes.flatMap(({ spells }) => spells.map(({ kind }) => behaviourOf(kind))));
  const shown = BEHAVIOURS.filter((behaviour) => behaviour === "honest" || had.has(behaviour));
  /** @type {[App["view"]["measure"], string][]} */
  const measures = [
    ["reputation", "Reputation"],
    ["balances", "Rewards"],
  ];
  return [
    switcher(measures, app.view.measure, (measure) => app.show({ measure })),
    html(
      "ul.legend",
      { title: "In each round, a curve has the style of its node's gravest fault in that round." },
      shown.map((behaviour) => html("li", {}, lineSample(LINES[behaviour].colour, LINES[behaviour].dash), behaviour)),
    ),
    app.view.large === "curves"
      ? iconButton("shrink", "Enlarge the map again (V)", () => app.swapPanels())
      : iconButton("grow", "Enlarge the curves (V)", () => app.swapPanels()),
  ];
}
