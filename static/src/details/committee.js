// What the two views of a committee share.

import { html } from "../dom.js";
import { switcher } from "../views/parts.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */
/** @import { Peer } from "../model/nodes.js" */
/** @import { Detail } from "./dialog.js" */

/**
 * @param {App} app @param {number} committee @param {"votes" | "messages"} view @param {Content} choice
 * @param {Content} body @returns {Detail}
 */
export function committeeDetail(app, committee, view, choice, body) {
  const views = switcher(
    [
      ["votes", "Votes"],
      ["messages", "Messages"],
    ],
    String(view),
    (chosen) => app.show({ detail: `${chosen}:${committee}` }),
  );
  const round = app.hold.round ?? app.network.round;
  const present = app.live.network.round;
  const catchUp = html("button", { onclick: () => app.returnToLive() }, `Go to round ${present}`);
  return {
    title: `Committee ${committee} in round ${round}`,
    tools: [views, html("div", {}, choice), round < present && catchUp],
    body: round === app.network.round ? body : html("div.empty", {}, html("p", {}, "Loading…")),
    wide: true,
  };
}

/** The key members in their order of succession, then the common members. @param {App} app @param {number} committee @returns {Peer[]} */
export function inOrderOfSeat({ network }, committee) {
  const { keyMembers } = network.committees[committee];
  const common = network.membersOf(committee).filter(({ id }) => !keyMembers.includes(id));
  return [...keyMembers.map((id) => network.nodes[id]), ...common];
}

/** Says that there is nothing yet, and offers the round before. @param {App} app @param {string} text */
export function nothingYet(app, text) {
  const opening = app.network.openings.at(-1);
  return html(
    "div.empty",
    {},
    html("p", {}, text),
    opening &&
      opening.round > 1 &&
      html("button", { onclick: () => app.seek(opening.tick - 1) }, `Look at round ${opening.round - 1}`),
  );
}
