// This run as a scenario, and the runs that the dashboard showed before it.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count } from "../format.js";
import { icon, iconButton } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Detail } from "./dialog.js" */

/** @typedef {{ run: string, name: string, round: number, evictions: number }} Run */

/** @type {Lookup<Run[]>} */
const lookup = new Lookup();

/** @param {App} app */
const earlierRuns = ({ live, changed }) => (live.run && lookup.want(live.run, "runs", changed).value) || [];

/** Downloads the run, or asks which one if there have been several. @param {App} app */
export function downloadButton(app) {
  if (earlierRuns(app).length > 0)
    return iconButton("download", "Download a run as a scenario", () => app.show({ detail: "downloads" }));
  const label = "Download this run as a scenario";
  const link = { href: "api/scenario", download: "scenario.toml", title: label, "aria-label": label };
  return html("a.button.quiet.square.download", link, icon("download"));
}

/** @param {App} app @returns {Detail} */
export function downloads(app) {
  const { settings, round, evictions } = app.live.network;
  const present = { run: app.live.run, name: settings?.name ?? "", round, evictions: evictions.length };
  const offer = (/** @type {Run} */ run) =>
    html(
      "li",
      {},
      html(
        "div",
        {},
        html("b", {}, run.name),
        html(
          "p.note",
          {},
          `${run === present ? "This run" : "Earlier"}: ${count(run.round, "round")}, ${count(run.evictions, "eviction")}`,
        ),
      ),
      html(
        "a.button",
        { href: `api/scenario?run=${run.run}`, download: "scenario.toml", "aria-label": `Download ${run.name}` },
        "Download",
      ),
    );
  return {
    title: "Download a run",
    body: [
      html("p", {}, "Each file holds its run's faults and payments, and makes the same blocks again."),
      html("ul.presets", {}, [present, ...earlierRuns(app)].map(offer)),
    ],
  };
}
