// What the protocol promises, what it assumes, and what the auditor has found.

import { html } from "../dom.js";
import { sentence } from "../format.js";
import { explained } from "../terms.js";
import { faultyShares } from "../views/health.js";
import { icon, table } from "../views/parts.js";
import { explainVerdict } from "../views/verdict.js";
import { ASSUMPTIONS, PROMISES } from "../words.js";

/** @import { App } from "../app.js" */
/** @import { Detail } from "./dialog.js" */

/** @param {App} app @returns {Detail} */
export function promises(app) {
  const { finished } = app.network;
  const shares = faultyShares(app.network).map(({ name, size, hostile, down }) => [
    name,
    String(size),
    String(hostile),
    String(down),
    html(
      "span",
      { class: 2 * (hostile + down) >= size && "negative" },
      `${Math.round((100 * (hostile + down)) / size)}%`,
    ),
  ]);
  return {
    title: "Promises and assumptions",
    body: [
      html(
        "p",
        {},
        "An auditor outside the nodes checks each of these in every round. The promises are owed only while the assumptions hold.",
      ),
      finished && html("p.hint", {}, html("b", {}, "Verdict: "), `${explainVerdict(finished)}.`),
      html("h3", {}, "The protocol promises"),
      list(app, PROMISES, "bad"),
      html("h3", {}, "It assumes"),
      list(app, ASSUMPTIONS, "wary"),
      html("h3", {}, "Faulty nodes just now: each share must stay under one half"),
      table(["Group", "Nodes", "Hostile", "Down", "Share"], shares),
    ],
  };
}

/** @param {App} app @param {Record<string, string>} meanings @param {string} tone */
function list(app, meanings, tone) {
  return html(
    "ul.promises",
    {},
    Object.entries(meanings).map(([name, says]) => {
      const alarms = app.network.alarms.get(name) ?? [];
      return html(
        "li",
        { class: alarms.length ? tone : "good" },
        icon(alarms.length ? "alert" : "check"),
        html("b", {}, name),
        html(
          "div",
          {},
          explained(app, says),
          alarms.map(({ round, tick, detail, excused }) =>
            html(
              "p.finding",
              {},
              html(
                "button.link",
                { onclick: () => app.seek(tick).then(() => app.show({ detail: null })) },
                `Round ${round}`,
              ),
              ": ",
              explained(app, sentence(detail)),
              excused && " A broken assumption explains this.",
            ),
          ),
        ),
      );
    }),
  );
}
