// A certificate, or two rivals side by side with the nodes that signed both.

import { html } from "../dom.js";
import { count } from "../format.js";
import { hash, nodeLink } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Certificate } from "../types.js" */

/** @param {Certificate[]} rivals */
export const signedBoth = ([first, second]) => first.signers.filter((node) => second.signers.includes(node));

/** @param {App} app @param {Certificate[]} shown */
export function certificates(app, shown) {
  const rivals = shown.length > 1;
  const both = rivals ? signedBoth(shown) : [];
  const signer = (/** @type {number} */ node) =>
    html("li", { class: both.includes(node) && "both" }, nodeLink(app, node, String(node)));
  const certificate = (/** @type {Certificate} */ { digest, signers, quorum }, /** @type {number} */ index) =>
    html(
      "div.certificate",
      {},
      rivals && html("h4", {}, `Certificate ${"AB"[index]}`),
      html("p", {}, "For ", hash(digest)),
      html("p", {}, `${signers.length} signed; ${quorum} needed`),
      html("ul", {}, [...both, ...signers.filter((node) => !both.includes(node))].map(signer)),
    );
  return html(
    "div.certificates",
    { class: rivals && "fork" },
    shown.map(certificate),
    rivals && html("p.twice", {}, html("b", {}, `${count(both.length, "node")} signed both`), `: ${both.join(", ")}.`),
  );
}
