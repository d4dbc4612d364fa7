// The messages that a committee's nodes really sent in one phase, and what became of each.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { reasonOf, whole } from "../format.js";
import { picker } from "../views/parts.js";
import { PHASES } from "../words.js";
import { committeeDetail, nothingYet } from "./committee.js";
import { USUAL, diagram, diagramKey } from "./diagram.js";
import { MOST_LANES, chooser, laneOf, lanesOf } from "./lanes.js";
import { messageTable } from "./mail.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */
/** @import { Fates, MessageLine, Messages } from "../types.js" */
/** @import { Arrow, Column, Fate, Lane } from "./diagram.js" */

const SHOWN = { key: 4, members: 5, notable: 3, referees: 2 };
const MOST_COLUMNS = 80;

/** What the server kept as the run went, which comes at once. @type {Lookup<Messages>} */
const kept = new Lookup();
/** What it rebuilds, which has the refusals, and the ticks that it no longer keeps. @type {Lookup<Fates>} */
const rebuilt = new Lookup();
let isChoosing = false;
/** The column whose messages are listed. */
let listed = "";

/**
 * The lanes and the hidden kinds are lists between commas.
 * @param {App} app @param {string} number @param {string} [chosen]
 */
export function messages(app, number, chosen, chosenLanes = "", hiddenKinds = "") {
  const [index, { network }] = [Number(number), app];
  if (!network.committees[index]) return null;
  const named = PHASES.find(({ name }) => name === chosen)?.name;
  const phase = named ?? (network.phaseTicks.has("intra") ? "intra" : network.phase);
  const own = [...new Set(chosenLanes.split(",").filter(Boolean).map(Number))].filter((node) => network.nodes[node]);
  const lanes = own.length
    ? own.slice(0, MOST_LANES).map((node) => laneOf(app, index, node))
    : lanesOf(app, index, SHOWN);
  const hidden = hiddenKinds.split(",").filter(Boolean);
  const show = (/** @type {string[]} */ ...parts) =>
    app.show({ detail: `messages:${index}:${parts.join(":")}`.replace(/:+$/, "") });
  const toggleChooser = () => {
    isChoosing = !isChoosing;
    app.changed();
  };
  const choice = html(
    "div.group",
    {},
    picker(
      "Phase",
      PHASES.map(({ name, title }) => [name, title]),
      phase,
      (name) => show(name, chosenLanes, hiddenKinds),
    ),
    html("button", { "aria-expanded": isChoosing, onclick: toggleChooser }, "Lanes and kinds"),
  );
  /** @type {string[]} */
  let kinds = [];
  const draw = (/** @type {Column[]} */ all) => {
    kinds = all.map(({ kind }) => kind);
    return drawing(
      app,
      lanes,
      all.filter(({ kind }) => !hidden.includes(kind)),
    );
  };
  const body = withColumns(app, lanes, phase, draw, { inside: true, amongReferees: own.length > 0 });
  const now = { nodes: lanes.map(({ node }) => node), kinds, hidden };
  const choose = (/** @type {number[]} */ nodes, /** @type {string[]} */ off) =>
    show(phase, nodes === now.nodes ? chosenLanes : nodes.join(), off.join());
  return committeeDetail(
    app,
    index,
    "messages",
    choice,
    html("div.sequence", {}, html("div", {}, isChoosing && chooser(app, index, now, choose)), body),
  );
}

/** @param {App} app @param {Lane[]} lanes @param {Column[]} all */
function drawing(app, lanes, all) {
  const columns = all.slice(0, MOST_COLUMNS);
  const keyOf = (/** @type {Column} */ { tick, kind }) => `${tick} ${kind}`;
  const list = (/** @type {string} */ key) => {
    listed = key;
    app.changed();
    requestAnimationFrame(() =>
      document.querySelector("dialog .mail tr:nth-child(3), dialog .mail")?.scrollIntoView({ block: "nearest" }),
    );
  };
  const chosen = all.find((column) => keyOf(column) === listed);
  const clicks = {
    chosen,
    lane: (/** @type {number} */ node) => app.open(`inside:${node}`),
    column: (/** @type {Column} */ column) => list(keyOf(column)),
    arrow: (/** @type {Arrow} */ { line }) => app.open(`message:${line.id}`),
  };
  const steps = all.map(
    (one) => /** @type {[string, string]} */ ([keyOf(one), `Tick ${whole(one.tick)}: ${one.kind}`]),
  );
  return [
    html(
      "p",
      {},
      `The messages really sent among these ${lanes.length} nodes, with idle ticks left out. Click a line for its message, a column for all of its messages, or a name to look inside that node.`,
    ),
    html("div.diagram", { tabindex: 0 }, diagram(lanes, columns, USUAL, clicks)),
    html(
      "ul.legend",
      {},
      diagramKey(lanes, columns),
      all.length > MOST_COLUMNS &&
        html("li", {}, `First ${MOST_COLUMNS} of ${all.length} steps; hide some kinds to see more`),
      !rebuilt.value &&
        html("li", {}, rebuilt.error ? `Refusals are not shown. ${reasonOf(rebuilt.error)}` : "Looking for refusals…"),
    ),
    html(
      "p",
      {},
      picker("List the messages of", [["", "List the messages of…"], ...steps], chosen ? listed : "", list),
    ),
    chosen &&
      messageTable(
        app,
        chosen.arrows.map(({ line }) => line),
      ),
  ];
}

/**
 * What `draw` makes of a phase's messages among some lanes, or else why there are none. Only a look `inside` has the
 * past rebuilt.
 * @param {App} app @param {Lane[]} lanes @param {string} phase @param {(columns: Column[]) => Content} draw
 */
export function withColumns(app, lanes, phase, draw, { inside = false, amongReferees = false } = {}) {
  const empty = (/** @type {string} */ text) => html("div.empty", {}, html("p", {}, text));
  const from = app.network.phaseTicks.get(phase);
  if (from === undefined) return nothingYet(app, "This phase has not begun yet in this round.");
  const later = [...app.network.phaseTicks.values()].filter((tick) => tick > from).map((tick) => tick - 1);
  const to = Math.max(from, Math.min(app.lastTick, ...later));
  const query = `from=${from}&to=${to}&nodes=${lanes.map(({ node }) => node)}`;
  const subject = `${app.live.run} ${from} ${lanes[0].node}`;
  // A fault that starts now may lose what is still on its way, and a replay finds its messages bit by bit.
  const version = `${app.inPast ? 0 : app.live.network.seq} ${app.live.mode === "replay" && Math.min(to, app.live.trafficUntil)}`;
  const { value, error } = kept.want(subject, `messages?${query}`, app.changed, version);
  const fates = inside ? rebuilt.want(subject, `fates?${query}`, app.changed, app.inPast ? 0 : app.version) : null;
  if (error) return empty(reasonOf(error));
  if (!value) return empty("Loading…");
  const lines = linesOf(value, fates?.value?.messages ?? []).filter(({ tick }) => tick <= to);
  const columns = columnsOf(app, lines, lanes, amongReferees);
  if (columns.length > 0) return draw(columns);
  const isKept = (value.kept_from ?? 0) <= to && (app.live.mode === "live" || to <= app.live.trafficUntil);
  if (isKept || fates?.value) return empty("These nodes have sent each other nothing in this phase so far.");
  if (fates?.error) return empty(reasonOf(fates.error));
  return empty(inside ? "The run is being made again to find its messages…" : "These messages are not at hand.");
}

/**
 * The messages from both sources, in order. What was kept is the fresher, and what was rebuilt says more.
 * @param {Messages} sent @param {MessageLine[]} found @returns {Arrow["line"][]}
 */
function linesOf(sent, found) {
  const lines = new Map(found.map((line) => [line.id, /** @type {Arrow["line"]} */ (line)]));
  for (const { tick, dispatches, places } of sent.ticks) {
    dispatches.forEach(({ from, kind, to: all, lost, late }, index) => {
      for (const to of all) {
        const id = `${tick}-${from}-${places[index]}-${to}`;
        const known = lines.get(id);
        const due = known?.arrived ?? late?.find(([node]) => node === to)?.[1] ?? tick + 1;
        const line = { ...known, id, tick, from, to, kind: /** @type {MessageLine["kind"]} */ (kind) };
        lines.set(id, lost?.includes(to) ? { ...line, fate: "lost" } : { ...line, fate: "in-flight", due });
      }
    });
  }
  return [...lines.values()].sort((left, right) => left.tick - right.tick);
}

/** A message as it stood after tick `now`. @param {Arrow["line"]} line @param {number} now @returns {Pick<Arrow, "line" | "fate">} */
function asOf(line, now) {
  if (line.fate === "lost") return { line, fate: "lost" };
  const due = line.arrived ?? line.due ?? line.tick + 1;
  if (due > now) return { line: { ...line, fate: "in-flight", due, refused: null }, fate: "flying" };
  /** @type {Fate} */
  const fate = line.refused ? "refused" : due > line.tick + 1 ? "late" : "arrived";
  return { line: { ...line, fate: "arrived", arrived: due }, fate };
}

/**
 * A column for each kind of message in each tick.
 * @param {App} app @param {Arrow["line"][]} lines @param {Lane[]} lanes @param {boolean} amongReferees @returns {Column[]}
 */
function columnsOf({ network, lastTick }, lines, lanes, amongReferees) {
  const roles = new Map(lanes.map(({ node, role }) => [node, role]));
  const counts = (/** @type {Arrow["line"]} */ { from, to }) =>
    roles.has(from) && roles.has(to) && (amongReferees || roles.get(from) !== "referee" || roles.get(to) !== "referee");
  // An honest leader may send two proposals in a tick too, for different steps.
  const twoFaced = (/** @type {number} */ node) => network.nodes[node].faults.get("equivocate") === network.round;
  const placeOf = (/** @type {Arrow["line"]} */ { id }) => id.split("-")[2];
  /** @type {Map<string, Column>} */
  const columns = new Map();
  for (const line of lines.filter(counts)) {
    const { tick, kind, from, to } = line;
    const column = columns.get(`${tick} ${kind}`) ?? { tick, kind, arrows: [], sameTick: false };
    const first = kind === "propose" && twoFaced(from) && column.arrows.find((other) => other.from === from);
    column.arrows.push({
      from,
      to,
      rival: Boolean(first && placeOf(first.line) !== placeOf(line)),
      ...asOf(line, lastTick),
    });
    columns.set(`${tick} ${kind}`, column);
  }
  // A proposal reads best before the echo that its leader sends with it.
  const rank = (/** @type {Column} */ { tick, kind }) => 2 * tick + Number(kind !== "propose");
  return [...columns.values()]
    .sort((left, right) => rank(left) - rank(right))
    .map((column, index, all) => ({ ...column, sameTick: all[index - 1]?.tick === column.tick }));
}
