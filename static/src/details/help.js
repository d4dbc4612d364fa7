// How to read and drive the page.

import { html } from "../dom.js";
import { SHORTCUTS } from "../keys.js";
import { TERMS } from "../terms.js";
import { PHASES } from "../words.js";

/** @import { Detail } from "./dialog.js" */

/** @returns {Detail} */
export function help() {
  return {
    title: "Help",
    body: [
      html(
        "p",
        {},
        "Click a node to inspect it, or right-click it for its faults. A committee's name opens its votes and messages, and a block's bar opens the block. Any message, node or transaction in there opens on a click. Time is counted in ticks: a message takes one. In a lesson, Space, the arrows, Page Down and Page Up turn the pages.",
      ),
      html("h3", {}, "Keys"),
      html(
        "dl.keys",
        {},
        SHORTCUTS.map(({ shown, does }) =>
          html(
            "div",
            {},
            html(
              "dt",
              {},
              shown.map((key) => html("kbd", {}, key)),
            ),
            html("dd", {}, does),
          ),
        ),
      ),
      html("h3", {}, "Words"),
      html(
        "ul",
        {},
        TERMS.map(({ word, means }) => html("li", {}, html("b", {}, word), `: ${means}.`)),
      ),
      html("h3", {}, "A round"),
      html(
        "ol.explained",
        {},
        PHASES.map(({ title, says }) => html("li", {}, html("b", {}, title), " ", says)),
      ),
    ],
  };
}
