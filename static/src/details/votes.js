// A committee's vote matrix: members by transactions, with the scores that follow.

import { html, svg } from "../dom.js";
import { glyph } from "../draw/glyphs.js";
import { count, signed, whole } from "../format.js";
import { hash, nodeLink, switcher } from "../views/parts.js";
import { committeeDetail, inOrderOfSeat, nothingYet } from "./committee.js";

/** @import { App } from "../app.js" */
/** @import { Committee } from "../model/network.js" */
/** @import { Tally } from "../types.js" */

/** @type {[string, string][]} */
const VOTES = [
  ["intra", "Own shard"],
  ["inter", "From other shards"],
];
/** @type {[string, string][]} */
const OWN_BLOCKS = [1, 2, 3].map((number) => [`block-${number}`, `Block ${number}`]);
const MOST_COLUMNS = 400;
/** Up to this many columns, cells are drawn apart. */
const FEW_COLUMNS = 160;

/** @param {App} app @param {string} number @param {string} step */
export function votes(app, number, step = "intra") {
  const index = Number(number);
  const committee = app.network.committees[index];
  if (!committee) return null;
  const tally = committee.tallies.findLast((one) => one.step === step);
  const choice = switcher([...(app.network.protocol.parallel_blocks ? OWN_BLOCKS : []), ...VOTES], step, (chosen) =>
    app.show({ detail: `votes:${index}:${chosen}` }),
  );
  const body = tally
    ? matrix(app, committee, tally)
    : nothingYet(app, "The committee has not held this vote yet in this round.");
  return committeeDetail(app, index, "votes", choice, body);
}

/** One row of votes. A No is taller than a Yes, so that colour is not the only difference. @param {string} row @param {number} columns */
function strip(row, columns) {
  const shown = row.slice(0, columns);
  const cells = (/** @type {string} */ vote, /** @type {number} */ top, /** @type {number} */ height) => {
    const apart = columns <= FEW_COLUMNS;
    const runs = [...shown.matchAll(new RegExp(apart ? vote : `${vote}+`, "g"))];
    return runs
      .map((run) => `M${run.index} ${top}h${run[0].length - (apart ? 0.12 : 0)}v${height}H${run.index}z`)
      .join("");
  };
  return svg(
    "svg",
    {
      class: "strip",
      viewBox: `0 0 ${columns} 10`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": countVotes(row),
    },
    svg("path", { class: "yes", d: cells("Y", 2, 6) }),
    svg("path", { class: "no", d: cells("N", 0, 10) }),
  );
}

/** @param {string} row */
function countVotes(row) {
  const of = (/** @type {string} */ vote) => whole(row.split(vote).length - 1);
  return `${of("Y")} Yes, ${of("N")} No, ${of("?")} Unknown`;
}

/** @param {App} app @param {Committee} committee @param {Tally} tally */
export function matrix(app, { scores, certificates }, tally) {
  const total = tally.decision.length;
  if (total === 0) return html("div.empty", {}, html("p", {}, "There was no transaction to vote on."));
  const columns = Math.min(total, MOST_COLUMNS);
  const certificate = certificates.find(({ step, term }) => step === tally.step && term === tally.term);
  const trace = (/** @type {MouseEvent & { currentTarget: Element }} */ { clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    app.open(
      `transaction:${tally.transactions[Math.min(columns - 1, Math.max(0, Math.floor(((clientX - left) / width) * columns)))]}`,
    );
  };
  const askWhy = (/** @type {number} */ node) => app.seek(tally.tick).then(() => app.open(`inside:${node}`));
  const rows = inOrderOfSeat(app, tally.committee).map((node) => {
    const [row, score] = [tally.votes[node.id], scores?.[node.id]];
    return html(
      "tr",
      {},
      html("th", { scope: "row" }, glyph(node.role, node.condition), nodeLink(app, node.id, String(node.id))),
      row
        ? html("td.traceable", { onclick: trace }, strip(row, columns))
        : html(
            "td",
            {},
            html("span.note", {}, "no vote in the leader's tally "),
            html("button.link", { onclick: () => askWhy(node.id) }, "Why?"),
          ),
      html("td.score", { class: (score ?? 0) < 0 && "negative" }, score === undefined ? "…" : signed(score)),
    );
  });
  return [
    html(
      "p.preamble",
      {},
      "Each row is a member and each column a transaction, which a click traces. A score is the cosine between a member's votes and the decisions, over all the round's votes: +1 for full agreement, −1 for the opposite.",
    ),
    html(
      "ul.legend",
      {},
      [
        ["Y", "Yes"],
        ["N", "No"],
        ["?", "Unknown: not judged"],
      ].map(([vote, text]) => html("li", {}, strip(vote, 1), text)),
      html(
        "li.apart",
        {},
        total > columns ? `First ${columns} of ${count(total, "transaction")}` : count(total, "transaction"),
      ),
      certificate &&
        html(
          "li",
          {},
          `Certified by ${certificate.signers.length}, with ${certificate.quorum} needed:`,
          hash(certificate.digest),
        ),
    ),
    html(
      "table.matrix",
      {},
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          html("th", {}, "Decision"),
          html("td.traceable", { title: countVotes(tally.decision), onclick: trace }, strip(tally.decision, columns)),
          html("th.score", {}, "Score"),
        ),
      ),
      html("tbody", {}, rows),
    ),
  ];
}
