// The bar that says a lesson's beat, explains its new words, and turns the page.

import { html } from "../dom.js";
import { sentence } from "../format.js";
import { toggleTheme } from "../theme.js";
import { iconButton } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Beat } from "../types.js" */

/** @param {App} app */
export function beatBar(app) {
  const { beat, away } = app.lesson;
  if (!beat) return null;
  const terms = away ? [] : app.lesson.terms();
  const settled = !away && !app.steps.busy;
  return [
    html("div.words", { "aria-live": "polite", "data-beat": settled && beat.beat, tabindex: 0 }, words(app, beat)),
    html(
      "dl.terms",
      { hidden: terms.length === 0 },
      terms.map(({ word, means }) => html("div", {}, html("dt", {}, `${word}: `), html("dd", {}, means))),
    ),
    html("nav", { "aria-label": "Lesson" }, buttons(app, beat)),
  ];
}

/** @param {App} app @param {Beat} beat */
function words(app, { beat, missed, say, ask, answer }) {
  const { network, clock, status } = app.live;
  const title = html("h1", { class: beat > 0 && "unseen" }, network.settings?.name);
  const aside = (/** @type {string} */ text) => [title, html("p.say.aside", {}, text)];
  if (status === "stale") return aside("The testnet cannot be reached. Trying again…");
  if (clock.failure) return aside(`The testnet failed: ${sentence(clock.failure)}`);
  if (app.moving || !app.lesson.arrived) return aside("The network runs on…");
  if (missed) return [title, html("p.say.trouble", {}, `Beat ${beat} can no longer come: ${missed}.`), again(app)];
  if (app.lesson.away) return aside("The network has left this beat's moment. Next or Back returns to the lesson.");
  return [
    title,
    html("p.say", {}, beat === 0 ? network.settings?.description : say),
    ask && html("p.ask", {}, ask),
    answer && html("p.answer", {}, answer),
  ];
}

/** @param {App} app */
function again(app) {
  const onclick = () => app.send({ type: "start" });
  return app.mayCommand && html("p", {}, "Next skips it. ", html("button", { onclick }, "Start the lesson again"));
}

/** @param {App} app @param {Beat} beat */
function buttons(app, { beat, beats, answer_waits: waits }) {
  const over = beat === beats && !waits;
  return [
    html("p.progress", {}, over ? "The end" : beat > 0 ? `${beat} of ${beats}` : `${beats} beats`),
    app.mayCommand
      ? html(
          "p.actions",
          {},
          html("button", { disabled: beat === 0, onclick: () => app.lesson.turn("back") }, "Back"),
          over
            ? html("button.primary", { onclick: () => app.show({ detail: "presets" }) }, "More")
            : html("button.primary", { onclick: () => app.lesson.turn("next") }, "Next"),
        )
      : html("p.progress", {}, "Following"),
    html(
      "p.actions",
      {},
      html("button.quiet", { title: "The whole dashboard", onclick: () => app.show({ exploring: true }) }, "Explore"),
      iconButton("theme", "Switch between light and dark", () => toggleTheme(app.changed)),
    ),
  ];
}
