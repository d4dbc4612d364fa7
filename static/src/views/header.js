// The top of the page: which run this is, how fresh the picture is, and where the round stands.

import { downloadButton } from "../details/downloads.js";
import { html } from "../dom.js";
import { count, sentence } from "../format.js";
import { storyOfTheMoment } from "../model/stories.js";
import { explained } from "../terms.js";
import { toggleTheme } from "../theme.js";
import { PHASES } from "../words.js";
import { extensionNews } from "./extensions.js";
import { icon, iconButton } from "./parts.js";
import { badge, latestStep } from "./story.js";
import { explainVerdict } from "./verdict.js";

/** @import { App } from "../app.js" */

/** @param {App} app */
export function header(app) {
  const { settings } = app.network;
  const [tone, status] = statusOf(app);
  return [
    html("span.brand", {}, html("img", { src: "icon.svg", alt: "" }), html("span", {}, "cycledger")),
    html(
      "button.quiet.run",
      { title: "About this run, and other presets", onclick: () => app.show({ detail: "presets" }) },
      html("h1", {}, settings?.name ?? "…"),
      icon("down"),
    ),
    html("span.description", { title: settings?.description }, settings?.description),
    html("span.status", { class: tone, role: "status" }, status),
    html(
      "nav",
      {},
      app.live.clock.lesson
        ? html("button.primary", { onclick: () => app.show({ exploring: false }) }, "Back to the lesson")
        : app.mayCommand &&
            app.live.mode === "live" &&
            html("button.lessons", { onclick: () => app.show({ detail: "presets" }) }, "Lessons"),
      app.live.clock.branch &&
        html(
          "button",
          { title: "This branch beside the run that it left", onclick: () => app.show({ detail: "compare" }) },
          "Compare",
        ),
      !app.exercise &&
        html(
          "button",
          { onclick: () => app.show({ detail: "pay" }) },
          app.running && app.mayCommand ? "Pay…" : "Payments",
        ),
      downloadButton(app),
      iconButton("theme", "Switch between light and dark", () => toggleTheme(app.changed)),
      iconButton("help", "Help and keys", () => app.show({ detail: "help" })),
    ),
  ];
}

/** @param {App} app */
function statusOf(app) {
  const { status, mode, clock } = app.live;
  if (status === "connecting") return ["idle", "Connecting…"];
  if (status === "stale") return ["bad", "Stale: reconnecting…"];
  if (clock.failure) return ["bad", "Failed"];
  if (app.branching) return ["past", "Branching…"];
  if (mode === "replay") return ["past", "Replay"];
  if (app.inPast) return ["past", "In the past"];
  if (!app.running) return ["idle", "Finished"];
  if (app.steps.goal) return ["good", `Running to the next ${app.steps.goal}…`];
  const suffix = app.mayCommand ? "" : " · view only";
  return app.moving ? ["good", `Live${suffix}`] : ["idle", `Paused${suffix}`];
}

/** @param {App} app */
export function round(app) {
  const { network } = app;
  const present = network.finished ? PHASES.length : PHASES.findIndex(({ name }) => name === network.phase);
  const trouble = (!app.inPast && app.live.clock.failure) || (network.stalled && !network.finished);
  const story = trouble || network.finished ? null : storyOfTheMoment(network);
  return [
    html("h2", {}, network.round ? `Round ${network.round}` : "Ready"),
    html(
      "ol.phases",
      {},
      PHASES.map(({ title, says }, index) =>
        html(
          "li",
          { class: index < present && "done", "aria-current": index === present && "step", title: says },
          html("b", {}, index + 1),
          html("span", {}, title),
        ),
      ),
    ),
    story
      ? html("p.narration", {}, badge(story), explained(app, latestStep(story)))
      : html("p.narration", { class: trouble && "trouble" }, explained(app, narration(app, present))),
    alarm(app),
  ];
}

/** The round's gravest finding has a line of its own, so that the narration goes on beside it. @param {App} app */
function alarm(app) {
  const { alarm: found, finished } = app.network;
  if (!found || finished) return null;
  const promise = found.type === "violation";
  const text = `Broken ${promise ? "promise" : "assumption"}, ${found.name}: ${found.detail}.`;
  return html(
    "button.pill.alarm",
    { class: promise ? "bad" : "wary", title: text, onclick: () => app.show({ detail: "promises" }) },
    icon("alert"),
    html("span", {}, text),
  );
}

/** @param {App} app @param {number} phase */
function narration({ network, live, inPast }, phase) {
  const { finished, stalled, nodes } = network;
  if (live.clock.failure && !inPast) return `The testnet failed: ${sentence(live.clock.failure)}`;
  if (finished) {
    const totals = [
      count(finished.blocks, "block"),
      count(finished.transactions, "transaction"),
      count(finished.evictions, "eviction"),
    ];
    return `The run is over: ${totals.join(", ")}. Verdict: ${explainVerdict(finished)}. ${finished.reason ? sentence(finished.reason) : ""}`;
  }
  if (stalled) return `The chain is waiting: ${stalled}.`;
  if (nodes.length === 0) return "Waiting for the testnet.";
  return extensionNews(network) ?? PHASES[phase]?.says;
}
