// Lists of single messages: those of a tick, those refused in a round, and those that other dialogs show.

import { html } from "../dom.js";
import { Lookup } from "../feed/api.js";
import { count, whole } from "../format.js";
import { picker, switcher, table, untilAnswered } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Fates, MessageLine } from "../types.js" */
/** @import { Detail } from "./dialog.js" */

const MOST_ROWS = 200;

/** @type {Lookup<Fates>} */
const lookup = new Lookup();

/** What became of a message, in a few words. @param {Partial<MessageLine> & { tick: number }} line */
export function fateOf({ tick, fate, arrived, due, fault, refused }) {
  const by = fault ? `the ${fault.kind} on node ${fault.node}` : "";
  if (fate === "lost") return by ? `lost to ${by}` : "lost";
  const held = by && (arrived ?? due ?? 0) > tick + 1 ? `, held up by ${by}` : "";
  if (fate === "in-flight") return `in flight, due in tick ${whole(due ?? 0)}${held}`;
  return `arrived in tick ${whole(arrived ?? 0)}${held}${refused ? `, and refused as ${refused}` : ""}`;
}

/** A node's name, which opens its inside. @param {App} app @param {number} node */
export function insideLink(app, node, text = `node ${node}`) {
  return html("button.link", { onclick: () => app.open(`inside:${node}`) }, text);
}

/** @param {App} app @param {(Partial<MessageLine> & Pick<MessageLine, "id" | "tick" | "from" | "to" | "kind">)[]} lines */
export function messageTable(app, lines) {
  const row = (/** @type {(typeof lines)[number]} */ line) => [
    whole(line.tick),
    html("button.link", { "data-message": line.id, onclick: () => app.open(`message:${line.id}`) }, line.kind),
    insideLink(app, line.from),
    insideLink(app, line.to),
    html("span", { class: (line.fate === "lost" || Boolean(line.refused)) && "negative" }, fateOf(line)),
  ];
  return html(
    "div.mail",
    {},
    table(["Sent in tick", "Message", "From", "To", "Fate"], lines.slice(0, MOST_ROWS).map(row)),
    lines.length > MOST_ROWS && html("p.note", {}, `These are the first ${MOST_ROWS} of ${whole(lines.length)}.`),
  );
}

/** @param {App} app @param {string} which @param {string} [kind] @returns {Detail} */
export function mail(app, which, kind) {
  const [refused, now] = [which === "refused", app.lastTick];
  const from = refused ? Math.min(now, app.network.openings.at(-1)?.tick ?? 0) : now;
  const path = `fates?from=${from}&to=${now}&refused=${refused}`;
  const { value } = lookup.want(`${app.live.run} ${from} ${refused}`, path, app.changed, app.version);
  const all = (value?.messages ?? []).filter(({ arrived }) => !refused || (arrived ?? 0) <= now);
  const kinds = [...new Set(all.map((line) => line.kind))];
  const chosen = kinds.find((one) => one === kind);
  const lines = all.filter((line) => !chosen || line.kind === chosen);
  const none = refused ? "No node has refused a message in this round so far." : "Nothing was sent in this tick.";
  return {
    title: refused ? `Refused in round ${app.network.round}` : `Sent in tick ${whole(now)}`,
    tools: [
      kinds.length > 1 &&
        picker(
          "Kind",
          [["", "All kinds"], ...kinds.map((one) => /** @type {[string, string]} */ ([one, one]))],
          chosen ?? "",
          (one) => app.show({ detail: `mail:${which}:${one}` }),
        ),
      switcher(
        [
          ["sent", "Sent"],
          ["refused", "Refused"],
        ],
        refused ? "refused" : "sent",
        (one) => app.show({ detail: `mail:${one}` }),
      ),
    ],
    body:
      untilAnswered(lookup) ??
      (lines.length === 0
        ? html("div.empty", {}, html("p", {}, none))
        : [
            html("p", {}, `${count(lines.length, "message")}. Click one for its fields.`),
            messageTable(app, refused ? lines.toReversed() : lines),
          ]),
  };
}
