// What a beat shows beside the map, or in its place.

import { diagram, diagramKey } from "../details/diagram.js";
import { lanesOf } from "../details/lanes.js";
import { paperOdds } from "../details/odds.js";
import { withColumns } from "../details/sequence.js";
import { matrix } from "../details/votes.js";
import { html } from "../dom.js";
import { count, whole } from "../format.js";
import { outcomeOf } from "../model/stories.js";
import { certificates } from "../views/certificates.js";
import { facts, hash, icon } from "../views/parts.js";
import { headline, steps } from "../views/story.js";
import { ASSUMPTIONS, PROMISES } from "../words.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */

/** A diagram for the back row has fewer lanes and columns. */
const LANES = { key: 3, members: 4, notable: 2, referees: 0 };
const SIZE = { lane: 40, column: 80, widest: 220, names: 140, head: 96, foot: 36, target: 1200, mark: 4.5 };
const COLUMNS = 6;

/** @type {Record<string, (app: App, committee: number) => Content>} */
const EXHIBITS = { story, votes, messages, certificates: certified, block, promises, odds };

/** @param {App} app */
export function exhibit(app) {
  const committee = app.lesson.beat?.committee ?? 0;
  const shown = app.network.committees[committee] && EXHIBITS[app.lesson.view]?.(app, committee);
  return shown && html("div.scroll", { tabindex: 0 }, shown);
}

/** @param {string} text */
const heading = (text) => html("h3", {}, text);

/** @param {App} app @param {number} committee */
function story(app, committee) {
  const told = app.network.stories.findLast((one) => one.committee === committee);
  if (!told) return heading(`Nobody has a case against the leader of committee ${committee}`);
  return html("article.story", { class: outcomeOf(told) }, heading(headline(told)), steps(app, told));
}

/** @param {App} app @param {number} index */
function votes(app, index) {
  const committee = app.network.committees[index];
  const tally = committee.tallies.findLast(({ step }) => step !== "inter");
  if (!tally) return heading(`Committee ${index} has not voted yet in this round`);
  return [heading(`The votes of committee ${index}`), matrix(app, committee, tally)];
}

/** @param {App} app @param {number} committee */
function messages(app, committee) {
  const { phase, stories } = app.network;
  const appealed = stories.some((one) => !one.over && one.committee === committee && one.attempts.length > 0);
  const referees = appealed || ["commitment", "selection", "block"].includes(phase) ? 1 : 0;
  const lanes = lanesOf(app, committee, { ...LANES, referees });
  return withColumns(app, lanes, phase, (all) => {
    const columns = all.slice(-COLUMNS);
    const lane = Math.min(SIZE.lane, (7 * SIZE.lane) / (lanes.length - 1));
    return [
      heading(`Messages among ${lanes.length - referees} nodes of committee ${committee}, from left to right`),
      html("div.diagram", {}, diagram(lanes, columns, { ...SIZE, lane })),
      html("ul.legend", {}, diagramKey(lanes, columns)),
    ];
  });
}

/** @param {App} app @param {number} committee */
function certified(app, committee) {
  const fork = app.network.stories.findLast((one) => !one.over && one.committee === committee && one.fork)?.fork;
  const shown = fork ?? app.network.committees[committee].certificates.slice(-1);
  if (shown.length === 0) return heading(`Committee ${committee} has no certificate yet in this round`);
  const title = fork ? "two certificates for one step" : "a certificate";
  return [heading(`Committee ${committee} has ${title}`), certificates(app, shown)];
}

/** @param {App} app */
function block({ network }) {
  const last = network.blocks.at(-1);
  if (!last) return heading("There is no block yet");
  return [
    heading(`Block ${last.round}`),
    facts([
      ["Hash", hash(last.hash)],
      ["Accepted", count(last.transactions, "payment")],
      ["Of those, between shards", whole(last.cross_shard)],
      ["Rejected", count(last.rejected, "payment")],
    ]),
  ];
}

/** A broken one is spelt out. What broke in an earlier round has had its turn. @param {App} app */
function promises({ network }) {
  const list = (/** @type {Record<string, string>} */ meanings, /** @type {string} */ tone, spelt = false) =>
    html(
      "ul.pledges",
      {},
      Object.entries(meanings).map(([name, says]) => {
        const broken = network.alarms.get(name)?.at(-1)?.round === network.round;
        return html(
          "li",
          { class: `${broken ? tone : "good"} ${broken || spelt ? "spelt" : ""}` },
          icon(broken ? "alert" : "check"),
          html("p", {}, html("b", {}, broken ? `${name} broke` : name), (broken || spelt) && `: ${says}`),
        );
      }),
    );
  const intact = Object.keys(PROMISES).every((name) => network.alarms.get(name)?.at(-1)?.round !== network.round);
  return [
    heading(`Promises, in round ${network.round}`),
    list(PROMISES, "bad"),
    heading("Assumptions"),
    list(ASSUMPTIONS, "wary", intact),
  ];
}

/** @param {App} app */
function odds({ network }) {
  return [heading("The odds that a committee is half hostile, if a third of 2,000 nodes are"), paperOdds(network)];
}
