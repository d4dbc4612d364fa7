// A message's fields in words, as a tree that opens on a click.

import { html } from "../dom.js";
import { capital, count, list, spaced } from "../format.js";
import { hash } from "../views/parts.js";

/** @import { Content } from "../dom.js" */

/**
 * What can be done with a tree.
 * @typedef {object} Tools
 * @property {Set<string>} toggled the paths that a click has opened or closed
 * @property {() => void} changed
 * @property {((edit: string) => void) | null} edit takes an edit of one field, if the message can be edited
 */

/** Fields whose names say too little. @type {Record<string, string>} */
const LABELS = {
  slot: "Turn",
  committee: "Committee",
  agreement: "Contents",
  configuration: "Contents",
  commitment: "Contents",
  body: "What is signed",
  claim: "What it asks members to certify",
  finding: "The result",
  backing: "What the result rests on",
  list: "TXList",
  tx_list: "TXList",
  outgoing: "Digests of the lists for other shards",
  sifted: "Set aside by a pre-query",
  signed_digest: "A signed digest",
  signed_digest_2: "A second signed digest",
  entry: "Sortition proof",
  entries: "Sortition proofs",
  semi_commitment: "Hash of the member list",
  inputs: "Coins spent",
  outputs: "Coins made",
  rests_on: "Digests of the results that it rests on",
  remaining: "Remaining TX List",
  nonce: "Puzzle solution",
  next: "The next round's seats",
};
/** @type {Record<string, string>} */
const VOTES = { yes: "Y", no: "N", unknown: "?" };
const MOST_ITEMS = 30;
const MOST_VOTES = 120;
/** Levels that are open at first. */
const OPEN_DEPTH = 7;

/** @param {unknown} value @returns {value is string} */
const isHex = (value) => typeof value === "string" && /^[0-9a-f]{32,}$/.test(value);
/** @param {unknown} value @returns {value is string[]} */
const areVotes = (value) => Array.isArray(value) && value.length > 0 && value.every((vote) => vote in VOTES);
/** @param {any} value */
const isPlain = (value) => value === null || typeof value !== "object";

/** A field's name in words; for an item of a list, whose it is or its place. @param {string} name @param {any} value */
export function labelOf(name, value) {
  if (name === "committee" && !isPlain(value)) return "Contents";
  if (!/^\d+$/.test(name)) return LABELS[name] ?? capital(spaced(name));
  const owner = value?.voter ?? value?.node;
  return owner === undefined ? `No. ${Number(name) + 1}` : `Node ${owner}`;
}

/** A value in one line, or null if it needs a tree. @param {any} value @returns {Content} */
export function inBrief(value) {
  if (isHex(value)) return hash(value);
  if (isPlain(value)) return value === null ? "none" : spaced(String(value));
  if (areVotes(value)) return votes(value);
  if (Array.isArray(value)) {
    if (value.length === 0) return "none";
    if (!value.every(isPlain)) return null;
    const shown = value.slice(0, MOST_ITEMS).map((item) => html("span", {}, inBrief(item), " "));
    return html("span", {}, shown, value.length > MOST_ITEMS && `and ${value.length - MOST_ITEMS} more`);
  }
  if ("step" in value && "term" in value && "round" in value)
    return `round ${value.round}, committee ${value.committee}, ${value.step} step, term ${value.term}`;
  return Object.keys(value).join() === "type" ? spaced(value.type) : null;
}

/** @param {string[]} all */
function votes(all) {
  const letters = all.slice(0, MOST_VOTES).map((vote) => VOTES[vote]);
  const totals = Object.keys(VOTES)
    .filter((vote) => all.includes(vote))
    .map((vote) => `${all.filter((one) => one === vote).length} ${capital(vote)}`);
  return html("span", {}, html("code", {}, letters, all.length > MOST_VOTES && "…"), ` ${list(totals)}`);
}

/** The edit that a click on a field proposes. @param {string} path @param {any} value */
function editOf(path, value) {
  if (isHex(value)) return `spoil ${path}`;
  if (typeof value === "number") return `add ${path} 1`;
  if (areVotes(value)) return `set ${path}.0 ${value[0] === "yes" ? "no" : "yes"}`;
  if (Array.isArray(value)) return value.length > 0 ? `remove ${path}.0` : `pad ${path} 1`;
  if (isPlain(value)) return value === null ? null : `set ${path} ${value}`;
  return "term" in value ? `add ${path}.term 1` : null;
}

/** @param {any} value an object or a list @param {Tools} tools @returns {Content} */
export function fields(value, tools, path = "") {
  const entries = Object.entries(value).filter(([name]) => name !== "type");
  const depth = path ? path.split(".").length : 0;
  const field = (/** @type {[string, any]} */ [name, inner]) => {
    const own = path ? `${path}.${name}` : name;
    const [label, brief, edit] = [labelOf(name, inner), inBrief(inner), tools.edit && editOf(own, inner)];
    const change =
      edit && html("button.link.edit", { "aria-label": `Edit ${own}`, onclick: () => tools.edit?.(edit) }, "edit");
    if (brief) return html("li", { title: own }, html("span.note", {}, label), " ", brief, change);
    const isList = Array.isArray(inner);
    const open = tools.toggled.has(own) !== (depth < OPEN_DEPTH && (!isList || inner.length === 1));
    const onclick = () => {
      if (!tools.toggled.delete(own)) tools.toggled.add(own);
      tools.changed();
    };
    return html(
      "li",
      { title: own },
      html("button.link.fold", { "aria-expanded": open, onclick }, label),
      " ",
      isList ? count(inner.length, "item") : inner.type && spaced(inner.type),
      change,
      open && fields(inner, tools, own),
    );
  };
  return html(
    "ul.fields",
    {},
    entries.slice(0, MOST_ITEMS).map(field),
    entries.length > MOST_ITEMS && html("li.note", {}, `and ${entries.length - MOST_ITEMS} more`),
  );
}
