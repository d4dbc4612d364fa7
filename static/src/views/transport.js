// The bar that holds, steps and rewinds time.

import { html } from "../dom.js";
import { whole } from "../format.js";
import { icon, iconButton, picker } from "./parts.js";

/** @import { App } from "../app.js" */

/** @type {(number | "max")[]} */
export const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, "max"];
const MOST_MARKS = 40;

/** @param {App} app */
export function transport(app) {
  const stride = (
    /** @type {"phase" | "round" | "eviction"} */ to,
    /** @type {string} */ text,
    /** @type {string} */ title,
  ) => html("button", { title, onclick: () => app.step(to) }, text);
  const speeds = SPEEDS.includes(app.speed) ? SPEEDS : [app.speed, ...SPEEDS];
  const playLabel = app.moving ? "Pause" : "Play";
  return [
    html(
      "div.group",
      {},
      iconButton("back", "Look back a tick", () => app.step("tick", -1)),
      html(
        "button.primary.square.play",
        { "aria-label": playLabel, title: `${playLabel} (Space)`, onclick: () => app.togglePlay() },
        icon(app.moving ? "pause" : "play"),
      ),
      iconButton("forward", "Step a tick", () => app.step("tick")),
    ),
    html(
      "div.group",
      { role: "group", "aria-label": "Run to the next" },
      html("span.note", {}, "Next"),
      stride("phase", "Phase", "Run to the next phase (P)"),
      stride("round", "Round", "Run to the next round (R)"),
      stride("eviction", "Eviction", "Run to the next eviction (N)"),
      html("button", { title: "Run to any event (G)", onclick: () => app.show({ detail: "breakpoints" }) }, "Event…"),
    ),
    scrubber(app),
    html(
      "div.group",
      {},
      html("output.note.tick", {}, `tick ${whole(app.timeline.now)}`),
      picker(
        "Speed",
        speeds.map((speed) => [speed, speed === "max" ? "Max" : `${speed}×`]),
        app.speed,
        (speed) => app.setSpeed(speed),
      ),
      (app.mayCommand || app.live.mode === "replay") &&
        html(
          "button",
          { title: "Go on differently from this tick", onclick: () => app.show({ detail: "branch" }) },
          "Branch…",
        ),
      html(
        "button",
        { class: app.inPast && "primary", disabled: !app.inPast, onclick: () => app.returnToLive() },
        app.running ? "Live" : "End",
      ),
    ),
  ];
}

/** @param {App} app */
function scrubber(app) {
  const { clock, network } = app.live;
  const end = Math.max(1, clock.tick);
  const at = (/** @type {number} */ tick) => `left:${(100 * tick) / end}%`;
  const every = Math.ceil(network.openings.length / MOST_MARKS);
  const oninput = (/** @type {{ target: HTMLInputElement }} */ { target }) => app.seek(target.valueAsNumber);
  return html(
    "div.scrubber",
    {},
    html("input", { type: "range", "aria-label": "Moment", min: 0, max: end, value: app.timeline.now, oninput }),
    html(
      "div.marks",
      { "aria-hidden": true },
      html("i.elapsed", { style: `width:${(100 * app.timeline.now) / end}%` }),
      network.openings
        .filter(({ round }) => round % every === 0)
        .map(({ tick }) => html("i.opening", { style: at(tick) })),
      network.evictions.slice(-MOST_MARKS).map(({ tick }) => html("i.eviction", { style: at(tick) })),
    ),
  );
}
