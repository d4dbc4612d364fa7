// One message: its fields, its fate, and what can be done to it while it is in flight.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { sentence, whole } from "../format.js";
import { untilAnswered } from "../views/parts.js";
import { MESSAGES } from "../words.js";
import { fields } from "./fields.js";
import { fateOf, insideLink } from "./mail.js";

/** @import { App } from "../app.js" */
/** @import { MessageLine } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

const MOST_DELAY = 1000;

/** @type {Lookup<MessageLine>} */
const lookup = new Lookup();
/** What the forms and the tree hold, for the message `id`. */
let form = { id: "", delay: "3", edit: "", toggled: /** @type {Set<string>} */ (new Set()) };

/** @param {App} app @param {string} id @returns {Detail | null} */
export function message(app, id) {
  if (!/^\d+(-\d+){3}$/.test(id ?? "")) return null;
  if (form.id !== id) form = { ...form, id, edit: "", toggled: new Set() };
  // The branch may reach the page before the message's new id does, and has no message of the old one.
  if (!app.branching) lookup.want(`${app.live.run} ${id}`, `messages/${id}`, app.changed, app.version);
  const { value } = lookup;
  return {
    title: value ? `The “${value.kind}” from node ${value.from} to node ${value.to}` : `Message ${id}`,
    tools: value && html("a", { href: `api/messages/${id}`, target: "_blank" }, "JSON"),
    body: untilAnswered(lookup) ?? (value && contents(app, value)),
  };
}

/** @param {App} app @param {MessageLine} line */
function contents(app, line) {
  const canChange = line.fate === "in-flight" && !app.obstacle && !app.moving;
  const propose = (/** @type {string} */ edit) => {
    form.edit = edit;
    app.changed();
    document.getElementById("edit")?.focus();
  };
  const editable = canChange && app.allows("tamper");
  return [
    html(
      "p",
      {},
      `One of the ${MESSAGES[line.kind] ?? line.kind}, of ${whole(line.bytes)} bytes. `,
      insideLink(app, line.from, `Node ${line.from}`),
      " sent it to ",
      insideLink(app, line.to),
      ` in tick ${whole(line.tick)}, round ${line.round}.`,
    ),
    html(
      "div.fate",
      { class: line.fate === "lost" || line.refused ? "bad" : line.fate === "arrived" ? "good" : "wary" },
      html("p", {}, html("b", {}, sentence(fateOf(line)))),
      line.because && html("p", {}, line.because),
      line.one_of_several &&
        html("p", {}, "It was checked together with others from its sender, so one of those may be meant."),
    ),
    html("div", {}, canChange ? byHand(app, line) : whyNotByHand(app, line)),
    html("h3", {}, "Fields"),
    fields(line.body, { toggled: form.toggled, changed: app.changed, edit: editable ? propose : null }),
  ];
}

/** Makes a branch, and shows the message in it. An edited one has a new id. @param {App} app @param {object} command @param {string} id */
async function inBranch(app, command, id) {
  const done = await app.branch(command);
  if (done) app.show({ detail: `message:${done.id ?? id}` });
}

/** @param {App} app @param {MessageLine} line */
function whyNotByHand(app, line) {
  if (app.live.mode === "replay" || !app.mayCommand) return null;
  const offer = (/** @type {string} */ text, /** @type {() => unknown} */ onclick) =>
    html(
      "p.actions",
      {},
      html("button", { disabled: app.branching, onclick }, text),
      html("span.note", {}, "to drop, delay or edit it."),
    );
  if (line.fate === "in-flight" && app.running)
    return app.inPast ? offer("Return to live", () => app.returnToLive()) : offer("Pause", () => app.togglePlay());
  // A branch would lose it again.
  if (line.fate === "lost") return null;
  return offer(`Branch at tick ${whole(line.tick)}`, () => inBranch(app, { type: "branch", tick: line.tick }, line.id));
}

/** @param {App} app @param {MessageLine} line */
function byHand(app, { id, kind, from, to }) {
  const act = (/** @type {() => unknown} */ run) => (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    run();
  };
  const keep =
    (/** @type {"delay" | "edit"} */ key) =>
    (/** @type {{ target: HTMLInputElement }} */ { target }) =>
      void (form[key] = target.value);
  const edit = () => inBranch(app, { type: "message", id, edit: form.edit.split(";").filter((one) => one.trim()) }, id);
  return html(
    "div.by-hand",
    {},
    html(
      "form.actions",
      { onsubmit: act(() => app.act({ type: "message", id, delay: Number(form.delay) })) },
      app.allows("drop") &&
        html("button", { type: "button", onclick: () => app.act({ type: "message", id, drop: true }) }, "Drop it"),
      app.allows("delay") && [
        html("button", {}, "Delay it"),
        html(
          "label",
          {},
          "by ",
          html("input", {
            type: "number",
            min: 1,
            max: MOST_DELAY,
            required: true,
            value: form.delay,
            oninput: keep("delay"),
          }),
          " ticks",
        ),
      ],
    ),
    app.allows("tamper") &&
      html(
        "form.actions",
        { onsubmit: act(edit) },
        html("button", { disabled: app.branching }, app.branching ? "Editing…" : "Edit it"),
        html("input", {
          id: "edit",
          type: "text",
          "aria-label": "The edit",
          placeholder: "Click “edit” beside a field, or write such as: add slot.term 1",
          required: true,
          value: form.edit,
          oninput: keep("edit"),
        }),
      ),
    html(
      "p.note",
      {},
      `This is recorded as a fault, and holds for each “${kind}” from node ${from} to node ${to} in that tick. `,
      app.allows("tamper") && `An edit makes node ${from} hostile just before it sends, in a branch of this run.`,
    ),
  );
}
