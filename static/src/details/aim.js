// Aim a fault at one node: at an event, for some ticks, on some links and messages, or at its disk or clock.

import { html } from "../dom.js";
import { capital } from "../format.js";
import { faultsFor } from "../model/nodes.js";
import { picker } from "../views/parts.js";
import { FAULTS, MESSAGES } from "../words.js";

/** @import { App } from "../app.js" */
/** @import { Detail } from "./dialog.js" */

/** @typedef {[string | undefined, string][]} Choices */

/** @type {Choices} */
const STARTS = [
  [undefined, "Now"],
  ["tally", "After the next vote"],
  ["certificate", "After the next certificate"],
  ["accusation", "After the next accusation"],
  ["eviction", "After the next eviction"],
  ["block", "After the next block"],
];
/** @type {Choices} */
const DIRECTIONS = [
  [undefined, "Both ways"],
  ["out", "What it sends"],
  ["in", "What it is sent"],
];
/** @type {Choices} */
const DISKS = [
  [undefined, "As it left it"],
  ["torn", "Without its last write"],
  ["stale", "As when the round opened"],
  ["wiped", "Wiped"],
];
/** @type {Choices} */
const MOVES = [
  ["withhold", "Withholds them"],
  ["hold", "Holds them back"],
  ["copies", "Repeats them"],
  ["edit", "Edits them"],
  ["to", "Sends them to others"],
  ["none", "Only lends its key to other hostile nodes"],
];
/** @type {Record<string, string>} */
const PEERS = { tamper: "Those for", twin: "The second machine deals with" };
const MOST_COPIES = 500_000;
const MOST_TICKS = 100_000;
const MOST_SKEW = 200;
const MOST_DELAY = 1000;

/** What the form holds. Each kind takes only some of it. @type {Record<string, any>} */
const form = { kind: "drop", ticks: 2, percent: 100, move: "withhold", hold: 5, copies: 2, to: "referee" };

/** @param {App} app @param {string} id @param {string} [chosen] a kind @returns {Detail | null} */
export function aim(app, id, chosen) {
  const node = app.network.nodes[Number(id)];
  if (!node) return null;
  const title = `Aim a fault at node ${node.id}`;
  if (app.obstacle) return { title, body: html("p.note", {}, app.obstacle) };
  const kinds = [...faultsFor(node, app.network.protocol), "restart"].filter((one) => app.allows(one));
  if (kinds.length === 0) return { title, body: html("p.note", {}, "This exercise has no fault for its seat.") };
  form.kind = chosen ?? form.kind;
  if (!kinds.includes(form.kind)) form.kind = kinds[0];
  const kind = form.kind;
  const keys = keysOf(kind);
  const lasts = kind !== "restart" && kind !== "leave";

  const change = (/** @type {string} */ key, /** @type {unknown} */ value) => {
    form[key] = value;
    app.show({ detail: `aim:${node.id}:${form.kind}` });
  };
  const choice = (/** @type {string} */ key, /** @type {string} */ label, /** @type {Choices} */ choices) =>
    html(
      "label",
      {},
      label,
      picker(label, choices, form[key], (value) => change(key, value)),
    );
  /** @param {string} key @param {string} label @param {number} min @param {number} max @param {string} [placeholder] */
  const number = (key, label, min, max, placeholder) => {
    const oninput = (/** @type {{ target: HTMLInputElement }} */ { target }) => void (form[key] = target.value);
    const value = form[key] ?? "";
    return html(
      "label",
      {},
      label,
      html("input", { type: "number", min, max, value, placeholder, required: !placeholder, oninput }),
    );
  };
  /** @param {string} key @param {string} label @param {string} placeholder */
  const text = (key, label, placeholder) => {
    const oninput = (/** @type {{ target: HTMLInputElement }} */ { target }) => void (form[key] = target.value);
    const field = { type: "text", value: form[key] ?? "", placeholder, required: key === "edit", oninput };
    return html("label", {}, label, html("input", field));
  };
  const onsubmit = async (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const fault = command(node.id, keys, lasts ? app.faultRounds : undefined);
    if (await app.act(fault)) {
      app.show({ detail: null });
      if (fault.on || fault.wait) app.tell(`the fault on node ${node.id} is set, and waits for its moment`);
    }
  };

  const titles = kinds.map((it) => /** @type {[string, string]} */ ([it, FAULTS[it]?.title ?? capital(it)]));
  const usually = kind === "crash" || app.faultRounds > 99 ? "until healed" : inRounds(app.faultRounds);
  const fields = [
    choice("on", "Starts", STARTS),
    number("wait", "Waits, in ticks", 0, MOST_TICKS, "0"),
    lasts && number("lasts", "Lasts, in ticks", 1, MOST_TICKS, usually),
    keys.includes("direction") && choice("direction", "Direction", DIRECTIONS),
    kind === "tamper" && choice("move", "What it does with messages", MOVES),
    keys.includes("peers") &&
      choice("peers", PEERS[kind] ?? "Links with", peers(app, kind === "twin" ? "Half of each group" : "Everyone")),
    keys.includes("messages") && choice("message", "Messages", messages()),
    keys.includes("only") && text("only", "Only those with", "any; or step = intra"),
    keys.includes("hold") && number("hold", "Held for, in ticks", 1, MOST_TICKS),
    keys.includes("copies") && number("copies", "Copies", 2, MOST_COPIES),
    keys.includes("edit") && text("edit", "Edits, between semicolons", "remove ballots.0"),
    keys.includes("to") && choice("to", "Sent instead to", peers(app, "").slice(1)),
    keys.includes("capacity") &&
      number(
        "capacity",
        "Transactions judged per vote",
        0,
        MOST_TICKS,
        kind === "twin" ? "0, by the second machine" : "5",
      ),
    keys.includes("loss") && number("percent", "Lost, in percent", 1, 100),
    kind === "delay" && number("ticks", "Late by, in ticks", 1, MOST_DELAY),
    kind === "skew" && number("ticks", "Ticks behind; ahead if negative", -MOST_SKEW, MOST_SKEW),
    keys.includes("disk") && choice("disk", "Its disk comes back", DISKS),
  ];
  return {
    title,
    body: html(
      "form.aim",
      { onsubmit },
      choice("kind", "Fault", titles),
      html("p.note", {}, FAULTS[kind]?.says ?? "The process starts again from its disk."),
      html("div", {}, fields),
      html("button.primary", {}, "Start the fault"),
    ),
  };
}

/** The keys that a kind takes; for `tamper`, those of the chosen move. @param {string} kind */
function keysOf(kind) {
  if (kind === "tamper") return form.move === "none" ? [] : ["messages", "peers", "only", form.move];
  return kind === "restart" ? ["disk"] : (FAULTS[kind].keys ?? []);
}

/** @param {string} [text] */
const between = (text) => (text ?? "").split(";").filter((part) => part.trim());

/** @param {number} count */
const inRounds = (count) => (count === 1 ? "this round" : `${count} rounds`);

/** @param {number} node @param {string[]} keys those that its kind takes @param {number} [rounds] if it can last */
function command(node, keys, rounds) {
  const number = (/** @type {string} */ key) => Number(form[key]) || undefined;
  const own = {
    direction: form.direction,
    peers: form.peers,
    messages: form.message && [form.message],
    loss: form.percent / 100,
    ticks: Number(form.ticks),
    disk: form.disk,
    only: between(form.only),
    withhold: true,
    hold: number("hold"),
    copies: number("copies"),
    edit: between(form.edit),
    to: form.to,
    capacity: form.capacity ? Number(form.capacity) : undefined,
  };
  const lasts = rounds && number("lasts");
  return {
    type: "fault",
    kind: form.kind,
    target: `node:${node}`,
    on: form.on,
    wait: number("wait"),
    lasts,
    rounds: lasts || form.kind === "crash" ? undefined : rounds,
    ...Object.fromEntries(Object.entries(own).filter(([key]) => keys.includes(key))),
  };
}

/** @param {App} app @param {string} usual @returns {Choices} */
function peers(app, usual) {
  const ofCommittee = (/** @type {unknown} */ _, /** @type {number} */ number) =>
    /** @type {Choices} */ ([
      [`committee:${number}`, `Committee ${number}`],
      [`leader:${number}`, `The leader of committee ${number}`],
      [`partial:${number}`, `The partial set of committee ${number}`],
    ]);
  const committees = Array.from({ length: app.network.settings?.committees ?? 0 }, ofCommittee).flat();
  return [[undefined, usual], ["referee", "The referees"], ...committees];
}

/** @returns {Choices} */
function messages() {
  const kinds = Object.entries(MESSAGES).map(([kind, words]) => [kind, `${kind}: ${words}`]);
  return [[undefined, "All"], .../** @type {Choices} */ (kinds)];
}
