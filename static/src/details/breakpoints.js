// Run to an event: one of the common ones, or any that a pattern names.

import { html } from "../dom.js";

/** @import { App } from "../app.js" */
/** @import { Detail } from "./dialog.js" */

const COMMON = [
  ["accusation", "Accusation", "A partial member accuses its leader."],
  ["eviction", "Eviction", "A leader loses its seat."],
  ["refusal", "Refusal", "Members will not back an accusation."],
  ["violation", "Broken promise", "The auditor finds that the protocol has failed."],
  ["assumption_broken", "Broken assumption", "Something that the promises rest on stops being true."],
];

let typed = "";

/** @param {App} app @returns {Detail} */
export function breakpoints(app) {
  const offer = (/** @type {string} */ title, /** @type {string} */ says, /** @type {() => unknown} */ onclick) =>
    html("li", {}, html("button", { onclick }, title), html("span.note", {}, says));
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    app.steps.add(() => app.steps.runTo(typed));
  };
  const oninput = (/** @type {{ target: HTMLInputElement }} */ { target }) => void (typed = target.value);
  return {
    title: "Run to the next…",
    body: [
      html(
        "p",
        {},
        app.drives
          ? "The network runs to the tick of the next such event, and pauses. Space stops it sooner."
          : "Your page goes to the next such event that the run has had.",
      ),
      html(
        "ul.breakpoints",
        {},
        COMMON.map(([pattern, title, says]) => offer(title, says, () => app.steps.add(() => app.steps.runTo(pattern)))),
        app.drives
          ? offer("Refused message", "A node refuses a message, for whatever reason.", () =>
              app.steps.add(() => app.steps.runToRefusal()),
            )
          : offer("Refused messages", "Lists those of this round so far.", () => app.open("mail:refused")),
      ),
      html(
        "form.actions",
        { onsubmit },
        html("input", {
          type: "text",
          "aria-label": "Event pattern",
          placeholder: "certificate, committee=1, step=inter",
          required: true,
          value: typed,
          oninput,
        }),
        html("button.primary", {}, "Run"),
      ),
      html("p.note", {}, "A pattern is an event's type, and the values that some of its fields must have."),
    ],
  };
}
