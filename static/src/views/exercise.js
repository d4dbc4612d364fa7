// An exercise: its goal, the faults spent so far, and the mark that the teacher's command would give.

import { html } from "../dom.js";
import { count, list, sentence } from "../format.js";
import { explained } from "../terms.js";
import { ASSUMPTIONS, FAULTS } from "../words.js";
import { icon, picker } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Exercise } from "../types.js" */

/**
 * @typedef {{ solved: boolean, checks: { passed: boolean, text: string }[], answer: string }} Mark
 */

/** What the student has chosen in this run, and the last mark with the attempt that it was for. */
const blank = (run = "") => ({
  run,
  assumption: /** @type {string | undefined} */ (undefined),
  marking: false,
  mark: /** @type {Mark | null} */ (null),
  attempt: "",
});
let sheet = blank();

/** Changes with anything that could change the mark. @param {App} app */
const attemptOf = (app) => `${app.live.network.given.size} ${app.commands} ${sheet.assumption}`;

/** @param {App} app */
export function exercise(app) {
  const task = app.exercise;
  if (!task) return null;
  if (sheet.run !== app.live.run) sheet = blank(app.live.run);
  const spent = app.live.network.given.size;
  const kinds = list(task.kinds.map((kind) => FAULTS[kind]?.title ?? kind));
  return html(
    "div.exercise",
    {},
    html("h3", {}, explained(app, task.goal)),
    html(
      "p",
      {},
      html("b", { class: spent > task.budget && "negative" }, `${spent} of ${count(task.budget, "fault")} used.`),
      app.view.tab === "exercise" && ` Click a node to give it one. You have: ${kinds}.`,
    ),
    app.mayCommand && controls(app, task),
    html("div", { "aria-live": "polite" }, sheet.mark && sheet.attempt === attemptOf(app) && verdict(sheet.mark)),
    task.hint && html("details", {}, html("summary", {}, "Hint"), html("p", {}, explained(app, task.hint))),
  );
}

/** @param {App} app @param {Exercise} task */
function controls(app, task) {
  /** @type {[string | undefined, string][]} */
  const choices = [[undefined, "Choose…"], ...Object.keys(ASSUMPTIONS).map((name) => pair(name))];
  const choose = (/** @type {string | undefined} */ name) => {
    sheet.assumption = name;
    app.changed();
  };
  const disabled = sheet.marking;
  return [
    task.name_assumption &&
      html("label", {}, "I broke ", picker("The assumption that I broke", choices, sheet.assumption, choose)),
    html(
      "p.actions",
      {},
      html("button.primary", { disabled, title: "Plays the rest of the run aside", onclick: () => mark(app) }, "Check"),
      html("button", { disabled, onclick: () => handIn(app) }, "Save to hand in"),
      html("button", { onclick: () => app.send({ type: "start" }) }, "Start again"),
    ),
  ];
}

/** @param {string} name @returns {[string, string]} */
const pair = (name) => [name, name];

/** @param {Mark} mark */
function verdict({ solved, checks }) {
  const line = (/** @type {Mark["checks"][number]} */ { passed, text }) =>
    html("li", { class: passed ? "good" : "bad" }, icon(passed ? "check" : "alert"), html("p", {}, sentence(text)));
  return html(
    "div.mark",
    { class: solved ? "good" : "bad" },
    html("h4", {}, solved ? "Solved. Press Play to watch it happen." : "Not solved yet"),
    html("ul", {}, checks.toSorted((left, right) => Number(left.passed) - Number(right.passed)).map(line)),
  );
}

/** @param {App} app @returns {Promise<Mark | null>} */
async function mark(app) {
  const [mine, attempt] = [sheet, attemptOf(app)];
  mine.marking = true;
  app.show({ tab: "exercise" });
  const given = await app.send({ type: "mark", assumption: mine.assumption });
  Object.assign(mine, { mark: given, attempt, marking: false });
  app.changed();
  return given;
}

/** @param {App} app */
async function handIn(app) {
  const given = await mark(app);
  if (!given) return;
  const href = `data:application/toml;charset=utf-8,${encodeURIComponent(given.answer)}`;
  Object.assign(document.createElement("a"), { href, download: "answer.toml" }).click();
}
