// Small pieces that several views share.

import { html, svg } from "../dom.js";
import { reasonOf, shortHash } from "../format.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */

const ICONS = {
  play: "M7 4.5v15l12.5-7.5z",
  pause: "M7.5 5v14h2V5zM14.5 5v14h2V5z",
  back: "M6 5v14M18 6v12l-8.5-6z",
  forward: "M18 5v14M6 6v12l8.5-6z",
  close: "M6 6l12 12M18 6L6 18",
  grow: "M14 5h5v5M19 5l-6 6M10 19H5v-5M5 19l6-6",
  shrink: "M13 6v5h5M13 11l6-6M11 18v-5H6M11 13l-6 6",
  left: "M14 6l-6 6 6 6",
  down: "M7 10l5 5 5-5",
  check: "M5 12.5l4.5 4.5L19 7.5",
  alert: "M12 4L2.5 20h19zM12 10v4.5M12 17.3v.1",
  download: "M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14",
  theme: "M12 4a8 8 0 1 0 0 16a8 8 0 1 0 0-16M12 4v16M12 8l3-3M12 12.5l6-5.5M12 17l7.5-6.5",
  help: "M12 3.5a8.5 8.5 0 1 0 0 17a8.5 8.5 0 1 0 0-17M9.5 9.7a2.5 2.5 0 1 1 3.6 2.2c-.8.4-1.1.9-1.1 1.7M12 16.7v.1",
};

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  return svg(
    "svg",
    { class: `icon icon-${name}`, viewBox: "0 0 24 24", "aria-hidden": true },
    svg("path", { d: ICONS[name] }),
  );
}

/** @param {keyof typeof ICONS} name @param {string} label @param {() => unknown} onclick */
export function iconButton(name, label, onclick) {
  return html("button.quiet.square", { "aria-label": label, title: label, onclick }, icon(name));
}

/** A node's name, which lights it up on hover and selects it on a click. @param {App} app @param {number} node */
export function nodeLink(app, node, text = `node ${node}`) {
  return html(
    "button.link",
    {
      onclick: () => app.select(node),
      onpointerenter: () => app.point(node),
      onpointerleave: () => app.point(null),
    },
    text,
  );
}

/** @param {App} app @param {number[]} nodes */
export function nodeLinks(app, nodes) {
  return html(
    "span.nodes",
    {},
    nodes.map((node) => nodeLink(app, node, String(node))),
  );
}

/** @param {string} hex */
export function hash(hex) {
  return html("code", { title: hex }, shortHash(hex));
}

/** A sentence of the server's, with what it has in backticks as code. @param {string} text */
export function quoting(text) {
  return text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
}

/** What to show in place of an answer from the debugger, or null once there is one. @param {{ value: unknown, error: unknown }} lookup */
export function untilAnswered({ value, error }) {
  if (value && !error) return null;
  return html("div.empty", {}, html("p", {}, error ? quoting(reasonOf(error)) : "Rebuilding this part of the run…"));
}

/** A bar of signatures with a mark at the quorum. @param {number} count @param {number} quorum @param {number} size */
export function quorumMeter(count, quorum, size) {
  const percent = (/** @type {number} */ part) => `${(100 * part) / Math.max(1, size)}%`;
  return html(
    "span.meter",
    { class: count < quorum && "short", "aria-hidden": true },
    html("span.meter-fill", { style: `width:${percent(count)}` }),
    html("span.meter-mark", { style: `left:${percent(quorum)}` }),
  );
}

/**
 * A row of buttons of which one is pressed.
 * @template Value @param {[Value, string][]} choices @param {Value} chosen @param {(value: Value) => unknown} choose
 */
export function switcher(choices, chosen, choose) {
  return html(
    "div.switcher",
    { role: "group" },
    choices.map(([value, label]) =>
      html("button", { "aria-pressed": value === chosen, onclick: () => choose(value) }, label),
    ),
  );
}

/** Labelled figures. @param {[string, Content][]} rows */
export function facts(rows) {
  return html(
    "dl.facts",
    {},
    rows.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );
}

/**
 * A drop-down list.
 * @template Value @param {string} label @param {[Value, string][]} choices @param {Value} chosen
 * @param {(value: Value) => unknown} choose
 */
export function picker(label, choices, chosen, choose) {
  const onchange = (/** @type {{ target: HTMLSelectElement }} */ { target }) =>
    choose(choices[target.selectedIndex][0]);
  return html(
    "select",
    { "aria-label": label, onchange },
    choices.map(([value, text]) => html("option", { selected: value === chosen }, text)),
  );
}

/** @param {string[]} heads @param {Content[][]} rows */
export function table(heads, rows) {
  return html(
    "table.plain",
    {},
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        heads.map((head) => html("th", {}, head)),
      ),
    ),
    html(
      "tbody",
      {},
      rows.map((row) =>
        html(
          "tr",
          {},
          row.map((cell) => html("td", {}, cell)),
        ),
      ),
    ),
  );
}
