// Two things that a node signed for one turn, and the fields in which they differ.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, list, whole } from "../format.js";
import { table, untilAnswered } from "../views/parts.js";
import { inBrief, labelOf } from "./fields.js";

/** @import { App } from "../app.js" */
/** @import { Rivals } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

const MOST_NAMED = 10;
/** Fields that only hold others. */
const WRAPPERS = ["committee", "agreement", "commitment", "proposal", "body", "claim", "backing", "tallies"];

/** @type {Record<string, string>} */
const NAMES = { propose: "proposal", "tx-list": "TXList", "semi-commitment": "member list" };

/** @type {Lookup<Rivals>} */
const lookup = new Lookup();

/** @param {App} app @param {string} node @param {string} tick @returns {Detail | null} */
export function rivals(app, node, tick) {
  if (!/^\d+:\d+$/.test(`${node}:${tick}`)) return null;
  const path = `rivals?node=${node}&tick=${tick}`;
  const { value } = lookup.want(`${app.live.run} ${path}`, path, app.changed);
  return {
    title: `Node ${node} signed both`,
    body: untilAnswered(lookup) ?? (value && contents(app, value)),
    wide: true,
  };
}

/** The way to a field in words, such as "Ballots › Node 38 › Votes". @param {any} body @param {string} path */
function wayTo(body, path) {
  const names = path.split(".");
  const labels = [];
  let value = body;
  for (const [depth, name] of names.entries()) {
    const isOnlyItem = Array.isArray(value) && value.length === 1;
    value = value?.[name];
    if (depth === names.length - 1 || !(isOnlyItem || WRAPPERS.includes(name))) labels.push(labelOf(name, value));
  }
  return labels.join(" › ");
}

/** A list by its size, and the items that the other lacks. @param {any} value @param {any} other */
function unlike(value, other) {
  if (!Array.isArray(value)) return "other fields";
  const others = new Set(Array.isArray(other) ? other.map((item) => JSON.stringify(item)) : []);
  const own = value.flatMap((item, place) => (others.has(JSON.stringify(item)) ? [] : [labelOf(String(place), item)]));
  const named = own.length > MOST_NAMED ? count(own.length, "item") : list(own);
  return count(value.length, "item") + (own.length > 0 ? `; only here: ${named}` : "");
}

/** @param {App} app @param {Rivals} pair */
function contents(app, { messages, audiences, differences }) {
  const [causes, effects] = [false, true].map((derived) => differences.filter((one) => one.derived === derived));
  const rows = (/** @type {typeof differences} */ some) =>
    some.map(({ path, values }) => [
      html("b", { title: path }, wayTo(messages[0].body, path)),
      ...values.map((value, side) => inBrief(value) ?? unlike(value, values[1 - side])),
    ]);
  const heads = ["Field", "In the first", "In the second"];
  return [
    html("p", {}, "Both are for the same turn. An honest node signs only one, so the two signatures are the proof."),
    html(
      "div.halves",
      {},
      messages.map((line, index) =>
        html(
          "p.certificate",
          {},
          html(
            "button.link",
            { onclick: () => app.open(`message:${line.id}`) },
            `The ${index ? "second" : "first"} ${NAMES[line.kind] ?? line.kind}`,
          ),
          ` left in tick ${whole(line.tick)}, and went to node${audiences[index].length > 1 ? "s" : ""} ${list(audiences[index])}.`,
        ),
      ),
    ),
    causes.length > 0 && [html("h3", {}, "They differ in"), html("div.differences", {}, table(heads, rows(causes)))],
    effects.length > 0 && [
      html(
        "h3",
        {},
        causes.length > 0 ? "And so do these hashes and signatures" : "They differ in these hashes and signatures",
      ),
      html("div.differences", {}, table(heads, rows(effects))),
    ],
  ];
}
