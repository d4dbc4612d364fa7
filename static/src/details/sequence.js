// A sequence diagram of one phase, from the messages that the nodes really sent.

import { html, svg } from "../dom.js";
import { ALARMING } from "../draw/traffic.js";
import { Lookup } from "../feed/api.js";
import { reasonOf, spaced } from "../format.js";
import { picker } from "../views/parts.js";
import { MESSAGES, PHASES } from "../words.js";
import { committeeDetail, inOrderOfSeat, nothingYet } from "./committee.js";

/** @import { App } from "../app.js" */
/** @import { Dispatch, Messages } from "../types.js" */

/** @typedef {{ node: number, name: string, role: string }} Lane */
/** @typedef {{ tick: number, kind: string, dispatches: Dispatch[], sameTick: boolean }} Column */

const SHOWN = { key: 4, members: 5, referees: 2 };
/** Where a message's name says too little. @type {Record<string, string>} */
const LABELS = {
  "tx-list": "transactions",
  back: "vote to evict",
  impeach: "to the referees",
  new: "new leader",
  witness: "evidence",
  config: "ticket",
  "mem-list": "member list",
  member: "greeting",
};
const MOST_COLUMNS = 80;
const SIZE = { lane: 30, column: 36, widest: 130, names: 104, head: 92, foot: 30, target: 1100 };

/** @type {Lookup<Messages>} */
const lookup = new Lookup();

/** @param {App} app @param {string} number @param {string} [chosen] */
export function messages(app, number, chosen) {
  const [index, { network }] = [Number(number), app];
  if (!network.committees[index]) return null;
  const phase = chosen ?? (network.phaseTicks.has("intra") ? "intra" : network.phase);
  const choice = picker(
    "Phase",
    PHASES.map(({ name, title }) => [name, title]),
    phase,
    (name) => app.show({ detail: `messages:${index}:${name}` }),
  );
  return committeeDetail(app, index, "messages", choice, content(app, index, phase));
}

/** @param {App} app @param {number} committee @param {string} phase */
function content(app, committee, phase) {
  const empty = (/** @type {string} */ text) => html("div.empty", {}, html("p", {}, text));
  const from = app.network.phaseTicks.get(phase);
  if (from === undefined) return nothingYet(app, "This phase has not begun yet in this round.");
  const to = Math.min(
    app.timeline.now,
    app.live.mode === "replay" ? Math.max(from, app.live.trafficUntil) : Infinity,
    ...[...app.network.phaseTicks.values()].filter((tick) => tick > from).map((tick) => tick - 1),
  );
  const lanes = lanesOf(app, committee);
  const nodes = lanes.map(({ node }) => node).join(",");
  const { value, error } = lookup.want(
    `${app.live.run} ${from} ${committee}`,
    `messages?from=${from}&to=${to}&nodes=${nodes}`,
    app.changed,
  );
  if (error) return empty(reasonOf(error));
  if (!value) return empty("Loading…");
  const columns = columnsOf(value, lanes);
  if (columns.length === 0) return empty(whyNone(app, value, from, to));
  const [shown, size] = [
    lanes.filter(({ role }) => role !== "referee").length,
    app.network.membersOf(committee).length,
  ];
  return [
    html(
      "p",
      {},
      `The messages really sent among ${shown} of the committee's ${size} nodes and ${lanes.length - shown} referees. Time runs to the right, idle ticks are left out, and a dot marks an arrival.`,
    ),
    html("div.diagram", {}, diagram(lanes, columns.slice(0, MOST_COLUMNS))),
    html(
      "ul.legend",
      {},
      html("li", {}, html("i.swatch.usual"), "Ordinary work: Algorithm 3 is propose, echo, confirm"),
      html("li", {}, html("i.swatch.alarming.rival"), "A rival proposal"),
      html("li", {}, html("i.swatch.alarming"), "The case against a leader: Algorithm 6"),
      columns.length > MOST_COLUMNS && html("li", {}, `First ${MOST_COLUMNS} of ${columns.length} steps`),
    ),
  ];
}

/** @param {App} app @param {Messages} sent @param {number} from @param {number} to */
function whyNone({ live }, sent, from, to) {
  if ((sent.kept_from ?? 0) > to) return "The messages of this round are no longer kept.";
  if (live.mode === "live" || from <= live.trafficUntil) return "These nodes have sent nothing in this phase so far.";
  return live.clock.rerunning
    ? "A record holds no single messages, so the run is being made again to find them…"
    : "A record holds no single messages, and making the run again did not find them this far.";
}

/** @param {App} app @param {number} committee @returns {Lane[]} */
function lanesOf(app, committee) {
  const { keyMembers, term } = app.network.committees[committee];
  const common = inOrderOfSeat(app, committee).slice(keyMembers.length);
  const witnesses = app.network.stories.filter(({ over }) => !over).map(({ witness }) => witness?.node);
  // Evenly spread, so that both audiences of an equivocator are among them.
  const spread = common.filter(
    ({ id }, index) => (index * SHOWN.members) % common.length < SHOWN.members || witnesses.includes(id),
  );
  const keyTitle = (/** @type {number} */ rank) => (rank === 0 ? "Leader" : rank <= term ? "Successor" : "Partial");
  return [
    ...keyMembers
      .slice(0, Math.max(SHOWN.key, term + 1))
      .map((node, rank) => ({ node, name: `${keyTitle(rank)} ${node}`, role: rank <= term ? "leader" : "partial" })),
    ...spread.map(({ id }) => ({ node: id, name: `Member ${id}`, role: "member" })),
    ...app.network.referees
      .slice(0, SHOWN.referees)
      .map((node) => ({ node, name: `Referee ${node}`, role: "referee" })),
  ];
}

/** A column for each kind of message in each tick. @param {Messages} sent @param {Lane[]} lanes @returns {Column[]} */
function columnsOf({ ticks }, lanes) {
  const roles = new Map(lanes.map(({ node, role }) => [node, role]));
  const counts = (/** @type {number} */ from, /** @type {number} */ to) =>
    roles.has(from) && roles.has(to) && !(roles.get(from) === "referee" && roles.get(to) === "referee");
  return ticks.flatMap(({ tick, dispatches }) => {
    const kept = dispatches
      .map((one) => ({ ...one, to: one.to.filter((to) => counts(one.from, to)) }))
      .filter(({ to }) => to.length);
    const kinds = [...new Set(kept.map(({ kind }) => kind))];
    // A proposal reads best before the echo that its leader sends with it.
    return kinds
      .sort((left, right) => Number(right === "propose") - Number(left === "propose"))
      .map((kind, index) => ({
        sameTick: index > 0,
        tick,
        kind,
        dispatches: kept.filter((one) => one.kind === kind),
      }));
  });
}

/** @param {Lane[]} lanes @param {Column[]} columns */
function diagram(lanes, columns) {
  const step = Math.min(SIZE.widest, Math.max(SIZE.column, (SIZE.target - SIZE.names) / (columns.length + 1.2)));
  const [width, height] = [
    SIZE.names + (columns.length + 1.2) * step,
    SIZE.head + (lanes.length - 1) * SIZE.lane + SIZE.foot + 6,
  ];
  const leaders = lanes.filter(({ role }) => role === "leader").map(({ node }) => node);
  const rows = new Map(lanes.map(({ node }, index) => [node, SIZE.head + index * SIZE.lane]));
  return svg(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      style: `width:${width / 16}rem`,
      role: "img",
      "aria-label": "Sequence diagram",
    },
    lanes.map(({ node, name, role }) =>
      svg(
        "g",
        {},
        svg(
          "text",
          {
            class: "lane",
            x: SIZE.names - 10,
            y: rows.get(node),
            fill: `var(--${role === "member" ? "muted" : role})`,
          },
          name,
        ),
        svg("path", { class: "lifeline", d: `M${SIZE.names} ${rows.get(node)}H${width}` }),
      ),
    ),
    svg("text", { class: "lane", x: SIZE.names - 10, y: height - 12, fill: "var(--muted)" }, "tick"),
    columns.map((column, index) => arrows(column, leaders, rows, SIZE.names + 6 + index * step, step - 8, height)),
  );
}

/**
 * @param {Column} column @param {number[]} leaders @param {Map<number, number>} rows
 * @param {number} left @param {number} width @param {number} height
 */
function arrows({ tick, kind, dispatches, sameTick }, leaders, rows, left, width, height) {
  const alarming = ALARMING.includes(kind);
  const crowded = dispatches.reduce((sum, { to }) => sum + to.length, 0) > 24;
  const lines = dispatches.map(({ from, to }, index) => {
    const rival =
      kind === "propose" && leaders.includes(from) && dispatches.findIndex((one) => one.from === from) < index;
    const ends = to.map((node) => rows.get(node));
    return svg(
      "g",
      { class: alarming || rival ? "alarming" : "usual" },
      svg("path", {
        class: `arrow ${crowded ? "crowded" : ""} ${rival ? "rival" : ""}`,
        d: ends.map((end) => `M${left} ${rows.get(from)}L${left + width} ${end}`).join(""),
      }),
      svg("path", { class: "heads", d: ends.map((end) => `M${left + width} ${end}h0`).join("") }),
    );
  });
  return svg(
    "g",
    { "data-kind": kind },
    svg("title", {}, `Tick ${tick}: ${MESSAGES[kind] ?? kind}`),
    svg(
      "text",
      {
        class: alarming ? "kind alarming" : "kind",
        transform: `translate(${left + width * 0.3} ${SIZE.head - 16}) rotate(-35)`,
      },
      LABELS[kind] ?? spaced(kind),
    ),
    svg("text", { class: "moment", x: left + width / 2, y: height - 12 }, sameTick ? null : tick),
    lines,
  );
}
