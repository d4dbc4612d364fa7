// This run's description, and the presets that can take its place.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, whole } from "../format.js";
import { facts } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Preset } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

const FOLDERS = [
  ["lessons/", "Lessons"],
  ["exercises/", "Exercises"],
  ["", "Start another preset"],
  ["faults/", "One kind of fault at a time"],
];

/** @type {Lookup<Preset[]>} */
const lookup = new Lookup();
/** The preset whose nodes are being started. @type {string | null} */
let starting = null;

/** @param {App} app @returns {Detail | null} */
export function presets(app) {
  const { settings, protocol } = app.live.network;
  if (!settings) return null;
  const departures = [
    !protocol.reselection && "leaders are never replaced",
    !protocol.confirm_wait && "members confirm without waiting for a rival",
    protocol.bind_to_block === "never" && "keys can sign for later rounds",
    protocol.leaders === "random" && "leaders are drawn at random",
    protocol.pre_query && "leaders ask each other before they pack",
    protocol.parallel_blocks && "committees publish their own blocks",
  ].filter(Boolean);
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
      departures.length > 0 && html("p", {}, `Unlike the usual protocol: ${departures.join("; ")}.`),
      html(
        "p.actions",
        {},
        app.mayCommand &&
          app.live.mode === "live" &&
          html(
            "button",
            { disabled: starting !== null, onclick: () => start(app) },
            starting === "" ? "Starting…" : "Start it again",
          ),
        html("a.button", { href: "api/scenario", download: "scenario.toml" }, "Download as a scenario"),
        html("span.note", {}, "The file holds every fault and payment so far, and makes the same blocks again."),
      ),
      FOLDERS.map(([folder, heading]) => {
        const listed = others.filter(({ preset }) => preset.slice(0, preset.indexOf("/") + 1) === folder);
        return (
          listed.length > 0 &&
          html(
            "section",
            {},
            html("h3", {}, heading),
            html(
              "ul.presets",
              {},
              listed.map((preset) => offer(app, preset)),
            ),
          )
        );
      }),
    ],
  };
}

/** Without a preset, starts the same scenario again. @param {App} app @param {string} [preset] */
async function start(app, preset) {
  starting = preset ?? "";
  app.changed();
  await app.send({ type: "start", preset });
  starting = null;
  app.changed();
}

/** @param {App} app @param {Preset} preset */
function offer(app, { preset, name, description, nodes }) {
  const onclick = () => start(app, preset);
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
