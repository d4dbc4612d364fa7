// Health at a glance: the auditor's findings, each group's share of faulty nodes, and throughput.

import { html } from "../dom.js";
import { count, whole } from "../format.js";
import { ASSUMPTIONS, PROMISES } from "../words.js";
import { icon } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Network } from "../model/network.js" */

const BLOCKS_SHOWN = 12;

/** How many of the referees, and of each committee, are hostile or down. @param {Network} network */
export function faultyShares(network) {
  const groups = [
    { name: "Referees", short: "R" },
    ...network.committees.map((_, index) => ({ name: `Committee ${index}`, short: String(index) })),
  ].map((group) => ({ ...group, size: 0, hostile: 0, down: 0 }));
  for (const node of network.nodes) {
    if (node.role === "none") continue;
    const group = groups[(node.committee ?? -1) + 1];
    group.size++;
    if (node.hostile) group.hostile++;
    else if (node.down) group.down++;
  }
  return groups.filter(({ size }) => size > 0);
}

/** @param {App} app */
export function health(app) {
  const { network } = app;
  const pill = (
    /** @type {Record<string, string>} */ names,
    /** @type {string} */ noun,
    /** @type {string} */ tone,
  ) => {
    const all = Object.keys(names);
    const broken = all.filter((name) => network.alarms.has(name));
    const text = broken.length
      ? `${broken.length === 1 ? broken[0] : count(broken.length, noun)} broke`
      : `${count(all.length, noun)} hold`;
    return html(
      "button.pill",
      { class: broken.length ? tone : "good", onclick: () => app.show({ detail: "promises" }) },
      icon(broken.length ? "alert" : "check"),
      html("span", {}, text),
    );
  };
  return [
    html("header", {}, pill(PROMISES, "promise", "bad"), pill(ASSUMPTIONS, "assumption", "wary")),
    html("div.gauges", {}, shares(app), throughput(app)),
  ];
}

/** @param {App} app */
function shares(app) {
  const groups = faultyShares(app.network);
  // Before sortition a committee is only its key members, and its share means nothing.
  const height = (/** @type {number} */ part, /** @type {number} */ size) =>
    `height:${app.network.sorted ? (100 * part) / size : 0}%`;
  return html(
    "figure",
    {},
    html(
      "figcaption",
      {},
      html("b", {}, "Hostile or down"),
      html("button.link", { onclick: () => app.show({ detail: "odds" }) }, "Odds of a capture…"),
    ),
    html(
      "div.bars.shares",
      { class: groups.length > 9 && "dense" },
      groups.map(({ name, short, size, hostile, down }) => {
        const label = `${name}: ${hostile} hostile and ${down} down of ${size}`;
        return html(
          "button.bar",
          { title: label, "aria-label": label, onclick: () => app.show({ detail: "promises" }) },
          html("i.hostile", { style: height(hostile, size) }),
          html("i.down", { style: height(down, size) }),
          html("small", {}, short),
        );
      }),
      html("span.half", {}, "½"),
    ),
  );
}

/** @param {App} app */
function throughput(app) {
  const blocks = app.network.blocks.slice(-BLOCKS_SHOWN);
  const most = Math.max(1, ...blocks.map(({ transactions }) => transactions));
  const last = blocks.at(-1);
  return html(
    "figure",
    {},
    html(
      "figcaption",
      {},
      html("b", {}, "Transactions per block"),
      last
        ? [`${whole(last.transactions)} (`, html("i.key"), ` ${whole(last.cross_shard)} cross-shard)`]
        : "No block yet",
    ),
    html(
      "div.bars.blocks",
      { class: blocks.length > 6 && "dense" },
      blocks.map(({ round, transactions, cross_shard }) => {
        const label = `Block ${round}: ${count(transactions, "transaction")}, ${whole(cross_shard)} cross-shard`;
        return html(
          "button.bar",
          { title: label, "aria-label": label, onclick: () => app.show({ detail: `block:${round}` }) },
          html("i.local", { style: `height:${(100 * (transactions - cross_shard)) / most}%` }),
          html("i.cross", { style: `height:${(100 * cross_shard) / most}%` }),
          html("small", {}, round),
        );
      }),
    ),
  );
}
