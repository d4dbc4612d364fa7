// Make a payment, and follow it from its home shard to a block or to its rejection.

import { html } from "../dom.js";
import { sentence, spaced } from "../format.js";
import { hash, picker } from "../views/parts.js";
import { DECISIONS, transactionFinder } from "./transaction.js";

/** @import { App } from "../app.js" */
/** @import { Journey } from "../model/network.js" */
/** @import { Payment } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

/** @type {[string | undefined, string][]} */
const FLAWS = [
  [undefined, "Honestly"],
  ["bad-signature", "With a forged signature"],
  ["double-spend", "Spending a coin twice"],
  ["overspend", "With more than it has"],
  ["no-such-coin", "With a coin that never was"],
];

const MOST_AMOUNT = 1_000_000_000;

/** What the form holds. @type {{ from: number, to: number, amount: number, invalid?: string }} */
const order = { from: 0, to: 1, amount: 100 };

/** @param {App} app @returns {Detail} */
export function pay(app) {
  const payments = [...app.network.payments.values()].toReversed();
  return {
    title: "Payments",
    body: [
      app.obstacle ? html("p.note", {}, app.obstacle) : form(app),
      payments.length === 0 &&
        html("p.note", {}, "A payment made here, or with ", html("code", {}, "cycledger pay"), ", is followed below."),
      payments.length > 0 &&
        app.drives &&
        !app.moving &&
        html(
          "p.actions",
          {},
          html("button", { onclick: () => app.step("phase") }, "Next phase"),
          html("span.note", {}, "The network is paused."),
        ),
      payments.map((payment) => journey(app, payment)),
      transactionFinder(app),
    ],
  };
}

/** @param {App} app */
function form(app) {
  const shards = app.network.settings?.committees ?? 1;
  const choices = Array.from(
    { length: shards },
    (_, shard) => /** @type {[number, string]} */ ([shard, `Shard ${shard}`]),
  );
  const shard = (/** @type {"from" | "to"} */ end, /** @type {string} */ label) =>
    html(
      "label",
      {},
      label,
      picker(label, choices, (order[end] %= shards), (chosen) => (order[end] = chosen)),
    );
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    app.act({ type: "pay", ...order });
  };
  const onchange = (/** @type {{ target: HTMLInputElement }} */ { target }) =>
    void (target.validity.valid && (order.amount = target.valueAsNumber));
  return html(
    "form.payment",
    { onsubmit },
    shard("from", "From"),
    shard("to", "To"),
    html(
      "label",
      {},
      "Amount",
      html("input", { type: "number", min: 1, max: MOST_AMOUNT, required: true, value: order.amount, onchange }),
    ),
    html(
      "label",
      {},
      "How",
      picker("How", FLAWS, order.invalid, (flaw) => (order.invalid = flaw)),
    ),
    html("button.primary", {}, "Pay"),
  );
}

/** @param {App} app @param {Journey} payment */
function journey(app, payment) {
  const { steps } = payment;
  const awaited = nextStep(payment);
  return html(
    "article.journey",
    {},
    html("h3", {}, "Payment ", steps[0].name && `${steps[0].name} `, hash(steps[0].id)),
    html(
      "ol.steps",
      {},
      steps.map((step) =>
        html(
          "li",
          { class: step.status === "rejected" || isRefused(payment, step) ? "failed" : "done" },
          html("h4", {}, `Round ${step.round}: ${isRefused(payment, step) ? "voted down" : step.status}`),
          html("p", {}, tell(app, payment, step)),
        ),
      ),
      awaited && html("li.next", {}, html("h4", {}, awaited)),
    ),
  );
}

/**
 * Whether a step is its home's vote against it. The tallies of earlier rounds are not at hand, but their blocks are.
 * @param {Journey} payment @param {Payment} step
 */
function isRefused({ decisions, steps }, { status, home, round }) {
  const rejected = steps.some(
    (later) => later.round === round && later.reason?.startsWith(`committee ${home} voted No`),
  );
  return status === "listed" && (decisions[home] === "N" || rejected);
}

/** @param {App} app @param {Journey} payment @param {Payment} step */
function tell(app, payment, step) {
  const [{ early, decisions, steps }, { status, home, shards, reason, round }] = [payment, step];
  if (status === "sent") return `Handed to the key members of its home, committee ${home}.`;
  if (isRefused(payment, step)) return `Committee ${home} voted No.`;
  if (status === "listed") return `Voted on, but committee ${home} did not accept it then.`;
  if (status === "rejected") return sentence(spaced(reason ?? "the committee voted No"));
  if (status === "committed") {
    return [
      early ? `Committee ${home} made it final in a block of its own, ahead of ` : "The referees packed it into ",
      html("button.link", { onclick: () => app.show({ detail: `block:${round}` }) }, `block ${round}`),
    ];
  }
  const unheard = steps.at(-1)?.status === "accepted" ? "must agree too" : "had a say too";
  const others = shards.filter((shard) => shard !== home);
  return [
    `Committee ${home} voted Yes.`,
    others.map((shard) => ` Committee ${shard} ${DECISIONS[decisions[shard]] ?? unheard}.`),
  ];
}

/** @param {Journey} payment */
function nextStep(payment) {
  const { steps, decisions } = payment;
  const last = steps[steps.length - 1];
  if (last.status === "committed" || last.status === "rejected") return null;
  if (Object.values(decisions).includes("N")) return "Waiting for the block to reject it";
  return last.status === "accepted" ? "Waiting for the block" : "Waiting for the next vote";
}
