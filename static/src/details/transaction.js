// Any transaction's way through its committees, to the block that commits or rejects it.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, list, shortHash, whole } from "../format.js";
import { untilAnswered } from "../views/parts.js";
import { insideLink } from "./mail.js";

/** @import { App } from "../app.js" */
/** @import { Trace } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

/** @type {Record<string, string>} */
export const DECISIONS = { Y: "voted Yes", N: "voted No", "?": "found no majority" };
const MOST_NAMED = 12;

/** @type {Lookup<Trace>} */
const lookup = new Lookup();
let typed = "";

/** An id that opens its transaction. @param {App} app @param {string} id */
export function transactionLink(app, id) {
  return html(
    "button.link",
    { title: id, onclick: () => app.open(`transaction:${id}`) },
    html("code", {}, shortHash(id)),
  );
}

/** Asks for an id. @param {App} app */
export function transactionFinder(app) {
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    app.open(`transaction:${typed.replace("…", "").trim().toLowerCase()}`);
  };
  const oninput = (/** @type {{ target: HTMLInputElement }} */ { target }) => void (typed = target.value);
  const label = "Any transaction's id, or its first eight digits";
  const field = {
    type: "text",
    "aria-label": label,
    placeholder: label,
    title: label,
    required: true,
    value: typed,
    oninput,
  };
  return html(
    "form.actions",
    { onsubmit },
    html("input", { ...field, pattern: "\\s*[0-9a-fA-F]{8,64}…?\\s*" }),
    html("button", {}, "Trace"),
  );
}

/** @param {App} app @param {string} id @returns {Detail | null} */
export function transaction(app, id) {
  if (!/^[0-9a-f]{8,64}$/.test(id ?? "")) return null;
  const { round, phase } = app.live.network;
  const isSettled = lookup.value?.id.startsWith(id) && lookup.value.transaction;
  const version = isSettled || app.moving ? (isSettled ? 0 : `${round} ${phase}`) : app.version;
  const { value } = lookup.want(`${app.live.run} ${id}`, `transactions/${id}`, app.changed, version);
  return { title: `Transaction ${shortHash(id)}`, body: untilAnswered(lookup) ?? (value && journey(app, value)) };
}

/** @param {App} app @param {Trace} trace */
function journey(app, { votes, outcome, transaction: committed }) {
  const coins = /** @type {{ inputs: string[], outputs: { amount: number, shard: number }[] } | null} */ (committed);
  const pays = coins?.outputs.slice(0, MOST_NAMED).map(({ amount, shard }) => `${whole(amount)} to shard ${shard}`);
  return [
    coins &&
      html(
        "p",
        {},
        `It spends ${count(coins.inputs.length, "coin")}, and pays ${list(pays ?? [])}${coins.outputs.length > MOST_NAMED ? ", among others" : ""}.`,
      ),
    html(
      "ol.steps.trace",
      {},
      votes.map((one) => vote(app, one)),
      outcome
        ? html(
            "li",
            { class: outcome.committed ? "done" : "failed" },
            html("h4", {}, `Round ${outcome.round}: ${outcome.committed ? "committed" : "rejected"}`),
            html("p", {}, settlement(app, outcome, votes.length > 0)),
          )
        : html("li.next", {}, html("h4", {}, "No block has settled it yet")),
    ),
  ];
}

/** @param {App} app @param {Trace["votes"][number]} traced */
function vote(app, { round, tick, committee, step, term, decision, yes, no, unknown, certified }) {
  const phase = step === "inter" ? "inter" : "intra";
  const against = { Y: no, N: yes }[decision] ?? [];
  const visit = (/** @type {string} */ detail) => () => app.seek(certified ?? tick).then(() => app.open(detail));
  const under = term > 0 ? ", under a new leader," : "";
  return html(
    "li",
    { class: decision === "Y" ? "done" : "failed" },
    html(
      "h4",
      {},
      `Round ${round}, tick ${whole(tick)}: ${phase === "inter" ? "at another shard that it touches" : "at its home"}`,
    ),
    html(
      "p",
      {},
      `Committee ${committee}${under} ${DECISIONS[decision]}: ${yes.length} Yes, ${no.length} No, ${unknown.length} Unknown. `,
      certified === null ? "This tally has no certificate." : `Certified in tick ${whole(certified)}.`,
    ),
    html(
      "p.nodes",
      {},
      html("button.link", { onclick: visit(`votes:${committee}:${step}`) }, "All votes"),
      html("button.link", { onclick: visit(`messages:${committee}:${phase}`) }, "The messages"),
      against.length > 0 && [
        html("span.note", {}, "Against the decision:"),
        against.slice(0, MOST_NAMED).map((node) => insideLink(app, node, String(node))),
      ],
    ),
  );
}

/** @param {App} app @param {NonNullable<Trace["outcome"]>} outcome @param {boolean} wasVotedOn */
function settlement(app, { round, committed, by }, wasVotedOn) {
  const block = html("button.link", { onclick: () => app.open(`block:${round}`) }, `block ${round}`);
  if (committed)
    return [
      by === null ? "The referees packed it into " : `Committee ${by} made it final in a block of its own, ahead of `,
      block,
    ];
  if (!wasVotedOn) return ["No committee voted on it: a pre-query denied its coin. It is rejected in ", block];
  return [
    by === null ? "Another transaction spent its coin first, in " : `The No of committee ${by} rejects it in `,
    block,
  ];
}
