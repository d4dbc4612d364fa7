// One node: who it is, what it has been through, and what can be done to it.

import { whyInBrief } from "../details/inside.js";
import { html } from "../dom.js";
import { glyph } from "../draw/glyphs.js";
import { capital, decimal, whole } from "../format.js";
import { faultsFor, seatOf } from "../model/nodes.js";
import { explained } from "../terms.js";
import { FAULTS, ROLES } from "../words.js";
import { facts, picker } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Peer } from "../model/nodes.js" */

/** @type {[number, string][]} */
const DURATIONS = [
  [1, "this round"],
  [2, "this round and the next"],
  [5, "five rounds"],
  [100_000, "until healed"],
];
/** The faults that get a button of their own; a leader's many forgeries go in a list. */
const FOREMOST = 4;

/** @param {App} app */
export function inspector(app) {
  const node = app.network.nodes[app.view.node ?? -1];
  if (!node)
    return html(
      "div.introduction",
      {},
      html("h3", {}, "No node is selected"),
      html("p", {}, "Click one on the map, or its curve."),
      finder(app),
    );
  return html(
    "div.inspector",
    {},
    html(
      "div.who",
      {},
      glyph(node.role, node.condition),
      html("div", {}, html("h3", {}, `Node ${node.id}`), html("p", {}, explained(app, capital(seatOf(node))))),
      html(
        "button",
        { title: "What it holds and waits for (I)", onclick: () => app.open(`inside:${node.id}`) },
        "Look inside",
      ),
    ),
    html("div", {}, faultsInForce(app, node)),
    html("div", {}, app.obstacle ? html("p.note", {}, app.obstacle) : mischief(app, node)),
    html("div", {}, whyInBrief(app, node.id)),
    html("p.note", {}, ROLES[node.role].says),
    figures(app, node),
    node.history.length > 0 &&
      html(
        "div",
        {},
        html("h4", {}, "History"),
        html(
          "ul.history",
          {},
          node.history
            .toReversed()
            .map(({ round, text }) => html("li", {}, html("span.note", {}, `Round ${round}`), text)),
        ),
      ),
    finder(app),
  );
}

/** @param {App} app @param {Peer} node */
function figures({ network }, node) {
  const reputation = network.standing(node.id);
  const rank = 1 + (network.blocks.at(-1)?.reputation.filter((other) => other > reputation).length ?? 0);
  const gone = node.down && !node.faults.has("freeze");
  return facts([
    ["Reputation", decimal(reputation)],
    ["Rank", network.blocks.length ? `${whole(rank)} of ${whole(network.nodes.length)}` : "none yet"],
    ["Rewards", whole(network.standing(node.id, "balances"))],
    ["Pid", node.pid === null ? "simulated" : html(gone ? "s" : "span", {}, node.pid)],
    ["Port", node.port === null ? "none" : html(gone ? "s" : "span", {}, node.port)],
    ["Capacity", node.capacity === null ? "unlimited" : `${whole(node.capacity)} a vote`],
  ]);
}

/** @param {App} app @param {Peer} node */
function faultsInForce(app, node) {
  if (node.faults.size === 0) return null;
  return html(
    "div.in-force",
    {},
    html(
      "ul",
      {},
      [...node.faults].map(([kind, actedIn]) =>
        html(
          "li",
          {},
          html("b", {}, kind),
          " ",
          FAULTS[kind]?.says,
          node.narrowings.get(kind) && ` This covers ${node.narrowings.get(kind)}.`,
          FAULTS[kind]?.hostile && actedIn !== app.network.round && " It has not had its chance in this round.",
        ),
      ),
    ),
    !app.obstacle && html("button.primary", { onclick: () => app.heal(node.id) }, cureOf(node)),
  );
}

/** @param {Peer} node */
function cureOf(node) {
  return node.down && !node.faults.has("freeze") ? "Restart" : "Heal";
}

/** The faults that can act in a node's seat, as far as an exercise allows them. @param {App} app @param {Peer} node */
function offered(app, node) {
  return faultsFor(node, app.network.protocol).filter((kind) => app.allows(kind));
}

/** @param {App} app @param {Peer} node */
function mischief(app, node) {
  const kinds = offered(app, node);
  if (kinds.length === 0) return null;
  const buttons = kinds.length > FOREMOST ? FOREMOST - 1 : FOREMOST;
  const [foremost, rest] = [kinds.slice(0, buttons), kinds.slice(buttons)];
  const onchange = (/** @type {{ target: HTMLSelectElement }} */ { target }) => {
    app.inject(target.value, node.id);
    target.selectedIndex = 0;
  };
  return [
    html("h4", {}, "Make it fail"),
    html(
      "p.actions",
      {},
      foremost.map((kind) =>
        html("button", { title: FAULTS[kind].says, onclick: () => app.inject(kind, node.id) }, FAULTS[kind].title),
      ),
      rest.length > 0 &&
        html(
          "select.more",
          { "aria-label": "More faults", onchange },
          html("option", {}, "More…"),
          rest.map((kind) => html("option", { value: kind, title: FAULTS[kind].says }, FAULTS[kind].title)),
        ),
      html("button", { onclick: () => app.show({ detail: `aim:${node.id}` }) }, "Aim…"),
    ),
    html(
      "label.note",
      {},
      "Other than a crash, for ",
      picker("How long a fault lasts", DURATIONS, app.faultRounds, (rounds) => (app.faultRounds = rounds)),
    ),
  ];
}

/** @param {App} app */
function finder(app) {
  const last = app.network.nodes.length - 1;
  const onchange = (/** @type {{ target: HTMLInputElement }} */ { target }) => {
    if (target.value && target.validity.valid) app.select(target.valueAsNumber);
    else if (target.value) app.tell(`nodes are numbered from 0 to ${last}`);
    target.value = "";
    target.blur();
  };
  return html("label.note", {}, "Go to node ", html("input", { type: "number", min: 0, max: last, onchange }));
}

/** The context menu, or else the name of the node under the pointer. @param {App} app */
export function floating(app) {
  const { node: id, at } = app.menu ?? app.hover ?? {};
  const node = app.network.nodes[id ?? -1];
  if (!node || !at) return null;
  const title = [html("b", {}, `Node ${node.id}`), ` ${seatOf(node)}`];
  if (!app.menu) {
    const faults = [...node.faults.keys()].join(", ");
    return html(
      "p.tooltip",
      { style: beside(at, 4) },
      title,
      html("br"),
      `Reputation ${decimal(app.network.standing(node.id))}`,
      faults && ` · ${faults}`,
    );
  }
  const item = (/** @type {string} */ text, /** @type {() => unknown} */ onclick, says = "") =>
    html("button.quiet", { role: "menuitem", title: says, onclick }, text);
  const kinds = app.obstacle ? [] : offered(app, node);
  return html(
    "div.menu",
    { role: "menu", style: beside(at, 5 + 2 * Math.ceil((kinds.length + 3) / 2)) },
    html("p", { role: "none" }, title),
    item("Inspect", () => app.show({ node: node.id, tab: "node", exploring: app.live.clock.lesson !== undefined })),
    item("Look inside…", () => app.open(`inside:${node.id}`)),
    !app.obstacle && node.faults.size > 0 && item(cureOf(node), () => app.heal(node.id)),
    kinds.map((kind) => item(FAULTS[kind].title, () => app.inject(kind, node.id), FAULTS[kind].says)),
    app.obstacle && html("p.note", {}, app.obstacle),
  );
}

/** Next to a point, yet on the screen. @param {{ x: number, y: number }} at @param {number} height in rem */
function beside({ x, y }, height) {
  return `left:max(0px, min(${x + 14}px, 100vw - 22rem));top:max(0px, min(${y + 14}px, 100vh - ${height}rem))`;
}
