// How likely a committee is to be captured, by its size: exact, beside the paper's bound, with this network marked.

import { html, svg } from "../dom.js";
import { count, whole } from "../format.js";
import { committeeFails, partialSetFails } from "../model/odds.js";
import { facts } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Network } from "../model/network.js" */
/** @import { Detail } from "./dialog.js" */

/** @typedef {{ nodes: number, hostile: number, size: number, partial: number }} Setting */

/** @type {Setting} */
const PAPER = { nodes: 2000, hostile: 666, size: 240, partial: 40 };
const NODE_COUNTS = [16, 32, 64, 128, 256, 500, 1000, 2000, 5000, 10_000, 100_000];
const LARGEST = 400;
/** The plot reaches down to odds of one in ten to this power. */
const DEPTH = 12;
const MARKS = ["certain", "1 in a thousand", "1 in a million", "1 in a billion", "1 in a trillion"];
const PLOT = { left: 108, top: 26, bottom: 236, height: 276 };

/** What the sliders hold, once the viewer has moved one. @type {Setting | null} */
let chosen = null;

/** The running network at its most hostile, with its committees' mean size. @param {Network} network @returns {Setting} */
function settingOf({ nodes, settings, mostHostile }) {
  const { referees = 0, committees = 1, partial_set: partial = 1 } = settings ?? {};
  const size = Math.max(1, Math.round((nodes.length - referees) / committees));
  return { nodes: nodes.length, hostile: mostHostile.nodes, size, partial };
}

/** @param {App} app @returns {Detail | null} */
export function odds(app) {
  if (app.network.nodes.length === 0) return null;
  const running = settingOf(app.network);
  // The sliders start at the most that the paper allows, since few runs have enough hostile nodes to draw a curve.
  const setting = chosen ?? { ...running, hostile: Math.ceil(running.nodes / 3) - 1 };
  const choose = (/** @type {Setting | null} */ next) => {
    chosen = next && { ...next, size: Math.min(next.size, next.nodes), partial: Math.min(next.partial, next.size) };
    app.changed();
  };
  const committees = Math.max(1, Math.floor(setting.nodes / setting.size));
  const [one, partial] = [committeeFails(setting), partialSetFails(setting)];
  return {
    title: "The odds of a captured committee",
    tools: [
      html("button", { onclick: () => choose(running) }, "This network"),
      html("button", { onclick: () => choose(PAPER) }, "The paper's example"),
    ],
    body: [
      html("p", {}, "Committees are drawn by lot, so one can be half hostile by bad luck. Size makes that rare."),
      plot(setting, running),
      plotKey("Exact, for the sliders"),
      record(app.network),
      sliders(setting, running, choose),
      facts([
        ["One committee", html("output", { id: "committee-odds", "data-odds": one }, inWords(one))],
        ["The paper's bound", inWords(Math.exp(-setting.size / 12))],
        ["One partial set", inWords(partial)],
        [
          `A round of ${count(committees, "committee")}`,
          `at most ${inWords(Math.min(1, committees * (one + partial)))}`,
        ],
      ]),
    ],
  };
}

/** The curve of the paper's example alone. @param {Network} network */
export function paperOdds(network) {
  return [plot(PAPER, settingOf(network)), plotKey("Exact")];
}

/** @param {string} exact */
function plotKey(exact) {
  return html(
    "ul.legend",
    {},
    html("li", {}, html("i.swatch.exact"), exact),
    html("li", {}, html("i.swatch.bound"), "The paper's bound for under a third: e^(−size/12)"),
  );
}

/** What has really happened, which the odds of a lottery need not explain. @param {Network} network */
function record({ hostile, mostHostile: most, alarms }) {
  const lost = alarms.get("honest-majority")?.at(-1);
  if (!lost && hostile === most.nodes) return null;
  return html(
    "p.hint",
    {},
    hostile < most.nodes && `The mark is for round ${most.round}, when most were hostile; now ${hostile} are. `,
    lost && `In round ${lost.round}, ${lost.detail}. `,
    lost && "These odds hold only for nodes that turn hostile before the lottery, not for faults aimed after it.",
  );
}

/** Such as "1 in 340". @param {number} chance */
function inWords(chance) {
  if (chance === 0) return "0";
  if (chance > 0.99 && chance < 1) return "over 99%";
  if (chance > 0.1) return `${Math.round(100 * chance)}%`;
  return chance > 1e-9
    ? `1 in ${whole(Number((1 / chance).toPrecision(2)))}`
    : chance.toExponential(1).replace("-", "−");
}

/** @param {Setting} setting @param {Setting} running @param {(next: Setting) => void} choose */
function sliders(setting, running, choose) {
  const { nodes, hostile, size, partial } = setting;
  const counts = [...new Set([...NODE_COUNTS, running.nodes, nodes])].sort((left, right) => left - right);
  const slider = (
    /** @type {string} */ name,
    /** @type {string} */ shown,
    /** @type {[number, number, number]} */ [min, value, max],
    /** @type {(value: number) => Partial<Setting>} */ change,
  ) => {
    const oninput = (/** @type {{ target: HTMLInputElement }} */ { target }) =>
      choose({ ...setting, ...change(target.valueAsNumber) });
    const range = { type: "range", "aria-label": name, "aria-valuetext": shown, min, max, value, oninput };
    return html("label", {}, html("span", {}, `${name}: `, html("b", {}, shown)), html("input", range));
  };
  const percent = Math.round((100 * hostile) / nodes);
  return html(
    "div.sliders",
    {},
    slider("Nodes", whole(nodes), [0, counts.indexOf(nodes), counts.length - 1], (index) => ({
      nodes: counts[index],
      hostile: Math.round((hostile * counts[index]) / nodes),
    })),
    slider("Hostile", `${whole(hostile)} (${percent}%)`, [0, percent, 60], (share) => ({
      hostile: Math.round((share * nodes) / 100),
    })),
    slider("Committee size", whole(size), [1, size, widest(setting, running)], (next) => ({ size: next })),
    slider("Partial set", whole(partial), [1, partial, Math.max(40, partial)], (next) => ({ partial: next })),
  );
}

/** The largest committee on the plot. @param {Setting} setting @param {Setting} running */
function widest({ nodes, size }, running) {
  return Math.max(Math.min(nodes, LARGEST), size, running.size);
}

/** @param {Setting} setting @param {Setting} running */
function plot(setting, running) {
  const { left, top, bottom, height } = PLOT;
  const width = Math.min(704, innerWidth);
  const right = width - 14;
  const most = widest(setting, running);
  const xOf = (/** @type {number} */ size) => left + ((right - left) * size) / most;
  const yOf = (/** @type {number} */ chance) => top + (bottom - top) * Math.min(1, -Math.log10(chance) / DEPTH);
  const stride = Math.ceil(most / LARGEST);
  const sizes = Array.from({ length: Math.min(most, setting.nodes) / stride }, (_, index) => (index + 1) * stride);
  const curve = (/** @type {(size: number) => number} */ chance) => {
    const points = sizes.map((size) => [xOf(size), yOf(chance(size))]);
    // It ends where it leaves the plot.
    return `M${points.slice(0, points.findLastIndex(([, y]) => y < bottom) + 2).join("L")}`;
  };
  const step = [5, 10, 20, 50, 100, 500].find((candidate) => most / candidate <= 8) ?? 1000;
  const [here, risk] = [xOf(running.size), committeeFails(running)];
  return svg(
    "svg",
    { class: "odds", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Odds by committee size" },
    MARKS.map((text, index) => [
      svg("path", { class: "lifeline", d: `M${left} ${yOf(1000 ** -index)}H${right}` }),
      svg("text", { class: "end", x: left - 8, y: yOf(1000 ** -index) }, text),
    ]),
    Array.from({ length: most / step }, (_, index) => (index + 1) * step).map((size) =>
      svg("text", { x: xOf(size), y: bottom + 15 }, size),
    ),
    svg("text", { x: (left + right) / 2, y: bottom + 32 }, "committee size"),
    svg("path", { class: "bound", d: curve((size) => Math.exp(-size / 12)) }),
    svg("path", { class: "exact", d: curve((size) => committeeFails({ ...setting, size })) }),
    svg("circle", { class: "chosen", cx: xOf(setting.size), cy: yOf(committeeFails(setting)), r: 6 }),
    svg(
      "g",
      { class: "running" },
      svg("path", { d: `M${here} ${top - 6}V${bottom}M${here} ${yOf(risk) - 6}l6 6-6 6-6-6z` }),
      svg(
        "text",
        { class: "start", x: Math.max(0, Math.min(here - 4, right - 400)), y: top - 16 },
        `This network: ${whole(running.hostile)} of ${whole(running.nodes)} hostile, size ${running.size}, ${risk ? inWords(risk) : "never by lot"}`,
      ),
    ),
  );
}
