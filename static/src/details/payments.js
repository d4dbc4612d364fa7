// Make a payment, and follow it from its home shard to a block or to its rejection.

import { html } from "../dom.js";
import { sentence, spaced } from "../format.js";
import { hash, picker } from "../views/parts.js";

/** @import { App } from "../app.js" */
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
      payments.map((steps) => journey(app, steps)),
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
    (order.amount = target.valueAsNumber || 1);
  return html(
    "form.payment",
    { onsubmit },
    shard("from", "From"),
    shard("to", "To"),
    html(
      "label",
      {},
      "Amount",
      html("input", { type: "number", min: 1, required: true, value: order.amount, onchange }),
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

/** @param {App} app @param {Payment[]} steps */
function journey(app, steps) {
  const { id, home, shards } = steps[0];
  const others = shards.filter((shard) => shard !== home);
  const last = steps[steps.length - 1];
  /** @type {Record<string, string>} */
  const told = {
    sent: `Handed to the key members of its home, committee ${home}.`,
    listed: "Voted on, but without a majority yet, so it waits.",
    accepted: `Committee ${home} voted Yes.${others.length ? ` Shard ${others.join(" and ")} must agree too.` : ""}`,
    committed: last.early
      ? `Committee ${home} made it final in a block of its own, ahead of `
      : "The referees packed it into ",
    rejected: sentence(spaced(last.reason ?? "the committee voted No")),
  };
  const awaited = {
    sent: "Waiting for the next vote",
    listed: "Waiting for the next vote",
    accepted: "Waiting for the block",
  }[last.status];
  return html(
    "article.journey",
    {},
    html("h3", {}, "Payment ", hash(id)),
    html(
      "ol.steps",
      {},
      steps.map(({ status, round }) =>
        html(
          "li",
          { class: status === "rejected" ? "failed" : "done" },
          html("h4", {}, `Round ${round}: ${status}`),
          html(
            "p",
            {},
            told[status],
            status === "committed" &&
              html("button.link", { onclick: () => app.show({ detail: `block:${round}` }) }, `block ${round}`),
          ),
        ),
      ),
      awaited && html("li.next", {}, html("h4", {}, awaited)),
    ),
  );
}
