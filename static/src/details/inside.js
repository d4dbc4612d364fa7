// Inside one node, at the moment in view: what it holds, what it waits for, and its mail.

import { html } from "../dom.js";
import { Lookup, ask } from "../feed/api.js";
import { capital, count, list, reasonOf, whole } from "../format.js";
import { facts, iconButton, quoting, switcher, table, untilAnswered } from "../views/parts.js";
import { ROLES, narrowed } from "../words.js";
import { insideLink, messageTable } from "./mail.js";

/** @import { App } from "../app.js" */
/** @import { NodeView } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

const MOST_NAMED = 12;
/** So many rounds are rebuilt without a wait to speak of. */
const QUICK_ROUNDS = 3;
/** @type {["mailbox" | "missed" | "refused" | "received" | "sent", string, string][]} */
const TRAYS = [
  ["mailbox", "Mailbox", "Nothing is on its way to it."],
  ["missed", "Lost", "Nothing that was sent to it in this round has been lost."],
  ["refused", "Refused", "It has refused nothing."],
  ["received", "Received", "It has received nothing in this round."],
  ["sent", "Sent", "It has sent nothing in this round."],
];
/** As many as the server gives. */
const FULL_TRAY = 100;

/** @type {Lookup<NodeView>} */
const lookup = new Lookup();

/** The run for which the debugger has been woken. */
let wokenFor = "";

/** A presenter who stops time in a longer run is about to look, so the past is rebuilt ahead of the click. @param {App} app */
export function wakeDebugger(app) {
  const { run, network, mode } = app.live;
  if (run === wokenFor || mode !== "live" || !app.mayCommand || app.moving || network.round <= QUICK_ROUNDS) return;
  wokenFor = run;
  // Any question sets it going, and a quick one holds up no other.
  if (network.disturbedAt !== 0) ask("nodes/0?tick=0").catch(() => {});
}

/** @param {App} app @param {number} node */
function look(app, node) {
  const path = app.inPast ? `nodes/${node}?tick=${app.timeline.tick}` : `nodes/${node}`;
  return lookup.want(`${app.live.run} ${node}`, path, app.changed, app.inPast ? 0 : app.version);
}

/** Why a node stands where it does, for the side panel. A network in motion is left in peace. @param {App} app @param {number} node */
export function whyInBrief(app, node) {
  const isLost = app.lastTick >= (app.live.network.disturbedAt ?? Infinity);
  if (app.moving || app.steps.busy || app.view.detail || isLost) return null;
  const { value, error, busy } = look(app, node);
  const isStale = !value || (busy && value.tick !== app.lastTick);
  const text = error ? reasonOf(error) : isStale ? "Rebuilding this moment…" : quoting(value.why);
  return html("p.why", { "aria-busy": busy }, text);
}

/** @param {App} app @param {string} number @param {string} [tray] @returns {Detail | null} */
export function inside(app, number, tray) {
  const node = app.network.nodes[Number(number)];
  if (!node) return null;
  const { value, busy } = look(app, node.id);
  return {
    title: `Inside node ${node.id}${value ? `, after tick ${whole(value.tick)}` : ""}`,
    tools: [
      iconButton("back", "One tick back", () => app.step("tick", -1)),
      iconButton("forward", "One tick on", () => app.step("tick")),
      html("button", { onclick: () => app.select(node.id) }, "Show on the map"),
    ],
    body: untilAnswered(lookup) ?? (value && html("div.inside", { "aria-busy": busy }, contents(app, value, tray))),
    wide: true,
  };
}

/** @param {App} app @param {NodeView} view @param {string} [tray] */
function contents(app, view, tray) {
  const { seat, committee, leader, next_deadline: deadline } = view;
  const some = (/** @type {number[]} */ nodes) =>
    html(
      "span.nodes",
      {},
      nodes.slice(0, MOST_NAMED).map((node) => insideLink(app, node, String(node))),
      nodes.length > MOST_NAMED && `and ${nodes.length - MOST_NAMED} more`,
    );
  const section = (/** @type {string} */ title, /** @type {import("../dom.js").Shape[]} */ items) =>
    html(
      "section",
      {},
      html("h3", {}, title),
      items.length > 0 ? html("ul", {}, items) : html("p.note", {}, "Nothing."),
    );
  const faults = view.faults.map((fault) => [fault.kind, narrowed(fault)].filter(Boolean).join(": "));
  return [
    html("p.why", {}, quoting(view.why)),
    facts([
      ["Seat", ROLES[seat].title],
      ["Committee", committee ?? "none"],
      ["Its leader", leader === null ? "none" : insideLink(app, leader)],
      ["Process", view.life],
      ["Next deadline", deadline === null ? "none" : `tick ${whole(deadline)}`],
    ]),
    html(
      "div",
      {},
      view.deadline_for && html("p", {}, `At that deadline it ${view.deadline_for}.`),
      faults.length > 0 && html("p", {}, `Faults: ${list(faults)}.`),
    ),
    html(
      "div.halves",
      {},
      section(
        "It waits for",
        view.waiting_for.map(({ says, from, by, kind }) =>
          html(
            "li",
            {},
            capital(says),
            by !== null &&
              html(
                "span",
                { class: kind && by < view.tick ? "negative" : "note" },
                `${kind ? "by" : "until"} tick ${whole(by)}`,
              ),
            from.length > 0 && [html("span.note", {}, "from"), some(from)],
          ),
        ),
      ),
      section(
        "It holds",
        view.holds.map(({ says, nodes }) => html("li", {}, capital(says), nodes && some(nodes))),
      ),
    ),
    trays(app, view, tray),
  ];
}

/** @param {App} app @param {NodeView} view @param {string} [wanted] */
function trays(app, view, wanted) {
  const isTelling = (/** @type {(typeof TRAYS)[number]} */ [name]) =>
    view[name].some(({ round }) => round === view.round);
  const [chosen, , none] = TRAYS.find(([name]) => name === wanted) ?? TRAYS.find(isTelling) ?? TRAYS[0];
  const size = (/** @type {unknown[]} */ { length }) => (length < FULL_TRAY ? length : `${length}+`);
  const refusal = (/** @type {NodeView["refused"][number]} */ { round, tick, kind, from, id, reason, because }) => [
    `${whole(tick)}, round ${round}`,
    id === null ? kind : html("button.link", { onclick: () => app.open(`message:${id}`) }, kind),
    insideLink(app, from),
    [html("code", {}, reason), ` ${because}`],
  ];
  const shown = () =>
    chosen === "refused"
      ? table(["In tick", "Message", "From", "Why"], view.refused.toReversed().map(refusal))
      : messageTable(app, view[chosen].toReversed());
  return [
    html(
      "div",
      {},
      switcher(
        TRAYS.map(([name, title]) => [name, `${title} ${size(view[name])}`]),
        chosen,
        (name) => app.show({ detail: `inside:${view.node}:${name}` }),
      ),
    ),
    view[chosen].length > 0 ? shown() : html("p.note", {}, none),
    view[chosen].length >= FULL_TRAY && html("p.note", {}, `These are the last ${count(FULL_TRAY, "message")}.`),
  ];
}
