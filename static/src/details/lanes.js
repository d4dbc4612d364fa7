// Which nodes and which kinds of message a sequence diagram shows.

import { html } from "../dom.js";
import { ROLES } from "../words.js";
import { inOrderOfSeat } from "./committee.js";
import { kindInWords } from "./diagram.js";

/** @import { App } from "../app.js" */
/** @import { Lane } from "./diagram.js" */

/** @typedef {{ key: number, members: number, notable: number, referees: number }} Shown lanes for each seat */

export const MOST_LANES = 40;
/** Beyond so many, a member is added by its number. */
const MOST_OFFERED = 80;

/** A node's lane in the diagram of a committee. @param {App} app @param {number} committee @param {number} node @returns {Lane} */
export function laneOf({ network }, committee, node) {
  const { keyMembers, term } = network.committees[committee];
  const { downSince, role, committee: own } = network.nodes[node];
  const rank = keyMembers.indexOf(node);
  if (rank < 0) {
    const elsewhere = own !== null && own !== committee ? ` (${own})` : "";
    return {
      node,
      name: `${role === "none" ? "Node" : ROLES[role].title.split(" ")[0]} ${node}${elsewhere}`,
      role,
      downSince,
    };
  }
  const title = rank === 0 ? "Leader" : rank <= term ? "Successor" : "Partial";
  return { node, name: `${title} ${node}`, role: rank <= term ? "leader" : "partial", downSince };
}

/** A choice of lanes that tells the story. Witnesses and faulty members get `notable` more. @param {App} app @param {number} committee @param {Shown} shown */
export function lanesOf(app, committee, shown) {
  const { stories, referees, committees } = app.network;
  const { keyMembers, term } = committees[committee];
  const common = inOrderOfSeat(app, committee).slice(keyMembers.length);
  const witnesses = stories.filter(({ over }) => !over).map(({ witness }) => witness?.node);
  const notable = [...common.filter(({ id }) => witnesses.includes(id)), ...common.filter(({ faults }) => faults.size)];
  // Evenly spread, so that both audiences of an equivocator are among them.
  const spread = common.filter(
    (node, index) =>
      (index * shown.members) % common.length < shown.members || notable.slice(0, shown.notable).includes(node),
  );
  const nodes = [
    ...keyMembers.slice(0, Math.max(shown.key, term + 1)),
    ...spread.map(({ id }) => id),
    ...referees.slice(0, shown.referees),
  ];
  return nodes.map((node) => laneOf(app, committee, node));
}

/**
 * Boxes to tick. `choose` gets the nodes and the hidden kinds.
 * @param {App} app @param {number} committee @param {{ nodes: number[], kinds: string[], hidden: string[] }} now
 * @param {(nodes: number[], hidden: string[]) => void} choose
 */
export function chooser(app, committee, { nodes, kinds, hidden }, choose) {
  const usual = [
    ...inOrderOfSeat(app, committee)
      .map(({ id }) => id)
      .slice(0, MOST_OFFERED),
    ...app.network.referees,
  ];
  const offered = [...new Set([...usual, ...nodes])];
  const chip = (/** @type {string} */ text, /** @type {boolean} */ on, /** @type {() => unknown} */ onclick) =>
    html("button.chip", { "aria-pressed": on, onclick }, text);
  const toggle = (/** @type {number} */ node) => {
    const next = [...new Set([...offered, node])].filter((one) => nodes.includes(one) !== (one === node));
    if (next.length > MOST_LANES) app.tell(`a diagram has at most ${MOST_LANES} lanes`);
    else if (next.length > 0) choose(next, hidden);
  };
  const last = app.network.nodes.length - 1;
  const onchange = (/** @type {{ target: HTMLInputElement }} */ { target }) => {
    if (!target.validity.valid) app.tell(`nodes are numbered from 0 to ${last}`);
    else if (target.value && !nodes.includes(target.valueAsNumber)) toggle(target.valueAsNumber);
    target.value = "";
  };
  const hide = (/** @type {string} */ kind) =>
    choose(nodes, hidden.includes(kind) ? hidden.filter((one) => one !== kind) : [...hidden, kind]);
  return html(
    "div.chooser",
    {},
    html(
      "p.actions",
      { role: "group", "aria-label": "Lanes" },
      offered.map((node) => chip(laneOf(app, committee, node).name, nodes.includes(node), () => toggle(node))),
      html("label.note", {}, "Add node ", html("input", { type: "number", min: 0, max: last, onchange })),
    ),
    html(
      "p.actions",
      { role: "group", "aria-label": "Kinds" },
      [...new Set([...kinds, ...hidden])].map((kind) =>
        chip(kindInWords(kind), !hidden.includes(kind), () => hide(kind)),
      ),
    ),
  );
}
