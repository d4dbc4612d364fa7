// The paper's two extensions, in a run that has them: badges on the map, and a tab that explains them.

import { html } from "../dom.js";
import { count, whole } from "../format.js";
import { nodeLink, table } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Spot } from "../draw/layout.js" */
/** @import { Committee, Network } from "../model/network.js" */
/** @import { CommitteeBlock } from "../types.js" */

/** @param {Network} network */
export const hasExtensions = ({ protocol }) => protocol.pre_query || protocol.parallel_blocks;

/** @param {Committee} committee @param {"asked" | "denied"} field */
const coins = ({ queries }, field) => queries.reduce((sum, query) => sum + query[field], 0);

/** @param {App} app @param {CommitteeBlock} block @param {string | number} text @param {string} [style] */
function blockTile(app, { committee, number, transactions }, text, style) {
  const label = `Own block ${number} of committee ${committee}: ${count(transactions.length, "transaction")}`;
  const onclick = () => app.show({ detail: `votes:${committee}:block-${number}` });
  return html("button.tile.own", { style, title: label, "aria-label": label, onclick }, text);
}

/** In the upper corners beside a disc: its own blocks, and the coins denied to it. @param {App} app @param {number} index @param {Spot} disc */
export function badges(app, index, { x, y, radius }) {
  const committee = app.network.committees[index];
  const size = Math.min(26, Math.max(9, radius * 0.22));
  const at = (/** @type {number} */ angle) => {
    const [left, top] = [x + (radius + 0.75 * size) * Math.sin(angle), y - (radius + 0.75 * size) * Math.cos(angle)];
    return `left:${left}px;top:${top}px;min-width:${size}px;height:${size}px;font-size:${0.7 * size}px`;
  };
  const apart = (1.3 * size) / (radius + size);
  const denied = `Committee ${index} was denied ${whole(coins(committee, "denied"))} of ${count(coins(committee, "asked"), "coin")}`;
  return html(
    "div.badges",
    {},
    committee.blocks.map((block) => blockTile(app, block, block.number, at(-Math.PI / 4 + (block.number - 2) * apart))),
    committee.queries.length > 0 &&
      html(
        "button.tile.denied",
        { style: at(Math.PI / 4), title: denied, "aria-label": denied, onclick: () => app.show({ tab: "extensions" }) },
        coins(committee, "denied"),
      ),
  );
}

/** @param {Network} network */
export function extensionsLegend({ protocol }) {
  return [
    protocol.parallel_blocks && html("li", {}, html("i.tile.own", {}, 1), "Own block"),
    protocol.pre_query && html("li", {}, html("i.tile.denied", {}, 3), "Coins denied"),
  ];
}

/** @param {App} app */
export function extensions(app) {
  const { protocol } = app.network;
  return html("div.introduction", {}, protocol.pre_query && preQuery(app), protocol.parallel_blocks && ownBlocks(app));
}

/** @param {App} app */
function preQuery(app) {
  const { committees, blocks, round } = app.network;
  const last = blocks.at(-1);
  const fine = blocks.findLast(({ fined }) => fined.length > 0);
  return [
    html("h3", {}, "Leaders ask before they pack"),
    html(
      "p",
      {},
      "A leader asks other leaders whether their coins exist. Nobody votes on what they deny. The referees test each signed answer, and fine a liar.",
    ),
    table(
      [`Round ${round}`, "Coins asked", "Denied"],
      committees.map((one, index) => [`Committee ${index}`, whole(coins(one, "asked")), whole(coins(one, "denied"))]),
    ),
    last && html("p", {}, `Block ${last.round} rejected ${count(last.set_aside, "transaction")} without a vote.`),
    fine?.fined.map((node) =>
      html(
        "p.in-force",
        {},
        html(
          "span",
          {},
          `Block ${fine.round} fined `,
          nodeLink(app, node),
          " for a lie: one point of reputation, and no score.",
        ),
      ),
    ),
  ];
}

/** @param {App} app */
function ownBlocks(app) {
  const { committees, blocks, round } = app.network;
  const last = blocks.at(-1);
  return [
    html("h3", {}, "Committees publish their own blocks"),
    html(
      "p",
      {},
      "With the referees' permission, each makes up to three within a round. They are final at once, so their coins can be spent in the same round.",
    ),
    table(
      [`Round ${round}`, "Transactions in each"],
      committees.map((one, index) => [
        `Committee ${index}`,
        html(
          "span.nodes",
          {},
          one.blocks.map((block) => blockTile(app, block, block.transactions.length)),
        ),
      ]),
    ),
    last &&
      html(
        "p",
        {},
        `${whole(last.early)} of block ${last.round}'s ${count(last.transactions, "transaction")} were final before it.`,
      ),
  ];
}

/** What the extensions are doing just now, if that says more than the phase's own sentence. @param {Network} network */
export function extensionNews({ protocol, phase, round, committees, blocks }) {
  const [liar] = blocks.at(-1)?.round === round ? (blocks.at(-1)?.fined ?? []) : [];
  if (liar !== undefined)
    return `Leader ${liar} denied coins that exist. Its signed answer proves the lie, and the block fines it.`;
  if (phase !== "intra" || committees.every(({ tallies }) => tallies.some(({ step }) => step === "intra"))) return null;
  if (protocol.parallel_blocks)
    return "Each committee votes on its own shard's transactions, and publishes up to three blocks of its own.";
  return protocol.pre_query
    ? "Leaders first ask each other which coins exist. Their committees then vote on what is left."
    : null;
}
