// The protocol's own words, each explained where it appears.

import { html } from "./dom.js";

/** @import { App } from "./app.js" */
/** @import { Content } from "./dom.js" */

/** @typedef {{ word: string, pattern: RegExp, means: string }} Term */

/** @type {Term[]} */
export const TERMS = [
  ["shard", "shards?", "one part of all the coins"],
  ["committee", "committees?", "the nodes that look after one shard for a round"],
  ["partial set", "partial (?:sets?|members?)", "the members that watch the leader, and are next in line"],
  ["referee", "referees?", "one of the nodes that confirm evictions and make the block"],
  ["term", "terms?", "one leader's time in office within a round"],
  ["quorum", "quorums?", "more than half of a group"],
  ["certificate", "certificates?|certified", "the signatures of most members on one result"],
  ["proposal", "proposals?", "the result that a leader asks its members to sign"],
  ["echo", "echo(?:es)?", "a member's copy of a proposal, sent to all the others"],
  ["digest", "digests?", "a short fingerprint of a message"],
  ["equivocation", "equivocation", "signing two different things for one step"],
  ["tally", "tall(?:y|ies)", "the leader's count of the votes"],
  ["reputation", "reputations?", "the sum of a node's scores so far"],
  ["fork", "forks?", "two rival results that both count as agreed"],
  ["auditor", "auditor", "our checker, which sees all and takes no part"],
  ["synchrony", "synchrony", "the assumption that honest messages arrive in time"],
  ["tick", "ticks?", "the time that a message takes"],
].map(([word, forms, means]) => ({ word, pattern: new RegExp(`(?<![\\w-])(?:${forms})(?![\\w-])`, "i"), means }));

const ANY_TERM = new RegExp(`(${TERMS.map(({ pattern }) => pattern.source).join("|")})`, "i");

/** The terms in a text, in its order. @param {string} text */
export function termsIn(text) {
  const found = TERMS.filter(({ pattern }) => pattern.test(text));
  return found.sort((left, right) => text.search(left.pattern) - text.search(right.pattern));
}

/** Underlines each term in some text, to be explained on hover or on a click. @param {App} app @param {Content} content @returns {Content} */
export function explained(app, content) {
  if (Array.isArray(content)) return content.map((part) => explained(app, part)).flat();
  if (typeof content !== "string") return content;
  return content.split(ANY_TERM).map((part, index) => {
    const term = index % 2 ? TERMS.find(({ pattern }) => pattern.test(part)) : null;
    const says = term && `${term.word}: ${term.means}`;
    return says ? html("abbr", { title: says, onclick: () => app.tell(says) }, part) : part;
  });
}
