// Go on differently from the moment in view, and compare what came of it with the run that was left.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, sentence, whole } from "../format.js";
import { picker, untilAnswered } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Comparison } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

/** @type {[string, string][]} */
const ENGINES = [
  ["processes", "Real processes"],
  ["sim", "Simulated nodes, which is quicker"],
];

/** @type {string | undefined} */
let engine;
/** @type {Lookup<Comparison>} */
const lookup = new Lookup();

/** @param {App} app @returns {Detail} */
export function branch(app) {
  const tick = app.timeline.now;
  const title = `Branch after tick ${whole(tick)}`;
  const about = html(
    "p",
    {},
    "A new run takes over the past up to this tick, and waits for you there. The run that is left keeps its record.",
  );
  if (app.live.mode === "replay")
    return {
      title,
      body: [about, html("p", {}, "In a terminal: ", html("code", {}, `cycledger up --from RUN --tick ${tick}`))],
    };
  if (!app.mayCommand) return { title, body: html("p.note", {}, "This link is view-only.") };
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    app.branch({ type: "branch", tick, engine });
  };
  return {
    title,
    body: [
      about,
      !app.inPast &&
        html("p.note", {}, "To branch earlier, first go back with the slider or a story's “Rewind to its start”."),
      html(
        "form.actions",
        { onsubmit },
        picker("Engine", ENGINES, engine ?? app.network.settings?.engine ?? "", (chosen) => (engine = chosen)),
        html("button.primary", { disabled: app.branching }, app.branching ? "Playing the past again…" : "Branch"),
      ),
    ],
  };
}

/** @param {App} app @returns {Detail | null} */
export function compare(app) {
  const origin = app.live.clock.branch;
  if (!origin) return null;
  const { value } = lookup.want(app.live.run, "comparison", app.changed, app.live.network.seq);
  return {
    title: `Two futures after tick ${whole(origin.tick)}`,
    body: untilAnswered(lookup) ?? (value && futures(app, value)),
    wide: true,
  };
}

/** @param {App} app @param {Comparison} comparison */
function futures(app, { runs, differs_at: differsAt }) {
  const reach = Math.min(...runs.map(({ tick }) => tick));
  const ticks = [...new Set(runs.flatMap(({ events, tick }) => [...events.map((event) => event.tick), tick]))];
  const head = (/** @type {Comparison["runs"][number]} */ run, /** @type {number} */ index) => {
    const totals = [
      ["block", "block"],
      ["eviction", "eviction"],
      ["violation", "broken promise"],
    ].map(([type, noun]) => count(run.events.filter((event) => event.type === type).length, noun));
    const title = index ? "This branch" : `The run that was left, ${run.name}`;
    return html("th", {}, title, html("p.note", {}, `Through tick ${whole(run.tick)}: ${totals.join(", ")}`));
  };
  const cell =
    (/** @type {number} */ tick) => (/** @type {Comparison["runs"][number]} */ run, /** @type {number} */ index) =>
      html(
        "td",
        {},
        run.events
          .filter((event) => event.tick === tick)
          .map(({ says, shared }) =>
            html("p", { class: shared ? "note" : tick <= reach && "differs" }, sentence(says)),
          ),
        tick === run.tick &&
          html(
            "p.note.end",
            {},
            run.more ? "The comparison ends here." : index ? "It has come this far." : "It was left here.",
          ),
      );
  const hasRun = runs[1].events.length > 0 || runs[1].tick > (app.live.clock.branch?.tick ?? 0);
  return [
    html(
      "p",
      {},
      differsAt !== null
        ? `The two differ from tick ${whole(differsAt)} on. What only one of them has is marked.`
        : hasRun
          ? `The two are the same as far as both have come, which is tick ${whole(reach)}.`
          : "The branch has not gone on yet. Give it a fault, and let it run.",
    ),
    html(
      "table.plain.futures",
      {},
      html("thead", {}, html("tr", {}, html("th", {}, "Tick"), runs.map(head))),
      html(
        "tbody",
        {},
        ticks
          .sort((left, right) => left - right)
          .map((tick) => html("tr", {}, html("td", {}, whole(tick)), runs.map(cell(tick)))),
      ),
    ),
  ];
}
