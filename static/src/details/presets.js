// This run's description, and the presets that can take its place.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, whole } from "../format.js";
import { facts } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Preset } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

/** @type {Lookup<Preset[]>} */
const lookup = new Lookup();
/** The preset whose nodes are being started. @type {string | null} */
let starting = null;

/** @param {App} app @returns {Detail | null} */
export function presets(app) {
  const { settings } = app.live.network;
  if (!settings) return null;
  const others = app.mayCommand ? (lookup.want(app.live.run, "presets", app.changed).value ?? []) : [];
  return {
    title: settings.name,
    body: [
      html("p", {}, settings.description),
      facts([
        ["Nodes", whole(settings.nodes)],
        ["Committees", settings.committees],
        ["Referees", settings.referees],
        ["Partial set", settings.partial_set],
        ["Engine", settings.engine],
        ["Seed", settings.seed],
      ]),
      html(
        "p.actions",
        {},
        html("a.button", { href: "api/scenario", download: "scenario.toml" }, "Download as a scenario"),
        html("span.note", {}, "The file holds every fault and payment so far, and makes the same blocks again."),
      ),
      others.length > 0 && [
        html("h3", {}, "Start another preset"),
        html(
          "ul.presets",
          {},
          others.map((preset) => offer(app, preset)),
        ),
      ],
    ],
  };
}

/** @param {App} app @param {Preset} preset */
function offer(app, { preset, name, description, nodes }) {
  const onclick = async () => {
    starting = preset;
    app.changed();
    await app.send({ type: "start", preset });
    starting = null;
    app.changed();
  };
  return html(
    "li",
    {},
    html(
      "div",
      {},
      html("b", {}, name),
      " ",
      html("code", {}, preset),
      html("span.note", {}, ` ${count(nodes, "node")}`),
      html("p.note", {}, description),
    ),
    html(
      "button",
      { disabled: starting !== null, "aria-label": `Start ${preset}`, onclick },
      starting === preset ? "Starting…" : "Start",
    ),
  );
}
