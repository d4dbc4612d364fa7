// The address holds the moment and the selection, so that a link shows others the same thing.

/** @import { View } from "./app.js" */

/** Safari refuses more than a hundred changes of address in ten seconds. */
const SETTLE_MS = 150;
let timer = 0;
let wanted = "";

/** @returns {View & { tick: number | null }} */
export function readAddress() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const number = (/** @type {string} */ name) =>
    /^\d+$/.test(fragment.get(name) ?? "") ? Number(fragment.get(name)) : null;
  const [node, story] = [number("node"), fragment.get("story")];
  return {
    node,
    story,
    tick: number("tick"),
    tab: node !== null && story === null ? "node" : "stories",
    detail: fragment.get("detail"),
    measure: fragment.get("curves") === "rewards" ? "balances" : "reputation",
    large: fragment.get("large") === "curves" ? "curves" : "map",
    exploring: fragment.get("lesson") === "aside",
  };
}

/** @param {View} view @param {number | null} tick */
export function writeAddress({ node, story, detail, measure, large, exploring }, tick) {
  const fields = Object.entries({
    tick,
    node,
    story,
    detail,
    curves: measure === "balances" ? "rewards" : null,
    large: large === "map" ? null : large,
    lesson: exploring ? "aside" : null,
  });
  const fragment = fields
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}=${value}`)
    .join("&");
  if (fragment === wanted) return;
  wanted = fragment;
  clearTimeout(timer);
  timer = setTimeout(() => history.replaceState(null, "", fragment ? `#${fragment}` : location.pathname), SETTLE_MS);
}
