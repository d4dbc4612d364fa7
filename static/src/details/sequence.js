// The messages that a committee's nodes really sent in one phase, and what became of each.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { reasonOf } from "../format.js";
import { picker } from "../views/parts.js";
import { PHASES } from "../words.js";
import { committeeDetail, inOrderOfSeat, nothingYet } from "./committee.js";
import { USUAL, diagram, diagramKey } from "./diagram.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */
/** @import { Dispatch, Messages } from "../types.js" */
/** @import { Column, Fate, Lane } from "./diagram.js" */

/** How many lanes each seat gets. Witnesses and faulty members get `notable` more. */
const SHOWN = { key: 4, members: 5, notable: 3, referees: 2 };
const MOST_COLUMNS = 80;

/** @type {Lookup<Messages>} */
const lookup = new Lookup();

/** @param {App} app @param {string} number @param {string} [chosen] */
export function messages(app, number, chosen) {
  const [index, { network }] = [Number(number), app];
  if (!network.committees[index]) return null;
  const named = PHASES.find(({ name }) => name === chosen)?.name;
  const phase = named ?? (network.phaseTicks.has("intra") ? "intra" : network.phase);
  const choice = picker(
    "Phase",
    PHASES.map(({ name, title }) => [name, title]),
    phase,
    (name) => app.show({ detail: `messages:${index}:${name}` }),
  );
  const lanes = lanesOf(app, index, SHOWN);
  const members = lanes.filter(({ role }) => role !== "referee").length;
  const body = withColumns(app, lanes, phase, (columns) => [
    html(
      "p",
      {},
      `The messages really sent among ${members} of the committee's ${network.membersOf(index).length} nodes and ${lanes.length - members} referees. Time runs to the right, and idle ticks are left out.`,
    ),
    html("div.diagram", { tabindex: 0 }, diagram(lanes, columns.slice(0, MOST_COLUMNS), USUAL)),
    html(
      "ul.legend",
      {},
      diagramKey(lanes, columns.slice(0, MOST_COLUMNS)),
      columns.length > MOST_COLUMNS && html("li", {}, `First ${MOST_COLUMNS} of ${columns.length} steps`),
    ),
  ]);
  return committeeDetail(app, index, "messages", choice, body);
}

/**
 * What `draw` makes of a phase's messages among some lanes, or else why there are none.
 * @param {App} app @param {Lane[]} lanes @param {string} phase @param {(columns: Column[]) => Content} draw
 */
export function withColumns(app, lanes, phase, draw) {
  const empty = (/** @type {string} */ text) => html("div.empty", {}, html("p", {}, text));
  const from = app.network.phaseTicks.get(phase);
  if (from === undefined) return nothingYet(app, "This phase has not begun yet in this round.");
  const to = Math.min(
    app.timeline.now,
    app.live.mode === "replay" ? Math.max(from, app.live.trafficUntil) : Infinity,
    ...[...app.network.phaseTicks.values()].filter((tick) => tick > from).map((tick) => tick - 1),
  );
  const nodes = lanes.map(({ node }) => node).join(",");
  const path = `messages?from=${from}&to=${to}&nodes=${nodes}`;
  // A node that stops now loses what is still on its way to it.
  const stops = lanes.filter(({ downSince }) => downSince !== null).length;
  const { value, error } = lookup.want(`${app.live.run} ${from} ${lanes[0].node}`, path, app.changed, stops);
  if (error) return empty(reasonOf(error));
  if (!value) return empty("Loading…");
  const columns = columnsOf(app, value, lanes).filter(({ tick }) => tick <= to);
  return columns.length > 0 ? draw(columns) : empty(whyNone(app, value, from, to));
}

/** @param {App} app @param {Messages} sent @param {number} from @param {number} to */
function whyNone({ live }, sent, from, to) {
  if ((sent.kept_from ?? 0) > to) return "The messages of this round are no longer kept.";
  if (live.mode === "live" || from <= live.trafficUntil) return "These nodes have sent nothing in this phase so far.";
  return live.clock.rerunning
    ? "A record holds no single messages, so the run is being made again to find them…"
    : "A record holds no single messages, and making the run again did not find them this far.";
}

/** @param {App} app @param {number} committee @param {typeof SHOWN} shown @returns {Lane[]} */
export function lanesOf(app, committee, shown) {
  const { nodes, stories, referees, committees } = app.network;
  const { keyMembers, term } = committees[committee];
  const common = inOrderOfSeat(app, committee).slice(keyMembers.length);
  const witnesses = stories.filter(({ over }) => !over).map(({ witness }) => witness?.node);
  const notable = [...common.filter(({ id }) => witnesses.includes(id)), ...common.filter(({ faults }) => faults.size)];
  // Evenly spread, so that both audiences of an equivocator are among them.
  const spread = common.filter(
    (node, index) =>
      (index * shown.members) % common.length < shown.members || notable.slice(0, shown.notable).includes(node),
  );
  const lane = (/** @type {number} */ node, /** @type {string} */ title, /** @type {string} */ role) => ({
    node,
    name: `${title} ${node}`,
    role,
    downSince: nodes[node].downSince,
  });
  const keyTitle = (/** @type {number} */ rank) => (rank === 0 ? "Leader" : rank <= term ? "Successor" : "Partial");
  return [
    ...keyMembers
      .slice(0, Math.max(shown.key, term + 1))
      .map((node, rank) => lane(node, keyTitle(rank), rank <= term ? "leader" : "partial")),
    ...spread.map(({ id }) => lane(id, "Member", "member")),
    ...referees.slice(0, shown.referees).map((node) => lane(node, "Referee", "referee")),
  ];
}

/** What had become of one copy of a message by `now`. @param {Dispatch} dispatch @param {number} to @param {number} sent @param {number} now @returns {Fate} */
function fateOf({ lost, late }, to, sent, now) {
  if (lost?.includes(to)) return "lost";
  const arrival = late?.find(([node]) => node === to)?.[1] ?? sent + 1;
  if (arrival > now) return "flying";
  return arrival > sent + 1 ? "late" : "arrived";
}

/** A column for each kind of message in each tick. @param {App} app @param {Messages} sent @param {Lane[]} lanes @returns {Column[]} */
function columnsOf({ network, timeline }, { ticks }, lanes) {
  const roles = new Map(lanes.map(({ node, role }) => [node, role]));
  const counts = (/** @type {number} */ from, /** @type {number} */ to) =>
    roles.has(from) && roles.has(to) && !(roles.get(from) === "referee" && roles.get(to) === "referee");
  // An honest leader may send two proposals in a tick too, for different steps.
  const twoFaced = (/** @type {number} */ node) => network.nodes[node].faults.get("equivocate") === network.round;
  return ticks.flatMap(({ tick, dispatches }) => {
    const arrowsOf = (/** @type {Dispatch} */ one, /** @type {number} */ index, /** @type {Dispatch[]} */ all) => {
      const { from, kind } = one;
      const rival = kind === "propose" && twoFaced(from) && all.findIndex((other) => other.from === from) < index;
      const reached = one.to.filter((to) => counts(from, to));
      return reached.map((to) => ({ from, to, rival, fate: fateOf(one, to, tick, timeline.now) }));
    };
    // A proposal reads best before the echo that its leader sends with it.
    return [...new Set(dispatches.map(({ kind }) => kind))]
      .sort((left, right) => Number(right === "propose") - Number(left === "propose"))
      .map((kind) => ({ tick, kind, arrows: dispatches.filter((one) => one.kind === kind).flatMap(arrowsOf) }))
      .filter(({ arrows }) => arrows.length > 0)
      .map((column, index) => ({ ...column, sameTick: index > 0 }));
  });
}
