// A block: its transactions, and the roster that it sets for the next round.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, reasonOf, whole } from "../format.js";
import { facts, hash, nodeLinks, table } from "../views/parts.js";
import { transactionLink } from "./transaction.js";

/** @import { App } from "../app.js" */
/** @import { ChainLine } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

const MOST_ROWS = 100;

/** @type {Lookup<ChainLine>} */
const lookup = new Lookup();

/** @param {App} app @param {string} number @returns {Detail | null} */
export function block(app, number) {
  if (!/^\d{1,9}$/.test(number)) return null;
  const round = Number(number);
  const last = app.live.network.blocks.at(-1)?.round ?? 0;
  const { value, error } = lookup.want(`${app.live.run} ${round} ${round <= last}`, `blocks/${round}`, app.changed);
  const turn = (/** @type {number} */ to, /** @type {string} */ text) =>
    html("button", { disabled: to < 1 || to > last, onclick: () => app.show({ detail: `block:${to}` }) }, text);
  return {
    title: `Block ${round}`,
    tools: [turn(round - 1, "Previous"), turn(round + 1, "Next")],
    body:
      value && round > 0
        ? contents(app, value)
        : html(
            "div.empty",
            {},
            html("p", {}, error ? reasonOf(error) : round ? "Loading…" : "Blocks are numbered from 1."),
          ),
  };
}

/** @param {App} app @param {ChainLine} line */
function contents(app, line) {
  const { next, transactions } = line;
  const summary = app.live.network.blocks.find(({ round }) => round === line.round);
  return [
    facts([
      ["Hash", hash(line.hash)],
      ["Parent", hash(line.parent)],
      ["Randomness", hash(line.randomness)],
      ["Signed by", count(line.certificate.length, "referee")],
      ["Fees", whole(line.fees)],
      ["Punished", line.punished.length ? nodeLinks(app, line.punished) : "nobody"],
    ]),
    line.fined.length > 0 && html("p.actions", {}, "Fined for a lie in a pre-query:", nodeLinks(app, line.fined)),
    line.committee_blocks.length > 0 && [
      html("h3", {}, `It commits to ${count(line.committee_blocks.length, "block")} of the committees' own`),
      table(
        ["Committee", "Hash", "Transactions"],
        line.committee_blocks.map((own) => [own.committee, hash(own.hash), whole(own.transactions.length)]),
      ),
    ],
    html("h3", {}, `Next round: ${count(next.participants.length, "registered node")}`),
    table(
      ["Seat", "Leader", "Partial set, or the referees"],
      [
        ["Referees", "", nodeLinks(app, next.referees)],
        ...next.leaders.map((leader, index) => [
          `Committee ${index}`,
          nodeLinks(app, [leader]),
          nodeLinks(app, next.partial_sets[index]),
        ]),
      ],
    ),
    html(
      "h3",
      {},
      count(transactions.length, "transaction"),
      summary && `, ${whole(summary.cross_shard)} of them cross-shard; ${whole(summary.rejected)} rejected`,
    ),
    table(
      ["Id", "Spends", "Pays"],
      transactions.slice(0, MOST_ROWS).map(({ id, inputs, outputs }) => [
        transactionLink(app, id),
        count(inputs.length, "coin"),
        outputs
          .slice(0, 3)
          .map(({ amount, shard }) => `${whole(amount)} to shard ${shard}`)
          .join(", ") + (outputs.length > 3 ? ", …" : ""),
      ]),
    ),
    line.rejected.length > 0 &&
      html(
        "p.nodes",
        {},
        "Rejected:",
        line.rejected.slice(0, MOST_ROWS).map(({ id }) => transactionLink(app, id)),
      ),
    html(
      "p.note",
      {},
      transactions.length > MOST_ROWS && `These are the first ${MOST_ROWS}. `,
      html("a", { href: `api/blocks/${line.round}`, target: "_blank" }, "The whole block as JSON"),
    ),
  ];
}
